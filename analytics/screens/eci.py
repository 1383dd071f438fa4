"""The Element Competitiveness Index (ECI) of a binding constraint, in its present and 2007 forms.

ECI = Σ over owners of (100 × its effective capacity / everyone's)²
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, MW_TOLERANCE, Bools, Floats, Ints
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
    coal_mw = np.where(fleet.coal, np.maximum(units.min_mw, 0), 0)
    kept = np.where(fleet.nuclear, units.capacity_mw, coal_mw)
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
    owner = np.append(fleet.owner, np.full(len(bus) - len(fleet.owner), -1))
    removable = np.append(removable_mw, np.zeros(len(bus) - len(fleet.owner)))
    load = snapshot.load_mw - clearing.shed_mw

    suspects = np.flatnonzero(fleet.by_owner(removable_mw) > 0)
    flow = np.full(len(suspects), row.flow_mw(-load) + factor @ low)
    short = np.zeros(len(suspects), bool)
    felt = (
        np.flatnonzero(np.abs(row.factors) > FACTOR_TOLERANCE),
        bus[np.abs(factor) > FACTOR_TOLERANCE],
    )
    for in_island in problem.grid.network.balances(*felt) > 0:
        here: Ints = np.flatnonzero(in_island[bus] & (high > low))
        here = here[np.argsort(factor[here])]
        need = load[in_island].sum() - low[in_island[bus]].sum()
        removed = np.where(owner[here] == suspects[:, None], removable[here], 0)
        stacked = np.cumsum((high - low)[here] - removed, axis=1)  # suspects × sources
        short |= (stacked[:, -1] if len(here) else 0) < need - _OVERLOAD_MW
        np.minimum(stacked, need, out=stacked)
        # Summed by parts: each MW in the stack so far, times the fall in factor to the next.
        flow -= stacked @ np.diff(factor[here], append=0)
    pivotal = np.zeros(fleet.n_owners, bool)
    pivotal[suspects] = short | (flow > problem.grid.rating_mw(limit) + _OVERLOAD_MW)
    return pivotal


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
