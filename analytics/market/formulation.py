"""What a term of the dispatch problem may declare. ``sced.py`` has the equations."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analytics.arrays import NONE, Floats, Ints
from analytics.market.injection import Injection
from analytics.market.solved import Search
from analytics.network.grid import Grid
from analytics.optimize.blocks import Blocks
from analytics.optimize.model import Entries, Model, Terms
from analytics.optimize.program import Matrix

if TYPE_CHECKING:
    from analytics.market.snapshot import Snapshot

BlocksOf = Callable[["Snapshot"], Blocks]


class Formulation(Model):
    """A ``Model`` on a grid.

    A term adds variables and says what they do: inject at buses, flow on branches, or count in the
    flow of a limit. The rows of the grid are written over those, and so need not know which
    variables exist.
    """

    def __init__(self, grid: Grid, load_mw: Floats) -> None:
        super().__init__()
        self.grid = grid
        self.load_mw = load_mw
        #: Groups of variables that other terms, or the screens, ask for.
        self.named: dict[str, Ints] = {}
        self.named_rows: dict[str, Ints] = {}
        #: For each group of blocks that is made afresh: its first variable, and what makes it.
        self.remade: dict[int, tuple[int, BlocksOf]] = {}
        #: The grid's balance rows, and the weight of each bus's net injection in them.
        self.balances: tuple[Ints, Matrix] = NONE, np.zeros((0, len(load_mw)))
        #: Elements of the grid × variables: what counts in a limit besides the flow of the grid.
        self.limit_terms = Entries()
        #: The elements that are requirements for reserve, and no limits on transmission.
        self.requirements: set[int] = set()
        self.branch_flows = Entries()
        #: Links × variables: those whose injections are a link's.
        self.link_parts = Entries()
        #: Innermost first.
        #: By bus: losses that no dispatch can avoid.
        self.no_load_loss_mw: Floats = np.zeros(len(load_mw))
        self.searches: list[Search] = []
        #: By resource, and buses × units. They are None unless ``terms/settlement.py`` sets them.
        self.loss_factor: Floats | None = None
        self.settlement: Injection | None = None
        self._injection = Injection(NONE, NONE, np.zeros(0), len(load_mw), 0)

    def offered(self, name: str, count: int, blocks: BlocksOf, snapshot: "Snapshot") -> Ints:
        """Variables whose blocks follow the units' offers and ranges.

        ``blocks`` is called again whenever the market is cleared with other offers.
        """
        self.remade[len(self.block_groups)] = self.n_variables, blocks
        self.named[name] = self.piecewise(count, blocks(snapshot))
        return self.named[name]

    def inject(self, variables: Ints, bus: Ints, share: Floats | float = 1.0) -> None:
        """Each MW of a variable puts ``share`` MW in at ``bus``.

        A variable may be listed several times. This replaces whatever was said of it before.
        """
        shares = np.zeros(len(bus)) + share
        self._injection = self._injection.replacing(variables, bus, shares, self.n_variables)

    def transfer(self, variables: Ints, from_bus: Ints, to_bus: Ints) -> None:
        """Each MW of a variable is taken out at one bus and put in at another."""
        if len(variables):
            signs = np.repeat([1.0, -1.0], len(variables))
            self.inject(np.tile(variables, 2), np.concatenate([to_bus, from_bus]), signs)

    @property
    def injection(self) -> Injection:
        return replace(self._injection, n_variables=self.n_variables)

    def carry(self, variables: Ints, branch: Ints, direction: ArrayLike = 1.0) -> None:
        """Variables that make up the flow on a ``branch``. They call for the sparse form."""
        self.branch_flows.add(branch, variables, direction)

    def flow_matrix(self) -> sparse.csr_array:
        """Branches × variables."""
        return self.branch_flows.matrix(self.grid.network.n_branches, self.n_variables)

    def flows_on(self, weights: sparse.csr_array) -> Terms:
        """``weights``, rows × branches, times their flows, which become variables."""
        wanted = np.zeros(self.grid.network.n_branches, bool)
        wanted[weights.indices] = True
        has_variables = np.diff(self.flow_matrix().indptr) > 0
        branches = np.flatnonzero(wanted & self.grid.network.in_service & ~has_variables)
        self.carry(self.variables(len(branches)), branches)
        return [(weights @ self.flow_matrix(), np.arange(self.n_variables))]

    def link_injections(self, link: Ints, bus: Ints, weights: Matrix) -> Terms:
        """``weights``, rows × pairs, times what each ``link`` delivers to its ``bus``."""
        parts = self.link_parts.matrix(len(self.named["links"]), self.n_variables)
        injected = parts[link] * self.injection.matrix.tocsr()[bus]
        return [(weights @ injected, np.arange(self.n_variables))]

    def balance(self, weights: Matrix, more: Terms | None = None) -> None:
        """The rows ``weights · net injection + more = 0``, whose duals make the LMPs."""
        self.balances = self.equal(more or [], weights @ self.load_mw), weights
