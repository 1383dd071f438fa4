"""The mathematics: frozen dataclasses of arrays in, frozen results out. Not public API."""
