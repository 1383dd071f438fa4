"""Transmission rights, against Bautista Alderete (2005) and Philpott and Pritchard (2001)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import monitor
from analytics.market.clearing import clear
from analytics.market.snapshot import Rights
from analytics.rights.feasibility import feasibility
from analytics.rights.funding import payouts
from monitor.whatif.edits import AddBranch
from monitor.whatif.scenario import Scenario
from tests.analytics.test_contingencies import TWINS, ringed
from tests.examples import close, examples, study
from tests.markets import TWO_BUS, case, random_tables, snapshot, textbook

BAUTISTA, PHILPOTT = examples("transmission_rights"), examples("rights_and_losses")
FIELDS = {
    "bidder": "owner",
    "source_bus": "source",
    "sink_bus": "sink",
    "max_mw": "mw",
    "linear_benefit_per_mw": "price",
    "quadratic_benefit_per_mw2": "quadratic",
}


def market(inputs, **settings):
    branches = pd.DataFrame(inputs["branches"]).rename(columns={"reactance_pu": "reactance"})
    units = pd.DataFrame(inputs.get("units", [{"name": "G", "bus": 1, "output_mw": 0}])).rename(
        columns={"name": "unit"}
    )
    if "output_mw" in units:
        units, offers = (
            units.assign(min_mw=units.output_mw),
            units.assign(mw=units.output_mw, price=1),
        )
    else:
        ends = (
            units.assign(
                mw=mw, price=units.linear_cost_per_mwh + 2 * units.quadratic_cost_per_mw2h * mw
            )
            for mw in (0, units.capacity_mw)
        )
        units, offers = units.assign(curve="linear"), pd.concat(ends)
    tables = {
        "buses": pd.DataFrame({"bus": inputs["buses"]}),
        "branches": branches.assign(branch=branches.index + 1),
        "units": units,
        "offers": offers,
    }
    if "demands" in inputs:
        tables["loads"] = pd.DataFrame(inputs["demands"]).rename(columns={"name": "owner"})
    rounds = [each["bids"] for each in inputs.get("rounds", [inputs] * ("bids" in inputs))]
    if rounds:
        bids = pd.concat(
            [
                pd.DataFrame(each, columns=inputs.get("bid_columns")).assign(round=n)
                for n, each in enumerate(rounds, 1)
            ],
            ignore_index=True,
        )
        bids = bids.rename(columns=FIELDS | {"product": "period"}).replace(
            {"period": {"full_day": ""}}
        )
        given = {
            "bid": bids.index,
            "kind": inputs.get("right_type", ""),
            "conjecture": inputs.get("path_price_conjecture_per_mw2", 0),
        }
        tables["ftr_bids"] = bids.assign(price=bids.get("price", 1), **given)
    return case(**tables, **settings)


@pytest.mark.parametrize("name", [name for name in BAUTISTA if "hedging" in name])
def test_hedging_ratios(name):
    inputs, expected = BAUTISTA[name].values()
    frames = study("rights", market(inputs), outages="outages" in name).frames
    if "outages" in name:
        close(
            frames["ratios_by_outage"].ratio.to_numpy().reshape(7, -1),
            expected["hedging_ratio_by_outage"],
        )
    else:
        close(frames["bids_by_interval"].ratio, expected["hedging_ratio"])


def test_five_node_prices():
    inputs, expected = BAUTISTA["five_node_prices"].values()
    cleared = clear(snapshot(market(inputs)))
    close(cleared.lmp, expected["price_per_mwh"])
    close(cleared.lmp - cleared.lmp[:, None], expected["sink_minus_source_price_per_mwh"])
    close(cleared.unit_mw, expected["generation_mw"])
    close(cleared.flows, expected["flow_mw"])


@pytest.mark.parametrize(
    "name", [name for name in BAUTISTA if "award_mw" in BAUTISTA[name]["expected"]]
)
def test_auctions(name):
    inputs, expected = BAUTISTA[name].values()
    frames = study("auction", market(inputs)).frames
    awards, prices = frames["awards"], np.ravel(expected["price_per_mw"])
    close(awards.mw, np.ravel(expected["award_mw"]))
    close(awards.payment.sum(), expected["revenue"], 1e-3)
    if "printed_bids" in name:  # two prices are not unique, but their sum and range are
        assert 2 <= awards.price[1] <= 2.75 and awards.price[1] + awards.price[3] == approx(5)
        awards, prices = awards.drop([1, 3]), np.delete(prices, [1, 3])
    close(awards.price, prices)
    for key in expected.keys() & {"revenue_by_round", "revenue_by_product"}:
        close(frames["revenue"].revenue, expected[key])
    if "surplus" in expected:
        close(awards.surplus, expected["surplus"])
    for direction in ("forward", "reverse") if "shadow_price_forward_per_mw" in expected else ():
        found = (
            frames["constraints"]
            .query("direction == @direction")
            .set_index("constraint")
            .shadow_price
        )
        close(
            [found.get(str(n + 1), 0) for n in range(len(inputs["branches"]))],
            expected[f"shadow_price_{direction}_per_mw"],
        )


def test_screening_scales_or_drops_bids_by_their_ratio():
    inputs, ratios = (
        BAUTISTA["five_node_auction_standard"]["inputs"],
        BAUTISTA["five_node_hedging_ratios_printed_bidders"],
    )
    sale, ratio = market(ratios["inputs"] | inputs), np.array(ratios["expected"]["hedging_ratio"])
    asked = np.array([bid[-1] for bid in inputs["bids"]])
    close(study("auction", sale, screen="weighted").frames["awards"].cap_mw / asked, ratio)
    close(
        study("auction", sale, screen="threshold").frames["awards"].cap_mw, asked * (ratio >= 0.35)
    )


BIDS = "bid,owner,source,sink,mw,price,kind,period|"


def awarded(bids, **more):
    return list(
        study("auction", case(**TWO_BUS | {"ftr_bids": BIDS + bids} | more)).frames["awards"].mw
    )


def test_an_option_gives_no_counterflow_and_held_rights_take_their_share():
    assert awarded("a,P,A,B,500,9,,|b,Q,B,A,30,1,,") == [130, 30]
    assert awarded("a,P,A,B,500,9,option,|b,Q,B,A,30,1,,") == [130, 30]
    assert awarded("a,P,A,B,500,9,,|b,Q,B,A,30,1,option,") == [100, 30]
    assert awarded(
        "a,P,A,B,500,9,,", ftrs="owner,source,sink,mw,kind|Q,A,B,25,option|Q,A,B,15,"
    ) == [60]
    assert awarded("a,P,A,B,500,9,,|b,Q,B,A,30,1,,", ftrs="owner,source,sink,mw|Q,A,B,170") == [
        30,
        30,
    ]


def test_periods_contingencies_and_links_each_set_the_limit():
    changes = "interval,branch,limit_mw|day,L,100|night,L,40"
    assert awarded(
        "a,P,A,B,500,9,,|b,Q,A,B,500,1,,day|c,Q,A,B,500,1,,night", branch_changes=changes
    ) == [40, 60, 0]
    assert awarded("a,P,A,B,500,9,,", **TWINS) == awarded("a,P,A,B,500,9,option,", **TWINS) == [90]
    apart = {"branches": "branch,from_bus,to_bus,reactance,in_service|L,A,B,1,0"}
    assert awarded(
        "a,P,A,B,500,9,,", **apart, links="link,from_bus,to_bus,min_mw,max_mw|DC,A,B,0,70"
    ) == [70]
    with pytest.raises(monitor.InputError, match="row 2, column sink: no path"):
        awarded("a,P,A,B,500,9,,", **apart)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,P,A,A,5,1,,", "sink is the source"),
        ("a,P,A,B,-5,1,,", "below 0"),
        ("a,P,A,Z,5,1,,", "unknown bus"),
        ("a,P,A,B,5,1,swap,", "obligation or option"),
        ("a,P,A,B,5,1,,|a,P,A,B,5,1,,", "duplicate bid"),
    ],
)
def test_bad_bids(row, words, mpmon, write_case, tmp_path):
    status, text = mpmon(
        "auction",
        write_case(**TWO_BUS, buses="bus|A|B", ftr_bids=BIDS + row),
        "--out",
        tmp_path / "out",
    )
    assert status == 2 and words in text and "ftr_bids.csv, row" in text


@pytest.mark.parametrize("seed", range(16))
def test_feasible_rights_are_funded_on_a_lossless_unchanged_network(seed):
    """The rights are an auction's awards, which fill the grid as far as the test allows."""
    rng, secure = np.random.default_rng(seed), seed % 4 == 0
    tables = (
        ringed(seed)
        if secure
        else random_tables(seed, ("step", "linear")[seed % 2], link=seed % 3 == 0)
    )
    ends = np.array([rng.choice(tables["buses"].bus, 2, replace=False) for _ in range(25)])
    bids = pd.DataFrame(
        {
            "bid": range(25),
            "owner": "T",
            "source": ends[:, 0],
            "sink": ends[:, 1],
            "mw": 150,
            "price": rng.uniform(0, 9, 25),
            "kind": rng.choice(["obligation", "option"], 25),
            "quadratic": seed % 2 / 100,
        }
    )
    settings = {"contingencies": "all" if secure else "none"}
    awards = study("auction", case(**tables, ftr_bids=bids).with_settings(**settings)).frames[
        "awards"
    ]
    held = snapshot(case(**tables, ftrs=awards).with_settings(**settings))
    if "links" not in tables:
        assert max(
            flow - held.grid.rating_mw(k)
            for k, flow in feasibility(held, held.rights, 0.5).loading_mw.items()
        ) == approx(0, abs=1e-3)
    for _ in range(5):
        cleared = clear(replace(held, load_mw=held.load_mw * rng.uniform(0, 2, held.n_buses)))
        assert cleared.congestion_rent >= payouts(held.rights, cleared.lmp).sum() - 1e-4 * (
            1 + np.ptp(cleared.lmp)
        )


