"""The few blocks near the margin, which are all that a solver needs to see.

Given likely prices, most blocks can rest full or empty. An optimum over the others is an optimum of
the whole market if, at its prices, no resting block would rather move.
"""

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.market.blocks import Blocks

#: How many blocks are woken at first. Each later round wakes more.
_FIRST_SIZE = 140


class WorkingSet:
    def __init__(self, blocks: Blocks, prices: Floats | None) -> None:
        """With no ``prices`` to go by, or few blocks, none rests."""
        self._blocks, self._size = blocks, _FIRST_SIZE
        movable = blocks.upper > blocks.lower
        self._n_resting = int(np.count_nonzero(movable))
        if prices is None or self._n_resting <= 2 * _FIRST_SIZE:
            self.awake, self._mw = np.arange(len(movable)), np.zeros(len(movable))
            self._n_resting = 0
            return
        paid = blocks.paid(prices)
        full = paid > blocks.marginal_price(blocks.upper)
        self._mw = np.where(full, blocks.upper, blocks.lower)
        self._price, self._direction = blocks.marginal_price(self._mw), 1.0 - 2.0 * full
        # How far its price is from stirring each block. One that cannot rest is at 0.
        self._distance = np.fmax((self._price - paid) * self._direction, 0)
        self._distance[np.isinf(self._mw)] = 0
        self._distance[~movable] = np.inf
        self.awake = np.zeros(0, np.intp)
        self._wake_nearest(self._size + int(np.count_nonzero(self._distance == 0)))

    @property
    def is_whole(self) -> bool:
        return not self._n_resting

    def mw(self, awake_mw: Floats | float) -> Floats:
        """Every block's MW, given those of the blocks that are awake."""
        mw = self._mw.copy()
        mw[self.awake] = awake_mw
        return mw

    def widen(self) -> None:
        """Wake the next nearest, when those awake cannot balance the market."""
        self._size *= 3
        self._wake_nearest(self._size)

    def wake_gaining(self, prices: Floats, least_gain: float) -> bool:
        """Wake some of the blocks that would gain more than this per MW by moving, if any would.

        The first are those that prices pass first, on their way from the likely ones to these.
        """
        if self.is_whole:
            return False
        gain = (self._blocks.paid(prices) - self._price) * self._direction
        restless = np.flatnonzero((gain > least_gain) & (self._distance < np.inf))
        if not len(restless):
            return False
        distance = self._distance[restless]
        passed_at = distance / (np.abs(distance + gain[restless]) + 1e-9)
        self._wake(restless[_smallest(passed_at, self._size)])
        self._size += self._size // 2
        return True

    def _wake_nearest(self, count: int) -> None:
        self._wake(_smallest(self._distance, min(count, self._n_resting - 1)))

    def _wake(self, which: Ints) -> None:
        self.awake = np.concatenate([self.awake, which])
        self._distance[which] = np.inf
        self._n_resting -= len(which)


def _smallest(values: Floats, count: int) -> Ints:
    """The places of more than ``count`` values, or of all; equal ones are taken together."""
    last = min(count, len(values) - 1)
    return np.flatnonzero(values <= np.partition(values, last)[last])
