"""What one interval's departures did to its prices: the impact test, and who moved a price."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Bools, Floats, Ints, filled
from analytics.findings.attribution import Exercise, Kind, PriceMove, overproduction, withholding
from analytics.findings.counterfactual import Counterfactuals, Restored
from monitor.screening.conduct import Conduct

_FEW_OWNERS = 3


class Move(NamedTuple):
    """How a unit moved a price."""

    kind: Kind
    restored: Restored
    bus: int
    threshold: float

    @property
    def price_rise(self) -> float:
        return float(self.restored.price_rise[self.bus])


@dataclass(frozen=True)
class Effects:
    """Arrays go by unit. A market that cannot be cleared again shows no effect."""

    conduct: Conduct

    @cached_property
    def _market(self) -> Counterfactuals | None:
        screening = self.conduct.screening
        if screening.own_clearing is None:
            return None
        return Counterfactuals(self.conduct.comparison, screening.clearing, screening.own_clearing)

    @cached_property
    def exercises(self) -> list[Exercise]:
        """The departures that moved a price, if only faintly."""
        if not (market := self._market):
            return []
        settings = self.conduct.screening.settings
        move = PriceMove(settings.finding_percent / 100, settings.finding_amount)
        return [
            *withholding(market, self.conduct.too_high, move),
            *overproduction(market, self.conduct.too_low, move),
        ]

    @cached_property
    def moved(self) -> dict[int, Move]:
        """By unit: those that carry a finding in this interval, or fail the impact test."""
        moves = {unit: self._impacts[unit] for unit in np.flatnonzero(self.impact).tolist()}
        for each in self.exercises:
            if each.passes_threshold:
                move = Move(each.kind, each.restored, each.bus, each.threshold)
                moves |= dict.fromkeys(each.units.tolist(), move)
        return moves

    @property
    def price_impact(self) -> Floats:
        """Blank where the unit's owner was not tried by itself."""
        owner = self.conduct.screening.snapshot.fleet.owner
        rise = np.where(np.isin(owner, self._owners_tried), 0.0, np.nan)
        rise[list(self._impacts)] = [move.price_rise for move in self._impacts.values()]
        return rise

    @cached_property
    def impact(self) -> Bools:
        return self._failing(self._impacts)

    @property
    def joint_impact(self) -> Bools:
        """The impact test with every owner's failing MW at reference together."""
        return self._failing(self._joint_impacts)

    @cached_property
    def _joint_impacts(self) -> dict[int, Move]:
        return self._impact_of(self._market, True) if self._market else {}

    @cached_property
    def _owners_tried(self) -> Ints:
        """Every owner that fails the conduct test or, of many, those that also fail jointly."""
        owner = self.conduct.screening.snapshot.fleet.owner
        failing = np.unique(owner[self.conduct.fails])
        return failing if len(failing) <= _FEW_OWNERS else np.unique(owner[self.joint_impact])

    @cached_property
    def _impacts(self) -> dict[int, Move]:
        """No other owner's offers change, so none is blamed for another's."""
        impacts: dict[int, Move] = {}
        if market := self._market:
            for number in self._owners_tried:
                impacts |= self._impact_of(market, market.owner == number)
        return impacts

    def _impact_of(self, market: Counterfactuals, segments: Bools | bool) -> dict[int, Move]:
        """By unit: the impact test on the failing MW among some ``segments``, passed or not."""
        conduct = self.conduct
        failing = conduct.past_allowance & conduct.comparison.tested & market.economic & segments
        if not (failing & market.held_back).any():
            return {}
        restored = market.restore(failing)
        allowed = conduct.allowance("impact").allowed(filled(restored.market.lmp))
        rise = restored.price_rise
        fails = rise > allowed + PRICE_TOLERANCE
        bus = restored.worst_bus(rise * fails if fails.any() else rise)
        move = Move("economic", restored, bus, float(allowed[bus]))
        return dict.fromkeys(np.flatnonzero(restored.carriers).tolist(), move)

    def _failing(self, impacts: dict[int, Move]) -> Bools:
        fails = np.zeros(len(self.conduct.fails), bool)
        for unit, move in impacts.items():
            fails[unit] = move.price_rise > move.threshold + PRICE_TOLERANCE
        return fails
