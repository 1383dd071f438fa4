"""PSS/E RAW files as a network. The ``powerio`` library does the parsing."""

import re
from typing import Any

import numpy as np
import pandas as pd

from analytics.market.network import BASE_MVA
from monitor.problems import ProblemLog, refuse
from monitor.reading.text import decode

VERSIONS = (33, 34, 35)
_BRANCH = [
    "branch",
    "from_bus",
    "to_bus",
    "reactance",
    "limit_mw",
    "emergency_limit_mw",
    "tap",
    "shift_deg",
    "in_service",
]


def read_psse(
    file: str, data: bytes, log: ProblemLog, code_page: str = ""
) -> dict[str, pd.DataFrame]:
    network = _parse(file, decode(data, file, code_page), log)
    dead = {bus["id"] for bus in network.buses if bus["kind"].upper() == "ISOLATED"}

    def totals(records: list[dict[str, Any]], field: str) -> "pd.Series[float]":
        live = [
            (each["bus"], each[field])
            for each in records
            if each["in_service"] and each["bus"] not in dead
        ]
        return pd.DataFrame(live, columns=["bus", "mw"]).groupby("bus")["mw"].sum()

    buses = pd.DataFrame(
        [(bus["id"], bus["area"]) for bus in network.buses], columns=["bus", "zone"]
    )
    buses["shunt_mw"] = buses["bus"].map(totals(network.shunts, "g"))
    stars = pd.DataFrame({"bus": [f"star {each['uid']}" for each in network.transformers_3w]})
    branches = pd.DataFrame(_branches(network), columns=_BRANCH)
    branches["reactance"] *= BASE_MVA / network.base_mva
    branches[_BRANCH[4:6]] = branches[_BRANCH[4:6]].replace(0, np.nan)
    branches["in_service"] &= ~branches["from_bus"].isin(dead) & ~branches["to_bus"].isin(dead)
    links = [
        (f"DC {line['uid']}", line["from"], line["to"], line["pf"], line["pf"])
        for line in network.hvdc
        if line["in_service"] and not dead & {line["from"], line["to"]}
    ]
    if links:
        log.note(
            file,
            "a RAW file gives DC lines a schedule but no rating, so each is held at its schedule",
            "Give their ranges in `links`.",
        )
    tables = {
        "buses": pd.concat([buses.astype({"bus": str}), stars.astype(str)], ignore_index=True),
        "branches": branches.astype({"in_service": int}),
        "links": pd.DataFrame(links, columns=["link", "from_bus", "to_bus", "min_mw", "max_mw"]),
        "loads": totals(network.loads, "p").reset_index(),
        "units": pd.DataFrame(
            [
                (f"G{n}", unit["bus"], min(unit["pmin"], 0), max(unit["pmax"], 0))
                for n, unit in enumerate(network.generators, 1)
            ],
            columns=["unit", "bus", "min_mw", "max_mw"],
        ),
    }
    # The parser keeps no line numbers, and row 0 stands for none.
    return {name: table.set_axis([0] * len(table)) for name, table in tables.items() if len(table)}


def _parse(file: str, text: str, log: ProblemLog) -> Any:
    import powerio  # large, and most cases never need it

    first = next((line for line in text.splitlines() if not line.lstrip().startswith("@")), "")
    version = [*re.split(r"\s*,\s*|\s+", first.split("/")[0].strip()), "", "", ""][2]
    if version not in map(str, VERSIONS):
        remedy = f"Save it from PSS/E as version {VERSIONS[0]} to {VERSIONS[-1]}."
        raise refuse(
            file,
            f"its first line gives {f'version {version[:9]}' if version else 'no version'}",
            remedy,
            row=1,
        )
    try:
        parsed = powerio.parse(text.encode(), format="psse", name="network.raw")
    except ValueError as error:
        raise refuse(
            file, str(error).partition("error: ")[2] or str(error), "Correct that record."
        ) from error
    for diagnostic in parsed.diagnostics[:20]:
        log.note(file, diagnostic.message)
    if not 0 < parsed.value.base_mva < np.inf:
        raise refuse(file, "its MVA base is not positive", row=1)
    return parsed.value


def _branches(network: Any) -> list[tuple[Any, ...]]:
    """Lines, transformers and switches. Rate A is the limit, and rate B the emergency limit."""
    rows = [
        tuple(
            each[key]
            for key in (
                "uid",
                "from_id",
                "to_id",
                "x",
                "rate_a",
                "rate_b",
                "tap",
                "shift",
                "in_service",
            )
        )
        for each in network.branches
    ]
    rows += [
        (
            f"switch {each['uid']}",
            each["from_id"],
            each["to_id"],
            0,
            each["thermal_rating"],
            None,
            1,
            0,
            each["closed"],
        )
        for each in network.switches
    ]
    for each in network.transformers_3w:
        # Three windings meet at a star point. Reactances are given by pair: 1-2, 2-3, 3-1.
        pairs = [pair["x"] for pair in each["z"]]
        for at, winding in enumerate(each["windings"]):
            reactance = (pairs[at] + pairs[at - 1] - pairs[(at + 1) % 3]) / 2
            ends = f"{each['uid']} winding {at + 1}", winding["bus"], f"star {each['uid']}"
            rows.append(
                (
                    *ends,
                    reactance,
                    *(winding[key] for key in ("rate_a", "rate_b", "tap", "shift")),
                    each["in_service"],
                )
            )
    return rows
