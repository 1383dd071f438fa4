"""The few blocks near the margin, which are all that a solver needs to see.

Given likely prices, most blocks can be fixed, full or empty. An optimum over the others is an
optimum of the whole problem if, at its prices, no fixed block would gain by moving. This is
sifting, or column generation over a known list.
"""

import numpy as np

from analytics.arrays import NONE, Floats, Ints
from analytics.optimize.blocks import Blocks

#: How many blocks are active at first. Fewer would need more rounds; more would slow each one.
_FIRST_SIZE = 140


class WorkingSet:
    def __init__(self, blocks: Blocks, prices: Floats | None) -> None:
        """``prices`` go by variable. With none to go by, or with few blocks, all are active."""
        self._variable = blocks.variable
        self._size = _FIRST_SIZE
        movable = blocks.upper > blocks.lower
        self._n_fixed = int(np.count_nonzero(movable))
        if prices is None or self._n_fixed <= 2 * _FIRST_SIZE:
            self.active = np.arange(len(blocks))
            self._x = np.zeros(len(blocks))
            self._n_fixed = 0
            return
        price = prices.take(blocks.variable)
        full = price > blocks.marginal_price(blocks.upper)
        self._x = np.where(full, blocks.upper, blocks.lower)
        self._cost = blocks.marginal_price(self._x)
        self._direction = 1.0 - 2.0 * full  # the way that each is able to move
        # How far its price is from moving each block. One with no bound to sit on is at 0.
        self._distance = np.fmax((self._cost - price) * self._direction, 0)
        self._distance[np.isinf(self._x)] = 0
        self._distance[~movable] = np.inf
        self.active = NONE
        self._activate_nearest(self._size + int(np.count_nonzero(self._distance == 0)))

    @property
    def is_whole(self) -> bool:
        return not self._n_fixed

    def x(self, active_x: Floats | float) -> Floats:
        """Every block's value, given those of the active ones."""
        x = self._x.copy()
        x[self.active] = active_x
        return x

    def widen(self) -> None:
        """Activate the next nearest, when the active blocks cannot meet the equalities."""
        self._size *= 3
        self._activate_nearest(self._size)

    def price_in(self, prices: Floats, min_gain: float) -> bool:
        """Activate some of the blocks that would gain more than ``min_gain``, if any would.

        The first are those that prices pass first, on their way from the likely ones to these.
        """
        if self.is_whole:
            return False
        gain = (prices.take(self._variable) - self._cost) * self._direction
        gaining = (gain > min_gain).nonzero()[0]
        gaining = gaining[self._distance[gaining] < np.inf]
        if not len(gaining):
            return False
        distance = self._distance[gaining]
        passed_at = distance / (np.abs(distance + gain[gaining]) + 1e-9)
        self._activate(gaining[_smallest(passed_at, self._size)])
        self._size += self._size // 2
        return True

    def _activate_nearest(self, count: int) -> None:
        self._activate(_smallest(self._distance, min(count, self._n_fixed - 1)))

    def _activate(self, which: Ints) -> None:
        self.active = np.concatenate([self.active, which])
        self._distance[which] = np.inf
        self._n_fixed -= len(which)


def _smallest(values: Floats, count: int) -> Ints:
    """The places of more than ``count`` values, or of all; equal ones are taken together."""
    last = min(count, len(values) - 1)
    return np.flatnonzero(values <= np.partition(values, last)[last])
