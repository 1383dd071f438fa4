"""Clear a benchmark case with PyPSA or pandapower, and print its costs and its time.

``speed.py`` runs this in that tool's own environment.
"""

import json
import logging
import sys
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd


class Hour:
    """Some intervals of a case with step offers, as the wide tables that both tools want."""

    def __init__(self, folder: Path, labels: list[str]) -> None:
        def read(name: str) -> pd.DataFrame:
            table = pd.read_csv(folder / f"{name}.csv")
            return table[table["interval"].isin(labels)] if "interval" in table else table

        self.labels, self.buses, self.branches = labels, read("buses"), read("branches")
        units, offers = read("units").set_index("unit"), read("offers")
        offers = offers.merge(read("availability"), how="left")
        curves = offers.groupby(["interval", "unit"])
        offers["step"] = offers["unit"] + " " + curves.cumcount().astype(str)
        offers["top"] = np.fmin(offers["mw"], offers["max_mw"])
        offers["width"] = offers["top"] - offers.groupby(["interval", "unit"])["top"].shift(
            fill_value=0
        )
        self.width, self.price = (
            offers.pivot(index="interval", columns="step", values=name)
            for name in ("width", "price")
        )
        self.step_bus = units["bus"][self.width.columns.str.split().str[0]].to_numpy()
        self.load = read("loads").pivot(index="interval", columns="bus", values="mw")


def with_pypsa(hour: Hour) -> tuple[np.ndarray, float]:
    """All the intervals in one model, solved by HiGHS. The time is for building and solving it."""
    import pypsa

    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        started, network, lines = time.perf_counter(), pypsa.Network(), hour.branches
        network.set_snapshots(hour.labels)
        network.add("Bus", hour.buses["bus"].astype(str))
        network.add(
            "Line",
            lines["branch"].to_numpy(),
            bus0=lines["from_bus"].astype(str).to_numpy(),
            bus1=lines["to_bus"].astype(str).to_numpy(),
            x=lines["reactance"].to_numpy(),
            s_nom=lines["limit_mw"].to_numpy(),
        )
        load = hour.load.rename(columns=str)
        network.add("Load", load.columns, bus=load.columns, p_set=load)
        network.add(
            "Generator",
            hour.width.columns,
            bus=hour.step_bus.astype(str),
            p_nom=1.0,
            p_max_pu=hour.width,
            marginal_cost=hour.price,
        )
        network.optimize(solver_name="highs", log_to_console=False, progress=False)
        seconds = time.perf_counter() - started
    return (network.generators_t.p * hour.price).sum(axis=1).to_numpy(), seconds


def with_pandapower(hour: Hour) -> tuple[np.ndarray, float]:
    """The first interval; the time is for solving it. It converges only with prices in
    thousands."""
    import pandapower

    label = hour.labels[0]
    with warnings.catch_warnings(action="ignore"):
        network, lines = pandapower.create_empty_network(sn_mva=100), hour.branches
        pandapower.create_buses(network, len(hour.buses), vn_kv=100, index=hour.buses["bus"])
        pandapower.create_lines_from_parameters(
            network,
            lines["from_bus"],
            lines["to_bus"],
            length_km=1,
            r_ohm_per_km=0,
            x_ohm_per_km=lines["reactance"].to_numpy() * 100,
            c_nf_per_km=0,
            max_i_ka=lines["limit_mw"].to_numpy() / (100 * np.sqrt(3)),
            max_loading_percent=100,
        )
        pandapower.create_loads(
            network, hour.load.columns, hour.load.loc[label].to_numpy(), controllable=False
        )
        pandapower.create_ext_grid(network, hour.step_bus[0], min_p_mw=0, max_p_mw=0)
        width = hour.width.loc[label].to_numpy()
        used = width > 0
        steps = pandapower.create_sgens(
            network, hour.step_bus[used], 0, min_p_mw=0, max_p_mw=width[used], controllable=True
        )
        pandapower.create_poly_costs(
            network, steps, "sgen", hour.price.loc[label].to_numpy()[used] / 1000
        )
        started = time.perf_counter()
        pandapower.rundcopp(network)
    return np.array([network.res_cost * 1000]), time.perf_counter() - started


if __name__ == "__main__":
    peer, folder, *labels = sys.argv[1:]
    clear = {"pypsa": with_pypsa, "pandapower": with_pandapower}[peer]
    costs, seconds = clear(Hour(Path(folder), labels))
    print("\n" + json.dumps([f"{peer} {version(peer)}", costs.tolist(), seconds / len(costs)]))
