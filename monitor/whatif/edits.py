"""The edits that a scenario is made of. Each changes a copy of one interval's tables."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from analytics.market.grid import INTACT
from monitor.case.cells import LARGEST_NUMBER
from monitor.case.grids import changed
from monitor.case.limits import find_limit
from monitor.case.model import Tables, overlay
from monitor.case.names import Names
from monitor.case.schema import TABLES, Rows
from monitor.problems import quoted, refuse


def _require(condition: object, message: str) -> None:
    if not condition:
        raise refuse("", message)


def _within(value: float, what: str, least: float = -LARGEST_NUMBER) -> None:
    _require(
        least <= value <= LARGEST_NUMBER,
        f"{what} must be from {least:,.0f} to {LARGEST_NUMBER:,.0f}",
    )


def _rows(table: str, count: int = 1, **cells: Any) -> Rows:
    rows = TABLES[table].blank_rows(count)
    for column, value in cells.items():
        rows[column] = value
    return rows


def _set(tables: Tables, table: str, subject: int, add: bool = True, **cells: float) -> None:
    """Change some cells of the subject's row, which is added if there is none."""
    key = TABLES[table].subject
    rows = tables[table]
    missing = add and subject not in rows[key]
    rows = tables[table] = np.concatenate([rows, _rows(table, int(missing), **{key: subject})])
    for column, value in cells.items():
        rows[column][rows[key] == subject] = value


def _append(tables: Tables, table: str, **cells: Any) -> None:
    tables[table] = np.concatenate([tables[table], _rows(table, **cells)])


@dataclass(frozen=True, kw_only=True)
class Edit:
    """Holds from interval ``first`` to ``last``. A blank one is the start or end of the case."""

    kind: ClassVar[str]
    first: str = ""
    last: str = ""

    def prepare(self, general: Tables, names: Names) -> None:
        """Refuse the edit if it is invalid, and add any name that it brings into the case."""
        for kind in ("unit", "branch", "bus"):
            if hasattr(self, kind):
                names.number(kind, getattr(self, kind))

    def apply(self, tables: Tables, names: Names) -> None:
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    @property
    def target(self) -> object:
        """A later edit of the same kind, target and intervals takes this one's place."""
        return getattr(self, "unit", object())


@dataclass(frozen=True)
class SetOffer(Edit):
    kind = "offer"
    unit: str
    mw: tuple[float, ...]
    price: tuple[float, ...]

    def prepare(self, general: Tables, names: Names) -> None:
        super().prepare(general, names)
        _require(
            len(self.mw) == len(self.price) > 0,
            "an offer needs a price for each MW, and one point or more",
        )
        for value in (*self.mw, *self.price):
            _within(value, "an offer's MW and prices")
        for (mw, price), (next_mw, next_price) in pairwise(zip(self.mw, self.price, strict=True)):
            _require(next_mw >= mw, f"MW is cumulative, but {next_mw:g} follows {mw:g}")
            _require(
                next_price >= price, f"an offer cannot fall, but {next_price:g} follows {price:g}"
            )

    def apply(self, tables: Tables, names: Names) -> None:
        rows = _rows(
            "offers",
            len(self.mw),
            unit=names.number("unit", self.unit),
            mw=self.mw,
            price=self.price,
        )
        tables["offers"] = overlay(TABLES["offers"], tables["offers"], rows)

    def describe(self) -> str:
        points = ", ".join(
            f"{mw:g} MW at {price:g}" for mw, price in zip(self.mw, self.price, strict=True)
        )
        return f"Offer {self.unit} as {points}"


@dataclass(frozen=True)
class DerateUnit(Edit):
    kind = "derate"
    unit: str
    max_mw: float

    def prepare(self, general: Tables, names: Names) -> None:
        super().prepare(general, names)
        _within(self.max_mw, "capacity", least=0)

    def apply(self, tables: Tables, names: Names) -> None:
        unit = names.number("unit", self.unit)
        now = changed(tables["units"], tables["availability"], "unit", "max_mw")[unit]
        _set(
            tables, "availability", unit, max_mw=np.fmin(now, self.max_mw)
        )  # never cancel an outage

    def describe(self) -> str:
        return f"Limit {self.unit} to {self.max_mw:g} MW"


