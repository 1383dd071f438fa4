"""Write a problem down, a group of variables or of rows at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analytics.arrays import NONE, Floats, Ints
from analytics.optimize.blocks import Blocks
from analytics.optimize.problem import Basis, Optimum, Rows
from analytics.optimize.solve import solve

#: A linear expression: a sum of terms, each a matrix (or a number) times some variables.
Terms = list[tuple[Any, Ints]]


class Entries:
    """A sparse matrix that is filled in a piece at a time. Entries in one place add up."""

    def __init__(self) -> None:
        self._pieces: list[Any] = [(NONE, NONE, np.zeros(0))]

    def __bool__(self) -> bool:
        return any(len(row) for row, _, _ in self._pieces)

    def add(self, row: ArrayLike, column: ArrayLike, value: ArrayLike) -> None:
        self._pieces.append(np.broadcast_arrays(row, column, value))

    def add_terms(self, first_row: int, terms: Terms) -> int:
        """Enter an expression from ``first_row`` down, and give its number of rows."""
        count = 0
        for factor, variables in terms:
            if isinstance(factor, int | float):
                count = len(variables)
                self.add(first_row + np.arange(count), variables, factor)
            else:
                block = sparse.coo_array(factor)
                count = block.shape[0]
                self.add(first_row + block.row, variables[block.col], block.data)
        return count

    def matrix(self, n_rows: int, n_columns: int) -> sparse.csr_array:
        row, column, value = map(np.concatenate, zip(*self._pieces, strict=True))
        matrix = sparse.csr_array((value, (row, column)), (n_rows, n_columns))
        matrix.eliminate_zeros()
        return matrix


def summing(group: Ints, n_groups: int, weight: Floats | float = 1.0) -> sparse.csr_array:
    """The matrix that adds values up by their ``group``, such as their bus or their owner."""
    weights = np.zeros(len(group)) + weight
    return sparse.csr_array((weights, (group, np.arange(len(group)))), (n_groups, len(group)))


class Model:
    """Each method that adds variables or rows gives their numbers."""

    def __init__(self) -> None:
        self.n_variables = 0
        self.rhs: Floats = np.zeros(0)
        self.block_groups: list[Blocks] = []
        self._entries = Entries()
        self._basis: Basis | None = None

    def piecewise(self, count: int, blocks: Blocks) -> Ints:
        """Variables with the costs and bounds of ``blocks``, in which they are numbered from 0."""
        self.block_groups.append(blocks.numbered_from(self.n_variables))
        self.n_variables += count
        return np.arange(self.n_variables - count, self.n_variables)

    def variables(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0,
        slope: ArrayLike = 0,
    ) -> Ints:
        """Variables that cost ``cost·q + slope·q²/2``."""
        return self.piecewise(count, Blocks.of(np.arange(count), lower, upper, cost, slope))

    def equal(self, terms: Terms, value: ArrayLike = 0) -> Ints:
        first = len(self.rhs)
        count = self._entries.add_terms(first, terms) if terms else np.size(value)
        self.rhs = np.append(self.rhs, np.broadcast_to(value, count))
        return np.arange(first, first + count)

    def between(
        self,
        terms: Terms,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        penalty: float | None = None,
    ) -> Ints:
        """Inequalities, as equalities with a variable that has those bounds.

        With a ``penalty`` they are soft: the variable may pass a bound at that price.
        """
        rows = self.equal(terms)
        each = np.arange(len(rows))
        blocks = Blocks.of(each, lower, upper)
        if penalty is not None:
            over = Blocks.of(each[blocks.upper < np.inf], 0, np.inf, penalty)
            under = Blocks.of(each[blocks.lower > -np.inf], -np.inf, 0, -penalty)
            blocks = Blocks.join(blocks, over, under)
        self._entries.add(rows, self.piecewise(len(rows), blocks), -1.0)
        return rows

    def extend(self, rows: Ints, variables: Ints, factors: ArrayLike = 1.0) -> None:
        """Add a term to each of some rows that exist already."""
        self._entries.add(rows, variables, factors)

    def matrix(self) -> sparse.csr_array:
        """Rows × variables."""
        return self._entries.matrix(len(self.rhs), self.n_variables)

    def solve(self) -> Optimum:
        """More may be added afterwards. The next solve starts from where this one ended."""
        blocks = Blocks.join(*self.block_groups)
        rows = Rows(self.matrix().tocsc(), self.rhs, limits=(), penalty=np.zeros(0))
        start = self._basis.columns(blocks, rows) if self._basis else None
        optimum = Optimum(blocks, rows, solve(rows.program(blocks), start))
        self._basis = optimum.basis
        return optimum
