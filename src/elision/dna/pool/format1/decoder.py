"""Decoding the words of one known pool: the cheap searches first, until the file is whole."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from elision.dna.pool.decoder import Decoder, Votes
from elision.dna.pool.format1 import consensus, effort, gaps
from elision.dna.pool.format1.manifest import MOST_CANDIDATES, Manifest
from elision.dna.pool.format1.manifest_words import ManifestCode
from elision.dna.pool.format1.shards import ShardCode, Shards
from elision.dna.pool.format1.spool import TASK_CANDIDATES, Spool
from elision.dna.reads.clustering import cluster
from elision.dna.reads.preparation import Strands
from elision.dna.reads.read_set import ReadSet
from elision.errors import FormatError
from elision.words import Flags, Integers, Words

_Given = TypeVar("_Given")

# A search this cheap runs on every read as it streams by.
_QUICK_CANDIDATES = 50_000
# Reads are taken to run one way if this many did and none ran the other.
_ONE_WAY_EVIDENCE = 200


class _Screened(NamedTuple):
    reads: int
    shards: Shards
    manifests: int
    """Reads of this pool's manifest."""
    votes: Votes
    rest: Words


class _Screening(NamedTuple):
    """What is done to each read as it streams by."""

    errors: int
    """Searched for a shard."""
    manifest_errors: int
    slack: int
    """A read that fails waits for a dearer search only if its length is this near a word's."""


def _screen(
    code: ShardCode,
    manifests: ManifestCode,
    screening: _Screening,
    read: Callable[[_Given], Words],
    given: _Given,
) -> _Screened:
    """Decode a batch cheaply, take out its manifest words, and keep the rest for later."""
    manifest = code.manifest
    words = read(given)
    shards = code.decode(words, 0, screening.errors, manifest.alphabet.directions > 1)
    rest = words.without(shards.items).packed()
    own = 0
    votes = Votes()
    for t in range(screening.manifest_errors + 1):
        if len(rest):
            found = manifests.search(rest, t, manifest.errors)
            rest = rest.without(found.items)
            votes = votes | found.votes
            own += found.numbers[manifest.pack()]
    is_near = np.abs(rest.lengths - manifest.length) <= screening.slack
    return _Screened(len(words), shards, own, votes, rest[is_near].packed())


def _forward(strands: Strands) -> Words:
    return strands.forward()


def _search(
    code: ShardCode, fewest: int, most: int, both_ways: bool, words: Words
) -> tuple[Words, Shards]:
    shards = code.decode(words, fewest, most, both_ways)
    return words.without(shards.items).packed(), shards


class _WordDecoder(Decoder):
    def __init__(self, manifest: Manifest, read_set: ReadSet) -> None:
        if effort.candidates(manifest).sum() > 4 * MOST_CANDIDATES:
            raise FormatError("the manifest asks for a search past the limit")
        super().__init__(manifest, read_set)
        self.manifest = manifest
        self._code = ShardCode(manifest)
        self._workers = read_set.workers
        self._progress = read_set.progress
        self._both_ways = manifest.alphabet.directions > 1
        self._costs = np.cumsum(effort.candidates(manifest))
        self._spools = ExitStack()

    @property
    def code(self) -> ShardCode:
        return self._code

    @property
    def why_unread(self) -> str:
        return f"had more than {self.manifest.most} {self.manifest.errors}"

    def _spool(self) -> Spool:
        return self._spools.enter_context(Spool())

    def _take(self, shards: Shards) -> None:
        self.store.add(shards.indices, shards.payloads, shards.errors)
        self.seeds[shards.indices] = shards.seeds
        self.errors.update({e: int(n) for e, n in enumerate(np.bincount(shards.errors)) if n})
        self.reads_used += len(shards.items)

    def _screened(self, screen: Callable[..., _Screened]) -> Iterator[_Screened]:
        chunks = self._read_set.sources.chunks("decoding words", self._progress)
        return self._workers.map(partial(screen, self.manifest.alphabet.read), chunks)

    def _stream(self, screening: _Screening) -> Spool:
        rest = self._spool()
        backward = 0
        screen = partial(_screen, self._code, ManifestCode(self.manifest.alphabet), screening)
        for screened in self._screened(screen):
            self._take(screened.shards)
            self.reads += screened.reads
            self.reads_used += screened.manifests
            self.votes |= screened.votes
            backward += screened.shards.backward
            rest.add(screened.rest)
        self._both_ways &= backward > 0 or self.reads_used < _ONE_WAY_EVIDENCE
        return rest

    def _levels(
        self, fewest: int
    ) -> Iterator[tuple[int, int, Callable[[Words], tuple[Words, Shards]]]]:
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
            later = self._spool()
            done = 0
            for left, shards in self._workers.map(search, rest.batches(size)):
                self._take(shards)
                later.add(left)
                done += len(left) + len(shards.items)
                self._progress(f"searching {most} {self.manifest.errors} away", done, rest.count)
                yield
            rest = later

    def _screening(self, errors: int) -> _Screening:
        return _Screening(errors, manifest_errors=2, slack=self.manifest.most)

    def _dearer_steps(self, rest: Spool, fewest: int) -> Iterator[None]:
        return self._singles(rest, fewest)

    def _steps(self) -> Generator[None, None, None]:
        quick = int((self._costs[1:3] <= _QUICK_CANDIDATES).sum())
        with self._spools:
            rest = self._stream(self._screening(quick))
            yield
            yield from self._dearer_steps(rest, quick + 1)


