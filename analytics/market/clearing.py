"""Clear one interval, and answer what the screens ask of the solved problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.arrays import MW_TOLERANCE, NONE, PRICE_TOLERANCE, Bools, Floats, Ints, sum_by
from analytics.market.problem import DispatchProblem, Form
from analytics.market.sced import formulate
from analytics.market.snapshot import Resources, Snapshot
from analytics.market.solved import Solved, WarmStart
from analytics.market.terms.reserves import Reserves
from analytics.network.grid import Limit
from analytics.optimize.blocks import Blocks
from analytics.optimize.lazy import Rules
from analytics.optimize.problem import Optimum

#: From this many buses, a variable for shed load at each would be most of the problem.
_MANY_BUSES = 500


@dataclass(frozen=True)
class Binding:
    """A limit with a shadow price. Its flow is measured in the direction that it limits."""

    limit: Limit
    flow_mw: float
    limit_mw: float
    shadow_price: float
    violated: bool


class ShiftFactors(NamedTuple):
    """The MW that one more MW adds to a limit's flow."""

    bus: Floats
    unit: Floats


@dataclass(frozen=True)
class Clearing:
    snapshot: Snapshot
    solved: Solved
    values: Floats  # by variable of the problem
    lmp: Floats  # by bus; nan where no offer can reach

    @classmethod
    def of(cls, snapshot: Snapshot, solved: Solved) -> "Clearing":
        resources = snapshot.resources
        values = solved.optimum.values.copy()
        output = values[: len(resources)]
        np.minimum(np.maximum(output, resources.low_mw), resources.high_mw, out=output)
        lmp = np.where(reached_by_an_offer(snapshot, solved.problem), solved.lmp, np.nan)
        return cls(snapshot, solved, values, lmp)

    @property
    def problem(self) -> DispatchProblem:
        return self.solved.problem

    @property
    def optimum(self) -> Optimum:
        return self.solved.optimum

    def reclear(
        self,
        units: Resources | None = None,
        start: WarmStart | None = None,
        rules: Rules | None = None,
    ) -> "Clearing":
        """The same market again, with other offers or ranges for its ``units``, or other rules."""
        snapshot = self.snapshot if units is None else replace(self.snapshot, units=units)
        if start is None or (self.problem.is_sparse and start.made_by is not self.problem.token):
            start = self.warm_start
        return _solve(
            snapshot, self.problem, lambda problem: problem.blocks(snapshot), start, rules
        )

    def with_shortage(self) -> "Clearing":
        """The same result, from a form of the problem that has variables for shed load."""
        if self.problem.form.shortage:
            return self
        problem = self.problem.with_shortage
        return replace(self, solved=replace(self.solved, problem=problem)).reclear()

    @cached_property
    def warm_start(self) -> WarmStart:
        return self.solved.warm_start()

    # Quantities

    @property
    def resource_mw(self) -> Floats:
        """The units, then the bids (negative)."""
        return self.values[: len(self.snapshot.resources)]

    @property
    def unit_mw(self) -> Floats:
        return self.values[: len(self.snapshot.units)]

    @cached_property
    def snapped_mw(self) -> Floats:
        """Outputs snapped to nearby offer steps. Only published, rounded results need snapping."""
        return self.resource_mw

    @property
    def link_mw(self) -> Floats:
        return self.values[self.problem["links"]]

    @cached_property
    def shed_mw(self) -> Floats:
        """By bus; negative where surplus is spilled."""
        return self._injected_by(self.problem["shortage"])

    @cached_property
    def demand_mw(self) -> Floats:
        """Fixed load and cleared bids, by bus."""
        bids = self.problem["energy"][len(self.snapshot.units) :]
        return self.snapshot.load_mw - self._injected_by(bids)

    @cached_property
    def withdrawal_mw(self) -> Floats:
        """By bus: what the market takes from the grid, with DC lines as part of the grid."""
        return self.snapshot.load_mw - self.shed_mw - self._injected_by(self.problem["energy"])

    @cached_property
    def injection_mw(self) -> Floats:
        """By bus: what enters the AC grid, net of load."""
        return self.problem.net_injection(self.values)

    def _injected_by(self, variables: Ints) -> Floats:
        values = np.zeros(len(self.values))
        values[variables] = self.values[variables]
        return self.problem.injection.by_bus(values)

    @property
    def cost(self) -> float:
        """The area under the cleared offers, per hour."""
        units, fleet = self.snapshot.units, self.snapshot.fleet
        return float(units.curves.area(self.unit_mw).sum() + fleet.no_load_cost[units.online].sum())

    @property
    def status(self) -> str:
        if (self.shed_mw > MW_TOLERANCE).any():
            return "short"
        spilled = (self.shed_mw < -MW_TOLERANCE).any()
        return "violated" if spilled or self.violated_limits else "ok"

    # Prices

    @cached_property
    def unit_lmp(self) -> Floats:
        """The price that each unit is paid."""
        return self.problem.settlement.by_variable(self.lmp)

    @cached_property
    def resource_price(self) -> Floats:
        """By unit, then bid: the price that it is dispatched on, to compare with its offer."""
        at_buses = self.problem.injection.by_variable(self.lmp)
        return self.problem.at_resources(at_buses + self._price_adder)

    @property
    def local_price(self) -> Floats:
        """``resource_price`` of the units. It is their LMP, unless a row names them."""
        return self.resource_price[: len(self.snapshot.units)]

    @cached_property
    def _price_adder(self) -> Floats:
        """By variable: what the rows that name it add to the price at its buses."""
        at_buses = self.problem.injection.by_variable(self.solved.lmp)
        adder = self.optimum.prices - at_buses
        return np.where(np.abs(adder) > PRICE_TOLERANCE / 100, adder, 0)

    @property
    def congestion_rent(self) -> float:
        """What demand pays less what units earn for energy, per hour."""
        paid = np.nansum(self.lmp * (self.demand_mw - self.shed_mw))
        return round(float(paid - np.nansum(self.unit_lmp * self.unit_mw)), 6)

    # Reserves

    @property
    def reserve_awards(self) -> Floats:
        """By block of the reserve offers."""
        return self.values[self.problem["reserve"]]

    @property
    def reserve_prices(self) -> Floats:
        """By product."""
        return self.optimum.y[self.problem.named_rows.get("reserve", NONE)]

    @cached_property
    def _reserves(self) -> Reserves | None:
        """None for an operator's result too, which does not give the awards."""
        return self.snapshot.term(Reserves) if len(self.reserve_prices) else None

    def reserve_mw(self, units: Ints) -> Floats:
        """By product: what some ``units`` sell between them."""
        if self._reserves is None:
            return np.zeros(0)
        offers = self._reserves.offers
        sold = np.where(np.isin(offers.unit, units), self.reserve_awards, 0)
        return sum_by(offers.product, sold, len(self.reserve_prices))

    @property
    def reserve_income(self) -> Floats:
        """By unit, per hour."""
        if self._reserves is None:
            return np.zeros(len(self.unit_mw))
        offers = self._reserves.offers
        paid = self.reserve_awards * self.reserve_prices[offers.product]
        return sum_by(offers.unit, paid, len(self.unit_mw))

    @cached_property
    def reserve_held_mw(self) -> Floats:
        """By unit: the capacity that it keeps free for raising its output."""
        if self._reserves is None:
            return np.zeros(len(self.unit_mw))
        return self._reserves.held_mw(self.reserve_awards, len(self.unit_mw))

    # Limits

    @cached_property
    def flows(self) -> Floats:
        """By element of the grid."""
        return self.problem.flows(self.values)

    def flow_mw(self, limit: Limit) -> float:
        return self.problem.grid.row(limit).flow_mw(self.injection_mw) + self.own_terms_mw(limit)

    def own_terms_mw(self, limit: Limit) -> float:
        """The part of a limit's flow that its terms on units and links make. It earns no rent."""
        return float(self.problem.own_factors(limit) @ self.values)

    @cached_property
    def binding(self) -> tuple[Binding, ...]:
        """The limits on transmission and on dispatch that bind, without those on reserve."""
        requirements = self.problem.requirements
        return tuple(b for b in self.priced_limits if b.limit.element not in requirements)

    @cached_property
    def priced_limits(self) -> tuple[Binding, ...]:
        optimum, found = self.optimum, []
        violated_limits = set(self.violated_limits)
        each = zip(
            optimum.rows.limits, optimum.shadow_prices.tolist(), optimum.spare.tolist(), strict=True
        )
        prices = dict(zip(optimum.rows.limits, optimum.shadow_prices.tolist(), strict=True))
        for limit, own_price, spare in sorted(each):
            # Both sides of an equality may have a price, and only their difference counts.
            price = max(
                own_price - prices.get(limit._replace(direction=-limit.direction), 0.0), 0.0
            )
            violated = limit in violated_limits
            if price > PRICE_TOLERANCE or violated:
                limit_mw = self.problem.grid.rating_mw(limit)
                found.append(Binding(limit, limit_mw - spare, limit_mw, price, violated))
        return tuple(found)

    @property
    def violated_limits(self) -> list[Limit]:
        each = zip(self.optimum.rows.limits, self.optimum.spare.tolist(), strict=True)
        return [limit for limit, spare in each if spare < -MW_TOLERANCE]

    @cached_property
    def is_congested(self) -> bool:
        """Whether a limit binds, or a full DC link holds two prices apart."""
        gain = self.problem.injection.by_variable(self.lmp)[self.problem["links"]]
        return bool(self.binding) or bool((np.abs(gain) > PRICE_TOLERANCE).any())

    def shift_factors(self, limit: Limit) -> ShiftFactors:
        """With each MW taken out where the demand is: the load-weighted reference."""
        if limit not in self._shift_factors:
            problem = self.problem
            plain = problem.grid.row(limit).factors
            by_bus = problem.grid.network.distribute_slack(plain, self._slack_weights)
            by_variable = problem.factors(limit) + problem.injection.by_variable(by_bus - plain)
            found = ShiftFactors(by_bus, by_variable[: len(self.snapshot.units)])
            self._shift_factors[limit] = found
        return self._shift_factors[limit]

    @cached_property
    def _slack_weights(self) -> Floats:
        return np.maximum(self.demand_mw, 0)

    @cached_property
    def _shift_factors(self) -> dict[Limit, ShiftFactors]:
        return {}


