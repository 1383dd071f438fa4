"""How many MW each resource adds when its own price rises by 1 per MWh.

On step offers the exact answer is nearly always zero or infinite, so two methods smooth the steps.

    exact       w = 1 / (the slope of the offer at the cleared point)
    window      w = (MW offered within ±δ of its price) / 2δ,   δ = max(floor, share × |price|)
    midpoint    w = 1 / (the slope between the middles of neighbouring steps)    Xu 2009, 3.3.1
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, filled, ratio
from analytics.market.clearing import Clearing
from analytics.market.curves import Curves
from analytics.market.snapshot import Snapshot

Method = Literal["exact", "window", "midpoint"]


def choose_method(snapshot: Snapshot, wanted: Method | Literal["auto"]) -> Method:
    if wanted != "auto":
        return wanted
    return "exact" if (snapshot.units.offered.slope > 0).all() else "window"


def price_response(
    clearing: Clearing, method: Method, window_share: float = 0.1, window_floor: float = 2.0
) -> Floats:
    """MW per unit of price for each unit, then each bid; ``inf`` for a marginal flat offer."""
    resources = clearing.snapshot.resources
    curves = resources.offered
    mw = clearing.snapped_mw
    priced = np.isfinite(clearing.resource_price)
    price = filled(clearing.resource_price)
    if method == "window":
        reach = np.maximum(window_floor, window_share * np.abs(price))
        # An offer exactly on the window's edge is inside it, whatever the round-off.
        edge = reach + PRICE_TOLERANCE * 1e-3
        offered = curves.mw_up_to(price + edge) - curves.mw_up_to(price - edge)
        return np.where(priced, offered / (2 * reach), 0)
    response = (_exact if method == "exact" else _midpoint)(curves, mw, price)
    # One at its minimum answers only if its price has come exactly to the foot of its offer.
    poised = np.abs(curves.marginal_price(mw) - price) < PRICE_TOLERANCE
    started = (mw > resources.low_mw + MW_TOLERANCE) | poised
    has_room = mw < resources.high_mw - MW_TOLERANCE
    return np.where(started & has_room & priced, response, 0)


@dataclass(frozen=True)
class NextSteps:
    """Each resource's nearest step above its price (row 0), and below it (row 1)."""

    distance: Floats  # in price, to the step's far end; inf where there is none
    mw: Floats

    @classmethod
    def of(cls, clearing: Clearing) -> "NextSteps":
        curves, price = clearing.snapshot.resources.offered, clearing.resource_price
        distance = np.full((2, len(price)), np.inf)
        mw = np.zeros((2, len(price)))
        at = price[curves.resource]
        above = np.flatnonzero(curves.start_price > at + PRICE_TOLERANCE)
        below = np.flatnonzero(curves.end_price < at - PRICE_TOLERANCE)[::-1]
        sides = (above, curves.end_price - at), (below, at - curves.start_price)
        for side, (segments, gap) in enumerate(sides):
            resource, first = np.unique(curves.resource[segments], return_index=True)
            nearest = segments[first]
            distance[side, resource] = gap[nearest]
            mw[side, resource] = curves.width_mw[nearest]
        return cls(distance, mw)

    def first_response(self, move: Floats) -> Floats:
        """Widen the window along one way in which the prices ``move``, until it holds a step.

        The first resources to be reached answer with that step's MW over twice its distance.
        """
        side = (move < 0).astype(np.intp)
        each = np.arange(len(move))
        distance = self.distance[side, each]
        reached_at = ratio(distance, np.abs(move), np.inf)
        soonest = reached_at.min(initial=np.inf) * (1 + 1e-9)
        first = np.isfinite(reached_at) & (reached_at <= soonest)
        return np.where(first, self.mw[side, each] / (2 * distance), 0)


def _current(curves: Curves, mw: Floats) -> Bools:
    """The segment that each resource would take its next MW from."""
    at = mw[curves.resource] + MW_TOLERANCE
    return (curves.start_mw <= at) & (at < curves.end_mw)


def _exact(curves: Curves, mw: Floats, price: Floats) -> Floats:
    past_start = mw[curves.resource] > curves.start_mw + MW_TOLERANCE
    # At the foot of a segment, a resource moves only if its price has climbed the jump below it.
    reached = price[curves.resource] > curves.start_price - PRICE_TOLERANCE
    marginal = _current(curves, mw) & (past_start | reached)
    response = np.zeros(len(mw))
    response[curves.resource[marginal]] = ratio(1.0, curves.slope[marginal], np.inf)
    return response


def _midpoint(curves: Curves, mw: Floats, price: Floats) -> Floats:
    """The inverse slope of the line that joins the middles of the steps either side of ``mw``.

    Beyond the first or last middle the nearest line is carried on. A resource on a sloped
    segment, or with a single step, needs or allows no smoothing and answers exactly.
    """
    response = _exact(curves, mw, price)
    middle_mw = (curves.start_mw + curves.end_mw) / 2
    middle_price = (curves.start_price + curves.end_price) / 2
    segment = np.flatnonzero(_current(curves, mw))
    resource = curves.resource[segment]
    first = np.searchsorted(curves.resource, resource)
    last = np.searchsorted(curves.resource, resource, side="right") - 1
    on_slope = (curves.slope[segment] > 0) & (response[resource] > 0)
    smooth = (last > first) & ~on_slope
    before_middle = mw[resource] < middle_mw[segment] - MW_TOLERANCE
    left = np.clip(segment - before_middle, first, last - 1)[smooth]
    response[resource[smooth]] = ratio(
        middle_mw[left + 1] - middle_mw[left], middle_price[left + 1] - middle_price[left], np.inf
    )
    return response
