"""Transmission-constrained residual demand derivatives and Jacobians.

Give each bus a column ``a``: a 1 in its island's row, then minus its shift factor on each binding
constraint. If each rival answers a price change with ``w`` MW, a firm at the buses ``A`` faces

    M = Σ w a aᵀ        J = dP/dq = −Aᵀ M⁻¹ A

(Baldick 2010, 5.4.7 and 5.7; Xu 2009, chapters 3 and 4). Whatever has infinite ``w`` pins one
combination of prices, and the formula then holds in the null space of its columns. A direction in
which ``M`` is singular is one where no rival can replace the firm, and the slope is infinite.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, MW_TOLERANCE, Bools, Floats, Ints, null_space
from analytics.market.clearing import Clearing, relief_blocks

_SINGULAR = 1e-12  # an eigenvalue of M this small, beside the whole market's, is round-off
_OUTSIDE = 1e-6  # a column with this share of its length in M's null space is out of its range
_DOWNDATE_FLOOR = 1e-6  # below this, 1 − w·h has lost too many digits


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

    def __init__(self, clearing: Clearing, response: Floats) -> None:
        """``response`` is ``w`` for each unit, then each bid."""
        self._bus = clearing.snapshot.resources.bus
        self._n_units = len(clearing.snapshot.units)
        self._columns = _price_directions(clearing)
        self._length = np.linalg.norm(self._columns, axis=0)
        self._pinned = _pinned_columns(clearing, self._columns)
        self._at_resources = self._columns[:, self._bus]
        self._take(response)

    def with_response(self, response: Floats) -> "ResidualDemand":
        """The same market, its rivals answering otherwise."""
        other = copy(self)
        other._take(response)
        return other

    def _take(self, response: Floats) -> None:
        self._flat = np.isinf(response)
        self._weight = np.where(self._flat, 0, response)
        self._market = (self._at_resources * self._weight) @ self._at_resources.T
        self._market_basis = self._basis(self._flat)
        self._round_off = _SINGULAR * np.trace(self._market)

    def jacobian(self, own: Ints, buses: Ints) -> Jacobian:
        """The Jacobian over ``buses`` that a firm faces when its ``own`` units do not respond."""
        basis = self._market_basis
        if self._flat[own].any():
            flat = self._flat.copy()
            flat[own] = False
            basis = self._basis(flat)
        columns = self._at_resources[:, own]
        rivals = self._market - (columns * self._weight[own]) @ columns.T
        values, vectors = np.linalg.eigh(basis.T @ rivals @ basis)
        answered = values > self._round_off
        seen = vectors.T @ basis.T @ self._columns[:, buses]
        finite = seen[answered] / np.sqrt(values[answered])[:, None]
        return Jacobian(finite, seen[~answered], self._length[buses])

    def slopes(self) -> Floats:
        """Each unit's own ``dP/dq``, with every other unit as its rival.

        With ``h = aᵀM⁻¹a`` for the whole market, taking a unit out of ``M`` is a rank-one downdate
        that leaves ``h / (1 − w h)``.
        """
        bus, weight = self._bus[: self._n_units], self._weight[: self._n_units]
        whole = self.jacobian(np.zeros(0, np.intp), bus).diagonal()
        rest = 1 + weight * np.where(weight > 0, whole, 0)
        alone = self._flat[: self._n_units] | (rest < _DOWNDATE_FLOOR)
        slopes = whole / np.where(alone, 1, rest)
        for unit in np.flatnonzero(alone):
            slopes[unit] = self.jacobian(np.array([unit]), bus[[unit]]).diagonal()[0]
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
