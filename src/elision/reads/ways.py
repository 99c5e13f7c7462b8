"""The ways in which a run may have to be read, the likeliest first.

Each is only a guess. What decides is whether a manifest turns up, and the digest holds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from elision._files import Progress
from elision._workers import Workers
from elision.dna.flanks import Flanks
from elision.reads.fragments import MOSTLY_BROKEN
from elision.reads.primers import Primers
from elision.reads.sources import Sources
from elision.reads.survey import Survey
from elision.reads.tube import MendedTube, Tube

# Primers that this share of the reads have are tried before the reads as they are.
_COMMON = 0.15
# With this share of the reads in pieces, they are put together if all else fails.
_SOME_BROKEN = 0.1
# The bases by which mates may miss each other, or overlap too little to show it.
_LIKELY_GAPS = 0, -2, 2, -4, 4, -6, 6, -8, 8, -1, 1, -3, 3, -5, 5, -7, 7, -9


@dataclass(frozen=True)
class Way:
    """The reads, cut at one pair of flanks."""

    whole: Tube
    survey: Survey

    @cached_property
    def mended(self) -> MendedTube:
        tube = self.whole
        return MendedTube(tube.sources, tube.flanks, tube.workers, tube.progress)

    def _broken_share(self, length: int | None) -> float:
        return self.survey.broken_share(self.whole.flanks, length)

    def to_search(self) -> Iterator[tuple[Tube, int | None]]:
        """Tubes that may show a manifest cheaply, each with a guess at the strands' length."""
        is_broken = self._broken_share(None) > MOSTLY_BROKEN
        if is_broken:
            yield self.mended, None
        yield self.whole, None

    def last_resorts(self) -> Iterator[tuple[Tube, int | None]]:
        if facing := self.survey.facing_length(self.whole.flanks):
            yield from ((self.whole, facing + gap) for gap in _LIKELY_GAPS)
        if self._broken_share(None) <= MOSTLY_BROKEN:
            yield self.mended, None

    def to_decode(self, length: int) -> Iterator[Tube]:
        """Tubes that may hold strands of this length."""
        is_paired = self.survey.facing_length(self.whole.flanks) is not None
        if not is_paired and self._broken_share(length) > MOSTLY_BROKEN:
            yield self.mended
            if self._broken_share(length) < 1 - _SOME_BROKEN:
                yield self.whole
            return
        yield self.whole
        tally = self.whole.tally(length)
        if tally.short > _SOME_BROKEN * tally.pieces:
            yield self.mended


class Ways:
    def __init__(self, sources: Sources, workers: Workers, progress: Progress) -> None:
        self.sources, self.workers, self.progress = sources, workers, progress
        self.survey = Survey(sources, progress)
        self.further_primers: list[Primers] = []
        """Those that `unlikely` has found so far."""
        self._ways: dict[Flanks, Way] = {}

    def at(self, flanks: Flanks) -> Way:
        if flanks not in self._ways:
            tube = Tube(self.sources, flanks, self.workers, self.progress)
            self._ways[flanks] = Way(tube, self.survey)
        return self._ways[flanks]

    def likely(self) -> list[Way]:
        primers = self.survey.primers
        flanks = [found.flanks for found in primers if found.share >= _COMMON]
        if sum(found.share for found in primers) <= 1 - _COMMON or not flanks:
            flanks.append(Flanks())
        flanks += [found.flanks for found in primers if found.share < _COMMON]
        return list(map(self.at, flanks))

    def unlikely(self) -> Iterator[Way]:
        """For the reads of a pool that is rare, or that comes late in the run."""
        for primers in self.survey.further_primers():
            self.further_primers.append(primers)
            yield self.at(primers.flanks)
        if (bare := self.at(Flanks())) not in self.likely():
            yield bare
