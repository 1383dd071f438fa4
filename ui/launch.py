"""``mpmon-gui``: open the window, or say why it cannot open and print the findings instead.

Nothing here imports Qt, which aborts the whole process when it cannot reach a display.
"""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import sample_data
from monitor.cli.analyze import print_summary
from monitor.cli.common import Verbose, errors, find_case, open_case, output, progress_bar
from monitor.cli.program import run
from monitor.results.summary import Summary
from monitor.runs.analysis import analyze
from monitor.runs.workers import default_workers

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
FEDORA_PACKAGES = (
    "mesa-libEGL mesa-libGL fontconfig libxkbcommon-x11 xcb-util-cursor xcb-util-wm "
    "xcb-util-keysyms"
)
_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"
#: The bundled application has no interpreter to give that to, and takes this in its place.
_PROBE_FLAG = "--only-start-qt"
#: Flags printed when no window opens: about a screenful.
_MAX_REASONS = 12


def obstacle() -> str | None:
    """Why no window can open here, or None if one can."""
    if sys.platform in ("win32", "darwin"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)."
    command = [_PROBE_FLAG] if getattr(sys, "frozen", False) else ["-c", _PROBE]
    probe = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=False)
    if probe.returncode == 0:
        return None
    if "could not connect to display" in probe.stderr:
        return f"the display {os.environ.get('DISPLAY')} cannot be reached."
    said = [line for line in probe.stderr.splitlines() if "Error" in line or "qt." in line]
    return (
        f"Qt could not start ({said[0] if said else 'it gave no reason'}).\n"
        "Its system libraries are probably missing. To install them:\n"
        f"  Debian, Ubuntu: sudo apt-get install {DEBIAN_PACKAGES}\n"
        f"  Fedora:         sudo dnf install {FEDORA_PACKAGES}"
    )


def _open(
    case: Annotated[
        Path | None, typer.Argument(help="A case. [default: the last one, or the sample day]")
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Open the Market Power Monitor window."""
    path = find_case(case) if case else None
    if (reason := obstacle()) is None:
        from ui.app import show_window

        raise typer.Exit(show_window(path))
    market = open_case(path or sample_data.MARKET_DAY, None)
    with progress_bar() as progress:
        results = analyze(market, workers=default_workers(len(market.timeline)), progress=progress)
    summary = Summary(market)
    for chunk in results.chunks:
        summary.add(chunk)
    print_summary(summary)
    flags = results["flags"].sort_values("rung", ascending=False, kind="stable")
    output.print("\nThe strongest flag of each kind on each owner:\n" if len(flags) else "")
    for sentence in flags.drop_duplicates(["owner", "test"])["reason"].head(_MAX_REASONS):
        output.print(f"- {sentence}\n")
    errors.print(f"No window opened: {reason}\n`mpmon analyze CASE --out DIR` writes every table.")
    raise typer.Exit(1 if summary.statuses["failed"] else 0)


def main(arguments: Sequence[str] | None = None) -> int:
    if sys.argv[1:] == [_PROBE_FLAG]:
        from PySide6.QtWidgets import QApplication

        QApplication([])
        return 0
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(_open)
    return run(app, "mpmon-gui", arguments)
