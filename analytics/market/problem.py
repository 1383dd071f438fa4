"""A finished formulation, and how it is solved."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from analytics.arrays import NONE, PRICE_TOLERANCE, Floats, Ints
from analytics.market.formulation import Formulation
from analytics.market.rows import MarketRows
from analytics.market.snapshot import Snapshot
from analytics.market.solved import Solve, Solved, WarmStart
from analytics.network.grid import Limit
from analytics.optimize.blocks import Blocks
from analytics.optimize.lazy import Hint, Rules, solve_lazily
from analytics.optimize.problem import Rows
from analytics.optimize.program import SolverError
from analytics.optimize.ties import Ties

#: With more limits than this in play, the sparse form of the grid is quicker than their PTDFs.
MAX_PTDF_ROWS = 250


class Form(NamedTuple):
    """Ways of writing one market. They have the same optimum, and the smaller are quicker."""

    #: Without it, shed load and surplus are left out until a solution calls for them.
    shortage: bool = True
    sparse_grid: bool = False


class _TooManyLimitsError(Exception):
    """It carries the limits that were in play."""


class DispatchProblem(MarketRows):
    """It stays the same while offers and units' ranges change, since those are only its blocks."""

    def __init__(
        self,
        formulation: Formulation,
        form: Form | None = None,
        reformulate: Callable[[Form], "DispatchProblem"] | None = None,
        price_cap: float = np.inf,
    ) -> None:
        super().__init__(formulation)
        self.form = form or Form()
        self._reformulate = reformulate
        self._other_forms: dict[Form, DispatchProblem] = {}
        self._price_cap = price_cap
        #: Buses × units: the weight of each bus's LMP in the price that each unit is paid.
        self.settlement = formulation.settlement or self.injection.of_first(len(self["units"]))
        self.loss_factor = formulation.loss_factor
        self.requirements = formulation.requirements
        self.named_rows = formulation.named_rows
        self.token = object()

    def __getitem__(self, name: str) -> Ints:
        """The numbers of a named group of variables; none if no term has added it."""
        return self._formulation.named.get(name, NONE)

    def in_form(self, form: Form) -> "DispatchProblem":
        """The same market. Variables that both forms have keep their numbers."""
        if form == self.form or self._reformulate is None:
            return self
        if form not in self._other_forms:
            self._other_forms[form] = self._reformulate(form)
        return self._other_forms[form]

    @property
    def with_shortage(self) -> "DispatchProblem":
        return self.in_form(self.form._replace(shortage=True))

    def blocks(self, snapshot: Snapshot | None = None) -> Blocks:
        """As formulated, or for a ``snapshot`` whose units' offers and ranges differ."""
        groups = list(self._formulation.block_groups)
        if snapshot:
            for at, (first, blocks_of) in self._formulation.remade.items():
                groups[at] = blocks_of(snapshot).numbered_from(first)
        if self.loss_factor is not None:  # the first group is the offers
            offers = groups[0]
            factor = self.loss_factor[offers.variable]
            groups[0] = replace(offers, price=offers.price / factor, slope=offers.slope / factor)
        return Blocks.join(*groups)

    def at_resources(self, prices: Floats) -> Floats:
        """From prices by variable, those of units and bids as their offers are compared with."""
        own = prices[..., : len(self["energy"])]
        return own if self.loss_factor is None else own * self.loss_factor

    def rows(self, limits: tuple[Limit, ...]) -> Rows:
        if len(limits) > MAX_PTDF_ROWS and self._reformulate and not self.form.sparse_grid:
            raise _TooManyLimitsError(limits)
        return super().rows(limits)

    def solve(
        self,
        blocks_of: Callable[["DispatchProblem"], Blocks],
        start: WarmStart,
        rules: Rules,
        floor_price: float = 0,
    ) -> Solved:
        """The optimum, found in a larger form if this one proves too small."""
        try:
            if self.form.shortage:
                return self._solve(blocks_of(self), start, rules, floor_price)
            # With every price inside the cap, no load would be shed and no surplus spilled.
            if self._is_inside_cap(start.lmp):
                solved = self._solve(blocks_of(self), start, rules, floor_price)
                if self._is_inside_cap(solved.lmp):
                    return solved
                start = solved.warm_start()
        except _TooManyLimitsError as error:
            start = replace(start, limits=dict.fromkeys(error.args[0], 0.0))
            return self.in_form(Form(sparse_grid=True)).solve(blocks_of, start, rules, floor_price)
        except SolverError:
            if self.form.shortage:
                raise
        return self.with_shortage.solve(blocks_of, start, rules, floor_price)

    def _is_inside_cap(self, lmp: Floats | None) -> bool:
        return lmp is None or not np.abs(lmp).max() >= self._price_cap - PRICE_TOLERANCE

    def _solve(self, blocks: Blocks, start: WarmStart, rules: Rules, floor_price: float) -> Solved:
        if start.made_by is not self.token:
            start = WarmStart(start.limits, start.lmp)
        solve: Solve = partial(self._solve_convex, rules=rules, floor_price=floor_price)
        if not rules.relaxed:
            for search in self._formulation.searches:
                solve = partial(search, solve)
        return solve(blocks, start)

    def _solve_convex(
        self, blocks: Blocks, start: WarmStart, rules: Rules, floor_price: float
    ) -> Solved:
        watched = sorted(start.limits if rules.only is None else rules.only)
        hint = Hint(
            {k: start.limits.get(k, 0.0) for k in watched if self.grid.rating_mw(k) < np.inf},
            None if start.lmp is None else self.injection.by_variable(start.lmp),
            start.basis,
        )
        shortage = self["shortage"]
        last_resort = range(shortage[0], shortage[-1] + 1) if len(shortage) else range(0)
        ties = Ties(last_resort, self.balances, floor_price)
        return Solved.of(self, solve_lazily(blocks, self, hint, rules, ties))
