"""Write tables as a case folder."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from monitor.case.schema import TABLES
from monitor.files import atomic, write_toml
from monitor.settings import CASE_FORMAT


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
