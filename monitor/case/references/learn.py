"""Walk through a case's offers in order of time, learning each interval's reference levels.

They become tables of the case. So a chunk of intervals needs nothing from any other, and its
fingerprint changes exactly when an earlier change reaches its references.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.findings.fuel import scaled_for_fuel
from analytics.findings.reference import (
    HOURS_A_DAY,
    LearntOffers,
    Profile,
    intervals_withdrawn,
    learn_availability,
    learn_offers,
)
from analytics.market.snapshot import Fleet
from monitor.case.build_snapshot import fleet_of, unit_ranges, units_of
from monitor.case.case import Case, SpooledRows, Tables
from monitor.case.checks import sorted_points
from monitor.case.schema import LEARNT
from monitor.case.spool import Spool
from monitor.case.table import Rows
from monitor.case.timeline import Timeline


class Sample(NamedTuple):
    """The offers of one clock hour, for which its first interval stands."""

    hour_of_day: int | None  # None for a plain label
    offers: Rows
    profile: Profile

    @classmethod
    def of(
        cls, tables: Tables, timeline: Timeline, position: int, before: "Sample | None" = None
    ) -> "Sample":
        """One interval's sample. If its offers are those of ``before``, that profile is reused."""
        time = timeline.time(position)
        hour = time.hour if time else None
        offers = tables["offers"].take(sorted_points(tables["offers"], "unit"))
        columns = "unit", "mw", "price"
        if before and all(np.array_equal(offers[name], before.offers[name]) for name in columns):
            available_mw = np.maximum(unit_ranges(tables)[1], 0)
            return cls(hour, offers, replace(before.profile, available_mw=available_mw))
        return cls(hour, offers, Profile.of(units_of(tables)))


class _Memory:
    """The samples that may still be wanted."""

    def __init__(self, days: int) -> None:
        self.last_day: deque[Sample] = deque(maxlen=HOURS_A_DAY)
        self._by_hour: dict[int | None, deque[Sample]] = defaultdict(lambda: deque(maxlen=days))
        self._usual_mw: dict[int | None, Floats] = {}

    def add(self, sample: Sample) -> None:
        """Add the latest hour.

        The hour before it is filed by hour of day only now, so that none is its own earlier day.
        """
        if self.last_day and self.last_day[-1].hour_of_day is not None:
            self._by_hour[self.last_day[-1].hour_of_day].append(self.last_day[-1])
        self.last_day.append(sample)
        self._usual_mw.clear()

    def like(self, hour_of_day: int | None) -> tuple[list[Sample], float]:
        """The samples to learn from, and how many hours of history each stands for."""
        days = list(self._by_hour[hour_of_day])
        if len(days) == 2:  # doubled, both lie in the middle half, so either counts as normal
            return days * 2, HOURS_A_DAY / 2
        return (days, HOURS_A_DAY) if days else (list(self.last_day), 1)

    def usual_mw(self, hour_of_day: int | None, fleet: Fleet) -> Floats:
        """By unit. It holds until the next sample is added."""
        if hour_of_day not in self._usual_mw:
            profiles = [sample.profile for sample in self.like(hour_of_day)[0]]
            latest = [sample.profile for sample in self.last_day]
            self._usual_mw[hour_of_day] = learn_availability(profiles, latest, fleet)
        return self._usual_mw[hour_of_day]


def with_references(
    case: Case, history: Iterable[Sample] = (), checkpoint: Callable[[], None] = lambda: None
) -> Case:
    """The case with its learnt tables. ``history`` holds the hours before it, oldest first."""
    if (days := round(case.settings.reference_days)) < 1:
        return case
    memory = _Memory(days)
    for sample in history:
        checkpoint()
        memory.add(sample)
    spools = {name: Spool(table.dtype) for name, table in LEARNT.items()}
    for position, tables in _learnt_tables(case, memory):
        checkpoint()
        for name, rows in tables.items():
            spools[name].append(np.full(len(rows), position), rows)
    labels = [[position] for position in range(len(case.timeline))]
    learnt = {name: SpooledRows(spool, labels) for name, spool in spools.items() if spool.labels}
    return replace(case, timed={**case.timed, **learnt})


def _learnt_tables(case: Case, memory: _Memory) -> Iterator[tuple[int, Tables]]:
    timeline = case.timeline
    fleet = fleet_of(case.general["units"], case.names)
    n_units = len(fleet.owner)
    intervals_a_day = math.ceil(HOURS_A_DAY / timeline.hours[0])
    cheap_mw = deque((sample.profile.cheap_mw for sample in memory.last_day), intervals_a_day)
    now: Sample | None = None
    for position, hour in enumerate(timeline.clock_hours):
        tables = case.tables_at(position)
        now = Sample.of(tables, timeline, position, now)
        if memory.last_day:
            given = np.bincount(tables["costs"]["unit"], minlength=n_units) > 0
            learnt = _learn(memory, now, ~given, fleet)
            since = intervals_withdrawn(np.array(cheap_mw), now.profile.cheap_mw)
            learnt["learnt_units"]["intervals_withdrawn"] = since
            yield position, learnt
        cheap_mw.append(now.profile.cheap_mw)
        if not position or hour != timeline.clock_hours[position - 1]:
            memory.add(now)


def _learn(memory: _Memory, now: Sample, wanted: Bools, fleet: Fleet) -> Tables:
    """One interval's learnt tables. ``wanted`` marks the units that have no costs."""
    earlier, hours = memory.like(now.hour_of_day)
    units = LEARNT["learnt_units"].blank_rows(len(wanted))
    units["unit"] = np.arange(len(wanted))
    units["history_hours"] = hours * len(earlier)
    units["usual_mw"] = memory.usual_mw(now.hour_of_day, fleet)
    if not wanted.any():
        return {"learnt_units": units}
    profiles = [sample.profile for sample in earlier]
    latest = [sample.profile for sample in memory.last_day]
    learnt = learn_offers(profiles, latest, now.profile, units["usual_mw"], fleet)
    units["history_hours"][wanted] = hours * learnt.count[wanted]
    wanted = wanted & (learnt.count > 0)
    units["fuel_factor"][wanted] = learnt.fuel_factor[wanted]
    return {"learnt_units": units, "learnt_offers": _points(earlier, now, learnt, wanted)}


def _points(earlier: list[Sample], now: Sample, learnt: LearntOffers, wanted: Bools) -> Rows:
    """The chosen offers, scaled. MW that they never reached keep their present price."""
    chosen = np.where(wanted, learnt.chosen, -1)
    offers = (each.offers for each in earlier)
    points = _joined(
        [rows.compress(chosen.take(rows["unit"]) == at) for at, rows in enumerate(offers)]
    )
    factor = learnt.fuel_factor[points["unit"]]
    scaled = scaled_for_fuel(points["price"], factor).round(2)
    points["price"] = np.where(factor == 1, points["price"], scaled)

    def last(column: str) -> Floats:
        values = np.full(len(wanted), -np.inf)
        np.maximum.at(values, points["unit"], points[column])
        return values

    unit = now.offers["unit"]
    beyond = now.offers[wanted[unit] & (now.offers["mw"] > last("mw")[unit])]
    beyond["price"] = np.maximum(beyond["price"], last("price")[beyond["unit"]])
    points = _joined([points, beyond])
    points["file"] = points["row"] = 0
    return points.take(np.argsort(points["unit"], kind="stable"))


def _joined(parts: list[Rows]) -> Rows:
    """Concatenate rows as bytes. ``np.concatenate`` spends longer comparing their fields."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), parts[0].dtype)
