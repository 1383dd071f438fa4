"""Write tables as a case folder, and keep everything else from being written into one."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from monitor.case.model import Case
from monitor.case.schema import TABLES
from monitor.files import atomic, write_toml
from monitor.problems import refuse
from monitor.reading.sheets import plain_heading
from monitor.settings import CASE_FORMAT


def protect_inputs(case: Case | None, target: Path) -> None:
    """Refuse to write over a case, or into one: results have tables of the same names."""
    is_folder = target.is_dir()
    folder = target if is_folder else target.parent
    holds_case = any(
        plain_heading(file.name.split(".")[0]) in ("offers", "network") for file in folder.glob("*")
    )
    is_table = plain_heading(target.name.split(".")[0]) in {*TABLES, "case", "network"}
    if (case and target.resolve() == case.path) or (holds_case and (is_folder or is_table)):
        raise refuse(
            target, "writing here would change a case's own files", "Choose another place."
        )


def write_case(
    folder: Path, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, object] | None
) -> None:
    for name, table in tables.items():
        order = ["interval", *(column.name for column in TABLES[name].columns)]
        with atomic(folder / f"{name}.csv") as scratch:
            table[[c for c in order if c in table]].to_csv(
                scratch, index=False, lineterminator="\n"
            )
    if settings is not None:
        write_toml(folder / "case.toml", dict(settings), CASE_FORMAT)


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path, case: Case | None) -> None:
    """Write results as CSV files, anywhere but into a case."""
    protect_inputs(case, folder)
    for name, table in tables.items():
        with atomic(folder / f"{name}.csv") as scratch:
            table.to_csv(scratch, index=False, float_format="%.12g")
