"""Measures of market structure that ignore the network."""

import numpy as np

from analytics.arrays import Floats, ratio
from analytics.market.snapshot import Snapshot


def hhi(amounts: Floats) -> float:
    """The sum of squared percentage shares, from 0 to 10,000; nan when there is nothing."""
    return float(ratio(10_000 * (amounts**2).sum(), amounts.sum() ** 2))


def residual_supply_index(snapshot: Snapshot) -> Floats:
    """For each owner, everyone else's capacity over the fixed load; nan with no fixed load."""
    capacity = snapshot.fleet.by_owner(snapshot.units.capacity_mw)
    return ratio(capacity.sum() - capacity, np.maximum(snapshot.load_mw.sum(), 0))
