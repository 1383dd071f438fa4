"""How much of a change in a unit's offer the price of fuel can explain.

No fuel price is needed. When gas is dear every gas unit raises its offer, so a change counts as
fuel as far as many owners made it too. The method and its constants are this project's own.
"""

import numpy as np

from analytics.arrays import Bools, Floats, Ints, quantile_of_known, starts_a_run
from analytics.market.snapshot import Fleet

#: MW that are offered below this, per MWh, are not priced by their fuel.
_MIN_FUEL_PRICE = 5.0
#: A change is the market's if this share of owners made it...
_SHARE_OF_OWNERS = 0.15
#: ...and at least this many, or all of them where there are fewer.
_MIN_OWNERS = 4
#: A change of more than this many times is the market's only if most owners made it, and never
#: if they are fewer than `_MIN_OWNERS`.
_HUGE_RATIO = 8.0
#: A fuel's own units are compared only among themselves if they have this many owners.
_MIN_OWNERS_OF_A_FUEL = 3


def fuel_level(price: Floats) -> Floats:
    """Each unit's fuel level: the median of those of its offer prices that fuel could set.

    ``price`` is units × points along the offer. A unit with no such price gets nan.
    """
    set_by_fuel = np.where(price > _MIN_FUEL_PRICE, price, np.nan)
    (level,) = quantile_of_known(set_by_fuel.T, (0.5, np.floor))
    return level


def scaled_for_fuel(price: Floats, factor: Floats) -> Floats:
    """``price × factor`` where the price is positive. Fuel does not explain a negative one."""
    return np.where(price > 0, price * factor, price)


def fuel_factors(earlier: Floats, now: Floats, fleet: Fleet) -> Floats:
    """Times × units: what to multiply each earlier offer by, to bring it to the present.

        factor = clip(now / earlier, the market's greatest fall, its greatest rise)

    ``earlier`` (times × units) and ``now`` (units) are fuel levels. No unit has to follow the
    market, so the range always holds 1. A unit with no level now gets the rise: it may have left
    because it was no longer economic.
    """
    change = now / earlier
    fall, rise = np.empty_like(change), np.empty_like(change)
    for units in _peer_groups(np.isfinite(change).sum(axis=0) > 0, fleet):
        owner = fleet.owner[units]
        rise[:, units] = _common_rise(change[:, units], owner)[:, None]
        fall[:, units] = 1 / _common_rise(1 / change[:, units], owner)[:, None]
    return np.clip(np.nan_to_num(change, nan=np.inf), fall, rise).round(3)


def _peer_groups(priced: Bools, fleet: Fleet) -> list[Bools]:
    """Masks of units: the whole market, then each named fuel that has enough owners."""
    groups = [np.ones(len(priced), bool)]
    for fuel in np.unique(fleet.fuel[priced & (fleet.fuel >= 0)]):
        units = fleet.fuel == fuel
        if len(np.unique(fleet.owner[units & priced])) >= _MIN_OWNERS_OF_A_FUEL:
            groups.append(units)
    return groups


def _common_rise(change: Floats, owner: Ints) -> Floats:
    """For each row of ``change`` (times × units): the greatest rise that enough owners made.

    An owner's rise is the largest ratio among its units. Of ``n`` owners the ``k``-th largest is
    taken, with ``k = min(max(⌈_SHARE_OF_OWNERS × n⌉, _MIN_OWNERS), n)``. It is never below 1.
    """
    order = np.argsort(owner, kind="stable")
    firsts = np.flatnonzero(starts_a_run(owner[order]))
    by_owner = np.fmax.reduceat(change[:, order], firsts, axis=1)
    falling = -np.sort(-by_owner, axis=1)  # nan comes last
    count = np.isfinite(by_owner).sum(axis=1)
    needed = np.minimum(np.maximum(np.ceil(_SHARE_OF_OWNERS * count), _MIN_OWNERS), count)
    each = np.arange(len(falling))
    rise = falling[each, needed.astype(int) - 1]
    of_most = falling[each, np.maximum(needed, count // 2 + 1).astype(int) - 1]
    if_huge = np.where(count < _MIN_OWNERS, 1, of_most)
    rise = np.where(rise > _HUGE_RATIO, if_huge, rise)
    return np.where(count > 1, np.fmax(rise, 1), 1)
