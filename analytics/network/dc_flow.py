"""The DC power flow of one topology, factored once.

A branch carries ``f = (θ_from − θ_to − shift) / (reactance × tap)``. One with no reactance has no
such equation, so its flow joins the unknowns and its two ends share an angle:

    [ B    A₀ᵀ ] [ θ  ]   [ injection ]
    [ A₀   −εI ] [ f₀ ] = [ shift₀    ]

The ε only decides how flow divides round a loop made wholly of such branches.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from analytics.arrays import Bools, Floats, Ints, sum_by

BASE_MVA = 100.0
_LOOP_REACTANCE = 1e-10
#: A smaller reactance is round-off, as in the star of 0.1, 0.2 and 0.3, and would swamp the rest.
_MIN_REACTANCE = 1e-9
#: The most that a bus may be out of balance when each injects up to 1 MW.
_MAX_MISMATCH_MW = 1e-4
#: Up to this many buses, a dense matrix of shift factors is quicker than a sparse solve.
_FEW_BUSES = 100


class NetworkError(ValueError):
    """The network's equations have no single solution."""


def components(n_buses: int, from_bus: Ints, to_bus: Ints) -> Ints:
    """The number of the connected component that each bus lies in."""
    graph = sparse.coo_array((np.ones(len(from_bus)), (from_bus, to_bus)), (n_buses, n_buses))
    return connected_components(graph, directed=False)[1].astype(np.intp)


