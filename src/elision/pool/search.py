"""Following up each manifest in the reads, so that a forged or foreign one hides nothing."""

import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from elision.dna.flanks import Flanks
from elision.errors import FormatError
from elision.pool.decoder import Claim, Decoder, Votes
from elision.pool.discovery import StrandDiscovery, TextDiscovery
from elision.pool.flanking import other_flanks
from elision.pool.format1 import manifest as format1
from elision.pool.format1.decoder import decoder_for
from elision.pool.format2 import manifest as format2
from elision.pool.format2.decoder import BeamDecoder
from elision.pool.paper import Sheet
from elision.pool.shape import Shape
from elision.reads.preparation import Tally
from elision.reads.sources import Sources
from elision.reads.tube import MendedTube, Tube
from elision.reads.ways import Way, Ways

_FORMATS: dict[int, tuple[type[Shape], Callable[[Any, Tube], Decoder]]] = {
    1: (format1.Manifest, decoder_for),
    2: (format2.Manifest, BeamDecoder),
}
# With a smaller share of the reads explained, the rest is searched for a second pool.
_EXPLAINED = 0.75
# Manifests that are followed up, whatever the input offers: for one file, and to list them all.
_MOST_POOLS, _MOST_LISTED = 8, 64
# The text of a pool is random, so even compressed it is no smaller than its file. A manifest may
# ask for this many times the input (parity alone can be 64 times the file), and so many bytes more.
_MOST_GROWTH, _SPARE_BYTES = 100, 1 << 28
# So many reads are not taken for a pool's by chance.
_CHANCE_READS = 2


@dataclass(frozen=True)
class Attempt:
    """How far one pool was decoded."""

    manifest: Shape
    way: Way
    tube: Tube
    decoder: Decoder | None
    """None if the file is far larger than the reads."""
    file: memoryview | None = None

    @property
    def reads_used(self) -> int:
        return self.decoder.reads_used if self.decoder else 0

    @property
    def tally(self) -> Tally:
        return self.tube.tally(self.manifest.length)

    @property
    def share_used(self) -> float:
        """Of the reads. Fragments make about two likely strands for each real one."""
        reads = max(self.decoder.reads if self.decoder else 0, 1)
        return self.reads_used / (reads / 2 if isinstance(self.tube, MendedTube) else reads)

    @property
    def rank(self) -> tuple[bool, int]:
        return self.file is not None, self.decoder.store.usable if self.decoder else 0


