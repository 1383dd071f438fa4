"""Transmission-constrained residual demand derivatives and Jacobians.

Give each bus a column ``a``: a 1 in its island's row, then minus its shift factor on each binding
constraint. If each rival answers a price change with ``w`` MW, a firm at the buses ``A`` faces

    M = Σ w a aᵀ        J = dP/dq = −Aᵀ M⁻¹ A

(Baldick 2010, 5.4.7 and 5.7; Xu 2009, chapters 3 and 4). Whatever has infinite ``w`` pins one
combination of prices, and the formula then holds in the null space of its columns. A direction in
which ``M`` is singular is one where no rival can replace the firm, and the slope is infinite.
With the window method that may only mean that the window is too narrow, so it is widened first.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.arrays import (
    FACTOR_TOLERANCE,
    MW_TOLERANCE,
    Bools,
    Floats,
    Ints,
    null_space,
    ratio,
    sum_by,
)
from analytics.market.clearing import Clearing, relief_blocks
from analytics.screens.response import NextSteps

_SINGULAR = 1e-12  # an eigenvalue of M this small, beside the whole market's, is round-off
_OUTSIDE = 1e-6  # a column with this share of its length in M's null space is out of its range
_LEAST_MOVE = (
    1e-4  # a rival whose price moves by less than this share of a direction is not reached
)
_DOWNDATE_FLOOR = 1e-6  # below this, 1 − w·h has lost too many digits
_MOST_STACKED = (
    64  # directions: beyond this, a matrix for every owner at once takes too much memory
)


@dataclass(frozen=True)
class Jacobian:
    """``J = −FᵀF − ∞·UᵀU`` over some buses: a finite part, and a part that no rival answers."""

    finite: Floats  # F: directions × buses
    unanswered: Floats  # U
    length: Floats  # of each bus's column, to tell round-off from zero

    def matrix(self, infinite: float = np.inf) -> Floats:
        """``dP_i/dq_j``, symmetric and negative semidefinite. A finite stand-in for ∞ may be
        given."""
        if infinite < np.inf:
            return -(self.finite.T @ self.finite + infinite * self.unanswered.T @ self.unanswered)
        scale = np.outer(self.length, self.length)
        return -_with_infinite(
            self.finite.T @ self.finite, self.unanswered.T @ self.unanswered, scale
        )

    def price_rise(self, position_mw: Floats) -> Floats:
        """``−J n``: how far prices would rise, to first order, if ``n`` were withheld."""
        position_mw = np.where(np.abs(position_mw) > MW_TOLERANCE, position_mw, 0)
        rise: Floats = (self.finite @ position_mw) @ self.finite
        if not len(self.unanswered):
            return rise
        exposure = self.unanswered @ position_mw
        if np.linalg.norm(exposure) <= _OUTSIDE * (self.length @ np.abs(position_mw)):
            exposure = np.zeros_like(exposure)
        return _with_infinite(
            rise,
            self.unanswered.T @ exposure,
            self.length * np.linalg.norm(exposure) / _OUTSIDE,
        )

    def diagonal(self) -> Floats:
        squares = (self.finite**2).sum(axis=0), (self.unanswered**2).sum(axis=0)
        return -_with_infinite(*squares, self.length**2)


def _with_infinite(finite: Floats, unanswered: Floats, scale: Floats) -> Floats:
    return np.where(
        np.abs(unanswered) > _OUTSIDE**2 * scale, np.copysign(np.inf, unanswered), finite
    )


class ResidualDemand:
    """The local response of a cleared market to any one unit or firm."""

    def __init__(self, clearing: Clearing, response: Floats, widens: bool = False) -> None:
        """``response`` is ``w`` for each unit, then each bid. A window's ``widens`` if need be."""
        self._clearing, self._widens = clearing, widens
        self._bus = clearing.snapshot.resources.bus
        self._n_units = len(clearing.snapshot.units)
        self._columns = _price_directions(clearing)
        self._length = np.linalg.norm(self._columns, axis=0)
        self._pinned = _pinned_columns(clearing, self._columns)
        self._at_resources = self._columns[:, self._bus]
        self._take(response)

    def with_response(self, response: Floats, widens: bool = False) -> "ResidualDemand":
        """The same market, its rivals answering otherwise."""
        other = copy(self)
        other._widens = widens
        other._take(response)
        return other

    def _take(self, response: Floats) -> None:
        self.response, self._flat = response, np.isinf(response)
        self._weight = np.where(self._flat, 0, response)
        self._market = (self._at_resources * self._weight) @ self._at_resources.T
        self._market_basis = self._basis(self._flat)
        self._round_off = _SINGULAR * np.trace(self._market)

    @cached_property
    def _next_steps(self) -> NextSteps:
        return NextSteps.of(self._clearing)

    def jacobian(self, own: Ints, buses: Ints, position_mw: Floats | None = None) -> Jacobian:
        """The Jacobian over ``buses`` that a firm faces when its ``own`` units do not respond.

        Given its position there, a window is widened until rivals answer its withholding.
        """
        basis = self._market_basis
        if self._flat[own].any():
            flat = self._flat.copy()
            flat[own] = False
            basis = self._basis(flat)
        rivals, round_off = self._market - self._matrix_of(own, self._weight[own]), self._round_off
        columns, length = self._columns[:, buses], self._length[buses]
        for _ in range(len(rivals) + 1):  # each widening answers one more direction
            values, vectors = np.linalg.eigh(basis.T @ rivals @ basis)
            answered, directions = values > round_off, vectors.T @ basis.T
            if answered.all() or not self._widens or position_mw is None:
                break
            free = directions[~answered]
            exposure = free @ columns @ position_mw
            if np.linalg.norm(exposure) <= _OUTSIDE * (length @ np.abs(position_mw)):
                break
            added = self._first_to_answer(own, exposure @ free / np.linalg.norm(exposure))
            if not added.any():
                break
            rivals, round_off = rivals + added, round_off + _SINGULAR * np.trace(added)
        seen = directions @ columns
        return Jacobian(
            seen[answered] / np.sqrt(values[answered])[:, None], seen[~answered], length
        )

    def _matrix_of(self, resources: Ints, weight: Floats) -> Floats:
        columns = self._at_resources[:, resources]
        return np.asarray((columns * weight) @ columns.T)

    def _first_to_answer(self, own: Ints, direction: Floats) -> Floats:
        """The part of ``M`` of the first rivals that prices reach, moving in a ``direction``."""
        move = direction @ self._at_resources
        move[np.abs(move) <= _LEAST_MOVE * self._length[self._bus]] = 0
        move[own] = 0
        response = self._next_steps.first_response(move)
        return self._matrix_of(np.flatnonzero(response), response[response > 0])

    def price_rises(self, owner: Ints, buses: Ints, position_mw: Floats) -> Floats:
        """``−J n`` of every owner. Each entry is one ``owner``'s position at one of the ``buses``.

        Owners are solved together, except those that set a price or that no rival answers.
        """
        fleet, basis = self._clearing.snapshot.fleet, self._market_basis
        position_mw = np.where(np.abs(position_mw) > MW_TOLERANCE, position_mw, 0)
        rise, apart = np.zeros(len(owner)), np.ones(fleet.n_owners, bool)
        if len(basis) <= _MOST_STACKED:
            seen = (basis.T @ self._columns[:, buses]).T  # entries × directions
            exposure = np.zeros((fleet.n_owners, basis.shape[1]))
            np.add.at(exposure, owner, seen * position_mw[:, None])
            values, vectors = np.linalg.eigh(basis.T @ self._rivals_of_each_owner() @ basis)
            exposure, answered = (
                np.einsum("oij,oi->oj", vectors, exposure),
                values > self._round_off,
            )
            prices = np.einsum("oij,oj->oi", vectors, ratio(exposure, values * answered, 0))
            rise = (seen * prices[owner]).sum(axis=1)
            size = sum_by(owner, self._length[buses] * np.abs(position_mw), fleet.n_owners)
            apart = np.linalg.norm(exposure * ~answered, axis=1) > _OUTSIDE * size
            apart |= fleet.any_by_owner(self._flat[: self._n_units])
        for each in np.flatnonzero(apart):
            own, held = np.flatnonzero(fleet.owner == each), owner == each
            jacobian = self.jacobian(own, buses[held], position_mw[held])
            rise[held] = jacobian.price_rise(position_mw[held])
        return rise

    def _rivals_of_each_owner(self) -> Floats:
        """Owners × directions × directions: ``M`` with each one's own units taken out."""
        fleet, units = self._clearing.snapshot.fleet, np.flatnonzero(self._weight[: self._n_units])
        columns = self._at_resources[:, units].T
        own = (columns * self._weight[units, None])[:, :, None] * columns[:, None, :]
        rivals = np.tile(self._market, (fleet.n_owners, 1, 1))
        np.subtract.at(rivals, fleet.owner[units], own)
        return rivals

    def slopes(self) -> Floats:
        """Each unit's own ``dP/dq``, with every other unit as its rival.

        With ``h = aᵀM⁻¹a`` for the whole market, taking a unit out of ``M`` is a rank-one downdate
        that leaves ``h / (1 − w h)``.
        """
        bus, weight = self._bus[: self._n_units], self._weight[: self._n_units]
        whole = self.jacobian(np.zeros(0, np.intp), bus).diagonal()
        rest = 1 + weight * np.where(weight > 0, whole, 0)
        alone = self._flat[: self._n_units] | (rest < _DOWNDATE_FLOOR)
        if self._widens:
            alone |= np.isinf(whole) & self._clearing.snapshot.units.online
        slopes = whole / np.where(alone, 1, rest)
        for unit in np.flatnonzero(alone):
            slopes[unit] = self.jacobian(np.array([unit]), bus[[unit]], np.ones(1)).diagonal()[0]
        return slopes

    def replacement(self, own: Ints, position_mw: Floats) -> Floats:
        """The MW that each rival with a finite response adds when ``own`` withholds
        ``position``."""
        jacobian = self.jacobian(own, np.concatenate([self._bus[own], self._bus]))
        withheld = jacobian.finite[:, : len(own)] @ position_mw
        added: Floats = self._weight * (withheld @ jacobian.finite[:, len(own) :])
        added[own] = 0
        return added

    def _basis(self, flat: Bools) -> Floats:
        return null_space(np.hstack([self._pinned, self._at_resources[:, flat]]))


