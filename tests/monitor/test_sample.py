"""The sample day holds the stories that the tour tells."""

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
