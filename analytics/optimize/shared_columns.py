"""A matrix in which many columns are the same, as those of one unit's steps are."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.arrays import Floats, Ints, sum_by


@dataclass(frozen=True)
class SharedColumns:
    """``distinct[:, index]``, never written out. It does only what a ``Program`` needs."""

    distinct: Floats
    index: Ints  # by column

    __array_ufunc__ = None  # NumPy then leaves ``y @ matrix`` to ``__rmatmul__``

    @classmethod
    def of(cls, matrix: "Floats | SharedColumns") -> "SharedColumns":
        if isinstance(matrix, SharedColumns):
            return matrix
        return cls(matrix, np.arange(matrix.shape[1]))

    def prices(self, y: Floats) -> Any:
        """``y @ matrix``."""
        return y.dot(self.distinct).take(self.index, axis=-1)

    def columns(self, which: Ints | int) -> Floats:
        """``matrix[:, which]``, in half the time."""
        return self.distinct.take(self.index[which], 1)

    __rmatmul__ = prices

    def __matmul__(self, x: Floats) -> Any:
        return self.distinct.dot(sum_by(self.index, x, self.distinct.shape[1]))

    def __getitem__(self, where: tuple[slice, Any]) -> Floats:
        rows, columns = where
        return self.distinct[rows, self.index[columns]]
