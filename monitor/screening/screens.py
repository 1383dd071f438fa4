"""Clear one interval and put it through every screen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, filled, ratio
from analytics.budget import Budget
from analytics.market.clearing import Clearing
from analytics.market.published import Observed
from analytics.market.snapshot import Snapshot
from analytics.market.solved import WarmStart
from analytics.market.terms.reserves import Reserves
from analytics.network.grid import Limit
from analytics.screens import eci, markup, pivotal
from analytics.screens.conduct import in_pocket_with_reference
from analytics.screens.residual_demand import ResidualDemand
from analytics.screens.response import Method, choose_method, price_response
from analytics.screens.three_pivotal import REFERENCE_INSIDE, ThreePivotal, caiso, pjm
from monitor.case.constraint_names import contingency_name, limit_name
from monitor.case.names import Names
from monitor.common.errors import refuse
from monitor.common.words import listed
from monitor.screening.as_cleared import NO_DEMAND, contradictions
from monitor.screening.fit import Fit, OperatorPrices
from monitor.settings.schema import Settings


class HourSoFar(NamedTuple):
    """ERCOT's verdicts, which hold for the rest of their clock hour."""

    failed: frozenset[str] = frozenset()  # constraints that were not competitive
    mitigated: frozenset[str] = frozenset()  # units


@dataclass(frozen=True)
class IntervalState:
    """What one interval hands to the next."""

    hour: HourSoFar = field(default_factory=HourSoFar)
    warm_start: WarmStart = field(default_factory=WarmStart)
    pivotal_hints: pivotal.Hints = field(default_factory=pivotal.Hints)
    starts: dict[object, WarmStart] = field(default_factory=dict)  # of the evidence's clearings


