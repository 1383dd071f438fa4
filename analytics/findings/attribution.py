"""Whose departures moved a price in one interval, alone or together, and each one's share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, Ints
from analytics.findings.counterfactual import Counterfactuals, Restored
from analytics.market.clearing import Clearing
from analytics.screens.markup import positions

Kind = Literal["economic", "physical", "joint", "overproduction"]
#: Clears the market with some owners' MW restored.
Restore = Callable[[list[int]], Restored]

#: A move of this share of the threshold is kept, so that a finding includes its mild first and
#: last intervals. By itself it is no finding.
FAINT = 0.25
#: An owner is decisive when restoring its MW alone undoes this share of what everyone's did.
_DECISIVE = 0.9
#: An owner with less than this share of a group's MW is no party to a joint finding.
_MINOR = 0.05
#: Owners depart at once when they begin within this many intervals of each other.
_AT_ONCE = 1
#: With fewer hours of history than this, a unit's daily round can look like a departure. The price
#: must then move by this many thresholds.
_SHORT_HISTORY, _CAUTION = 72, 2


@dataclass(frozen=True)
class PriceMove:
    """A price has moved when it changes by the greater of a share of itself and an amount."""

    share: float
    amount: float

    def threshold(self, restored: Restored) -> Floats:
        """By bus."""
        least = np.fmax(self.share * np.abs(restored.market.lmp), self.amount)
        return np.asarray(least + PRICE_TOLERANCE)

    def size(self, restored: Restored) -> Floats:
        """By bus: the rise in price, in thresholds."""
        return restored.price_rise / self.threshold(restored)


@dataclass(frozen=True)
class Exercise:
    """One owner's exercise of market power in one interval. Money is per hour."""

    owner: int
    kind: Kind
    group: int  # the owners of a joint one have the same number
    units: Ints
    mw: Floats  # by each of those units: what departed from reference
    unavailable_mw: Floats  # the part of that which was declared out or not offered
    restored: Restored
    bus: int  # where the price moved most, beside its threshold
    threshold: float
    overpayment: float
    gain: float
    is_share: bool = False  # another finding causes some of the same overpayment

    @property
    def price_rise(self) -> float:
        return float(self.restored.price_rise[self.bus])

    @property
    def passes_threshold(self) -> bool:
        return abs(self.price_rise) > self.threshold


def withholding(market: Counterfactuals, above: Bools, move: PriceMove) -> list[Exercise]:
    """``above`` marks the segments that were offered too far above their reference.

    Everyone's MW are restored together, to see where the price moves most. Among the owners who
    began at one time, that move is one owner's if it alone is decisive, and otherwise joint. The
    remaining owners are then tried in the same way.
    """
    comparison = market.comparison
    returned = comparison.unavailable & market.economic
    repriced = above & market.economic & (comparison.tested | returned)

    def restore(owners: list[int]) -> Restored:
        theirs = np.isin(market.owner, owners)
        return market.restore(repriced & theirs, returned & theirs)

    # MW that ran in full move nothing alone, but may hold the price up once others are restored.
    left = np.unique(market.owner[repriced | returned]).tolist()
    active = set(market.owner[(repriced & market.held_back) | returned].tolist())
    found: list[Exercise] = []
    while active.intersection(left) and move.size(together := restore(left)).max() > FAINT:
        bus = together.worst_bus(move.size(together))
        group = _responsible(restore, _first_cohort(restore, together, bus, move), bus)
        if not group:
            break
        restored = restore(group)
        if move.size(restored).max() > FAINT:
            found += _shared_out(restored, group, len(found), move)
        left = [owner for owner in left if owner not in group]
    return _counted_once(found, restore)


def _first_cohort(restore: Restore, together: Restored, bus: int, move: PriceMove) -> Restored:
    """Of the sets of owners who began to depart at about one time, the one that moved the price
    most. If none moved it even faintly without the rest, they all count as one."""
    snapshot, mw = together.actual.snapshot, together.departed_mw()
    by_size = np.flatnonzero(mw)[np.argsort(mw[mw > 0], kind="stable")]
    # An owner is dated by its largest departure, which comes last.
    began = {int(snapshot.fleet.owner[u]): snapshot.intervals_withdrawn[u] for u in by_size}
    owners = sorted(began, key=began.__getitem__)
    breaks = np.flatnonzero(np.diff([began[owner] for owner in owners]) > _AT_ONCE) + 1
    if not len(breaks):
        return together
    cohorts = [restore(cohort.tolist()) for cohort in np.split(np.array(owners), breaks)]
    first = max(cohorts, key=lambda cohort: round(cohort.price_rise[bus], 6))
    return first if move.size(first)[bus] > FAINT else together


