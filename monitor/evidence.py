"""Back an interval's flags with markets that are cleared again, and rank them on the ladder."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Bools, Floats, ratio
from analytics.market.clearing import Clearing
from analytics.market.curves import Curves
from analytics.market.dispatch import WarmStart
from analytics.screens.conduct import Allowance, Conduct, cleared_with, conduct
from analytics.screens.mitigation import Mitigation, ThreePivotal, mitigate, three_pivotal
from analytics.strategy.withholding import Withholding, withhold
from monitor.screening import Screening

#: How strong a case is. Rung 0 is no case at all.
RUNGS = (
    "",
    "could raise the price",
    "confirmed by re-clearing",
    "offered above reference",
    "moved the price",
)


@dataclass(frozen=True)
class Evidence:
    """Each test is computed when it is first asked for. Arrays go by unit unless they say not."""

    screening: Screening
    #: Warm starts for the next interval's clearings, filled in as this one's are made.
    starts: dict[object, WarmStart] = field(default_factory=dict)

    @property
    def clearing(self) -> Clearing:
        return self.screening.clearing

    @property
    def has_costs(self) -> bool:
        return bool(self.screening.snapshot.has_costs.any())

    def _start(self, key: object) -> WarmStart | None:
        return self.screening.carried.starts.get(key)

    def _cleared_at_cost(self, key: object, which: Bools) -> Clearing:
        return self._cleared_with(key, which, self.screening.snapshot.costs)

    def _cleared_with(self, key: object, which: Bools, curves: Curves) -> Clearing:
        found = cleared_with(self._own, which, curves, self._start(key))
        self.starts[key] = found.warm_start
        return self._like_for_like(found)

    @property
    def _own(self) -> Clearing:
        return self.screening.recleared().clearing

    def _like_for_like(self, found: Clearing) -> Clearing:
        """The operator's result, moved by as much as ``found`` differs from our own clearing."""
        base, own = self.clearing, self._own
        if base is own or found is own:
            return base if found is own else found
        resources = base.snapshot.resources
        mw = (base.resource_mw + found.resource_mw - own.resource_mw).clip(
            resources.min_mw, resources.max_mw
        )
        return replace(found, resource_mw=mw, lmp=base.lmp + found.lmp - own.lmp)

    @cached_property
    def suspects(self) -> Bools:
        """By owner: those for whom the withholding test is worth a clearing."""
        screening, fleet = self.screening, self.screening.snapshot.fleet
        markups, settings = screening.markups, screening.settings
        start = (
            settings.markup_threshold * settings.withholding_start_percent / 100 - PRICE_TOLERANCE
        )
        average = ratio(
            markups.excess_transfer, fleet.by_owner(np.maximum(self.clearing.unit_mw, 0)), 0
        )
        any_unit = fleet.any_by_owner(markups.portfolio_markup > start)
        # Steps can hide two thirds of a mark-up, so an owner's average has a lower bar.
        return any_unit | (average >= 0.6 * start) | screening.is_pivotal

    @cached_property
    def withholding(self) -> dict[int, Withholding]:
        """By owner, for the suspects that have output to withhold."""
        share, tests = self.screening.settings.withholding_percent / 100, {}
        for owner in np.flatnonzero(self.suspects).tolist() if self.screening.own else ():
            if test := withhold(self._own, owner, share, self._start(owner)):
                tests[owner], self.starts[owner] = test, test.warm_start
        return tests

    def withholding_by_owner(self, figure: str) -> Floats:
        values = np.full(self.screening.snapshot.fleet.n_owners, np.nan)
        values[list(self.withholding)] = [
            getattr(test, figure) for test in self.withholding.values()
        ]
        return values

    @cached_property
    def unit_withholding_markup(self) -> Floats:
        values = np.full(len(self.clearing.unit_mw), np.nan)
        for test in self.withholding.values():
            values[test.units] = test.unit_markup
        return values

    @cached_property
    def owner_confirmed(self) -> Bools:
        threshold = self.screening.settings.markup_threshold + PRICE_TOLERANCE
        return self.withholding_by_owner("net_markup") > threshold

    @cached_property
    def confirmed(self) -> Bools:
        """Flagged, and re-clearing passes the threshold for its owner or at its own bus."""
        screening = self.screening
        at_bus = (
            self.unit_withholding_markup > screening.settings.markup_threshold + PRICE_TOLERANCE
        )
        return np.asarray(
            screening.flagged & (at_bus | self.owner_confirmed[screening.snapshot.fleet.owner])
        )

    @cached_property
    def constrained(self) -> Bools:
        """On the import side of a binding constraint: it relieves it, beside the average MW
        made."""
        least = self.screening.settings.eci_factor_percent / 100
        output = np.maximum(self.clearing.unit_mw, 0)
        factors = [test.eci.factors for test in self.screening.competitiveness]
        sides = [each - ratio(each @ output, output.sum(), 0) < -least for each in factors]
        return np.asarray(np.any([np.zeros(len(self.clearing.unit_mw), bool), *sides], axis=0))

    def _allowance(self, test: str) -> Allowance:
        def by_area(name: str) -> Floats:
            tight, loose = (
                getattr(self.screening.settings, f"{area}{test}_{name}")
                for area in ("constrained_", "")
            )
            return np.asarray(np.where(self.constrained, tight, loose))

        return Allowance(
            by_area("percent") / 100, by_area("amount"), self.screening.settings.least_allowance
        )

    @cached_property
    def conduct(self) -> Conduct:
        return conduct(self.screening.snapshot, self._allowance("conduct"))

    @cached_property
    def price_at_reference(self) -> Floats:
        """For a unit that fails the conduct test: its price, were its owner's failing offers at
        reference. No other owner's offers change, so none is blamed for another's."""
        fails, owner = self.conduct.fails, self.screening.snapshot.fleet.owner
        price = np.full(len(fails), np.nan)
        for number in np.unique(owner[fails]).tolist() if self.screening.own else ():
            own = fails & (owner == number)
            price[own] = self._cleared_at_cost(("impact", number), own).unit_lmp[own]
        return price

    @cached_property
    def impact_allowance(self) -> Allowance:
        return self._allowance("impact")

    @cached_property
    def impact(self) -> Bools:
        return self._moved_from(self.price_at_reference)

    def _moved_from(self, price: Floats) -> Bools:
        """A failing offer that would not have cleared even at its reference level moved nothing."""
        lmp = self.clearing.unit_lmp
        economic = self.conduct.cheapest < lmp - PRICE_TOLERANCE
        return self.impact_allowance.exceeded(lmp, price) & economic

    @cached_property
    def joint_impact(self) -> Bools:
        """The impact test with every owner's failing offers at reference together."""
        fails = self.conduct.fails
        if len(np.unique(self.screening.snapshot.fleet.owner[fails])) <= 1:
            return self.impact
        price = self._cleared_at_cost("impact", fails).unit_lmp
        return self._moved_from(price)

    @cached_property
    def benchmark(self) -> Clearing:
        """The market cleared on costs. A unit that has none keeps its offer."""
        snapshot = self.screening.snapshot
        return self._cleared_at_cost("benchmark", snapshot.has_costs & snapshot.units.online)

    @cached_property
    def three_pivotal(self) -> list[ThreePivotal]:
        settings = self.screening.settings
        rules = settings.tps_factor_percent / 100, settings.tps_cost_multiple
        tests = zip(self.clearing.binding, self.screening.competitiveness, strict=True)
        return [
            three_pivotal(self.clearing, binding, test.eci.factors, *rules)
            for binding, test in tests
        ]

    @cached_property
    def mitigated(self) -> Bools:
        screening, settings = self.screening, self.screening.settings
        rules = settings.eci_factor_percent / 100, settings.mitigation_share_percent / 100
        units = np.zeros(len(self.clearing.unit_mw), bool)
        for test, competitive in zip(screening.competitiveness, screening.competitive, strict=True):
            units |= test.mitigated(screening.snapshot.fleet.owner, *rules) & (not competitive)
        return units

    @cached_property
    def mitigation(self) -> Mitigation:
        """A unit with no cost has no cap, and keeps its offer."""
        screening = self.screening
        verdicts = zip(self.clearing.binding, screening.competitive, strict=True)
        competitive = frozenset(binding.row.limit for binding, passed in verdicts if passed)
        capped = self.mitigated & screening.snapshot.has_costs
        found = mitigate(self._own, competitive, capped, self._start("reference"))
        self.starts["reference"] = found.reference.warm_start
        return found

    @cached_property
    def after_mitigation(self) -> Clearing:
        return self._cleared_with("mitigated", self.mitigation.changed, self.mitigation.offers)

    @cached_property
    def rung(self) -> np.ndarray:
        """Each rung needs the one below, except the top: a unit that moved the price could."""
        steps = [
            self.impact,
            self.confirmed & self.conduct.fails,
            self.confirmed,
            self.screening.flagged,
        ]
        return np.select(steps, [4, 3, 2, 1], 0)

    @cached_property
    def owner_rung(self) -> np.ndarray:
        screening, fleet = self.screening, self.screening.snapshot.fleet
        above_reference = fleet.any_by_owner(self.conduct.fails)
        rung = np.where(self.owner_confirmed, 2 + above_reference, screening.is_pivotal * 1)
        np.maximum.at(rung, fleet.owner, self.rung)
        return rung
