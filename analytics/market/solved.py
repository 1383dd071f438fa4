"""The optimum of a dispatch problem, and the hints that it leaves for the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from analytics.arrays import MW_TOLERANCE, Floats
from analytics.network.grid import Limit
from analytics.optimize.blocks import Blocks
from analytics.optimize.problem import Basis, Optimum

if TYPE_CHECKING:
    from analytics.market.problem import DispatchProblem

#: A warm start keeps the limits that were loaded to within this share of their rating.
_NEAR_LIMIT = 0.02


@dataclass(frozen=True)
class WarmStart:
    """Hints from a similar market. They change the time that a dispatch takes, not its result."""

    limits: Mapping[Limit, float] = field(default_factory=dict)  # each with its shadow price
    lmp: Floats | None = None
    #: These two fit only the problem whose ``token`` is ``made_by``.
    basis: Basis | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)
    made_by: object = None


@dataclass(frozen=True)
class Solved:
    problem: "DispatchProblem"  # the one that was asked, or a larger form of it
    optimum: Optimum
    lmp: Floats  # by bus: the cost of one more MW of load
    notes: tuple[str, ...] = ()  # what a reader should know of how it was found
    choices: Mapping[str, Any] = field(default_factory=dict)  # that searches made, by their name

    @classmethod
    def of(cls, problem: "DispatchProblem", optimum: Optimum) -> "Solved":
        return cls(problem, optimum, problem.lmp(optimum))

    def noting(self, *notes: str) -> "Solved":
        return replace(self, notes=(*self.notes, *notes))

    def warm_start(self) -> WarmStart:
        optimum, rating_mw = self.optimum, self.problem.grid.rating_mw
        each = zip(optimum.rows.limits, optimum.spare, optimum.shadow_prices.tolist(), strict=True)
        near = {
            limit: price
            for limit, spare, price in each
            if price > 0 or spare <= _NEAR_LIMIT * abs(rating_mw(limit)) + MW_TOLERANCE
        }
        return WarmStart(near, self.lmp, optimum.basis, self.choices, self.problem.token)


Solve = Callable[[Blocks, WarmStart], Solved]
#: A term that is not convex finds its optimum by solving with some variables' bounds narrowed.
Search = Callable[[Solve, Blocks, WarmStart], Solved]
