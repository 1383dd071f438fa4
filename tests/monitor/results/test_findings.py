"""Who did: attribution within an interval, and findings across intervals."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pypdf
import pytest
from pytest import approx

import monitor
from monitor.results.findings import gather_findings
from monitor.review.places import Review
from monitor.runs.run import open_case_or_results, run_case
from monitor.whatif.comparison import compare
from monitor.whatif.edits import SetOffer
from monitor.whatif.scenario import Scenario
from tests.markets import TWO_BUS, case, random_tables, run
from tests.monitor.screening.test_as_cleared import published

TIMES = pd.date_range("2026-01-01", periods=60, freq="30min").strftime("%Y-%m-%dT%H:%M")
#: Three owners with 100 MW at 10 and 100 MW at 30, then rivals at 50, 70, … in steps of 100 MW.
STEPS = "".join(f"|{o}0,100,10|{o}1,100,30" for o in "ABC") + "".join(
    f"|R{n},100,{50 + 20 * n}" for n in range(6)
)
MARKET = {
    "units": "unit,bus,owner"
    + "".join(f"|{o}{n},N,{o}" for o in "ABC" for n in (0, 1))
    + "".join(f"|R{n},N,R{n}" for n in range(6)),
    "costs": "unit,mw,price" + STEPS,
}


def day(loads, **raised):
    """``raised`` gives, for some units, the half hours in which they offer at 900."""
    rows = "".join(f"|{TIMES[at]},{unit},100,900" for unit, ats in raised.items() for at in ats)
    return MARKET | {
        "offers": "interval,unit,mw,price" + STEPS.replace("|", "|,") + rows,
        "loads": "interval,bus,mw" + "".join(f"|{TIMES[at]},N,{mw}" for at, mw in enumerate(loads)),
    }


def spans(results):
    findings = results.findings
    first, last = (findings[end].map(list(TIMES).index) for end in ("first", "last"))
    return list(zip(findings.finding, findings.owner, findings.kind, first, last, strict=True))


def test_neighbouring_intervals_make_one_finding_and_findings_rank_by_harm():
    results = run(**day([550] * 8, A1=[1], B1=[4, 5]))
    assert spans(results) == [(1, "B", "economic", 4, 5), (2, "A", "economic", 1, 1)]
    # The price goes from 30 to 50. The owner still sells 100 MW, for 20 more.
    assert list(results.findings.overpayment) == [550 * 20, 550 * 20 / 2]
    assert list(results.findings.gain) == [100 * 20, 100 * 20 / 2]
    assert results.findings.reason[0] == (
        "From 1 Jan 2026 02:00 to 03:00, B offered 100 MW of B1 well above reference. That raised "
        "the price at N from 30 to 50 USD/MWh at its worst. Buyers overpaid 11,000 USD, and B "
        "gained 2,000 USD."
    )


def test_a_mild_interval_joins_a_finding_but_makes_none_by_itself():
    """At 950 MW the price goes from 110 to 130, which is less than a quarter."""
    assert spans(run(**day([950, 950, 550], A1=[1, 2]))) == [(1, "A", "economic", 1, 2)]
    mild = run(**day([950, 950], A1=[1]))
    assert mild.findings.empty and mild.departures.price_rise.item() == 20
    assert spans(run(**day([950, 950], A1=[1]), finding_percent=15)) == [(1, "A", "economic", 1, 1)]


def test_a_lull_splits_a_finding_only_if_the_conduct_stopped():
    loads = [550, 550, 200, 550]
    assert spans(run(**day(loads, A1=[1, 2, 3]))) == [(1, "A", "economic", 1, 3)]
    assert len(run(**day(loads, A1=[1, 3])).findings) == 2
    assert len(run(**day([550] + [200] * 26 + [550], A1=range(28))).findings) == 2  # 13 hours


def test_owners_are_joint_only_if_they_began_together():
    together = run(**day([550] * 8, A1=[6], B1=[6]))
    assert spans(together) == [(1, "A", "joint", 6, 6), (1, "B", "joint", 6, 6)]
    apart = run(**day([550] * 12, A1=range(9, 12), B1=[11]))
    assert spans(apart) == [(1, "A", "economic", 9, 11), (2, "B", "economic", 11, 11)]
    for results, overpaid in ((together, 40), (apart, 20 + 20 + 40)):
        assert results.findings.overpayment.sum() == approx(550 * overpaid / 2)


def test_two_owners_that_each_cause_the_same_overpayment_count_it_once():
    """A's offer alone moves nothing. Restoring either owner undoes the whole rise."""
    results = run(**day([450] * 12, A1=range(9, 12), B1=[11]))
    assert results.findings.overpayment.sum() == approx(450 * 20 / 2)
    assert results.findings.reason.str.contains("2,250 USD falls to this finding").all()