def clear(
    snapshot: Snapshot, start: WarmStart | None = None, rules: Rules | None = None
) -> Clearing:
    """Solve ``sced.py``'s problem. It always has an answer, and ``status`` says of what kind."""
    problem = formulate(snapshot, Form(shortage=snapshot.n_buses < _MANY_BUSES))
    return _solve(snapshot, problem, DispatchProblem.blocks, start or WarmStart(), rules)


def _solve(
    snapshot: Snapshot,
    problem: DispatchProblem,
    blocks_of: Callable[[DispatchProblem], Blocks],
    start: WarmStart,
    rules: Rules | None,
) -> Clearing:
    lowest_offer = min(snapshot.resources.curves.lowest_price, snapshot.price_cap)
    return Clearing.of(snapshot, problem.solve(blocks_of, start, rules or Rules(), lowest_offer))


def reached_by_an_offer(snapshot: Snapshot, problem: DispatchProblem) -> Bools:
    """By bus: branches and DC lines join it to a unit that is online."""
    if snapshot.grid.network.n_islands == 1:
        return np.full(snapshot.n_buses, len(snapshot.units.curves.resource) > 0)
    group, units = snapshot.joined_islands, problem.injection.of_first(len(snapshot.units))
    supplied = units.bus[snapshot.units.online[units.variable]]
    return np.bincount(group[supplied], minlength=len(group))[group] > 0
