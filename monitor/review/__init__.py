"""Decisions on findings and flags: how they are stored, found again and matched to a run."""
