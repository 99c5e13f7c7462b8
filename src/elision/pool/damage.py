"""The errors that synthesis and sequencing make in a strand."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from elision._arguments import real
from elision._edits import Script, owners
from elision.channels import Channel
from elision.words import Integers, Words, each_of

_SUBSTITUTION, _DELETION, _INSERTION = range(3)
# At a strand's weak spot, the share of its reads that err has this beta distribution: a sixth on
# average, and now and then most of them.
_WEAKNESS = 1, 5
# A multiple of both the three wrong bases and the four that can be inserted.
_CHOICES = 12

# The offset of each edit, its kind, and a number that chooses its base.
_Edits: TypeAlias = tuple[Integers, Integers, Integers]


@dataclass(frozen=True)
class Damage:
    """A kind of damage. The figures are round ones, for a technology and not for one run of it."""

    error_rate: float
    """The default."""
    shares: tuple[float, float, float]
    """Of substitutions, deletions and insertions."""
    run: float = 0
    """The chance that an error is followed by another."""
    unevenness: float = 0
    """The standard deviation of the reads' own error rates, over their mean."""
    recurring: float = 0.1
    """The share of errors made at weak spots, where reads of a strand err in the same way."""
    synthesis: float = 1
    """The share of errors that are in the molecule, where reads are drawn from a few copies."""
    ragged: float = 0
    """The chance that an end of a molecule is missing some bases."""
    breakage: float = 0
    """The chance that a single strand breaks at a base."""

    def _scattered(self, reads: Words, rate: float, rng: np.random.Generator) -> _Edits:
        """A run has deletions or insertions but not both, which would cancel."""
        # The intensity at which a place is hit at least once with the chance that starts a run.
        means = reads.lengths * -np.log1p(-min(rate * (1 - self.run), 0.999))
        if self.unevenness:
            means *= rng.gamma(self.unevenness**-2, self.unevenness**2, len(reads))
        items = np.repeat(np.arange(len(reads)), rng.poisson(means))
        firsts = rng.integers(reads.lengths[items])
        once = np.unique(reads.starts[items] + firsts, return_index=True)[1]
        items = items[once]
        firsts = firsts[once]
        runs, steps = each_of(rng.geometric(1 - self.run, len(items)))
        substitutions, deletions, insertions = self.shares
        loses = rng.random(len(items)) * (deletions + insertions) < deletions
        kinds = np.where(loses, _DELETION, _INSERTION)[runs]
        kinds[rng.random(len(runs)) < substitutions] = _SUBSTITUTION
        # The insertions of a run stand together at its start.
        places = firsts[runs] + np.where(kinds == _INSERTION, 0, steps)
        inside = places < reads.lengths[items[runs]]
        offsets = (reads.starts[items[runs]] + places)[inside]
        return offsets, kinds[inside], rng.integers(_CHOICES, size=len(offsets))

    def _at_weak_spots(self, reads: Words, rate: float, rng: np.random.Generator) -> _Edits:
        """Draw the errors that recur among the reads of one strand, at places that it has weak."""
        numbers_of: dict[bytes, int] = {}
        origins = np.array(
            [numbers_of.setdefault(r.tobytes(), len(numbers_of)) for r in reads], int
        )
        by_origin = np.argsort(origins, kind="stable")
        copies = np.bincount(origins)
        firsts = np.cumsum(copies) - copies
        lengths = reads.lengths[by_origin[firsts]]
        spot_rate = rate * sum(_WEAKNESS) / _WEAKNESS[0]
        strands = np.repeat(np.arange(len(firsts)), rng.binomial(lengths, spot_rate))
        places = rng.integers(lengths[strands])
        kinds = rng.choice(3, len(strands), p=self.shares)
        weakness = rng.beta(*_WEAKNESS, len(strands))
        numbers = rng.integers(_CHOICES, size=len(strands))
        spots, copy = each_of(copies[strands])
        items = by_origin[firsts[strands][spots] + copy]
        errs = rng.random(len(spots)) < weakness[spots]
        items = items[errs]
        spots = spots[errs]
        return reads.starts[items] + places[spots], kinds[spots], numbers[spots]

    def script(self, reads: Words, rate: float, rng: np.random.Generator) -> Script:
        """Edits to packed reads. Those that are still alike are taken to be of one strand."""
        recurring_rate = self.recurring * rate
        recurring = self._at_weak_spots(reads, recurring_rate, rng)
        scattered = self._scattered(reads, rate - recurring_rate, rng)
        offsets, kinds, numbers = map(np.concatenate, zip(recurring, scattered, strict=True))
        inserted = np.flatnonzero(kinds == _INSERTION)
        changed = np.flatnonzero(kinds != _INSERTION)
        changed = changed[np.unique(offsets[changed], return_index=True)[1]]
        replaced, deleted = (changed[kinds[changed] == kind] for kind in (_SUBSTITUTION, _DELETION))
        return Script(
            offsets[deleted],
            offsets[replaced],
            1 + numbers[replaced] % 3,
            offsets[inserted],
            numbers[inserted] % 4,
            owners(reads, offsets[inserted]),
        )


class Damaging(Channel):
    """A kind of damage at a rate."""

    _q = 4

    def __init__(self, damage: Damage, rate: float) -> None:
        self._damage = damage
        self._rate = real("rate", rate, 0, 1)
        self._freeze(damage=damage, rate=self._rate)

    def _script(self, words: Words, rng: np.random.Generator) -> Script:
        return self._damage.script(words, self._rate, rng)
