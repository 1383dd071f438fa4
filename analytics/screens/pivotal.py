"""The pivotal supplier test on the network (Baldick 2010, 5.8).

An owner's shortfall is the least fixed load that must be shed without it, less the least that must
be shed with it, when every limit is hard and every unit is free from zero to its capacity.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from analytics.arrays import MW_TOLERANCE, Bools, Floats, ratio, sum_by
from analytics.market.blocks import Blocks
from analytics.market.clearing import Clearing, link_blocks, relief_blocks, warm_start_from
from analytics.market.dispatch import Rules, WarmStart, dispatch
from analytics.market.feasibility import Multipliers, find_feasible

Group = tuple[int, ...]

# Only shed load counts. A limit gives way only where no shedding could meet it, and a trace of
# each unit's price keeps the search among dispatches that overload little.
_SHED_PRICE, _PENALTY, _TRACE = 1e4, 1e9, 5e-3
_RULES = Rules(penalty=_PENALTY, share_ties=False, least_prices=False)


@dataclass(frozen=True)
class Hints:
    """How a similar interval was settled. They change the time taken, not the result."""

    cleared: dict[Group, Multipliers] = field(default_factory=dict)
    solved: dict[Group, WarmStart] = field(default_factory=dict)


@dataclass(frozen=True)
class Shortfalls:
    mw: Floats  # by owner
    hints: Hints


def shortfalls(clearing: Clearing, hints: Hints) -> Shortfalls:
    """Taking capacity away never lessens shedding, so one dispatch that does without a group of
    owners clears them all. A group is split until it is cleared, or is one owner for the LP."""
    search, fleet = _Search(clearing, hints), clearing.snapshot.fleet
    capacity = fleet.by_owner(clearing.snapshot.units.capacity_mw)
    spare = capacity.sum() - clearing.snapshot.load_mw.sum()
    shortfall = np.zeros(fleet.n_owners)
    baseline, needed = 0.0, fleet.by_owner(np.abs(clearing.unit_mw)) > 0
    if clearing.status != "ok":
        baseline, needed = search.least_shed(())
    groups = [tuple(np.argsort(capacity).tolist()), *hints.solved, *hints.cleared]
    while groups:
        group = groups.pop()
        owners = [owner for owner in group if needed[owner]]
        if not owners:
            continue
        worth_trying = capacity[owners].sum() <= spare and group not in hints.solved
        if worth_trying and search.does_without(group):
            needed[owners] = False
        elif len(owners) == 1:
            shed = search.least_shed((owners[0],))[0] - baseline
            shortfall[owners], needed[owners] = shed * (shed > 10 * MW_TOLERANCE), False
        else:
            stacked = np.cumsum(capacity[owners])
            half = int(np.clip(np.searchsorted(stacked, stacked[-1] / 2), 1, len(owners) - 1))
            groups += [tuple(owners[:half]), tuple(owners[half:])]
    return Shortfalls(shortfall, search.found)


class _Search:
    def __init__(self, clearing: Clearing, hints: Hints) -> None:
        self._snapshot = snapshot = replace(
            clearing.snapshot, units=clearing.snapshot.units.freed()
        )
        self._clearing, self._hints, self.found = clearing, hints, Hints()
        resources, curves = snapshot.resources, snapshot.resources.curves
        count = len(resources)
        price = ratio(
            sum_by(curves.resource, curves.end_price, count),
            np.bincount(curves.resource, minlength=count),
            0,
        )
        supply = Blocks.flat(resources.bus, resources.min_mw, resources.max_mw, 0)
        supply = replace(supply, price=_TRACE * price / (np.abs(price) + np.abs(price).mean() + 1))
        self._blocks = Blocks.join(supply, link_blocks(snapshot))
        self._owner = np.append(snapshot.resource_owner, np.full(len(clearing.link_mw), -1))
        self._relief = relief_blocks(snapshot, _SHED_PRICE, spill_price=-2 * _TRACE)
        self._load_mw = snapshot.load_mw  # less what is shed even with every owner

    def _without(self, group: Group) -> Blocks:
        by_owner = np.ones(self._snapshot.fleet.n_owners + 1)  # the last is for what has no owner
        by_owner[list(group)] = 0
        stays, blocks = by_owner[self._owner], self._blocks
        return replace(blocks, lower=blocks.lower * stays, upper=blocks.upper * stays)

    def does_without(self, group: Group) -> bool:
        near = np.append(self._clearing.resource_mw, self._clearing.link_mw)
        start = self._hints.cleared.get(group) or dict.fromkeys(
            self._clearing.warm_start.limits, 0.0
        )
        found = find_feasible(self._snapshot.grid, self._without(group), self._load_mw, near, start)
        if found:
            self.found.cleared[group] = found[1]
        return found is not None

    def least_shed(self, group: Group) -> tuple[float, Bools]:
        """The least load shed without ``group``, and which owners that dispatch used."""
        snapshot, relief = self._snapshot, self._relief
        unpriced = dict.fromkeys(self._clearing.warm_start.limits, 0.0)
        cold = WarmStart(unpriced, np.zeros(snapshot.n_buses))
        blocks, start = (
            Blocks.join(self._without(group), relief),
            self._hints.solved.get(group, cold),
        )
        result = dispatch(snapshot.grid, blocks, snapshot.load_mw, start, _RULES)
        self.found.solved[group] = warm_start_from(result)
        relief_mw = result.mw[len(self._owner) :]
        if not group:
            self._load_mw = snapshot.load_mw - relief.injection(relief_mw, snapshot.n_buses)
        used = snapshot.fleet.by_owner(np.abs(result.mw[: len(snapshot.units)])) > MW_TOLERANCE
        return float(np.maximum(relief_mw, 0).sum()), used
