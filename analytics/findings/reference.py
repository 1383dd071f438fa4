"""Learn each unit's normal offer and availability from its own earlier ones.

The reference is always an offer that the unit really made, scaled for fuel. An average of offers
would have steps that the unit never had, and an offer that never changes would depart from it.
The method and its constants are this project's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytics.arrays import MW_TOLERANCE, Bools, Floats, Ints, filled, quantile_of_known, ratio
from analytics.findings.fuel import fuel_factors, fuel_level, scaled_for_fuel
from analytics.market.snapshot import Fleet, Resources

#: Offers are compared at these shares of their MW.
_SHARES = (np.arange(10) + 0.5) / 10
#: Prices are compared by difference below about this much per MWh, and by ratio above it.
_PRICE_SCALE = 10.0
#: Availability follows the weather if it moves by this share of its peak...
_WEATHER_STEP = 0.02
#: ...in this share of the hours...
_WEATHER_SHARE = 1 / 3
#: ...and at least this often, so that one outage and return is not taken for weather.
_MIN_WEATHER_STEPS = 3
#: A unit's fuel price is read from this many of its latest hours: about half a gas day.
_RECENT_HOURS = 12
#: In ``Profile.cheap_mw``, MW at this price count for half.
_HALF_WORTH_PRICE = 100.0
#: A price about twice the top of its usual range is compared with the middle of that range.
_FAR = 0.7
#: An offer of 10% more or fewer MW is as poor a match as one whose prices are all 30% off.
_SIZE_WEIGHT = 3.0
HOURS_A_DAY = 24


@dataclass(frozen=True)
class Profile:
    """One interval's offers, in a form that can be compared with another's. Arrays go by unit."""

    price: Floats  # units × _SHARES; nan with no offer
    fuel_level: Floats
    offered_mw: Floats  # its offer's last MW
    available_mw: Floats

    @classmethod
    def of(cls, units: Resources) -> "Profile":
        """Sample each online unit's offer at ``_SHARES`` of the way through its range of MW."""
        first, last = units.curves.ends(len(units))
        online = np.flatnonzero(units.online)
        mw = first[online, None] + np.outer((last - first)[online], _SHARES)
        # Single precision is ample for choosing among offers, and twice as quick.
        price: Any = np.full((len(units), len(_SHARES)), np.nan, np.float32)
        price[online] = units.curves.prices_of(online[:, None], mw)
        return cls(price, fuel_level(price).astype(float), last, units.capacity_mw)

    @cached_property
    def cheap_mw(self) -> Floats:
        """Available MW by unit, discounted by offer price. Any withholding lowers it.

            cheap MW = available MW × the mean over shares of P/(P + max(price, 0))

        ``P`` is ``_HALF_WORTH_PRICE``.
        """
        worth = _HALF_WORTH_PRICE / (_HALF_WORTH_PRICE + np.maximum(self.price, 0))
        return filled(self.available_mw * worth.mean(axis=1))


@dataclass(frozen=True)
class LearntOffers:
    """By unit: its reference is its offer in one earlier profile, times a fuel factor."""

    chosen: Ints
    fuel_factor: Floats
    count: Ints  # how many earlier offers it was chosen from; with none it has no reference