class _StrandDecoder(_WordDecoder):
    """DNA is read many times over, so reads that fail alone may succeed together."""

    def _screened(self, screen: Callable[..., _Screened]) -> Iterator[_Screened]:
        read = partial(screen, _forward)
        return self._read_set.map(read, self.manifest.length, "decoding strands", scored=False)

    def _screening(self, errors: int) -> _Screening:
        # An edit of a base is dearer to search. A read too far off in length to be searched may
        # still add to a consensus.
        return _Screening(errors, manifest_errors=1, slack=self.manifest.length // 5)

    def _consensus(self, guesses: Words, sizes: Integers, is_pending: Flags) -> Iterator[None]:
        """Search the guesses of the clusters that are `is_pending`, and clear those that decode."""
        for most, size, search in self._levels(0):
            clusters = np.flatnonzero(is_pending)
            for i, (_, shards) in enumerate(
                self._workers.map(search, guesses[clusters].batches(size))
            ):
                decoded = clusters[i * size + shards.items]
                is_pending[decoded] = False
                self._take(shards)
                self.clusters += len(decoded)
                self.reads_used += int((sizes[decoded] - 1).sum())
                self._progress(f"searching consensus {most} edits away", i * size, len(clusters))
                # A cheap level runs to its end, so that the margin reported means something.
                if self._costs[most] > _QUICK_CANDIDATES:
                    yield
            yield

    def _clustered(self, rest: Spool, undecoded: Spool) -> Iterator[None]:
        reads = Words.joined(list(rest.batches(1 << 16)))
        clusters = cluster(reads, self._workers, self._progress)
        is_large = clusters.sizes >= consensus.FEWEST_READS
        large = clusters[is_large]
        is_pending = np.ones(is_large.sum(), bool)
        guesses = consensus.guesses(large, self.manifest.length, self._workers, self._progress)
        yield from self._consensus(Words.of_rows(guesses), large.sizes, is_pending)
        undecoded.add(large[is_pending].reads)
        undecoded.add(clusters[~is_large].reads)

    def _filled_in(self) -> Iterator[None]:
        """Try every filling of the bases that lie between two mates."""
        fill = partial(gaps.filled_in, self._code)
        for shards in self._read_set.map(fill, self.manifest.length, "filling gaps", scored=False):
            self._take(shards)
            yield

    def _dearer_steps(self, rest: Spool, fewest: int) -> Iterator[None]:
        if self._read_set.tally(self.manifest.length).gapped:
            yield from self._filled_in()
        missing = self.manifest.shards - self.store.held
        if rest.count > 2 * missing:
            undecoded = self._spool()
            yield from self._clustered(rest, undecoded)
            yield from self._singles(undecoded, fewest)
        else:
            yield from self._singles(rest, fewest)
            yield from self._clustered(rest, self._spool())


def decoder_for(manifest: Manifest, read_set: ReadSet) -> Decoder:
    return (_StrandDecoder if manifest.alphabet.is_dna else _WordDecoder)(manifest, read_set)
