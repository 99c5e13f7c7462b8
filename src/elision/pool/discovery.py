"""Finding a manifest among reads of which nothing is known, not even the alphabet or format."""

from collections.abc import Iterator

from elision import _native
from elision.pool.alphabet import BINARY, DNA, Alphabet, likely_alphabets
from elision.pool.decoder import Votes
from elision.pool.format1.discovery import Searcher
from elision.pool.format1.waiting import read_words
from elision.pool.format2.discovery import Collector
from elision.pool.format2.manifest_words import FURTHER_REACH, PLANNED_REACH
from elision.reads.groups import Clusters
from elision.reads.tube import Tube, of_strand_length
from elision.words import Words

_SAMPLE_BYTES = 1 << 25
# So many reads hold several manifest words. Past them, a damaged one of format 1 is looked for
# only once clusters have failed, because that costs more than all the other searches together.
_EARLY_READS = 1 << 12


class Discovery:
    """Each stage is dearer than the last, and yields manifests as they turn up."""

    def __init__(self, tube: Tube) -> None:
        self._tube, self._format1 = tube, Searcher(tube)
        self._sample = bytearray()
        self.lines = 0
        self.looks_like_dna = False

    def _words(self, alphabet: Alphabet, text: bytes) -> Words:
        words = read_words(alphabet, self._tube.flanks, None, text)
        return words if alphabet.is_dna else self._format1.long_enough(alphabet, words)

    def _readings(self, text: bytes) -> Iterator[tuple[Alphabet, Words]]:
        """The text in the two usual alphabets, and then in the ones that it seems to use."""

        def alphabets() -> Iterator[Alphabet]:
            yield from (BINARY, DNA)
            guesses = [a for a in likely_alphabets(text) if a not in (BINARY, DNA)]
            # Many guesses on much text would be slow, and with much text the first are right.
            yield from guesses[: max(4, (1 << 22) // (len(text) + 1))]

        for alphabet in alphabets():
            if len(words := self._words(alphabet, text)):
                yield alphabet, words

    def _chunks(self, stage: str) -> Iterator[bytes]:
        return self._tube.sources.chunks(stage, self._tube.progress)

    def _in_dna(self, reads: Words, format2: Collector, is_early: bool) -> Iterator[Votes]:
        blocks = self._format1.long_enough(DNA, reads)
        yield from self._format1.quick(DNA, blocks, most=0)
        strands = of_strand_length(reads)
        for batch in strands.batches(_EARLY_READS):
            if len(format2.search(Clusters.singles(batch))):
                yield format2.votes
        if is_early:
            yield from self._format1.quick(DNA, blocks, fewest=1)

    def in_single_reads(self) -> Iterator[Votes]:
        format2, dna_reads = Collector(self._tube.workers), 0
        for chunk in self._chunks("looking for the manifest"):
            self.lines += _native.count_lines(chunk)
            if len(self._sample) < _SAMPLE_BYTES:
                self._sample += chunk + b"\n"
            for alphabet, words in self._readings(chunk):
                if not alphabet.is_dna:
                    yield from self._format1.quick(alphabet, words)
                    continue
                self.looks_like_dna |= 2 * words.lengths.sum() > len(chunk)
                yield from self._in_dna(words, format2, is_early=dna_reads < _EARLY_READS)
                dna_reads += len(words)

    def in_clusters(self) -> Iterator[Votes]:
        for portion in self._tube.portions(None) if self.looks_like_dna else ():
            format2 = Collector(self._tube.workers, (PLANNED_REACH, FURTHER_REACH))
            is_alone = portion.clusters.sizes == 1
            for chosen in (~is_alone, is_alone):
                format2.search(portion.clusters[chosen])
                yield format2.votes

    def further_away(self) -> Iterator[Votes]:
        """The dearest searches, which are all for format 1."""
        if self.looks_like_dna:
            for chunk in self._chunks("reading again"):
                yield from self._format1.quick(DNA, self._words(DNA, chunk), fewest=1)
            for portion in self._tube.portions(None):
                yield from self._format1.in_consensus(portion.clusters)
        for rank, (alphabet, words) in enumerate(self._readings(bytes(self._sample))):
            # Small files are now seen together, which shows a rare alphabet better.
            if alphabet not in (BINARY, DNA) and len(self._sample) < 1 << 20:
                yield from self._format1.quick(alphabet, words)
            if rank < 3:
                yield from self._format1.deep(alphabet, self._format1.long_enough(alphabet, words))