class Search:
    def __init__(self, ways: Ways, flanks: Flanks, pool: str | None, wants_all: bool) -> None:
        """`flanks` and `pool`, where given, say which pools may be taken."""
        self.ways, self.flanks, self.pool, self._wants_all = ways, flanks, pool, wants_all
        self.text = TextDiscovery(ways.sources, ways.workers, ways.progress)
        self.attempts: dict[Claim, Attempt] = {}
        self.strangers: dict[Claim, Flanks] = {}
        """The pools that have other flanks than those asked for."""
        self.unreadable: dict[Claim, FormatError] = {}
        self._votes: Votes = set()
        self._tried: set[tuple[Flanks, Claim]] = set()
        self._followed = 0

    @property
    def believed(self) -> Counter[Claim]:
        """One word can pass for a manifest by chance, so it takes another word or some strands."""
        support = Counter(claim for claim, _ in self._votes)
        for claim, attempt in self.attempts.items():
            if attempt.file is not None or attempt.rank[1] > _CHANCE_READS:
                support[claim] += attempt.reads_used
        return Counter({claim: count for claim, count in support.items() if count > 1})

    @property
    def decoded(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts.values() if attempt.file is not None]

    def _attempts(self, claim: Claim, way: Way) -> Iterator[Attempt]:
        kind, decoder_of = _FORMATS[claim.format_version]
        manifest = kind.unpack(claim.number, claim.alphabet)
        room = _MOST_GROWTH * self.ways.sources.size + _SPARE_BYTES
        if manifest.packets * (manifest.packet_bytes + 1) > room:
            yield Attempt(manifest, way, way.whole, None)
            return
        self._followed += 1
        for tube in way.to_decode(manifest.length) if claim.alphabet.is_dna else [way.whole]:
            decoder = decoder_of(manifest, tube)
            yield Attempt(manifest, way, tube, decoder, decoder.run())

    def _follow(self, claim: Claim, way: Way) -> Votes:
        """Decode the pool, and return the manifests that turned up on the way."""
        met: Votes = set()
        try:
            for attempt in self._attempts(claim, way):
                met |= attempt.decoder.votes if attempt.decoder else set()
                if claim not in self.attempts or attempt.rank > self.attempts[claim].rank:
                    self.attempts[claim] = attempt
                if attempt.file is not None:
                    break
        except FormatError as error:
            self.unreadable[claim] = error
            return met
        best = self.attempts[claim]
        if self.flanks and best.decoder and claim.alphabet.is_dna:
            seen = other_flanks(best.decoder, best.tube)
            if seen is not None:
                self.strangers[claim] = seen
                del self.attempts[claim]
        return met

    def _is_wanted(self, claim: Claim, way: Way) -> bool:
        is_decoded = claim in self.attempts and self.attempts[claim].file is not None
        is_new = (way.whole.flanks, claim) not in self._tried and claim not in self.unreadable
        return is_new and not is_decoded and self.pool in (None, claim.id)

    @property
    def _is_settled(self) -> bool:
        """Whether no further manifest could change the outcome."""
        if self._followed >= (_MOST_LISTED if self._wants_all else _MOST_POOLS):
            return True
        files = [attempt.file for attempt in self.decoded]
        is_ambiguous = any(file != files[0] for file in files[1:])
        return not self._wants_all and (is_ambiguous or bool(files and self.pool))

    def _is_explained(self, way: Way | None = None) -> bool:
        """Whether decoded pools account for most reads; if a way is given, those found in it."""
        shares = (attempt.share_used for attempt in self.decoded if way in (None, attempt.way))
        return sum(shares) >= _EXPLAINED

    def _has_a_lead(self, way: Way | None = None) -> bool:
        """A manifest that few reads bear out may be a stray, and the real one still to come."""
        found = (attempt for attempt in self.attempts.values() if way in (None, attempt.way))
        return any(a.file is not None or a.reads_used > _CHANCE_READS for a in found)

    def _run_stage(self, stage: Iterable[Votes], way: Way, is_over: Callable[[], bool]) -> None:
        seen: Votes = set()
        for votes in () if self._is_settled or is_over() else stage:
            seen |= votes
            self._votes |= votes
            while not self._is_settled:
                support = Counter(claim for claim, _ in seen if self._is_wanted(claim, way))
                if not support:
                    break
                best = max(support, key=lambda claim: (support[claim], claim.number))
                self._tried.add((way.whole.flanks, best))
                seen |= self._follow(best, way)
                self._votes |= seen
            if self._is_settled or is_over():
                return

    def _cheaply(self, way: Way) -> None:
        """While the search is cheap, it goes on for as long as many reads are unexplained."""

        def is_over() -> bool:
            return not self._wants_all and self._is_explained(way)

        for tube, length in way.to_search():
            self._run_stage(StrandDiscovery(tube, length).in_single_reads(), way, is_over)
            if self._has_a_lead(way):
                return

    def _dearly(self, ways: list[Way]) -> None:
        def until_a_lead(way: Way, stage: Iterable[Votes]) -> None:
            self._run_stage(stage, way, lambda: self._has_a_lead(way if self._wants_all else None))

        for way in ways:
            until_a_lead(way, StrandDiscovery(way.whole).in_clusters())
        for way in ways:
            for tube, length in () if self._has_a_lead() else way.last_resorts():
                until_a_lead(way, StrandDiscovery(tube, length).in_single_reads())
        for way in () if self._has_a_lead() else ways:
            until_a_lead(way, StrandDiscovery(way.whole).further_away())

    def _from_paper(self) -> None:
        """Only a pool that is then decoded counts, since all that is tried here is a guess."""
        sheet, tried = Sheet(self.text.sample), set[Claim]()
        for claim in (claim for votes in sheet.manifests() for claim, _ in sorted(votes, key=str)):
            if claim in tried or self.pool not in (None, claim.id) or len(tried) >= _MOST_POOLS:
                continue
            tried.add(claim)
            with suppress(FormatError):
                words = sheet.words(claim, format1.Manifest.unpack(claim.number, claim.alphabet))
                sources = Sources([("words", io.BytesIO(words))])
                way = Ways(sources, self.ways.workers, self.ways.progress).at(Flanks())
                if (attempt := next(self._attempts(claim, way))).file is not None:
                    self.attempts[claim] = attempt
                    return

    def run(self) -> None:
        bare, starts_with_dna = self.ways.at(Flanks()), self.ways.survey.starts_with_dna

        def is_over() -> bool:
            return self._is_settled or (self._is_explained() and not self._wants_all)

        if not starts_with_dna:
            self._run_stage(self.text.in_single_reads(), bare, is_over)
            if is_over():
                return
        ways = [self.ways.at(self.flanks)] if self.flanks else self.ways.likely()
        for way in ways:
            # Other primers mean another pool, however well the first explains the reads.
            if way is not bare or not is_over():
                self._cheaply(way)
        for way in () if self.flanks or is_over() else self.ways.unlikely():
            ways += [] if way is bare else [way]
            self._cheaply(way)
            if is_over():
                break
        if starts_with_dna and not self._has_a_lead():
            self._run_stage(self.text.in_single_reads(), bare, is_over)
        if not (self.decoded or self.flanks or (starts_with_dna and self._has_a_lead())):
            self._from_paper()
        if starts_with_dna or self.text.has_dna:
            self._dearly(ways)
        self._run_stage(self.text.further_away(), bare, self._has_a_lead)
