"""The flags of one interval, each with two or three sentences that could go into a referral.

The sentences claim no more than the tests show. An index only suggests an incentive, until clearing
again confirms it; and an incentive is not conduct.
"""

from collections.abc import Iterator
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Floats, ratio
from monitor.common.words import amount, listed
from monitor.screening.effects import Move
from monitor.screening.evidence import Evidence

#: A constraint is named in a reason when its effect on a unit's price is this share of the largest.
_MATTERS = 0.2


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
    kinds = writer.markups, writer.moves, writer.markdowns, writer.withholding, writer.pivotal
    return [flag for kind in kinds for flag in kind()]


class _Writer:
    def __init__(self, evidence: Evidence, when: str, hours: float) -> None:
        self.evidence, self.screening = evidence, evidence.screening
        self.when, self.hours = when, hours
        self.clearing, self.settings = self.screening.clearing, self.screening.settings
        self.units, self.owners = self.screening.names["unit"], self.screening.names["owner"]
        self.fleet, self.threshold = self.screening.snapshot.fleet, self.settings.markup_threshold
        self._at_stake = self._shares_of_transfer()

    def price(self, value: float) -> str:
        return f"{amount(value)} {self.settings.currency}/MWh"

    def _owner(self, unit: int) -> str:
        return str(self.owners[self.fleet.owner[unit]])

    def _about_unit(self, unit: int, test: str, value: float, threshold: float, said: str) -> Flag:
        reason = f"{self.when}, {said}"
        return Flag(self.units[unit], self._owner(unit), test, value, threshold, reason)

    def _about_owner(
        self, owner: int, test: str, value: float, threshold: float, said: str
    ) -> Flag:
        name, rung = self.owners[owner], self.evidence.owner_rung[owner]
        return Flag(None, name, test, value, threshold, f"{self.when}, {name} {said}", rung=rung)

    def markups(self) -> Iterator[Flag]:
        for unit in np.flatnonzero(self.screening.flagged).tolist():
            value = self.screening.markups.portfolio_markup[unit]
            if self.evidence.confirmed[unit]:
                claim = f"{self._owner(unit)} had an incentive to hold back {self.units[unit]}"
            else:
                claim = (
                    f"the index suggests an incentive for {self._owner(unit)} to hold back "
                    f"{self.units[unit]}"
                )
            sentences = (
                f"{claim}{self._hedging(unit)}.",
                self._size(unit, value),
                self._backing(unit),
            )
            flag = self._about_unit(unit, "markup", value, self.threshold, " ".join(sentences))
            yield flag._replace(at_stake=self._at_stake[unit], rung=self.evidence.rung[unit])

    def moves(self) -> Iterator[Flag]:
        """An owner that has already acted may have no incentive left for the index to see."""
        for unit, move in sorted(self.evidence.effects.moved.items()):
            test, deed = self._deed(unit, move)
            if test == "impact" and self.screening.flagged[unit]:
                continue  # the flag of its index tells of it
            said = f"{self._owner(unit)} {deed}. {self._effect(move)}"
            if test == "physical":
                said += " Only an audit can show whether it was really unavailable."
            owner, mw = self.fleet.owner[unit], move.restored.departed_mw()
            gain = move.restored.gain(owner) if move.restored.gain_is_known(owner) else np.nan
            gain *= float(ratio(mw[unit], self.fleet.by_owner(mw)[owner], 0))
            flag = self._about_unit(unit, test, move.price_rise, move.threshold, said)
            yield flag._replace(at_stake=gain * self.hours, rung=self.evidence.rung[unit])

    def markdowns(self) -> Iterator[Flag]:
        for unit in np.flatnonzero(self.screening.marked_down).tolist():
            value = self.screening.markups.portfolio_markup[unit]
            said = (
                f"the index suggests an incentive for {self._owner(unit)} to overproduce at "
                f"{self.units[unit]}{self._hedging(unit)}. {self._size(unit, value)} More output "
                "there favours its other positions."
            )
            flag = self._about_unit(unit, "markdown", value, -self.threshold, said)
            yield flag._replace(at_stake=self._at_stake[unit])

    def withholding(self) -> Iterator[Flag]:
        """Owners that re-clearing finds, though the index flagged none of their units."""
        missed = self.evidence.owner_confirmed & ~self.fleet.any_by_owner(self.screening.flagged)
        output = self.fleet.by_owner(np.maximum(self.clearing.unit_mw, 0))
        share = self.settings.withholding_percent / 100
        for owner in np.flatnonzero(missed).tolist():
            test = self.evidence.withholding[owner]
            if test.by_penalty:
                effect, at_stake = "a penalty sets its prices", np.nan
            else:
                effect = f"its prices rise by {self.price(test.markup * share)}"
                at_stake = test.net_markup * share * output[owner] * self.hours
            said = (
                f"could have gained {test.gain:,.0f} {self.settings.currency}/h by withholding "
                f"{share * 100:g}% of its output. With each unit that much lower, {effect}."
            )
            flag = self._about_owner(owner, "withholding", test.net_markup, self.threshold, said)
            yield flag._replace(at_stake=at_stake)

    def pivotal(self) -> Iterator[Flag]:
        for owner in np.flatnonzero(self.screening.is_pivotal).tolist():
            shortfall = self.screening.shortfall_mw[owner]
            said = (
                f"was pivotal. Without it, a further {amount(shortfall)} MW of load could not have "
                "been served within the network's limits."
            )
            if (sold := self.screening.snapshot.obligation_mw[owner]) > 0:
                net = self.screening.net_shortfall_mw[owner]
                rest = f"{amount(net)} MW more than" if net > 0 else "no more than"
                said += f" That is {rest} its {amount(sold)} MW of contracts and load."
            yield self._about_owner(owner, "pivotal", shortfall, self.settings.pivotal_mw, said)

    def _shares_of_transfer(self) -> Floats:
        """Each owner's excess transfer, split among its units' flags by mark-up × capacity."""
        screening, owner, units = self.screening, self.fleet.owner, self.screening.snapshot.units
        noted = screening.flagged | screening.marked_down
        weight = np.where(noted, np.abs(screening.markups.portfolio_markup), 0)
        weight *= units.max_mw - np.minimum(units.min_mw, 0)
        share = ratio(weight, self.fleet.by_owner(weight)[owner], 0)
        return share * screening.markups.excess_transfer[owner] * self.hours

    def _size(self, unit: int, value: float) -> str:
        """How large a mark-up or mark-down is, and how much of it congestion makes."""
        name = "mark-up" if value > 0 else "mark-down"
        share = round(abs(self.screening.markup_share.item(unit)), 6)  # so that halves go one way
        room = self.settings.price_cap - np.sign(value) * self.clearing.unit_lmp[unit]
        if abs(value) >= room - PRICE_TOLERANCE:
            size = f"Its {name} index stops at the price cap"
        else:
            size = f"Its {name} index is {self.price(abs(value))}"
            if np.isfinite(share):
                size += f" ({share:.0%} of the price)" if share < 10 else " (far above the price)"
        part = round(float(self.screening.markups.congestion_markup[unit] / value), 6)
        if part < 0.005:
            return f"{size}, none of it due to congestion."
        return (
            f"{size}, {'all' if part > 0.995 else f'{part:.0%}'} of it due to {self._limits(unit)}."
        )

    @cached_property
    def _congestion(self) -> Floats:
        """Binding constraints × units: how far each sets the unit's price from the average."""
        clearing = self.clearing
        effect = np.array(
            [b.shadow_price * clearing.shift_factors(b.limit).unit for b in clearing.binding]
        )
        return np.asarray(np.abs(effect - effect.mean(axis=1, keepdims=True)).round(6))

    def _limits(self, unit: int) -> str:
        """The binding constraints that set a unit's price apart from the others'."""
        if not self.clearing.binding:
            return "a full DC link"
        effects = self._congestion[:, unit].tolist()
        least = _MATTERS * max(effects)
        pairs = zip(self.screening.constraint_names, effects, strict=True)
        largest_first = sorted(pairs, key=itemgetter(1), reverse=True)
        return listed([name for name, effect in largest_first if effect >= least])

    def _hedging(self, unit: int) -> str:
        snapshot, owner = self.screening.snapshot, self.fleet.owner[unit]
        contracts = (
            "assumed cover or contracts" if self.settings.assumed_cover_percent else "contracts"
        )
        kinds = [
            (contracts, snapshot.contracts.owner),
            ("transmission rights", snapshot.ftrs.owner),
        ]
        names = [name for name, holders in kinds if len(holders) and owner in holders]
        if names:
            return f", counting its {listed(names)}"
        return "" if len(snapshot.contracts.owner) else ", if it was unhedged"

    def _backing(self, unit: int) -> str:
        evidence = self.evidence
        if move := evidence.effects.moved.get(unit):
            bus = self.screening.names["bus"][move.bus]
            return f"Its owner did move the price at {bus} by {self.price(abs(move.price_rise))}."
        if not (test := evidence.withholding.get(self.fleet.owner[unit])):
            return "This was not tested by clearing again."
        if evidence.confirmed[unit]:
            too_high = ", and its offer was above reference" if evidence.conduct.fails[unit] else ""
            how = " at a penalty price" if test.by_penalty else ""
            return f"Clearing again shows that withholding would have paid{how}{too_high}."
        why = "moved the price too little" if test.pays else "did not pay"
        return f"When the market was cleared again, the withholding that was tried {why}."

    def _deed(self, unit: int, move: Move) -> tuple[str, str]:
        """The name of the test that a unit's conduct fails, and that conduct in words."""
        restored = move.restored
        mw = restored.departed_mw()[unit]
        what = f"{amount(mw)} MW of {self.units[unit]}"
        if move.kind == "overproduction":
            return "overproduction", f"offered {what} far below reference, and ran it at a loss"
        if (out := restored.departed_mw(restored.comparison.unavailable)[unit]) > mw / 2:
            return "physical", f"kept {amount(out)} MW of {self.units[unit]} out of the market"
        return "impact", f"offered {what} well above reference"

    def _effect(self, move: Move) -> str:
        whose = "Its and other owners' departures" if move.kind == "joint" else "Its departures"
        return (
            f"{whose} {'raised' if move.price_rise > 0 else 'lowered'} the price at "
            f"{self.screening.names['bus'][move.bus]} by {self.price(abs(move.price_rise))}."
        )
