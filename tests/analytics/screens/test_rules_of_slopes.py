"""Which rivals answer a change in price, in markets worked by hand."""

import numpy as np
from pytest import approx

from analytics.market.clearing import clear
from analytics.screens.residual_demand import ResidualDemand
from analytics.screens.response import price_response
from tests.markets import awkward_case, column, run, snapshot


def test_a_rival_at_its_minimum_adds_nothing_to_the_midpoint_slope():
    # Rival's middles are (50, 20) and (150, 30). Idle would add 100 MW for each 10 as well.
    results = run(
        units="unit,bus|Firm,A|Rival,A|Idle,A",
        offers="unit,mw,price|Firm,100,5|Rival,100,20|Rival,200,30|Idle,100,80|Idle,200,90",
        loads="bus,mw|A,220",
    )
    assert column(results, "units", "slope_midpoint")["Firm"] == approx(-10 / 100)


def test_each_island_widens_its_own_window():
    # No rival is within 2 of the price of 10. X's has 100 MW 40 away, and Y's has 200 MW 20 away.
    results = run(
        branches="branch,from_bus,to_bus,reactance,in_service|L,X,Y,0.1,0",
        units="unit,bus|X,X|RivalX,X|Y,Y|RivalY,Y",
        offers="unit,mw,price|X,100,10|RivalX,100,50|Y,100,10|RivalY,200,30",
        loads="bus,mw|X,50|Y,50",
    )
    slope = column(results, "units", "slope")
    assert [slope["X"], slope["Y"]] == approx([-2 * 40 / 100, -2 * 20 / 200])


def test_the_window_of_an_owner_that_is_short_widens_downwards():
    # Firm sets 50 with 50 MW, and has sold 90. Rival's 100 MW lie 40 below: w = 100 / (2 × 40).
    results = run(
        units="unit,bus|Firm,A|Rival,A",
        offers="unit,mw,price|Firm,100,50|Rival,100,10",
        contracts="owner,bus,mw|Firm,A,90",
        loads="bus,mw|A,150",
    )
    assert column(results, "units", "portfolio_markup")["Firm"] == approx((50 - 90) / 1.25)


def test_a_bus_with_no_price_changes_no_slope_behind_a_full_line():
    # Only Rival can replace Firm at B, and its price rises by 50 over 100 MW.
    results = run(
        branches="branch,from_bus,to_bus,reactance,limit_mw,in_service|L,A,B,0.1,100,1|"
        "Open,B,Dark,0.1,100,0",
        units="unit,bus,curve|Cheap,A,step|Firm,B,step|Rival,B,linear",
        offers="unit,mw,price|Cheap,300,10|Firm,20,5|Rival,0,20|Rival,100,70",
        loads="bus,mw|B,150",
    )
    assert column(results, "units", "slope_exact")["Firm"] == approx(-50 / 100)


def test_a_marginal_step_has_an_infinite_exact_slope_unless_another_ties_with_it():
    # The line is full. Alone sets the price at A, and two equal offers share the margin at B.
    results = run(
        branches="branch,from_bus,to_bus,reactance,limit_mw|L,A,B,0.1,100",
        units="unit,bus|Alone,A|One,B|Other,B|Full,B",
        offers="unit,mw,price|Alone,300,10|One,100,50|Other,100,50|Full,20,5",
        loads="bus,mw|B,150",
    )
    assert results.units.slope_exact.tolist() == [-np.inf, 0, 0, 0]


def test_the_slopes_of_steps_found_together_are_those_of_each_alone():
    seen = set()
    for seed in range(12):
        cleared = clear(snapshot(awkward_case(seed)))
        demand = ResidualDemand(cleared, price_response(cleared, "exact"))
        slopes = demand.slopes()
        for unit in np.flatnonzero(np.isinf(demand.response)):
            alone = demand.firm_jacobian(np.array([unit]), np.zeros(0, int)).item()
            assert slopes[unit] == approx(alone, abs=1e-9)
            seen.add(slopes[unit])
    assert {0, -np.inf} <= seen
