"""Dispatch by stacking steps, where the limits that bind split the market into zones.

With no limit, or with only full radial lines, there are as many zones as rows. The rows then fix
what each zone must make, and its price is that of the step in which its own stack ends. That takes
a fraction of a solver's time, and anything less simple is left to one.
"""

from functools import lru_cache

import numpy as np

from analytics.arrays import (
    FACTOR_TOLERANCE,
    MW_TOLERANCE,
    PRICE_TOLERANCE,
    Bools,
    Floats,
    Ints,
    sum_by,
)
from analytics.market.blocks import Blocks
from analytics.market.program import Solution

#: With more islands and binding limits than this, a grid is hardly ever radial.
MOST_ZONES = 4
_GUESSES = 3


def merit_order(
    blocks: Blocks, columns: Floats, rhs: Floats, penalty: Floats, binds: Bools
) -> Solution | None:
    """The optimum of ``dispatch._program``, or None if it cannot be found this way.

    ``columns`` (rows × buses) times the injections must equal ``rhs`` for each island, and be at
    least that for each limit. ``penalty`` goes by limit, and so does ``binds``, a first guess.
    """
    n_islands = len(rhs) - len(binds)
    for _ in range(_GUESSES):
        rows = np.concatenate([np.ones(n_islands, bool), binds])
        if not 0 < np.count_nonzero(rows) <= MOST_ZONES:
            return None
        if not (found := _split(blocks, columns[rows], rhs[rows])):
            return None
        y = np.zeros(len(rhs))
        y[rows] = found.y
        spare = (columns @ blocks.injection(found.x, columns.shape[1]) - rhs)[n_islands:]
        wrong = np.where(binds, y[n_islands:] <= PRICE_TOLERANCE, spare <= MW_TOLERANCE)
        if (y[n_islands:] >= penalty - PRICE_TOLERANCE).any():
            return None
        if not wrong.any():
            return Solution(np.concatenate([found.x, 0 * spare, spare * ~binds]), y)
        binds = binds ^ wrong
    return None


def _split(blocks: Blocks, columns: Floats, rhs: Floats) -> Solution | None:
    """The cheapest MW with ``columns · injection = rhs``, and the price of each of those rows."""
    if len(blocks.moves) or blocks.slope.any():
        return None
    if (zones := _zones(columns.tobytes(), len(columns))) is None:
        return None
    zone, inverse = zones[0][blocks.bus], zones[1]
    movable = np.flatnonzero(blocks.upper > blocks.lower)
    order = movable[np.argsort(blocks.price[movable])]
    needed_mw = inverse @ rhs - sum_by(zone, blocks.lower, len(rhs))
    mw, prices = blocks.lower.copy(), np.zeros(len(rhs))
    for number, needed in enumerate(needed_mw.tolist()):
        stack = order[zone[order] == number]
        if (price := _fill(blocks, stack, needed, mw)) is None:
            return None
        prices[number] = price
    return Solution(mw, prices @ inverse)


def _fill(blocks: Blocks, stack: Ints, needed_mw: float, mw: Floats) -> float | None:
    """Raise the ``mw`` of a ``stack`` of blocks, cheapest first, and give the last one's price.

    Tied steps fill in proportion. Where the rules for ties must say more, there is no price: on
    the edge of a step, or in a tie with must-run MW or with the last resorts at either end.
    """
    price, width = blocks.price[stack], blocks.upper[stack] - blocks.lower[stack]
    stacked = width.cumsum()
    if (marginal := int(stacked.searchsorted(needed_mw))) == len(stack):
        return None
    level = float(price[marginal])
    first, stop = price.searchsorted([level - PRICE_TOLERANCE, level + PRICE_TOLERANCE]).tolist()
    tied, tied_mw = stack[first:stop], width[first:stop].sum()
    unused = stacked[stop - 1] - needed_mw
    if not min(unused, tied_mw - unused) > 10 * MW_TOLERANCE:
        return None
    if len(tied) > 1 and (blocks.lower[tied].any() or stop == len(stack)):
        return None
    mw[stack[:first]] = blocks.upper[stack[:first]]
    mw[tied] = blocks.upper[tied] - unused * (width[first:stop] / tied_mw)
    return level


@lru_cache(maxsize=16)  # an interval is cleared many times with the same rows
def _zones(packed_columns: bytes, n_rows: int) -> tuple[Ints, Floats] | None:
    """Each bus's zone, and the inverse of the zones' columns, if there is one zone for each row."""
    columns = np.frombuffer(packed_columns).reshape(n_rows, -1)
    zone, found = np.full(columns.shape[1], -1), []
    for number in range(len(columns)):
        if zone[first := int(zone.argmin())] >= 0:
            return None
        found.append(first)
        zone[np.abs(columns - columns[:, first, None]).max(axis=0) <= FACTOR_TOLERANCE] = number
    if zone.min() < 0 or abs(np.linalg.det(columns[:, found])) <= FACTOR_TOLERANCE:
        return None
    return zone, np.asarray(np.linalg.inv(columns[:, found]), float)