@dataclass(frozen=True)
class FixOutput(Edit):
    """Hold a unit at one output, as a best response does. It cannot pass its offer's last MW."""

    kind = "output"
    unit: str
    mw: float

    def prepare(self, general: Tables, names: Names) -> None:
        super().prepare(general, names)
        _within(self.mw, "output")

    def apply(self, tables: Tables, names: Names) -> None:
        _set(
            tables, "availability", names.number("unit", self.unit), min_mw=self.mw, max_mw=self.mw
        )

    def describe(self) -> str:
        return f"Hold {self.unit} at {self.mw:.1f} MW"


@dataclass(frozen=True)
class RemoveUnit(Edit):
    kind = "remove"
    unit: str

    def apply(self, tables: Tables, names: Names) -> None:
        tables["offers"] = tables["offers"][
            tables["offers"]["unit"] != names.number("unit", self.unit)
        ]

    def describe(self) -> str:
        return f"Remove {self.unit}"


@dataclass(frozen=True)
class SwitchBranch(Edit):
    kind = "switch"
    branch: str
    in_service: bool = False

    def apply(self, tables: Tables, names: Names) -> None:
        _set(
            tables,
            "branch_changes",
            names.number("branch", self.branch),
            in_service=self.in_service,
        )

    def describe(self) -> str:
        return f"{'Restore' if self.in_service else 'Trip'} {self.branch}"

    @property
    def target(self) -> object:
        return self.branch


@dataclass(frozen=True)
class Rerate(Edit):
    """A new limit for a generic constraint or, in both directions, for a branch.

    Named with a contingency, it is the branch's emergency limit that changes. Named alone, a lower
    emergency limit rises with it.
    """

    kind = "rerate"
    constraint: str
    limit_mw: float

    def prepare(self, general: Tables, names: Names) -> None:
        if find_limit(names, self.constraint) is None:
            names.number("branch", self.constraint)
        if self.limit_mw != math.inf:
            is_branch = names.find("constraint", self.constraint) is None
            _within(self.limit_mw, "a limit", least=0 if is_branch else -LARGEST_NUMBER)

    def apply(self, tables: Tables, names: Names) -> None:
        mw, limit = self.limit_mw, find_limit(names, self.constraint)
        assert limit is not None
        if (generic := limit.element - names.count("branch")) >= 0:
            _set(tables, "constraints", generic, add=False, limit_mw=mw)
        elif limit.contingency != INTACT:
            _set(tables, "branch_changes", limit.element, emergency_limit_mw=mw)
        else:
            emergency = changed(
                tables["branches"], tables["branch_changes"], "branch", "emergency_limit_mw"
            )[limit.element]
            _set(
                tables,
                "branch_changes",
                limit.element,
                limit_mw=mw,
                reverse_limit_mw=mw,
                emergency_limit_mw=np.maximum(emergency, mw),
            )

    def describe(self) -> str:
        return f"Rate {self.constraint} at {self.limit_mw:g} MW"

    @property
    def target(self) -> object:
        return self.constraint


@dataclass(frozen=True)
class ScaleLoad(Edit):
    """Scale fixed load and bids, everywhere or in one zone."""

    kind = "scale_load"
    percent: float
    zone: str = ""

    def prepare(self, general: Tables, names: Names) -> None:
        _require(0 <= self.percent <= 1000, "load can be scaled to between 0 and 1,000%")
        known = not self.zone or names.find("label", self.zone) in general["buses"]["zone"].tolist()
        _require(known, f"no bus is in the zone {quoted(self.zone)}")

    def apply(self, tables: Tables, names: Names) -> None:
        inside = (tables["buses"]["zone"] == names.find("label", self.zone)) | (not self.zone)
        for table in ("loads", "bids"):
            rows = tables[table] = tables[table].copy()
            rows["mw"][inside[rows["bus"]]] *= self.percent / 100

    def describe(self) -> str:
        return f"Scale load{f' in {self.zone}' * bool(self.zone)} to {self.percent:g}%"

    @property
    def target(self) -> object:
        return self.zone