def _responsible(restore: Restore, together: Restored, bus: int) -> list[int]:
    """Of the owners restored ``together``, those that the move at ``bus`` is due to."""
    whole = together.price_rise[bus]
    mw = together.actual.snapshot.fleet.by_owner(together.departed_mw())
    alone = {owner: restore([owner]).price_rise[bus] for owner in np.flatnonzero(mw).tolist()}
    decisive = [owner for owner, rise in alone.items() if rise >= _DECISIVE * whole]
    if len(decisive) == 1:
        return decisive
    group = sorted(alone, key=lambda owner: mw[owner])
    for owner in list(group):
        others = [other for other in group if other != owner]
        if not others:
            break
        minor = mw[owner] < _MINOR * mw[group].sum()
        if minor or (
            alone[owner] <= PRICE_TOLERANCE
            and restore(others).price_rise[bus] >= whole - PRICE_TOLERANCE
        ):
            group = others
    return sorted(group)


def _shared_out(
    restored: Restored, owners: list[int], group: int, move: PriceMove, kind: Kind | None = None
) -> Iterator[Exercise]:
    """Owners share an overpayment by their departed MW."""
    snapshot, size = restored.actual.snapshot, move.size(restored)
    fleet = snapshot.fleet
    unproven = ~snapshot.costs_given & (snapshot.history_hours < _SHORT_HISTORY)
    mw = restored.departed_mw()
    unavailable = restored.departed_mw(restored.comparison.unavailable)
    # Overproduction lowers the price at one end of a line, and may raise none at the other.
    only_falls = kind == "overproduction" and size.max() <= min(1, -size.min())
    bus = restored.worst_bus(-size if only_falls else size)
    owners = [owner for owner in owners if fleet.by_owner(mw)[owner] > 0]
    for owner in owners:
        units = np.flatnonzero((mw > 0) & (fleet.owner == owner))
        mostly_out = unavailable[units].sum() > mw[units].sum() / 2
        alone: Kind = "physical" if mostly_out else "economic"
        yield Exercise(
            owner,
            kind or ("joint" if len(owners) > 1 else alone),
            group,
            units,
            mw[units],
            unavailable[units],
            restored,
            bus,
            float(move.threshold(restored)[bus]) * (_CAUTION if unproven[units].any() else 1),
            restored.overpayment * float(mw[units].sum() / mw.sum()),
            restored.gain(owner),
        )


def _counted_once(found: list[Exercise], restore: Restore) -> list[Exercise]:
    """Two owners can each be the cause of the same overpayment.

    Their shares are then scaled down to what restoring them all would save: in proportion to their
    MW, but never above their own. A negative overpayment stays as it is.
    """
    if len({each.group for each in found}) < 2:
        return found
    own = np.array([max(each.overpayment, 0) for each in found])
    negative = sum(min(each.overpayment, 0) for each in found)
    shared = max(restore([each.owner for each in found]).overpayment - negative, 0)
    if own.sum() <= shared + 0.01:
        return found
    mw = np.array([sum(e.mw.sum() for e in found if e.group == each.group) for each in found])
    # Each keeps min(1, rate × its MW) of its own. The total is linear in the rate between kinks.
    rates = np.append(0, np.sort(1 / mw))
    totals = np.minimum(np.outer(rates, mw), 1) @ own
    kept = np.where(own > 0, np.minimum(np.interp(shared, totals, rates) * mw, 1), 1).tolist()
    return [
        replace(each, overpayment=each.overpayment * scale, is_share=scale < _DECISIVE)
        for each, scale in zip(found, kept, strict=True)
    ]


def overproduction(market: Counterfactuals, below: Bools, move: PriceMove) -> Iterator[Exercise]:
    """``below`` marks the segments that were offered too far below their reference.

    Running at a loss is an exercise of market power only if the owner gains by it elsewhere.
    """
    actual, repriced = market.actual, below & market.comparison.tested
    for owner in np.unique(market.owner[repriced & market.uneconomic & market.ran]).tolist():
        if not _could_gain_elsewhere(actual, owner, market.comparison.any_by_unit(repriced)):
            continue
        restored = market.restore(repriced & (market.owner == owner))
        if np.abs(move.size(restored)).max() > FAINT and restored.gain(owner) > PRICE_TOLERANCE:
            yield from _shared_out(restored, [owner], -1, move, "overproduction")


def _could_gain_elsewhere(actual: Clearing, owner: int, underpriced: Bools) -> bool:
    """More output lowers the price where it is made. That pays only an owner that is short at some
    bus, or that sells at another price, beyond a full line."""
    held = positions(actual, owner)
    lmp = actual.lmp[held.buses]
    here = lmp[held.unit_entry[underpriced[held.units]]].min(initial=np.inf)
    beyond = (held.net_mw > MW_TOLERANCE) & (np.abs(lmp - here) > PRICE_TOLERANCE)
    return bool((held.net_mw < -MW_TOLERANCE).any() or beyond.any() or held.rights_mw.any())
