"""A shard and its index as one strand, and clusters of reads as shards again."""

from typing import NamedTuple

import numpy as np

from elision.dna.beam import kernel
from elision.dna.beam.kernel import Ordering, Verdicts
from elision.dna.beam.rates import Rates
from elision.dna.pool.format2.manifest import Manifest
from elision.dna.pool.messages import InnerCode
from elision.dna.reads.clusters import Clusters
from elision.dna.reads.distance import distances
from elision.words import Integers, Symbols, Words

# In bits. A word is handed to the outer code once it is likelier right than wrong, and its cluster
# is left alone once it is this sure.
OFFERED_ODDS = 0
SETTLED_ODDS = 8


class Readings(NamedTuple):
    """What the beam search made of each cluster. Without a word, only the verdict counts."""

    verdicts: Verdicts
    indices: Integers
    payloads: Symbols
    seeds: Integers
    edits: Integers
    """For each read of a cluster with a word, its distance from that."""


class ShardCode(InnerCode):
    manifest: Manifest

    def encode(self, indices: Integers, payloads: Symbols, seeds: Integers) -> Symbols:
        rows = self._messages.close(indices, payloads, seeds)
        return self.manifest.tree.encode(np.unpackbits(rows, 1, self.manifest.message_bits))

    def decode(
        self, rates: Rates, threshold: int, clusters: Clusters, are_oriented: bool = False
    ) -> Readings:
        """Run the beam search. Clusters that `are_oriented` most likely run forward."""
        ordering = Ordering.FORWARD if are_oriented else Ordering.SWITCHING
        tree = self.manifest.tree
        found = kernel.decode(tree, rates, clusters, threshold, both_ways=True, ordering=ordering)
        indices, payloads, seeds = self._messages.open(
            np.packbits(tree.messages(found.words), axis=1)
        )
        found.odds[indices >= self.manifest.shards] = -np.inf
        owners = clusters.owners
        edits = np.zeros(len(clusters.reads), np.int64)
        placed = (found.odds >= OFFERED_ODDS)[owners]
        words = Words.of_rows(found.words)[owners]
        flipped = clusters.turned(found.backward).flipped
        edits[placed] = distances(words[placed], clusters.reads[placed], flipped[placed])
        return Readings(found, indices, payloads, seeds, edits)
