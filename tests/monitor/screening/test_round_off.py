"""Round-off differs between solvers, and must decide neither a figure nor a word."""

import pandas as pd
import pytest

import monitor
from analytics.optimize.solve import solve
from tests.markets import awkward_case

#: Shares that are exactly 62.5%, 37.5% or 1000% of a price; and gains of exactly nothing.
ON_AN_EDGE = 18, 148, 218, 280, 668, 993, 206, 888, 890, 944, 1090


@pytest.mark.parametrize("seed", ON_AN_EDGE)
def test_another_solver_gives_the_same_reasons_and_gains(seed, monkeypatch):
    ours = monitor.analyze(awkward_case(seed))
    monkeypatch.setattr("analytics.optimize.lazy.solve_from", lambda program, _: solve(program))
    highs = monitor.analyze(awkward_case(seed))
    assert len(ours.flags)
    assert ours.flags["reason"].tolist() == highs.flags["reason"].tolist()
    pd.testing.assert_frame_equal(ours.owners, highs.owners, atol=1e-4)
