"""Solve a ``Program``, and check the answer.

HiGHS solves a linear one and PIQP a quadratic one. A dispatch of steps with few rows goes first to
``dual_simplex.py``, since each interval solves it many times with small changes.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.optimize.dual_simplex import with_dual_simplex
from analytics.optimize.highs import PRIMAL_SIMPLEX, with_highs
from analytics.optimize.piqp import with_piqp
from analytics.optimize.polish import polished
from analytics.optimize.program import Program, Solution, SolverError

_Solver = Callable[[Program], Solution]


def solve(program: Program, basis: Ints | None = None) -> Solution:
    """An optimal solution, from whichever solver gives one that passes the check."""
    program = program.written_out()
    solvers: list[_Solver]
    if program.slope.any():
        solvers = [with_piqp, with_highs]
    else:
        # The primal method copes with costs of very different sizes.
        solvers = [with_highs, partial(with_highs, strategy=PRIMAL_SIMPLEX), with_piqp]
        if basis is not None:
            solvers.insert(0, partial(with_highs, basis=basis))
    solution = _first_verified(program, solvers)
    if solution is None:
        raise SolverError("no solver's answer passed the check of balance, limits and duality gap")
    return solution


def solve_from(program: Program, y: Floats) -> Solution:
    """The same, sooner, for a linear program with few rows and duals likely to be near ``y``."""
    if not len(y) or not len(program.cost):
        return solve(program)
    answer = with_dual_simplex(program, y)
    return answer if program.is_solved_by(answer) else solve(program)


def attempt(program: Program) -> Solution | None:
    """An optimal solution if one comes easily, for a dense program that may have none."""
    program = program.written_out()
    solver = with_piqp if program.slope.any() else with_highs
    return _first_verified(program, [solver]) if _may_be_feasible(program) else None


def _may_be_feasible(program: Program) -> bool:
    """Whether each row, taken alone, can be met. It spares PIQP a long, hopeless search."""
    lower = np.maximum(program.lower, -1e15)  # finite, since 0 × ∞ is not 0
    upper = np.minimum(program.upper, 1e15)
    positive = np.maximum(program.matrix, 0)
    negative = np.minimum(program.matrix, 0)
    least = positive @ lower + negative @ upper
    most = positive @ upper + negative @ lower
    return bool(((least <= program.rhs + 1e-7) & (program.rhs <= most + 1e-7)).all())


def _first_verified(program: Program, solvers: Iterable[_Solver]) -> Solution | None:
    if not len(program.cost):
        nothing = Solution(np.zeros(0), np.zeros(len(program.rhs)))
        return nothing if program.is_solved_by(nothing) else None
    for solver in solvers:
        answer = solver(program)
        # An interior point is never exactly on its bounds, so it is always polished.
        if solver is not with_piqp and program.is_solved_by(answer):
            return answer
        if np.isfinite(answer.x).all() and np.isfinite(answer.y).all():
            for solution in polished(program, answer):
                if program.is_solved_by(solution):
                    return solution
    return None
