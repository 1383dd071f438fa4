"""Time ``mpmon analyze`` as a whole process: ``python -m benchmarks.speed [peers] [days] [grids]``.

``peers`` installs PyPSA and pandapower under ``build/``.
Memory is the peak of the main process, which is larger than a worker.
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.market import CACHE, cached_market

MAIN = Path(__file__).parents[1] / "main.py"
PEERS = ("pypsa", "pandapower")
PEER_HOURS = (0, 8, 16)
DAYS = {
    "step offers": {},
    "sloped offers": {"curve": "linear"},
    "contingencies": {"contingencies": True},
}


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    intervals: pd.DataFrame

    @property
    def each(self) -> float:
        return self.seconds / len(self.intervals)

    def __str__(self) -> str:
        statuses = self.intervals["status"].value_counts().to_dict()
        return (
            f"{self.seconds:.1f} s, {self.each * 1000:.1f} ms an interval, {self.megabytes:.0f} "
            f"MB; {statuses}"
        )


def analyze(folder: Path) -> Timing:
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        command = [
            sys.executable,
            str(MAIN),
            "analyze",
            str(folder),
            "--out",
            out,
            "--format",
            "parquet",
        ]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        usage = os.wait4(process.pid, 0)[2]
        return Timing(
            time.perf_counter() - started,
            usage.ru_maxrss / 1024,
            pd.read_parquet(f"{out}/intervals.parquet"),
        )


def peer_python(peer: str) -> Path:
    """Each has an environment of its own, since pandapower would hold PyPSA to an old release."""
    folder = CACHE / peer
    if not folder.exists():
        venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", peer], check=True)
    return python


def peers() -> None:
    """The runs take turns, so that a machine whose speed drifts treats them all alike."""
    pythons = {peer: peer_python(peer) for peer in PEERS}
    days = {name: cached_market(seed=1, **options) for name, options in DAYS.items()}
    ours, theirs = defaultdict(list), defaultdict(list)
    for first in PEER_HOURS:
        for name, folder in days.items():
            ours[name].append(analyze(folder))
        hour = ours["step offers"][-1].intervals[first * 12 : first * 12 + 12]
        for peer, python in pythons.items():
            script = Path(__file__).with_name("peers.py")
            command = [python, script, peer, days["step offers"], *hour["interval"]]
            printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            release, costs, seconds = json.loads(printed.splitlines()[-1])
            np.testing.assert_allclose(costs, hour["cost"][: len(costs)], rtol=1e-6)
            theirs[release].append(seconds)
    for peer, taken in theirs.items():
        print(f"{peer}: {np.mean(taken):.2f} s an interval, from {np.round(taken, 2)}; costs agree")
    for name, timings in ours.items():
        mean = timings[0]._replace(seconds=np.mean([timing.seconds for timing in timings]))
        print(f"{name}: {mean}, from {np.round([timing.seconds for timing in timings], 1)} s")
        for peer, taken in theirs.items():
            print(f"    1/{np.mean(taken) / mean.each:.1f} of {peer}")


def days() -> None:
    for count, folder in ((1, cached_market(seed=1)), (10, cached_market(seed=1, intervals=2880))):
        print(f"{count} day(s): {analyze(folder)}")


def grids() -> None:
    for grid in ("ACTIVSg2000", "ACTIVSg10k", "ACTIVSg25k"):
        timing = analyze(cached_market(grid=grid, intervals=1))
        print(f"{grid}: {timing}; {timing.intervals['binding_constraints'][0]} binding")


if __name__ == "__main__":
    for package in ("analytics", "monitor", "ui"):  # as installing them does
        compileall.compile_dir(MAIN.with_name(package), quiet=1)
    for part in sys.argv[1:] or ["peers", "days", "grids"]:
        {"peers": peers, "days": days, "grids": grids}[part]()