def test_a_departure_by_a_few_mw_is_no_party_to_a_joint_finding():
    parts = day([550] * 2, A1=[1], B1=[1])
    parts["offers"] += f"|{TIMES[1]},C1,97,30|{TIMES[1]},C1,100,900"
    assert list(run(**parts).findings.owner) == ["A", "B"]


THREE = {
    "units": "unit,bus,owner|A,N,P|B,N,Q|C,N,R",
    "costs": "unit,mw,price|A,100,20|B,100,30|C,200,1000",
    "loads": "bus,mw|N,150",
}


def test_an_owner_that_ran_in_full_just_under_anothers_high_offer_shares_the_finding():
    findings = run(**THREE, offers="unit,mw,price|A,100,400|B,100,450|C,200,1000").findings
    assert (list(findings.owner), findings.overpayment.sum()) == (["P", "Q"], 150 * (450 - 30))


def test_a_derate_of_mw_that_would_not_have_run_does_not_make_a_finding_physical():
    findings = run(
        **THREE
        | {
            "costs": "unit,mw,price|A,100,20|B,1000,30",
            "offers": "unit,mw,price|A,100,20|B,1000,80",
            "availability": "unit,max_mw|B,300",
        }
    ).findings
    assert findings[["kind", "mw"]].values.tolist() == [["economic", 300]]


def test_leaving_an_island_with_no_offer_is_a_finding_though_its_buyers_pay_nothing():
    findings = run(
        branches="branch,from_bus,to_bus,reactance,in_service|L,X,Y,0.1,0",
        units="unit,bus,max_mw|Only; 1,Y,100|Other,X,100",
        costs="unit,mw,price|Only; 1,100,20",
        offers="unit,mw,price|Other,100,20",
        loads="bus,mw|Y,80",
    ).findings
    assert findings[["kind", "price_rise", "overpayment"]].values.tolist() == [
        ["physical", 4980, -1600]
    ]
    assert "100 MW of Only; 1 out" in findings.reason[0]


def test_a_pump_that_bids_more_is_not_said_to_withhold():
    assert run(
        **THREE
        | {
            "units": "unit,bus,min_mw|A,N,0|B,N,-100|C,N,0",
            "costs": "unit,mw,price|A,200,20|B,0,10",
            "offers": "unit,mw,price|A,200,20|B,0,300|C,200,100",
        }
    ).departures.empty


def test_a_gain_counts_contracts_and_rights():
    parts = day([550] * 2, A1=[1]) | {"contracts": "owner,bus,mw|A,N,150"}
    findings = run(**parts).findings
    assert findings.gain.item() == (100 - 150) * 20 / 2 and "A lost 500 USD" in findings.reason[0]


def test_running_at_a_loss_is_a_finding_only_if_a_sister_plant_gains_more():
    """Pushing on the full line lifts the price at C from 30 to 50, and costs Pusher 40 a MW."""

    def findings(sister_mw):
        return run(
            units="unit,bus,owner|Base,A,R|Pusher,B,F|Sister,C,F|Local,C,S",
            costs=(steps := f"unit,mw,price|Base,900,30|Sister,{sister_mw},0|Local,500,50")
            + "|Pusher,20,50",
            offers=steps + "|Pusher,20,-50",
            loads=f"bus,mw|A,100|C,{sister_mw + 90}",
            constraints="constraint,limit_mw|K,50",
            shift_factors="constraint,bus,factor|K,B,0.5|K,C,-0.5",
        ).findings

    assert findings(30).empty
    (found,) = findings(100).itertuples()
    assert (found.kind, found.bus, found.price_rise) == ("overproduction", "C", approx(20))
    assert (found.overpayment, found.gain) == approx((190 * 20, 100 * 20 - 20 * 40))


