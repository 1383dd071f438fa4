"""The dual simplex method, against hand-worked dispatches and against SciPy's linear programs."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from analytics.optimize import dual_simplex
from analytics.optimize.dual_simplex import with_dual_simplex
from analytics.optimize.program import Program
from analytics.optimize.shared_columns import SharedColumns
from analytics.optimize.solve import solve_from


def linear(matrix, rhs, cost, lower, upper):
    arrays = (np.array(each, float) for each in (matrix, rhs, cost, 0 * np.array(cost)))
    return Program(*arrays, np.array(lower, float), np.array(upper, float))


#: Offers of 100 MW at 10, 20 and 50 meet 180 MW. A line of 70 MW carries 2/3 of the first one's
#: output and 1/3 of the second's; the last column is the room left on it.
CONGESTED = linear(
    matrix=[[1, 1, 1, 0], [-2 / 3, -1 / 3, 0, -1]],
    rhs=[180, -70],
    cost=[10, 20, 50, 0],
    lower=[0, 0, 0, 0],
    upper=[100, 100, 100, np.inf],
)


@pytest.fixture
def steps(monkeypatch):
    taken, step = [], dual_simplex._Simplex.step
    monkeypatch.setattr(dual_simplex._Simplex, "step", lambda *both: taken.append(1) or step(*both))
    return taken


@pytest.mark.parametrize(
    ("start", "mw", "expected", "price"),
    [(0, 250, [100, 100, 0, 50], 30), (1000, 150, [50, 100, 0, 0], 20)],
)
def test_with_one_row_it_is_the_merit_order_in_one_step(start, mw, expected, price, steps):
    program = linear([[1] * 4], [mw], [20, 10, 500, 30], [0] * 4, [100] * 4)
    found = with_dual_simplex(program, np.array([start], float))
    assert found.x == approx(expected)
    assert found.y == approx([price])
    assert len(steps) == 1


@pytest.mark.parametrize("start", [[0, 0], [50, 60], [-900, -900], [20, 1e4]])
def test_a_full_line_has_two_marginal_offers(start):
    """The second is full and takes 33⅓ MW of the line, which leaves 55 MW for the first.

    The third sets the energy price at 50, and 50 − ⅔ μ = 10 makes the shadow price 60.
    """
    found = with_dual_simplex(CONGESTED, np.array(start, float))
    assert found.x == approx([55, 100, 25, 0])
    assert found.y == approx([50, 60])
    assert sorted(found.basis) == [0, 2]


def test_the_right_prices_need_no_step(steps):
    assert with_dual_simplex(CONGESTED, np.array([50.0, 60])).x == approx([55, 100, 25, 0])
    assert not steps


def test_two_offers_at_one_bus_do_not_start_as_the_basis():
    """Their factors differ by round-off. They share 105 MW, which fills the line."""
    program = replace(
        CONGESTED,
        matrix=np.array([[1, 1, 1, 0], [-2 / 3, -2 / 3 + 1e-15, 0, -1]]),
        cost=np.array([10.0, 10, 50, 0]),
    )
    found = with_dual_simplex(program, np.array([30.0, 30]))
    assert [found.x[:2].sum(), found.x[2]] == approx([105, 75])
    assert found.y == approx([50, 60])


def random_program(rng):
    """Round numbers make ties. Bounds may be missing or equal, and a row may repeat."""
    n_rows, n_columns = rng.integers(1, 9), rng.integers(10, 80)
    matrix = rng.uniform(-1, 1, (n_rows, n_columns)).round(rng.choice([0, 1, 6]))
    matrix[-1] = matrix[rng.integers(n_rows)]
    lower = rng.choice([0.0, 0, -20], n_columns)
    upper = lower + rng.choice([0, 10, 50, 300], n_columns)
    rhs = matrix @ np.round(lower + rng.choice([0, 0.3, 1], n_columns) * (upper - lower))
    cost = rng.uniform(-20, 200, n_columns).round(rng.choice([-1, 2]))
    upper[(cost > 0) & (rng.random(n_columns) < 0.1)] = np.inf
    return linear(matrix, rhs, cost, lower, upper)


@pytest.mark.parametrize("seed", range(5))
def test_any_start_gives_the_least_cost(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        program = random_program(rng)
        bounds = np.column_stack([program.lower, program.upper])
        least = linprog(program.cost, A_eq=program.matrix, b_eq=program.rhs, bounds=bounds)
        duals = least.eqlin.marginals
        for start in (0 * duals, duals, rng.normal(duals, 1), rng.normal(duals, 1000)):
            found = with_dual_simplex(program, start)
            assert program.is_solved_by(found)
            assert program.cost @ found.x == approx(least.fun, abs=1e-6)


def test_a_start_beyond_a_missing_bound_costs_no_digits():
    found = with_dual_simplex(CONGESTED, np.array([0.0, -5]))
    assert found.x == approx([55, 100, 25, 0], abs=1e-12)


@pytest.mark.parametrize(
    "program",
    [
        replace(CONGESTED, rhs=np.array([301.0, -70])),
        linear([[1, 1]], [0], [1, 2], [-np.inf] * 2, [np.inf] * 2),
    ],
    ids=["too little supply", "no least cost"],
)
def test_a_program_with_no_optimum_gets_no_answer(program):
    assert np.isnan(with_dual_simplex(program, 0 * program.rhs).x).all()


def test_highs_takes_over_when_it_gives_up(monkeypatch):
    monkeypatch.setattr(dual_simplex, "_MAX_STEPS_A_ROW", 0)
    assert solve_from(CONGESTED, np.zeros(2)).x == approx([55, 100, 25, 0])


def test_highs_takes_over_from_a_wrong_answer(monkeypatch):
    monkeypatch.setattr(dual_simplex, "_WITHIN_BOUNDS_MW", 1000)
    assert solve_from(CONGESTED, np.zeros(2)).x == approx([55, 100, 25, 0])


def test_shared_columns_act_as_the_matrix_that_they_stand_for():
    rng = np.random.default_rng(0)
    distinct, index = rng.random((3, 5)), np.array([0, 0, 3, 1, 1, 1, 0])
    shared, whole = SharedColumns(distinct, index), distinct[:, index]
    x, y = rng.random(7), rng.random((2, 3))
    assert shared @ x == approx(whole @ x)
    assert y @ shared == approx(y @ whole)
    assert y[0] @ shared == approx(y[0] @ whole)
    for columns in (2, x > 0.5, np.array([6, 2]), slice(None)):
        assert shared[:, columns] == approx(whole[:, columns])
    for columns in (2, np.array([6, 2])):
        assert shared.columns(columns) == approx(whole[:, columns])
