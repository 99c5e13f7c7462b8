"""Finding the manifest among reads of which nothing is known, not even the alphabet."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from elision import _native
from elision._files import Progress
from elision._workers import Workers
from elision.dna.flanks import LONGEST_STRAND, Flanks
from elision.pool.alphabet import BINARY, DNA, Alphabet, likely_alphabets
from elision.pool.format1.manifest_words import ManifestCode
from elision.pool.format1.waiting import TASK_CANDIDATES, consensus_guesses, read_words
from elision.reads.sources import Sources
from elision.search.cost import Errors
from elision.words import Words

# How many words gave each manifest, as a number in its alphabet.
Votes: TypeAlias = Counter[tuple[Alphabet, int]]

# Every read is searched this far.
_QUICK_EDITS = 2
# Beyond that, a sample is: enough words to hold a dozen manifests, for some seconds at most.
_SAMPLE_WORDS, _SAMPLE_CANDIDATES = 1 << 14, 1 << 32
_SAMPLE_BYTES = 1 << 25


def _votes(code: ManifestCode, t: int, errors: Errors, words: Words) -> Votes:
    _, numbers = code.search(words, t, errors)
    return Counter({(code.alphabet, number): count for number, count in numbers.items()})


class Discovery:
    def __init__(
        self, sources: Sources, flanks: Flanks, workers: Workers, progress: Progress
    ) -> None:
        self._sources, self._flanks = sources, flanks
        self._workers, self._progress = workers, progress
        self._code = cache(ManifestCode)
        self.lines = 0
        self.looks_like_dna = False

    def _words(self, alphabet: Alphabet, text: bytes) -> Words:
        words = read_words(alphabet, self._flanks, None, text)
        code = self._code(alphabet)
        return words[words.lengths >= code.length - code.reach("deletions")]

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

    def _search(self, alphabet: Alphabet, words: Words, t: int, errors: Errors) -> Iterator[Votes]:
        code = self._code(alphabet)
        size = max(TASK_CANDIDATES // 16 // code.cost(t, errors), 1)
        batches = words.batches(size) if t else [words]
        yield from filter(None, self._workers.map(partial(_votes, code, t, errors), batches))

    def _quick(self, alphabet: Alphabet, words: Words) -> Iterator[Votes]:
        for t in range(min(_QUICK_EDITS, self._code(alphabet).reach("edits")) + 1):
            yield from self._search(alphabet, words, t, "edits")

    def _deep(self, alphabet: Alphabet, words: Words) -> Iterator[Votes]:
        code = self._code(alphabet)
        kinds: list[Errors] = ["deletions", "edits"]
        levels = [
            (t, kind) for kind in kinds for t in range(_QUICK_EDITS + 1, code.reach(kind) + 1)
        ]
        order = np.random.default_rng(0).permutation(len(words))
        for done, (t, kind) in enumerate(sorted(levels, key=lambda level: code.cost(*level))):
            self._progress("searching further for the manifest", done, len(levels))
            # DNA pools are planned so that the quick search finds their manifest.
            budget = _SAMPLE_CANDIDATES // (8 if alphabet.is_dna else 1)
            size = min(_SAMPLE_WORDS, budget // code.cost(t, kind))
            yield from self._search(alphabet, words[order[:size]], t, kind)

    def _from_consensus(self, chunks: Iterable[bytes]) -> Iterator[Votes]:
        batches = (self._words(DNA, chunk) for chunk in chunks)
        reads = Words.joined([b[b.lengths <= LONGEST_STRAND * 9 // 8].packed() for b in batches])
        guesses, _, _ = consensus_guesses(reads, None, self._workers, self._progress)
        yield from self._quick(DNA, guesses)
        yield from self._deep(DNA, guesses)

    def run(self) -> Iterator[Votes]:
        """Yield manifests as they turn up, from the cheapest search to the dearest."""
        sample, has_found = bytearray(), False
        for chunk in self._sources.chunks("looking for the manifest", self._progress):
            self.lines += _native.count_lines(chunk)
            if len(sample) < _SAMPLE_BYTES:
                sample += chunk + b"\n"
            for alphabet, words in self._readings(chunk):
                self.looks_like_dna |= alphabet.is_dna and 2 * words.lengths.sum() > len(chunk)
                for votes in self._quick(alphabet, words):
                    has_found = True
                    yield votes
        if has_found:
            return
        if self.looks_like_dna:
            yield from self._from_consensus(self._sources.chunks("reading again", self._progress))
        for rank, (alphabet, words) in enumerate(self._readings(bytes(sample))):
            # Small files are now seen together, which shows a rare alphabet better.
            if alphabet not in (BINARY, DNA) and len(sample) < 1 << 20:
                yield from self._quick(alphabet, words)
            if rank < 3:
                yield from self._deep(alphabet, words)
