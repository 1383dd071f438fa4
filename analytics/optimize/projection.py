"""A quick search for any point within every limit. Finding one is proof; failing proves nothing.

It projects a given point ``x₀`` onto the rows: minimise ``Σ (x − x₀)² / width``. With duals ``y``
the answer is ``x = clip(x₀ + width · Aᵀy)``, and a few Newton steps find ``y``. That is many times
quicker than a linear program.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from analytics.arrays import MW_TOLERANCE, Bools, Floats
from analytics.optimize.blocks import Blocks
from analytics.optimize.problem import Constraints, Key

#: A search that needs more than these is slower than the linear program that it would save.
_MAX_STEPS, _MAX_ROUNDS, _LIMITS_A_ROUND = 12, 12, 15
#: Limits are met with this much to spare, so that any which is reached afterwards is a new one.
_MARGIN = 1e-4
#: Stands in for the width of a block that has no bound.
_MAX_WIDTH = 1e5


@dataclass(frozen=True)
class Multipliers:
    """The duals of a projection, to start the next one from."""

    equalities: Floats
    limits: dict[Key, float]


def project(
    blocks: Blocks, constraints: Constraints, near: Floats, held: Floats, start: Multipliers
) -> Multipliers | None:
    """The duals of a point that meets every row, or None if none was found.

    ``near`` goes by block. ``held`` goes by variable, and is added to what the blocks make up.
    """
    found = start
    limits = tuple(start.limits)
    for _ in range(_MAX_ROUNDS):
        rows = constraints.rows(limits)
        if rows.is_sparse:
            return None
        count = rows.n_equalities
        rhs = rows.rhs - rows.matrix @ held
        rhs[count:] += _MARGIN
        y = np.zeros(len(rhs))
        y[count:] = [found.limits.get(limit, 0.0) for limit in limits]
        if len(found.equalities) == count:
            y[:count] = found.equalities
        point = _newton(blocks, near, rows.matrix.take(blocks.variable, 1), rhs, y, count)
        if point is None:
            return None
        x, y = point
        priced = zip(limits, y[count:].tolist(), strict=True)
        found = Multipliers(y[:count], {limit: dual for limit, dual in priced if dual})
        reached = constraints.reached(held + blocks.totals(x, len(held)), (), _LIMITS_A_ROUND)
        if not reached:
            return found
        limits += tuple(reached)
    return None


def _newton(
    blocks: Blocks, near: Floats, matrix: Floats, rhs: Floats, y: Floats, n_equalities: int
) -> tuple[Floats, Floats] | None:
    """``x`` and ``y`` that meet the first rows of ``matrix x = rhs``, and the rest with ``≥``."""
    lower, upper = blocks.lower, blocks.upper
    width = np.minimum(upper - lower, _MAX_WIDTH)
    is_limit = np.arange(len(rhs)) >= n_equalities
    for step in range(_MAX_STEPS):
        price = y.dot(matrix)
        wanted = near + width * price
        x = np.minimum(np.maximum(wanted, lower), upper)
        missing = rhs - matrix.dot(x)
        if np.where(is_limit, missing, np.abs(missing)).max(initial=0) < MW_TOLERANCE / 10:
            return x, y
        # There is no such point if even the one that these duals favour most falls short (Farkas).
        if step > 1 and y.dot(rhs) > price.dot(np.clip(x + width * np.sign(price), lower, upper)):
            return None
        # Blocks at a bound keep a trace of weight, so that the step always exists.
        weight = np.where(wanted == x, width, 1e-9 * width) if y.any() else width
        hessian = (matrix * weight).dot(matrix.T)
        hessian.flat[:: len(y) + 1] += 1e-13 * hessian.trace() + 1e-12
        active = ~is_limit | (y > 0) | (missing > 0)
        y = _next_duals(hessian, missing + hessian.dot(y), active, is_limit)
    return None


def _next_duals(hessian: Floats, pull: Floats, active: Bools, is_limit: Bools) -> Floats:
    """Solve ``hessian y = pull`` on the ``active`` rows, less any limits with negative duals."""
    while True:
        rows = active.nonzero()[0]
        y = np.zeros(len(pull))
        y[rows] = lapack.dgesv(hessian.take(rows, 0).take(rows, 1), pull[rows])[2]
        slack = is_limit & (y < 0)
        if not slack.any():
            return y
        active = active & ~slack
