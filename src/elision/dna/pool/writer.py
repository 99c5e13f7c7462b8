"""The words of one file under one key, made a batch at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from elision.codes.search.tables import random_bytes
from elision.dna.pool.outer_code import shards_and_digest
from elision.dna.pool.plan import Plan
from elision.dna.strands.constraints import Constraints
from elision.files.arguments import Progress, no_progress
from elision.words import Flags, Integers, Symbols

_BATCH_SYMBOLS = 1 << 21
# The decoder tells a symbol from a slip of the hand by its count.
_LEAST_OCCURRENCES = 4


class Writer:
    def __init__(self, plan: Plan, constraints: Constraints | None, data: memoryview) -> None:
        manifest = plan.manifest
        self.plan = plan
        self._constraints = constraints
        self._code = plan.code
        self._shards, self._digest = shards_and_digest(manifest, data)
        self.is_of_the_file = True
        """False if the data changed while its pool was planned."""
        self._seeds = np.zeros(manifest.shards, np.uint16)
        self._batch = max(_BATCH_SYMBOLS // manifest.length, 1)
        self._written = np.empty((manifest.blocks, manifest.words // manifest.blocks), np.uint16)
        """For each block, the places in it of the shards that become words."""
        self._manifest_words = np.empty((0, manifest.length), np.uint8)

    def _words(self, indices: Integers) -> Symbols:
        seeds = self._seeds[indices].astype(np.int64)
        return self._code.encode(indices, self._shards[indices], seeds)

    def _allows(self, words: Symbols) -> Flags:
        return self._constraints.allows(words) if self._constraints else np.ones(len(words), bool)

    def _passing(self, progress: Progress) -> Flags:
        """Give each shard its first seed that keeps the limits, and say which have one."""
        manifest = self.plan.manifest
        passes = np.ones(manifest.shards, bool)
        for first in range(0, manifest.shards if self._constraints else 0, self._batch):
            progress("screening strands", first, manifest.shards)
            pending = np.arange(first, min(first + self._batch, manifest.shards))
            for seed in range(1 << manifest.seed_bits):
                self._seeds[pending] = seed
                if not len(pending := pending[~self._allows(self._words(pending))]):
                    break
            passes[pending] = False
        return passes

    def settle(self, progress: Progress) -> bool:
        """Choose the words that are written. False calls for another key."""
        manifest = self.plan.manifest
        wanted = self._written.shape[1]
        for block, passes in enumerate(self._passing(progress).reshape(manifest.blocks, -1)):
            if passes.sum() < wanted:
                return False
            self._written[block] = np.flatnonzero(passes)[:wanted]
        if (words := self.plan.manifest_words(self._allows)) is None:
            return False
        self._manifest_words = words
        if self.plan.words * manifest.length > 64 * manifest.alphabet.q:
            return True
        symbols = np.concatenate([words.ravel() for words in self.batches()])
        return bool(np.bincount(symbols, minlength=manifest.alphabet.q).min() >= _LEAST_OCCURRENCES)

    def batches(self) -> Iterator[Symbols]:
        """The blocks take turns, and manifest words are spread evenly from the first line on."""
        manifest = self.plan.manifest
        copies = self.plan.copies
        count = self.plan.words - self.plan.copies
        places = np.arange(copies) * (count - 1) // (copies - 1)
        # Each turn starts at a random block, so no fixed set of lines favours one of them.
        starts = random_bytes(manifest.key_for("order"), 4 * self._written.shape[1]).view("<u4")
        for first in range(0, count, self._batch):
            lines = np.arange(first, min(first + self._batch, count))
            turns = lines % manifest.words // manifest.blocks
            blocks = (lines + starts[turns]) % manifest.blocks
            indices = blocks * (manifest.shards // manifest.blocks) + self._written[blocks, turns]
            here = (places >= first) & (places <= lines[-1])
            words = np.insert(
                self._words(indices), places[here] - first, self._manifest_words[here], axis=0
            )
            yield self._constraints.flanks.around(words) if self._constraints else words


def settled_writer(
    plan: Plan,
    constraints: Constraints | None,
    data: memoryview,
    keys: Iterable[int],
    progress: Progress = no_progress,
) -> Writer:
    """Try the keys in turn, until one gives words that keep the limits."""
    for key in keys:
        writer = Writer(replace(plan, manifest=replace(plan.manifest, key=key)), constraints, data)
        if writer.settle(progress):
            return writer
    raise ValueError("too few strands keep these limits; loosen them")
