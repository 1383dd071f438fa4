"""Transmission-constrained residual demand derivatives and Jacobians.

Give each price a column ``a``: how far it moves along each of the market's ``PriceDirections``.
With no other rows, that is a 1 for its island, then minus its shift factor on each binding
constraint. If each rival answers a change in its price with ``w`` MW, then

    M = Σ w a aᵀ        J = dP/dq = −Sᵀ M⁻¹ A

for prices with the columns ``S`` and outputs with the columns ``A`` (Baldick 2010, 5.4.7 and 5.7;
Xu 2009, chapters 3 and 4). They are the same where units are paid the price they are dispatched on.

A rival with infinite ``w`` pins its own price, and the formula then holds in the null space of its
column. A direction in which ``M`` is singular is one where no rival can replace the firm, and the
slope is infinite. With the window method that may only mean that the window is too narrow, so it
is widened first.
"""

from copy import copy
from functools import cached_property

import numpy as np

from analytics.arrays import (
    FACTOR_TOLERANCE,
    MW_TOLERANCE,
    NONE,
    Bools,
    Floats,
    Ints,
    null_space,
    ratio,
    sum_by,
    sum_rows_by,
)
from analytics.budget import Budget
from analytics.market.clearing import Clearing
from analytics.market.directions import price_directions
from analytics.screens.jacobian import OUTSIDE, Jacobian, lengths
from analytics.screens.response import NextSteps

#: An eigenvalue of M this small, beside the whole market's, is round-off.
_SINGULAR = 1e-12
#: A rival whose price moves by less than this share of a direction is not reached by it.
_MIN_MOVE = 1e-4
#: Below this, 1 − w·h has lost too many digits for a downdate.
_DOWNDATE_FLOOR = 1e-6
#: With more directions than this, a matrix for every owner at once takes too much memory.
_MAX_STACKED = 64


