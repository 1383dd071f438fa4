"""The flags of one interval, each with a sentence that could go into a referral.

The sentences claim no more than the tests show: an index is an incentive, not conduct.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Floats, ratio
from monitor.evidence import Evidence
from monitor.words import listed

#: A constraint is named in a reason when it adds this share of a unit's price, or takes it away.
_MATTERS = 0.01
_AT_CAP = "; too little rival supply answers near this price, so the index stops at the price cap"


class Flag(NamedTuple):
    unit: str | None
    owner: str
    test: str
    value: float
    threshold: float
    reason: str
    at_stake: float = np.nan
    rung: float = np.nan


def flags(evidence: Evidence, when: str, hours: float) -> list[Flag]:
    writer = _Writer(evidence, when, hours)
    kinds = writer.markups, writer.impacts, writer.markdowns, writer.withholding, writer.pivotal
    return [flag for kind in kinds for flag in kind()]


class _Writer:
    def __init__(self, evidence: Evidence, when: str, hours: float) -> None:
        self.evidence, self.screening, self.when, self.hours = (
            evidence,
            evidence.screening,
            when,
            hours,
        )
        self.clearing, self.settings = self.screening.clearing, self.screening.settings
        self.units, self.owners = self.screening.names["unit"], self.screening.names["owner"]
        self.fleet, self.threshold = self.screening.snapshot.fleet, self.settings.markup_threshold
        self._at_stake = self._shares_of_transfer()
        self._congestion = np.array([b.shadow_price * b.row.factors for b in self.clearing.binding])

    def price(self, value: float) -> str:
        return f"{value:z,.2f} {self.settings.currency}/MWh"

    def _about_unit(
        self,
        unit: int,
        test: str,
        value: float,
        threshold: float,
        said: str,
        at_stake: float,
        rung: float,
    ) -> Flag:
        owner = self.owners[self.fleet.owner[unit]]
        return Flag(
            self.units[unit],
            owner,
            test,
            value,
            threshold,
            f"{self.when}, {owner} {said}.",
            at_stake,
            rung,
        )

    def _about_owner(
        self, owner: int, test: str, value: float, threshold: float, said: str, at_stake: float
    ) -> Flag:
        name, rung = self.owners[owner], self.evidence.owner_rung[owner]
        return Flag(
            None, name, test, value, threshold, f"{self.when}, {name} {said}.", at_stake, rung
        )

    def markups(self) -> Iterator[Flag]:
        for unit in np.flatnonzero(self.screening.flagged).tolist():
            value = self.screening.markups.portfolio_markup[unit]
            capped = (
                value >= self.settings.price_cap - self.clearing.unit_lmp[unit] - PRICE_TOLERANCE
            )
            said = (
                f"had an incentive to offer {self.units[unit]} {self.price(value)} above cost "
                f"(threshold {self.threshold:g}){self._hedging(unit)}: {self._situation(unit)}"
                f"{_AT_CAP * bool(capped)}{self._backing(unit)}"
            )
            yield self._about_unit(
                unit,
                "markup",
                value,
                self.threshold,
                said,
                self._at_stake[unit],
                self.evidence.rung[unit],
            )

    def impacts(self) -> Iterator[Flag]:
        """An owner that has already withheld may have no incentive left for the index to see."""
        evidence, clearing = self.evidence, self.clearing
        for unit in np.flatnonzero(evidence.impact & ~self.screening.flagged).tolist():
            reference = evidence.price_at_reference[unit]
            rise, allowed = (
                clearing.unit_lmp[unit] - reference,
                evidence.impact_allowance.allowed(reference, unit),
            )
            said = (
                f"offered {self.units[unit]} up to {self.price(evidence.conduct.excess[unit])} "
                "above its "
                f"reference level, and its offers raised the price there by {self.price(rise)} "
                f"(threshold {allowed:,.2f}): {self._situation(unit)}"
            )
            at_stake = rise * max(clearing.unit_mw[unit], 0) * self.hours
            yield self._about_unit(
                unit, "impact", rise, float(allowed), said, at_stake, evidence.rung[unit]
            )

    def markdowns(self) -> Iterator[Flag]:
        for unit in np.flatnonzero(self.screening.marked_down).tolist():
            value = self.screening.markups.portfolio_markup[unit]
            said = (
                f"had an incentive to offer {self.units[unit]} {self.price(-value)} below cost "
                f"(threshold {self.threshold:g}), since more output there favours its other "
                f"positions{self._hedging(unit)}: {self._situation(unit)}"
            )
            yield self._about_unit(
                unit, "markdown", value, -self.threshold, said, self._at_stake[unit], np.nan
            )

    def withholding(self) -> Iterator[Flag]:
        """Owners that re-clearing finds, though the index flagged none of their units."""
        missed = self.evidence.owner_confirmed & ~self.fleet.any_by_owner(self.screening.flagged)
        output = self.fleet.by_owner(np.maximum(self.clearing.unit_mw, 0))
        share = self.settings.withholding_percent
        for owner in np.flatnonzero(missed).tolist():
            test = self.evidence.withholding[owner]
            said = (
                f"could have raised its prices by {self.price(test.markup * share / 100)} by "
                "withholding "
                f"{share:g}% of its {output[owner]:,.1f} MW, a mark-up of "
                f"{self.price(test.net_markup)} "
                f"net of any hedges (threshold {self.threshold:g}), and would have "
                f"{'gained' if test.gain > 0 else 'lost'} {abs(test.gain):,.0f} "
                f"{self.settings.currency}/h by it"
            )
            yield self._about_owner(
                owner,
                "withholding",
                test.net_markup,
                self.threshold,
                said,
                test.net_markup * share / 100 * output[owner] * self.hours,
            )

    def pivotal(self) -> Iterator[Flag]:
        capacity = self.fleet.by_owner(self.screening.snapshot.units.capacity_mw)
        for owner in np.flatnonzero(self.screening.is_pivotal).tolist():
            shortfall = self.screening.shortfall_mw[owner]
            said = (
                f"was pivotal: without its {capacity[owner]:,.1f} MW, a further {shortfall:,.2f} "
                "MW "
                "of load could not have been served within the network's limits"
            )
            yield self._about_owner(
                owner, "pivotal", shortfall, self.settings.pivotal_mw, said, np.nan
            )

    def _shares_of_transfer(self) -> Floats:
        """Each owner's excess transfer, split among its units' flags by mark-up × capacity."""
        screening, owner, units = self.screening, self.fleet.owner, self.screening.snapshot.units
        noted = screening.flagged | screening.marked_down
        weight = np.where(noted, np.abs(screening.markups.portfolio_markup), 0)
        weight *= units.max_mw - np.minimum(units.min_mw, 0)
        share = ratio(weight, self.fleet.by_owner(weight)[owner], 0)
        return share * screening.markups.excess_transfer[owner] * self.hours

    def _situation(self, unit: int) -> str:
        clearing, units = self.clearing, self.screening.snapshot.units
        lmp = clearing.unit_lmp[unit]
        made = (
            f"the unit made {clearing.unit_mw[unit]:z,.1f} of its {units.max_mw[unit]:,.1f} MW at "
            f"{self.price(lmp)}"
        )
        if not clearing.binding:
            return f"{made}, with no constraint binding"
        effect = np.abs(self._congestion[:, units.bus[unit]])
        order = np.argsort(-effect.round(6), kind="stable")
        names = [
            self.screening.constraint_names[k] for k in order if effect[k] > _MATTERS * abs(lmp)
        ]
        return f"{made}, with {listed(names)} binding" if names else made

    def _hedging(self, unit: int) -> str:
        snapshot, owner = self.screening.snapshot, self.fleet.owner[unit]
        kinds = [
            ("contracts", snapshot.contracts.owner),
            ("transmission rights", snapshot.rights.owner),
        ]
        names = [name for name, holders in kinds if len(holders) and owner in holders]
        return f", counting its {listed(names)}" if names else ""

    def _backing(self, unit: int) -> str:
        evidence = self.evidence
        said, test = "", evidence.withholding.get(self.fleet.owner[unit])
        if test:
            found = max(test.net_markup, evidence.unit_withholding_markup[unit])
            side = "also above" if evidence.confirmed[unit] else "not above"
            said = f"; re-clearing gives a mark-up of {self.price(found)}, {side} the threshold"
        if evidence.conduct.fails[unit]:
            said += (
                f"; it was offered up to {self.price(evidence.conduct.excess[unit])} above its "
                "reference level"
            )
        if evidence.impact[unit]:
            rise = self.clearing.unit_lmp[unit] - evidence.price_at_reference[unit]
            said += f", and the owner's offers raised its price by {self.price(rise)}"
        return said
