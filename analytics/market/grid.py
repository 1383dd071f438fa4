"""A network with its limits: which are reached, and the shift factors of each."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from analytics.arrays import MW_TOLERANCE, Floats, ratio
from analytics.market.network import Network


class Limit(NamedTuple):
    """One side of one element. Elements are the branches, then the generic constraints."""

    element: int
    direction: int = 1


@dataclass(frozen=True)
class Row:
    """A limit as an inequality: ``factors · injection + offset_mw ≤ limit_mw``."""

    limit: Limit
    factors: Floats
    offset_mw: float
    limit_mw: float
    penalty: float

    def flow_mw(self, injection_mw: Floats) -> float:
        return float(self.factors @ injection_mw + self.offset_mw)


@dataclass(frozen=True)
class Grid:
    """Limits by element (``inf`` for none), and the flows that the generic constraints watch."""

    network: Network
    limit_mw: Floats
    reverse_limit_mw: Floats
    penalty: Floats
    bus_factors: sparse.csr_array  # generic constraints × buses
    branch_factors: sparse.csr_array  # generic constraints × branches
    _rows: dict[Limit, Row] = field(default_factory=dict, init=False, repr=False, compare=False)

    def unlimited(self) -> "Grid":
        no_limit = np.full(len(self.limit_mw), np.inf)
        return replace(self, limit_mw=no_limit, reverse_limit_mw=no_limit)

    def is_branch(self, limit: Limit) -> bool:
        return limit.element < self.network.n_branches

    def rating_mw(self, limit: Limit) -> float:
        side = self.limit_mw if limit.direction > 0 else self.reverse_limit_mw
        return float(side[limit.element])

    def flows(self, injection_mw: Floats) -> Floats:
        """The flow on every element."""
        flows = self.network.flows(injection_mw)
        if not self.bus_factors.shape[0]:
            return flows
        generic = self.bus_factors @ injection_mw + self.branch_factors @ flows
        return np.concatenate([flows, generic])

    def reached(self, flows: Floats) -> list[Limit]:
        """The limits that these flows touch or exceed, the most overloaded first."""
        found: list[tuple[float, Limit]] = []
        for direction, rating in ((1, self.limit_mw), (-1, self.reverse_limit_mw)):
            over = np.flatnonzero(direction * flows > rating - MW_TOLERANCE)
            excess = ratio(direction * flows[over] - rating[over], np.abs(rating[over]) + 1)
            found += zip(-excess, (Limit(e, direction) for e in over.tolist()), strict=True)
        return [limit for _, limit in sorted(found)]

    def row(self, limit: Limit) -> Row:
        """The limit's inequality, computed the first time that it is asked for."""
        if limit not in self._rows:
            factors, offset = self._shift_factors(limit)
            self._rows[limit] = Row(
                limit,
                limit.direction * factors,
                limit.direction * offset,
                self.rating_mw(limit),
                float(self.penalty[limit.element]),
            )
        return self._rows[limit]

    def _shift_factors(self, limit: Limit) -> tuple[Floats, float]:
        network = self.network
        if self.is_branch(limit):
            weights = np.zeros(network.n_branches)
            weights[limit.element] = 1
            return network.shift_factors(weights)
        index = [limit.element - network.n_branches]
        factors, offset = network.shift_factors(self.branch_factors[index].toarray()[0])
        return factors + network.centred(self.bus_factors[index].toarray()[0]), offset
