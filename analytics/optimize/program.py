"""The one form in which a solver sees a problem, and the one check of its answer.

    minimise  Σ (cost·x + slope·x²/2)   subject to   matrix x = rhs,   lower ≤ x ≤ upper

With ``y`` the rows' duals, the price of a column ``a`` is ``aᵀy``. A solution is optimal when it is
feasible and no column would gain by moving at its price (the Karush–Kuhn–Tucker conditions).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, Ints
from analytics.optimize.shared_columns import SharedColumns

#: A NumPy array or ``SharedColumns`` where the rows are few, and SciPy's sparse array where many.
Matrix = Any

#: Where a price has no upper bound, an interior-point method runs it up until its round-off would
#: excuse any other error. A price this many times the highest cost is taken for that.
_MAX_PRICE_TO_COST = 1e4


class SolverError(RuntimeError):
    """No solution passed the optimality check."""


@dataclass(frozen=True)
class Solution:
    x: Floats  # by column
    y: Floats  # by row
    #: The simplex method's basic columns, with ``−1 − i`` for a redundant row ``i``.
    basis: Ints | None = None

    @classmethod
    def none(cls, program: "Program") -> "Solution":
        """What a solver gives when it has no answer."""
        return cls(np.full(len(program.cost), np.nan), np.full(len(program.rhs), np.nan))

    @cached_property
    def price_tolerance(self) -> float:
        """Round-off in a price grows with the largest price that it is made from."""
        return PRICE_TOLERANCE * (0.2 + 1e-5 * _largest(self.y))


@dataclass(frozen=True)
class Program:
    matrix: Matrix  # rows × columns
    rhs: Floats
    cost: Floats
    slope: Floats
    lower: Floats
    upper: Floats

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.matrix, np.ndarray | SharedColumns)

    def written_out(self) -> "Program":
        """With a matrix that another library can take."""
        if isinstance(self.matrix, SharedColumns):
            return replace(self, matrix=self.matrix[:, :])
        return self

    def restricted(self, free: Bools, x: Floats) -> "Program":
        """The program over the ``free`` columns, with the others held at ``x``."""
        rhs = self.rhs - self.matrix @ np.where(free, 0, x)
        columns = (self.cost, self.slope, self.lower, self.upper)
        return Program(self.matrix[:, free], rhs, *(array[free] for array in columns))

    def reduced_cost(self, solution: Solution) -> Floats:
        """Each column's marginal cost less its price."""
        return np.asarray(self.cost + self.slope * solution.x - solution.y @ self.matrix)

    def can_rise(self, x: Floats) -> Bools:
        return x < self.upper - MW_TOLERANCE

    def can_fall(self, x: Floats) -> Bools:
        return x > self.lower + MW_TOLERANCE

    def is_solved_by(self, solution: Solution) -> bool:
        """Check the rows, the bounds and optimality, whatever a solver said of them."""
        x = solution.x
        tolerance = MW_TOLERANCE * (1 + 1e-4 * _largest(x))
        marginal_cost = self.cost + self.slope * x
        headroom, footroom = self.upper - x, x - self.lower
        reduced = marginal_cost - solution.y @ self.matrix
        would_rise = (reduced < -solution.price_tolerance) & (headroom > MW_TOLERANCE)
        would_fall = (reduced > solution.price_tolerance) & (footroom > MW_TOLERANCE)
        return bool(
            _largest(solution.y) <= _MAX_PRICE_TO_COST * (1 + _largest(marginal_cost))
            and _largest(self.matrix @ x - self.rhs) <= tolerance
            and np.minimum(headroom, footroom).min(initial=0) >= -tolerance
            and not np.count_nonzero(would_rise | would_fall)
        )


def _largest(values: Floats) -> float:
    return abs(values.item(np.abs(values).argmax())) if len(values) else 0.0
