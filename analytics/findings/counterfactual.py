"""The market cleared again with some conduct undone, and what that changes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, filled
from analytics.findings.departures import Comparison
from analytics.market.clearing import Clearing
from analytics.market.like_for_like import like_for_like
from analytics.market.settlement import payments
from analytics.market.snapshot import LOWEST_COST
from analytics.strategy.profit import Firm

#: An operator publishes prices to the cent, so an offer this near its price may have set it.
_CENT = 0.011


@dataclass(frozen=True)
class Restored:
    """A market in which some segments of a ``Comparison`` are back at their reference."""

    comparison: Comparison
    segments: Bools
    actual: Clearing
    own: Clearing  # our own clearing of the actual offers; ``actual`` unless that is an operator's
    solved: Clearing  # our own clearing of the restored ones

    @cached_property
    def market(self) -> Clearing:
        """What would have happened, in the terms of ``actual``."""
        return like_for_like(self.actual, self.own, self.solved)

    @cached_property
    def price_rise(self) -> Floats:
        """By bus: the actual price less the restored one."""
        return filled(self.actual.lmp - self.market.lmp)

    def worst_bus(self, size: Floats) -> int:
        """Where ``size`` is greatest. Of buses that share one price, the one with most demand."""
        return int(np.argmax(np.where(size >= size.max() - 1e-6, self.actual.demand_mw, -np.inf)))

    @property
    def overpayment(self) -> float:
        """Per hour."""
        return payments(self.actual) - payments(self.market)

    def gain(self, owner: int) -> float:
        """The owner's actual profit less its restored one, per hour, with contracts and rights."""
        firm = Firm.of_owner(self.market, owner)
        actual, market, own, solved = map(
            firm.outcome, (self.actual, self.market, self.own, self.solved)
        )
        # An operator's result has no reserve, so that part is always from our own clearings.
        from_reserve = firm.reserve_income(own) - firm.reserve_income(solved)
        return firm.energy_profit(actual) - firm.energy_profit(market) + from_reserve

    def gain_is_known(self, owner: int) -> bool:
        """Not if MW of its own changed hands whose only price is too low to be a cost."""
        snapshot = self.market.snapshot
        taken = snapshot.units.curves.replacing(snapshot.has_costs, snapshot.costs)
        taken = taken.take(
            (snapshot.fleet.owner[taken.resource] == owner) & (taken.start_price < LOWEST_COST)
        )
        changed = taken.used_mw(self.actual.unit_mw) - taken.used_mw(self.market.unit_mw)
        return bool((np.abs(changed) < 100 * MW_TOLERANCE).all())

    @cached_property
    def carriers(self) -> Bools:
        """By unit: those whose restored MW change the result. The rest are bystanders.

        A unit is one if its actual offer would not have given its restored output at the restored
        price.
        """
        units, solved = self.comparison.units, self.solved
        mw, lmp = solved.unit_mw, filled(solved.local_price)
        least, most = (units.offered_mw(lmp + side * PRICE_TOLERANCE) for side in (-1, 1))
        changed = (mw > most + 100 * MW_TOLERANCE) | (mw < least - 100 * MW_TOLERANCE)
        return np.asarray(changed & self.comparison.any_by_unit(self.segments))

    def departed_mw(self, among: Bools | bool = True) -> Floats:
        """By unit: the MW that were restored, of the segments ``among``. A bystander has none.

        A derate counts only if the unit would have run beyond what it declared.
        """
        comparison = self.comparison
        needed = self.solved.unit_mw > comparison.units.max_mw + 100 * MW_TOLERANCE
        idle = comparison.unavailable & ~needed[comparison.unit]
        counted = self.segments & comparison.movable & ~idle & among
        return np.where(self.carriers, comparison.mw_by_unit(counted), 0)


class Counterfactuals:
    """Clears one interval with any MW restored. The same MW are cleared only once."""

    def __init__(self, comparison: Comparison, actual: Clearing, own: Clearing) -> None:
        if actual is own and (dark := np.isnan(own.lmp) & (own.shed_mw > 0)).any():
            # An island with no offer at all has no price, but its load is shed at the cap.
            actual = own = replace(own, lmp=np.where(dark, own.snapshot.price_cap, own.lmp))
        self.comparison = comparison
        self.actual = actual
        self._own = own
        self._cleared: dict[bytes, Restored] = {}
        #: The owner of each segment.
        self.owner = actual.snapshot.fleet.owner[comparison.unit]
        self._lmp = actual.local_price[comparison.unit]
        self._mw = actual.unit_mw[comparison.unit]

    @cached_property
    def economic(self) -> Bools:
        """By segment: its reference is below its price."""
        return self.comparison.cost.start_price < self._lmp - PRICE_TOLERANCE

    @cached_property
    def uneconomic(self) -> Bools:
        return self.comparison.cost.end_price > self._lmp + PRICE_TOLERANCE

    @cached_property
    def held_back(self) -> Bools:
        """By segment: it did not all run, or it set the price."""
        offer = self.comparison.offer
        unused = offer.end_mw > self._mw + 100 * MW_TOLERANCE
        return self.comparison.movable & (unused | (offer.end_price > self._lmp - _CENT))

    @cached_property
    def ran(self) -> Bools:
        """By segment: some of it ran by choice."""
        started = self.comparison.offer.start_mw < self._mw - 100 * MW_TOLERANCE
        return self.comparison.movable & started

    def restore(self, repriced: Bools, returned: Bools | None = None) -> Restored:
        returned = np.zeros_like(repriced) if returned is None else returned
        key = repriced.tobytes() + returned.tobytes()
        if key not in self._cleared:
            units = self.comparison.restored(repriced, returned)
            solved = self._own.reclear(units)
            self._cleared[key] = Restored(
                self.comparison, repriced | returned, self.actual, self._own, solved
            )
        return self._cleared[key]
