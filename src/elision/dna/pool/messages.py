"""What a data word says, in any format: a shard, its index and a seed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elision.codes.search.tables import random_bytes
from elision.dna.pool.shape import Shape
from elision.words import Integers, Symbols

_LABEL_BYTES = 8


class Messages:
    """Messages are rows of bytes. The seed picks a mask for the shard and the index."""

    def __init__(self, manifest: Shape) -> None:
        self._size = manifest.shard_bytes
        self._seed_bits = manifest.seed_bits
        self._padding = np.uint64(8 * _LABEL_BYTES - manifest.label_bits)
        width = self._size + _LABEL_BYTES
        masks = random_bytes(manifest.key_for("masks"), width << self._seed_bits).reshape(-1, width)
        numbers = masks[:, self._size :].copy().view("<u8")[:, 0]
        index_count = np.uint64(1 << (manifest.label_bits - self._seed_bits))
        self._shard_masks = masks[:, : self._size]
        self._index_masks = (numbers % index_count).astype(np.int64)

    def close(self, indices: Integers, payloads: Symbols, seeds: Integers) -> Symbols:
        labels = ((indices ^ self._index_masks[seeds]) << self._seed_bits) | seeds
        tails = (labels.astype(np.uint64) << self._padding).astype(">u8").view(np.uint8)
        return np.hstack([payloads ^ self._shard_masks[seeds], tails.reshape(-1, _LABEL_BYTES)])

    def open(self, rows: Symbols) -> tuple[Integers, Symbols, Integers]:
        """The indices, the shards and the seeds."""
        tails = np.zeros((len(rows), _LABEL_BYTES), np.uint8)
        tails[:, : rows.shape[1] - self._size] = rows[:, self._size :]
        labels = (tails.view(">u8")[:, 0] >> self._padding).astype(np.int64)
        seeds = labels % (1 << self._seed_bits)
        indices = (labels >> self._seed_bits) ^ self._index_masks[seeds]
        return indices, rows[:, : self._size] ^ self._shard_masks[seeds], seeds


@dataclass(frozen=True)
class InnerCode(ABC):
    """Turns each shard with its index into one word. Its tables are never pickled."""

    manifest: Shape

    def __reduce__(self) -> tuple[type, tuple[Shape]]:
        return type(self), (self.manifest,)

    @cached_property
    def _messages(self) -> Messages:
        return Messages(self.manifest)

    @abstractmethod
    def encode(self, indices: Integers, payloads: Symbols, seeds: Integers) -> Symbols: ...
