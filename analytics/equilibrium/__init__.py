"""Models of strategic play, one a module."""


class NoEquilibriumError(Exception):
    """A search ended without an equilibrium. It carries the reason, and no result."""
