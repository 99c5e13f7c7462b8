"""How many words may be lost: the tail bounds behind the parity (docs/dna.md, "The planner")."""

from bisect import bisect_left
from math import exp, lgamma, log

from elision.pool.planning.plan import LOSS_RISK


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
    """Whether any `share` of the words may be lost, with so many spare ones in each block."""
    count = data + spare
    # Two spare packets locate a forged one.
    if share > 0 and spare < max(2, int(share * (blocks * count + manifest_words)) / blocks):
        return False
    return blocks == 1 or exceeds(count, share, spare) <= log(LOSS_RISK / blocks)


def _log_choose(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def outruns_sample(count: int, spare: int, sample: int, lost: int) -> float:
    """Bounds the chance that a sample loses only `lost`, and yet `count` more lose over `spare`.

    It holds whatever the true rate is. Given their number, the losses lie at random among all the
    words, and this is the chance that so few of them lie in the sample: Fisher's exact test.
    """
    total = lost + spare + 1
    if spare >= count:
        return 0.0
    if lost * count >= (spare + 1) * sample:
        return 1.0
    chance, whole = 0.0, _log_choose(sample + count, total)
    # The terms shrink from the first on, since it lies below the mean.
    for seen in range(lost, max(total - count, 0) - 1, -1):
        term = exp(_log_choose(sample, seen) + _log_choose(count, total - seen) - whole)
        chance += term
        if term <= 1e-9 * chance:
            break
    return chance


def most_lost(count: int, chance: float, risk: float) -> int:
    """Of so many words, each lost with `chance`, more than this are lost only with `risk`."""
    if chance <= 0:
        return 0
    return bisect_left(range(count), True, key=lambda n: exceeds(count, chance, n) <= log(risk))
