"""Write the synthetic market day: ``python -m sample_data.make_market_day [FOLDER]``.

A strong central grid with a deep supply stack keeps most of the day competitive, until a hot, still
afternoon calls on its peakers. Five pockets hang off it, and hold the other stories that
docs/tour.md walks through. Every name and
number is made up.
"""

import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from monitor.case.write import write_case
from sample_data import MARKET_DAY

SEED = 14
TIMES = pd.date_range("2026-07-14", periods=288, freq="5min", tz="America/Chicago")
LABELS = np.array([time.isoformat(timespec="minutes") for time in TIMES])
HOUR = np.arange(288) / 12
COLUMNS, ROWS, STEPS = 7, 6, 6
OWNERS = HARBOUR, CAPE, RIDGE, MILLBROOK, FOUNDRY, CENTRAL, NORTHWIND, LAKESIDE = (
    "Harbour Power",
    "Cape Energy",
    "Ridge Resources",
    "Millbrook Generation",
    "Foundry Power",
    "Central Electric",
    "Northwind",
    "Lakeside Hydro",
)


def bump(centre: float, width: float) -> np.ndarray:
    return np.exp(-(((HOUR - centre) / width) ** 2))


def during(start: float, end: float) -> np.ndarray:
    return LABELS[(start <= HOUR) & (end > HOUR)]


DAY_SHAPE = 0.70 + 0.10 * bump(9, 3) + 0.18 * bump(14.5, 4) + 0.20 * bump(19, 2.8)
#: The central cities swing further than the pockets, and peak sharply as the wind dies.
CALM = np.exp(-(((HOUR - 16) / 0.7) ** 4))
CITY_SHAPE = DAY_SHAPE - 0.22 * bump(3, 3) - 0.1 * bump(24.5, 2) + 0.1 * bump(16, 2.5) + 0.68 * CALM


class Day:
    def __init__(self) -> None:
        self.rng = np.random.default_rng(SEED)
        self.rows: dict[str, list[dict[str, object]]] = defaultdict(list)

    def add(self, table: str, **cells: object) -> None:
        self.rows[table].append(cells)

    def line(self, start: str, end: str, reactance: float, limit: float, name: str = "") -> None:
        self.add(
            "branches",
            branch=name or f"{start}-{end}",
            from_bus=start,
            to_bus=end,
            reactance=round(reactance, 4),
            limit_mw=limit,
        )

    def load(self, bus: str, mw: np.ndarray) -> None:
        wobble = 1 + 0.01 * np.sin(HOUR * self.rng.uniform(1, 3) + self.rng.uniform(0, 6))
        for label, value in zip(LABELS, (mw * wobble).round(1), strict=True):
            self.add("loads", interval=label, bus=bus, mw=value)

    def unit(
        self, name: str, bus: str, owner: str, fuel: str, mw: float, low: float, high: float
    ) -> None:
        """A unit whose cost rises in equal steps from ``low`` to ``high``. Like most, it offers
        a few percent above that."""
        self.add("units", unit=name, bus=bus, owner=owner, fuel=fuel, max_mw=mw)
        steps = STEPS if high > low else 1
        margin = 1 + 0.01 * (len(self.rows["units"]) % 5)
        for step, cost in enumerate(np.linspace(low, high, steps), 1):
            for table, price in (("offers", cost * margin), ("costs", cost)):
                self.add(table, unit=name, mw=round(mw * step / steps, 1), price=round(price, 2))

    def reoffer(self, unit: str, labels: np.ndarray, times_cost: float) -> None:
        steps = [row for row in self.rows["costs"] if row["unit"] == unit]
        for label in labels:
            for step in steps:
                price = round(float(str(step["price"])) * times_cost, 2)
                self.add("offers", interval=label, unit=unit, mw=step["mw"], price=price)

    def pocket(self, zone: str, places: list[tuple[int, int]], load_mw: np.ndarray) -> None:
        """A strong ring of buses that share a load."""
        buses = [f"{zone}{number}" for number in range(1, len(places) + 1)]
        for bus, (x, y) in zip(buses, places, strict=True):
            self.add("buses", bus=bus, zone=zone, x=x, y=y)
            self.load(bus, load_mw / len(buses))
        for start, end in pairwise([*buses, buses[0]]):
            self.line(start, end, 0.004, 900)


