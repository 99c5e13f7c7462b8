"""The reads that a decoder is given, and their clusters, which are made when first asked for."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

from elision._files import Progress
from elision._workers import Workers
from elision.dna.flanks import LONGEST_STRAND, SHORTEST_STRAND, Flanks
from elision.reads.clusters import cluster
from elision.reads.groups import Clusters
from elision.reads.qualities import scored_reads
from elision.reads.records import Lines
from elision.reads.sources import Sources
from elision.reads.trimming import Trimmer
from elision.words import Words

# A deep run is taken in portions, each this many times the last, since the first often suffices.
_FIRST_PORTION, _GROWTH = 1 << 18, 4


class Portion(NamedTuple):
    clusters: Clusters
    reads: int
    """How many were looked at, whatever their length."""
    is_all: bool


def of_strand_length(reads: Words) -> Words:
    """The reads that are within half to twice the length of some strand."""
    return reads[(2 * reads.lengths >= SHORTEST_STRAND) & (reads.lengths <= 2 * LONGEST_STRAND)]


def _strands(flanks: Flanks, length: int | None, lines: Lines) -> tuple[int, Words]:
    reads = Trimmer(flanks).trim_as_sequenced(scored_reads(lines), length)
    return len(reads), of_strand_length(reads).packed()


class Tube:
    def __init__(
        self, sources: Sources, flanks: Flanks, workers: Workers, progress: Progress
    ) -> None:
        self.sources, self.flanks = sources, flanks
        self.workers, self.progress = workers, progress
        self._held: dict[int | None, Portion] = {}

    def _load(self, length: int | None, most: int) -> Portion:
        chunks = self.sources.scored_chunks("loading reads", self.progress)
        batches, seen, is_all = [], 0, True
        for reads, strands in self.workers.map(partial(_strands, self.flanks, length), chunks):
            if seen >= most:
                is_all = False
                break
            batches.append(strands)
            seen += reads
        # One buffer takes the place of the batches before the clustering needs its own memory.
        strands, batches = Words.joined(batches), []
        return Portion(cluster(strands, self.workers, self.progress), seen, is_all)

    def portions(self, length: int | None, least: int = 0) -> Iterator[Portion]:
        """Ever longer starts of the run, from `least` reads on, until the whole of it.

        `length` is that of a strand, if known. The last portion is kept for the next caller.
        """
        length = length if self.flanks else None
        for most in (_FIRST_PORTION * _GROWTH**step for step in count()):
            if most < least:
                continue
            held = self._held.get(length)
            if held is None or not (held.is_all or held.reads >= most):
                self._held.clear()
                held = self._held[length] = self._load(length, most)
            yield held
            if held.is_all:
                return