def test_one_period_in_three_spellings_is_sold_once():
    bids = (
        "a,P,A,B,50,9,,2025-01-01 01:00|b,P,A,B,50,8,,2025-01-01T01:00|c,P,A,B,50,7,,2025-01-01 "
        "01:00:00"
    )
    changes = "interval,branch,limit_mw|2025-01-01 00:00,L,50|2025-01-01 01:00,L,10"
    assert awarded(bids, branch_changes=changes) == [10, 0, 0]
    with pytest.raises(monitor.InputError, match="no interval"):
        awarded("a,P,A,B,50,9,,2025-01-01 02:00", branch_changes=changes)


def test_an_option_across_a_link_gives_no_relief():
    apart = {
        "branches": "branch,from_bus,to_bus,reactance,in_service|L,A,B,1,0",
        "links": "link,from_bus,to_bus,min_mw,max_mw|DC,A,B,-50,50",
    }
    held = "owner,source,sink,mw,kind|Q,B,A,40,option"
    assert awarded("a,P,A,B,500,9,,", **apart, ftrs=held) == [50]
    funding = study("rights", case(**TWO_BUS | apart, ftrs=held + "|P,A,B,90,")).frames["funding"]
    assert funding[["feasible", "constraint"]].iloc[0].tolist() == [0, "DC"]
    with pytest.raises(monitor.InputError, match="option's MW is negative"):
        case(**TWO_BUS, ftrs="owner,source,sink,mw,kind|Q,B,A,-40,option")