@pytest.mark.parametrize("curve", ["step", "linear"])
@pytest.mark.parametrize("seed", range(3))
def test_unchanged_offers_and_availability_give_no_finding_at_any_load(seed, curve):
    rng, tables = np.random.default_rng(seed), random_tables(seed, curve, link=seed % 2)
    offers, units = tables["offers"], tables["units"].unit
    offers.loc[offers.groupby("unit").head(1).index[::4], "price"] = -1000
    tables["units"]["max_mw"] = 200
    tables["availability"] = pd.DataFrame(
        {"unit": units, "max_mw": rng.uniform(0, 150, len(units))}
    )
    tables["loads"] = pd.concat(
        tables["loads"].assign(interval=time, mw=tables["loads"].mw * scale)
        for time, scale in zip(TIMES, rng.permutation(np.linspace(0.05, 3, 8)), strict=False)
    )
    results = run(**tables)
    assert "short" in set(results.intervals.status) and results.intervals.units_on_history[1:].all()
    assert results.departures.empty and results.findings.empty
    tested = results.intervals[1:]
    assert list(tested.benchmark_payments) == approx(list(tested.payments))


@pytest.mark.parametrize("seed", range(6))
def test_on_a_meshed_grid_the_overpayment_is_that_against_the_honest_market(seed):
    tables = random_tables(seed, "linear" if seed % 2 else "step")
    honest, offers = run(**tables), tables["offers"]
    theirs = offers.unit.isin(tables["units"].query("owner == 'F1'").unit)
    running = theirs & offers.unit.isin(honest.units.query("mw > 0").unit)
    raised = offers.assign(price=offers.price + 500 * running)
    results = run(
        **tables | {"offers": raised, "costs": offers}, finding_percent=1, finding_amount=1
    )
    overpaid = results.intervals.payments[0] - honest.intervals.payments[0]
    assert results.findings[["owner", "overpayment"]].values.tolist() == [["F1", approx(overpaid)]]


def test_an_operators_result_gives_the_same_findings():
    parts = day([550] * 3, A1=[1, 2])
    own = run(**parts)
    pd.testing.assert_frame_equal(run(**parts, **published(own, "lmp")).findings, own.findings)


@pytest.mark.parametrize(
    ("dispatch", "rise"),
    [
        ("Cheap,100,10|Dear,0,125|Spare,50,125", 90),  # losses lift both prices alike
        ("Cheap,100,10|Dear,0,110|Spare,50,110", 80),  # its price never rose as far as ours
        ("Cheap,100,10|Dear,100,120|Spare,0,120", None),  # it ran the unit all the same
    ],
)
def test_no_owner_is_charged_with_a_gap_between_our_model_and_the_operators(dispatch, rise):
    results = run(
        **TWO_BUS
        | {
            "units": TWO_BUS["units"] + "|Spare,B,R",
            "costs": (steps := "unit,mw,price|Cheap,300,10|Spare,200,120") + "|Dear,100,30",
            "offers": steps + "|Dear,100,500",
            "dispatch": "unit,mw,lmp|" + dispatch,
            "shadow_prices": "constraint,shadow_price|L,110",
        }
    )
    assert list(results.findings.price_rise) == ([approx(rise)] if rise else [])
    assert results.units.conduct[1] == 1


def test_findings_lead_the_summary_and_every_report_with_their_decisions(
    write_case, mpmon, tmp_path
):
    folder = write_case(**day([550] * 3, A1=[1, 2]))
    printed = mpmon("analyze", folder, "--out", tmp_path / "out")[1].splitlines()
    assert printed[1].startswith("1 finding · buyers overpaid 11,000 USD (30.8% of the bill)")
    header = "finding,owner,kind,first,last,units,mw,price_rise,overpayment,gain,reference,reason"
    assert (tmp_path / "out" / "findings.csv").read_text().startswith(header)

    Review(monitor.load_case(folder)).record(
        run_case(monitor.load_case(folder), None).findings.parts, "referred", "why?", "me"
    )
    for ending in ("pdf", "xlsx", "csv", "html"):
        assert (
            mpmon("report", folder, "--out", tmp_path / f"r.{ending}", "--set", "finding_amount=5")[
                0
            ]
            == 0
        )
    first_page = pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    assert all(
        words in first_page for words in ("1 finding", "A offered 100 MW", "referred", "why?")
    )
    assert list(pd.read_excel(tmp_path / "r.xlsx", None))[:2] == ["Summary", "Findings"]
    first = pd.read_csv(tmp_path / "r.csv").iloc[0]
    assert (first.test, first.owner, first.overpayment, first.status) == (
        "finding",
        "A",
        11_000,
        "referred",
    )
    assert "at stake" not in (tmp_path / "r.html").read_text(encoding="utf-8").lower()


