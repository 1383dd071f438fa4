"""A report as one CSV table: every flag, with its decision."""

from pathlib import Path

from monitor.files import write_spreadsheet_csv
from monitor.problems import refuse
from monitor.reports.content import FLAG_FIELDS, Report


def write(report: Report, path: Path) -> None:
    if report.run is None:
        raise refuse(
            "",
            "a study has several tables, which one CSV file cannot hold",
            "Write its tables to a folder.",
        )
    flags = report.flags[[field.name for field in FLAG_FIELDS]]
    write_spreadsheet_csv(path, flags.rename(columns={"rank": "episode"}))
