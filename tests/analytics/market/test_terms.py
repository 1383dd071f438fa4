"""Every term of the dispatch problem is held to the same checks, in each form of the problem.

A new term needs only an entry in ``tests.terms.TERMS``.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from analytics.market.clearing import clear
from analytics.screens import pivotal
from analytics.screens.residual_demand import ResidualDemand
from analytics.screens.response import price_response
from analytics.strategy.curve import scaled_path, trace
from analytics.strategy.profit import Firm
from tests.terms import TERMS, market_with

STEP = 1e-3  # MW
SEEDS = range(2)
pytestmark = pytest.mark.parametrize("term", [*TERMS, "all"])


@pytest.fixture(params=["dense", "without shortage", "sparse"], autouse=True)
def form(request, monkeypatch):
    """Each form of the problem that a large market may take."""
    is_sparse = request.param == "sparse"
    monkeypatch.setattr("analytics.market.problem.MAX_PTDF_ROWS", -1 if is_sparse else 600)
    monkeypatch.setattr("analytics.market.rows.MAX_DENSE_ROWS", 0 if is_sparse else 600)
    if request.param == "without shortage":
        monkeypatch.setattr("analytics.market.clearing._MANY_BUSES", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_prices_are_the_cost_of_more_load(term, seed):
    market = market_with(term, seed, "step")
    cleared = clear(market)
    for bus in (0, 6):
        nudges = STEP * np.outer([-1, 1], np.eye(market.n_buses)[bus])
        less, more = (clear(replace(market, load_mw=market.load_mw + mw)).optimum for mw in nudges)
        assert (more.cost - less.cost) / (2 * STEP) == approx(cleared.lmp[bus], abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_slopes_and_jacobians_are_finite_differences(term, seed):
    cleared = clear(market_with(term, seed, "linear"))
    response = price_response(cleared, "exact")
    demand = ResidualDemand(cleared, response)
    slopes = demand.slopes()
    marginal = np.flatnonzero((response[: len(slopes)] > 0) & (slopes > -100))

    def moved(units, nudge):
        """The rise in the price paid to each unit, and at each bus, per MW."""
        held = cleared.snapshot.units.held_at(
            units, cleared.unit_mw[units] + STEP * np.array(nudge)
        )
        after = cleared.reclear(held)
        return (after.unit_lmp - cleared.unit_lmp) / STEP, (after.lmp - cleared.lmp) / STEP

    smooth = []
    for unit in marginal[:5]:
        left, right = (side * moved([unit], side)[0][unit] for side in (-1, 1))
        if left == approx(right, rel=1e-3, abs=1e-5):  # at a kink there is no derivative
            assert slopes[unit] == approx(left, rel=1e-3, abs=1e-5)
            smooth.append(unit)
    buses, checked = np.arange(3), 0
    for firm in map(np.array, pairwise(smooth)):
        places = np.append(firm, len(slopes) + buses)
        left, right = (side * np.hstack(moved(firm, [side, 0]))[places] for side in (-1, 1))
        if left == approx(right, rel=1e-3, abs=1e-5):
            assert demand.firm_jacobian(firm, buses)[:, 0] == approx(left, rel=1e-3, abs=1e-5)
            checked += 1
    assert len(smooth) >= 2 and checked


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("curve", ["step", "linear"])
def test_a_warm_start_gives_the_cold_answer(term, seed, curve, monkeypatch):
    monkeypatch.setattr("analytics.optimize.working_set._FIRST_SIZE", 3)
    market = market_with(term, seed, curve)
    base = clear(market)
    largest = np.argsort(-base.unit_mw)[:3]
    units = market.units.held_at(largest, 0.9 * base.unit_mw[largest])
    cold = clear(replace(market, units=units))
    far = clear(replace(market, load_mw=1.3 * market.load_mw)).warm_start
    for warm in (base.reclear(units), base.reclear(units, far), clear(cold.snapshot, far)):
        assert warm.lmp == approx(cold.lmp, abs=1e-5)
        assert warm.unit_mw == approx(cold.unit_mw, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_pivotal_shortcut_agrees_with_its_linear_program(term, seed, monkeypatch):
    market = market_with(term, seed, "step")
    cleared = clear(replace(market, load_mw=(1.2, 1.7)[seed] * market.load_mw))
    quick = pivotal.shortfalls(cleared, pivotal.Hints()).mw
    monkeypatch.setattr(pivotal, "project", lambda *_: None)
    assert quick == approx(pivotal.shortfalls(cleared, pivotal.Hints()).mw, abs=1e-3)


def test_a_traced_curve_is_what_clearing_again_gives(term):
    base = clear(market_with(term, 0, "step"))
    firm = Firm.of_unit(base, int(base.unit_mw.argmax()))
    for piece in trace(firm, scaled_path(firm)):
        outcome = piece.at(0.37)
        cleared = firm.cleared_at(outcome.mw)
        assert cleared.lmp == approx(outcome.lmp, abs=1e-3)
        assert firm.profit_in(cleared) == approx(firm.profit(outcome), abs=0.1)


def test_the_term_changes_the_prices(term):
    """Or the checks above would say nothing of it."""
    if term != "plain":
        plain, changed = (clear(market_with(each, 0, "step")) for each in ("plain", term))
        assert not np.allclose(plain.unit_lmp, changed.unit_lmp, atol=1e-3)
