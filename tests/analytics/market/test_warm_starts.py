"""Hints change the time that a clearing takes, never its result."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analytics.market.clearing import clear
from analytics.market.solved import WarmStart
from analytics.optimize.lazy import Rules
from analytics.screens.pivotal import Hints, shortfalls
from tests.markets import case, random_tables, snapshot

#: A whole island rests; the dual simplex method stops short; an island's price has no upper bound.
FOUND_BY_A_WIDER_SEARCH = 520, 1187, 2479


def awkward_market(seed):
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
    return snapshot(case(**tables))


@pytest.mark.parametrize("seed", [*range(20), *FOUND_BY_A_WIDER_SEARCH])
def test_any_start_gives_the_answer_of_the_whole_program(seed, monkeypatch):
    market, rng = awkward_market(seed), np.random.default_rng(seed)
    monkeypatch.setattr("analytics.optimize.working_set._FIRST_SIZE", 10**6)
    whole = clear(market)
    assert np.nanmax(np.abs(whole.lmp)) < 1e6
    short = shortfalls(whole, Hints()).mw
    monkeypatch.setattr("analytics.optimize.working_set._FIRST_SIZE", 3)
    other = clear(replace(market, load_mw=market.load_mw * 1.4))
    wild = rng.choice([-6000, 0, 30, 6000, np.nan], 20)
    for start in (whole.warm_start, other.warm_start, WarmStart(other.warm_start.limits, wild)):
        warm = clear(market, start)
        assert warm.unit_mw == approx(whole.unit_mw, abs=1e-5)
        assert warm.lmp == approx(whole.lmp, abs=1e-5)
        assert clear(market, start, Rules(share_ties=False)).lmp == approx(whole.lmp, abs=1e-5)
    assert shortfalls(whole, shortfalls(other, Hints()).hints).mw == approx(short, abs=1e-3)
