"""Who did raise the price: reference levels, departures from them, and what each one cost."""
