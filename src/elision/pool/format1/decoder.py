"""Decoding the words of one known pool: the cheap searches first, until the digest holds."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from elision._files import Progress
from elision._workers import Workers
from elision.dna.bases import to_symbols
from elision.dna.flanks import Flanks
from elision.pool.format1 import effort
from elision.pool.format1.manifest import Manifest
from elision.pool.format1.manifest_words import ManifestCode
from elision.pool.format1.packets import PacketCode, Packets
from elision.pool.format1.waiting import TASK_CANDIDATES, Spool, consensus_guesses, read_words
from elision.pool.outer.blocks import PacketStore
from elision.reads.sources import Sources
from elision.words import Flags, Words

# A search this cheap runs on every read as it streams by.
_QUICK_CANDIDATES = 50_000
# Reads are taken to run one way if this many did and none ran the other.
_ONE_WAY_EVIDENCE = 200


class _Screened(NamedTuple):
    reads: int
    packets: Packets
    manifests: Counter[int]
    rest: Words


def _screen(
    code: PacketCode, manifests: ManifestCode, flanks: Flanks, most: int, text: bytes
) -> _Screened:
    manifest = code.manifest
    words = read_words(manifest.alphabet, flanks, manifest.length, text)
    packets = code.decode(words, 0, most, manifest.alphabet.is_dna)
    rest, votes = words.without(packets.items).packed(), Counter[int]()
    for t in range(3 - manifest.alphabet.is_dna):
        if len(rest):
            items, numbers = manifests.search(rest, t, manifest.errors)
            rest, votes = rest.without(items), votes + numbers
    # Reads too far off in length to be searched may still add to a consensus.
    near = manifest.length // 5 if manifest.alphabet.is_dna else manifest.most
    return _Screened(
        len(words), packets, votes, rest[np.abs(rest.lengths - manifest.length) <= near].packed()
    )


def _search(
    code: PacketCode, fewest: int, most: int, both_ways: bool, words: Words
) -> tuple[Words, Packets]:
    packets = code.decode(words, fewest, most, both_ways)
    return words.without(packets.items).packed(), packets


class Decoder:
    def __init__(self, manifest: Manifest, workers: Workers, progress: Progress) -> None:
        self.manifest, self.store = manifest, PacketStore(manifest, workers.count)
        self._code, self._workers, self._progress = PacketCode(manifest), workers, progress
        self._both_ways = manifest.alphabet.is_dna
        self._costs = np.cumsum(effort.candidates(manifest))
        self._spools = ExitStack()
        self.manifests: Counter[int] = Counter()
        """Every manifest met on the way, this pool's and any other's."""
        self.reads = self.reads_used = self.clusters = 0
        self.errors: Counter[int] = Counter()

    def _spool(self) -> Spool:
        return self._spools.enter_context(Spool())

    def _take(self, packets: Packets) -> None:
        self.store.add(packets.indices, packets.payloads, packets.errors)
        self.errors.update({e: int(n) for e, n in enumerate(np.bincount(packets.errors)) if n})
        self.reads_used += len(packets.items)

    def _stream(self, sources: Sources, flanks: Flanks, most: int) -> Spool:
        rest, backward = self._spool(), 0
        screen = partial(_screen, self._code, ManifestCode(self.manifest.alphabet), flanks, most)
        for screened in self._workers.map(screen, sources.chunks("decoding words", self._progress)):
            self._take(screened.packets)
            self.reads += screened.reads
            self.reads_used += screened.manifests[self.manifest.pack()]
            self.manifests += screened.manifests
            backward += screened.packets.backward
            rest.add(screened.rest)
        self._both_ways &= backward > 0 or self.reads_used < _ONE_WAY_EVIDENCE
        return rest

    def _levels(
        self, fewest: int
    ) -> Iterator[tuple[int, int, Callable[[Words], tuple[Words, Packets]]]]:
        """Ever deeper searches: the errors that each reaches, and the words in one task of it."""
        t = self.manifest.t
        for errors in range(fewest, min(max(t, fewest), self.manifest.most) + 1):
            # Every search past t starts with the dearest one of the first part, so they run as one.
            most = errors if errors < t else self.manifest.most
            size = int(TASK_CANDIDATES / self._costs[most]) // (1 + self._both_ways)
            yield (
                most,
                min(max(size, 1), 4096),
                partial(_search, self._code, errors, most, self._both_ways),
            )

    def _singles(self, rest: Spool, fewest: int) -> Iterator[None]:
        for most, size, search in self._levels(fewest):
            later, done = self._spool(), 0
            for left, packets in self._workers.map(search, rest.batches(size)):
                self._take(packets)
                later.add(left)
                done += len(left) + len(packets.items)
                self._progress(f"searching {most} {self.manifest.errors} away", done, rest.count)
                yield
            rest = later

    def _consensus(self, guesses: Words, sizes: list[int], waiting: Flags) -> Iterator[None]:
        """Search the guesses of the clusters that are `waiting`, and clear those that decode."""
        for most, size, search in self._levels(0):
            clusters = np.flatnonzero(waiting)
            for i, (_, packets) in enumerate(
                self._workers.map(search, guesses[clusters].batches(size))
            ):
                decoded = clusters[i * size + packets.items]
                waiting[decoded] = False
                self._take(packets)
                self.clusters += len(decoded)
                self.reads_used += sum(sizes[cluster] - 1 for cluster in decoded)
                self._progress(f"searching consensus {most} edits away", i * size, len(clusters))
                # A cheap level runs to its end, so that the margin reported means something.
                if self._costs[most] > _QUICK_CANDIDATES:
                    yield
            yield

    def _clustered(self, rest: Spool, undecoded: Spool) -> Iterator[None]:
        reads = Words.joined(list(rest.batches(1 << 16)))
        length = self.manifest.length
        votes, paths, groups = consensus_guesses(reads, length, self._workers, self._progress)
        sizes, waiting = [len(group) for group in groups], np.ones(len(votes), bool)
        yield from self._consensus(votes, sizes, waiting)
        is_new = np.array(
            [not np.array_equal(*pair) for pair in zip(votes, paths, strict=True)], bool
        )
        second = waiting & is_new
        yield from self._consensus(paths, sizes, second)
        decoded = set(np.flatnonzero(~(second | waiting & ~is_new)).tolist())
        left = (read for i, group in enumerate(groups) if i not in decoded for read in group)
        undecoded.add(Words.of([to_symbols(read) for read in left]))

    def _steps(self, sources: Sources, flanks: Flanks) -> Iterator[None]:
        """Do ever dearer work, and pause wherever the file may have become recoverable."""
        manifest = self.manifest
        quick = int((self._costs[1:3] <= _QUICK_CANDIDATES).sum())
        rest = self._stream(sources, flanks, quick)
        yield
        if not manifest.alphabet.is_dna:
            yield from self._singles(rest, quick + 1)
        elif rest.count > 2 * (manifest.packets - self.store.held):
            undecoded = self._spool()
            yield from self._clustered(rest, undecoded)
            yield from self._singles(undecoded, quick + 1)
        else:
            yield from self._singles(rest, quick + 1)
            yield from self._clustered(rest, self._spool())

    def run(self, sources: Sources, flanks: Flanks) -> memoryview | None:
        wanted_margin = 0
        with self._spools:
            for _ in self._steps(sources, flanks):
                if self.store.margin >= wanted_margin:
                    if (file := self.store.recover(final=False)) is not None:
                        return file
                    # Some packets are wrong, and locating them takes more spare ones.
                    wanted_margin = 2 * self.store.margin + 8
            return self.store.recover(final=True)
