"""Solve a ``Program``: HiGHS when it is linear, PIQP when it is not, and check either."""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import highspy
import numpy as np
import piqp
from scipy import sparse

from analytics.arrays import Bools, Floats, Ints, null_space
from analytics.market.program import Program, Solution, SolverError

_Solver = Callable[[Program], Solution]
_DUAL, _PRIMAL = 1, 4  # simplex strategies
_POLISH_ROUNDS = 12
_MOST_ITERATIONS = 50_000
_THREAD = threading.local()  # keeps a solver: making one takes a good part of a small solve's time


def solve(program: Program) -> Solution:
    """An optimal solution, from whichever solver gives one that passes the check."""
    primal = partial(_highs, strategy=_PRIMAL)  # it copes with costs of very different sizes
    solvers = (_piqp, _highs) if program.slope.any() else (_highs, primal, _piqp)
    solution = _first_verified(program, solvers)
    if solution is None:
        raise SolverError("no solver's answer passed the check of balance, limits and duality gap")
    return solution


def attempt(program: Program, guess: Floats) -> Solution | None:
    """An optimal solution if one comes easily, for a program that may have none.

    ``guess`` is a likely price for each column. The simplex method starts from those whose cost is
    nearest it.
    """
    if program.slope.any():
        return _first_verified(program, [_piqp]) if _may_be_feasible(program) else None
    basis = np.argsort(np.abs(program.cost - guess))[: len(program.rhs)]
    return _first_verified(program, [partial(_highs, basis=basis)])


def _may_be_feasible(program: Program) -> bool:
    """Whether each row, taken alone, can be met. It spares PIQP a long, hopeless search."""
    low, high = np.maximum(program.lower, -1e15), np.minimum(program.upper, 1e15)
    up, down = np.maximum(program.matrix, 0), np.minimum(program.matrix, 0)
    least, most = up @ low + down @ high, up @ high + down @ low
    return bool(((least <= program.rhs + 1e-7) & (program.rhs <= most + 1e-7)).all())


def _first_verified(program: Program, solvers: Iterable[_Solver]) -> Solution | None:
    return next(filter(program.is_solved_by, _answers(program, solvers)), None)


def _answers(program: Program, solvers: Iterable[_Solver]) -> Iterator[Solution]:
    if not len(program.cost):
        yield Solution(np.zeros(0), np.zeros(len(program.rhs)))
        return
    for solver in solvers:
        solution = solver(program)
        if solver is not _piqp:  # an interior point is never exactly on its bounds
            yield solution
        if np.isfinite(solution.x).all() and np.isfinite(solution.y).all():
            yield from _polished(program, solution)


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in (
        ("output_flag", False),
        ("presolve", "off"),
        ("simplex_scale_strategy", 0),  # the entries are shift factors, and ones
        ("small_matrix_value", 1e-12),
        ("primal_feasibility_tolerance", 1e-8),
        ("dual_feasibility_tolerance", 1e-8),
        ("qp_regularization_value", 0.0),  # any would shift the prices
        ("qp_iteration_limit", _MOST_ITERATIONS),
        ("simplex_iteration_limit", _MOST_ITERATIONS),
    ):
        highs.setOptionValue(option, value)
    return highs


def _highs(program: Program, basis: Ints | None = None, strategy: int = _DUAL) -> Solution:
    rows, columns = program.matrix.shape
    quadratic = program.slope.any()
    highs = _THREAD.highs = getattr(_THREAD, "highs", None) or _new_highs()
    highs.passModel(
        *(columns, rows, rows * columns, 1, 1, 0.0),  # by columns, minimise, no constant
        *(program.cost, program.lower, program.upper, program.rhs, program.rhs),
        np.arange(columns, dtype=np.int32) * rows,
        np.arange(rows, dtype=np.int32)[None].repeat(columns, axis=0).ravel(),
        program.matrix.T.ravel(),  # HiGHS drops the zeros
        np.zeros(columns, np.int32),
    )
    if quadratic:
        diagonal = np.arange(columns, dtype=np.int32)
        highs.passHessian(columns, columns, 1, diagonal, diagonal, program.slope)
    if basis is not None:
        highs.setBasis(_as_basis(basis, rows, columns))
    highs.setOptionValue("simplex_strategy", strategy)
    highs.run()
    found = highs.getSolution()
    infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    if infeasible or not (found.value_valid and found.dual_valid):
        return Solution(np.full(columns, np.nan), np.full(rows, np.nan))
    return Solution(
        np.array(found.col_value, float), np.array(found.row_dual, float), not quadratic
    )


def _as_basis(basic: Ints, rows: int, columns: int) -> highspy.HighsBasis:
    """HiGHS repairs one that is singular, and moves the other columns to their better bounds."""
    basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
    by_column = [status.kLower] * columns
    for column in basic.tolist():
        by_column[column] = status.kBasic
    basis.col_status, basis.row_status = by_column, [status.kLower] * rows
    basis.alien = False
    return basis


def _piqp(program: Program) -> Solution:
    movable = program.upper > program.lower  # an interior-point method needs an interior
    part = program.restricted(movable, program.lower)
    x, y = program.lower.copy(), np.zeros(len(program.rhs))
    if not movable.any():
        return Solution(x, y)
    index = np.arange(len(part.cost) + 1)
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
    solver.settings.max_iter = 100
    hessian = sparse.csc_matrix((part.slope, index[:-1], index))
    matrix = sparse.csc_matrix(part.matrix)
    solver.setup(hessian, part.cost, matrix, part.rhs, x_l=part.lower, x_u=part.upper)
    solver.solve()
    x[movable] = solver.result.x
    return Solution(x, -np.array(solver.result.y))


def _polished(program: Program, solution: Solution) -> Iterator[Solution]:
    """Exact solutions on successive guesses at the active set, from an approximate solution."""
    seen = set()
    for _ in range(_POLISH_ROUNDS):
        # A steep column is pushed no further than to where it would be paid its cost.
        pushed = solution.x - program.reduced_cost(solution) / np.maximum(program.slope, 1)
        low, high = pushed <= program.lower, pushed >= program.upper
        if (active := low.tobytes() + high.tobytes()) in seen:
            return
        seen.add(active)
        x = np.where(low, program.lower, np.where(high, program.upper, solution.x))
        solution = _solve_active_set(program, Solution(x, solution.y), ~low & ~high)
        yield solution


def _solve_active_set(program: Program, near: Solution, inside: Bools) -> Solution:
    """The nearest point at which the rows balance and each ``inside`` column is paid its cost.

    Flat columns pin ``y`` to an affine space. Within it the sloped ones restore balance, all but
    the part that the flat ones can take up.
    """
    flat, sloped = inside & (program.slope == 0), inside & (program.slope > 0)
    a_flat, a_sloped = program.matrix[:, flat], program.matrix[:, sloped]
    inverse = np.linalg.pinv(a_flat, rcond=1e-11)
    x, y = near.x.copy(), near.y + (program.cost[flat] - near.y @ a_flat) @ inverse
    x[sloped] = (y @ a_sloped - program.cost[sloped]) / program.slope[sloped]
    basis = null_space(a_flat)
    response = (basis.T @ a_sloped) / program.slope[sloped]
    stiffness = response @ a_sloped.T @ basis
    step = np.linalg.lstsq(stiffness, (program.rhs - program.matrix @ x) @ basis, rcond=1e-13)[0]
    x[sloped] += step @ response
    x[flat] += inverse @ (program.rhs - program.matrix @ x)
    return Solution(x, y + basis @ step)
