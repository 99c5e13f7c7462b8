"""The clusters that the decoder has yet to read."""

import numpy as np

from elision.dna.reads.clusters import Clusters
from elision.words import Flags, Integers

# In bits. The mass of a foreign cluster gets this far at most once in sixteen times.
_TELLING_MASS = 4


class PendingClusters:
    """What the beam search has made of each cluster so far."""

    def __init__(self, clusters: Clusters, shard_bytes: int) -> None:
        count = len(clusters)
        self.clusters = clusters
        self.reads = clusters.sizes
        """That each stands for, which are more than its size once it holds molecules."""
        self.masses = np.zeros(count)
        self.backward = np.zeros(count, bool)
        """The direction in which the beam search got further."""
        self.is_tried = np.zeros(count, bool)
        self.offered = np.full(count, -1)
        """The index of the shard that it stands by, or -1."""
        self.payloads = np.zeros((count, shard_bytes), np.uint8)
        self.is_counted = np.zeros(count, bool)
        """Whether its reads are in the report."""
        self.is_settled = np.zeros(count, bool)
        self.fewest_reads = 1
        """Smaller clusters are put off."""

    @property
    def is_due(self) -> Flags:
        return ~self.is_settled & (self.reads >= self.fewest_reads)

    def by_promise(self) -> list[Integers]:
        """The unsettled clusters in classes, each in random order, that are worth trying in turn.

        Large clusters come first. Foreign ones, where the search gets nowhere, come last of their
        size, along with the few of ours that start badly.
        """
        items = np.random.default_rng(0).permutation(np.flatnonzero(self.is_due))
        sizes = np.ceil(np.log2(self.clusters.sizes[items]))
        is_ours = self.masses[items] >= _TELLING_MASS
        classes = [
            (sizes == size) & ours
            for size in np.unique(sizes)[::-1]
            for ours in (is_ours, ~is_ours)
        ]
        return [items[members] for members in classes if members.any()]

    def renewed(self, keeps: Flags, others: Clusters) -> "PendingClusters":
        """The clusters to keep, with their offers, and then other ones."""
        kept = self.clusters[keeps].packed()
        new = PendingClusters(Clusters.joined([kept, others]), self.payloads.shape[1])
        new.fewest_reads = self.fewest_reads
        old = slice(len(kept))
        new.offered[old] = self.offered[keeps]
        new.payloads[old] = self.payloads[keeps]
        new.is_counted[old] = self.is_counted[keeps]
        return new
