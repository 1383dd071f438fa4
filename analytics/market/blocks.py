"""Blocks of power: what a dispatch chooses among."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.arrays import Bools, Floats, Ints, sum_by

NOWHERE = -1


@dataclass(frozen=True)
class Blocks:
    """Each injects ``lower`` to ``upper`` MW at ``bus`` for a marginal ``price + slope × MW``.

    A block that moves power, such as a DC link, takes it from ``source``.
    """

    bus: Ints
    lower: Floats
    upper: Floats
    price: Floats
    slope: Floats
    source: Ints

    @classmethod
    def flat(cls, bus: Ints, lower: Floats, upper: Floats, price: Floats | float) -> "Blocks":
        level = np.zeros(len(bus))
        return cls(bus, lower, upper, level + price, level, level.astype(np.intp) + NOWHERE)

    @classmethod
    def join(cls, *parts: "Blocks") -> "Blocks":
        return cls(*map(np.concatenate, zip(*(part._arrays for part in parts), strict=True)))

    @property
    def _arrays(self) -> tuple[Ints, Floats, Floats, Floats, Floats, Ints]:
        return self.bus, self.lower, self.upper, self.price, self.slope, self.source

    def take(self, which: Ints) -> "Blocks":
        return Blocks(*(array[which] for array in self._arrays))  # type: ignore[arg-type]

    @cached_property
    def moves(self) -> Ints:
        moving: Bools = self.source != NOWHERE
        return moving.nonzero()[0]

    def marginal_price(self, mw: Floats) -> Floats:
        if not self.slope.any():
            return self.price
        return self.price + self.slope * np.where(self.slope > 0, mw, 0)  # `mw` may be infinite

    def injection(self, mw: Floats, n_buses: int) -> Floats:
        injected = sum_by(self.bus, mw, n_buses)
        if len(self.moves):
            injected -= sum_by(self.source[self.moves], mw[self.moves], n_buses)
        return injected

    def paid(self, by_bus: Floats) -> Floats:
        """Values by bus (in the last axis) as each block feels them: its bus less its source."""
        felt = by_bus.take(self.bus, axis=-1)
        if len(self.moves):
            felt[..., self.moves] -= by_bus[..., self.source[self.moves]]
        return felt