def test_results_of_release_0_1_1_open_whole_and_do_not_claim_to_have_no_findings(mpmon, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "data" / "results-0.1.1.zip") as archive:
        archive.extractall(tmp_path / "old")
    old = run_case(*open_case_or_results(tmp_path / "old", {}))
    stored = pd.read_parquet(tmp_path / "old" / "units.parquet")
    pd.testing.assert_frame_equal(old.results.units[list(stored)], stored, check_dtype=False)
    assert old.results.units.congestion_markup.isna().all() and list(old.flags.at_stake) == [
        2_485_000,
        4800,
    ]
    assert old.summary.verdict().startswith("Not tested") and "again" in old.summary.grounds()[0]
    assert mpmon("report", tmp_path / "old", "--out", tmp_path / "r.html")[0] == 0
    again = run_case(*open_case_or_results(tmp_path / "old", {"markup_threshold": 11}))
    assert again.findings.table.overpayment.item() == 120_000


def test_a_what_if_is_judged_against_the_cases_own_references():
    market = case(**day([550] * 3) | {"costs": None})
    edit = SetOffer("A1", (100.0,), (900.0,), first=TIMES[1], last=TIMES[2])
    assert spans(compare(market, Scenario(edits=(edit,))).results) == [(1, "A", "economic", 1, 2)]


@pytest.mark.parametrize(("declared", "kinds"), [(91, []), (89, ["physical"])])
def test_a_derate_counts_from_a_tenth_of_the_unit(declared, kinds):
    """At 595 MW either loss takes the price from 30 to 50."""
    costs = "unit,mw,price,available_mw" + STEPS.replace("A1,100,30", "A1,100,30,100")
    market = day([595]) | {"costs": costs, "availability": f"unit,max_mw|A1,{declared}"}
    assert list(run(**market).findings.kind) == kinds


def test_mw_beyond_the_end_of_a_units_costs_have_no_reference_to_depart_from():
    market = day([650]) | {"offers": "unit,mw,price" + STEPS + "|A1,200,900"}
    results = run(**market)
    assert results.findings.empty and results.units.set_index("unit").offer_excess["A1"] == 0


@pytest.mark.parametrize(("amount", "rows"), [(79, 1), (81, 0)])
def test_a_move_under_a_quarter_of_the_threshold_is_no_move(amount, rows):
    assert run(**day([550], A1=[0]), finding_amount=amount).departures.price_rise.count() == rows


def test_an_owner_with_a_sliver_of_the_mw_is_no_partner_and_bears_a_sliver_of_the_harm():
    """At 502 MW, restoring either A's 100 MW or T's 3 MW brings the price back to 30."""
    market = day([502], A1=[0])
    for table, row in (("units", "|T,N,T"), ("costs", "|T,3,30"), ("offers", "|,T,3,900")):
        market[table] += row
    results = run(**market)
    assert spans(results) == [(1, "A", "economic", 0, 0), (2, "T", "economic", 0, 0)]
    assert list(results.findings.overpayment) == approx(502 * 20 * np.array([100, 3]) / 103)


@pytest.mark.parametrize("early", "ABC")
def test_an_owner_who_began_long_before_is_no_party_to_a_joint_finding(early):
    """At 450 MW the price is 70. Restoring one owner makes it 50, and two 30."""
    late = [owner for owner in "ABC" if owner != early]
    raised = {f"{early}1": range(14, 21)} | {f"{owner}1": [20] for owner in late}
    findings = run(**day([450] * 21, **raised)).findings
    kinds = dict(zip(findings.owner, findings.kind, strict=True))
    assert kinds == {early: "economic"} | dict.fromkeys(late, "joint")
    assert findings.overpayment.sum() == approx(450 * 40 / 2)


def test_every_owner_of_a_joint_finding_words_its_sum_alike():
    results = run(**day([550] * 8, A1=[6], B1=[6]))
    parts = results.arrow("departures").to_pandas()
    parts["is_share"] = (parts["owner"] == "A").astype(parts["is_share"].dtype)
    departures = pa.Table.from_pandas(parts, results.arrow("departures").schema)
    reasons = gather_findings([departures], results.timeline, "USD").table["reason"]
    assert reasons.str.contains("11,000 USD falls to this finding").tolist() == [True, True]
