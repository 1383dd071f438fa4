"""Back an interval's flags with markets that are cleared again, and rank them on the ladder."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Bools, Floats, ratio
from analytics.market.clearing import Clearing
from analytics.market.curves import Curves
from analytics.market.like_for_like import as_run, like_for_like
from analytics.market.published import Observed
from analytics.market.solved import WarmStart
from analytics.strategy.withholding import Withholding, least_profitable_first, withhold
from monitor.screening import mitigation
from monitor.screening.conduct import Conduct
from monitor.screening.effects import Effects
from monitor.screening.screens import IntervalState, Screening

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
        return self.screening.state.starts.get(key)

    def _cleared_with(
        self, key: object, which: Bools, curves: Curves, max_mw: Floats | None = None
    ) -> Clearing:
        """The market again, with some units' offers replaced by their parts of ``curves``."""
        if not which.any():
            return self.clearing
        units = self._own.snapshot.units
        units = replace(
            units,
            curves=units.curves.replacing(which, curves),
            max_mw=units.max_mw if max_mw is None else max_mw,
        )
        found = self._own.reclear(units, self._start(key))
        self.starts[key] = found.warm_start
        return like_for_like(self.clearing, self._own, found)

    @property
    def _own(self) -> Clearing:
        return self.screening.recleared().clearing

    @cached_property
    def conduct(self) -> Conduct:
        return Conduct(self.screening)

    @cached_property
    def effects(self) -> Effects:
        clearing = self.clearing
        run = as_run(clearing) if isinstance(clearing, Observed) else clearing
        same = run is clearing
        return Effects(self.conduct if same else Conduct(replace(self.screening, clearing=run)))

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
        share = self.screening.settings.withholding_percent / 100
        tests: dict[int, Withholding] = {}
        if self.screening.own_clearing is None:
            return tests
        suspects = np.flatnonzero(self.suspects)
        most_at_stake = np.argsort(-self.screening.markups.excess_transfer[suspects], kind="stable")
        for owner in suspects[most_at_stake].tolist():
            if not self.screening.budgets["the withholding test"].allows_more():
                break
            if test := withhold(self._own, owner, share, self._start(owner)):
                if not test.pays and self._is_steep(test):
                    test = least_profitable_first(test, share)
                tests[owner] = test
                self.starts[owner] = test.warm_start
        return tests

    def _is_steep(self, test: Withholding) -> bool:
        """Whether a test's mark-ups would confirm a flag, were it to pay."""
        at_flagged = test.unit_markup[self.screening.flagged[test.firm.units]]
        owner = self.screening.snapshot.fleet.owner[test.firm.units[0]]
        return bool(at_flagged.max(initial=test.net_markup * self._weight[owner]) > self._threshold)

    @cached_property
    def _weight(self) -> Floats:
        """By owner: how much of its withholding mark-up counts against the threshold.

        That mark-up is a rate, which one small step in rivals' offers can make large. So unless the
        index agrees, only the rise in price itself counts.
        """
        screening = self.screening
        indexed = screening.markups.portfolio_markup > self._threshold
        share = screening.settings.withholding_percent / 100
        return np.where(screening.snapshot.fleet.any_by_owner(indexed), 1, share)

    @property
    def _threshold(self) -> float:
        return self.screening.settings.markup_threshold + PRICE_TOLERANCE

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
            values[test.firm.units] = test.unit_markup
        return values

    @cached_property
    def _pays(self) -> Bools:
        """By owner."""
        return self.withholding_by_owner("pays") > 0

    @cached_property
    def owner_confirmed(self) -> Bools:
        """Withholding pays, and its mark-up passes the threshold."""
        markup = self.withholding_by_owner("net_markup") * self._weight
        return np.asarray(self._pays & (markup > self._threshold))

    @cached_property
    def confirmed(self) -> Bools:
        """Flagged, and withholding pays and passes the threshold for its owner or at its bus."""
        owner = self.screening.snapshot.fleet.owner
        at_bus = self._pays[owner] & (self.unit_withholding_markup > self._threshold)
        return np.asarray(self.screening.flagged & (at_bus | self.owner_confirmed[owner]))

    @cached_property
    def benchmark(self) -> Clearing:
        """The market on references, with no derates. A unit that has none keeps its offer."""
        snapshot, max_mw = self.screening.snapshot, self.conduct.restored_mw
        which = snapshot.has_costs & (snapshot.units.online | (max_mw > 0))
        return self._cleared_with("benchmark", which, snapshot.costs, max_mw)

    @cached_property
    def mitigated(self) -> mitigation.Verdict:
        return mitigation.verdict(self.screening, self.effects)

    @cached_property
    def mitigated_offers(self) -> mitigation.Offers:
        """A unit with no cost has no cap, and keeps its offer."""
        return self.mitigated.offers(self.starts)

    @cached_property
    def after_mitigation(self) -> Clearing:
        found = self.mitigated_offers.mitigation
        return self._cleared_with("mitigated", found.changed, found.offers)

    def next_state(self) -> IntervalState:
        mitigated = self.screening.names["unit"][self.mitigated.units]
        return self.screening.next_state(self.starts, frozenset(mitigated))

    @cached_property
    def rung(self) -> np.ndarray:
        """Each rung needs the one below, except the top: a unit that moved the price could."""
        steps = [
            np.isin(np.arange(len(self.confirmed)), list(self.effects.moved)),
            self.confirmed & self.conduct.fails,
            self.confirmed,
            self.screening.flagged,
        ]
        return np.select(steps, [4, 3, 2, 1], 0)

    @cached_property
    def owner_rung(self) -> np.ndarray:
        screening, fleet = self.screening, self.screening.snapshot.fleet
        above_reference = fleet.any_by_owner(self.conduct.fails)
        steps = [self.owner_confirmed & above_reference, self.owner_confirmed, screening.is_pivotal]
        rung = np.select(steps, [3, 2, 1], 0)
        np.maximum.at(rung, fleet.owner, self.rung)
        return rung
