"""Pick one solution where several are optimal.

Left to a solver, the choice would follow the order of rows and the warm start, and would decide
which unit looks withheld and what price it is judged at. These rules depend on neither.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, Bools, Floats, null_space, ratio, sum_by
from analytics.market.program import Program, Solution, SolverError
from analytics.market.solvers import solve


def share_pro_rata(
    program: Program, solution: Solution, last_resort: Bools | None = None
) -> Solution:
    """Among optimal ``x``, the one with least ``Σ used² / width``: tied steps fill equally.

    Columns of ``last_resort`` are first used as little as they can be.
    """
    at_cost = np.abs(program.reduced_cost(solution)) <= solution.price_tolerance
    # A step that was cut from a line, as a capped offer is, may be left with a slope of round-off.
    flat = program.slope <= ratio(1e-3 * solution.price_tolerance, program.upper - program.lower)
    tied = at_cost & flat
    rows, count = len(program.rhs), np.count_nonzero(tied)
    if count <= rows and rows - _unpriced(program, solution, tied).shape[1] == count:
        return solution
    if last_resort is not None and (tied & last_resort).any() and (tied & ~last_resort).any():
        with suppress(SolverError):
            solution, tied = _sparing(program, solution, tied, last_resort)
    part = program.restricted(tied, solution.x)
    width = part.upper - part.lower
    if (shared := _shared_at_each_bus(part, solution.x[tied])) is not None:
        x = solution.x.copy()
        x[tied] = shared
        return Solution(x, solution.y)
    weight = ratio(100.0, width)
    start = np.clip(0, part.lower, part.upper)
    rhs = part.matrix @ np.clip(solution.x[tied], part.lower, part.upper)
    x = solution.x.copy()
    # It can fail where the optimal set is too thin to move in. The first answer is optimal too.
    with suppress(SolverError):
        x[tied] = solve(replace(part, rhs=rhs, cost=-weight * start, slope=weight)).x
    return Solution(x, solution.y)


def _shared_at_each_bus(tied: Program, x: Floats) -> Floats | None:
    """Most ties are among steps that the grid cannot tell apart, and need no solver: each such
    set keeps its total. None if the sets could also trade with each other."""
    columns, alike = np.unique(tied.matrix.round(12) + 0.0, axis=1, return_inverse=True)
    lone = np.bincount(alike)[alike] == 1
    from_zero = (tied.lower == 0) & np.isfinite(tied.upper)
    if (
        not (lone | from_zero).all()
        or np.linalg.matrix_rank(columns, FACTOR_TOLERANCE) < columns.shape[1]
    ):
        return None
    width = np.where(lone, 1, tied.upper)
    total_mw, total_width = (sum_by(alike, each, columns.shape[1]) for each in (x, width))
    return np.asarray(width * ratio(total_mw, total_width, 0)[alike])


def _sparing(
    program: Program, solution: Solution, tied: Bools, spared: Bools
) -> tuple[Solution, Bools]:
    """The optimum that uses least of the ``spared`` columns, and the columns that still tie."""
    part = program.restricted(tied, solution.x)
    use = np.where(spared[tied], np.where(part.upper > 0, 1.0, -1.0), 0.0)
    part = replace(part, rhs=part.matrix @ solution.x[tied], cost=use, slope=0 * use)
    least, x, still = solve(part), solution.x.copy(), tied.copy()
    x[tied], still[tied] = least.x, np.abs(part.reduced_cost(least)) <= least.price_tolerance
    return Solution(x, solution.y), still


def has_one_price(program: Program, solution: Solution) -> bool:
    """Whether the columns within their bounds fix ``y``."""
    inside = program.can_rise(solution.x) & program.can_fall(solution.x)
    return not _unpriced(program, solution, inside).size


def least_prices(program: Program, solution: Solution, is_limit: Bools, floor: float) -> Solution:
    """Among optimal ``y``, the least shadow prices, and then the energy prices nearest ``floor``.

    So a limit that is only touched has no price and parallel lines share one. With the lowest offer
    as the floor, demand that ends exactly on a step is priced at the last offer accepted.
    """
    rises, falls = program.can_rise(solution.x), program.can_fall(solution.x)
    room = null_space(program.matrix[:, rises & falls])
    reduced = program.reduced_cost(solution)
    reduced = np.where(rises, np.maximum(reduced, 0), np.minimum(reduced, 0))
    one_way = rises ^ falls
    y = solution.y
    for rows in (is_limit, ~is_limit):
        if np.abs(room[rows]).max(initial=0) > 1e-9:
            pull = (room.T @ program.matrix) * (one_way * (2.0 * rises - 1))
            step = _nearest_zero(room[rows], (y - floor * ~is_limit)[rows], pull, np.abs(reduced))
            y, reduced = y + room @ step, reduced - (room @ step) @ program.matrix
        room = room @ null_space(room[rows].T)
    return Solution(solution.x, y)


def _unpriced(program: Program, solution: Solution, columns: Bools) -> Floats:
    """The ways in which ``y`` can move and leave the prices of some columns as they are."""
    rows, x = len(program.rhs), solution.x
    if (
        solution.is_basic
        and np.count_nonzero(columns & (x > program.lower) & (x < program.upper)) == rows
    ):
        return np.zeros((rows, 0))  # they hold the whole basis
    return null_space(program.matrix[:, columns])


def _nearest_zero(basis: Floats, start: Floats, pull: Floats, margin: Floats) -> Floats:
    """The ``z`` that minimises ``|start + basis z|²`` with ``pullᵀ z ≤ margin``.

    These are the optimal prices of a ``Program`` with one column for each inequality and one
    sloped column for each term of the norm.
    """
    unbounded: Floats = np.asarray(-np.linalg.lstsq(basis, start, rcond=1e-9)[0], float)
    push = unbounded @ pull
    if not (blocked := push > margin + 1e-9).any():
        return unbounded
    if len(unbounded) == 1:  # along a line, go until the first inequality stops it
        return np.asarray(unbounded * (margin[blocked] / push[blocked]).min())
    size = np.linalg.norm(pull, axis=0)
    matters = size > 1e-9
    pull, margin = pull[:, matters] / size[matters], margin[matters] / size[matters]
    # Most inequalities are parallel; of each such set only the tightest can bind.
    order = np.argsort(margin)
    tightest = order[np.unique(pull[:, order].round(9) + 0.0, axis=1, return_index=True)[1]]
    n_bounds, n_terms = len(tightest), len(start)
    program = Program(
        np.hstack([pull[:, tightest], basis.T]),
        np.zeros(basis.shape[1]),
        np.concatenate([margin[tightest], -start]),
        np.repeat([0.0, 1.0], [n_bounds, n_terms]),
        np.repeat([0.0, -np.inf], [n_bounds, n_terms]),
        np.full(n_bounds + n_terms, np.inf),
    )
    return solve(program).y