def learn_offers(
    earlier: Sequence[Profile],
    last_day: Sequence[Profile],
    now: Profile,
    usual_mw: Floats,
    fleet: Fleet,
) -> LearntOffers:
    """Each unit's usual offer that is most like its present one.

    At each share of its MW, the usual prices are the middle half of its earlier ones, once scaled
    for fuel. So a unit that often switches between two offers departs with neither. With
    ``x = asinh(price/_PRICE_SCALE)``, in arrays of profiles × units × shares, the choice minimises

        mean over shares of |x − usual| + _SIZE_WEIGHT × |offered MW/present size − 1|

    where ``usual`` is the present ``x`` clipped to that middle half, or the median if far above it.
    ``last_day`` has a profile for each of the latest hours.
    """
    level = _expected_fuel_level(last_day[-_RECENT_HOURS:], now, fleet)
    factor = fuel_factors(np.array([each.fuel_level for each in earlier]), level, fleet)
    price = np.array([each.price for each in earlier])  # profiles × units × shares
    price = np.arcsinh(scaled_for_fuel(price, factor[..., None].astype(np.float32)) / _PRICE_SCALE)
    low, middle, high = quantile_of_known(price, (0.25, np.ceil), (0.5, np.floor), (0.75, np.floor))
    present = np.nan_to_num(np.arcsinh(now.price / _PRICE_SCALE), nan=np.inf)
    usual = np.where(present > high + _FAR, middle, np.clip(present, low, high))
    # Two offers have no middle half: they tie, and the earlier wins.
    usual = np.where(low <= high, usual, (low + high) / 2)

    # A plant that loses a turbine shifts all its steps, so an offer of the right size is wanted.
    size_mw = np.fmax(now.offered_mw, usual_mw)
    misfit = np.abs(ratio(np.array([each.offered_mw for each in earlier]), size_mw, 1) - 1)
    distance = np.abs(price - usual).mean(axis=2) + _SIZE_WEIGHT * misfit
    chosen = np.nan_to_num(distance, nan=np.inf).round(4).argmin(axis=0)
    count = np.isfinite(distance).sum(axis=0)
    return LearntOffers(chosen, factor[chosen, np.arange(len(chosen))], count)


def _expected_fuel_level(recent: Sequence[Profile], now: Profile, fleet: Fleet) -> Floats:
    """Each unit's level of the last few hours, moved as far towards its present one as fuel allows.

        level = the median over recent hours of (that hour's level × its fuel factor)

    Fuel prices differ by place, so in a spike the market's rise since last week would excuse far
    more than this unit had needed until an hour ago.
    """
    levels = np.array([each.fuel_level for each in recent])
    moved = levels * fuel_factors(levels, now.fuel_level, fleet)
    (expected,) = quantile_of_known(moved, (0.5, np.floor))
    return np.where(np.isnan(expected), now.fuel_level, expected)


def learn_availability(
    earlier: Sequence[Profile], last_day: Sequence[Profile], fleet: Fleet
) -> Floats:
    """Each unit's usual available MW: what it had in three quarters of the ``earlier`` profiles.

    ``last_day`` has a profile for each of the latest hours. A return to service or an outage that
    has lasted through them is the new normal. A unit that follows the weather has none: nan.
    """
    before = np.array([profile.available_mw for profile in earlier])  # profiles × units
    hourly = np.array([profile.available_mw for profile in last_day])  # hours × units
    (usual,) = quantile_of_known(before, (0.25, np.ceil))
    if len(hourly) >= HOURS_A_DAY:
        (lately,) = quantile_of_known(hourly, (0.25, np.ceil))
        usual = np.clip(usual, np.minimum(lately, before[-1]), hourly.max(axis=0))
    return np.where(fleet.weather_driven | _follows_the_weather(hourly), np.nan, usual)


def intervals_withdrawn(earlier_mw: Floats, now_mw: Floats) -> Floats:
    """For how many intervals each unit has offered about as little as it does now.

    The arguments are ``Profile.cheap_mw``: of the last day (intervals × units, oldest first), and
    of this interval. The count goes back to the last interval in which

        cheap MW > (its upper quartile + its present value)/2

    This dates a departure, so that owners who began together can be told from those whose
    departures only overlap.
    """
    (normal,) = quantile_of_known(earlier_mw, (0.75, np.ceil))
    was_normal = (earlier_mw[::-1] > (normal + now_mw) / 2 + MW_TOLERANCE) & (normal > now_mw)
    intervals = np.where(was_normal.any(axis=0), was_normal.argmax(axis=0), len(earlier_mw))
    return intervals.astype(float)


def _follows_the_weather(hourly_mw: Floats) -> Bools:
    """Which units' availability (hours × units) changes as often as wind or sun does.

    Masked offers name no fuel, so such units must be known by how they behave.
    """
    steps = ratio(np.abs(np.diff(hourly_mw, axis=0)), hourly_mw.max(axis=0), 0) > _WEATHER_STEP
    return np.asarray(steps.sum(axis=0) >= max(_WEATHER_SHARE * len(steps), _MIN_WEATHER_STEPS))
