"""How a run's reads are spread over the strands, and how many more would be enough."""

from dataclasses import dataclass
from itertools import product
from math import lgamma, sqrt

import numpy as np

from elision.beam.rates import Floats
from elision.words import Integers

# A strand's share of the reads, over the mean, is taken to be one of these.
_SHARES = np.geomspace(1e-3, 100, 400)
_SPREADS = np.arange(0, 2.01, 0.04)
_DROPOUTS = np.array([0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, *np.arange(0.1, 0.91, 0.03)])
_COPIES = np.geomspace(0.1, 30, 30)
_MOST_MOLECULES = 400
# A strand is taken to stay unread after n reads with chance 1 - (1 - miss^n)^power. The second
# makes a threshold, for codes that need several reads.
_CURVES = [(0, 1), *product((0.1, 0.3, 0.5, 0.7, 0.9), (1, 8))]
# How many times the reads of the strands that were read the whole pool may have.
_GROWTHS = np.geomspace(1, 10, 25)
# In natural logarithms: strands are said to be lost for good only on this much evidence.
_DROPOUT_EVIDENCE = 6
# More sequencing than so many times the run is no advice worth giving.
_MOST_RUNS = 100


def _poisson(counts: Integers, means: Floats) -> Floats:
    """Shape (counts, means)."""
    factorials = np.array([lgamma(count + 1) for count in counts.tolist()])
    logs = counts[:, None] * np.log(np.maximum(means, 1e-300)) - means - factorials[:, None]
    return np.asarray(np.exp(logs))


def _shares(copies: float | None) -> tuple[Floats, Floats]:
    """The shares that a strand can have, and their chances for each spread."""
    spreads = np.maximum(_SPREADS, 0.02)
    weights = np.exp(-(((np.log(_SHARES)[:, None] + spreads**2 / 2) / spreads) ** 2) / 2)
    weights /= weights.sum(axis=0)
    if copies is None:
        return _SHARES, weights
    molecules = np.arange(_MOST_MOLECULES)
    return molecules / copies, _poisson(molecules, copies * _SHARES) @ weights


@dataclass(frozen=True)
class Coverage:
    """Reads are drawn at random, as `--spread` and `--copies` have it."""

    mean: float
    """Over the strands that are not lost."""
    spread: float
    dropout: float
    copies: float | None = None
    curve: tuple[float, int] = (0, 1)
    likelihood: float = 0

    def _share_read(self, runs: float) -> float:
        shares, weights = _shares(self.copies)
        weights = weights[:, np.abs(_SPREADS - self.spread).argmin()]
        counts, (miss, power) = np.arange(200), self.curve
        unread = (1 - (1 - miss**counts) ** power) @ _poisson(counts, runs * self.mean * shares)
        return float((1 - self.dropout) * (1 - unread @ weights))

    def runs_for(self, words: int, missing: int) -> float | None:
        """How many times this run would read so many more of the words, if any would."""
        now = self._share_read(1)
        for runs in np.geomspace(1.05, _MOST_RUNS, 60):
            gained = words * (self._share_read(runs) - now)
            # Three standard deviations, and a fifth for what the model gets wrong.
            if gained - 3 * sqrt(gained) >= 1.2 * missing:
                return float(runs)
        return None


def _fitted(
    counts: Integers,
    strands: float,
    copies: float | None,
    curves: list[tuple[float, int]],
    growths: Floats,
) -> Coverage:
    values, times = np.unique(counts, return_counts=True)
    unseen, (shares, weights) = max(strands - len(counts), 0), _shares(copies)
    low, options = np.arange(200), []
    for growth, dropout in product(growths, _DROPOUTS[_DROPOUTS * strands <= 1.1 * unseen]):
        mean = growth * counts.sum() / strands / (1 - dropout)
        seen, few = ((1 - dropout) * _poisson(n, mean * shares) @ weights for n in (values, low))
        for miss, power in curves:
            zeros = dropout + (1 - (1 - miss**low) ** power) @ few
            chances = ((1 - miss**values) ** power)[:, None] * seen
            logs = times @ np.log(chances + 1e-9) + unseen * np.log(zeros + 1e-9)
            likelihood = logs.max() - (_DROPOUT_EVIDENCE if dropout else 0)
            spread = _SPREADS[logs.argmax()]
            numbers = float(mean), float(spread), float(dropout)
            options.append(Coverage(*numbers, copies, (miss, power), likelihood))
    return max(options, key=lambda option: option.likelihood)


def of_all_strands(counts: Integers, strands: float, most_copies: float | None) -> Coverage:
    """From the reads of each strand that has any. With `most_copies`, molecules are few."""
    copies = (
        [None] if most_copies is None else _COPIES[: _COPIES.searchsorted(most_copies) + 1].tolist()
    )
    fits = (_fitted(counts, strands, each, _CURVES[:1], _GROWTHS[:1]) for each in copies)
    return max(fits, key=lambda fit: fit.likelihood)


def of_strands_read(counts: Integers, strands: float, most_reads: float) -> Coverage:
    """From the reads of the strands that could be decoded, which are the ones with most."""
    growths = _GROWTHS[: _GROWTHS.searchsorted(most_reads / counts.sum()) + 1]
    return _fitted(counts, strands, None, _CURVES, growths[:: len(growths) // 8 + 1])
