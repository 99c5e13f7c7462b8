"""How many words may be lost: the tail bounds behind the parity (docs/dna/planning.md)."""

from functools import lru_cache
from math import exp, lgamma, log, sqrt

import numpy as np

from elision.dna.beam.rates import Floats
from elision.dna.pool.plan import LOSS_RISK

_RATES = 200


def exceeds(count: int, chance: float, spare: int) -> float:
    """Chernoff's bound on the logarithm of the chance of over `spare` losses among `count`."""
    share = (spare + 1) / count
    if chance <= 0 or share > 1:
        return float("-inf")
    if share <= chance:
        return 0.0
    rest = (1 - share) * log((1 - share) / (1 - chance)) if share < 1 else 0.0
    return -count * (share * log(share / chance) + rest)


def covers_share(blocks: int, data: int, spare: int, manifest_words: int, share: float) -> bool:
    """Whether any `share` of the words may be lost, with `spare` spare ones in each block."""
    count = data + spare
    # Two spare shards locate a forged one.
    if share > 0 and spare < max(2, int(share * (blocks * count + manifest_words)) / blocks):
        return False
    return blocks == 1 or exceeds(count, share, spare) <= log(LOSS_RISK / blocks)


def _log_choose(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def outruns_sample(count: int, spare: int, sample: int, lost: int) -> float:
    """Bounds the chance that a sample loses only `lost`, and yet `count` more lose over `spare`.

    It holds whatever the true rate is. Given their number, the losses lie at random among all the
    words, and this is the chance that at most those lie in the sample: Fisher's exact test.
    """
    total = lost + spare + 1
    if spare >= count:
        return 0.0
    if lost * count >= (spare + 1) * sample:
        return 1.0
    chance = 0.0
    whole = _log_choose(sample + count, total)
    # The terms shrink from the first on, since it lies below the mean.
    for seen in range(lost, max(total - count, 0) - 1, -1):
        term = exp(_log_choose(sample, seen) + _log_choose(count, total - seen) - whole)
        chance += term
        if term <= 1e-9 * chance:
            break
    return chance


def _tails(count: int, chances: Floats, spare: int) -> Floats:
    """Bounds the chance of over `spare` losses by a geometric series from its first term."""
    first = spare + 1
    logs = (
        _log_choose(count, first) + first * np.log(chances) + (count - first) * np.log1p(-chances)
    )
    ratios = (count - first) * chances / ((first + 1) * (1 - chances))
    bounds = np.exp(logs) / np.maximum(1 - ratios, 1e-300)
    return np.where(ratios < 1, np.minimum(bounds, 1), 1)


@lru_cache(maxsize=256)
def _likely_rates(sample: int, lost: int) -> tuple[Floats, Floats]:
    """The rates of loss that a sample leaves open, and their weights, as Fisher's test has them."""
    mean = (lost + 1) / (sample + 1)
    deviation = sqrt(lost + 1) / (sample + 1)
    edges = np.linspace(max(mean - 6 * deviation, 0), min(mean + 16 * deviation, 1), _RATES + 1)
    rates = (edges[1:] + edges[:-1]) / 2
    logs = lost * np.log(rates) + (sample - lost - 1) * np.log1p(-rates)
    weights = np.exp(logs - logs.max())
    return rates, weights / weights.sum()


def outruns_with_absent(count: int, spare: int, sample: int, lost: int, absent: float) -> float:
    """The same where a word is also `absent` with a known chance, and the sample's never were."""
    if not absent:
        return outruns_sample(count, spare, sample, lost)
    if spare >= count or lost >= sample:
        return float(spare < count)
    rates, weights = _likely_rates(sample, lost)
    return float(weights @ _tails(count, absent + (1 - absent) * rates, spare))


def any_outruns(pools: int, count: int, spare: int, sample: int, lost: int, absent: float) -> float:
    """The same for any of the `pools`, which share one true rate of loss and one sample."""
    if pools == 1 or spare >= count or lost >= sample:
        return outruns_with_absent(count, spare, sample, lost, absent)
    rates, weights = _likely_rates(sample, lost)
    tails = _tails(count, absent + (1 - absent) * rates, spare)
    return float(weights @ np.minimum(pools * tails, 1))
