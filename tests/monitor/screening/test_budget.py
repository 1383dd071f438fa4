"""On a very large case, tests that run out of time are blank, and a note says so."""

from itertools import count

import numpy as np

from analytics.budget import Budget
from analytics.screens.markup import portfolio_markups, positions
from monitor.case.build_snapshot import SnapshotBuilder
from monitor.screening.interval import screen
from monitor.screening.screens import IntervalState
from tests.markets import TWO_BUS, case, run


def test_what_runs_out_of_time_is_blank_and_never_a_pass(monkeypatch):
    ticks = count(step=100)  # each look at the clock finds 100 s gone
    monkeypatch.setattr("analytics.budget.thread_time", lambda: next(ticks))
    results = run(**TWO_BUS)
    assert results.owners[["pivotal", "shortfall_mw", "withholding_markup"]].isna().all(axis=None)
    assert results.units.loc[1, ["portfolio_markup", "flagged"]].isna().all()
    assert "ran out of time" in results.intervals.note[0]
    assert "test_seconds" in results.intervals.note[0]
    enough = run(**TWO_BUS, test_seconds=1e6)
    assert list(enough.owners.pivotal) == [1, 1] and "time" not in enough.intervals.note[0]


def test_time_spent_on_other_work_is_not_charged_to_the_indices(monkeypatch):
    clock = [0]
    monkeypatch.setattr("analytics.budget.thread_time", lambda: clock[0])
    market = case(**TWO_BUS)
    screening = screen(market, 0, SnapshotBuilder(market.settings), IntervalState())
    demand, held = screening.demand, positions(screening.clearing)
    for _ in range(2):
        assert not np.isnan(demand.slopes()).any()
        clock[0] += 1000
        assert not np.isnan(portfolio_markups(screening.clearing, demand, held)).any()
        clock[0] += 1000
    assert "ran out of time" not in " ".join(screening.notes)


def test_a_budget_adds_up_the_time_of_its_own_pieces_of_work(monkeypatch):
    ticks = iter([0, 0, 6, 500, 500, 503, 505])
    monkeypatch.setattr("analytics.budget.thread_time", lambda: next(ticks))
    budget = Budget(10)
    assert budget.allows_more() and budget.allows_more()  # 6 s gone
    budget.resume()
    assert budget.allows_more() and budget.allows_more()  # 9 s
    assert not budget.allows_more() and budget.ran_out  # 11 s
