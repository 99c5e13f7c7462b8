"""Received words on their way through the decoder: read, set aside, or merged with their like."""

import pickle
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Self

from elision._files import Progress
from elision._workers import Workers
from elision.dna.bases import to_symbols
from elision.dna.flanks import Flanks
from elision.pool.alphabet import Alphabet
from elision.reads.clusters import cluster
from elision.reads.consensus import consensus
from elision.reads.trimming import Trimmer
from elision.words import Words, rebatched

# The work in one task: long enough to hide a scheduler, short enough to stop promptly.
TASK_CANDIDATES = 1 << 27
_CLUSTERS_PER_TASK = 512


def read_words(alphabet: Alphabet, flanks: Flanks, length: int | None, text: bytes) -> Words:
    words = alphabet.read(text)
    return Trimmer(flanks).trim(words, length) if alphabet.is_dna else words


class Spool:
    """Words that wait for a dearer search. Past 32 MB they wait on disk."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 25)  # noqa: SIM115
        self._batches = 0
        self.count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, words: Words) -> None:
        if len(words):
            pickle.dump(words.packed(), self._file)
            self._batches += 1
            self.count += len(words)

    def batches(self, size: int) -> Iterator[Words]:
        self._file.seek(0)
        return rebatched((pickle.load(self._file) for _ in range(self._batches)), size)


def _consensus_of_each(length: int | None, groups: list[list[bytes]]) -> list[tuple[bytes, bytes]]:
    return [consensus(group, length) for group in groups]


def consensus_guesses(
    reads: Words, length: int | None, workers: Workers, progress: Progress
) -> tuple[Words, Words, list[list[bytes]]]:
    """Two guesses for each cluster of three reads or more; then all the clusters, those first."""
    groups = sorted(cluster(reads, progress), key=len, reverse=True)
    large = [group for group in groups if len(group) >= 3]
    tasks = (large[i : i + _CLUSTERS_PER_TASK] for i in range(0, len(large), _CLUSTERS_PER_TASK))
    guesses: list[tuple[bytes, bytes]] = []
    for batch in workers.map(partial(_consensus_of_each, length), tasks):
        progress("building consensus", len(guesses), len(large))
        guesses += batch
    votes, paths = (Words.of([to_symbols(pair[i]) for pair in guesses]) for i in range(2))
    return votes, paths, groups