def test_anothers_tiny_right_does_not_flag_a_true_hedge():
    market = case(
        **TWO_BUS | {"loads": "bus,mw,owner|B,150,Town"},
        ftrs="owner,source,sink,mw|P,A,B,99|Town,A,B,0.5|Trader,A,B,0.5",
    )
    rights = study("rights", market).frames["rights"].set_index("owner")
    assert rights.ratio["P"] < 0.01 and rights.cover["P"] == approx(1)
    assert rights.flagged.to_dict() == {"P": 0, "Town": 0, "Trader": 1}


def test_losses_keep_the_limits_after_a_contingency():
    twins = "branch,from_bus,to_bus,reactance,limit_mw,loss|L,A,B,1,60,0.0001|M,A,B,1,60,0.0001"
    market = case(**TWO_BUS | {"branches": twins}, contingencies="contingency,branch|lose L,L")
    close(study("rights", market).frames["losses_branches"].flow_mw, [30, 30])


def test_a_shortfall_names_its_constraint():
    frames = study(
        "rights",
        case(
            **TWO_BUS,
            ftrs="owner,source,sink,mw|Q,A,B,100",
            branch_changes="interval,branch,limit_mw|1,L,100|2,L,70",
        ),
    ).frames
    assert frames["funding"].drop(columns="interval").fillna("").values.tolist() == [
        [4000, 4000, 0, 1, ""],
        [2800, 4000, -1200, 0, "L"],
    ]
    assert frames["infeasibility"].values.tolist() == [["2", "L", approx(100), 70]]


