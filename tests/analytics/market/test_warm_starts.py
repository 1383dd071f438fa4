"""Hints change the time that a clearing takes, never its result."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analytics.market.clearing import clear
from analytics.market.solved import WarmStart
from analytics.optimize.lazy import Rules
from analytics.screens.pivotal import Hints, shortfalls
from tests.markets import awkward_case, snapshot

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