@dataclass(frozen=True)
class Screening:
    """The screens of one cleared interval. Each is computed when it is first asked for."""

    clearing: Clearing
    names: Names
    settings: Settings
    state: IntervalState = field(default_factory=IntervalState)
    #: Why clearing again failed. The tests that need it are then left blank.
    failure: str = ""
    operator_prices: OperatorPrices | None = None
    #: Whether the operator found a constraint competitive, by its forward side.
    operator_verdicts: Mapping[Limit, float] = field(default_factory=dict)

    @property
    def snapshot(self) -> Snapshot:
        return self.clearing.snapshot

    @cached_property
    def budgets(self) -> dict[str, Budget]:
        tests = "the indices", "the pivotal test", "the withholding test"
        return {test: Budget(self.settings.test_seconds) for test in tests}

    @cached_property
    def method(self) -> Method:
        return choose_method(self.snapshot, self.settings.slope)

    def response(self, method: Method) -> Floats:
        window = self.settings.window_percent / 100, self.settings.window_floor
        return price_response(self.clearing, method, *window)

    @cached_property
    def demand(self) -> ResidualDemand:
        return ResidualDemand(
            self.clearing,
            self.response(self.method),
            self.method == "window",
            self.budgets["the indices"],
        )

    @cached_property
    def markups(self) -> markup.Markups:
        return markup.markups(self.clearing, self.demand)

    @cached_property
    def slopes(self) -> dict[Method, Floats]:
        def by(method: Method) -> Floats:
            if method == self.method:
                return self.markups.slope
            demand = self.demand.with_response(self.response(method), method == "window")
            return np.where(self.snapshot.units.online, demand.slopes(), np.nan)

        return {method: by(method) for method in get_args(Method)}

    @cached_property
    def markup_share(self) -> Floats:
        """The portfolio mark-up over the size of the price; nan where that is under a cent."""
        size = np.abs(self.clearing.unit_lmp)
        return ratio(self.markups.portfolio_markup, np.where(size < 0.01, 0, size))

    @property
    def _snapped_mw(self) -> Floats:
        return self.clearing.snapped_mw[: len(self.snapshot.units)]

    @cached_property
    def could_withhold(self) -> Bools:
        """Below capacity, less any reserve; and running by choice or able to run at a profit."""
        units = self.snapshot.units
        lmp = filled(self.clearing.local_price, -np.inf)
        costs = self.snapshot.costs_or_offers.within(*units.dispatch_range)
        economic = costs.mw_up_to(lmp - PRICE_TOLERANCE) > 100 * MW_TOLERANCE
        below_capacity = self._snapped_mw < units.max_mw - self.reserve_mw - 100 * MW_TOLERANCE
        return np.asarray(below_capacity & (self._above_minimum | economic))

    @cached_property
    def _above_minimum(self) -> Bools:
        return self._snapped_mw > self.snapshot.units.low_mw + 100 * MW_TOLERANCE

    @cached_property
    def flagged(self) -> Bools:
        above = self.markups.portfolio_markup > self.settings.markup_threshold + PRICE_TOLERANCE
        return self.could_withhold & above

    @cached_property
    def marked_down(self) -> Bools:
        """Units that could make less, whose owner gains by their making more."""
        below = self.markups.portfolio_markup < -self.settings.markup_threshold - PRICE_TOLERANCE
        return below & self._above_minimum

    @cached_property
    def over_horizon(self) -> Snapshot:
        """The market as it is cleared again: with as long to ramp as the settings allow."""
        snapshot, minutes = self.snapshot, self.settings.ramp_minutes
        if snapshot.units.ramps is None or not minutes:
            return snapshot
        units = replace(snapshot.units, ramps=snapshot.units.ramps.over(minutes))
        return replace(snapshot, units=units)

    @cached_property
    def _modelled(self) -> Clearing | None:
        """Our own clearing of the interval as it was. None if there can be none."""
        if not isinstance(self.clearing, Observed):
            return self.clearing
        return self.clearing.reclear() if self.snapshot.has_demand and not self.failure else None

    @cached_property
    def own_clearing(self) -> Clearing | None:
        """What any market cleared again is compared with. None if there can be none."""
        if self.failure or self._modelled is None:
            return None
        if self.over_horizon is self.snapshot:
            return self._modelled
        return self._modelled.with_shortage().reclear(self.over_horizon.units)

    @cached_property
    def reserve_mw(self) -> Floats:
        """By unit: what it holds as reserve. For an operator's result, that is from our model."""
        modelled = self._modelled if self.snapshot.term(Reserves) else None
        return (modelled or self.clearing).reserve_held_mw

    @cached_property
    def fit(self) -> Fit | None:
        """Of our model, to the prices of the table ``operator_prices`` or else of ``dispatch``."""
        own, actual = self._modelled, self.clearing
        if own is None:
            return None
        if self.operator_prices:
            return self.operator_prices.fit(own)
        if isinstance(actual, Observed):
            return Fit.of(own.unit_lmp, actual.given_lmp, np.abs(actual.unit_mw))
        return None

    def recleared(self) -> "Screening":
        """This interval on our own clearing. Raises ``InputError`` if there can be none."""
        if self.own_clearing is None:
            raise refuse("", self.failure or NO_DEMAND)
        return (
            self
            if self.own_clearing is self.clearing
            else replace(
                self, clearing=self.own_clearing, settings=replace(self.settings, ramp_minutes=0)
            )
        )

    @cached_property
    def _shortfalls(self) -> pivotal.Shortfalls:
        if self.own_clearing is None:
            return pivotal.Shortfalls(
                np.full(self.snapshot.fleet.n_owners, np.nan), pivotal.Hints()
            )
        return pivotal.shortfalls(
            self.own_clearing, self.state.pivotal_hints, self.budgets["the pivotal test"]
        )

    @property
    def shortfall_mw(self) -> Floats:
        return self._shortfalls.mw

    @property
    def notes(self) -> list[str]:
        notes = list(self.clearing.solved.notes)
        if self.own_clearing is None:
            notes.append(self.failure or NO_DEMAND)
        if stopped := [test for test, budget in self.budgets.items() if budget.ran_out]:
            notes.append(
                f"{listed(stopped, 3)} ran out of time, so some figures are blank (set "
                f"test_seconds above {self.settings.test_seconds:g} for more)"
            )
        pockets = zip(self.constraint_names, self.unmeasured, strict=True)
        for name in (name for name, units in pockets if units.any() and self.snapshot.has_demand):
            notes.append(
                f"the three pivotal test and mitigation are blank for {name}: {REFERENCE_INSIDE}"
            )
        outages = self.snapshot.grid.contingencies
        if outages and outages.splitting:
            names = [contingency_name(self.names, number) for number in outages.splitting]
            notes.append(f"left out, as splitting the grid: {listed(names, 5)}")
        if isinstance(self.clearing, Observed):
            notes += contradictions(self.clearing, self.names)
        return notes

    @cached_property
    def is_pivotal(self) -> Bools:
        return self.shortfall_mw > self.settings.pivotal_mw

    @cached_property
    def net_shortfall_mw(self) -> Floats:
        """By owner: the MW for which it is needed, beyond those that it has sold already."""
        return np.maximum(self.shortfall_mw - np.maximum(self.snapshot.obligation_mw, 0), 0)

    @cached_property
    def constraint_names(self) -> list[str]:
        return [limit_name(self.names, binding.limit) for binding in self.clearing.binding]

    @cached_property
    def competitiveness(self) -> list[eci.Competitiveness]:
        least = self.settings.eci_factor_percent / 100
        return [eci.competitiveness(self.clearing, b.limit, least) for b in self.clearing.binding]

    @cached_property
    def eci_2007(self) -> list[eci.Eci | None]:
        return [eci.eci_2007(self.clearing, binding.limit) for binding in self.clearing.binding]

    @cached_property
    def competitive(self) -> Bools:
        """By binding constraint. One that has failed stays failed for its clock hour."""
        limits = self.settings.eci_threshold, self.settings.eci_factor_percent / 100
        passes = np.array([test.passes(*limits) for test in self.competitiveness], bool)
        failed_before = [name in self.state.hour.failed for name in self.constraint_names]
        return np.asarray(passes & ~np.array(failed_before, bool))

    @cached_property
    def unmeasured(self) -> list[Bools]:
        """By binding constraint: the units that relieve it, where shift factors cannot show so."""
        least = self.settings.eci_factor_percent / 100
        return [in_pocket_with_reference(self.clearing, b, least) for b in self.clearing.binding]

    def three_pivotal(self, rule: str = "") -> list[ThreePivotal]:
        """By binding constraint: the test of a ``rule``, which by default the settings name."""
        clearing, settings = self.clearing, self.settings
        rule, least = rule or settings.tps_rule, settings.tps_factor_percent / 100
        if rule not in self._three_pivotal:
            self._three_pivotal[rule] = [
                pjm(clearing, binding, least, settings.tps_cost_multiple)
                if rule == "pjm"
                else caiso(clearing, binding, least)
                for binding in clearing.binding
            ]
        return self._three_pivotal[rule]

    @cached_property
    def _three_pivotal(self) -> dict[str, list[ThreePivotal]]:
        return {}

    def next_state(
        self, starts: dict[object, WarmStart], mitigated: frozenset[str]
    ) -> IntervalState:
        verdicts = zip(self.constraint_names, self.competitive, strict=True)
        failed = self.state.hour.failed | {name for name, passed in verdicts if not passed}
        hour = HourSoFar(failed, mitigated)
        return IntervalState(hour, self.clearing.warm_start, self._shortfalls.hints, starts)