def test_incentives_with_and_without_rights():
    frames = study("rights", textbook("four_bus_ftr", markup_threshold=120)).frames
    assert frames["holders"].iloc[0, 2:].tolist() == approx([100 * 15, 144, 105])
    assert "past the threshold of 120" in frames["rights"].reason.item()
    frames = study("rights", textbook("two_zone_ftr"), best_responses=True).frames
    assert list(frames["best_responses"].mw) == approx([362.5, 400], abs=0.01)
    tables = {
        name: textbook("four_bus_ftr").table(name)
        for name in ("units", "offers", "loads", "constraints", "shift_factors")
    }
    assert (
        "lowers its mark-up by 39.00"
        in study("rights", case(**tables, ftrs="owner,source,sink,mw|F,3,2,100"))
        .frames["rights"]
        .reason.item()
    )


def test_negative_offers_leave_a_feasible_right_unfunded():
    expected = PHILPOTT["negative_offers_inadequacy"]["expected"]
    outcome = study(
        "rights",
        case(
            branches="branch,from_bus,to_bus,reactance,limit_mw,loss|L,A,B,1,1,0.1",
            units="unit,bus|A,A|B,B",
            offers="unit,mw,price|A,1,-2|B,1,-1",
            loads="bus,mw|B,1",
            ftrs="owner,source,sink,mw,source_mw|T,B,A,0.9,1",
        ),
    )
    buses, funding = outcome.frames["losses_buses"], outcome.frames["losses_funding"]
    close(outcome.frames["losses_units"].mw, expected["output_mw"])
    close(buses.lmp, expected["prices_usd_per_mwh"])
    close([buses.lowest_lmp[0], buses.lmp[0]], expected["valid_price_range_a_usd_per_mwh"])
    close(
        funding.rent, [expected["rental_usd_per_h"], expected["rental_at_lowest_price_usd_per_h"]]
    )
    close(
        funding.payout,
        [expected["payment_usd_per_h"], expected["payment_at_lowest_price_usd_per_h"]],
    )
    assert "only a local optimum" in outcome.summary[-1] and "not unique" in outcome.summary[-1]


def test_loop_flow_with_losses_leaves_a_feasible_right_unfunded():
    expected = PHILPOTT["loop_flow_inadequacy"]["expected"]
    grid = {
        "buses": "bus|1|2|3|4",
        "branches": "branch,from_bus,to_bus,reactance,limit_mw,loss|12,1,2,1,,|13,1,3,1,,|"
        "24,2,4,1,,0.1|"
        "34,3,4,1,1,",
    }
    largest = study(
        "rights",
        case(
            **grid,
            units="unit,bus|U,4",
            offers="unit,mw,price|U,9,1",
            bids="bid,bus,mw,price|D,3,9,100",
        ),
    ).frames
    injected, delivered = (
        largest["losses_units"].mw[0],
        largest["losses_branches"].flow_mw @ [0, 1, 0, -1],
    )
    close([injected, delivered], [expected["right_injection_mw"], expected["right_withdrawal_mw"]])
    rights = f"owner,source,sink,mw,source_mw|T,4,3,{delivered},{injected}"
    lossy = case(
        **grid,
        units="unit,bus|1,1|2,2",
        offers="unit,mw,price|1,99,3|2,99,1",
        loads="bus,mw|3,3",
        ftrs=rights,
    )
    for free, wanted in ((False, expected), (True, expected["with_free_disposal"])):
        outcome = study("rights", lossy, free_disposal=free)
        close(outcome.frames["losses_units"].mw, wanted["output_mw"])
        close(outcome.frames["losses_buses"].lmp, wanted["prices_usd_per_mwh"])
        close(
            outcome.frames["losses_funding"].iloc[0, 1:4],
            [wanted[f"{key}_usd_per_h"] for key in ("cost", "rental", "payment")],
        )
        assert ("globally optimal" in outcome.summary[-1]) == free
    close(outcome.frames["losses_buses"].spilled_mw[3], wanted["disposed_at_node_4_mw"])
    close(
        study("rights", lossy).frames["losses_branches"].flow_mw,
        list(expected["flows_mw"].values()),
    )


