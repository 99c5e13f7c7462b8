"""Simulating which molecules are kept and read, where that is left to chance."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from elision.beam.rates import Floats
from elision.channels import Channel
from elision.pool.damage import Damaging
from elision.pool.noise import Noise, shares
from elision.words import Integers, Words, as_words, each_of

# The figures are round ones for the published decay and photolithography channels.
# A ragged end lacks 1 to 10 bases, with these weights.
_LOST_AT_END = 1 / np.arange(1, 11) ** 2
# How much likelier than average a break is at A, C, G and T.
_FRAGILITY = np.array([1.8, 0.2, 1.8, 0.2])
# A fragment is kept never at the first length, and always from the second on.
_KEPT_LENGTHS = 19, 99
# The library adds a tail of C and T, from the first length to the second.
_TAIL_BASES = np.array([1, 3], np.uint8)
_TAIL_LENGTHS = (6, 8)
# Of a strand with many molecules, so many times its reads are broken, and a few more.
_BROKEN_A_READ = 2
_BROKEN_MORE = 16


def chance_kept(lengths: Integers) -> Floats:
    return np.interp(lengths, _KEPT_LENGTHS, (0, 1))


def _shortened(words: Words, chance: float, rng: np.random.Generator) -> Words:
    lost = 1 + rng.choice(len(_LOST_AT_END), (2, len(words)), p=_LOST_AT_END / _LOST_AT_END.sum())
    ahead, behind = np.minimum(lost * (rng.random(lost.shape) < chance), words.lengths // 2)
    return Words(words.symbols, words.starts + ahead, words.lengths - ahead - behind)


def _broken(molecules: Words, rate: float, rng: np.random.Generator) -> tuple[Words, Integers]:
    """The fragments of both single strands that are kept, and the molecule of each."""
    singles = molecules.both_ways().packed()
    places = np.sort(
        rng.integers(len(singles.symbols), size=rng.poisson(2 * rate * len(singles.symbols)))
    )
    breaks = places[2 * rng.random(len(places)) < _FRAGILITY[singles.symbols[places]]]
    # The base at which a strand breaks is lost.
    starts = np.sort(np.append(singles.starts, breaks + 1))
    ends = np.sort(np.append(singles.starts + singles.lengths, breaks))
    is_kept = rng.random(len(starts)) < chance_kept(ends - starts)
    owners = np.searchsorted(singles.starts, starts[is_kept], "right") - 1
    return Words(singles.symbols, starts, ends - starts)[is_kept], owners % max(len(molecules), 1)


def _tailed(fragments: Words, rng: np.random.Generator) -> Words:
    fragments = fragments.packed()
    sizes = rng.integers(*_TAIL_LENGTHS, len(fragments), endpoint=True)
    ends = np.repeat(fragments.starts + fragments.lengths, sizes)
    symbols = np.insert(fragments.symbols, ends, rng.choice(_TAIL_BASES, len(ends)))
    return Words.end_to_end(symbols, fragments.lengths + sizes)


def _through(channel: Channel | None, words: Words, rng: np.random.Generator) -> Words:
    return words if channel is None else as_words(channel.apply_batch(words, rng), 256, "reads")


@dataclass(frozen=True)
class Run:
    noise: Noise
    in_molecules: Channel | None
    in_reads: Channel | None

    @classmethod
    def of(cls, noise: Noise) -> Self:
        shared = noise.shared_rate
        # Weak spots belong to the reads. Each molecule is made on its own.
        made = Damaging(replace(noise.damage, recurring=0), shared) if shared else None
        return cls(noise, made, Damaging(noise.damage, noise.error_rate - shared))

    def counts(self, strands: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """The molecules and the reads of each strand. Without copies, each read has its own."""
        noise = self.noise
        weights = shares(rng.standard_normal(strands), noise.spread or 0)
        weights[rng.random(strands) < noise.dropout] = 0
        if noise.copies is None:
            even = (noise.coverage + rng.random(strands)).astype(np.int64) * (weights > 0)
            reads = even if noise.is_even else rng.poisson(noise.coverage * weights)
            return reads, reads
        molecules = rng.poisson(noise.copies * weights)
        return molecules, rng.poisson(noise.coverage * molecules / noise.copies)

    def _made(self, strands: Words, rng: np.random.Generator) -> Words:
        molecules = _through(self.in_molecules, strands, rng)
        ragged = self.noise.damage.ragged
        return _shortened(molecules, ragged, rng) if ragged else molecules

    def _fragments(
        self, strands: Words, molecules: Integers, reads: Integers, rng: np.random.Generator
    ) -> tuple[Words, Integers]:
        molecules = np.minimum(molecules, _BROKEN_A_READ * reads + _BROKEN_MORE)
        sources = np.repeat(np.arange(len(strands)), molecules)
        pieces, made_of = _broken(
            self._made(strands[sources], rng), self.noise.damage.breakage, rng
        )
        by_strand = np.argsort(sources[made_of], kind="stable")
        kept = np.bincount(sources[made_of], minlength=len(strands))
        owners = each_of(np.where(kept > 0, reads, 0))[0]
        chosen = (np.cumsum(kept) - kept)[owners] + rng.integers(kept[owners])
        return _tailed(pieces, rng)[by_strand[chosen]], owners

    def reads(
        self, strands: Words, molecules: Integers, reads: Integers, rng: np.random.Generator
    ) -> tuple[Words, Integers]:
        """So many reads of each strand in turn, and the strand of each."""
        if self.noise.damage.breakage:
            templates, owners = self._fragments(strands, molecules, reads, rng)
            return _through(self.in_reads, templates, rng), owners
        owners, numbers = each_of(reads)
        if self.noise.copies is not None:
            numbers = rng.integers(molecules[owners])
        names = owners * (numbers.max(initial=0) + 1) + numbers
        _, firsts, chosen = np.unique(names, return_index=True, return_inverse=True)
        templates = self._made(strands[owners[firsts]], rng)[chosen]
        return _through(self.in_reads, templates, rng), owners
