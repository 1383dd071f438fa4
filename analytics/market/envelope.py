"""Compare and combine two sets of curves, MW by MW."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from analytics.arrays import MW_TOLERANCE, Floats, ratio, starts_a_run
from analytics.market.curves import Curves


def aligned(first: Curves, second: Curves) -> tuple[Curves, Curves]:
    """Both, cut into the same segments, over the MW that both cover."""
    same_cuts = len(first.resource) == len(second.resource) and all(
        np.array_equal(getattr(first, name), getattr(second, name))
        for name in ("resource", "start_mw", "end_mw")
    )
    if same_cuts:
        return first, second
    # Complex numbers sort by their real part and then their imaginary one: by resource, then MW.
    starts = np.concatenate([curves.resource + 1j * curves.start_mw for curves in (first, second)])
    order = starts.argsort(kind="stable")
    cuts, is_first = starts[order], order < len(first.resource)
    # At each cut, the segment of each that has started last. A cut that both have counts once.
    at_first, at_second = is_first.cumsum() - 1, (~is_first).cumsum() - 1
    both = np.flatnonzero((at_first >= 0) & (at_second >= 0) & starts_a_run(cuts[::-1])[::-1])
    one, other = first.take(at_first[both]), second.take(at_second[both])
    resource, start = cuts.real[both], cuts.imag[both]
    end = np.minimum(one.end_mw, other.end_mw)
    keep = (
        (one.resource == resource) & (other.resource == resource) & (end > start + MW_TOLERANCE**2)
    )
    return _cut(one, start, end).take(keep), _cut(other, start, end).take(keep)


def _cut(curves: Curves, start: Floats, end: Floats) -> Curves:
    return Curves(curves.resource, start, end, curves.price_at(start), curves.price_at(end))


def envelope(first: Curves, second: Curves, pick: Callable[[Floats, Floats], Floats]) -> Curves:
    """The lower (``np.minimum``) or upper (``np.maximum``) of two curves at every MW."""
    one, other = aligned(first, second)
    before, after = one.start_price - other.start_price, one.end_price - other.end_price
    if (crosses := before * after < 0).any():
        at = one.start_mw + one.width_mw * ratio(before, before - after, 0)
        twice = np.repeat(np.arange(len(at)), 1 + crosses)
        is_second = ~starts_a_run(twice)
        start = np.where(is_second, at[twice], one.start_mw[twice])
        end = np.where(crosses[twice] & ~is_second, at[twice], one.end_mw[twice])
        one, other = (
            _cut(curves.take(twice), start, end).take(end > start) for curves in (one, other)
        )
    low, high = pick(one.start_price, other.start_price), pick(one.end_price, other.end_price)
    return replace(one, start_price=low, end_price=np.maximum(high, low))
