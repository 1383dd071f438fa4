"""Offers as a market's mitigation would leave them.

offer′ = max(floor, min(offer, max(level, multiple × cost)))
"""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.market.curves import Curves
from analytics.market.envelope import aligned, envelope
from analytics.market.snapshot import Snapshot


@dataclass(frozen=True)
class Mitigation:
    offers: Curves  # of the units that were capped or floored
    changed: Bools  # by unit: its offer moved somewhere


def mitigate(
    snapshot: Snapshot,
    capped: Bools,
    level: Floats | None = None,
    cost_multiple: float = 1,
    floor: Floats | None = None,
) -> Mitigation:
    """The ``capped`` units, which must have costs, are capped. A ``floor`` holds for every unit."""
    units = snapshot.units
    cap = snapshot.costs.take(capped[snapshot.costs.resource])
    if not capped.any() and floor is None:
        return Mitigation(cap, capped)
    start, end = (p + (cost_multiple - 1) * np.abs(p) for p in (cap.start_price, cap.end_price))
    cap = replace(cap, start_price=start, end_price=end)
    if level is not None:
        cap = envelope(cap, _flat(cap, level), np.maximum)
    offers = envelope(units.curves.take(capped[units.curves.resource]), cap, np.minimum)
    if floor is not None:
        every = units.curves.replacing(capped, offers)
        floored = np.zeros(len(units), bool)
        floored[every.resource[every.start_price < floor[every.resource]]] = True
        low = every.take(floored[every.resource])
        offers = offers.replacing(floored, envelope(low, _flat(low, floor), np.maximum))
    original = units.curves.take(offers.covers(len(units))[units.curves.resource])
    old, new = aligned(original.within(units.min_mw, units.max_mw), offers)
    moved = np.abs(old.start_price - new.start_price) + np.abs(old.end_price - new.end_price) > 1e-9
    return Mitigation(offers, np.bincount(old.resource[moved], minlength=len(units)) > 0)


def _flat(curves: Curves, price: Floats) -> Curves:
    """The same segments, each at its resource's ``price``."""
    return replace(curves, start_price=price[curves.resource], end_price=price[curves.resource])
