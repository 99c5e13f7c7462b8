"""Clusters on their way through the decoder."""

import numpy as np

from elision.reads.groups import Clusters
from elision.words import Flags, Integers


class Waiting:
    """What the beam has made of each cluster so far."""

    def __init__(self, clusters: Clusters, packet_bytes: int) -> None:
        count = len(clusters)
        self.clusters = clusters
        self.masses = np.zeros(count)
        self.offered = np.full(count, -1)
        """The index of the packet that it stands by, or -1."""
        self.payloads = np.zeros((count, packet_bytes), np.uint8)
        self.is_counted = np.zeros(count, bool)
        """Whether its reads are in the report."""
        self.is_settled = np.zeros(count, bool)

    def by_promise(self) -> list[Integers]:
        """The unsettled clusters in classes of about one size, the largest first.

        Within a class, those on which the beam got furthest lead, and foreign ones come last.
        """
        items = np.flatnonzero(~self.is_settled)
        items = items[np.argsort(-self.masses[items], kind="stable")]
        classes = np.ceil(np.log2(self.clusters.sizes[items]))
        return [items[classes == size] for size in np.unique(classes)[::-1]]

    def renewed(self, keeps: Flags, others: Clusters) -> "Waiting":
        """The clusters to keep, with their offers, and then other ones."""
        kept = self.clusters[keeps].packed()
        new = Waiting(Clusters.joined([kept, others]), self.payloads.shape[1])
        old = slice(len(kept))
        new.offered[old], new.payloads[old] = self.offered[keeps], self.payloads[keeps]
        new.is_counted[old] = self.is_counted[keeps]
        return new
