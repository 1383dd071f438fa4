"""The pivotal supplier test on the network (Baldick 2010, 5.8).

An owner's shortfall is the least fixed load that must be shed without it, less the least that must
be shed with it, when every limit is hard and every unit is free from zero to its capacity. That is
the dispatch problem itself, with other costs and ranges.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from analytics.arrays import MW_TOLERANCE, Bools, Floats, ratio, sum_by
from analytics.budget import Budget
from analytics.market.clearing import Clearing
from analytics.market.problem import DispatchProblem, Form
from analytics.market.solved import WarmStart
from analytics.optimize.blocks import Blocks
from analytics.optimize.lazy import Rules
from analytics.optimize.projection import Multipliers, project

#: Some owners, by number.
Group = tuple[int, ...]

#: Only shed load counts.
_SHED_PRICE = 1e4
#: A trace of each unit's price keeps the search among dispatches that overload little.
_TRACE = 5e-3
#: In the sparse form, every cost is kept but shrunk until the price cap is this. The simplex method
#: then starts from the clearing's own basis, and takes a tenth of the steps.
_SHRUNK_CAP = 1.0
#: A limit gives way only where no shedding could meet it.
_RULES = Rules(penalty=1e9, share_ties=False, least_prices=False, relaxed=True)


@dataclass(frozen=True)
class Hints:
    """How a similar interval was settled. They change the time taken, not the result."""

    cleared: dict[Group, Multipliers] = field(default_factory=dict)
    #: Groups that needed the linear program, with where it ended if that is known.
    solved: dict[Group, WarmStart | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Shortfalls:
    mw: Floats  # by owner
    hints: Hints


def shortfalls(clearing: Clearing, hints: Hints, budget: Budget | None = None) -> Shortfalls:
    """Each owner's shortfall, with a linear program for as few of them as can be.

    Taking capacity away never lessens shedding, so one dispatch that does without a group of
    owners clears them all. A group is split until it is cleared, or is one owner. Those that the
    ``budget`` leaves undecided are nan.
    """
    snapshot, fleet = clearing.snapshot, clearing.snapshot.fleet
    search = _Search(clearing, hints)
    capacity = fleet.by_owner(snapshot.units.capacity_mw)
    spare = capacity.sum() - snapshot.load_mw.sum()
    shortfall = np.zeros(fleet.n_owners)
    baseline = 0.0
    undecided = fleet.by_owner(np.abs(clearing.unit_mw)) > 0
    if clearing.status != "ok":
        baseline, undecided = search.least_shed(())
    groups = [tuple(np.argsort(capacity).tolist()), *hints.solved, *hints.cleared]
    budget = budget or Budget()
    while groups and undecided.any() and budget.allows_more():
        group = groups.pop()
        owners = [owner for owner in group if undecided[owner]]
        if not owners:
            continue
        worth_trying = capacity[owners].sum() <= spare and group not in hints.solved
        if worth_trying and search.does_without(group):
            undecided[owners] = False
        elif len(owners) == 1 or (worth_trying and clearing.problem.is_sparse):
            # A sparse problem has no quick search, so the linear program tries groups too.
            shed, used = search.least_shed(tuple(owners))
            if shed - baseline <= 10 * MW_TOLERANCE:
                undecided &= used
            elif len(owners) == 1:
                shortfall[owners] = shed - baseline
                undecided[owners] = False
            else:
                groups += _halves(owners, capacity)
        else:
            groups += _halves(owners, capacity)
    return Shortfalls(np.where(undecided, np.nan, shortfall), search.found)


def _halves(owners: list[int], capacity: Floats) -> list[Group]:
    """Two groups with about as much capacity as each other."""
    stacked = np.cumsum(capacity[owners])
    half = int(np.clip(np.searchsorted(stacked, stacked[-1] / 2), 1, len(owners) - 1))
    return [tuple(owners[:half]), tuple(owners[half:])]


class _Search:
    def __init__(self, clearing: Clearing, hints: Hints) -> None:
        self._clearing = clearing
        self._hints = hints
        self.found = Hints()
        self._snapshot = replace(clearing.snapshot, units=clearing.snapshot.units.freed())
        resources = self._snapshot.resources
        energy = clearing.problem["energy"]
        self._supply = Blocks.of(energy, resources.min_mw, resources.max_mw, self._traces())
        self._owner = self._snapshot.resource_owner
        self._shrink = _SHRUNK_CAP / self._snapshot.price_cap
        basis = clearing.warm_start.basis
        basis = basis and replace(basis, prices=basis.prices * self._shrink)
        self._sparse_start = replace(clearing.warm_start, basis=basis)
        self._unpriced = dict.fromkeys(clearing.warm_start.limits, 0.0)
        self._others: dict[Form, Blocks] = {}
        # What is shed even with every owner stays shed in the quick search.
        self._problem = clearing.problem
        self._always_shed = np.zeros(clearing.problem.n_variables)

    def _traces(self) -> Floats:
        """By resource: its offer's mean price, squeezed to within ``±_TRACE``."""
        curves, count = self._snapshot.resources.curves, len(self._snapshot.resources)
        steps = np.bincount(curves.resource, minlength=count)
        price = ratio(sum_by(curves.resource, curves.end_price, count), steps, 0)
        return np.asarray(_TRACE * price / (np.abs(price) + np.abs(price).mean() + 1))

    def _other_blocks(self, problem: DispatchProblem) -> Blocks:
        """Those of every variable but the resources'. Only shed load has a cost."""
        if problem.form not in self._others:
            blocks = problem.blocks(self._snapshot)
            blocks = blocks.take(blocks.variable >= len(self._supply))
            shortage_price = np.where(blocks.upper > 0, _SHED_PRICE, -2 * _TRACE)
            price = np.where(np.isin(blocks.variable, problem["shortage"]), shortage_price, 0)
            self._others[problem.form] = Blocks.of(
                blocks.variable, blocks.lower, blocks.upper, price
            )
        return self._others[problem.form]

    def _supply_without(self, group: Group) -> Blocks:
        stays = np.ones(self._snapshot.fleet.n_owners + 1)  # the last is for bids
        stays[list(group)] = 0
        supply, kept = self._supply, stays[self._owner]
        return replace(supply, lower=supply.lower * kept, upper=supply.upper * kept)

    @cached_property
    def _free_blocks(self) -> Blocks:
        """The others that the quick search may move: all but shed load and surplus."""
        others = self._other_blocks(self._problem)
        return others.take(others.price == 0)

    @cached_property
    def _cleared_mw(self) -> Floats:
        """By block of the quick search."""
        values = np.append(self._clearing.values, np.zeros(self._problem.n_variables))
        return values[np.append(self._supply.variable, self._free_blocks.variable)]

    def does_without(self, group: Group) -> bool:
        """True is proof that no more load need be shed without the group. False proves nothing."""
        problem = self._problem
        if problem.is_sparse:
            return False
        blocks = Blocks.join(self._supply_without(group), self._free_blocks)
        start = self._hints.cleared.get(group) or Multipliers(np.zeros(0), self._unpriced)
        rated = {k: y for k, y in start.limits.items() if problem.grid.rating_mw(k) < np.inf}
        start = Multipliers(start.equalities, rated)
        found = project(blocks, problem, self._cleared_mw, self._always_shed, start)
        if found:
            self.found.cleared[group] = found
        return found is not None

    def _blocks_without(self, group: Group, problem: DispatchProblem) -> Blocks:
        if not problem.is_sparse:
            return Blocks.join(self._supply_without(group), self._other_blocks(problem))
        blocks = problem.blocks(self._snapshot)
        kept = ~np.isin(blocks.variable, np.flatnonzero(np.isin(self._owner, group)))
        is_shed = np.isin(blocks.variable, problem["shortage"]) & (blocks.upper > 0)
        shrunk = blocks.price * self._shrink
        lower, upper = (np.where(kept, mw, 0) for mw in (blocks.lower, blocks.upper))
        return Blocks.of(blocks.variable, lower, upper, np.where(is_shed, _SHED_PRICE, shrunk))

    def least_shed(self, group: Group) -> tuple[float, Bools]:
        """The least load shed without ``group``, and which owners that dispatch used."""
        snapshot = self._snapshot
        start = self._hints.solved.get(group) or WarmStart(self._unpriced)
        if self._problem.is_sparse:  # a basis is worth more than any prices
            start = self._sparse_start
        solved = self._problem.with_shortage.solve(
            partial(self._blocks_without, group), start, _RULES
        )
        if solved.problem.is_sparse:
            watched = dict.fromkeys(solved.optimum.rows.limits, 0.0)
            self._sparse_start = replace(self._sparse_start, limits=watched)
        else:
            self.found.solved[group] = solved.warm_start()
        values, shortage = solved.optimum.values, solved.problem["shortage"]
        if not group:
            self._problem = solved.problem
            self._always_shed = np.zeros(len(values))
            self._always_shed[shortage] = values[shortage]
        used = snapshot.fleet.by_owner(np.abs(values[: len(snapshot.units)])) > MW_TOLERANCE
        return float(np.maximum(values[shortage], 0).sum()), used
