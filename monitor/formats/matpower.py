"""MATPOWER case files (format version 2) as case tables, indexed by line number."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analytics.arrays import Floats
from analytics.market.network import BASE_MVA
from monitor.formats import matlab
from monitor.problems import Problem, ProblemLog, refuse
from monitor.reading.text import decode

#: The columns that a DC model needs, by their number from 0.
_COLUMNS = {
    "bus": {"bus": 0, "type": 1, "pd": 2, "gs": 4, "area": 6},
    "gen": {"bus": 0, "status": 7, "pmax": 8, "pmin": 9},
    "branch": {
        "from": 0,
        "to": 1,
        "x": 3,
        "rate_a": 5,
        "rate_c": 7,
        "tap": 8,
        "shift": 9,
        "status": 10,
    },
    "dcline": {"from": 0, "to": 1, "status": 2, "pmin": 9, "pmax": 10, "loss0": 15, "loss1": 16},
}
_ISOLATED, _PIECEWISE, _POLYNOMIAL = 4, 1, 2
#: A piecewise-linear cost this near to convex, as a share of its size, was only rounded.
_ROUNDING = 1e-4


class _Offer(NamedTuple):
    curve: str
    mw: Floats
    price: Floats
    no_load_cost: float


def read_matpower(
    file: str, data: bytes, log: ProblemLog, needs_costs: bool = True, code_page: str = ""
) -> dict[str, pd.DataFrame]:
    space = matlab.run(file, decode(data, file, code_page))
    base_mva = space.fields.get("baseMVA")
    if not isinstance(base_mva, float) or not 0 < base_mva < np.inf:
        remedy = "Only MATPOWER's case format 2, with mpc.baseMVA, mpc.bus and so on, is read."
        raise refuse(file, "it sets no positive mpc.baseMVA", remedy)
    bus, gen, branch = (_table(space, name) for name in ("bus", "gen", "branch"))
    dead = bus["bus"][bus["type"] == _ISOLATED]
    live = bus[bus["type"] != _ISOLATED]
    # An unlimited range becomes a wide one, since every offer needs a last MW.
    wide = float(np.ceil(live["pd"].abs().sum() + live["gs"].abs().sum())) + 1
    if np.isinf(gen[["pmin", "pmax"]]).any(axis=None):
        log.note(file, f"infinite generator limits were read as {wide:,.0f} MW")
    gen = gen.replace({np.inf: wide, -np.inf: -wide})
    gen["unit"] = [f"G{number}" for number in range(1, len(gen) + 1)]
    gen["on"] = (gen["status"] > 0) & ~gen["bus"].isin(dead)

    buses = pd.DataFrame({"bus": bus["bus"], "zone": bus["area"]})
    buses["shunt_mw"] = bus["gs"].where(bus["type"] != _ISOLATED, 0)
    units = pd.DataFrame({"unit": gen["unit"], "bus": gen["bus"], "max_mw": gen["pmax"]})
    units["min_mw"] = gen["pmin"].where(gen["on"], gen[["pmin", "pmax"]].min(axis=1))
    for table, column, source in ((buses, "name", "bus_name"), (units, "fuel", "genfuel")):
        if source in space.lines and len(space.fields[source]) == len(table):
            table[column] = list(space.fields[source])
    tables = {
        "buses": buses,
        "branches": _branches(space, branch, dead, base_mva),
        "units": units,
        "loads": live.loc[live["pd"] != 0, ["bus", "pd"]].rename(columns={"pd": "mw"}),
    }
    if space.lines.get("dcline"):
        tables["links"] = _links(space, dead, wide, log)
    if space.lines.get("gencost"):
        tables["offers"] = _offers(space, gen, units, log)
    elif needs_costs:
        remedy = "Add mpc.gencost, or put the file in a folder as network.m beside an offers.csv."
        raise refuse(file, "it has no generator costs, so there is no market to clear", remedy)
    return tables


def _table(space: matlab.Workspace, name: str) -> pd.DataFrame:
    values, columns = space.fields.get(name), _COLUMNS[name]
    if name not in space.lines or not isinstance(values, np.ndarray):
        raise refuse(space.file, f"it has no table mpc.{name}", "Add it.")
    lines, width = space.lines[name], max(columns.values()) + 1
    if lines and values.shape[1] < width:
        raise refuse(space.file, f"mpc.{name} needs at least {width} columns", row=lines[0])
    cells = values[:, list(columns.values())] if lines else np.zeros((0, len(columns)))
    for row, column in np.argwhere(np.isnan(cells))[:1]:
        number = str(list(columns.values())[column] + 1)
        raise refuse(space.file, f"mpc.{name} holds NaN", "Give a number.", lines[row], number)
    return pd.DataFrame(cells, index=lines, columns=list(columns))


def _branches(
    space: matlab.Workspace, branch: pd.DataFrame, dead: "pd.Series[float]", base_mva: float
) -> pd.DataFrame:
    reactance = branch["x"] * BASE_MVA / base_mva
    forward = reverse = branch["rate_a"].replace(0, np.inf).to_numpy()
    if space.fields["branch"].shape[1] >= 13:
        # In a DC model a limit on the angle across a branch is a limit on its flow.
        low, high = space.fields["branch"][:, 11:13].T
        limited = ((low != 0) & (low > -360)) | ((high != 0) & (high < 360))
        angles = np.array([np.where(low > -360, low, -np.inf), np.where(high < 360, high, np.inf)])
        series = (reactance * branch["tap"].replace(0, 1)).to_numpy()
        with np.errstate(all="ignore"):
            flows = np.sort(
                np.radians(angles - branch["shift"].to_numpy()) * BASE_MVA / series, axis=0
            )
        limited &= series != 0
        forward = np.where(limited, np.fmin(forward, flows[1]), forward)
        reverse = np.where(limited, np.fmin(reverse, -flows[0]), reverse)
    return pd.DataFrame(
        {
            "branch": [f"L{number}" for number in range(1, len(branch) + 1)],
            "from_bus": branch["from"],
            "to_bus": branch["to"],
            "reactance": reactance,
            "limit_mw": np.where(np.isinf(forward), np.nan, forward),
            "reverse_limit_mw": np.where(reverse == forward, np.nan, reverse),
            "emergency_limit_mw": branch["rate_c"].replace(0, np.nan),
            "tap": branch["tap"],
            "shift_deg": branch["shift"],
            "in_service": _connected(branch, dead).astype(int),
        }
    )


def _connected(lines: pd.DataFrame, dead: "pd.Series[float]") -> "pd.Series[bool]":
    return (lines["status"] > 0) & ~lines["from"].isin(dead) & ~lines["to"].isin(dead)


def _links(
    space: matlab.Workspace, dead: "pd.Series[float]", wide: float, log: ProblemLog
) -> pd.DataFrame:
    lines = _table(space, "dcline").replace({np.inf: wide, -np.inf: -wide})
    lines["link"] = [f"DC{number}" for number in range(1, len(lines) + 1)]
    lines = lines[_connected(lines, dead)]
    if lines[["loss0", "loss1"]].any(axis=None) or "dclinecost" in space.fields:
        log.note(
            space.file,
            "DC lines are taken as lossless and free; their losses and costs are ignored",
        )
    renamed = {"from": "from_bus", "to": "to_bus", "pmin": "min_mw", "pmax": "max_mw"}
    return lines[["link", *renamed]].rename(columns=renamed)


def _offers(
    space: matlab.Workspace, gen: pd.DataFrame, units: pd.DataFrame, log: ProblemLog
) -> pd.DataFrame:
    """The offers of the units in service. Rows past the generators price reactive power."""
    costs, lines = space.fields["gencost"], space.lines["gencost"]
    if not isinstance(costs, np.ndarray) or len(costs) not in (len(gen), 2 * len(gen)):
        message = f"mpc.gencost has {len(costs)} rows for {len(gen)} generators"
        raise refuse(space.file, message, "Give one row a generator, or two.", lines[0])
    points, curves, constants = [], ["step"] * len(gen), np.zeros(len(gen))
    columns = gen["unit"], gen["on"], gen["pmin"], gen["pmax"]
    for at, (unit, on, low, high) in enumerate(zip(*columns, strict=True)):
        try:
            offer = _offer(costs[at], min(low, 0), max(high, min(low, 0) + 1)) if on else None
        except ValueError as error:
            log.add(
                Problem(space.file, f"the cost of {unit} {error.args[0]}", error.args[1], lines[at])
            )
            continue
        if offer:
            curves[at], constants[at] = offer.curve, offer.no_load_cost
            points += [
                (lines[at], unit, *point) for point in zip(offer.mw, offer.price, strict=True)
            ]
    units["curve"], units["no_load_cost"] = curves, constants
    return pd.DataFrame(points, columns=["line", "unit", "mw", "price"]).set_index("line")


def _offer(cost: Floats, low: float, high: float) -> _Offer:
    """The marginal cost over ``low`` to ``high`` MW, from one row of ``gencost``."""
    model, count = (cost[0], cost[3]) if len(cost) > 4 else (0, 0)
    size = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL) or not 1 <= size <= len(cost) - 4 or count % 1:
        raise ValueError(
            "has no valid model and count", "Use model 1 or 2, and as many values as it says."
        )
    values = cost[4 : 4 + int(size)]
    if not (np.abs(values) < 1e15).all():
        raise ValueError("is missing a value", "Give as many finite values as its count says.")
    if model == _PIECEWISE:
        return _piecewise(values[0::2], values[1::2], high)
    if values[:-3].any():
        raise ValueError("is above second order", "Give a quadratic or piecewise-linear cost.")
    square, linear, constant = np.append(np.zeros(3), values)[-3:]
    mw = np.array([low, high])
    return _Offer("linear", mw, linear + 2 * square * mw, constant)


def _piecewise(mw: Floats, cost: Floats, high: float) -> _Offer:
    """Steps at the slopes of a total cost, whose end pieces carry on beyond its points."""
    from scipy.optimize import isotonic_regression  # slow to load, and few runs need it

    width = np.diff(mw)
    if not len(width) or (width < 1e-9).any():
        raise ValueError("needs two or more points in rising order of MW", "Correct its points.")
    price = isotonic_regression(np.diff(cost) / width, weights=width).x
    convex = cost[0] + np.append(0, np.cumsum(price * width))
    if np.abs(convex - cost).max() > _ROUNDING * np.abs(cost).max():
        raise ValueError(
            "is not convex: its marginal cost falls", "A market can clear only rising offers."
        )
    ends = np.append(mw[1:-1], max(mw[-1], high))
    return _Offer(
        "step", ends, np.maximum.accumulate(price), float((convex[:-1] - price * mw[:-1]).max())
    )
