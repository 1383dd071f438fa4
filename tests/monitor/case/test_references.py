"""Reference levels: what is learnt, from where, and what must not depend on how a run is split."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import monitor
from analytics.findings.reference import Profile, intervals_withdrawn
from monitor.screening.reference_tables import reference_tables
from tests.markets import case
from tests.monitor.runs.test_long_runs import assert_identical, assert_stored_is_fresh

HOURS = pd.date_range("2026-01-01", periods=24 * 6, freq="h").strftime("%Y-%m-%dT%H:%M")
COSTS = np.array([20, 22, 24, 26, 28, 30, 90, 95.0])
UNITS = [f"U{n}" for n in range(len(COSTS))]


def market(price, mw=100.0, fuel=None, load=550):
    """Eight owners of one 100 MW unit each. The arguments are hours × units, or broadcast to it."""
    hours = HOURS[: len(price)]
    key = {"interval": hours.repeat(len(UNITS)), "unit": UNITS * len(hours)}
    return {
        "units": pd.DataFrame({"unit": UNITS, "bus": "N", "fuel": fuel}),
        "offers": pd.DataFrame(key | {"mw": 100, "price": price.ravel()}),
        "availability": pd.DataFrame(key | {"max_mw": np.broadcast_to(mw, price.shape).ravel()}),
        "loads": pd.DataFrame({"interval": hours, "bus": "N", "mw": load}),
    }


def steady(hours):
    return np.tile(COSTS, (hours, 1))


def last_references(tables, **settings):
    found = case(**tables, **settings)
    tables = reference_tables(found, [len(found.intervals) - 1])
    return tables["references"].merge(tables["costs"][["unit", "price"]], how="left")


def write(tables, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_the_first_interval_has_no_reference_and_is_not_tested():
    results = monitor.analyze(case(**market(steady(2))))
    assert list(results.intervals.units_untested) == [8, 0]
    assert results.units[["reference", "conduct"]][:8].isna().all(axis=None)
    assert set(results.units.reference[8:]) == {"history"} and not results.units.conduct[8:].any()


def test_costs_come_first_and_only_for_the_units_that_have_them():
    found = last_references(market(steady(3)) | {"costs": "unit,mw,price|U0,100,7"})
    assert found[["reference", "price"]][:2].values.tolist() == [["costs", 7], ["history", 22]]


def test_a_daily_round_is_normal_from_its_second_day():
    price = steady(24 * 3 + 19)
    price[18::24, 0] = 80  # every evening
    for days_before, expected in ((3, 80), (2, 80), (1, 80), (0, 20)):
        found = last_references(market(price[: 24 * days_before + 19]))
        assert (found.price[0], found.history_hours[0]) == (expected, 24 * days_before or 18)


def test_unbroken_conduct_is_one_finding_until_it_becomes_the_units_normal():
    price = steady(110)
    price[48:, 0] = 500
    findings = monitor.analyze(case(**market(price))).findings
    assert findings[["first", "last"]].values.tolist() == [[HOURS[48], HOURS[95]]]


def test_three_owners_do_not_excuse_each_others_huge_rise_even_with_a_fuel_of_their_own():
    price = steady(5)
    price[-1, :3] *= 20
    assert last_references(market(price, fuel=["gas"] * 3 + ["coal"] * 5)).price[0] == 20


def test_a_rise_that_many_owners_make_is_fuel_and_one_that_three_make_is_not():
    for movers, expected in ((6, 3), (4, 3), (3, 1), (1, 1)):
        price = steady(5)
        price[-1, :movers] *= 3
        found = last_references(market(price))
        assert (found.fuel_factor[0], found.price[0]) == (expected, 20 * expected)
        assert found.price[7] == 95  # a unit that did not move is not expected to


def test_a_huge_rise_is_fuel_only_if_most_owners_make_it():
    for movers, expected in ((4, 1), (5, 30)):
        price = steady(5)
        price[-1, :movers] *= 30
        assert last_references(market(price)).fuel_factor[0] == expected


def test_fuel_excuses_a_unit_only_as_far_as_the_market_rose():
    price = steady(5)
    price[-1] *= [10, 2, 2, 2, 2, 2, 1, 1]
    assert last_references(market(price)).price[0] == 40


def test_a_named_fuel_follows_its_own_units():
    price = steady(5)
    price[-1, :3] *= 3
    fuels = ["gas"] * 3 + ["coal"] * 5
    assert last_references(market(price, fuel=fuels)).price[0] == 60
    price[-1, 2:] = COSTS[2:] * [1, 3, 3, 3, 3, 3]  # now it is coal that is dear
    assert last_references(market(price, fuel=fuels)).price[0] == 20


def test_in_a_fuel_spike_a_unit_is_held_to_the_rise_that_it_had_needed():
    price = steady(24 * 4)
    price[-20:] *= [1.5, 4, 4, 4, 4, 4, 1, 1]
    price[-1, 0] = 79
    assert last_references(market(price)).price[0] == 30


def test_a_long_outage_is_one_finding_and_then_the_units_normal():
    mw = np.full((24 * 6, 8), 100.0)
    mw[24 * 3 + 5 :, 0] = 0
    findings = monitor.analyze(case(**market(steady(24 * 6), mw))).findings
    assert findings[["kind", "first", "intervals"]].values.tolist() == [["physical", HOURS[77], 24]]


def test_wind_has_no_usual_availability_whether_or_not_it_is_named():
    mw = np.full((12, 8), 100.0)
    mw[:, 0] = np.tile([100, 70, 90], 4)
    mw[-1, :3] = 0
    found = last_references(market(steady(12), mw, fuel=[None, "Solar", *[None] * 6]))
    assert list(found.usual_mw[:3].fillna(-1)) == [-1, -1, 100]


def test_with_costs_and_no_history_a_unit_is_held_to_its_rating():
    tables = market(steady(1), [0, *[100] * 7])
    costs = tables["offers"].drop(columns="interval")
    rated = tables | {"units": tables["units"].assign(max_mw=100)}
    assert monitor.analyze(case(**rated, costs=costs)).findings.kind.item() == "physical"
    assert monitor.analyze(case(**tables, costs=costs)).findings.kind.item() == "physical"
    for excused in (case(**rated), case(**rated, costs=costs.assign(available_mw=0))):
        assert monitor.analyze(excused).findings.empty


def test_with_less_than_three_days_of_history_the_price_must_move_twice_as_far():
    def findings(hours):
        price = steady(hours)
        price[:, 6], price[-1, 0] = 42, 500  # so that the price goes from 30 to 42
        return monitor.analyze(case(**market(price))).findings

    assert findings(72).empty and findings(73).price_rise.item() == 12


@pytest.fixture(scope="module")
def noisy():
    """Four days of offers that move with fuel, with one high offer and one derate on the last."""
    rng = np.random.default_rng(1)
    price = (
        steady(96) * rng.uniform(0.97, 1.03, (96, 8)) * np.repeat([1, 1.2, 1.1, 1.6], 24)[:, None]
    )
    mw = np.full(price.shape, 100.0)
    price[80:83, 1], mw[90:92, 2] = 700, 10
    return market(price.round(2), mw)


@pytest.fixture(scope="module")
def noisy_results(noisy):
    results = monitor.analyze(case(**noisy))
    assert results.findings[["owner", "kind"]].values.tolist() == [
        ["U1", "economic"],
        ["U2", "physical"],
    ]
    return results


def days(tables, first, stop):
    kept = HOURS[24 * first : 24 * stop]
    return {n: t[t.interval.isin(kept)] if "interval" in t else t for n, t in tables.items()}


def test_findings_do_not_depend_on_the_number_of_workers(noisy, noisy_results):
    assert_identical(monitor.analyze(case(**noisy), workers=2), noisy_results)


@pytest.mark.parametrize("layout", ["subfolder", "named", "offers alone", "daily cases"])
def test_a_history_folder_gives_the_findings_of_the_whole_case(
    noisy, noisy_results, tmp_path, layout
):
    folder, settings = write(days(noisy, 3, 4), tmp_path / "today"), {"history": "../before"}
    if layout == "subfolder":
        write(days(noisy, 0, 3), folder / "history")
        settings = {}
    elif layout == "named":  # it may run on into the case, and in another order
        write(noisy | {"units": noisy["units"][::-1]}, tmp_path / "before")
    elif layout == "offers alone":
        write({"offers": days(noisy, 0, 3)["offers"]}, tmp_path / "before")
    else:
        for day, name in enumerate("cab"):
            write(days(noisy, day, day + 1), tmp_path / "before" / name)
    today = monitor.load_case(folder, **settings)
    pd.testing.assert_frame_equal(monitor.analyze(today).findings, noisy_results.findings)
    assert any(name.startswith("history") for name in today.hashes) and not today.notes


def test_a_history_that_is_missing_faulty_or_too_late_is_named(noisy, tmp_path):
    folder = write(days(noisy, 0, 1), tmp_path / "today")
    with pytest.raises(monitor.InputError, match="'nowhere' does not exist"):
        monitor.load_case(folder, history="nowhere")
    write(days(noisy, 1, 2), folder / "history")
    assert "none of its intervals is before" in str(monitor.load_case(folder).notes[0])
    (folder / "history" / "offers.csv").write_text("unit,mw,price\nU0,lots,1\n")
    with pytest.raises(monitor.InputError, match=r"history .*offers.csv, row 2, column mw"):
        monitor.load_case(folder)


def test_new_days_change_no_old_result_and_a_changed_day_redoes_what_rests_on_it(
    noisy, store, analysed, tmp_path
):
    folder = write(days(noisy, 0, 3), tmp_path / "case")
    store(folder)
    analysed.clear()
    assert "72 kept" in store(write(noisy, folder))[1] and analysed == list(HOURS[72:96])
    assert_stored_is_fresh(tmp_path / "out", folder)

    offers = noisy["offers"]
    write(
        {"offers": offers.assign(price=offers.price.mask(offers.interval == HOURS[47], 33))}, folder
    )
    analysed.clear()
    store(folder)
    assert analysed[0] == HOURS[24] and HOURS[48] in analysed
    assert_stored_is_fresh(tmp_path / "out", folder)


def test_stored_results_keep_their_references_when_the_history_is_gone(
    noisy, store, mpmon, tmp_path
):
    folder = write(days(noisy, 3, 4), tmp_path / "today")
    write(days(noisy, 0, 3), folder / "history")
    store(folder)
    shutil.rmtree(folder)
    said = mpmon(
        "report", tmp_path / "out", "--out", tmp_path / "r.csv", "--set", "finding_amount=9"
    )
    assert "2 findings" in said[1]


def test_references_are_written_out_and_given_back_as_costs(noisy, noisy_results, mpmon, tmp_path):
    folder, out = write(noisy, tmp_path / "case"), tmp_path / "out"
    assert (
        "760 learnt from earlier offers, and 8 missing"
        in mpmon("references", folder, "--out", out)[1]
    )
    shutil.copy(out / "costs.csv", folder)
    given = monitor.load_case(folder)
    findings = monitor.analyze(given).findings
    assert set(findings.reference) == {"costs"} and not given.notes
    assert list(findings.overpayment) == approx(list(noisy_results.findings.overpayment))

    costs = pd.read_csv(out / "costs.csv")  # the monitor accepts U1's offer
    costs.assign(price=costs.price.mask(costs.unit == "U1", 700)).to_csv(
        folder / "costs.csv", index=False
    )
    assert list(monitor.analyze(monitor.load_case(folder)).findings.owner) == ["U2"]
    assert mpmon("references", folder, "--out", out, "--interval", HOURS[5])[0] == 0
    assert list(pd.read_csv(out / "costs.csv")) == ["unit", "mw", "price", "available_mw"]
    assert mpmon("references", folder, "--out", folder)[0] == 2


def test_a_departure_is_dated_from_when_the_unit_was_last_halfway_back():
    # Both had 100 MW and have 20 now, so halfway back is 60.
    earlier = np.array([[100, 100]] * 6 + [[65, 55], [20, 20]], float)
    assert list(intervals_withdrawn(earlier, np.array([20.0, 20.0]))) == [1, 2]


def test_a_reference_is_taken_from_an_earlier_offer_of_the_same_size():
    """U0 asks 20 today, as it did on half its MW. On all of them it has asked 21."""
    tables = market(steady(24 * 5))
    offers, days = tables["offers"], tables["offers"].interval.str[8:10]
    offers.loc[days.isin(["01", "03"]) & (offers.unit == "U0"), "mw"] = 50
    offers.loc[days.isin(["02", "04"]) & (offers.unit == "U0"), "price"] = 21
    assert last_references(tables).price[0] == approx(21)


def test_round_off_does_not_decide_whether_exactly_halfway_is_back():
    """Fifty units, each at its own price, fall from 300 MW to 200 and then to 100."""
    price = np.linspace(10, 90, 50, dtype=np.float32)[:, None]

    def cheap_mw(mw):
        return Profile(price, np.ones(50), np.full(50, 300.0), np.full(50, mw)).cheap_mw

    earlier = np.array([cheap_mw(300.0)] * 7 + [cheap_mw(200.0)])
    assert (intervals_withdrawn(earlier, cheap_mw(100.0)) == 1).all()
