"""The strands that a decoder has got to know, against which the reads can be measured."""

from math import ceil

import numpy as np

from elision.dna.pool.decoder import Decoder
from elision.dna.pool.outer_code import make_shards
from elision.dna.reads.mapping import Index

# The seed of a strand that was not read is unknown, and nearly always among the first few.
_MOST_SEEDS = 8


class DecodedStrands:
    """A fair sample of the pool, with about a given number of bases at most."""

    def __init__(self, decoder: Decoder, file: memoryview | None, most_bases: int) -> None:
        """Given the `file`, the sample has the strands that were not read too."""
        store = decoder.store
        manifest = decoder.store.manifest
        seed_count = 0 if file is None else min(1 << manifest.seed_bits, _MOST_SEEDS)
        known = store.held + seed_count * (manifest.shards - store.held)
        step = max(ceil(known * manifest.length / most_bases), 1)
        sampled = np.arange(0, manifest.shards, step)
        indices, payloads = store.among(sampled)
        seeds = decoder.seeds[indices].astype(np.int64)
        if file is not None:
            unread = np.setdiff1d(sampled, indices)
            indices = np.append(indices, np.repeat(unread, seed_count))
            seeds = np.append(seeds, np.tile(np.arange(seed_count), len(unread)))
            payloads = make_shards(manifest, file)[indices]
        order = np.argsort(indices, kind="stable")
        self.index = Index(decoder.code.encode(indices[order], payloads[order], seeds[order]))
        self.share = 1 / step
        """Of the pool's strands."""
