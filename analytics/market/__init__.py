"""Networks, offers and the clearing of one interval."""
