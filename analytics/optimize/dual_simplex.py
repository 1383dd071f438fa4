"""The dual simplex method with long steps, for a linear ``Program`` with few rows.

This is the classical method of dispatch (Stott and Marinho 1979), and with one row it is the merit
order. As many columns as there are rows are marginal: they form the basis ``B``. Every other is
full if its price is above its cost, and empty if below. So the prices always suit the dispatch, and
the marginal columns take up whatever the rows still need:

    yᵀB = cost_B        B x_B = rhs − Σ (the other columns × their x)

If that leaves one beyond a bound, it is fixed there, and prices move in the one direction that
keeps the other marginal columns at cost. Each column whose cost they pass goes to its other bound,
until enough MW have moved. The column at which that happens becomes marginal.

From a similar market's prices this takes about six steps. A general solver spends most of its time
setting so small a change up. Calls cost more here than arithmetic does, which is why BLAS and
LAPACK are called directly. The answer is checked like any solver's.
"""

import numpy as np
from scipy.linalg import blas, lapack

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats, Ints
from analytics.optimize.program import Program, Solution
from analytics.optimize.shared_columns import SharedColumns

#: Where a column starts if its price calls for a bound that it lacks. It must not end there.
_FAR_MW = 1e7
#: Ties can make the method cycle. It gives up after this many steps for each row.
_MAX_STEPS_A_ROW = 20
#: Per MWh: how far a step looks for columns, in turn. Sorting them all would take most of its time.
_REACHES = (0.5, 8.0, 100.0, 1e12)
#: Both are well inside what the check of the answer allows.
_AT_COST = PRICE_TOLERANCE / 100
_WITHIN_BOUNDS_MW = MW_TOLERANCE / 100
#: No column is taken to be nearer its cost than this, so that round-off never ranks first.
_LEAST_GAP = 1e-12
#: Columns that are nearer than this to depending on each other do not start in one basis.
_LEAST_PIVOT = 1e-4


def with_dual_simplex(program: Program, y: Floats) -> Solution:
    """Its answer, unchecked; nan if it finds none. The duals ``y`` are only a place to start."""
    simplex = _Simplex(program, y)
    for _ in range(1 + _MAX_STEPS_A_ROW * len(y)):
        row, excess_mw = simplex.worst()
        if abs(excess_mw) <= _WITHIN_BOUNDS_MW:
            return simplex.solution()
        if not simplex.step(row, excess_mw):
            break
    return Solution.none(program)


