"""Small markets for tests: written out as text, or drawn at random from a seed."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

import monitor
import sample_data
from analytics.market.clearing import clear
from monitor.case.build_snapshot import SnapshotBuilder

SETTINGS = set(monitor.settings.schema.SETTING_SPECS) - {"contingencies", "families"}  # tables too
#: A cheap unit behind a 100 MW line, and a dear one beside the load.
TWO_BUS = {
    "branches": "branch,from_bus,to_bus,reactance,limit_mw|L,A,B,0.1,100",
    "units": "unit,bus,owner|Cheap,A,P|Dear,B,Q",
    "offers": "unit,mw,price|Cheap,300,10|Dear,100,50",
    "loads": "bus,mw|B,150",
}


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)


def write(folder, files):
    """Files from their texts, with | between rows."""
    for name, text in files.items():
        (folder / name).write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return [folder / name for name in files]


def case(**parts):
    """A case from tables (text with | between rows, or DataFrames) and settings."""
    tables = {
        name: frame(part) if isinstance(part, str) else part
        for name, part in parts.items()
        if name not in SETTINGS and part is not None
    }
    return monitor.case_from_tables(tables, **{k: v for k, v in parts.items() if k in SETTINGS})


def run(**parts):
    return monitor.analyze(case(**parts))


def textbook(name, **settings):
    return monitor.load_case(sample_data.TEXTBOOK / name, **settings)


def snapshot(market, position=0):
    return SnapshotBuilder(market.settings).build(market.tables_at(position), market.names)


def column(results, table, name, interval=None):
    """One column of a one-interval result, by the table's key."""
    rows = results[table]
    rows = rows if interval is None else rows[rows["interval"] == interval]
    return dict(zip(rows.iloc[:, 1], rows[name], strict=True))


def prices_with(market, units, mw):
    """Bus prices when ``units`` are held at ``mw`` and the market is cleared again."""
    return clear(replace(market, units=market.units.held_at(units, mw))).lmp


def random_tables(seed, curve="step", n_buses=10, n_units=14, steps=3, limit=(35, 110), link=False):
    """A meshed market in which a few lines usually bind. Every bus has a dear unit of last
    resort."""
    rng = np.random.default_rng(seed)
    buses = np.array([f"B{n}" for n in range(n_buses)])
    ends = [(n, rng.integers(n)) for n in range(1, n_buses)]
    ends += [rng.choice(n_buses, 2, replace=False) for _ in range(n_buses // 2 + 2)]
    start, end = np.array(ends).T
    at = np.concatenate([rng.integers(n_buses, size=n_units), np.arange(n_buses)])
    units = np.array([f"U{n}" for n in range(len(at))])
    base = np.concatenate([rng.uniform(5, 45, n_units), rng.uniform(50, 90, n_buses)])
    mw = rng.uniform(15, 60, (len(at), steps)).cumsum(axis=1)
    price = base[:, None] + rng.uniform(1, 15, mw.shape).cumsum(axis=1)
    if curve == "linear":
        mw[:, 0] = 0
    tables = {
        "buses": {"bus": buses},
        "branches": {
            "branch": [f"L{n}" for n in range(len(ends))],
            "from_bus": buses[start],
            "to_bus": buses[end],
            "reactance": rng.uniform(0.02, 0.3, len(ends)),
            "limit_mw": rng.uniform(*limit, len(ends)),
        },
        "units": {
            "unit": units,
            "bus": buses[at],
            "owner": [f"F{n % 5}" for n in range(len(at))],
            "curve": curve,
        },
        "offers": {"unit": units.repeat(steps), "mw": mw.ravel(), "price": price.ravel()},
        "loads": {"bus": buses, "mw": rng.uniform(20, 120, n_buses)},
    }
    if link:
        tables["links"] = {
            "link": ["DC"],
            "from_bus": "B0",
            "to_bus": buses[-1],
            "min_mw": -40,
            "max_mw": 40,
        }
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


#: One bus, with the price 100 − d.
DUOPOLY = {
    "buses": "bus|N",
    "units": "unit,bus,owner|A,N,P|B,N,Q",
    "offers": "unit,mw,price|A,200,10|B,200,10",
    "bids": "bid,bus,mw,price,curve|D,N,0,100,linear|D,N,100,0,linear",
}


def awkward_case(seed):
    """Round numbers make ties and degenerate prices. By turns it has slopes, a link, twin lines,
    an island and a shortage."""
    curve = "linear" if seed % 4 == 3 else "step"
    tables = random_tables(seed, curve, n_buses=20, n_units=40, limit=(40, 200), link=seed % 2)
    offers, branches, loads = tables["offers"], tables["branches"], tables["loads"]
    for table, name in ((offers, "price"), (offers, "mw"), (branches, "limit_mw"), (loads, "mw")):
        table[name] = table[name].round(-1)
    loads["mw"] *= (1, 1, 2, 3, 5)[seed % 5]
    if seed % 3 == 0:
        branches.iloc[-4:, 1:] = branches.iloc[:4, 1:].to_numpy()
    if seed % 3 == 1:
        branches["in_service"] = (branches.from_bus != "B19") & (branches.to_bus != "B19")
    return case(**tables)