@dataclass(frozen=True)
class MoveUnit(Edit):
    """Give a unit to another owner, who may be new."""

    kind = "move"
    unit: str
    owner: str

    def prepare(self, general: Tables, names: Names) -> None:
        super().prepare(general, names)
        _require(self.owner.strip(), "the new owner needs a name")
        names.add("owner", [self.owner])

    def apply(self, tables: Tables, names: Names) -> None:
        _set(
            tables,
            "units",
            names.number("unit", self.unit),
            owner=names.number("owner", self.owner),
        )

    def describe(self) -> str:
        return f"Move {self.unit} to {self.owner}"


@dataclass(frozen=True)
class MergeOwners(Edit):
    """One owner's units, contracts and rights pass to another."""

    kind = "merge"
    owner: str
    into: str

    def prepare(self, general: Tables, names: Names) -> None:
        different = names.number("owner", self.owner) != names.number("owner", self.into)
        _require(different, "an owner cannot merge with itself")

    def apply(self, tables: Tables, names: Names) -> None:
        for table in ("units", "contracts", "ftrs", "loads", "bids"):
            rows = tables[table] = tables[table].copy()
            rows["owner"][rows["owner"] == names.number("owner", self.owner)] = names.number(
                "owner", self.into
            )

    def describe(self) -> str:
        return f"Merge {self.owner} into {self.into}"


@dataclass(frozen=True)
class AddContract(Edit):
    kind = "contract"
    owner: str
    bus: str
    mw: float

    def prepare(self, general: Tables, names: Names) -> None:
        super().prepare(general, names)
        names.number("owner", self.owner)
        _within(self.mw, "a contract's MW")

    def apply(self, tables: Tables, names: Names) -> None:
        owner, bus = names.number("owner", self.owner), names.number("bus", self.bus)
        _append(tables, "contracts", owner=owner, bus=bus, mw=self.mw)

    def describe(self) -> str:
        return f"{self.owner} sells {self.mw:g} MW forward at {self.bus}"


@dataclass(frozen=True)
class AddRight(Edit):
    kind = "right"
    owner: str
    source: str
    sink: str
    mw: float
    option: bool = False

    def prepare(self, general: Tables, names: Names) -> None:
        names.number("owner", self.owner)
        different = names.number("bus", self.source) != names.number("bus", self.sink)
        _require(different, "a right's source and sink must differ")
        _within(self.mw, "a right's MW")

    def apply(self, tables: Tables, names: Names) -> None:
        source, sink = names.number("bus", self.source), names.number("bus", self.sink)
        owner = names.number("owner", self.owner)
        _append(tables, "ftrs", owner=owner, source=source, sink=sink, mw=self.mw, kind=self.option)

    def describe(self) -> str:
        kind = "option" if self.option else "obligation"
        return f"{self.owner} holds a {self.mw:g} MW {kind} from {self.source} to {self.sink}"


@dataclass(frozen=True)
class AddBranch(Edit):
    kind = "new_branch"
    name: str
    from_bus: str
    to_bus: str
    reactance: float
    limit_mw: float = math.inf

    def prepare(self, general: Tables, names: Names) -> None:
        taken = any(names.find(kind, self.name) is not None for kind in ("branch", "constraint"))
        _require(self.name.strip() and not taken, "a new branch needs a name of its own")
        ends = {end: names.number("bus", getattr(self, end)) for end in ("from_bus", "to_bus")}
        _require(self.from_bus != self.to_bus, "a branch's two ends must differ")
        _require(self.limit_mw >= 0, "a limit cannot be negative")
        _within(self.reactance, "reactance")
        number = names.add("branch", [self.name])[0]
        _append(
            general,
            "branches",
            branch=number,
            reactance=self.reactance,
            limit_mw=self.limit_mw,
            in_service=0,
            **ends,
        )

    def apply(self, tables: Tables, names: Names) -> None:
        SwitchBranch(self.name, in_service=True).apply(tables, names)

    def describe(self) -> str:
        return f"Build {self.name} from {self.from_bus} to {self.to_bus}, {self.limit_mw:g} MW"


EDITS = {edit.kind: edit for edit in Edit.__subclasses__()}
