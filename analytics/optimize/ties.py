"""Pick one solution where several are optimal.

Left to a solver, the choice would follow the order of rows and the warm start, and would decide
which unit looks withheld and what price it is judged at. These rules depend on neither.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, Bools, Floats, Ints, null_space, ratio, sum_by
from analytics.optimize.blocks import Blocks
from analytics.optimize.program import Program, Solution, SolverError
from analytics.optimize.solve import solve


@dataclass(frozen=True)
class Ties:
    """What the rules need to know of a problem."""

    #: Variables that give way to any other that ties with them, as shed load does to an offer.
    last_resort: range = range(0)
    #: Rows whose duals are taken as near ``floor_price`` as they can be. The rest are taken near 0.
    balances: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    floor_price: float = 0

    def last_resorts(self, blocks: Blocks, program: Program) -> Bools:
        """By column of a program whose first columns are these ``blocks``."""
        first, stop = self.last_resort.start, self.last_resort.stop
        columns = np.zeros(len(program.cost), bool)
        columns[: len(blocks)] = (first <= blocks.variable) & (blocks.variable < stop)
        return columns


def share_pro_rata(
    program: Program, solution: Solution, last_resort: Bools | None = None
) -> Solution:
    """Among optimal ``x``, the one with least ``Σ x² / width``: tied steps fill equally.

    Columns of ``last_resort`` are first used as little as they can be.
    """
    at_cost = np.abs(program.reduced_cost(solution)) <= solution.price_tolerance
    # A step that was cut from a line, as a capped offer is, may be left with a slope of round-off.
    flat = program.slope <= ratio(1e-3 * solution.price_tolerance, program.upper - program.lower)
    tied = at_cost & flat
    if _are_independent(program, solution, tied):
        return solution
    if last_resort is not None and (tied & last_resort).any() and (tied & ~last_resort).any():
        with suppress(SolverError):
            solution, tied = _sparing(program, solution, tied, last_resort)
    part = program.restricted(tied, solution.x)
    x = solution.x.copy()
    shared = None if program.is_sparse else _shared_among_alike(part, x[tied])
    if shared is not None:
        x[tied] = shared
        return Solution(x, solution.y)
    weight = ratio(100.0, part.upper - part.lower)
    empty = np.clip(0, part.lower, part.upper)
    rhs = part.matrix @ np.clip(x[tied], part.lower, part.upper)
    # It can fail where the optimal set is too thin to move in. The first answer is optimal too.
    with suppress(SolverError):
        x[tied] = solve(replace(part, rhs=rhs, cost=-weight * empty, slope=weight)).x
    return Solution(x, solution.y)


def _are_independent(program: Program, solution: Solution, columns: Bools) -> bool:
    """Whether none of these columns can stand in for the others, so that nothing ties."""
    n_rows, count = len(program.rhs), int(np.count_nonzero(columns))
    if not program.is_sparse:
        if count > n_rows:
            return False
        if _hold_the_basis(solution, columns):
            return True
        return bool(n_rows - null_space(program.matrix[:, columns]).shape[1] == count)
    outside_basis = columns & (program.upper > program.lower)
    if solution.basis is not None:
        outside_basis[solution.basis[solution.basis >= 0]] = False
    return not outside_basis.any()


def _shared_among_alike(tied: Program, x: Floats) -> Floats | None:
    """Share within each set of equal columns, such as the steps at one bus, with no solver.

    Most ties are of this kind. None if the sets could also trade with each other.
    """
    columns, alike = np.unique(tied.matrix.round(12) + 0.0, axis=1, return_inverse=True)
    n_sets = columns.shape[1]
    lone = np.bincount(alike)[alike] == 1
    from_zero = (tied.lower == 0) & np.isfinite(tied.upper)
    if not (lone | from_zero).all() or np.linalg.matrix_rank(columns, FACTOR_TOLERANCE) < n_sets:
        return None
    width = np.where(lone, 1, tied.upper)
    filled = ratio(sum_by(alike, x, n_sets), sum_by(alike, width, n_sets), 0)
    return np.asarray(width * filled[alike])


def _sparing(
    program: Program, solution: Solution, tied: Bools, spared: Bools
) -> tuple[Solution, Bools]:
    """The optimum that uses least of the ``spared`` columns, and the columns that still tie."""
    part = program.restricted(tied, solution.x)
    use = np.where(spared[tied], np.where(part.upper > 0, 1.0, -1.0), 0.0)
    part = replace(part, rhs=part.matrix @ solution.x[tied], cost=use, slope=np.zeros(len(use)))
    least = solve(part)
    x = solution.x.copy()
    x[tied] = least.x
    still_tied = tied.copy()
    still_tied[tied] = np.abs(part.reduced_cost(least)) <= least.price_tolerance
    return Solution(x, solution.y), still_tied


def has_one_price(program: Program, solution: Solution) -> bool:
    """Whether the columns between their bounds fix ``y``."""
    inside = program.can_rise(solution.x) & program.can_fall(solution.x)
    return _hold_the_basis(solution, inside) or not null_space(program.matrix[:, inside]).size


def least_prices(program: Program, solution: Solution, ties: Ties) -> Solution:
    """Among optimal ``y``, the least shadow prices, and then the energy prices nearest the floor.

    So a limit that is only touched has no price and parallel lines share one. With the lowest offer
    as the floor, demand that ends exactly on a step is priced at the last offer accepted.
    """
    rises = program.can_rise(solution.x)
    falls = program.can_fall(solution.x)
    room = null_space(program.matrix[:, rises & falls])
    reduced = program.reduced_cost(solution)
    reduced = np.where(rises, np.maximum(reduced, 0), np.minimum(reduced, 0))
    direction = rises.astype(float) - falls  # the one way in which a column on a bound can move
    is_balance = np.zeros(len(program.rhs), bool)
    is_balance[ties.balances] = True
    y = solution.y
    for rows, target in ((~is_balance, 0), (is_balance, ties.floor_price)):
        if np.abs(room[rows]).max(initial=0) > 1e-9:
            pull = (room.T @ program.matrix) * direction
            change = room @ _nearest_zero(room[rows], y[rows] - target, pull, np.abs(reduced))
            y = y + change
            reduced = reduced - change @ program.matrix
        room = room @ null_space(room[rows].T)
    return Solution(solution.x, y)


def _hold_the_basis(solution: Solution, columns: Bools) -> bool:
    """Whether a whole basis is among these columns, which then have full rank."""
    basis = solution.basis
    return basis is not None and bool(basis.min(initial=0) >= 0 and columns[basis].all())


def _nearest_zero(basis: Floats, start: Floats, pull: Floats, margin: Floats) -> Floats:
    """The ``z`` that minimises ``|start + basis z|²`` with ``pullᵀ z ≤ margin``.

    These are the optimal duals of a ``Program`` with one column for each inequality and one
    sloped column for each term of the norm.
    """
    is_line = basis.shape[1] == 1  # as where two parallel branches bind
    if is_line:
        unbounded: Floats = -start.dot(basis) / np.vdot(basis, basis)
    else:
        unbounded = np.asarray(-np.linalg.lstsq(basis, start, rcond=1e-9)[0], float)
    push = unbounded @ pull
    blocked = push > margin + 1e-9
    if not blocked.any():
        return unbounded
    if is_line:  # go until the first inequality stops it
        return np.asarray(unbounded * (margin[blocked] / push[blocked]).min())
    size = np.linalg.norm(pull, axis=0)
    matters = size > 1e-9
    pull = pull[:, matters] / size[matters]
    margin = margin[matters] / size[matters]
    # Most inequalities are parallel; of each such set only the tightest can bind.
    order = np.argsort(margin)
    tightest = order[np.unique(pull[:, order].round(9) + 0.0, axis=1, return_index=True)[1]]
    counts = [len(tightest), len(start)]
    program = Program(
        np.hstack([pull[:, tightest], basis.T]),
        rhs=np.zeros(basis.shape[1]),
        cost=np.concatenate([margin[tightest], -start]),
        slope=np.repeat([0.0, 1.0], counts),
        lower=np.repeat([0.0, -np.inf], counts),
        upper=np.full(sum(counts), np.inf),
    )
    return solve(program).y
