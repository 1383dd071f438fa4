"""Compare an operator's result with markets that only we have cleared."""

from dataclasses import replace

import numpy as np

from analytics.arrays import filled
from analytics.market.clearing import Clearing
from analytics.market.published import Observed

#: Rounding and losses may excuse this share of a price, and 1 more, in a unit's output.
_EXCUSED_SHARE = 0.1


def as_run(result: Observed) -> Observed:
    """The same result, with each unit held to any MW that it ran beyond its offer at the price.

    An operator may run a unit that is ramping down, or needed for a reason that we do not model.
    Whatever was offered, those MW were not withheld.
    """
    units = result.snapshot.units
    price = filled(result.local_price)
    offered = units.offered_mw(price + _EXCUSED_SHARE * np.abs(price) + 1)
    held = np.minimum(result.unit_mw, units.curves.ends(len(units))[1])
    beyond = held > offered + 1
    if not beyond.any():
        return result
    units = replace(
        units,
        min_mw=np.where(beyond, held, units.min_mw),
        max_mw=np.where(beyond, np.maximum(held, units.max_mw), units.max_mw),
    )
    return replace(result, snapshot=replace(result.snapshot, units=units))


def like_for_like(actual: Clearing, own: Clearing, changed: Clearing) -> Clearing:
    """An operator's result, moved by as much as a ``changed`` market differs from our ``own``.

    No price is moved past where the changed market puts it. So an error in our model, such as a
    price spike that the operator never had, is not charged to anyone.
    """
    if changed is own:
        return actual
    if actual is own:
        return changed
    resources = changed.snapshot.resources
    values = changed.values.copy()
    mw = actual.resource_mw + changed.resource_mw - own.resource_mw
    moved = changed.resource_mw != own.resource_mw
    values[: len(mw)] = np.where(moved, mw.clip(resources.min_mw, resources.max_mw), mw)
    if actual.problem.form.shortage:
        shed, own_shed, changed_shed = (
            each.values[each.problem["shortage"]] for each in (actual, own, changed)
        )
        still_shed = np.abs(changed_shed) >= np.abs(own_shed)
        values[changed.problem["shortage"]] = np.where(still_shed, shed, 0)
    else:  # it shed nothing
        values[changed.problem["shortage"]] = 0
    room = changed.lmp - actual.lmp
    step = np.clip(changed.lmp - own.lmp, np.minimum(room, 0), np.maximum(room, 0))
    return replace(changed, values=values, lmp=actual.lmp + step)
