"""Rising price curves of many resources, held as one list of straight segments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats, Ints, starts_a_run, sum_by


@dataclass(frozen=True)
class Curves:
    """Segments in order of resource, then of MW. A step is a segment with equal prices.

    Each resource's segments join end to end and reach 0 MW, from where areas are measured.
    """

    resource: Ints
    start_mw: Floats
    end_mw: Floats
    start_price: Floats
    end_price: Floats

    @classmethod
    def from_points(
        cls, resource: Ints, mw: Floats, price: Floats, linear: Bools, low: Floats, high: Floats
    ) -> "Curves":
        """Join points that are in order of resource, MW and price.

        ``linear``, ``low`` and ``high`` go by resource. A curve's first and last prices are
        carried on flat until it covers 0 and ``low`` to ``high``.
        """
        first = starts_a_run(resource)
        last = np.append(first[1:], first[:1])
        start_mw = np.where(first, np.minimum(np.minimum(low, 0)[resource], mw), np.roll(mw, 1))
        start_price = np.where(linear[resource] & ~first, np.roll(price, 1), price)
        reach = np.maximum(high, 0)[resource]
        short = np.flatnonzero(last & (mw < reach))
        joined = cls(resource, start_mw, mw, start_price, price)
        if len(short):
            ends = resource[short], mw[short], reach[short], price[short], price[short]
            arrays: list[Any] = list(map(np.insert, joined._arrays, [short + 1] * 5, ends))
            joined = cls(*arrays)
        return joined.take(joined.end_mw > joined.start_mw)._merge_equal_steps()

    @classmethod
    def lines(cls, low: Floats, high: Floats, intercept: Floats, slope: Floats) -> "Curves":
        """One straight segment for each resource, from its ``low`` to its ``high`` MW."""
        return cls(
            np.arange(len(low)), low, high, intercept + slope * low, intercept + slope * high
        )

    @classmethod
    def join(cls, *parts: "Curves") -> "Curves":
        """The segments of all the parts, whose resources must differ."""
        joined = cls(*map(np.concatenate, zip(*(part._arrays for part in parts), strict=True)))
        return joined.take(np.argsort(joined.resource, kind="stable"))

    @property
    def _arrays(self) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        return self.resource, self.start_mw, self.end_mw, self.start_price, self.end_price

    def take(self, which: Bools | Ints) -> "Curves":
        if which.dtype == bool:  # one pass over the mask, and not five
            if which.all():
                return self
            which = which.nonzero()[0]
        _, *numbers = self._arrays
        return Curves(self.resource[which], *[array[which] for array in numbers])

    def only(self, resources: Ints) -> "Curves":
        """The curves of some resources, given in rising order and numbered afresh from 0."""
        # An owner's are asked for in every interval, so they are kept.
        if (key := resources.tobytes()) not in self._parts:
            self._parts[key] = self._only(resources)
        return self._parts[key]

    @cached_property
    def _parts(self) -> dict[bytes, "Curves"]:
        return {}

    def _only(self, resources: Ints) -> "Curves":
        first = self.resource.searchsorted(resources)
        counts = self.resource.searchsorted(resources, side="right") - first
        number = np.arange(len(resources)).repeat(counts)
        own = np.arange(len(number)) + (first + counts - counts.cumsum())[number]
        return Curves(number, *[array[own] for array in self._arrays[1:]])

    def replacing(self, which: Bools, others: "Curves") -> "Curves":
        """These curves, with some resources' taken from ``others``."""
        kept, taken = ~which[self.resource], others.take(which[others.resource])
        return Curves.join(self.take(kept), taken) if kept.any() else taken

    def _merge_equal_steps(self) -> "Curves":
        repeats = ~starts_a_run(self.resource)[1:] & (self.start_price[:-1] == self.end_price[1:])
        if not repeats.any():
            return self
        merged = self.take(np.append(True, ~repeats))
        return replace(merged, end_mw=self.end_mw[np.append(~repeats, True)])

    def as_withdrawals(self) -> "Curves":
        """Turn curves of (MW bought, −price) into supply curves over negative MW."""
        order = np.lexsort((-self.start_mw, self.resource))
        flipped = (-self.end_mw, -self.start_mw, -self.end_price, -self.start_price)
        return Curves(self.resource, *flipped).take(order)

    @cached_property
    def width_mw(self) -> Floats:
        return self.end_mw - self.start_mw

    @cached_property
    def slope(self) -> Floats:
        return (self.end_price - self.start_price) / self.width_mw

    @cached_property
    def are_steps(self) -> bool:
        """No segment slopes, which spares most of the arithmetic."""
        return not np.count_nonzero(self.end_price != self.start_price)

    @cached_property
    def lowest_price(self) -> float:
        return float(self.start_price.min(initial=np.inf))

    @cached_property
    def anchor_mw(self) -> Floats:
        """The point of each segment that is nearest 0 MW."""
        return np.minimum(np.maximum(self.start_mw, 0), self.end_mw)

    @cached_property
    def anchor_price(self) -> Floats:
        return self.price_at(self.anchor_mw)

    def price_at(self, mw: Floats) -> Floats:
        """The price on each segment's line at one MW value a segment."""
        if self.are_steps:
            return self.start_price
        return self.start_price + self.slope * (mw - self.start_mw)

    def nearest_mw(self, mw: Floats) -> Floats:
        """The point of each segment that is nearest its resource's ``mw``."""
        return np.minimum(np.maximum(mw.take(self.resource), self.start_mw), self.end_mw)

    def used_mw(self, mw: Floats) -> Floats:
        """The signed MW taken from each segment on the way from 0 to each resource's ``mw``."""
        return self.nearest_mw(mw) - self.anchor_mw

    def within(self, low: Floats, high: Floats) -> "Curves":
        """The parts that lie between each resource's ``low`` and ``high``."""
        start, end = self.nearest_mw(low), self.nearest_mw(high)
        cut = Curves(self.resource, start, end, self.price_at(start), self.price_at(end))
        return cut.take(end > start)

    def cut_at(self, *places: Floats) -> "Curves":
        """The same curves, with a segment ending at each resource's MW in each of ``places``."""
        curves = self
        for mw in places:
            at = mw[curves.resource]
            if ((curves.start_mw < at) & (at < curves.end_mw)).any():
                far = np.full(len(mw), np.inf)
                curves = Curves.join(curves.within(-far, mw), curves.within(mw, far))
        return curves

    def never_falling(self) -> "Curves":
        """The curves with each price raised to the highest before it."""
        # Complex numbers are ordered by their real part first, so each resource starts afresh.
        prices = np.ravel([self.start_price, self.end_price], "F")
        highest = np.maximum.accumulate(self.resource.repeat(2) + 1j * prices).imag
        return replace(self, start_price=highest[::2], end_price=highest[1::2])

    def ends(self, n_resources: int) -> tuple[Floats, Floats]:
        """Each resource's first and last MW; 0 for one with no curve."""
        first, last = np.zeros((2, n_resources))
        np.minimum.at(first, self.resource, self.start_mw)
        np.maximum.at(last, self.resource, self.end_mw)
        return first, last

    def prices_of(self, resource: Ints, mw: Floats) -> Floats:
        """The price at each pair of a ``resource`` and an ``mw`` that its curve covers."""
        at = np.searchsorted(self.resource + 1j * self.end_mw, resource + 1j * mw)
        return self.start_price[at] + self.slope[at] * (mw - self.start_mw[at])

    def area(self, mw: Floats) -> Floats:
        """The area under each resource's curve from 0 to its ``mw``."""
        used = self.used_mw(mw)
        mean_price = self.price_at(self.anchor_mw + used / 2)
        return sum_by(self.resource, used * mean_price, len(mw))

    def marginal_price(self, mw: Floats) -> Floats:
        """The price of each resource's last MW at ``mw``, or of its first if it has not started."""
        price = np.full(len(mw), -np.inf)
        reached = starts_a_run(self.resource) | (self.start_mw < mw[self.resource] - 1e-9)
        by_segment = self.price_at(self.nearest_mw(mw))
        np.maximum.at(price, self.resource, np.where(reached, by_segment, -np.inf))
        return price

    def mw_up_to(self, price: Floats) -> Floats:
        """The MW of each resource's segments that are priced at or below its ``price``."""
        if self.are_steps:
            taken = self.start_price <= price[self.resource]
            return sum_by(self.resource, self.width_mw * taken, len(price))
        above = price[self.resource] - self.start_price
        part = np.divide(above, self.slope, np.where(above >= 0, np.inf, 0), where=self.slope > 0)
        return sum_by(self.resource, np.clip(part, 0, self.width_mw), len(price))

    def covers(self, n_resources: int) -> Bools:
        """Which resources have a curve."""
        return np.bincount(self.resource, minlength=n_resources) > 0
