"""A dispatch problem as one part of a larger model, such as an auction or an equilibrium."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analytics.arrays import PRICE_TOLERANCE
from analytics.market.problem import DispatchProblem
from analytics.market.solved import Solved
from analytics.network.grid import Limit
from analytics.optimize.model import Model, Terms
from analytics.optimize.problem import Optimum
from analytics.optimize.program import Solution


class Embedded:
    """Its variables and equalities join the model at once, and its limits on request."""

    def __init__(self, model: Model, problem: DispatchProblem, weight: float = 1) -> None:
        """``weight`` multiplies its costs, as a period's length does."""
        self.problem = problem
        self._model = model
        self._weight = weight
        self._blocks = blocks = problem.blocks()
        first_block = sum(map(len, model.block_groups))
        self._own_blocks = slice(first_block, first_block + len(blocks))
        weighted = replace(blocks, price=weight * blocks.price, slope=weight * blocks.slope)
        #: The model's number for each of the problem's variables.
        self.variables = model.piecewise(problem.n_variables, weighted)
        rows = problem.rows(())
        self._equalities = model.equal([(rows.matrix, self.variables)], rows.rhs)
        self._limit_rows: list[tuple[Limit, int]] = []

    def add_limits(
        self, limits: list[Limit], rating_mw: ArrayLike, more: Terms | None = None
    ) -> None:
        """Keep each flow, plus any ``more`` terms, within ``rating_mw``. These limits are hard."""
        if not limits:
            return
        problem = self.problem
        own = problem.limit_rows(limits)
        fixed_mw = own.rhs + [problem.grid.rating_mw(limit) for limit in limits]
        terms = [(-own.on_variables, self.variables), *(more or ())]
        rows = self._model.between(terms, upper=np.asarray(rating_mw) - fixed_mw)
        self._limit_rows += zip(limits, rows.tolist(), strict=True)

    def shadow_prices(self, found: Optimum) -> dict[Limit, float]:
        """Of the limits that have one."""
        totals: dict[Limit, float] = {}
        for limit, row in self._limit_rows:
            totals[limit] = totals.get(limit, 0) - found.y[row] / self._weight
        return {k: price for k, price in sorted(totals.items()) if price > 10 * PRICE_TOLERANCE}

    def solved(self, found: Optimum) -> Solved:
        """Its own part of the model's optimum."""
        shadow_prices = self.shadow_prices(found)
        x = np.append(found.x[self._own_blocks].round(8) + 0.0, np.zeros(2 * len(shadow_prices)))
        y = np.append(found.y[self._equalities] / self._weight, list(shadow_prices.values()))
        rows = self.problem.rows(tuple(shadow_prices))
        return Solved.of(self.problem, Optimum(self._blocks, rows, Solution(x, y)))
