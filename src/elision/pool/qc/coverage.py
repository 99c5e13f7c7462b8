"""How a run's reads are spread over the strands, and how many more would be enough."""

from dataclasses import dataclass
from functools import lru_cache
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
_CURVES = [(0, 1), *product((0.1, 0.25, 0.4, 0.55, 0.7, 0.9), (1, 3, 8))]
# How many times the reads of the strands that were read the whole pool may have.
_GROWTHS = np.geomspace(1, 10, 25)
# In natural logarithms: strands are said to be lost for good only on this much evidence,
# and if the others have so many reads.
_DROPOUT_EVIDENCE = 6
_TELLING_READS = 3
# More sequencing than so many times the run is no advice worth giving.
_MOST_RUNS = 1000


def _poisson(counts: Integers, means: Floats) -> Floats:
    """Shape (counts, means)."""
    factorials = np.array([lgamma(count + 1) for count in counts.tolist()])
    logs = counts[:, None] * np.log(np.maximum(means, 1e-300)) - means - factorials[:, None]
    return np.asarray(np.exp(logs))


@lru_cache(maxsize=len(_COPIES) + 1)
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
    spread: float | None
    """None where all strands have as many reads."""
    dropout: float
    copies: float | None = None
    curve: tuple[float, int] = (0, 1)
    likelihood: float = 0

    @property
    def _column(self) -> int:
        return int(np.abs(_SPREADS - (self.spread or 0)).argmin())

    def _share_read(self, runs: float) -> float:
        shares, weights = _shares(self.copies)
        weights = weights[:, self._column]
        counts = np.arange(200)
        miss, power = self.curve
        unread = (1 - (1 - miss**counts) ** power) @ _poisson(counts, runs * self.mean * shares)
        return float((1 - self.dropout) * (1 - unread @ weights))

    def chance_of_one_molecule(self, most_reads: int) -> float:
        """That two reads of a strand are of one molecule, if only so many of each are paired."""
        shares, weights = _shares(self.copies)
        pairs = weights[1:, self._column] * np.minimum(self.mean * shares[1:], most_reads) ** 2
        return float(np.average(1 / np.arange(1, len(shares)), weights=pairs)) if self.copies else 0

    def runs_for(self, words: int, missing: int) -> float | None:
        """How many times this run would read so many more of the words, if any would."""
        runs = np.geomspace(1, _MOST_RUNS, 140)
        shares = np.array([self._share_read(times) for times in runs])
        gains = words * (shares - shares[0])
        spare = gains[-1] - missing
        if spare <= 0:
            return None
        # Three standard deviations, and a tenth for what the model gets wrong. Near the most that
        # can be read, each further word takes very many reads, so the margin stops half way there.
        margin = min(3 * sqrt(missing * spare / gains[-1]) + missing / 10, spare / 2)
        return float(runs[np.searchsorted(np.maximum.accumulate(gains), missing + margin)])


def _fitted(
    counts: Integers,
    strands: float,
    copies: float | None,
    curves: list[tuple[float, int]],
    growths: Floats,
    other_reads: float = 0,
) -> Coverage:
    """The strands that were not read can have no more than the `other_reads`."""
    values, times = np.unique(counts, return_counts=True)
    unseen = max(strands - len(counts), 0)
    shares, weights = _shares(copies)
    low = np.arange(200)
    options = []
    # Among few reads, a strand that is lost looks like one that was too hard to read.
    may_be_lost = 1.1 * unseen if len(curves) == 1 or np.median(counts) >= _TELLING_READS else 0
    for growth, dropout in product(growths, _DROPOUTS[_DROPOUTS * strands <= may_be_lost]):
        mean = growth * counts.sum() / strands / (1 - dropout)
        seen, few = ((1 - dropout) * _poisson(n, mean * shares) @ weights for n in (values, low))
        for miss, power in curves:
            unread = 1 - (1 - miss**low) ** power
            zeros = dropout + unread @ few
            their_reads = strands * (low * unread) @ few
            chances = ((1 - miss**values) ** power)[:, None] * seen
            logs = times @ np.log(chances + 1e-9) + unseen * np.log(zeros + 1e-9)
            logs -= np.maximum(their_reads - other_reads, 0) ** 2 / (
                2 * (1 + mean) * (1 + other_reads)
            )
            likelihood = logs.max() - (_DROPOUT_EVIDENCE if dropout else 0)
            spread = _SPREADS[logs.argmax()]
            numbers = float(mean), float(spread), float(dropout)
            options.append(Coverage(*numbers, copies, (miss, power), likelihood))
    return max(options, key=lambda option: option.likelihood)


def of_all_strands(counts: Integers, strands: float) -> Coverage:
    """From the reads of each strand that has any."""
    return _fitted(counts, strands, None, _CURVES[:1], _GROWTHS[:1])


def of_few_molecules(counts: Integers, strands: float) -> list[Coverage]:
    """The same for each number of copies, the fewest first."""
    return [_fitted(counts, strands, each, _CURVES[:1], _GROWTHS[:1]) for each in _COPIES.tolist()]


def of_strands_read(counts: Integers, strands: float, other_reads: float) -> Coverage:
    """From the reads of the strands that could be decoded, which are the ones with most."""
    growths = _GROWTHS[: _GROWTHS.searchsorted(1 + other_reads / counts.sum()) + 1]
    return _fitted(counts, strands, None, _CURVES, growths[:: len(growths) // 8 + 1], other_reads)
