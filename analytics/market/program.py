"""The one form of optimisation problem that clearing, and much else, is written in.

    minimise  Σ (cost·x + slope·x²/2)   subject to   matrix x = rhs,   lower ≤ x ≤ upper

With ``y`` the rows' prices, column ``a`` is paid ``aᵀy``. A solution is optimal when it is
feasible and no column would rather move at that price, which is the same as having no duality gap.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats

#: Where a price has no upper bound, an interior-point method runs it up until its round-off would
#: excuse any other error. A price this many times the dearest cost is taken for that.
_MOST_PRICE_TO_COST = 1e4


class SolverError(RuntimeError):
    """No solution passed the optimality check."""


@dataclass(frozen=True)
class Solution:
    x: Floats
    y: Floats
    is_basic: bool = False  # as from the simplex method: the columns within bounds are independent

    @cached_property
    def price_tolerance(self) -> float:
        """Round-off in a price grows with the largest price that it is made from."""
        return PRICE_TOLERANCE * (0.2 + 1e-5 * float(np.abs(self.y).max(initial=0)))


@dataclass(frozen=True)
class Program:
    matrix: Floats  # rows × columns, dense: the rows are few
    rhs: Floats
    cost: Floats
    slope: Floats
    lower: Floats
    upper: Floats

    def restricted(self, free: Bools, x: Floats) -> "Program":
        """The program over the ``free`` columns, with the others held at ``x``."""
        rhs = self.rhs - self.matrix @ np.where(free, 0, x)
        columns = (self.cost, self.slope, self.lower, self.upper)
        return Program(self.matrix[:, free], rhs, *(array[free] for array in columns))

    def reduced_cost(self, solution: Solution) -> Floats:
        """Each column's marginal cost less its price."""
        return self.cost + self.slope * solution.x - solution.y @ self.matrix

    def can_rise(self, x: Floats) -> Bools:
        return x < self.upper - MW_TOLERANCE

    def can_fall(self, x: Floats) -> Bools:
        return x > self.lower + MW_TOLERANCE

    def has_regret(self, solution: Solution) -> bool:
        """Whether any column would gain by moving."""
        reduced, tolerance = self.reduced_cost(solution), solution.price_tolerance
        rise = (reduced < -tolerance) & self.can_rise(solution.x)
        return bool((rise | ((reduced > tolerance) & self.can_fall(solution.x))).any())

    def is_solved_by(self, solution: Solution) -> bool:
        """Check balance, bounds and optimality, whatever a solver said of them."""
        x = solution.x
        slack = MW_TOLERANCE * (1 + 1e-4 * np.abs(x).max(initial=0))
        dearest = 1 + np.abs(self.cost + self.slope * x).max(initial=0)
        return bool(
            np.abs(solution.y).max(initial=0) <= _MOST_PRICE_TO_COST * dearest
            and np.abs(self.matrix @ x - self.rhs).max(initial=0) <= slack
            and np.maximum(self.lower - x, x - self.upper).max(initial=0) <= slack
            and not self.has_regret(solution)
        )
