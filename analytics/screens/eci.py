"""The Element Competitiveness Index (ECI) of a binding constraint, in its present and 2007 forms.

ECI = Σ over owners of (100 × its effective capacity / everyone's)²
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, MW_TOLERANCE, Bools, Floats, Ints, sum_by
from analytics.market.clearing import Clearing
from analytics.network.grid import Limit
from analytics.screens.concentration import hhi

#: An overload smaller than this makes no owner pivotal.
_OVERLOAD_MW = 0.01


@dataclass(frozen=True)
class Eci:
    """An index with its working. Arrays go by unit, except those named for owners."""

    factors: Floats
    cutoff: float  # a unit counts when the size of its factor is above this
    counted: Bools
    effective_mw: Floats
    owner_mw: Floats

    @cached_property
    def value(self) -> float:
        return hhi(self.owner_mw)


@dataclass(frozen=True)
class Competitiveness:
    """The three parts of the present test."""

    eci: Eci
    strongest_factor: float  # the largest size of a factor on the import side
    pivotal: Bools  # by owner: the constraint cannot be resolved without it

    def passes(self, eci_threshold: float, min_factor: float) -> bool:
        strong_enough = self.strongest_factor >= min_factor - FACTOR_TOLERANCE
        return bool(self.eci.value < eci_threshold and strong_enough and not self.pivotal.any())

    def mitigated(self, owner: Ints, min_factor: float, max_share: float) -> Bools:
        """The units that are mitigated if the constraint is not competitive."""
        dominant = self.pivotal | (self.eci.owner_mw > max_share * self.eci.owner_mw.sum())
        return np.asarray(self.eci.counted & (-self.eci.factors > min_factor) & dominant[owner])


def competitiveness(clearing: Clearing, limit: Limit, min_factor: float) -> Competitiveness:
    """ERCOT's test (Nodal Protocols 3.19): effective capacity is capacity × factor²."""
    units, fleet = clearing.snapshot.units, clearing.snapshot.fleet
    factors = clearing.shift_factors(limit).unit
    importing = (factors < -FACTOR_TOLERANCE) & (units.capacity_mw > 0)
    strongest = float(-factors[importing].min(initial=0))
    cutoff = min(strongest / 3, min_factor)
    counted = importing & (-factors > cutoff + FACTOR_TOLERANCE)
    effective = np.where(counted, units.capacity_mw * factors**2, 0)
    eci = Eci(factors, cutoff, counted, effective, fleet.by_owner(effective))
    # The test leaves nuclear capacity, and the minimum output of coal, in the market.
    coal_mw = np.where(fleet.burns("coal", "lignite"), np.maximum(units.min_mw, 0), 0)
    kept = np.where(fleet.burns("nuclear"), units.capacity_mw, coal_mw)
    removable = np.where(importing, units.capacity_mw - kept, 0)
    return Competitiveness(eci, strongest, _pivotal_owners(clearing, limit, removable))


def _pivotal_owners(clearing: Clearing, limit: Limit, removable_mw: Floats) -> Bools:
    """The owners without whose ``removable_mw`` no dispatch keeps this one flow within its limit.

    The least flow comes from meeting each island's load in rising order of shift factor. Bids
    may drop out, and each end of a DC link is free within its range.
    """
    snapshot, problem = clearing.snapshot, clearing.problem
    resources, links, fleet = snapshot.resources.freed(), snapshot.links, snapshot.fleet
    row, by_variable = problem.grid.row(limit), problem.factors(limit)
    # The sources of MW: units, bids, the arriving end of each link, and its leaving end.
    leaving = row.factors[links.from_bus]
    arriving = by_variable[problem["links"]] + leaving
    factor = np.concatenate([by_variable[problem["energy"]], arriving, leaving])
    bus = np.concatenate([resources.bus, links.to_bus, links.from_bus])
    low = np.concatenate([resources.min_mw, links.min_mw, -links.max_mw])
    high = np.concatenate([resources.max_mw, links.max_mw, -links.min_mw])
    not_units = np.zeros(len(bus) - len(fleet.owner), np.intp)  # nothing of them is removed
    owner = np.concatenate([fleet.owner, not_units])
    removable = np.concatenate([removable_mw, not_units], dtype=float)
    sources = _Sources(factor, high - low, owner, removable)
    load = snapshot.load_mw - clearing.shed_mw

    flow = np.full(fleet.n_owners, row.flow_mw(-load) + factor @ low)
    felt = (
        np.flatnonzero(np.abs(row.factors) > FACTOR_TOLERANCE),
        bus[np.abs(factor) > FACTOR_TOLERANCE],
    )
    for in_island in problem.grid.network.balances(*felt) > 0:
        here = in_island[bus].nonzero()[0]
        need = load[in_island].sum() - low[here].sum()
        flow += _least_flows(sources.take(here[factor[here].argsort()]), need, fleet.n_owners)
    overloaded = np.isinf(flow) | (flow > problem.grid.rating_mw(limit) + _OVERLOAD_MW)
    return np.asarray(overloaded & (fleet.by_owner(removable_mw) > 0))


