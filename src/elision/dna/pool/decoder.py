"""What the decoders of all formats share: do ever dearer work, until the checksum is verified."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple, TypeAlias

import numpy as np

from elision.dna.pool.alphabet import Alphabet
from elision.dna.pool.messages import InnerCode
from elision.dna.pool.outer_code import ShardStore
from elision.dna.pool.shape import Shape, pool_id
from elision.dna.reads.read_set import ReadSet


class Claim(NamedTuple):
    """A manifest as some words gave it, before it is checked."""

    format_version: int
    alphabet: Alphabet
    number: int

    @property
    def id(self) -> str:
        return pool_id(self.format_version, self.number)


# Each claim with a number for each different word that vouches for it, however often it was read.
Votes: TypeAlias = set[tuple[Claim, int]]


class Decoder(ABC):
    def __init__(self, manifest: Shape, read_set: ReadSet) -> None:
        self.store = ShardStore(manifest, read_set.workers.count)
        self._read_set = read_set
        self.votes: Votes = set()
        """Every manifest met on the way, this pool's and any other's."""
        self.reads = self.reads_used = self.clusters = 0
        self.errors: Counter[int] = Counter()
        self.seeds = np.zeros(manifest.shards, np.uint16)
        """Of the shards that were read."""

    @property
    def error_rate(self) -> float | None:
        """As it was learnt from the reads, by a decoder that does so."""
        return None

    @property
    @abstractmethod
    def code(self) -> InnerCode: ...

    @property
    @abstractmethod
    def why_unread(self) -> str:
        """What else reads that were not used may be, if not from another pool."""

    @abstractmethod
    def _steps(self) -> Generator[None, None, None]:
        """Fill the store, and pause wherever the file may have become recoverable."""

    def run(self) -> memoryview | None:
        wanted_margin = 0
        with closing(self._steps()) as steps:
            for _ in steps:
                if self.store.margin >= wanted_margin:
                    if (file := self.store.recover(final=False)) is not None:
                        return file
                    # Some shards are wrong, and locating them takes more spare ones.
                    wanted_margin = self.store.margin + self.store.margin // 4 + 4
        return self.store.recover(final=True)
