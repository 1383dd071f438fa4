"""Clearing against hand calculations and an independent angle-based LP."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from analytics.market.clearing import clear
from analytics.optimize import solve as solvers
from analytics.optimize.program import Program, Solution, SolverError
from tests import oracle
from tests.markets import TWO_BUS, case, column, random_tables, run, snapshot

PARALLEL = "branch,from_bus,to_bus,reactance,limit_mw,tap,shift_deg|L,A,B,0.1,60,,|"


def two_bus(**changes):
    return run(**TWO_BUS | changes)


def test_a_full_line_splits_prices_and_earns_rent():
    results = two_bus()
    assert column(results, "units", "mw") == approx({"Cheap": 100, "Dear": 50})
    assert column(results, "buses", "lmp") == approx({"A": 10, "B": 50})
    assert column(results, "constraints", "shadow_price") == approx({"L": 40})
    summary = results.intervals.iloc[0]
    assert (summary.status, summary.cost, summary.congestion_rent) == ("ok", 3500, 4000)


def test_each_direction_has_its_own_limit():
    results = two_bus(
        branches="branch,from_bus,to_bus,reactance,limit_mw,reverse_limit_mw|L,B,A,0.1,500,70"
    )
    assert column(results, "units", "mw")["Cheap"] == approx(70)
    assert list(results.constraints.loc[0, ["flow_mw", "limit_mw", "direction"]]) == [
        70,
        70,
        "reverse",
    ]


@pytest.mark.parametrize(
    ("second", "transfer"),
    [
        ("M,A,B,0.1,,,", 120),
        ("M,A,B,0.1,,0,", 120),  # a tap of 0 means 1
        ("M,A,B,0.1,,2,", 90),  # susceptance is 1 / (x × tap)
        ("M,A,B,0.1,,,1", 120 - np.radians(1) / 0.1 * 100),  # a phase shift pushes back
        ("M,A,B,-0.4,,,", 45),  # negative reactance carries flow the other way
        ("M,A,B,0,,,", 150),  # no reactance: it takes everything
    ],
)
def test_flow_divides_between_parallel_branches(second, transfer):
    results = two_bus(branches=PARALLEL + second, offers="unit,mw,price|Cheap,300,10|Dear,200,50")
    assert column(results, "units", "mw")["Cheap"] == approx(transfer)


def test_a_loop_of_zero_reactance_branches_shares_flow_and_keeps_its_limits():
    results = two_bus(branches="branch,from_bus,to_bus,reactance,limit_mw|L,A,B,0,40|M,A,B,0,90")
    assert column(results, "units", "mw")["Cheap"] == approx(80)


def test_twin_lines_share_one_shadow_price():
    results = two_bus(branches=PARALLEL + "M,A,B,0.1,60,,")
    assert column(results, "constraints", "shadow_price") == approx({"L": 40, "M": 40})


def test_load_fed_only_by_a_link_is_served_and_priced():
    results = two_bus(
        buses="bus|A|A2|B",
        branches="branch,from_bus,to_bus,reactance|L,A,A2,0.1",
        links="link,from_bus,to_bus,min_mw,max_mw|DC,A2,B,-200,200",
        units="unit,bus|Cheap,A|Dear,A",
    )
    assert column(results, "units", "mw")["Cheap"] == approx(150)
    assert column(results, "buses", "lmp")["B"] == approx(10)


def test_a_full_link_earns_rent():
    results = two_bus(
        branches="branch,from_bus,to_bus,reactance,in_service|L,A,B,0.1,0",
        links="link,from_bus,to_bus,min_mw,max_mw|DC,A,B,0,100",
    )
    assert results.intervals.congestion_rent[0] == approx(4000)


def test_a_bus_that_no_offer_reaches_has_no_price():
    results = two_bus(buses="bus|A|B|Dead|Dark", loads="bus,mw|B,150|Dark,5")
    lmp = column(results, "buses", "lmp")
    assert np.isnan([lmp["Dead"], lmp["Dark"]]).all()
    assert list(results.intervals.loc[0, ["status", "shed_mw"]]) == ["short", 5]


def test_shortage_violation_and_surplus_clear_and_say_so():
    short = two_bus(loads="bus,mw|B,230", price_cap=900)
    assert list(short.intervals.loc[0, ["status", "shed_mw", "max_lmp"]]) == ["short", 30, 900]
    violated = two_bus(loads="bus,mw|B,230", constraint_penalty=300)
    assert list(violated.intervals.loc[0, ["status", "cost", "max_lmp"]]) == ["violated", 6300, 310]
    assert list(violated.constraints.loc[0, ["flow_mw", "shadow_price"]]) == [130, 300]
    surplus = two_bus(units="unit,bus,min_mw|Cheap,B,200|Dear,B,0", price_cap=900)
    assert list(surplus.intervals.loc[0, ["status", "min_lmp"]]) == ["violated", -900]


def test_outages_and_ratings_hold_only_in_their_interval():
    results = two_bus(
        branch_changes="interval,branch,limit_mw,in_service|2,L,60,|3,L,,0",
        loads="interval,bus,mw|,B,150|1,A,0|3,B,80",
    )
    assert list(results.units.query("unit == 'Cheap'").mw) == approx([100, 60, 0])


def test_a_generic_constraint_adds_branch_flows_and_injections():
    results = two_bus(
        constraints="constraint,limit_mw|K,150",
        constraint_branches="constraint,branch,factor|K,L,1.5",
        shift_factors="constraint,bus,factor|K,A,0.5",
    )
    assert column(results, "units", "mw")["Cheap"] == approx(75)
    assert column(results, "constraints", "shadow_price") == approx({"K": 20})


def test_step_bids_set_the_price_and_stay_out_of_cost():
    results = two_bus(loads=None, bids="bid,bus,mw,price|D,B,80,70|D,B,160,30")
    assert list(results.intervals.loc[0, ["load_mw", "cost", "max_lmp"]]) == [100, 1000, 30]


def test_storage_charges_when_the_price_is_low():
    results = two_bus(
        units="unit,bus,min_mw|Cheap,A,|Dear,B,|Store,A,-20",
        offers=TWO_BUS["offers"] + "|Store,0,15|Store,20,40",
    )
    assert column(results, "units", "mw")["Store"] == approx(-20)
    assert results.intervals.cost[0] == approx(120 * 10 + 50 * 50 - 20 * 15)


def test_tied_offers_share_pro_rata():
    results = two_bus(
        units="unit,bus|Cheap,B|Dear,B", offers="unit,mw,price|Cheap,300,10|Dear,100,10"
    )
    assert column(results, "units", "mw") == approx({"Cheap": 112.5, "Dear": 37.5})


def test_demand_that_ends_on_a_step_or_a_limit_pays_the_last_offer_accepted():
    results = two_bus(loads="bus,mw|B,100")
    assert column(results, "buses", "lmp") == approx({"A": 10, "B": 10})
    assert results.constraints.empty
    negative = two_bus(loads="bus,mw|B,100", offers="unit,mw,price|Cheap,100,-50|Dear,100,-10")
    assert column(negative, "buses", "lmp") == approx({"A": -50, "B": -50})


def test_prices_do_not_depend_on_the_length_of_an_interval():
    results = two_bus(loads="interval,bus,mw|2026-01-01T00:00,B,150|2026-01-01T00:05,B,150")
    assert list(results.intervals.max_lmp) == [50, 50]


def test_a_failed_interval_leaves_the_others():
    results = two_bus(
        branches="branch,from_bus,to_bus,reactance,in_service|L,A,B,0.1,1|M,A,B,-0.1,0",
        branch_changes="interval,branch,in_service|1,M,0|2,M,1|3,M,0",
    )
    assert list(results.intervals.status) == ["ok", "failed", "ok"]
    assert "reactances" in results.intervals.note[1]
    assert pd.isna(results.intervals.loc[1, ["cost", "flagged_units"]]).all()


@pytest.mark.parametrize("seed", range(12))
def test_random_markets_match_an_independent_lp(seed):
    tables = random_tables(seed, n_buses=40, n_units=70, link=seed % 2)
    tables["branches"].loc[:3, "shift_deg"] = 0.5
    cost, lmp = oracle.solve(tables)
    results = run(**tables)
    assert results.intervals.cost[0] == approx(cost, rel=1e-9)
    assert column(results, "buses", "lmp") == approx(dict(lmp), abs=1e-6)
    paid = (
        lmp[tables["loads"].bus] @ tables["loads"].mw.to_numpy()
        - results.units.lmp @ results.units.mw
    )
    assert results.intervals.congestion_rent[0] == approx(paid, abs=1e-4)


def test_a_solver_is_not_taken_at_its_word(monkeypatch):
    ones = np.ones(2)
    program = Program(
        ones[None], np.array([3.0]), np.zeros(2), np.array([1.0, 2]), 0 * ones, 9 * ones
    )
    assert not program.is_solved_by(Solution(np.array([1.0, 1]), np.array([1.0])))  # unbalanced
    assert not program.is_solved_by(Solution(np.array([1.0, 2]), np.array([1.0])))  # not cheapest
    monkeypatch.setattr(solvers, "with_piqp", lambda _: Solution(np.full(2, np.nan), np.zeros(1)))
    assert solvers.solve(program).x == approx([2, 1])


def test_a_tie_that_cannot_be_shared_keeps_its_optimum(monkeypatch):
    def fail(_):
        raise SolverError("too thin")

    monkeypatch.setattr("analytics.optimize.ties.solve", fail)
    found = run(
        buses="bus|N",
        units="unit,bus|A,N|B,N",
        offers="unit,mw,price|A,90,10|B,90,10",
        loads="bus,mw|N,100",
    )
    assert found.intervals.cost[0] == approx(1000) and found.units.mw.sum() == approx(100)


def test_a_slope_of_round_off_still_shares_a_tie():
    found = run(
        buses="bus|N",
        units="unit,bus,curve|A,N,linear|B,N,step",
        offers="unit,mw,price|A,0,10|A,30,10.00000000000001|B,90,10",
        loads="bus,mw|N,100",
    )
    assert found.units.mw.tolist() == approx([25, 75])


@pytest.mark.parametrize("seed", range(4))
def test_steps_of_very_different_widths_are_solved_at_the_first_attempt(seed):
    """As when load is shed pro rata over buses of 1 kW to 500 MW. The prices come first, and each
    column's answer follows from them by hand."""
    rng = np.random.default_rng(seed)
    width, y = np.geomspace(1e-3, 500, 400), np.array([40.0, 25, -30, 15])
    matrix = np.vstack([np.ones(400), rng.uniform(-1, 1, (3, 400))])
    x = width * np.clip(y @ matrix / 100, 0, 1)
    found = solvers.attempt(Program(matrix, matrix @ x, 0 * x, 100 / width, 0 * x, width))
    assert found and found.x == approx(x, abs=1e-6)


def test_more_limits_than_the_dense_form_takes():
    """601 spokes each take 40 MW from the hub at 10, and make the other 60 at 50."""
    spokes = np.arange(601)
    market = case(
        branches=pd.DataFrame(
            {
                "branch": spokes,
                "from_bus": "Hub",
                "to_bus": spokes,
                "reactance": 0.1,
                "limit_mw": 40,
            }
        ),
        units=pd.DataFrame({"unit": ["Hub", *spokes], "bus": ["Hub", *spokes], "owner": "All"}),
        offers=pd.DataFrame(
            {"unit": ["Hub", *spokes], "mw": [1e5] + [100] * 601, "price": [10] + [50] * 601}
        ),
        loads=pd.DataFrame({"bus": spokes, "mw": 100}),
    )
    cleared = clear(snapshot(market))
    assert cleared.cost == approx(601 * (40 * 10 + 60 * 50))
    assert [binding.shadow_price for binding in cleared.binding] == approx([40] * 601)