@pytest.mark.parametrize(
    ("name", "tables", "rating"),
    [
        (
            "detrimental_expansion",
            {
                "branches": "branch,from_bus,to_bus,reactance,limit_mw|a,3,1,1,6|b,3,2,1,6",
                "units": "unit,bus|A,1|B,3",
                "offers": "unit,mw,price|A,99,15|B,99,10",
                "loads": "bus,mw|1,20|2,2",
                "ftrs": "owner,source,sink,mw|T,3,1,6|T,3,2,2",
            },
            1.0,
        ),
        (
            "rights_must_be_obligations",
            {
                "branches": "branch,from_bus,to_bus,reactance,limit_mw|a,2,3,1,6|b,3,1,1,6",
                "units": "unit,bus|A,1|B,2",
                "offers": "unit,mw,price|A,99,2|B,99,1",
                "loads": "bus,mw|1,5",
                "ftrs": "owner,source,sink,mw|T,2,1,6",
            },
            2.0,
        ),
    ],
)
def test_grid_expansion(name, tables, rating):
    (inputs, expected), line = (
        PHILPOTT[name].values(),
        Scenario(edits=(AddBranch("new", "2", "1", 1.0, rating),)),
    )
    base = case(buses="bus|1|2|3", **tables, price_cap=20)
    frames = study("rights", base, line.applied_to(base)).frames
    parties, right = frames["grid_change"].set_index("party"), frames["builders_right"]
    names = {
        "cost": "Dispatch cost",
        "consumer_surplus": "Consumers",
        "rental": "Congestion rent",
        "benefit": "All parties",
    }
    unsold = case(buses="bus|1|2|3", **tables | {"ftrs": None}, ftr_bids=BIDS + "x,T,2,1,99,1,,")
    for side, edit in (("before", Scenario()), ("after", line)):
        cleared, wanted = clear(snapshot(edit.applied_to(base))), expected[side]
        close(
            [*cleared.unit_mw, *cleared.flows, *cleared.lmp],
            wanted["output_mw"] + wanted["flows_mw"] + wanted["prices_usd_per_mwh"],
        )
        for key in (key for key in names if f"{key}_usd_per_h" in wanted):
            close(parties.loc[names[key], side], wanted[f"{key}_usd_per_h"])
        if "largest_right_2_to_1_mw" in wanted:
            close(
                study("auction", unsold, edit.applied_to(unsold)).frames["awards"].mw,
                wanted["largest_right_2_to_1_mw"],
            )
    close(right.set_index("bus").mw.reindex(list("123"), fill_value=0), inputs["new_right_mw"])
    close(right.mw @ right.lmp, expected["new_right_payment_usd_per_h"])
    if "new_line_flow_from_all_rights_mw" in expected:
        close(
            frames["overloaded_by_the_change"].flow_mw,
            expected["new_line_flow_from_existing_rights_mw"],
        )
        after = snapshot(line.applied_to(base))
        everything = after.rights.joined(Rights(*map(np.array, ([0], [0], [2], [1.0], [False]))))
        close(
            [
                flow
                for k, flow in feasibility(after, everything, 0.9).loading_mw.items()
                if k.element == 2
            ],
            expected["new_line_flow_from_all_rights_mw"],
        )


def test_the_commands_and_the_report_on_the_sample(mpmon, tmp_path):
    assert mpmon("auction", "sample", "--out", tmp_path)[0] == 0
    awards = pd.read_csv(tmp_path / "awards.csv")
    assert list(awards)[:3] == ["bid", "mw", "price"] and 0 < awards.mw.sum() < awards.cap_mw.sum()
    status, text = mpmon(
        "rights", "sample", "--out", tmp_path, "--report", tmp_path / "rights.xlsx"
    )
    assert status == 0 and "mark-up threshold: Millbrook Generation's from C15 to Mill2." in text
    assert (
        mpmon(
            "report", "four_bus_ftr", "--out", tmp_path / "r.html", "--set", "markup_threshold=120"
        )[0]
        == 0
    )
    assert "100 MW obligation from 2 to 3 takes its mark-up past" in (
        tmp_path / "r.html"
    ).read_text(encoding="utf-8")
    assert mpmon("rights", "three_bus", "--out", tmp_path)[0] == 2
