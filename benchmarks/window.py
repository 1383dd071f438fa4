"""How quickly the window answers on the 2,000-bus day: ``python -m benchmarks.window [CASE]``."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks import cached_market
from monitor.whatif.edits import Rerate
from ui.app import prepare
from ui.jobs import Lane
from ui.window import Window


def until_idle(window: Window, action: Callable[[], object]) -> tuple[float, float]:
    """Milliseconds until an action's jobs are done and painted, and the longest stall on the
    way."""
    loop, timer, beats = QEventLoop(), QTimer(interval=2), [time.perf_counter()]
    lanes = window.findChildren(Lane)

    def beat() -> None:
        beats.append(time.perf_counter())
        if not any(lane.busy for lane in lanes):
            loop.quit()

    action()
    timer.timeout.connect(beat)
    timer.start()
    loop.exec()
    timer.stop()
    QApplication.processEvents()
    beats.append(time.perf_counter())
    return 1000 * (beats[-1] - beats[0]), 1000 * np.diff(beats).max()


def report(what: str, times: list[float]) -> None:
    print(f"{what}: median {np.median(times):.0f} ms, worst {max(times):.0f} ms")


def main(case: Path) -> None:
    application = QApplication(["", "-platform", "offscreen"])
    prepare(application)
    window = Window()
    window.resize(1920, 1040)
    window.show()
    until_idle(window, lambda: None)
    taken, stall = until_idle(window, partial(window.open_case, case))
    print(f"Opening: {taken / 1000:.1f} s; the longest stall was {stall:.0f} ms")
    session, whatif = window.session, window.whatif
    positions = range(5, len(session.run.timeline), max(len(session.run.timeline) // 20, 1))
    for tab, page in (("Units", "Ladder"), ("Map", "Why")):
        window.tabs.setCurrentWidget(window.views[tab])
        session.select(None, "unit", session.run.overview.units[0])
        until_idle(
            window,
            partial(window.pane.tabs["unit"].setCurrentWidget, window.pane.pages["unit"][page]),
        )
        report(
            f"Changing interval ({tab}, {page})",
            [until_idle(window, partial(session.select, at))[0] for at in positions],
        )
    window.tabs.setCurrentWidget(window.views["Constraints"])
    times = []
    for position in positions:
        line = session.run.results.at("constraints", position).iloc[0]
        until_idle(window, partial(session.select, position, "constraint", line["constraint"]))
        until_idle(window, window.pane.open_editor)
        times.append(
            until_idle(
                window, partial(whatif.add, Rerate(line["constraint"], line["limit_mw"] * 1.1))
            )[0]
        )
        until_idle(window, whatif.undo_stack.undo)
    report("A what-if on one interval", times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["MPMON_HOME"]:
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else cached_market(seed=1))
