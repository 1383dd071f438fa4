"""Array types, the tolerances that every module shares, and a few array helpers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

MW_TOLERANCE = 1e-6
PRICE_TOLERANCE = 1e-6
#: Shift factors smaller than this are round-off.
FACTOR_TOLERANCE = 1e-9
#: No units, buses or variables.
NONE: Ints = np.zeros(0, np.intp)


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    """The total of ``values`` in each of ``size`` groups."""
    return np.bincount(group, values, size).astype(float, copy=False)


def sum_rows_by(group: Ints, values: Floats, size: int) -> Floats:
    """The same, where each value is an array. ``np.add.at`` takes four times as long."""
    shape = values.shape[1:]
    width = math.prod(shape)
    cell = group[:, None] * width + np.arange(width)
    return sum_by(cell.ravel(), values.ravel(), size * width).reshape(size, *shape)


def ratio(top: Floats | float, bottom: Floats | Ints | float, otherwise: float = np.nan) -> Floats:
    """``top / bottom``, or ``otherwise`` where ``bottom`` is zero."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise, float)
    np.divide(top, bottom, out=out, where=np.not_equal(bottom, 0))
    return out


def filled(values: Floats, default: Floats | float = 0) -> Floats:
    """With ``default`` in place of nan. ``np.nan_to_num`` takes five times as long."""
    return np.where(np.isnan(values), default, values)


def starts_a_run(values: NDArray[Any]) -> Bools:
    """Which values differ from the one before, as the first does."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def quantile_of_known(
    values: Floats, *wanted: tuple[float, Callable[[Floats], Floats]]
) -> list[Floats]:
    """Quantiles down the first axis, leaving out nan. Each is a share, and how to round its rank.

    ``np.nanquantile`` does the same a column at a time, which is a hundred times slower.
    """
    ordered, last = np.sort(values, axis=0), np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    ranks = (rounded(share * last).astype(np.intp) for share, rounded in wanted)
    return [np.take_along_axis(ordered, rank[None], axis=0)[0] for rank in ranks]


def null_space(matrix: Floats) -> Floats:
    """An orthonormal basis, in columns, of the vectors ``y`` with ``yᵀ matrix = 0``."""
    rows, columns = matrix.shape
    if not rows or not columns:
        return np.eye(rows)
    # NumPy's own wrapper takes as long as the work, on the small matrices that are usual here.
    left, values, _, failed = lapack.dgesdd(matrix, full_matrices=columns < rows)
    if failed:
        raise np.linalg.LinAlgError("SVD did not converge")
    return np.asarray(left[:, np.count_nonzero(values > FACTOR_TOLERANCE) :])
