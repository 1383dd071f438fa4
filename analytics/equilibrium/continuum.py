"""The symmetric supply function equilibria of one market, and which are stable (Xu 2009, ch. 2).

Marginal cost is ``c q + e`` and demand ``N − γ p``. An equilibrium solves
``S′ = (S/u − γ)/(n − 1)``, with ``u = p − cS − e``. It is stable if best replies to a polynomial
fit of rivals' deviations die away.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from analytics.arrays import Floats
from analytics.equilibrium import NoEquilibriumError


@dataclass(frozen=True)
class Market:
    firms: int
    cost_slope: float
    cost_intercept: float
    demand_slope: float
    least_demand: float
    most_demand: float

    def output(self, demand: float | Floats, price: Floats) -> Floats:
        return (demand - self.demand_slope * price) / self.firms

    def margin(self, output: Floats, price: Floats) -> Floats:
        return price - self.cost_slope * output - self.cost_intercept

    def peak_price(self, offer_slope: float) -> float:
        """The price at peak demand if each firm offers ``e + offer_slope × q``."""
        return (self.firms * self.cost_intercept + offer_slope * self.most_demand) / (
            self.firms + offer_slope * self.demand_slope
        )

    def peak_prices(self, count: int) -> Floats:
        """Evenly spaced from the competitive price to Cournot's."""
        return np.linspace(
            self.peak_price(self.cost_slope),
            self.peak_price(self.cost_slope + 1 / self.demand_slope),
            count,
        )

    def linear_slope(self) -> float:
        """``β`` of the one straight equilibrium: ``β = x/(1 + cx)`` with ``x = γ + (n − 1)β``."""
        c, gamma, rivals = self.cost_slope, self.demand_slope, self.firms - 1
        return float(np.roots([c * rivals, 1 + c * gamma - rivals, -gamma]).real.max())


def supply_function(market: Market, peak_price: float) -> tuple[Floats, Floats]:
    """Rising prices, and one firm's output at each.

    ``S′`` is infinite at the competitive end, so the price is integrated over demand instead.
    """
    from scipy.integrate import solve_ivp  # slow to load, and few runs need it

    def rise(demand: float, price: Floats) -> Floats:
        output = market.output(demand, price)
        margin = market.margin(output, price)
        return (market.firms - 1) * margin / (market.firms * output - market.demand_slope * margin)

    demand = np.linspace(market.most_demand, market.least_demand, 20_001)
    found = solve_ivp(
        rise, (demand[0], demand[-1]), [peak_price], "DOP853", demand, rtol=1e-11, atol=1e-11
    )
    if not found.success:
        raise NoEquilibriumError(
            f"the curve that ends at {peak_price:g} cannot be followed to the least demand"
        )
    price = found.y[0].astype(float)
    return price[::-1], market.output(demand, price)[::-1]


def spectral_radius(
    market: Market,
    curve: tuple[Floats, Floats],
    order: int,
    pieces: int,
    observations: int,
    step: float = 1,
    *,
    together: bool = False,
    reference: float | None = None,
) -> float:
    """The growth per round of the worst deviation, if firms go ``step`` of the way to a reply.

    ``together`` allows only deviations that all the firms share. A ``reference`` price gives the
    source's formula 2.13, which is right only if it equals ``e``.
    """
    e, grid, radius = market.cost_intercept, np.linspace(-1, 1, observations), 0.0
    basis = legendre.legvander(grid, order)  # powers of price would lose digits by order 5
    slopes = legendre.legval(grid, legendre.legder(np.eye(order + 1))).T
    for low, high in pairwise(np.linspace(curve[0][0], curve[0][-1], pieces + 1)):
        price = np.linspace(low, high, observations)
        # With x = S/u, the factor 1/(1 + cx) is u/(p − e).
        gain = (price - (e if reference is None else reference)) * (
            market.margin(np.interp(price, *curve), price) / (price - e)
        ) ** 2
        one_rival = (
            np.linalg.eigvals(np.linalg.pinv(basis) @ (gain[:, None] * slopes)) * 2 / (high - low)
        )
        modes = np.outer([market.firms - 1] if together else [market.firms - 1, -1], one_rival)
        radius = max(radius, float(np.abs(1 - step + step * modes).max()))
    return radius
