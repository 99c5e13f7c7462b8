"""Choosing the checks, edits and parity of a pool for a stated channel (docs/dna.md)."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice, product
from math import ceil, comb, exp, floor, lgamma, log2

import numpy as np

from elision.pool.format1.effort import ByErrors, candidates, totals, wrong_readings
from elision.pool.format1.manifest import FIELD_BITS, Manifest
from elision.pool.format1.manifest_words import ManifestCode
from elision.pool.planning.sizing import FILE_RISK, Plan, manifest_copies, packet_sizes, with_parity

_MANIFEST_RISK = 1e-3 - FILE_RISK
# The chance that a read of something else is accepted.
_FOREIGN_RISK = 2**-8
# Candidates that decoding may try for 300 bits of a read on average, and at worst: some ms.
_MEAN_CANDIDATES, _WORST_CANDIDATES = 2e6, 8e6
_MOST_LOSS = 0.95
# Reads of one strand tend to go wrong at the same places, and their edits come in bursts. These
# two shape the consensus model; they are round values that fit published nanopore clusters.
_CORRELATION, _BURSTINESS = 0.1, 2


@dataclass(frozen=True)
class Noise:
    error_rate: float
    coverage: float
    dropout: float


@cache
def _read_edits(length: int, rate: float, most: int) -> ByErrors:
    """The chance of 0 to `most` independent edits."""
    return np.array(
        [comb(length, e) * rate**e * (1 - rate) ** (length - e) for e in range(most + 1)]
    )


@cache
def _consensus_edits(length: int, rate: float, reads: int, most: int) -> ByErrors:
    """The same for a consensus, which errs where most reads do; a tie errs half the time."""
    weight = 1 / _CORRELATION - 1
    a, b = rate * weight, (1 - rate) * weight

    def wrong(count: int) -> float:
        moments = lgamma(a + count) + lgamma(b + reads - count) - lgamma(weight + reads)
        return comb(reads, count) * exp(moments + lgamma(weight) - lgamma(a) - lgamma(b))

    mean = length * sum(
        wrong(count) / (1 + (2 * count == reads)) for count in range(-(-reads // 2), reads + 1)
    )
    more = mean / (mean + _BURSTINESS)
    return np.array(
        [
            comb(e + _BURSTINESS - 1, e) * more**e * (1 - more) ** _BURSTINESS
            for e in range(most + 1)
        ]
    )


def _chance_read(manifest: Manifest, lengths: list[int], most: int, noise: Noise) -> float:
    """The chance that some read of a word, or their consensus, is within reach of the search."""
    rate, t = noise.error_rate, min(manifest.t, most)
    single = totals([_read_edits(length, rate, t) for length in lengths], most).sum()

    def given(reads: int) -> float:
        chance = 1 - max(1 - single, 0) ** reads
        if manifest.alphabet.is_dna and reads >= 3 and rate > 0:
            parts = [_consensus_edits(length, rate, min(reads, 20), t) for length in lengths]
            chance = max(chance, totals(parts, most).sum())
        return float(chance)

    fewer = floor(noise.coverage)
    extra = noise.coverage - fewer
    return (1 - noise.dropout) * ((1 - extra) * given(fewer) + extra * given(fewer + 1))


def _edits(manifest: Manifest, noise: Noise) -> tuple[ByErrors, ByErrors]:
    """The chance that a read is found at each number of edits, and that it is not yet found."""
    parts = [_read_edits(n, noise.error_rate, manifest.t) for n in manifest.part_lengths]
    found = totals(parts, manifest.most)
    return found, np.maximum(1 - np.cumsum(found), 0)


def _is_too_slow(search: Manifest, noise: Noise, most: int) -> bool:
    manifest = replace(search, most=most)
    work, (_, unread) = (
        candidates(manifest) * (1 + manifest.alphabet.is_dna),
        _edits(manifest, noise),
    )
    work /= min(max(manifest.length * manifest.alphabet.bits / 300, 1), 8)
    return bool(work.sum() > _WORST_CANDIDATES or work[1:] @ unread[:-1] > _MEAN_CANDIDATES)


def _loss(manifest: Manifest, noise: Noise) -> float:
    """The parity that a word uses up on average, or 1 if foreign reads pass too easily."""
    most, scripts, (edits, unread) = (
        manifest.most,
        wrong_readings(manifest),
        _edits(manifest, noise),
    )
    # Only scripts that give the right length count, and about this share of them do at most.
    fitting = np.minimum(1, 0.7 / np.sqrt(np.arange(most + 1) + 1e-9))
    rivals = [np.cumsum(fitting * totals(scripts[first:], most)) for first in range(len(scripts))]
    foreign = rivals[0] * (1 + manifest.alphabet.is_dna)
    if foreign[-1] > _FOREIGN_RISK:
        return 1
    nearer = foreign + sum(rivals[1:])
    wrong = float(edits @ nearer + unread[-1] * nearer[-1]) * min(max(noise.coverage, 1), 20)
    # A wrong packet takes the place of a right one, and then costs a second spare to locate.
    return 1 - _chance_read(manifest, manifest.part_lengths, most, noise) + 2 * wrong


def _searches(blank: Manifest, noise: Noise) -> Iterator[Manifest]:
    """The ways to cut and search a word that are quick enough."""
    q, most_parts = blank.alphabet.q, 2 ** FIELD_BITS["more_parts"]
    for parts, t in product(range(1, most_parts + 1), range(1, 6)):
        # An early check lets between a quarter of a wrong reading and 256 of them through.
        readings = log2(comb(blank.length // parts, t) * (2 * q - 1) ** t + 1)
        checks = {ceil((readings - spare) / log2(q)) for spare in range(-2, 9, 2)}
        for early in (
            sorted(checks & set(range(1, 2 ** FIELD_BITS["early_check"]))) if parts > 1 else [0]
        ):
            reaches = range(t, min(parts * t + 1, 2 ** FIELD_BITS["most"]))
            search = replace(blank, t=t, more_parts=parts - 1, early_check=early)
            quick = bisect_left(reaches, True, key=partial(_is_too_slow, search, noise))
            # Reaching further reads more words, and only rarely costs a longer last check.
            yield from (replace(search, most=most) for most in reaches[max(quick - 4, 0) : quick])


def _rank(plan: Plan) -> tuple[int, int]:
    """Of two equally small pools, the one that can search further has more in reserve."""
    return plan.words, -plan.manifest.most


def _sized(plan: Plan, noise: Noise, share: float) -> Plan | None:
    """Parity lengthens the index, which shortens the check, which may call for more parity."""
    while plan.manifest.is_sound() and (loss := _loss(plan.manifest, noise)) < _MOST_LOSS:
        sized = with_parity(plan, share, loss, FILE_RISK)
        if sized is None or sized.manifest.checks >= plan.manifest.checks:
            return sized
        plan = sized
    return None


def plan_for_channel(blank: Manifest, noise: Noise, share: float) -> Plan:
    """The pool of fewest words that this channel loses at most once in a thousand."""
    code = ManifestCode(blank.alphabet)
    quick = min(2, code.reach("edits"))
    missed = 1 - _chance_read(replace(blank, t=quick), [code.length], quick, noise)
    best: Plan | None = None
    for search in _searches(blank, noise) if missed < 0.999 else ():
        least = 1 - _chance_read(search, search.part_lengths, search.most, noise)
        if least >= _MOST_LOSS:
            continue
        for manifest in islice(filter(Manifest.is_sound, packet_sizes(search)), 6):
            copies = manifest_copies(manifest, missed, _MANIFEST_RISK)
            hoped = with_parity(Plan(manifest, copies), share, least, FILE_RISK)
            if hoped is None or (best and _rank(hoped) >= _rank(best)):
                break
            if (plan := _sized(hoped, noise, share)) and (not best or _rank(plan) < _rank(best)):
                best = plan
    if best is None:
        raise ValueError(
            f"no pool of {blank.length}-symbol words survives {noise.error_rate:.1%} errors at "
            f"coverage {noise.coverage:g} and {noise.dropout:.0%} dropout. Plan for more coverage "
            "or shorter words."
        )
    return best
