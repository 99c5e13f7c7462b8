"""What a lab's process does to a pool, as `--channel` names it (docs/planning.md, "Channels")."""

from dataclasses import dataclass, replace
from math import exp, floor

import numpy as np

from elision._arguments import real
from elision.beam.rates import Floats
from elision.pool.damage import Damage

DEFAULT_RATE = 0.01
# What the best sequencers add to a molecule's errors; and the least share that it has all the same.
_LEAST_READING_RATE = 0.002
_LEAST_SYNTHESIS = 0.25
# The least and the most of each number that a user can give.
RANGES = {
    "error_rate": (0, 0.3),
    "coverage": (0.1, 10_000),
    "dropout": (0, 0.9),
    "spread": (0, 3),
    "copies": (0.05, 1e9),
}
# Standard normal deviates and their weights, for averages over the strands' shares.
_DEVIATES = np.linspace(-6, 6, 121)
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()


def shares(deviates: Floats, spread: float) -> Floats:
    """Log-normal, with a mean of 1."""
    return np.exp(spread * deviates - spread**2 / 2)


@dataclass(frozen=True)
class Noise:
    error_rate: float
    coverage: float
    dropout: float
    damage: Damage
    spread: float | None = None
    copies: float | None = None

    @property
    def is_even(self) -> bool:
        """Whether all strands that are not lost have as many reads, but for rounding."""
        return self.spread is None and self.copies is None

    @property
    def shared_rate(self) -> float:
        """Of the errors in a molecule. All that exceed the channel's usual rate are such."""
        in_reads = (1 - self.damage.synthesis) * min(self.error_rate, self.damage.error_rate)
        return 0 if self.copies is None else self.error_rate - in_reads

    def chance_all_fail(self, miss: float) -> float:
        """That a strand has no good read, if each is bad with chance `miss`.

        Reads of one molecule are taken to be good or bad together.
        """
        if self.is_even:
            fewer = floor(self.coverage)
            extra = self.coverage - fewer
            fails = miss**fewer * (1 - extra + extra * miss)
        else:
            tries = self.coverage
            if self.copies is not None:
                tries = self.copies * (1 - exp(-self.coverage / self.copies))
            fails = _WEIGHTS @ np.exp(-tries * (1 - miss) * shares(_DEVIATES, self.spread or 0))
        return float(1 - (1 - self.dropout) * (1 - fails))

    @property
    def absent(self) -> float:
        """The share of the words that have no read."""
        return self.chance_all_fail(0)

    def but(self, **numbers: float | None) -> "Noise":
        """The same with those of the user's numbers that are given."""
        given = {
            name: real(name.replace("_", " "), value, *RANGES[name])
            for name, value in numbers.items()
            if value is not None
        }
        return replace(self, **given)  # type: ignore[arg-type]


def _usual(damage: Damage, coverage: float = 1, **more: float) -> Noise:
    return Noise(damage.error_rate, coverage, 0, damage, **more)


CHANNELS = {
    "illumina": _usual(Damage(0.004, (0.6, 0.35, 0.05), run=0.1, unevenness=0.5, synthesis=0.5)),
    "nanopore": _usual(Damage(0.07, (0.3, 0.4, 0.3), run=0.4, unevenness=0.35, synthesis=0.07)),
    "photolithography": _usual(
        Damage(0.112, (0.22, 0.67, 0.11), run=0.15, synthesis=0.97, ragged=0.8),
        coverage=50,
        spread=0.44,
        copies=200,
    ),
    "aged": _usual(
        Damage(0.0056, (0.87, 0.13, 0), synthesis=0.4, breakage=0.023),
        coverage=30,
        spread=0.3,
        copies=10,
    ),
}


def unnamed(rate: float) -> Noise:
    """What is planned for when only a rate is given: independent errors, but for weak spots.

    Real reads have those, and a pool planned without them would be lost. A rate far above that of
    any sequencer describes a made-up channel, so there the allowance fades. Where molecules are
    few, they are taken to have all the errors but those that even the best sequencer makes.
    """
    fading = min(CHANNELS["nanopore"].error_rate / rate, 1) ** 4 if rate else 1
    synthesis = max(1 - _LEAST_READING_RATE / rate, _LEAST_SYNTHESIS) if rate else 1
    recurring = Damage.recurring * fading
    return _usual(Damage(rate, (1 / 3, 1 / 3, 1 / 3), recurring=recurring, synthesis=synthesis))
