"""Stored runs: resuming, noticing changes, following a folder, and other processes."""

import errno
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import monitor
from monitor.runs import analysis, workers
from monitor.runs.run import open_case_or_results, run_case
from monitor.runs.store import as_parquet
from tests.markets import TWO_BUS, case, random_tables

MAIN = Path(__file__).parents[3] / "main.py"
TIMES = pd.date_range("2026-01-01", periods=200, freq="5min").strftime("%Y-%m-%dT%H:%M")
#: Five owners behind the line are competitive at 150 MW, but not at 270.
POCKET = TWO_BUS | {
    "units": "unit,bus|Cheap,A" + "".join(f"|D{n},B" for n in range(5)),
    "offers": "unit,mw,price|Cheap,900,10" + "".join(f"|D{n},40,50" for n in range(5)),
}


def loads(count, peak=27):
    return "interval,bus,mw|,A,150" + "".join(
        f"|{TIMES[n]},B,{270 if n == peak else 140 + n % 9}" for n in range(count)
    )


def assert_stored_is_fresh(out, folder, **settings):
    expected = monitor.analyze(monitor.load_case(folder, **settings))
    for name in expected:
        stored = pd.read_parquet(out / f"{name}.parquet").astype(expected[name].dtypes)
        pd.testing.assert_frame_equal(stored, expected[name])
    assert json.loads((out / "run.json").read_text())["complete"]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_pandas_and_duckdb_read_the_folder_as_it_is(store, write_case, tmp_path):
    folder = write_case(**POCKET | {"loads": loads(50)})
    assert store(folder)[0] == 0
    assert_stored_is_fresh(tmp_path / "out", folder)
    query = "SELECT count(*), max(mw) FROM read_parquet(?)"
    assert duckdb.execute(
        query, [str(tmp_path / "out" / "units.parquet" / "*.parquet")]
    ).fetchone() == (300, 250)


def test_new_intervals_are_analysed_alone_and_remember_their_hour(
    store, write_case, tmp_path, analysed
):
    store(write_case(**POCKET | {"loads": loads(30)}))
    analysed.clear()
    folder = write_case(**POCKET | {"loads": loads(40)})
    assert "30 kept" in store(folder)[1] and analysed == list(TIMES[30:40])
    assert list(pd.read_parquet(tmp_path / "out" / "constraints.parquet").competitive[26:38]) == [
        1
    ] + [0] * 9 + [1, 1]
    assert_stored_is_fresh(tmp_path / "out", folder)


def test_changed_inputs_and_settings_are_noticed(store, write_case, tmp_path, analysed):
    store(write_case(**POCKET | {"loads": loads(60)}))
    analysed.clear()
    folder = write_case(**POCKET | {"loads": loads(60, peak=30)})
    assert "24 dropped" in store(folder)[1] and analysed == list(TIMES[24:48])
    assert_stored_is_fresh(tmp_path / "out", folder)
    assert "0 kept" in store(folder, "--set", "price_cap=700")[1]
    assert_stored_is_fresh(tmp_path / "out", folder, price_cap=700)
    renamed = write_case(
        **{name: text.replace("D0", "E0") for name, text in POCKET.items()} | {"loads": loads(20)}
    )
    store(renamed, "--set", "price_cap=700")
    assert_stored_is_fresh(tmp_path / "out", renamed, price_cap=700)


