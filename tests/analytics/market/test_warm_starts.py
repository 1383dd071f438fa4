"""Hints change the time that a clearing takes, never its result."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analytics.market.clearing import clear
from analytics.market.solved import WarmStart
from analytics.optimize.lazy import Rules
from analytics.optimize.solve import solve
from analytics.screens.pivotal import Hints, shortfalls
from tests.markets import awkward_case, case, random_tables, snapshot

#: A whole island rests; the dual simplex method stops short; an island's price has no upper bound.
FOUND_BY_A_WIDER_SEARCH = 520, 1187, 2479


@pytest.mark.parametrize("seed", [*range(20), *FOUND_BY_A_WIDER_SEARCH])
def test_any_start_gives_the_answer_of_the_whole_program(seed, monkeypatch):
    market, rng = snapshot(awkward_case(seed)), np.random.default_rng(seed)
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


@pytest.mark.parametrize("seed", range(12))
def test_tied_steps_on_a_radial_grid_get_the_general_solvers_answer(seed, monkeypatch):
    tables = random_tables(seed, n_buses=3, limit=(10, 90))
    tables["branches"] = tables["branches"][:2]  # the first ones form a tree
    tables["offers"]["price"] = (tables["offers"]["price"] / 4).round() * 4  # so that many tie
    market = snapshot(case(**tables))
    quick = clear(market)
    monkeypatch.setattr("analytics.optimize.lazy.solve_from", lambda program, _: solve(program))
    monkeypatch.setattr("analytics.optimize.ties._shared_among_alike", lambda *_: None)
    solved = clear(market)
    np.testing.assert_allclose(quick.lmp, solved.lmp, atol=1e-6)
    np.testing.assert_allclose(quick.unit_mw, solved.unit_mw, atol=1e-5)
