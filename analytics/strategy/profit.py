"""What some units earn their owner: ``P(q)ᵀ n + ρᵀ r − C(q)``, per hour.

The fixed side of contracts and the price paid for FTRs are left out, since no choice of output
changes them. Reserve ``r`` is taken to cost nothing but the energy that it displaces. No price
counts for more than the cap.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Ints, filled, ratio
from analytics.market.clearing import Clearing
from analytics.market.curves import Curves
from analytics.market.hedges import Hedges
from analytics.market.solved import WarmStart
from analytics.optimize.lazy import Rules


class Outcome(NamedTuple):
    """All that a firm's profit follows from."""

    mw: Floats  # by its units
    lmp: Floats  # by bus
    reserve_mw: Floats  # by product
    reserve_price: Floats

    def toward(self, other: "Outcome", along: float) -> "Outcome":
        """On the straight line that is this one at 0, and ``other`` at 1."""
        return Outcome(*(a + along * (b - a) for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Firm:
    """Units that choose their output together, and the hedges that go with them."""

    base: Clearing  # the market that it acts in
    units: Ints
    hedges: Hedges

    @classmethod
    def of_owner(cls, base: Clearing, owner: int) -> "Firm":
        snapshot = base.snapshot
        units = np.flatnonzero((snapshot.fleet.owner == owner) & snapshot.units.online)
        return cls(base, units, snapshot.hedges.of_owner(owner))

    @classmethod
    def of_unit(cls, base: Clearing, unit: int) -> "Firm":
        """One unit by itself, with its share (by capacity) of its owner's hedges at its bus.

        An owner's only unit carries all of them.
        """
        whole = cls.of_owner(base, base.snapshot.fleet.owner[unit])
        if len(whole.units) == 1:
            return whole
        units, hedges = base.snapshot.units, whole.hedges
        bus = units.bus[unit]
        beside = whole.units[units.bus[whole.units] == bus]
        share = ratio(units.capacity_mw[unit], units.capacity_mw[beside].sum(), 0)
        contracts = np.where(hedges.contracts.bus == bus, share, 0)
        ftrs = np.where((hedges.ftrs.source == bus) | (hedges.ftrs.sink == bus), share, 0)
        return cls(base, np.array([unit]), hedges.scaled(contracts, ftrs))

    def unhedged(self) -> "Firm":
        return replace(self, hedges=self.hedges.scaled(contracts=0, ftrs=0))

    @property
    def cleared_mw(self) -> Floats:
        return self.base.unit_mw[self.units]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        units = self.base.snapshot.units
        return units.low_mw[self.units], units.high_mw[self.units]

    @cached_property
    def costs(self) -> Curves:
        """Its units' costs, or their offers where they have none, numbered from 0."""
        return self.base.snapshot.costs_or_offers.only(self.units)

    def unit_lmp(self, lmp: Floats) -> Floats:
        """The prices that its units are paid, given the buses'."""
        return self.base.problem.settlement.by_variable(lmp)[self.units]

    def prices(self, lmp: Floats) -> Floats:
        """The same as they count in its profit: within the cap, and 0 where there is none."""
        return filled(self.hedges.capped(self.unit_lmp(lmp)))

    def outcome(self, clearing: Clearing) -> Outcome:
        reserve_mw = clearing.reserve_mw(self.units)
        return Outcome(
            clearing.unit_mw[self.units], clearing.lmp, reserve_mw, clearing.reserve_prices
        )

    def energy_profit(self, outcome: Outcome) -> float:
        sales = outcome.mw @ self.prices(outcome.lmp)
        return float(sales + self.hedges.income(outcome.lmp) - self.costs.area(outcome.mw).sum())

    def reserve_income(self, outcome: Outcome) -> float:
        return float(outcome.reserve_mw @ self.hedges.capped(outcome.reserve_price))

    def profit(self, outcome: Outcome) -> float:
        return self.energy_profit(outcome) + self.reserve_income(outcome)

    def profit_in(self, clearing: Clearing) -> float:
        return self.profit(self.outcome(clearing))

    @cached_property
    def base_profit(self) -> float:
        return self.profit_in(self.base)

    def cleared_at(
        self, mw: Floats, start: WarmStart | None = None, rules: Rules | None = None
    ) -> Clearing:
        """The market with these units held at ``mw`` and everyone else re-dispatched."""
        return self.base.reclear(self.base.snapshot.units.held_at(self.units, mw), start, rules)

    def priced_at(self, mw: Floats, start: WarmStart | None = None) -> Clearing:
        """The same prices, sooner: which of two tied rivals answers is left to the solver."""
        return self.cleared_at(mw, start, Rules(share_ties=False))
