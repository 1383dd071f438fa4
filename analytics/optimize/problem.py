"""A problem in variables, before it is laid out in columns for a solver, and its optimum.

    minimise  Σ cost(q)    subject to    E q = e        the equalities
                                         L q ≥ l        the limits, each soft at its penalty

A variable's cost is given by its ``Blocks``. Its price is its column of ``[E; L]`` times the duals.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from analytics.arrays import Floats, Ints
from analytics.optimize.blocks import Blocks
from analytics.optimize.program import Matrix, Program, Solution
from analytics.optimize.shared_columns import SharedColumns

#: Whatever a problem knows a limit by. It stays the same from one solve to the next.
Key = Any


@dataclass(frozen=True)
class Rows:
    """The equalities, and then the limits that are being watched."""

    matrix: Matrix  # rows × variables
    rhs: Floats
    limits: tuple[Key, ...]
    penalty: Floats  # by limit

    @property
    def n_equalities(self) -> int:
        return len(self.rhs) - len(self.limits)

    @property
    def n_variables(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.matrix, np.ndarray)

    def program(self, blocks: Blocks, held: Floats | None = None) -> Program:
        """A column for each block, then each limit's violation, then each limit's spare room.

        ``held`` is the part of each variable that blocks left out of the program make up.
        """
        count = len(self.limits)
        matrix: Matrix
        if self.is_sparse:
            violation = sparse.eye_array(len(self.rhs), count, k=-self.n_equalities, format="csc")
            columns = [self.matrix[:, blocks.variable], violation, -violation]
            matrix = sparse.hstack(columns, format="csc")
        else:
            slacks = np.arange(self.n_variables, self.n_variables + 2 * count)
            matrix = SharedColumns(self._with_slacks, np.concatenate([blocks.variable, slacks]))
        zeros = np.zeros(2 * count)
        return Program(
            matrix,
            self.rhs if held is None else self.rhs - self.matrix @ held,
            cost=np.concatenate([blocks.price, self.penalty, zeros[:count]]),
            slope=np.concatenate([blocks.slope, zeros]),
            lower=np.concatenate([blocks.lower, zeros]),
            upper=np.concatenate([blocks.upper, zeros + np.inf]),
        )

    @cached_property
    def _with_slacks(self) -> Floats:
        violation = np.eye(len(self.rhs), len(self.limits), -self.n_equalities)
        return np.concatenate([self.matrix, violation, -violation], axis=1)


class Constraints(Protocol):
    """Rows that are too many to write out, and of which few matter."""

    def rows(self, limits: tuple[Key, ...]) -> Rows:
        """The equalities with these limits."""

    def reached(self, values: Floats, known: Container[Key], max_count: int) -> list[Key]:
        """The worst limits, not yet ``known``, that some values of the variables touch or break."""


@dataclass(frozen=True)
class Basis:
    """Where the simplex method ended, in terms that outlast a change of blocks or of limits."""

    variables: Ints  # the basic ones
    prices: Floats  # of each of those
    redundant: Ints  # equalities
    n_equalities: int
    tight: frozenset[Key]  # limits with neither room nor violation in the basis
    violated: frozenset[Key]

    def columns(self, blocks: Blocks, rows: Rows) -> Ints:
        """The same basis in ``rows.program(blocks)``, as nearly as it can be had."""
        price = np.full(rows.n_variables, np.nan)
        price[self.variables] = self.prices
        distance = np.abs(blocks.price - price[blocks.variable])
        candidates = np.flatnonzero(np.isfinite(distance))
        nearest_first = candidates[np.argsort(distance[candidates], kind="stable")]
        _, first = np.unique(blocks.variable[nearest_first], return_index=True)
        slacks = [
            len(blocks) + at + (0 if limit in self.violated else len(rows.limits))
            for at, limit in enumerate(rows.limits)
            if limit not in self.tight
        ]
        new_rows = np.arange(self.n_equalities, rows.n_equalities)
        parts = nearest_first[first], np.array(slacks, np.intp), -1 - self.redundant, -1 - new_rows
        return np.concatenate(parts)


@dataclass(frozen=True)
class Optimum:
    blocks: Blocks
    rows: Rows
    solution: Solution  # of ``rows.program(blocks)``

    @property
    def x(self) -> Floats:
        """By block."""
        return self.solution.x[: len(self.blocks)]

    @property
    def y(self) -> Floats:
        """By row: the change in cost for each unit that its right side rises."""
        return self.solution.y

    @cached_property
    def values(self) -> Floats:
        """By variable."""
        return self.blocks.totals(self.x, self.rows.n_variables)

    @cached_property
    def prices(self) -> Floats:
        """By variable."""
        return np.asarray(self.y @ self.rows.matrix)

    @property
    def shadow_prices(self) -> Floats:
        """By limit."""
        return self.y[self.rows.n_equalities :]

    @cached_property
    def spare(self) -> Floats:
        """By limit: the room that is left, or the violation as a negative number."""
        violation, room = self.solution.x[len(self.blocks) :].reshape(2, -1)
        return np.asarray(room - violation)

    @property
    def cost(self) -> float:
        """The objective, with penalties."""
        blocks, x = self.blocks, self.x
        violation = np.maximum(-self.spare, 0)
        return float(x @ (blocks.price + blocks.slope * x / 2) + self.rows.penalty @ violation)

    @property
    def reduced_cost(self) -> Floats:
        """By block: its marginal cost less its price."""
        return self.blocks.marginal_price(self.x) - self.prices[self.blocks.variable]

    @cached_property
    def basis(self) -> Basis | None:
        """Only a sparse, linear problem keeps one."""
        basic, rows = self.solution.basis, self.rows
        if basic is None or not rows.is_sparse:
            return None
        variables = self.blocks.variable[basic[(basic >= 0) & (basic < len(self.blocks))]]
        is_basic = np.zeros(len(self.solution.x), bool)
        is_basic[basic[basic >= 0]] = True
        violated, loose = is_basic[len(self.blocks) :].reshape(2, -1)
        redundant = -1 - basic[basic < 0]
        loose[redundant[redundant >= rows.n_equalities] - rows.n_equalities] = True
        return Basis(
            variables,
            self.prices[variables],
            redundant[redundant < rows.n_equalities],
            rows.n_equalities,
            frozenset(rows.limits[at] for at in np.flatnonzero(~violated & ~loose)),
            frozenset(rows.limits[at] for at in np.flatnonzero(violated)),
        )
