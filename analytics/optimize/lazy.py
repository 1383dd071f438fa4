"""Solve a problem with few of its limits, add those that the answer reaches, and repeat."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, Floats, filled
from analytics.optimize.blocks import Blocks
from analytics.optimize.problem import Basis, Constraints, Key, Optimum, Rows
from analytics.optimize.program import Solution
from analytics.optimize.solve import attempt, solve, solve_from
from analytics.optimize.ties import Ties, has_one_price, least_prices, share_pro_rata
from analytics.optimize.working_set import WorkingSet

#: A round adds up to this many limits, or half as many again as it had. Adding all that are
#: reached would bring in hundreds that the worst few already cover.
_LIMITS_A_ROUND = 25


@dataclass(frozen=True)
class Hint:
    """How a similar problem was solved. It changes the time taken, not the result."""

    limits: Mapping[Key, float] = field(default_factory=dict)  # each with its shadow price
    prices: Floats | None = None  # by variable
    basis: Basis | None = None


@dataclass(frozen=True)
class Rules:
    """How a solve treats limits and ties."""

    only: frozenset[Key] | None = None  # enforce these limits and no others
    penalty: float | None = None  # in place of each limit's own
    share_ties: bool = True  # without it, tied blocks get whatever the solver found
    least_prices: bool = True  # without it, so do prices that could be any of a range
    relaxed: bool = False  # whatever is not convex is left relaxed, with no search


def solve_lazily(
    blocks: Blocks, constraints: Constraints, hint: Hint, rules: Rules, ties: Ties
) -> Optimum:
    """The optimum under every limit. ``blocks`` must be able to meet the equalities."""
    while True:
        rows = constraints.rows(tuple(hint.limits))
        if rules.penalty is not None:
            rows = replace(rows, penalty=np.full(len(rows.limits), rules.penalty))
        dense = _solve_sloped if blocks.slope.any() else _solve_steps
        method = _solve_sparse if rows.is_sparse else dense
        optimum = Optimum(blocks, rows, method(blocks, rows, hint, rules, ties))
        if rules.only is not None:
            return optimum
        max_count = max(_LIMITS_A_ROUND, len(rows.limits) // 2)
        reached = constraints.reached(optimum.values, hint.limits, max_count)
        if not reached:
            return optimum
        watched = dict(zip(rows.limits, optimum.shadow_prices.tolist(), strict=True))
        hint = Hint(watched | dict.fromkeys(reached, 0.0), optimum.prices, optimum.basis)


def _solve_sparse(blocks: Blocks, rows: Rows, hint: Hint, rules: Rules, ties: Ties) -> Solution:
    """Many rows: the whole program, from the last basis."""
    program = rows.program(blocks)
    solution = solve(program, hint.basis.columns(blocks, rows) if hint.basis else None)
    if rules.share_ties:
        shared = share_pro_rata(program, solution, ties.last_resorts(blocks, program))
        return replace(solution, x=shared.x)
    return solution


def _solve_steps(blocks: Blocks, rows: Rows, hint: Hint, rules: Rules, ties: Ties) -> Solution:
    """Few rows, and no slopes: the whole program, from the last prices."""
    program = rows.program(blocks)
    solution = solve_from(program, _likely_duals(rows, hint))
    if rules.share_ties:
        solution = share_pro_rata(program, solution, ties.last_resorts(blocks, program))
    if rules.least_prices and not has_one_price(program, solution):
        return least_prices(program, solution, ties)
    return solution


def _likely_duals(rows: Rows, hint: Hint) -> Floats:
    """The hint's shadow prices, and for each equality the dual that then best fits its prices."""
    count = rows.n_equalities
    y = np.zeros(len(rows.rhs))
    y[count:] = np.minimum(list(hint.limits.values()), rows.penalty)
    if hint.prices is not None:
        equalities, unexplained = rows.matrix[:count], filled(hint.prices) - y.dot(rows.matrix)
        size = np.vecdot(equalities, equalities) + FACTOR_TOLERANCE**2
        y[:count] = equalities.dot(unexplained) / size
    return y


def _solve_sloped(blocks: Blocks, rows: Rows, hint: Hint, rules: Rules, ties: Ties) -> Solution:
    """Few rows, and slopes: a working set of the blocks, which grows until it holds the optimum."""
    working = WorkingSet(blocks, hint.prices)
    while True:
        active = blocks.take(working.active)
        program = rows.program(active, held=blocks.totals(working.x(0), rows.n_variables))
        solution = solve(program) if working.is_whole else attempt(program)
        if solution is None:
            working.widen()
            continue
        prices = solution.y @ rows.matrix
        # A fixed block that would neither gain nor lose by moving is part of a tie.
        min_gain = -solution.price_tolerance if rules.share_ties else solution.price_tolerance
        if not working.price_in(prices, min_gain):
            break

    if rules.share_ties:
        solution = share_pro_rata(program, solution, ties.last_resorts(active, program))
    x = np.concatenate([working.x(solution.x[: len(active)]), solution.x[len(active) :]])
    if rules.least_prices and not has_one_price(program, solution):
        # The fixed blocks help to bound the prices that are optimal.
        return least_prices(rows.program(blocks), Solution(x, solution.y), ties)
    return Solution(x, solution.y)
