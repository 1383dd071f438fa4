"""HiGHS: the simplex method for linear programs, and an active-set method for quadratic ones."""

import threading
from typing import Any

import highspy
import numpy as np

from analytics.arrays import Ints
from analytics.optimize.program import Program, Solution

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4  # HiGHS's own numbers
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "qp_regularization_value": 0.0,  # any would shift the prices
    "qp_iteration_limit": 50_000,
}
#: A dense program is small, and its entries are shift factors and ones.
_DENSE_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_iteration_limit": 50_000,
}
#: Devex pricing. Steepest edge would first spend longer on its weights than a warm solve takes.
_SPARSE_OPTIONS: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
_THREAD = threading.local()  # keeps solvers: making one takes a good part of a small solve's time


def with_highs(
    program: Program, basis: Ints | None = None, strategy: int = DUAL_SIMPLEX
) -> Solution:
    """Its answer, unchecked; nan if it has none. A ``basis`` is only a place to start from."""
    n_rows, n_columns = program.matrix.shape
    highs = _solver(program.is_sparse)
    _pass_program(highs, program)
    if basis is not None:
        highs.setBasis(_as_basis(basis, n_rows, n_columns))
    highs.setOptionValue("simplex_strategy", strategy)
    highs.run()
    found = highs.getSolution()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible or not (
        found.value_valid and found.dual_valid
    ):
        return Solution.none(program)
    has_basis = status == highspy.HighsModelStatus.kOptimal and not program.slope.any()
    return Solution(
        np.array(found.col_value, float),
        np.array(found.row_dual, float),
        highs.getBasicVariables()[1].astype(np.intp) if has_basis else None,  # type: ignore[attr-defined]
    )


def _solver(is_sparse: bool) -> highspy.Highs:
    solvers: dict[bool, highspy.Highs] = vars(_THREAD).setdefault("solvers", {})
    if is_sparse not in solvers:
        solvers[is_sparse] = highspy.Highs()
        for option, value in (
            _OPTIONS | (_SPARSE_OPTIONS if is_sparse else _DENSE_OPTIONS)
        ).items():
            solvers[is_sparse].setOptionValue(option, value)
    return solvers[is_sparse]


def _pass_program(highs: highspy.Highs, program: Program) -> None:
    n_rows, n_columns = program.matrix.shape
    if program.is_sparse:
        matrix = program.matrix.tocsc()
        starts, rows, values = matrix.indptr[:-1], matrix.indices, matrix.data
    else:
        starts = np.arange(n_columns, dtype=np.int32) * n_rows
        rows = np.arange(n_rows, dtype=np.int32)[None].repeat(n_columns, axis=0).ravel()
        values = program.matrix.T.ravel()  # HiGHS drops the zeros
    highs.passModel(
        *(n_columns, n_rows, len(values), 1, 1, 0.0),  # by columns, minimise, no constant
        *(program.cost, program.lower, program.upper, program.rhs, program.rhs),
        *(starts, rows, values),
        np.zeros(n_columns, np.int32),  # none is an integer
    )
    if program.slope.any():
        diagonal = np.arange(n_columns, dtype=np.int32)
        highs.passHessian(n_columns, n_columns, 1, diagonal, diagonal, program.slope)


def _as_basis(basic: Ints, n_rows: int, n_columns: int) -> highspy.HighsBasis:
    """HiGHS repairs one that is singular, and moves the other columns to their better bounds."""
    status = highspy.HighsBasisStatus
    by_column = [status.kLower] * n_columns
    by_row = [status.kLower] * n_rows
    is_basic = status.kBasic
    for number in basic.tolist():
        if number >= 0:
            by_column[number] = is_basic
        else:
            by_row[-1 - number] = is_basic
    basis = highspy.HighsBasis()
    basis.col_status = by_column
    basis.row_status = by_row
    basis.alien = len(basic) != n_rows  # which has it completed, or cut down
    return basis
