"""Sending a pool through a simulated channel."""

import os
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from elision import _files, channels
from elision._arguments import Rng, generator
from elision._files import PathLike, Progress, no_progress
from elision.errors import FormatError
from elision.pool.alphabet import BINARY, DNA, Alphabet, likely_alphabets
from elision.pool.noise import DEFAULT_RATE, Damage, Damaging, damage_named
from elision.reads.sources import open_sources
from elision.reads.text import open_text_output
from elision.words import Words, as_words, rebatched

_BATCH_SYMBOLS, _MOST_BATCH_WORDS = 1 << 22, 1 << 15

# Deletions, edits and an error rate, of which at most one is given.
_Errors: TypeAlias = tuple[int | None, int | None, float | None]


@dataclass(frozen=True)
class CorruptReport:
    words: int
    reads: int


def _alphabet(text: bytes) -> Alphabet:
    """The alphabet that accounts for the most text. Of equals, the smallest."""
    options = [BINARY, DNA, *likely_alphabets(text)[:4]]
    sample = text[: 1 << 16]
    seen = [len(alphabet.read(sample).symbols) for alphabet in options]
    if 2 * max(seen) <= len("".join(sample.decode(errors="replace").split())):
        raise FormatError("the pool holds no words")
    return next(a for a, count in zip(options, seen, strict=True) if count >= 0.95 * max(seen))


def _words(alphabet: Alphabet, text: bytes) -> Words:
    """A title is not a word, and is far shorter than one once other characters are skipped."""
    words = alphabet.read(text)
    return words[words.lengths * alphabet.bits >= 100]


def _usual_errors(alphabet: Alphabet) -> _Errors:
    """What a default pool is made for."""
    if alphabet.is_dna:
        return None, None, DEFAULT_RATE
    return (2, None, None) if alphabet.q == 2 else (None, 2, None)


def _sequencer(
    alphabet: Alphabet,
    errors: _Errors,
    damage: Damage | None,
    coverage: float | None,
    dropout: float | None,
    reverse: float | None,
) -> channels.Sequencer:
    deletions, edits, error_rate = errors
    if sum(option is not None for option in errors) > 1:
        raise ValueError("give only one of deletions, edits and an error rate")
    if damage and (deletions, edits) != (None, None):
        raise ValueError("give a channel or the errors per word, not both")
    is_sequenced = alphabet.is_dna
    if (reverse or damage) and not is_sequenced:
        raise ValueError(f"only DNA has {'channels' if damage else 'reverse complements'}")
    if all(option is None for option in (*errors, damage, coverage, dropout)):
        deletions, edits, error_rate = _usual_errors(alphabet)

    channel: channels.Channel = channels.RandomDeletions(0 if deletions is None else deletions)
    if damage:
        channel = Damaging(damage, damage.error_rate if error_rate is None else error_rate)
    elif edits is not None:
        channel = channels.RandomEdits(edits, q=alphabet.q)
    elif error_rate is not None:
        channel = channels.IndependentEdits(error_rate, q=alphabet.q)
    usual_reverse = 0.5 if is_sequenced else 0
    return channels.Sequencer(
        channel,
        coverage=1 if coverage is None else coverage,
        dropout=0 if dropout is None else dropout,
        reverse=usual_reverse if reverse is None else reverse,
        shuffle=is_sequenced,
    )


def corrupt_file(
    pool: PathLike,
    output: PathLike,
    *,
    deletions: int | None = None,
    edits: int | None = None,
    error_rate: float | None = None,
    coverage: float | None = None,
    dropout: float | None = None,
    reverse: float | None = None,
    channel: str | None = None,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> CorruptReport:
    """Write damaged reads of a pool's words.

    With no damage named, it is what a default pool of that alphabet is made for. A `channel`
    names a kind of damage, as in `PoolOptions`. DNA comes out
    shuffled and, unless `reverse` says otherwise, half reverse-complemented; as FASTQ if the
    output is named so, else as FASTA.
    """
    rng, words, reads = generator(rng), 0, 0
    damage = None if channel is None else damage_named(channel)
    _files.check_output(output, force, [pool])
    is_fastq = os.fspath(output).lower().removesuffix(".gz").endswith((".fastq", ".fq"))
    with open_sources(pool) as sources, open_text_output(output, force) as file:
        start = b"\n".join(islice(sources.chunks("reading the pool", no_progress), 2))
        alphabet = _alphabet(start)
        errors = deletions, edits, error_rate
        sequencer = _sequencer(alphabet, errors, damage, coverage, dropout, reverse)
        found = (_words(alphabet, chunk) for chunk in sources.chunks("damaging words", progress))
        # Batches of a fixed count make the result independent of how the text was saved.
        size = (
            _BATCH_SYMBOLS
            / _words(alphabet, start).lengths.max(initial=1)
            / max(sequencer.coverage, 1)
        )
        for batch in rebatched(found, min(max(int(size), 1), _MOST_BATCH_WORDS)):
            damaged = as_words(sequencer.apply_batch(batch, rng), alphabet.q, "reads")
            file.write(alphabet.write_file(damaged, b"read", reads + 1, is_fastq))
            words, reads = words + len(batch), reads + len(damaged)
        if words == 0:
            raise FormatError("the pool holds no words")
    return CorruptReport(words, reads)