class Network:
    """Buses joined by AC branches. With no branches at all, the buses form one island.

    Shift factors are PTDFs: power transfer distribution factors. The dense matrix of them is never
    formed for a large grid; a row or a column is one solve. They take each MW back out evenly over
    its island, so that nothing computed from them can depend on a choice of reference bus.
    """

    def __init__(
        self,
        n_buses: int,
        from_bus: Ints,
        to_bus: Ints,
        reactance: Floats,
        shift_rad: Floats,
        in_service: Bools,
    ) -> None:
        """``reactance`` is per unit on 100 MVA, already multiplied by any tap ratio."""
        self.n_buses = n_buses
        self.n_branches = len(from_bus)
        self.from_bus, self.to_bus = from_bus, to_bus
        self.in_service = in_service
        self.is_solid = solid = in_service & (np.abs(reactance) < _MIN_REACTANCE)
        self.reactance = np.where(solid, _LOOP_REACTANCE, reactance)
        self.shift_rad = shift_rad
        self.island = np.zeros(n_buses, np.intp)
        if not self.n_branches:
            return
        self.island = components(n_buses, from_bus[in_service], to_bus[in_service])

        branch = np.arange(self.n_branches)
        ends = (np.tile(branch, 2), np.concatenate([from_bus, to_bus]))
        signs = np.repeat([1.0, -1.0], self.n_branches)
        incidence = sparse.csr_array((signs, ends), (self.n_branches, n_buses))
        susceptance = np.divide(1, reactance, np.zeros(len(branch)), where=in_service & ~solid)

        grounded = np.unique(self.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(n_buses), grounded)
        angles = incidence[:, self._free]
        own_flow = sparse.eye_array(self.n_branches, format="csr")[:, solid]
        angle_flows = sparse.diags_array(susceptance) @ angles
        self._to_flows: Any = sparse.hstack([angle_flows, own_flow], "csr")
        loops = -_LOOP_REACTANCE * sparse.eye_array(int(solid.sum()))
        balances = angles.T @ self._to_flows
        system: Any = sparse.vstack([balances, sparse.hstack([angles[solid], loops])])
        try:
            # A grid is too sparse to gain from padded supernodes: without them a solve takes half.
            self._factors = splu(
                system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1
            )
        except RuntimeError as error:
            raise NetworkError("the reactances round some loop add up to zero") from error
        self._check_factors(angles)
        self._no_shift = np.zeros(np.count_nonzero(solid))

        forced = -susceptance * shift_rad * BASE_MVA
        source = np.concatenate([-(angles.T @ forced), shift_rad[solid] * BASE_MVA])
        self._loop_flows = forced + self._to_flows @ self._factors.solve(source)

    def _check_factors(self, incidence: Any) -> None:
        """SuperLU reports only an exact zero pivot, so see that one trial's flows balance."""
        count = len(self._free)
        source = np.zeros(self._to_flows.shape[1])
        source[:count] = np.cos(np.arange(count))  # uneven, so that no symmetry hides a fault
        flows = np.asarray(self._to_flows @ self._solve(source))
        mismatch = np.abs(incidence.T @ flows - source[:count]).max(initial=0)
        # Huge flows round a loop can balance by luck, though they have no digits left.
        round_off = np.finfo(float).eps * np.abs(flows).max()
        if not mismatch + round_off <= _MAX_MISMATCH_MW:
            raise NetworkError(
                "the flows cannot be solved accurately: the reactances round some loop add up to "
                "nearly zero, or differ too much in size"
            )

    @cached_property
    def n_islands(self) -> int:
        return int(self.island.max(initial=-1)) + 1

    def balances(self, *buses: Ints) -> Floats:
        """Islands × buses: a row of ones and zeros for each island that has any of ``buses``."""
        if self.n_islands == 1 and any(map(len, buses)):
            return np.ones((1, self.n_buses))
        live = np.flatnonzero(np.bincount(self.island[np.concatenate(buses)]))
        return np.asarray(self.island == live[:, None], float)

    def distribute_slack(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Bus values less their (weighted) mean over each island.

        That moves shift factors to a distributed slack. An island with no weight takes the plain
        mean.
        """
        count = self.n_islands
        weights = np.zeros(self.n_buses) if weights is None else weights
        if count == 1:
            total = weights.sum()
            return np.asarray(values - (values @ weights / total if total > 0 else values.mean()))
        weights = np.where(sum_by(self.island, weights, count)[self.island] > 0, weights, 1.0)
        mean = sum_by(self.island, values * weights, count) / sum_by(self.island, weights, count)
        return values - mean[self.island]

    def flows(self, injection_mw: Floats) -> Floats:
        """Branch flows for net injections that balance in each island, phase shifts included."""
        if not self.n_branches:
            return np.zeros(0)
        if self.n_buses <= _FEW_BUSES:
            return np.asarray(self._dense_factors @ injection_mw + self._loop_flows)
        source = np.concatenate([injection_mw.take(self._free), self._no_shift])
        flows: Floats = self._to_flows @ self._solve(source) + self._loop_flows
        return flows

    @cached_property
    def _dense_factors(self) -> Floats:
        """Branches × buses."""
        source = np.zeros((self._to_flows.shape[1], self.n_buses))
        source[np.arange(len(self._free)), self._free] = 1
        return np.asarray(self._to_flows @ self._solve(source))

    def _solve(self, source: Floats) -> Floats:
        """The system is symmetric, and SuperLU solves its transpose the sooner."""
        return np.asarray(self._factors.solve(source, trans="T"))  # type: ignore[call-overload]

    def ptdf(self, source: Ints, sink: Ints) -> Floats:
        """Branches × pairs: the flows when one MW goes from each ``source`` to its ``sink``."""
        if not self.n_branches or not len(source):
            return np.zeros((self.n_branches, len(source)))
        sent, pair = np.zeros((self.n_buses, len(source))), np.arange(len(source))
        sent[source, pair] += 1
        sent[sink, pair] -= 1
        padded = np.zeros((self._to_flows.shape[1], len(source)), order="F")
        padded[: len(self._free)] = sent[self._free]
        flows: Floats = self._to_flows @ self._factors.solve(padded)
        return flows

    def shift_factors(self, weights: Floats) -> tuple[Floats, float]:
        """``(factors, offset)`` such that ``weights · flows = factors · injection + offset``."""
        factors = np.zeros(self.n_buses)
        if not weights.any():
            return factors, 0.0
        solved = self._solve(weights @ self._to_flows)
        factors[self._free] = solved[: len(self._free)]
        return self.distribute_slack(factors), float(weights @ self._loop_flows)
