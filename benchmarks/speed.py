"""Time ``mpmon analyze`` as a whole process: ``python -m benchmarks.speed [peers] [days] [grids]``.

``peers`` installs PyPSA and pandapower under ``build/``.
Memory is the peak of the largest single process.
"""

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

from benchmarks import CACHE, cached_market

MAIN = Path(__file__).parents[1] / "main.py"
PEER_HOURS = (0, 8, 16)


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
        usage = os.wait4(process.pid, 0)[2]  # covers the workers, which it has waited for
        return Timing(
            time.perf_counter() - started,
            usage.ru_maxrss / 1024,
            pd.read_parquet(f"{out}/intervals.parquet"),
        )


def peer_python() -> Path:
    python = CACHE / "peers" / "bin" / "python"
    if not python.exists():
        venv.create(CACHE / "peers", with_pip=True)
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", "pypsa", "pandapower", "pandas<3"], check=True
    )
    return python


def peers() -> None:
    python, folder = peer_python(), cached_market(seed=1)
    options = {
        "step offers": {},
        "sloped offers": {"curve": "linear"},
        "contingencies": {"contingencies": True},
    }
    timings = {name: analyze(cached_market(seed=1, **more)) for name, more in options.items()}
    ours, seconds = timings["step offers"].intervals, defaultdict(list)
    for hour in (ours[first * 12 : first * 12 + 12] for first in PEER_HOURS):
        command = [python, Path(__file__).with_name("peers.py"), folder, *hour["interval"]]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        for peer, (costs, taken) in json.loads(printed.splitlines()[-1]).items():
            np.testing.assert_allclose(costs, hour["cost"][: len(costs)], rtol=1e-6)
            seconds[peer].append(taken)
    for peer, taken in seconds.items():
        print(f"{peer}: {np.mean(taken):.2f} s an interval to clear; its costs agree with ours")
    for name, timing in timings.items():
        ratios = ", ".join(
            f"1/{np.mean(taken) / timing.each:.0f} of {peer}" for peer, taken in seconds.items()
        )
        print(f"{name}: {timing}; {ratios}")


def days() -> None:
    for count, folder in ((1, cached_market(seed=1)), (10, cached_market(seed=1, intervals=2880))):
        print(f"{count} day(s): {analyze(folder)}")


def grids() -> None:
    for grid in ("ACTIVSg2000", "ACTIVSg10k", "ACTIVSg25k"):
        timing = analyze(cached_market(grid=grid, intervals=1))
        print(f"{grid}: {timing}; {timing.intervals['binding_constraints'][0]} binding")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["peers", "days", "grids"]:
        {"peers": peers, "days": days, "grids": grids}[part]()
