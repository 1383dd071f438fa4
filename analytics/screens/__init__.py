"""Indices and structural tests of a cleared interval."""
