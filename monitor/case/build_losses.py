"""Turn the points of loss curves into their segments."""

import numpy as np

from analytics.arrays import Floats, Ints, filled, starts_a_run, sum_by
from analytics.market.snapshot import Snapshot
from analytics.market.terms.losses import Losses
from monitor.case.build_grid import index
from monitor.case.case import Tables
from monitor.case.names import Names


def losses_of(snapshot: Snapshot, tables: Tables, names: Names) -> Losses | None:
    network, links = snapshot.grid.network, snapshot.links
    of_branches, of_links = tables["branch_losses"], tables["link_losses"]
    if not len(of_branches) and not len(of_links):
        return None
    line = np.append(index(of_branches, "branch"), network.n_branches + index(of_links, "link"))
    mw = np.append(of_branches["mw"], of_links["mw"])
    link_ends = filled(np.array([of_links["from_loss_mw"], of_links["to_loss_mw"]]), 0)
    loss = np.hstack(
        [
            _at_ends(index(of_branches, "branch"), of_branches["mw"], of_branches["loss_mw"]),
            link_ends,
        ]
    )
    live = np.append(network.in_service, (links.min_mw != 0) | (links.max_mw != 0))[line]
    line, mw, loss = _whole_curves(line[live], mw[live], loss[:, live])

    ends = np.append(network.from_bus, links.from_bus), np.append(network.to_bus, links.to_bus)
    idle = mw == 0
    no_load_mw = sum_by(
        np.array(ends)[:, line[idle]].ravel(), loss[:, idle].ravel(), snapshot.n_buses
    )
    first = np.flatnonzero(np.diff(line) == 0)  # each segment's first point
    from_slope, to_slope = np.diff(loss)[:, first] / np.diff(mw)[first]
    owner = line[first]
    start_mw = np.where(starts_a_run(owner), -np.inf, mw[first])
    end_mw = np.where(np.diff(owner, append=-1) != 0, np.inf, mw[first + 1])
    return Losses(owner, start_mw, end_mw, from_slope, to_slope, no_load_mw)


def _at_ends(branch: Ints, mw: Floats, loss_mw: Floats) -> Floats:
    """2 × points: half of the loss at no flow at each end, and the rest at the receiving end."""
    no_load = sum_by(branch, np.where(mw == 0, loss_mw, 0), 0)[branch]
    return np.asarray(no_load / 2 + np.where([mw < 0, mw > 0], loss_mw - no_load, 0))


def _whole_curves(line: Ints, mw: Floats, loss: Floats) -> tuple[Ints, Floats, Floats]:
    """The points in order, each curve with one at zero flow and with some on either side of it."""
    lines = np.unique(line)
    lacks_zero = np.setdiff1d(lines, line[mw == 0])
    one_sided = ~(np.isin(line, line[mw < 0]) & np.isin(line, line[mw > 0]))
    mirrored = one_sided & (mw != 0)
    line = np.concatenate([line, line[mirrored], lacks_zero])
    mw = np.concatenate([mw, -mw[mirrored], np.zeros(len(lacks_zero))])
    loss = np.hstack([loss, loss[::-1, mirrored], np.zeros((2, len(lacks_zero)))])
    order = np.lexsort((mw, line))
    return line[order], mw[order], loss[:, order]