def test_a_full_disk_or_a_damaged_file_costs_only_its_chunk(
    store, write_case, tmp_path, monkeypatch, analysed
):
    folder, real, calls = (
        write_case(**POCKET | {"loads": loads(60)}),
        as_parquet.parquet.write_table,
        [],
    )

    def fill_up(table, path, **options):
        calls.append(Path(path).parent.name)
        if calls.count("owners.parquet") == 2:
            Path(path).write_bytes(b"PAR1 half")
            raise OSError(errno.ENOSPC, "No space left on device")
        real(table, path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(as_parquet.parquet, "write_table", fill_up)
        status, text = store(folder)
    assert status == 2 and "No space left" in text
    assert "24 kept" in store(folder)[1]
    assert_stored_is_fresh(tmp_path / "out", folder)
    min((tmp_path / "out" / "flags.parquet").iterdir()).write_bytes(b"torn")
    assert "36 kept" in store(folder)[1]
    assert_stored_is_fresh(tmp_path / "out", folder)


def test_a_killed_run_resumes(store, write_case, tmp_path):
    folder, out = write_case(**POCKET | {"loads": loads(200)}), tmp_path / "out"
    with subprocess.Popen(
        [
            sys.executable,
            MAIN,
            "analyze",
            folder,
            "--out",
            out,
            "--format",
            "parquet",
            "--workers",
            "1",
        ]
    ) as run:
        wait_until(lambda: any(out.glob("chunks/*.json")))
        run.kill()
    assert "kept from the last run" in store(folder)[1]
    assert_stored_is_fresh(out, folder)


def _die(*_):
    os._exit(1)


def test_a_dead_worker_is_not_blamed_on_the_output(write_case, tmp_path, mpmon, monkeypatch):
    monkeypatch.setattr(analysis, "_analyze_elsewhere", _die)
    folder = write_case(**POCKET | {"loads": loads(30)})
    status, said = mpmon("analyze", folder, "--out", tmp_path / "out", "--workers", "2")
    assert status == 2 and "The run stopped: a worker was killed" in said


def test_workers_end_when_their_parent_is_killed():
    """They hold its output open, so that ends only when they have."""
    script = (
        "import time; from monitor.runs.workers import pool\n"
        "with pool(2) as (submit, _):\n"
        "    submit(time.sleep, 90); print(submit(int).result(), flush=True); time.sleep(90)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], cwd=MAIN.parent, **pipes) as parent:
        assert parent.stdout.readline().strip() == b"0"
        parent.kill()
        assert parent.communicate(timeout=60)[0] == b""


@pytest.mark.parametrize("layout", ["parquet", "csv"])
def test_a_watch_follows_the_folder(write_case, tmp_path, layout):
    folder, out = write_case(**POCKET | {"loads": loads(3)}), tmp_path / "out"

    def stored():
        done = (out / "run.json").exists() and json.loads((out / "run.json").read_text())[
            "complete"
        ]
        return len(getattr(pd, f"read_{layout}")(out / f"intervals.{layout}")) if done else 0

    with subprocess.Popen(
        [sys.executable, MAIN, "analyze", folder, "--out", out, "--format", layout, "--watch"]
    ) as run:
        try:
            wait_until(lambda: stored() == 3)
            write_case(loads=loads(5))
            wait_until(lambda: stored() == 5)
        finally:
            run.send_signal(signal.SIGTERM)


def test_stored_results_open_without_their_case(store, write_case, tmp_path, analysed, mpmon):
    folder = write_case(
        **POCKET
        | {
            "loads": loads(30),
            "ftrs": f"interval,owner,source,sink,mw,kind|{TIMES[27]},D1,A,B,5,option",
        }
    )
    store(folder)
    original = monitor.load_case(folder)
    (folder / "loads.csv").unlink()
    analysed.clear()
    run = run_case(*open_case_or_results(tmp_path / "out", {}))
    assert not analysed and run.case.path == folder
    assert list(run.screening(27).markups.portfolio_markup) == pytest.approx(
        list(run.results.at("units", 27).portfolio_markup)
    )
    for name in original.general:
        pd.testing.assert_frame_equal(run.case.table(name), original.table(name))
    assert (
        mpmon("report", tmp_path / "out", "--out", tmp_path / "flags.csv")[0] == 0 and not analysed
    )
    assert mpmon("analyze", "three_bus", "--out", tmp_path / "out")[0] == 2  # CSV would be mixed in


@pytest.fixture(scope="module")
def tied():
    tables = random_tables(3)
    tables["offers"]["price"] = (tables["offers"]["price"] / 20).round() * 20
    tables["loads"] = pd.concat(
        tables["loads"].assign(interval=time, mw=tables["loads"].mw * (1 + n % 7 / 20))
        for n, time in enumerate(TIMES[:144])
    )
    market = case(**tables)
    return market, monitor.analyze(market)


def assert_identical(results, expected):
    for name in expected:
        pd.testing.assert_frame_equal(results[name], expected[name], check_exact=True)


def test_results_do_not_depend_on_the_number_of_workers(tied):
    assert_identical(monitor.analyze(tied[0], workers=3), tied[1])


def test_a_pool_is_given_nothing_that_this_thread_may_still_change(monkeypatch):
    """It pickles on a thread of its own, and fails if a dictionary grows meanwhile."""
    market, sent = case(**TWO_BUS), []

    def submit(*task):
        sent.append((task, pickle.dumps(task)))
        return executor.submit(*task)

    monkeypatch.setattr(analysis, "_FEW", 0)
    monkeypatch.setattr(analysis, "pool", lambda _: nullcontext((submit, 1)))
    with ThreadPoolExecutor() as executor:
        monitor.analyze(market, workers=2)
    market.names.add("label", ["late"])
    assert [pickle.dumps(task) == before for task, before in sent] == [True]


@pytest.mark.parametrize("temporary", ["short", "too long for a socket " * 6])
def test_early_workers_load_this_program_wherever_it_is_run(temporary, write_case, tmp_path):
    folder, out = write_case(**POCKET | {"loads": loads(60)}), tmp_path / "out"
    with (folder / "scan.tiff").open("wb") as padding:
        padding.truncate(2 * workers._BYTES_WORTH_A_PROCESS)
    (tmp_path / "numpy.py").write_text("raise SystemExit('the working folder was imported')")
    with TemporaryDirectory(temporary) as place:
        command = [sys.executable, MAIN, "analyze", folder, "--out", out, "--format", "parquet"]
        run = subprocess.run(
            [*command, "--workers", "2"],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": place},
            capture_output=True,
            text=True,
            check=False,
        )
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    assert_stored_is_fresh(out, folder)


def test_workers_that_start_early_are_used_or_else_ended(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    with workers.head_start(10**9, 2) as count:
        early = workers._waiting[count]
        with workers.pool(count) as (submit, _):
            assert submit.__self__ is early and submit(os.getpid).result() != os.getpid()
    with workers.head_start(10**9, 2) as count:
        unused = workers._waiting[count]
    with pytest.raises(RuntimeError, match="shutdown"):
        unused.submit(int)
    with workers.head_start(10**6, 2) as count:
        assert count == 0 and not workers._waiting


def test_dask_survives_the_loss_of_a_worker(tied):
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 0,
        "processes": False,
    }
    with (
        LocalCluster(**options, protocol="tcp://") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        flags = [
            "--host",
            "127.0.0.1",
            "--no-nanny",
            "--nthreads",
            "1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            *flags,
        ]
        workers = [
            subprocess.Popen(command, cwd=MAIN.parent, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        killed_at = []

        def kill_one(done, total):
            if done and not killed_at:
                killed_at.append(done)
                workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=60)
            results = monitor.analyze(tied[0], workers=cluster.scheduler_address, progress=kill_one)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert killed_at[0] < 144
    assert_identical(results, tied[1])
