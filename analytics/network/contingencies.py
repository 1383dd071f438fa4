"""Branch flows after contingencies, from line outage distribution factors (LODFs).

Losing the branches ``S`` is the same as leaving them in and sending ``t = (I − H_SS)⁻¹ f_S`` across
them, where ``H`` holds each branch's flow for one MW sent across each lost one. Every other flow
then becomes ``f + H t``, so the LODFs are ``H (I − H_SS)⁻¹``.

Most outages barely move most branches. So only the pairs of branch and outage that matter are
stored, with a bound on what the rest could add; a branch that comes within that bound of its limit
is checked against every outage.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from analytics.arrays import MW_TOLERANCE, NONE, Bools, Floats, Ints, sum_by
from analytics.network.dc_flow import Network, components

_STORED_SHARE = 0.04  # of a branch's limit: an outage that could add more than this is stored
_NO_EFFECT = 1e-7  # an LODF this small is round-off
_CELLS_A_BATCH = 2**21  # of the dense LODFs that are in memory at once: 16 MB


class Contingencies:
    def __init__(self, network: Network, lost: Sequence[Ints], rating_mw: Floats) -> None:
        """``lost`` holds each contingency's branches. ``rating_mw`` only tunes what is stored."""
        self._network = network
        self.lost = [branches[network.in_service[branches]] for branches in lost]
        #: The contingencies that would split the grid. They have no factors, and are left out.
        self.splitting: list[int] = []
        self._inverse: dict[int, Floats] = {}
        self._rows: dict[int, sparse.csr_array] = {}
        rated = np.isfinite(rating_mw) & (rating_mw > 0)
        self._scale = np.where(rated, rating_mw, np.median(rating_mw[rated]) if rated.any() else 1)
        self._rest_mw = np.zeros(network.n_branches)
        wanted = [number for number, branches in enumerate(self.lost) if len(branches)]
        batches = np.array_split(wanted, 1 + len(wanted) * network.n_branches // _CELLS_A_BATCH)
        stored = [
            self._store(batch.tolist(), _STORED_SHARE * rating_mw)
            for batch in batches
            if len(batch)
        ]
        self._branch = np.concatenate([NONE, *(part[0] for part in stored)])
        self._contingency = np.concatenate([NONE, *(part[1] for part in stored)])
        self._effects = sparse.vstack(
            [sparse.csr_array((0, network.n_branches)), *(part[2] for part in stored)], "csr"
        )
        self._ever_lost = np.concatenate([NONE, *(self.lost[number] for number in self._inverse)])
        self._whose = np.repeat(
            list(self._inverse), [len(each) for each in self._inverse.values()]
        ).astype(np.intp)
        self._inverses = sparse.block_diag([np.zeros((0, 0)), *self._inverse.values()], "csr")

    def _store(self, numbers: list[int], floor_mw: Floats) -> tuple[Ints, Ints, sparse.csr_array]:
        network = self._network
        lost = np.concatenate([self.lost[number] for number in numbers])
        factors = network.ptdf(network.from_bus[lost], network.to_bus[lost]).T.copy()
        sizes = np.array([len(self.lost[number]) for number in numbers])
        firsts = np.cumsum(sizes) - sizes
        for number, first, size in zip(numbers, firsts.tolist(), sizes.tolist(), strict=True):
            own, branches = factors[first : first + size], self.lost[number]
            coupling = np.eye(size) - own[:, branches].T
            if np.linalg.svd(coupling, compute_uv=False)[-1] < 1e-4 and self._splits(branches):
                self.splitting.append(number)
                own[:] = 0
            else:
                self._inverse[number] = np.linalg.inv(coupling).astype(float)
                own[:] = np.asarray(self._inverse[number].T @ own)
                own[:, branches] = 0
        reach = np.add.reduceat(np.abs(factors) * self._scale[lost, None], firsts)
        kept = reach > np.maximum(floor_mw, _NO_EFFECT * self._scale)
        np.maximum(self._rest_mw, (reach * ~kept).max(axis=0), out=self._rest_mw)
        outage, branch = np.nonzero(kept)
        ends = np.append(0, np.cumsum(sizes[outage]))
        entries = np.arange(ends[-1]) + np.repeat(firsts[outage] - ends[:-1], sizes[outage])
        values = factors[entries, np.repeat(branch, sizes[outage])]
        effects = sparse.csr_array((values, lost[entries], ends), (len(branch), network.n_branches))
        return branch, np.array(numbers)[outage], effects

    def _splits(self, branches: Ints) -> bool:
        """From the graph: round-off would give a radial line plausible, meaningless factors."""
        network, left = self._network, self._network.in_service.copy()
        left[branches] = False
        return bool(
            components(network.n_buses, network.from_bus[left], network.to_bus[left]).max()
            >= network.n_islands
        )

    def applies(self, contingency: int, branch: int) -> bool:
        return contingency in self._inverse and branch not in self.lost[contingency]

    def _lodfs_on(self, branch: int) -> sparse.csr_array:
        """Contingencies × branches: what each lost branch's flow adds to this one's."""
        if branch not in self._rows:
            network, lost = self._network, self._ever_lost
            by_bus = network.shift_factors(np.eye(1, network.n_branches, branch)[0])[0]
            values = (
                by_bus[network.from_bus[lost]] - by_bus[network.to_bus[lost]]
            ) @ self._inverses
            keep = (np.abs(values) > _NO_EFFECT) & ~np.isin(
                self._whose, self._whose[lost == branch]
            )
            where = self._whose[keep], lost[keep]
            self._rows[branch] = sparse.csr_array(
                (values[keep], where), (len(self.lost), network.n_branches)
            )
        return self._rows[branch]

    def weights(self, contingency: int, branch: int) -> Floats:
        """A branch's flow after a contingency, as a weighted sum of the flows before it."""
        factors = self._lodfs_on(branch)
        own = slice(*factors.indptr[contingency : contingency + 2])
        weights = sum_by(
            factors.indices[own].astype(np.intp), factors.data[own], self._network.n_branches
        )
        weights[branch] += 1
        return weights

    def each(self, flows: Floats) -> Iterator[tuple[int, Floats, Bools]]:
        """For each contingency: what some columns of flows become, and which branches it moves."""
        network = self._network
        for number, inverse in self._inverse.items():
            lost = self.lost[number]
            factors = network.ptdf(network.from_bus[lost], network.to_bus[lost]) @ inverse
            factors[lost] = 0
            yield number, flows + factors @ flows[lost], np.abs(factors).max(axis=1) > _NO_EFFECT

    def reaching(
        self, flows: Floats, forward_mw: Floats, reverse_mw: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """The branch, contingency and flow of each pair that touches or exceeds its limit."""
        up, down = forward_mw - flows - MW_TOLERANCE, reverse_mw + flows - MW_TOLERANCE
        loading = (np.abs(flows) / self._scale)[self._ever_lost].max(initial=0)
        is_near = np.minimum(up, down) <= self._rest_mw * loading
        added = self._effects @ flows
        # Only the few pairs that add more than their branch's least room need a closer look.
        pairs = np.flatnonzero(
            np.abs(added) > np.where(is_near, np.inf, np.minimum(up, down))[self._branch]
        )
        found = [(self._branch[pairs], self._contingency[pairs], added[pairs])]
        for branch in np.flatnonzero(is_near).tolist():
            factors = self._lodfs_on(branch)
            moved = np.flatnonzero(np.diff(factors.indptr))
            found.append((np.full(len(moved), branch), moved, (factors @ flows)[moved]))
        branches, contingencies, added = map(np.concatenate, zip(*found, strict=True))
        over = (added > up[branches]) | (-added > down[branches])
        return branches[over], contingencies[over], (flows[branches] + added)[over]
