"""The window: views of what ``monitor`` computed, and the user's actions. Not public API."""
