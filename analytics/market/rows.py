"""The rows of a finished formulation: its equalities, and any of its limits on request."""

from collections.abc import Container, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from analytics.arrays import Floats
from analytics.market.formulation import Formulation
from analytics.network.grid import Limit
from analytics.optimize.problem import Optimum, Rows
from analytics.optimize.program import Matrix

#: With more rows than this, island balances and PTDFs aside, a problem is solved as a sparse one.
MAX_DENSE_ROWS = 60
#: An interval is cleared many times with the same few sets of limits.
_MAX_CACHED_SETS = 8
#: In all those sets but the newest. Each limit is a dense row, as long as the grid has buses.
_MAX_CACHED_LIMITS = 200


class Linear(NamedTuple):
    """Some rows: ``on_variables · q`` against ``rhs``.

    A limit is written ``−flow ≥ −rating``, so that its dual is its shadow price.
    """

    on_variables: Matrix
    rhs: Floats
    on_injection: Matrix  # the weight of each bus's net injection, which is part of the above


class MarketRows:
    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self.grid = formulation.grid
        self.load_mw = formulation.load_mw
        self.n_variables = formulation.n_variables
        self.injection = formulation.injection
        self.balances, self._balance_weights = formulation.balances
        self.uses_ptdfs = not sparse.issparse(self._balance_weights)
        island_rows = len(self.balances) if self.uses_ptdfs else 0
        self.is_sparse = len(formulation.rhs) - island_rows > MAX_DENSE_ROWS
        #: The rows with each set of limits, and the weights of the buses in those limits.
        self._sets: dict[tuple[Limit, ...], tuple[Rows, Matrix]] = {}

    def net_injection(self, values: Floats) -> Floats:
        """By bus, net of load."""
        return self.injection.by_bus(values) - self.load_mw

    def flows(self, values: Floats, injection_mw: Floats | None = None) -> Floats:
        """By element of the grid. ``injection_mw`` may stand in for what the values inject."""
        if injection_mw is None:
            injection_mw = self.net_injection(values)
        flows = self.grid.flows(injection_mw)
        return flows if self._limit_terms is None else flows + self._limit_terms @ values

    def reached(self, values: Floats, known: Container[Limit], max_count: int) -> list[Limit]:
        return self.grid.reached(self.flows(values), known, max_count)

    def factors(self, limit: Limit) -> Floats:
        """By variable: the MW that one more of it adds to a limit's flow."""
        return self.injection.by_variable(self.grid.row(limit).factors) + self.own_factors(limit)

    def own_factors(self, limit: Limit) -> Floats:
        """The part of ``factors`` that comes from a limit's terms on the variables themselves."""
        factors, terms = np.zeros(self.n_variables), self._limit_terms
        if terms is not None:
            own = slice(*terms.indptr[limit.element : limit.element + 2])
            factors[terms.indices[own]] = limit.direction * terms.data[own]
        return factors

    def rows(self, limits: tuple[Limit, ...]) -> Rows:
        """The equalities, and then these limits."""
        return self._set(limits)[0]

    def on_injection(self, limits: tuple[Limit, ...]) -> Matrix:
        """Those rows × buses: the weight of each bus's net injection in them."""
        return self._stacked(self._equalities.on_injection, self._set(limits)[1])

    def lmp(self, optimum: Optimum) -> Floats:
        """By bus: the rows' duals, each times the weight of that bus's net injection in its row."""
        count, on_buses = optimum.rows.n_equalities, self._set(optimum.rows.limits)[1]
        energy = self._equalities.on_injection.T.dot(optimum.y[:count])
        return np.asarray(energy + on_buses.T.dot(optimum.shadow_prices))

    def own_terms(self, limits: tuple[Limit, ...]) -> Matrix:
        """Those rows × variables, without what the variables do through their injections."""
        rows, on_injection = self.rows(limits), self.on_injection(limits)
        if self.is_sparse:
            return rows.matrix - on_injection @ self.injection.matrix
        return rows.matrix - self.injection.by_variable(on_injection)

    def limit_rows(self, limits: Sequence[Limit]) -> Linear:
        """Dense PTDFs or, on the sparse form of the grid, sparse weights on flows."""
        rhs = np.array([-self.grid.rating_mw(limit) for limit in limits])
        if self.uses_ptdfs:
            rows = [self.grid.row(limit) for limit in limits]
            on_buses = np.empty((len(limits), len(self.load_mw)))
            for at, row in enumerate(rows):
                np.negative(row.factors, out=on_buses[at])
            on_variables = self.injection.by_variable(on_buses)
            rhs += [row.offset_mw for row in rows]
        else:
            on_branches, on_buses = (-weights for weights in self.grid.weights(limits))
            on_variables = on_branches @ self._flow_matrix + on_buses @ self.injection.matrix
        if self._limit_terms is not None:
            on_variables = on_variables - self.grid.sides(limits) @ self._limit_terms
        return Linear(on_variables, rhs + on_buses.dot(self.load_mw), on_buses)

    def _set(self, limits: tuple[Limit, ...]) -> tuple[Rows, Matrix]:
        if limits not in self._sets:
            while (
                len(self._sets) >= _MAX_CACHED_SETS
                or sum(map(len, self._sets)) > _MAX_CACHED_LIMITS
            ):
                del self._sets[next(iter(self._sets))]
            first, second = self._equalities, self.limit_rows(limits)
            matrix = self._stacked(first.on_variables, second.on_variables)
            penalty = self.grid.penalty[[limit.element for limit in limits]]
            rows = Rows(matrix, np.concatenate([first.rhs, second.rhs]), limits, penalty)
            self._sets[limits] = rows, second.on_injection
        return self._sets[limits]

    def _stacked(self, *matrices: Matrix) -> Matrix:
        """One below another, as a sparse matrix or as an array."""
        if self.is_sparse:
            return sparse.vstack([sparse.csr_array(each) for each in matrices], format="csc")
        return np.concatenate([m if isinstance(m, np.ndarray) else m.toarray() for m in matrices])

    @cached_property
    def _equalities(self) -> Linear:
        weights, rhs = self._balance_weights, self._formulation.rhs
        if self.uses_ptdfs and len(rhs) == len(self.balances):  # the usual case; SciPy is slow
            return Linear(self.injection.by_variable(weights), rhs, weights)
        placed = sparse.eye_array(len(rhs), format="csc")[:, self.balances]
        on_injection = sparse.csr_array(placed @ weights)
        on_variables = self._formulation.matrix() + on_injection @ self.injection.matrix
        return Linear(on_variables, rhs, on_injection)

    @cached_property
    def _flow_matrix(self) -> sparse.csr_array:
        return self._formulation.flow_matrix()

    @cached_property
    def _limit_terms(self) -> sparse.csr_array | None:
        terms = self._formulation.limit_terms
        return terms.matrix(len(self.grid.penalty), self.n_variables) if terms else None
