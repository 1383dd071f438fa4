"""Two Cournot firms, each in its own market, and a line between them (Baldick 2010, 5.9).

Market ``i`` has the price ``a − b × demand``. Power flows until prices meet or the line is full.
"""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Floats

Pair = tuple[float, float]


@dataclass(frozen=True)
class TwoMarkets:
    intercept: Pair
    slope: Pair
    cost: Pair
    capacity_mw: float

    def swapped(self) -> "TwoMarkets":
        """As the second firm sees it. Every other method speaks for the first."""
        return TwoMarkets(self.intercept[::-1], self.slope[::-1], self.cost[::-1], self.capacity_mw)

    def export(self, own: float, rival: float) -> float:
        (a, far_a), (b, far_b) = self.intercept, self.slope
        free = (far_a - a + b * own - far_b * rival) / (b + far_b)
        return min(max(free, -self.capacity_mw), self.capacity_mw)

    def price(self, own: float, rival: float) -> float:
        return self.intercept[0] - self.slope[0] * (own - self.export(own, rival))

    def profit(self, own: float, rival: float) -> float:
        return (self.price(own, rival) - self.cost[0]) * own

    def monopoly(self, export: float) -> float:
        """The best output while the line is stuck at ``export``."""
        return max(((self.intercept[0] - self.cost[0]) / self.slope[0] + export) / 2, 0)

    def _merged_room(self) -> float:
        """The demand of both markets at a price of this firm's cost."""
        return sum((a - self.cost[0]) / b for a, b in zip(self.intercept, self.slope, strict=True))

    def best_response(self, rival: float) -> float:
        """Profit is a parabola in each state of the line, so its top is at one of five outputs."""
        (a, far_a), (b, far_b), ends = (
            self.intercept,
            self.slope,
            (-self.capacity_mw, self.capacity_mw),
        )
        kinks = [((b + far_b) * flow + a - far_a + far_b * rival) / b for flow in ends]
        tried = [(self._merged_room() - rival) / 2, *map(self.monopoly, ends), *kinks]
        return max((max(own, 0.0) for own in tried), key=lambda own: self.profit(own, rival))

    def merged(self) -> Pair:
        """Cournot's outputs if the line never fills."""
        own, rival = self._merged_room(), self.swapped()._merged_room()
        return max(min((2 * own - rival) / 3, own / 2), 0), max(
            min((2 * rival - own) / 3, rival / 2), 0
        )

    def is_equilibrium(self, own: float, rival: float) -> bool:
        return all(
            side.profit(side.best_response(other), other)
            <= side.profit(mine, other) * (1 + 1e-11) + 1e-11
            for side, mine, other in ((self, own, rival), (self.swapped(), rival, own))
        )

    def equilibria(self) -> Floats:
        """Every pure equilibrium, a pair of outputs a row.

        None lies on a kink while both produce, since the importer then gains by moving either way.
        """
        far, full = self.swapped(), self.capacity_mw
        tried = [
            self.merged(),
            *((self.monopoly(flow), far.monopoly(-flow)) for flow in (-full, full)),
            (self.best_response(0), 0),
            (0, far.best_response(0)),
        ]
        return np.unique(
            np.array([pair for pair in tried if self.is_equilibrium(*pair)], float)
            .reshape(-1, 2)
            .round(10),
            axis=0,
        )

    def merging_capacity(self) -> float:
        """The least capacity at which the merged market's outputs are an equilibrium."""
        outputs = self.merged()
        low = abs(replace(self, capacity_mw=np.inf).export(*outputs))
        high = (
            low
            + 2 * sum(map(abs, (self._merged_room(), self.swapped()._merged_room())))
            + abs(self.intercept[0] - self.intercept[1]) / min(self.slope)
        )
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (
                (low, middle)
                if replace(self, capacity_mw=middle).is_equilibrium(*outputs)
                else (middle, high)
            )
        return high
