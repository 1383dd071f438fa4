"""Offers beside their references, MW by MW, and the offers with some of those MW restored."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, Ints, sum_by
from analytics.market.curves import Curves
from analytics.market.envelope import aligned
from analytics.market.snapshot import Resources, Snapshot, plausible_costs


@dataclass(frozen=True)
class Derating:
    """A unit is derated when it is short of its usual MW by the lesser of a share and an amount."""

    share: float
    mw: float

    def restored_mw(self, snapshot: Snapshot) -> Floats:
        """By unit: its usual MW if it is derated, and otherwise the MW that it declared."""
        declared = snapshot.units.max_mw
        usual = np.minimum(snapshot.usual_mw, snapshot.costs_end_mw)
        usual = np.where(np.isfinite(usual), usual, declared)
        return np.where(self.is_derated(usual, declared), usual, declared)

    def is_derated(self, usual_mw: Floats, declared_mw: Floats) -> Bools:
        least_mw = np.minimum(self.share * usual_mw, self.mw) + MW_TOLERANCE
        return np.asarray((usual_mw - declared_mw > least_mw) & (usual_mw > 0))


@dataclass(frozen=True)
class Comparison:
    """The units that have a reference, cut into segments. Arrays go by segment."""

    units: Resources
    #: As it was made. MW that were not offered have their reference.
    offer: Curves
    reference: Curves
    tested: Bools  # the MW were available, and have a reference of their own
    unavailable: Bools  # they usually are available, and now were declared out or not offered

    @classmethod
    def of(cls, snapshot: Snapshot, restored_mw: Floats, reserve_mw: Floats) -> "Comparison":
        """MW behind a ramp are not withheld, and nor are the last ``reserve_mw`` of a unit."""
        units, costs = snapshot.units, snapshot.costs
        offers = units.curves
        if (restored_mw > units.max_mw).any():
            not_offered = costs.within(offers.ends(len(units))[1], restored_mw)
            offers = Curves.join(offers, not_offered)
        for_energy_mw = np.minimum(units.max_mw - reserve_mw, units.ramp_limit_mw)
        returnable_mw = np.minimum(restored_mw, units.ramp_limit_mw)
        edges = [np.maximum(units.low_mw, 0), units.max_mw, returnable_mw, snapshot.costs_end_mw]
        offer, reference = aligned(offers, costs.cut_at(*edges, for_energy_mw))
        unit, middle = offer.resource, (offer.start_mw + offer.end_mw) / 2
        wide = offer.width_mw > MW_TOLERANCE
        tested = wide & (middle < np.minimum(for_energy_mw, snapshot.costs_end_mw)[unit])
        unavailable = wide & (units.max_mw[unit] <= middle) & (middle < returnable_mw[unit])
        return cls(units, offer, reference, tested, unavailable)

    @property
    def unit(self) -> Ints:
        return self.offer.resource

    @cached_property
    def cost(self) -> Curves:
        """The reference, as far as it can be believed to be a cost."""
        return plausible_costs(self.reference)

    @cached_property
    def movable(self) -> Bools:
        """MW below a unit's minimum or ramp run at any price, and those below zero are demand."""
        return self.offer.end_mw > np.maximum(self.units.low_mw, 0)[self.unit] + MW_TOLERANCE

    def mw_by_unit(self, segments: Bools) -> Floats:
        return sum_by(self.unit, self.offer.width_mw * segments, len(self.units))

    def any_by_unit(self, segments: Bools) -> Bools:
        return np.bincount(self.unit[segments], minlength=len(self.units)) > 0

    @cached_property
    def excess(self) -> Floats:
        """By unit: the most by which its offer is above its reference; nan with none."""
        offer, reference, counted = self.offer, self.reference, self.tested & self.movable
        above = np.maximum(
            offer.start_price - reference.start_price, offer.end_price - reference.end_price
        )
        excess = np.full(len(self.units), -np.inf)
        np.maximum.at(excess, self.unit[counted], above[counted])
        return np.where(np.isfinite(excess), excess, np.nan)

    def above(self, allowed: Floats, exempt_below: float) -> Bools:
        """MW offered above cost by more than is ``allowed`` at their start, or at their end."""
        offer = np.array([self.offer.start_price, self.offer.end_price])
        high = (offer - self.cost_at_ends > allowed + PRICE_TOLERANCE) & (offer >= exempt_below)
        return np.asarray(high.any(axis=0))

    def below(self, allowed: Floats) -> Bools:
        """MW that cost something, offered below that by more than is ``allowed``."""
        offer, cost = np.array([self.offer.start_price, self.offer.end_price]), self.cost_at_ends
        return np.asarray(((cost - offer > allowed + PRICE_TOLERANCE) & (cost > 0)).any(axis=0))

    @cached_property
    def cost_at_ends(self) -> Floats:
        """2 × segments: at the start of each, and at its end."""
        return np.array([self.cost.start_price, self.cost.end_price])

    def restored(self, repriced: Bools, returned: Bools) -> Resources:
        """The units, with some MW ``repriced`` at reference and some ``returned`` to service.

        An offer cannot fall, so no MW becomes cheaper than one before it that is left as it was.
        """
        units, offer, cost = self.units, self.offer, self.cost
        max_mw = units.max_mw.copy()
        np.maximum.at(max_mw, self.unit[returned], offer.end_mw[returned])
        changed = self.any_by_unit(repriced | returned)
        mixed = replace(
            offer,
            start_price=np.where(repriced, cost.start_price, offer.start_price),
            end_price=np.where(repriced, cost.end_price, offer.end_price),
        )
        curves = units.curves.replacing(changed, mixed.take(changed[self.unit]).never_falling())
        return replace(units, max_mw=max_mw, curves=curves)
