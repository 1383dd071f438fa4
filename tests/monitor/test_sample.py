"""The sample day holds the stories that the tour tells."""

import pytest

import monitor
import sample_data
from sample_data import make_market_day
from tests.markets import column


def at(time):
    return f"2026-07-14T{time}-05:00"


def without(sample, table):
    """The sample at 07:00, less one table."""
    hour = sample.part(slice(84, 85))
    tables = {name: hour.table(name) for name in hour.general if name != table and hour.has(name)}
    return column(monitor.analyze(monitor.case_from_tables(tables)), "units", "flagged")


def test_the_script_writes_the_shipped_files(tmp_path):
    make_market_day.write(tmp_path)
    shipped = {file.name: file.read_text() for file in sample_data.MARKET_DAY.iterdir()}
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == shipped
    assert sum(map(len, shipped.values())) < 2e6


def test_most_of_the_day_is_competitive(sample_results):
    intervals = sample_results.intervals
    assert len(intervals) == 288 and set(intervals.status) == {"ok"}
    assert (intervals.flagged_units == 0).mean() > 0.6


def test_the_planted_stories(sample_results):
    found = set(
        sample_results.flags[["interval", "owner", "test"]].itertuples(index=False, name=None)
    )
    assert (at("19:00"), "Harbour Power", "markup") in found
    assert (at("10:00"), "Cape Energy", "pivotal") in found
    assert (at("09:00"), "Cape Energy", "pivotal") not in found
    assert (at("14:00"), "Ridge Resources", "markdown") in found


def test_a_right_sharpens_one_incentive_and_a_contract_blunts_another(sample, sample_results):
    flagged = column(sample_results, "units", "flagged", at("07:00"))
    assert (flagged["Millbrook Cogen"], flagged["Foundry Works"]) == (1, 0)
    assert without(sample, "ftrs")["Millbrook Cogen"] == 0
    assert without(sample, "contracts")["Foundry Works"] == 1


def test_three_owners_acted_and_each_gained(sample_results):
    findings = sample_results.findings
    assert findings[["owner", "kind", "first", "last"]].values.tolist() == [
        ["Harbour Power", "economic", at("17:30"), at("20:25")],
        ["Foundry Power", "physical", at("21:30"), at("22:40")],
        ["Ridge Resources", "overproduction", at("13:00"), at("14:55")],
    ]
    assert (findings.gain > 5000).all()


def test_in_the_scarce_hour_everyone_could_and_nobody_did(sample_results):
    hour = sample_results.intervals.set_index("interval").loc[at("16:00")]
    assert hour.mean_lmp > 2.5 * sample_results.intervals.mean_lmp.median()
    assert all(column(sample_results, "owners", "pivotal", at("16:00")).values())
    assert at("16:00") not in set(sample_results.departures.interval)


@pytest.fixture
def half_hourly(sample):
    """The sample's tables, with one interval in six."""
    tables = {name: sample.table(name) for name in sample.general if sample.has(name)}
    kept = sample.intervals[::6]
    return {
        name: table[table.interval.isna() | table.interval.isin(kept)]
        if "interval" in table
        else table
        for name, table in tables.items()
    }


def test_with_no_costs_the_first_finding_is_still_harbour_powers(half_hourly):
    del half_hourly["costs"]
    findings = monitor.analyze(monitor.case_from_tables(half_hourly, price_cap=1000)).findings
    assert (findings.owner[0], findings.reference[0][:7]) == ("Harbour Power", "history")
    assert set(findings.owner) <= {"Harbour Power", "Foundry Power", "Ridge Resources"}


def test_with_every_offer_at_cost_and_no_derate_there_is_no_finding(half_hourly):
    available = half_hourly["availability"]
    honest = half_hourly | {
        "offers": half_hourly["costs"].drop(columns="available_mw"),
        "availability": available[available.unit != "Upland B"],
    }
    assert monitor.analyze(monitor.case_from_tables(honest, price_cap=1000)).departures.empty
