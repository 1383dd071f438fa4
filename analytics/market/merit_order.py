"""Dispatch by stacking steps, where the limits in play split the market into zones.

With no limit, or with only full radial lines, there are as many zones as rows. The rows then fix
what each zone must make, and its price is that of the step in which its own stack ends. That takes
a fraction of a solver's time.
"""

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, MW_TOLERANCE, PRICE_TOLERANCE, Floats, Ints, sum_by
from analytics.market.blocks import Blocks
from analytics.market.program import Solution


def merit_order(blocks: Blocks, columns: Floats, rhs: Floats) -> Solution | None:
    """The cheapest MW with ``columns · injection = rhs``, and the price of each of those rows.

    ``columns`` is rows × buses. It is None wherever a solver and the rules for ties must decide:
    for a meshed limit, sloped blocks, DC links, or a stack that ends on a tie or on a step's edge.
    """
    zones = _zones(columns)
    if zones is None or len(blocks.moves) or blocks.slope.any():
        return None
    zone, by_zone = zones
    try:
        inverse = np.linalg.inv(by_zone)
    except np.linalg.LinAlgError:
        return None
    width = blocks.upper - blocks.lower
    movable = np.flatnonzero(width > 0)
    order = movable[np.argsort(blocks.price[movable])]
    zone = zone[blocks.bus]
    needed_mw = inverse @ rhs - sum_by(zone, blocks.lower, len(rhs))
    mw, prices = blocks.lower.copy(), np.zeros(len(rhs))
    for number, needed in enumerate(needed_mw.tolist()):
        stack = order[zone[order] == number]
        stacked = width[stack].cumsum()
        if (last := int(stacked.searchsorted(needed))) == len(stack):
            return None
        marginal, unused = stack[last], stacked[last] - needed
        prices[number] = price = blocks.price[marginal]
        beside = blocks.price[stack[max(last - 1, 0) : last + 2]].tolist()
        tied = sum(abs(each - price) <= PRICE_TOLERANCE for each in beside) > 1
        if tied or not min(unused, width[marginal] - unused) > 10 * MW_TOLERANCE:
            return None
        mw[stack[:last]] = blocks.upper[stack[:last]]
        mw[marginal] = blocks.upper[marginal] - unused
    return Solution(mw, prices @ inverse)


def _zones(columns: Floats) -> tuple[Ints, Floats] | None:
    """Each bus's zone and each zone's column, if there is exactly one zone for each row."""
    zone, found = np.full(columns.shape[1], -1), []
    for number in range(len(columns)):
        if zone[first := int(zone.argmin())] >= 0:
            return None
        found.append(first)
        zone[np.abs(columns - columns[:, first, None]).max(axis=0) <= FACTOR_TOLERANCE] = number
    return None if zone.min() < 0 else (zone, columns[:, found])
