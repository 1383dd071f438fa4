"""Reports. ``content`` decides what one says; each other module writes it in one format."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.files import atomic
from monitor.problems import refuse

if TYPE_CHECKING:
    from monitor.reports.content import Report

FORMATS = {".html": "Web page", ".pdf": "PDF", ".xlsx": "Excel workbook", ".csv": "CSV table"}


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise refuse(
            path, "its ending is not that of a report", f"Use one of {', '.join(FORMATS)}."
        )


def write_report(report: "Report", path: Path) -> None:
    check_ending(path)
    # Imported only now: the charting and PDF libraries take longer to load than most commands run.
    writer = import_module(f"{__name__}.as_{path.suffix.lower()[1:]}")
    with atomic(path) as scratch:
        writer.write(report, scratch)