class _Simplex:
    """Where too few columns are at cost to make a basis, placeholders fill it.

    A placeholder has an entry in one row, is fixed at 0 MW, and is at cost at the first duals. The
    steps drive it out, and it never comes back.
    """

    def __init__(self, program: Program, y: Floats) -> None:
        self._program = program
        self._matrix = SharedColumns.of(program.matrix)
        self._placeholder_cost = y
        self._lower = program.lower
        self._upper = program.upper
        self._width = self._upper - self._lower

        reduced_cost = program.cost - self._matrix.prices(y)
        #: By column: how far its price is from its cost; the bound that it is at; and the way that
        #: it can move, as 1 or −1. The last two are 0 for a marginal column.
        self._gap = np.abs(reduced_cost) + _LEAST_GAP
        self._x = np.where(reduced_cost < -_AT_COST, self._upper, self._lower)
        self._direction = np.copysign(1, reduced_cost + _AT_COST)

        #: By row: the marginal column (``−1 − i`` for row ``i``'s placeholder), and its bounds.
        self._basis, inverse = _first_basis(self._matrix, (self._gap <= _AT_COST).nonzero()[0])
        is_real = self._basis >= 0
        marginal = self._basis[is_real]
        self._least_mw = np.zeros(len(y))
        self._most_mw = np.zeros(len(y))
        self._least_mw[is_real] = self._lower[marginal]
        self._most_mw[is_real] = self._upper[marginal]
        self._x[marginal] = self._direction[marginal] = 0
        self._started_far = self._x.dot(self._x) == np.inf  # some column is at an infinite bound
        if self._started_far:
            self._x = self._x.clip(-_FAR_MW, _FAR_MW)

        #: ``[B⁻¹ | x_B]``, in the order that lets BLAS pivot it in place.
        self._tableau = np.empty((len(y), len(y) + 1), order="F")
        self._inverse = self._tableau[:, :-1]
        self._marginal_mw = self._tableau[:, -1]
        self._inverse[:] = inverse
        self._meet_the_rows()

    def _meet_the_rows(self) -> None:
        self._marginal_mw[:] = self._inverse.dot(self._program.rhs - self._matrix @ self._x)

    def worst(self) -> tuple[int, float]:
        """The row whose marginal column is furthest beyond a bound, and by what signed MW.

        Furthest counts for each unit that the duals must move, which is dual steepest edge.
        """
        mw = self._marginal_mw
        excess_mw = mw - np.minimum(np.maximum(mw, self._least_mw), self._most_mw)
        row = (excess_mw * excess_mw / np.vecdot(self._inverse, self._inverse)).argmax()
        return int(row), excess_mw.item(row)

    def step(self, row: int, excess_mw: float) -> bool:
        """Replace a row's marginal column. False if no others can make up for its excess."""
        way = 1.0 if excess_mw > 0 else -1.0
        # How fast each column's price nears its cost, which is also the relief from each of its MW.
        speed = self._matrix.prices(way * self._inverse[row])
        speed *= self._direction
        passed = self._passed(speed, abs(excess_mw))
        if not len(passed):
            return False

        entering, leaving = passed.item(-1), self._basis.item(row)
        price_move = self._gap.item(entering) / speed.item(entering)
        self._gap = blas.daxpy(speed, self._gap, a=-price_move)  # gap − move × speed
        np.abs(self._gap, out=self._gap)
        self._gap += _LEAST_GAP
        if len(passed) > 1:
            self._flip(passed[:-1])
        if leaving >= 0:
            bound = (self._most_mw if way > 0 else self._least_mw).item(row)
            self._marginal_mw[row] -= bound
            self._x[leaving] = bound
            self._direction[leaving] = -way
            self._gap[leaving] += price_move
        self._make_marginal(row, entering)
        return True

    def _passed(self, speed: Floats, needed_mw: float) -> Ints:
        """The columns that prices reach, in order, until they can give that much relief."""
        nearness = speed / self._gap
        for reach in _REACHES:
            within = (nearness > 1 / reach).nonzero()[0]
            near: Ints = within[nearness[within].argsort()[::-1]]
            relief_mw = np.add.accumulate(speed[near] * self._width[near])
            last = int(relief_mw.searchsorted(needed_mw - _WITHIN_BOUNDS_MW / 2))
            if last < len(near):
                return near[: last + 1]
        return near[:0]

    def _flip(self, columns: Ints) -> None:
        direction = self._direction[columns]
        change_mw = direction * self._width[columns]
        self._marginal_mw -= self._inverse.dot(self._matrix.columns(columns).dot(change_mw))
        self._x[columns] += change_mw
        self._direction[columns] = -direction

    def _make_marginal(self, row: int, column: int) -> None:
        # A change of one column takes an outer product off the tableau.
        in_basis = self._inverse.dot(self._matrix.columns(column))
        new_row = self._tableau[row] / in_basis.item(row)
        blas.dger(-1, in_basis, new_row, a=self._tableau, overwrite_a=True)
        self._tableau[row] = new_row
        self._marginal_mw[row] += self._x[column]
        self._x[column] = self._direction[column] = 0
        self._basis[row] = column
        self._least_mw[row] = self._lower[column]
        self._most_mw[row] = self._upper[column]

    def solution(self) -> Solution:
        program, x, is_real = self._program, self._x, self._basis >= 0
        if self._started_far:
            if np.abs(x).max() >= _FAR_MW:
                return Solution.none(program)
            self._meet_the_rows()  # the running totals have lost digits
        x[self._basis[is_real]] = self._marginal_mw[is_real]
        cost = np.concatenate([program.cost, self._placeholder_cost[::-1]])  # as −1 − i counts
        return Solution(x, cost[self._basis].dot(self._inverse), self._basis)


def _first_basis(matrix: SharedColumns, at_cost: Ints) -> tuple[Ints, Floats]:
    """Independent columns and their inverse."""
    columns = matrix.columns(at_cost)
    n_rows = len(columns)
    identity = np.eye(n_rows)
    if len(at_cost) == n_rows:  # usually the last market's basis, whole
        *_, inverse, is_singular = lapack.dgesv(columns, identity)
        if not is_singular and np.abs(inverse).max() < 1 / _LEAST_PIVOT:
            return at_cost, inverse
    numbers = np.concatenate([at_cost, -1 - np.arange(n_rows)])
    columns = np.concatenate([columns, identity], axis=1)
    weighted = columns * np.where(numbers < 0, _LEAST_PIVOT, 1)  # placeholders then come last
    chosen = lapack.dgeqp3(weighted)[1][:n_rows] - 1  # QR with column pivoting, counted from 1
    return numbers[chosen], lapack.dgesv(columns[:, chosen], identity)[2]
