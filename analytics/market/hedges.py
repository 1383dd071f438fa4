"""Contracts and financial transmission rights (FTRs): their payouts and their positions."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Bools, Floats, Ints, filled, sum_by


@dataclass(frozen=True)
class Contracts:
    """Forward sales. Their holder pays ``mw × the bus's price`` against a fixed sum."""

    owner: Ints
    bus: Ints
    mw: Floats

    def take(self, which: Bools) -> "Contracts":
        return Contracts(self.owner[which], self.bus[which], self.mw[which])


@dataclass(frozen=True)
class Ftrs:
    """FTRs. Each pays ``mw × (sink price − source price)``; an option, only if that is a gain."""

    owner: Ints
    source: Ints
    sink: Ints
    mw: Floats
    option: Bools

    def take(self, which: Bools) -> "Ftrs":
        return Ftrs(*(values[which] for values in vars(self).values()))

    def joined(self, others: "Ftrs") -> "Ftrs":
        return Ftrs(*map(np.append, vars(self).values(), vars(others).values()))

    def spreads(self, lmp: Floats) -> Floats:
        return lmp[self.sink] - lmp[self.source]

    def in_force(self, lmp: Floats) -> Bools:
        """An obligation whose ends have prices, or an option that is in the money."""
        spread = self.spreads(lmp)
        return np.where(self.option, spread > PRICE_TOLERANCE, np.isfinite(spread))

    def payouts(self, lmp: Floats) -> Floats:
        """By FTR, per hour."""
        return np.where(self.in_force(lmp), self.mw * self.spreads(lmp), 0)


@dataclass(frozen=True)
class Hedges:
    """Those of one owner, or of all. No price counts for more than the cap."""

    contracts: Contracts
    ftrs: Ftrs
    price_cap: float

    def __bool__(self) -> bool:
        return bool(len(self.contracts.mw) or len(self.ftrs.mw))

    def of_owner(self, owner: int) -> "Hedges":
        if not self:
            return self
        contracts = self.contracts.take(self.contracts.owner == owner)
        return Hedges(contracts, self.ftrs.take(self.ftrs.owner == owner), self.price_cap)

    def scaled(self, contracts: Floats | float, ftrs: Floats | float) -> "Hedges":
        return Hedges(
            replace(self.contracts, mw=self.contracts.mw * contracts),
            replace(self.ftrs, mw=self.ftrs.mw * ftrs),
            self.price_cap,
        )

    def capped(self, prices: Floats) -> Floats:
        return np.minimum(np.maximum(prices, -self.price_cap), self.price_cap)

    def sold(self, lmp: Floats) -> Contracts:
        """The contracts at buses that have a price."""
        return self.contracts.take(np.isfinite(lmp[self.contracts.bus]))

    def ftr_ends(self, lmp: Floats) -> Contracts:
        """The FTRs in force, each as MW bought at its sink and negative MW at its source."""
        held = self.ftrs.take(self.ftrs.in_force(self.capped(lmp)))
        ends = np.append(held.sink, held.source)
        return Contracts(np.tile(held.owner, 2), ends, np.append(held.mw, -held.mw))

    def position_mw(self, lmp: Floats) -> Floats:
        """By bus: what they gain when its price rises by 1."""
        sold, ends = self.sold(lmp), self.ftr_ends(lmp)
        return sum_by(ends.bus, ends.mw, len(lmp)) - sum_by(sold.bus, sold.mw, len(lmp))

    def income(self, lmp: Floats) -> float:
        """Per hour, without the fixed side of contracts or the price paid for FTRs."""
        if not self:
            return 0
        return float(self.position_mw(lmp) @ filled(self.capped(lmp)))
