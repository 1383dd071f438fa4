"""The flags of one interval, each with a sentence that could go into a referral.

The sentences claim no more than the test shows: an index is an incentive, not conduct.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Floats, ratio
from analytics.screens.markup import position
from monitor.screening import Screening

#: A constraint is named in a reason when it adds this share of a unit's price, or takes it away.
_MATTERS = 0.01


class Flag(NamedTuple):
    unit: str | None
    owner: str
    test: str
    value: float
    threshold: float
    reason: str
    at_stake: float = np.nan


def listed(names: Sequence[str], most: int = 2) -> str:
    """``A``, ``A and B``, or ``A, B and 3 more``."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def flags(screening: Screening, when: str, hours: float) -> list[Flag]:
    writer = _Writer(screening, when, hours)
    return [*writer.markups(), *writer.markdowns(), *writer.pivotal()]


class _Writer:
    def __init__(self, screening: Screening, when: str, hours: float) -> None:
        self.screening, self.when, self.hours = screening, when, hours
        self.clearing, self.settings = screening.clearing, screening.settings
        self.units, self.owners = screening.names["unit"], screening.names["owner"]
        self.fleet = screening.snapshot.fleet
        self._hedges: dict[int, str] = {}
        self._at_stake = self._shares_of_transfer()
        self._congestion = np.array([b.shadow_price * b.row.factors for b in self.clearing.binding])

    def price(self, value: float) -> str:
        return f"{value:,.2f} {self.settings.currency}/MWh"

    def markups(self) -> Iterator[Flag]:
        screening, threshold = self.screening, self.settings.markup_threshold
        for unit in np.flatnonzero(screening.flagged).tolist():
            value, owner = screening.markups.portfolio_markup[unit], self.fleet.owner[unit]
            capped = (
                value >= self.settings.price_cap - self.clearing.unit_lmp[unit] - PRICE_TOLERANCE
            )
            limit = (
                "; too little rival supply answers near this price, so the index stops at the "
                "price cap"
            )
            reason = (
                f"{self.when}, {self.owners[owner]} had an incentive to offer {self.units[unit]} "
                f"{self.price(value)} above cost (threshold {threshold:g}){self._hedging(owner)}: "
                f"{self._situation(unit)}{limit * bool(capped)}."
            )
            yield Flag(
                self.units[unit],
                self.owners[owner],
                "markup",
                value,
                threshold,
                reason,
                self._at_stake[unit],
            )

    def markdowns(self) -> Iterator[Flag]:
        threshold = self.settings.markup_threshold
        for unit in np.flatnonzero(self.screening.marked_down).tolist():
            value, owner = self.screening.markups.portfolio_markup[unit], self.fleet.owner[unit]
            reason = (
                f"{self.when}, {self.owners[owner]} had an incentive to offer {self.units[unit]} "
                f"{self.price(-value)} below cost (threshold {threshold:g}), since more output "
                "there "
                f"favours its other positions{self._hedging(owner)}: {self._situation(unit)}."
            )
            yield Flag(
                self.units[unit],
                self.owners[owner],
                "markdown",
                value,
                -threshold,
                reason,
                self._at_stake[unit],
            )

    def pivotal(self) -> Iterator[Flag]:
        capacity = self.fleet.by_owner(self.screening.snapshot.units.capacity_mw)
        for owner in np.flatnonzero(self.screening.is_pivotal).tolist():
            shortfall = self.screening.shortfall_mw[owner]
            reason = (
                f"{self.when}, {self.owners[owner]} was pivotal: without its "
                f"{capacity[owner]:,.1f} MW, "
                f"a further {shortfall:,.2f} MW of load could not have been served within the "
                "network's limits."
            )
            yield Flag(
                None, self.owners[owner], "pivotal", shortfall, self.settings.pivotal_mw, reason
            )

    def _shares_of_transfer(self) -> Floats:
        """Each owner's excess transfer, split among its units' flags by mark-up × capacity."""
        screening, owner = self.screening, self.fleet.owner
        units = screening.snapshot.units
        noted = screening.flagged | screening.marked_down
        weight = np.where(noted, np.abs(screening.markups.portfolio_markup), 0)
        weight *= units.max_mw - np.minimum(units.min_mw, 0)
        share = ratio(weight, self.fleet.by_owner(weight)[owner], 0)
        return share * screening.markups.excess_transfer[owner] * self.hours

    def _situation(self, unit: int) -> str:
        clearing, units = self.clearing, self.screening.snapshot.units
        lmp = clearing.unit_lmp[unit]
        made = (
            f"the unit made {clearing.unit_mw[unit]:,.1f} of its {units.max_mw[unit]:,.1f} MW "
            f"at {self.price(lmp)}"
        )
        if not clearing.binding:
            return f"{made}, with no constraint binding"
        effect = np.abs(self._congestion[:, units.bus[unit]])
        order = np.argsort(-effect.round(6), kind="stable")
        names = [
            self.screening.constraint_names[k] for k in order if effect[k] > _MATTERS * abs(lmp)
        ]
        return f"{made}, with {listed(names)} binding" if names else made

    def _hedging(self, owner: int) -> str:
        if owner not in self._hedges:
            held = position(self.clearing, owner)
            kinds = [("contracts", held.contract_mw), ("transmission rights", held.rights_mw)]
            names = [name for name, mw in kinds if mw.any()]
            self._hedges[owner] = f", counting its {listed(names)}" if names else ""
        return self._hedges[owner]