class _Sources(NamedTuple):
    factor: Floats
    mw: Floats
    owner: Ints
    removable_mw: Floats

    def take(self, which: Ints | slice) -> "_Sources":
        return _Sources._make(values[which] for values in self)


def _least_flows(stack: _Sources, need_mw: float, n_owners: int) -> Floats:
    """Without each owner: the flow when a ``stack`` meets a need in order, or ``inf`` if it cannot.

    Sources that are full with every owner stay full, and those that are empty even without the
    largest stay empty. Only the few between are stacked again for each owner.
    """
    largest_mw = sum_by(stack.owner, stack.removable_mw, n_owners).max(initial=0)
    first, last = stack.mw.cumsum().searchsorted([need_mw, need_mw + largest_mw])
    full, between = stack.take(slice(first)), stack.take(slice(first, last + 1))
    lost_mw = sum_by(full.owner, full.removable_mw, n_owners)
    lost_flow = sum_by(full.owner, full.removable_mw * full.factor, n_owners)
    missing_mw = need_mw - full.mw.sum() + lost_mw

    is_own = between.owner == np.arange(n_owners)[:, None]  # owners × sources
    left_mw = between.mw - is_own * between.removable_mw
    before_mw = left_mw.cumsum(axis=1) - left_mw
    taken_mw = np.minimum(np.maximum(missing_mw[:, None] - before_mw, 0), left_mw)
    flow = full.mw @ full.factor - lost_flow + taken_mw @ between.factor
    return np.where(taken_mw.sum(axis=1) < missing_mw - _OVERLOAD_MW, np.inf, flow)


def eci_2007(clearing: Clearing, limit: Limit) -> Eci | None:
    """The earlier test (Baldick 2010, 5.5.3), which needs a branch's two ends.

    Units that share a shift factor are set aside together, so their order cannot matter.
    """
    snapshot, grid = clearing.snapshot, clearing.problem.grid
    network, units = grid.network, snapshot.units
    if not grid.is_branch(limit):
        return None
    row = grid.row(limit)
    ends = network.from_bus[limit.element], network.to_bus[limit.element]
    export_end, import_end = ends if limit.direction > 0 else reversed(ends)
    same_island = network.island == network.island[import_end]

    def referred_to(bus: int) -> Floats:
        return np.where(same_island, row.factors - row.factors[bus], 0)

    to_import = referred_to(import_end)
    push = clearing.problem.injection.by_variable(to_import)[: len(units)]
    to_export = clearing.problem.injection.by_variable(referred_to(export_end))[: len(units)]
    stack = np.flatnonzero((push > FACTOR_TOLERANCE) & (units.capacity_mw > 0))
    stack = stack[np.argsort(-push[stack])]
    effective = units.capacity_mw[stack] * push[stack]
    need = grid.rating_mw(limit) - row.offset_mw + clearing.demand_mw @ to_import
    taken = stack[np.cumsum(effective) - effective < need - MW_TOLERANCE]
    left = (push < push[taken].min(initial=np.inf) - FACTOR_TOLERANCE) & (units.capacity_mw > 0)

    cutoff = float(np.abs(to_export[left]).max(initial=0)) / 3
    counted = left & (np.abs(to_export) > cutoff + FACTOR_TOLERANCE)
    effective = np.where(counted, units.capacity_mw * np.abs(to_export), 0)
    return Eci(to_export, cutoff, counted, effective, snapshot.fleet.by_owner(effective))
