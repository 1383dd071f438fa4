"""What some units earn their owner: ``P(q)ᵀ n − C(q)``, per hour.

The fixed side of contracts and the price paid for rights are left out, since no choice of output
changes them. No price counts for more than the cap.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analytics.arrays import Floats, Ints, ratio, sum_by
from analytics.market.clearing import Clearing, clear
from analytics.market.curves import Curves
from analytics.market.dispatch import Rules, WarmStart
from analytics.market.snapshot import Contracts, Rights, Snapshot


@dataclass(frozen=True)
class Firm:
    """Units that choose their output together, and the hedges that go with them."""

    snapshot: Snapshot
    units: Ints
    contracts: Contracts
    rights: Rights

    @classmethod
    def of_owner(cls, snapshot: Snapshot, owner: int) -> "Firm":
        contracts, rights = snapshot.contracts, snapshot.rights
        return cls(
            snapshot,
            np.flatnonzero((snapshot.fleet.owner == owner) & snapshot.units.online),
            Contracts(*(values[contracts.owner == owner] for values in vars(contracts).values())),
            rights.take(rights.owner == owner),
        )

    @classmethod
    def of_unit(cls, snapshot: Snapshot, unit: int) -> "Firm":
        """One unit by itself, with its share (by capacity) of its owner's hedges at its bus.

        An owner's only unit carries all of them.
        """
        whole, units = cls.of_owner(snapshot, snapshot.fleet.owner[unit]), snapshot.units
        if len(whole.units) == 1:
            return whole
        bus, contracts, rights = units.bus[unit], whole.contracts, whole.rights
        beside = whole.units[units.bus[whole.units] == bus]
        share = ratio(units.capacity_mw[unit], units.capacity_mw[beside].sum(), 0)
        return cls(
            snapshot,
            np.array([unit]),
            replace(contracts, mw=contracts.mw * share * (contracts.bus == bus)),
            replace(rights, mw=rights.mw * share * ((rights.source == bus) | (rights.sink == bus))),
        )

    def unhedged(self) -> "Firm":
        contracts, rights = self.contracts, self.rights
        return replace(
            self,
            contracts=replace(contracts, mw=0 * contracts.mw),
            rights=replace(rights, mw=0 * rights.mw),
        )

    @property
    def buses(self) -> Ints:
        return self.snapshot.units.bus[self.units]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.snapshot.units.min_mw[self.units], self.snapshot.units.max_mw[self.units]

    @cached_property
    def costs(self) -> Curves:
        """Its units' costs, or their offers where they have none, numbered from 0."""
        return self.snapshot.costs_or_offers.only(self.units)

    def prices(self, lmp: Floats) -> Floats:
        cap = self.snapshot.price_cap
        return np.where(np.isnan(lmp), 0, np.minimum(np.maximum(lmp, -cap), cap))

    def spreads(self, lmp: Floats) -> Floats:
        """What each of its rights pays per MW, were it an obligation."""
        spread = self.prices(lmp[self.rights.sink]) - self.prices(lmp[self.rights.source])
        return np.where(np.isnan(lmp[self.rights.sink] + lmp[self.rights.source]), 0, spread)

    def hedge_mw(self, lmp: Floats) -> Floats:
        """By bus: rights that sink there, less those that source there and contracts."""
        rights, count = self.rights, len(lmp)
        priced = np.isfinite(lmp[rights.sink] + lmp[rights.source])
        mw = rights.mw * priced * (~rights.option | (self.spreads(lmp) > 0))
        sold = sum_by(self.contracts.bus, self.contracts.mw, count)
        return sum_by(rights.sink, mw, count) - sum_by(rights.source, mw, count) - sold

    def hedge_income(self, lmp: Floats) -> float:
        if not len(self.rights.mw) and not len(self.contracts.mw):
            return 0
        spread = self.spreads(lmp)
        paid = self.rights.mw @ np.where(self.rights.option, np.maximum(spread, 0), spread)
        return float(paid - self.contracts.mw @ self.prices(lmp[self.contracts.bus]))

    def profit(self, mw: Floats, lmp: Floats) -> float:
        """At its units' outputs ``mw`` and the bus prices ``lmp``."""
        sales = mw @ self.prices(lmp[self.buses])
        return float(sales + self.hedge_income(lmp) - self.costs.area(mw).sum())

    def profit_in(self, clearing: Clearing) -> float:
        return self.profit(clearing.unit_mw[self.units], clearing.lmp)

    def cleared_at(self, mw: Floats, start: WarmStart, rules: Rules | None = None) -> Clearing:
        """The market with these units held at ``mw`` and everyone else re-dispatched."""
        units = self.snapshot.units.held_at(self.units, mw)
        return clear(replace(self.snapshot, units=units), start, rules)
