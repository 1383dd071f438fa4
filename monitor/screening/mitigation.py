"""Which units each market's rule would mitigate in one interval, and to what offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.arrays import PRICE_TOLERANCE, Bools, Floats
from analytics.market.clearing import Clearing
from analytics.market.solved import WarmStart
from analytics.optimize.lazy import Rules
from analytics.screens.mitigation import Mitigation, mitigate
from analytics.screens.three_pivotal import REFERENCE_INSIDE
from monitor.screening.effects import Effects
from monitor.screening.screens import Screening

#: ERCOT's Mitigated Offer Floors (Nodal Protocols 4.4.9.4.2), by a word in the unit's fuel.
#: A fuel that is named in two rows, such as "wind and battery", takes the later.
_ERCOT_FLOORS = {
    ("nuclear", "hydro", "storage", "battery"): -250.0,
    ("wind",): -100.0,
    ("coal", "lignite", "gas", "oil", "diesel"): -20.0,
}
_OTHER_FLOOR = -50.0


class Offers(NamedTuple):
    mitigation: Mitigation
    #: By unit: its price without the constraints that are not competitive, if the rule has one.
    reference_lmp: Floats


@dataclass(frozen=True)
class Verdict:
    units: Bools
    #: Units that a test which could not be made might have mitigated.
    untested: Bools
    #: It needs a market that can be cleared again, and keeps its warm starts in the argument.
    offers: Callable[[dict[object, WarmStart]], Offers]


def verdict(screening: Screening, effects: Effects) -> Verdict:
    rule = screening.settings.mitigation
    if rule == "ercot":
        return _ercot(screening)
    if rule == "pjm":
        return _pjm(screening)
    return _caiso(screening) if rule == "caiso" else _conduct_and_impact(screening, effects)


def _ercot(screening: Screening) -> Verdict:
    """Nodal Protocols 3.19.4(7) and (8): once mitigated, a unit stays so for its clock hour."""
    settings, names = screening.settings, screening.names
    rules = settings.eci_factor_percent / 100, settings.mitigation_share_percent / 100
    units = np.zeros(names.count("unit"), bool)
    units[[names.number("unit", name) for name in screening.state.hour.mitigated]] = True
    for test, competitive in zip(screening.competitiveness, screening.competitive, strict=True):
        if not competitive:
            units |= test.mitigated(screening.snapshot.fleet.owner, *rules)
    untested = _any_of(screening, screening.unmeasured) & ~units
    return Verdict(units, untested, lambda starts: _two_steps(screening, units, starts))


def _two_steps(screening: Screening, units: Bools, starts: dict[object, WarmStart]) -> Offers:
    """Nodal Protocols 6.5.7.3. Storage is capped only at the market's own cap."""
    own = screening.recleared().clearing
    snapshot, offers = own.snapshot, own.snapshot.units.curves
    capped = units & snapshot.has_costs & ~snapshot.fleet.burns("storage", "battery")
    floor = np.full(len(units), _OTHER_FLOOR)
    for words, price_floor in _ERCOT_FLOORS.items():
        floor[snapshot.fleet.burns(*words)] = price_floor
    # With every constraint competitive, a floor at or below each unit's own price moves nothing.
    is_below = offers.start_price < floor[offers.resource]
    may_floor = is_below.any() and not screening.competitive.all()
    if not capped.any() and not may_floor:
        return Offers(mitigate(snapshot, capped), np.full(len(units), np.nan))
    reference = _first_step(screening, own)
    starts["reference"] = reference.warm_start
    price = reference.local_price
    lowest_cost = snapshot.costs.marginal_price(snapshot.units.min_mw)
    adder = screening.settings.mitigation_adder_percent / 100 * np.maximum(lowest_cost, 0)
    found = mitigate(
        snapshot, capped, price + adder, floor=np.fmin(floor, price) if may_floor else None
    )
    return Offers(found, reference.unit_lmp)


def _first_step(screening: Screening, own: Clearing) -> Clearing:
    """The market with only its competitive constraints. Nothing but its prices is used."""
    verdicts = zip(screening.clearing.binding, screening.competitive, strict=True)
    enforced = {binding.limit for binding, passed in verdicts if passed}
    enforced |= {each.limit for each in own.priced_limits if each not in own.binding}
    start = screening.state.starts.get("reference")
    return own.reclear(start=start, rules=Rules(only=frozenset(enforced), share_ties=False))


def _pjm(screening: Screening) -> Verdict:
    """A failing owner's units that help by rising go on the lower of their two offers."""
    clearing, least = screening.clearing, screening.settings.tps_factor_percent / 100
    owner = clearing.snapshot.fleet.owner
    failing = [
        test.fails[owner] & (-clearing.shift_factors(binding.limit).unit >= least)
        for binding, test in zip(clearing.binding, screening.three_pivotal("pjm"), strict=True)
    ]
    return _at_cost(screening, _any_of(screening, failing), rule="pjm")


def _caiso(screening: Screening) -> Verdict:
    """A unit whose price the failing constraints raise is capped at its price without them."""
    clearing = screening.clearing
    component = np.zeros(len(clearing.unit_mw))
    for binding, test in zip(clearing.binding, screening.three_pivotal("caiso"), strict=True):
        if test.fails.any():
            component -= binding.shadow_price * clearing.shift_factors(binding.limit).unit
    return _at_cost(screening, component > PRICE_TOLERANCE, "caiso", component)


def _conduct_and_impact(screening: Screening, effects: Effects) -> Verdict:
    """Offers that fail both tests go to reference. MISO and ISO-NE first ask who had the power."""
    snapshot = screening.snapshot
    constrained = effects.conduct.constrained[snapshot.units.bus]
    rule, units = screening.settings.mitigation, effects.joint_impact
    if rule == "miso":
        units = units & constrained
    elif rule == "isone":
        units = units & (constrained | screening.is_pivotal[snapshot.fleet.owner])
    return _at_cost(screening, units)


def _at_cost(
    screening: Screening, units: Bools, rule: str = "", component: Floats | None = None
) -> Verdict:
    """After the three pivotal test of a ``rule``, costs are raised by the adder."""
    clearing = screening.clearing
    tests = screening.three_pivotal(rule) if rule else []
    in_doubt = any(test.untested == REFERENCE_INSIDE for test in tests)
    multiple = 1 + screening.settings.cost_adder_percent / 100 if rule else 1

    def offers(_: dict[object, WarmStart]) -> Offers:
        snapshot = screening.recleared().snapshot
        level = None if component is None else clearing.local_price - component
        found = mitigate(snapshot, units & snapshot.has_costs, level, multiple)
        return Offers(found, clearing.unit_lmp - (np.nan if component is None else component))

    return Verdict(units, in_doubt & ~units, offers)


def _any_of(screening: Screening, masks: list[Bools]) -> Bools:
    return np.asarray(np.any([np.zeros(len(screening.snapshot.units), bool), *masks], axis=0))
