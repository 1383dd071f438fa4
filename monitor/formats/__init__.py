"""Other people's file formats, each turned into case tables."""
