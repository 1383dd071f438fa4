"""The few blocks near the margin, which are all that a solver needs to see.

Given likely prices, most blocks can rest full or empty. An optimum over the others is an optimum of
the whole market if, at its prices, no resting block would rather move.
"""

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.market.blocks import Blocks

#: How many blocks are woken at first. Each later round wakes more.
_FIRST_SIZE = 80


class WorkingSet:
    def __init__(self, blocks: Blocks, prices: Floats | None) -> None:
        """With no ``prices`` to go by, or few blocks, none rests."""
        self.blocks, self._size = blocks, _FIRST_SIZE
        self._resting = blocks.upper > blocks.lower
        if prices is None or np.count_nonzero(self._resting) <= 2 * _FIRST_SIZE:
            self.awake, self._mw = np.arange(len(blocks.bus)), np.zeros(len(blocks.bus))
            self._resting[:] = False
            return
        paid = blocks.paid(prices)
        full = paid > blocks.marginal_price(blocks.upper)
        self._mw = np.where(full, blocks.upper, blocks.lower)
        self._price, self._direction = blocks.marginal_price(self._mw), 1.0 - 2.0 * full
        self._distance = (self._price - paid) * self._direction
        self.awake = np.zeros(0, np.intp)
        self._wake(self._resting & ~((self._distance > 0) & np.isfinite(self._mw)))
        self._wake(_smallest(self._distance, self._resting, self._size))

    @property
    def is_whole(self) -> bool:
        return not self._resting.any()

    def mw(self, awake_mw: Floats | float) -> Floats:
        """Every block's MW, given those of the blocks that are awake."""
        mw = self._mw.copy()
        mw[self.awake] = awake_mw
        return mw

    def widen(self) -> None:
        """Wake the next nearest, when those awake cannot balance the market."""
        self._size *= 3
        self._wake(_smallest(self._distance, self._resting, self._size))

    def wake_gaining(self, prices: Floats, least_gain: float) -> bool:
        """Wake some of the blocks that would gain more than this per MW by moving, if any would.

        The first are those that prices pass first, on their way from the likely ones to these.
        """
        if self.is_whole:
            return False
        gain = (self.blocks.paid(prices) - self._price) * self._direction
        restless = self._resting & (gain > least_gain)
        if not restless.any():
            return False
        passed_at = self._distance / (np.abs(self._distance + gain) + 1e-9)
        self._wake(_smallest(passed_at, restless, self._size))
        self._size += self._size // 2
        return True

    def _wake(self, which: Bools) -> None:
        self.awake = np.append(self.awake, np.flatnonzero(which))
        self._resting = self._resting & ~which


def _smallest(values: Floats, among: Bools, count: int) -> Bools:
    candidates = values[among]
    if len(candidates) <= count:
        return among
    chosen: Bools = among & (values <= np.partition(candidates, count)[count])
    return chosen