def _price_directions(clearing: Clearing) -> Floats:
    """An orthonormal basis, in rows, of the ways in which the bus prices can move together.

    It stands in for the columns ``a``: it merges dependent constraints, such as parallel lines,
    and is the same for any reference bus. A violated limit's price is stuck at its penalty.
    """
    network, priced = clearing.snapshot.grid.network, np.isfinite(clearing.lmp)
    rows = list(network.balances(np.flatnonzero(priced)))
    rows += [b.row.factors * priced for b in clearing.binding if not b.violated]
    if not rows:
        return np.zeros((0, len(priced)))
    vectors, values, _ = np.linalg.svd(np.array(rows, float).T, full_matrices=False)
    # The scale gives a typical bus a column of length one or more.
    directions: Floats = vectors[:, values > 100 * FACTOR_TOLERANCE].T * np.sqrt(priced.sum())
    return directions


def _pinned_columns(clearing: Clearing, columns: Floats) -> Floats:
    """The columns of DC links inside their range, and of load that is being shed or spilled."""
    snapshot, flow = clearing.snapshot, clearing.link_mw
    links = snapshot.links
    free = (flow > links.min_mw + MW_TOLERANCE) & (flow < links.max_mw - MW_TOLERANCE)
    pinned = columns[:, links.to_bus[free]] - columns[:, links.from_bus[free]]
    if np.abs(clearing.shed_mw).max(initial=0) <= MW_TOLERANCE:
        return pinned
    relief = relief_blocks(snapshot, 0, 0)
    used = clearing.shed_mw[relief.bus]
    partly = (used > relief.lower + MW_TOLERANCE) & (used < relief.upper - MW_TOLERANCE)
    return np.hstack([pinned, columns[:, relief.bus[partly]]])