class ResidualDemand:
    """The local response of a cleared market to any one unit or firm."""

    def __init__(
        self,
        clearing: Clearing,
        response: Floats,
        widens: bool = False,
        budget: Budget | None = None,
    ) -> None:
        """``response`` is ``w`` for each unit, then each bid. A window's ``widens`` if need be.

        What the ``budget`` leaves no time for is nan.
        """
        self._budget = budget or Budget()
        self._clearing = clearing
        self._n_units = len(clearing.snapshot.units)
        directions = price_directions(clearing)
        self._buses = directions.lmp
        self._paid = directions.paid
        self._local = directions.local
        self._length = lengths(directions.local)
        self._take(response, widens)

    def with_response(self, response: Floats, widens: bool = False) -> "ResidualDemand":
        """The same market, its rivals answering otherwise."""
        other = copy(self)
        other._take(response, widens)
        return other

    def _take(self, response: Floats, widens: bool) -> None:
        self.response = response
        self._widens = widens
        self._flat = np.isinf(response)
        # A loss factor scales the price that a rival sees, and so its answer.
        self._weight = self._clearing.problem.at_resources(np.where(self._flat, 0, response))
        self._market = (self._local * self._weight) @ self._local.T
        self._market_basis = self._unpinned(self._flat)
        self._round_off = _SINGULAR * (self._weight @ self._length**2)

    def _unpinned(self, flat: Bools) -> Floats:
        """In columns: the directions that leave the prices of these ``flat`` offers alone."""
        return null_space(self._local[:, flat])

    @cached_property
    def _next_steps(self) -> NextSteps:
        return NextSteps.of(self._clearing)

    def jacobian(self, own: Ints, buses: Ints, position_mw: Floats | None = None) -> Floats:
        """Buses × buses: ``dLMP/dq`` for injections there, when a firm's ``own`` units stay still.

        Given its position at those buses, a window is widened until rivals answer its withholding.
        """
        return self._over(own, self._buses[:, buses], position_mw).matrix()

    def firm_jacobian(self, own: Ints, buses: Ints, infinite: float = np.inf) -> Floats:
        """(Units, then buses) × units: how each ``own`` unit's output moves the firm's prices.

        Those are the prices that its units are paid, and the LMPs at some more ``buses``.
        """
        columns = np.hstack([self._local[:, own], self._paid[:, own], self._buses[:, buses]])
        return self._over(own, columns).matrix(infinite)[len(own) :, : len(own)]

    def _over(self, own: Ints, columns: Floats, position_mw: Floats | None = None) -> Jacobian:
        """The Jacobian over some ``columns``, with the ``own`` units out of ``M``."""
        basis = self._market_basis
        if self._flat[own].any():
            flat = self._flat.copy()
            flat[own] = False
            basis = self._unpinned(flat)
        rivals = self._market - self._matrix_of(own, self._weight[own])
        round_off = self._round_off
        length = lengths(columns)
        for _ in range(len(rivals) + 1):  # each widening answers one more direction
            values, vectors = np.linalg.eigh(basis.T @ rivals @ basis)
            answered = values > round_off
            directions = vectors.T @ basis.T
            if answered.all() or not self._widens or position_mw is None:
                break
            free = directions[~answered]
            exposure = free @ columns @ position_mw
            if np.linalg.norm(exposure) <= OUTSIDE * (length @ np.abs(position_mw)):
                break
            added = self._first_to_answer(own, exposure @ free / np.linalg.norm(exposure))
            if not added.any():
                break
            rivals = rivals + added
            round_off += _SINGULAR * np.trace(added)
        seen = directions @ columns
        finite = seen[answered] / np.sqrt(values[answered])[:, None]
        return Jacobian(finite, seen[~answered], length)

    def _matrix_of(self, resources: Ints, weight: Floats) -> Floats:
        columns = self._local[:, resources]
        return np.asarray((columns * weight) @ columns.T)

    def _first_to_answer(self, own: Ints, direction: Floats) -> Floats:
        """The part of ``M`` of the first rivals that prices reach, moving in a ``direction``."""
        move = direction @ self._local
        move[np.abs(move) <= _MIN_MOVE * self._length] = 0
        move[own] = 0
        at_resources = self._clearing.problem.at_resources
        response = at_resources(self._next_steps.first_response(at_resources(move)))
        return self._matrix_of(np.flatnonzero(response), response[response > 0])

    def price_rises(self, owner: Ints, buses: Ints, position_mw: Floats) -> tuple[Floats, Floats]:
        """``−J n`` of every owner: at each entry of the positions, and at each of its units.

        An entry is one ``owner``'s position at one of the ``buses``. Owners are solved together,
        except those that set a price or that no rival answers.
        """
        fleet, basis = self._clearing.snapshot.fleet, self._market_basis
        position_mw = np.where(np.abs(position_mw) > MW_TOLERANCE, position_mw, 0)
        holder = np.append(owner, fleet.owner)
        columns = np.hstack([self._buses[:, buses], self._local[:, : self._n_units]])
        position_mw = np.append(position_mw, np.zeros(self._n_units))
        rise = np.zeros(len(holder))
        apart = np.ones(fleet.n_owners, bool)
        if len(basis) <= _MAX_STACKED:
            seen = (basis.T @ columns).T  # entries × directions
            exposure = sum_rows_by(holder, seen * position_mw[:, None], fleet.n_owners)
            values, vectors = np.linalg.eigh(basis.T @ self._rivals_of_each_owner() @ basis)
            answered = values > self._round_off
            exposure = np.einsum("oij,oi->oj", vectors, exposure)
            moves = np.einsum("oij,oj->oi", vectors, ratio(exposure, values * answered, 0))
            rise = (seen * moves[holder]).sum(axis=1)
            size = sum_by(holder, lengths(columns) * np.abs(position_mw), fleet.n_owners)
            apart = np.linalg.norm(exposure * ~answered, axis=1) > OUTSIDE * size
            apart |= fleet.any_by_owner(self._flat[: self._n_units])
        rise[apart[holder]] = np.nan
        self._budget.resume()
        for each in np.intersect1d(np.flatnonzero(apart), owner):
            if not self._budget.allows_more():
                break
            held = holder == each
            own = np.flatnonzero(fleet.owner == each)
            jacobian = self._over(own, columns[:, held], position_mw[held])
            rise[held] = jacobian.price_rise(position_mw[held])
        return rise[: len(owner)], rise[len(owner) :]

    def _rivals_of_each_owner(self) -> Floats:
        """Owners × directions × directions: ``M`` with each one's own units taken out."""
        fleet = self._clearing.snapshot.fleet
        units = np.flatnonzero(self._weight[: self._n_units])
        columns = self._local[:, units].T
        own = (columns * self._weight[units, None])[:, :, None] * columns[:, None, :]
        return np.asarray(self._market - sum_rows_by(fleet.owner[units], own, fleet.n_owners))

    def slopes(self) -> Floats:
        """Each unit's own ``dP/dq``, with every other unit as its rival.

        With ``h = aᵀM⁻¹a`` for the whole market, taking a unit out of ``M`` is a rank-one downdate
        (Sherman and Morrison), which divides its slope by ``1 − w h``.
        """
        count = self._n_units
        weight = self._weight[:count]
        whole = self._over(NONE, np.hstack([self._paid, self._local[:, :count]]))
        paid, local = slice(count), slice(count, None)
        slopes = whole.entries(paid, local)
        rest = 1 + weight * np.where(weight > 0, whole.entries(local, local), 0)
        alone = self._flat[:count] | (rest < _DOWNDATE_FLOOR)
        if self._widens:
            alone |= np.isinf(slopes) & self._clearing.snapshot.units.online
        slopes /= np.where(alone, 1, rest)
        slopes[alone] = np.nan
        if self._flat.any() and not self._weight.any() and not self._widens:
            slopes[self._flat[:count]] = self._slopes_among_steps()
            return slopes
        self._budget.resume()
        for unit in np.flatnonzero(alone):
            if not self._budget.allows_more():
                break
            columns = np.array([self._paid[:, unit], self._local[:, unit]]).T
            jacobian = self._over(np.array([unit]), columns, np.array([1.0, 0.0]))
            slopes[unit] = jacobian.entries(slice(1), slice(1, 2))[0]
        return slopes

    def _slopes_among_steps(self) -> Floats:
        """Of the units on a flat step, all at once, where no rival has a finite response.

        If the other flat offers pin a unit's price, its slope is 0. If not, prices can move in a
        direction that nobody answers: the unit's row of the pseudo-inverse of their columns.
        """
        units = np.flatnonzero(self._flat[: self._n_units])
        pins = self._local[:, self._flat]
        moves = np.linalg.pinv(pins, rtol=FACTOR_TOLERANCE)[: len(units)]
        paid, local = self._paid[:, units], self._local[:, units]
        is_free = np.vecdot(moves, local.T) > 1 - _DOWNDATE_FLOOR
        moves *= ratio(is_free, np.linalg.norm(moves, axis=1), 0)[:, None]
        seen = np.concatenate([np.vecdot(moves, paid.T), np.vecdot(moves, local.T)])[None]
        jacobian = Jacobian(seen[:0], seen, lengths(np.hstack([paid, local])))
        return jacobian.entries(slice(len(units)), slice(len(units), None))

    def replacement(self, own: Ints, withheld_mw: Floats) -> Floats:
        """The MW that each rival with a finite response adds when ``own`` units withhold."""
        finite = self._over(own, self._local).finite
        added: Floats = self._weight * (finite[:, own] @ withheld_mw @ finite)
        added[own] = 0
        return added