def central_grid(day: Day) -> None:
    rng, buses = (
        day.rng,
        np.array([f"C{n + 1:02}" for n in range(COLUMNS * ROWS)]).reshape(ROWS, COLUMNS),
    )
    for (row, column), bus in np.ndenumerate(buses):
        x, y = (np.array([column, row]) * 20 + rng.uniform(-5, 5, 2)).round(1)
        day.add("buses", bus=bus, zone="Central", x=x, y=y)
        if column:
            day.line(buses[row, column - 1], bus, rng.uniform(0.01, 0.02), 1200)
        if row and (column in (0, COLUMNS - 1) or (row + column) % 2):
            day.line(buses[row - 1, column], bus, rng.uniform(0.01, 0.02), 1200)
    for bus in rng.choice(buses.ravel(), 20, replace=False):
        day.load(bus, rng.uniform(150, 330) * CITY_SHAPE)

    sites = iter(rng.permutation(buses.ravel()))
    for number in range(24):
        owner, fuel = OWNERS[number % 8], ("coal", "gas", "gas")[number // 8]
        fuel = "hydro" if owner == LAKESIDE else fuel
        low = 17 + 9 * (number // 8) + rng.uniform(0, 4)
        name = f"{owner.split()[0]} {fuel.title()} {number // 8 + 1}"
        day.unit(
            name,
            next(sites),
            owner,
            fuel,
            10 * int(rng.integers(22, 32)),
            low,
            low + rng.uniform(9, 13),
        )
    day.unit("Central Nuclear", next(sites), CENTRAL, "nuclear", 400, 8, 8)
    for number, owner in enumerate((CAPE, MILLBROOK, NORTHWIND, LAKESIDE, CENTRAL)):
        name, low = f"{owner.split()[0]} Peaker", 65 + 35 * number
        day.unit(name, next(sites), owner, "gas" if number < 3 else "oil", 180, low, low + 45)
    weather = {
        "wind": (0.55 + 0.25 * np.cos((HOUR - 3) * np.pi / 12)) * (1 - CALM),
        "solar": np.sin(np.pi * np.clip((HOUR - 6) / 14, 0, 1)),
    }
    for fuel, share in weather.items():
        name = f"Northwind {fuel.title()}"
        day.unit(name, next(sites), NORTHWIND, fuel, 250, 0, 0)
        for label, value in zip(LABELS, (250 * share).round(1), strict=True):
            day.add("availability", interval=label, unit=name, max_mw=value)


def harbour(day: Day) -> None:
    """An evening load pocket, in which Harbour Power raises its offers."""
    places = [(150, 32), (166, 22), (182, 34), (177, 54), (156, 54)]
    day.pocket("Harbour", places, 330 * DAY_SHAPE + 520 * bump(19, 2.1))
    day.line("C14", "Harbour1", 0.02, 300, "Harbour Tie")
    day.line("C28", "Harbour5", 0.06, 700)
    day.unit("Harbour Steam", "Harbour2", HARBOUR, "gas", 260, 36, 48)
    day.unit("Harbour Peaker", "Harbour3", HARBOUR, "gas", 140, 50, 62)
    day.unit("Quay Diesel", "Harbour4", CENTRAL, "oil", 60, 110, 175)
    day.unit("Dock Battery", "Harbour5", NORTHWIND, "storage", 40, 115, 185)
    for unit in ("Harbour Steam", "Harbour Peaker"):
        day.reoffer(unit, during(17.5, 20.5), 3.4)


def cape(day: Day) -> None:
    """A morning outage of one of two lines, which makes Cape Energy pivotal."""
    day.pocket("Cape", [(30, -28), (20, -44), (44, -50), (56, -32)], 370 * DAY_SHAPE)
    day.line("C02", "Cape1", 0.03, 200, "Cape West")
    day.line("C04", "Cape4", 0.03, 260, "Cape East")
    day.unit("Cape Turbine", "Cape2", CAPE, "gas", 220, 41, 53)
    day.unit("Cape Landfill", "Cape3", LAKESIDE, "biogas", 40, 40, 56)
    for label in during(9.5, 11.5):
        day.add("branch_changes", interval=label, branch="Cape East", in_service=0)


def vale(day: Day) -> None:
    """Ridge Resources runs Ridge Top at a loss to fill a line, and earns more beyond it."""
    day.pocket("Vale", [(72, 140), (80, 158), (104, 156), (100, 136)], 790 * DAY_SHAPE)
    day.add("buses", bus="Ridge", zone="Vale", x=40, y=134)
    day.line("C38", "Ridge", 0.04, 600)
    day.line("Ridge", "Vale1", 0.04, 128, "Ridge Line")
    day.line("C40", "Vale4", 0.04, 700)
    day.unit("Ridge Top", "Ridge", RIDGE, "gas", 150, 48, 54)
    day.unit("Vale Station", "Vale2", RIDGE, "coal", 400, 16, 24)
    day.unit("Vale East", "Vale3", CENTRAL, "gas", 150, 58, 90)
    day.unit("Vale Falls", "Vale4", LAKESIDE, "hydro", 150, 62, 95)
    day.reoffer("Ridge Top", during(13, 15), 0.1)


def mill(day: Day) -> None:
    """A morning pocket. Millbrook's right sharpens its incentive; Foundry's contract blunts its."""
    day.pocket(
        "Mill", [(-32, 44), (-52, 38), (-56, 62), (-34, 68)], 230 * DAY_SHAPE + 500 * bump(7, 1.3)
    )
    day.line("C15", "Mill1", 0.02, 180, "Mill Tie")
    day.line("C29", "Mill4", 0.07, 600)
    day.unit("Millbrook Cogen", "Mill2", MILLBROOK, "gas", 150, 38, 56)
    day.unit("Foundry Works", "Mill3", FOUNDRY, "gas", 300, 26, 50)
    day.unit("Mill Race", "Mill4", LAKESIDE, "hydro", 110, 41, 58)
    day.unit("Mill Yard", "Mill1", CENTRAL, "gas", 110, 42, 60)
    day.add("ftrs", owner=MILLBROOK, source="C15", sink="Mill2", mw=220, kind="obligation")
    day.add("ftrs", owner=NORTHWIND, source="C14", sink="Harbour5", mw=10, kind="option")
    day.add("contracts", owner=FOUNDRY, bus="Mill3", mw=170)
    day.add("contracts", owner=CENTRAL, bus="C18", mw=900)


def upland(day: Day) -> None:
    """A late-evening pocket, in which Foundry Power declares most of one of its two units out."""
    places = [(152, 88), (168, 100), (150, 112)]
    day.pocket("Upland", places, 330 * DAY_SHAPE + 130 * bump(22.2, 1.6))
    day.line("C35", "Upland1", 0.03, 180, "Upland Tie")
    day.unit("Upland A", "Upland2", FOUNDRY, "gas", 160, 22, 28)
    day.unit("Upland B", "Upland2", FOUNDRY, "gas", 160, 24, 30)
    day.unit("Upland Diesel", "Upland3", LAKESIDE, "oil", 120, 88, 103)
    day.unit("Upland Jet", "Upland1", CAPE, "oil", 120, 89, 104)
    for label in during(21.5, 22.75):
        day.add("availability", interval=label, unit="Upland B", max_mw=10)


def auction(day: Day) -> None:
    """Bids for rights into the pockets. Some hedge their bidder's business, and some do not."""
    for number, (owner, source, sink, mw, price, kind) in enumerate(
        [
            (CENTRAL, "C18", "Harbour1", 250, 14, "obligation"),
            (FOUNDRY, "C20", "Harbour2", 200, 12, "obligation"),
            (HARBOUR, "C14", "Harbour2", 300, 19, "obligation"),
            (NORTHWIND, "C21", "Harbour4", 120, 16, "option"),
            (LAKESIDE, "Harbour3", "C28", 60, -9, "obligation"),
            (CAPE, "C02", "Cape2", 300, 4, "obligation"),
            (CENTRAL, "C10", "Cape1", 200, 2.5, "option"),
            (RIDGE, "Ridge", "Vale2", 250, 3, "obligation"),
            (RIDGE, "Vale2", "C32", 150, 0.5, "obligation"),
            (MILLBROOK, "C15", "Mill2", 100, 5, "obligation"),
            (FOUNDRY, "Mill3", "C22", 80, -1, "obligation"),
        ],
        1,
    ):
        day.add(
            "ftr_bids",
            bid=f"Bid {number}",
            owner=owner,
            source=source,
            sink=sink,
            mw=mw,
            price=price,
            kind=kind,
            quadratic=0.002,
        )


def write(folder: Path) -> None:
    day = Day()
    for part in (central_grid, harbour, cape, vale, mill, upland, auction):
        part(day)
    tables = {name: pd.DataFrame(rows) for name, rows in day.rows.items()}
    tables["buses"]["y"] = (tables["buses"]["y"] * 0.6).round(1)  # a landscape map fits a screen
    write_case(folder, tables, {"time_zone": "America/Chicago", "price_cap": 1000})


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else MARKET_DAY)
