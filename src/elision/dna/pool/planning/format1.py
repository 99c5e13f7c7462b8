"""Choosing the checks, edits and parity of format 1 for a stated channel (docs/dna/planning.md)."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice, product
from math import ceil, comb, log2

import numpy as np

from elision.dna.pool.format1.effort import ByErrors, candidates, totals, wrong_readings
from elision.dna.pool.format1.manifest import FIELD_BITS, Manifest
from elision.dna.pool.format1.manifest_words import ManifestCode
from elision.dna.pool.plan import FILE_RISK, MANIFEST_RISK
from elision.dna.pool.planning.sizing import SearchPlan, manifest_copies, shard_sizes, with_parity
from elision.dna.sequencing.channel import SequencingChannel

# The chance that a read of something else is accepted.
_FOREIGN_RISK = 2**-8
# For each budget's bits of a read, the mean and the most candidates that decoding may try: some ms.
_BUDGET_BITS = 300
_MEAN_CANDIDATES = 2e6
_WORST_CANDIDATES = 8e6
# The most budgets of a word, and of one with more effort, which a decoder still accepts.
_MOST_BUDGETS = 8
_MOST_ALLOWANCE = 32
_MOST_LOSS = 0.95
# Where a strand would need more parts, format 2 is the denser.
_MOST_DNA_PARTS = 2
# What a candidate of the search and a symbol of a read take (`timing`).
_CANDIDATE_SECONDS = 1.4e-9
_SYMBOL_SECONDS = 1e-8


@cache
def _read_edits(length: int, rate: float, most: int) -> ByErrors:
    """The chance of 0 to `most` independent edits."""
    return np.array(
        [comb(length, e) * rate**e * (1 - rate) ** (length - e) for e in range(most + 1)]
    )


def _chance_read(
    manifest: Manifest, lengths: list[int], most: int, channel: SequencingChannel
) -> float:
    """The chance that some read of a word is within reach of the search."""
    rate = channel.error_rate
    t = min(manifest.t, most)
    miss = max(1 - float(totals([_read_edits(n, rate, t) for n in lengths], most).sum()), 0)
    return 1 - channel.chance_all_fail(miss)


def _edits(manifest: Manifest, channel: SequencingChannel) -> tuple[ByErrors, ByErrors]:
    """The chance that a read is found at each number of edits, and that it is not yet found."""
    parts = [_read_edits(n, channel.error_rate, manifest.t) for n in manifest.part_lengths]
    found = totals(parts, manifest.most)
    return found, np.maximum(1 - np.cumsum(found), 0)


def _work(manifest: Manifest, channel: SequencingChannel) -> tuple[float, float]:
    """The candidates that a read takes: on average beyond the first level, and at worst."""
    by_errors = candidates(manifest)
    _, unread = _edits(manifest, channel)
    by_errors *= manifest.alphabet.directions
    return float(by_errors[1:] @ unread[:-1]), float(by_errors.sum())


def _is_too_slow(search: Manifest, channel: SequencingChannel, effort: float, most: int) -> bool:
    mean, worst = _work(replace(search, most=most), channel)
    # A long word may take longer, since it holds more.
    word_bits = search.length * search.alphabet.bits
    allowance = min(effort * min(max(word_bits / _BUDGET_BITS, 1), _MOST_BUDGETS), _MOST_ALLOWANCE)
    return worst > allowance * _WORST_CANDIDATES or mean > allowance * _MEAN_CANDIDATES


def _timed(plan: SearchPlan, channel: SequencingChannel) -> SearchPlan:
    """With several reads of a word, the cheap levels find most words, and the rest never run."""
    manifest = plan.manifest
    needed = manifest.data_shards / manifest.shards
    enough = (
        most
        for most in range(manifest.most + 1)
        if _chance_read(manifest, manifest.part_lengths, most, channel) > needed
    )
    most = min(max(next(enough, manifest.most), 2), manifest.most)
    each = _work(replace(manifest, most=most), channel)[0] * _CANDIDATE_SECONDS
    reads = plan.words * channel.coverage * (1 - channel.dropout)
    return replace(plan, seconds=reads * (each + manifest.length * _SYMBOL_SECONDS))


def _loss(manifest: Manifest, channel: SequencingChannel) -> float:
    """The parity that a word uses up on average, or 1 if foreign reads pass too easily."""
    most = manifest.most
    scripts = wrong_readings(manifest)
    edits, unread = _edits(manifest, channel)
    # Only scripts that give the right length count, and about this share of them do at most.
    fitting = np.minimum(1, 0.7 / np.sqrt(np.arange(most + 1) + 1e-9))
    rivals = [np.cumsum(fitting * totals(scripts[first:], most)) for first in range(len(scripts))]
    foreign = rivals[0] * manifest.alphabet.directions
    if foreign[-1] > _FOREIGN_RISK:
        return 1
    nearer = foreign + sum(rivals[1:])
    wrong = float(edits @ nearer + unread[-1] * nearer[-1]) * min(max(channel.coverage, 1), 20)
    # A wrong shard takes the place of a right one, and then costs a second spare to locate.
    return 1 - _chance_read(manifest, manifest.part_lengths, most, channel) + 2 * wrong


def _searches(blank: Manifest, channel: SequencingChannel, effort: float) -> Iterator[Manifest]:
    """The ways to cut and search a word that are quick enough."""
    q = blank.alphabet.q
    most_parts = _MOST_DNA_PARTS if blank.alphabet.is_dna else 2 ** FIELD_BITS["more_parts"]
    for parts, t in product(range(1, most_parts + 1), range(1, 6)):
        # An early check lets between a quarter of a wrong reading and 256 of them through.
        readings = log2(comb(blank.length // parts, t) * (2 * q - 1) ** t + 1)
        checks = {ceil((readings - spare) / log2(q)) for spare in range(-2, 9, 2)}
        storable_checks = checks & set(range(1, 2 ** FIELD_BITS["early_check"]))
        early_checks = sorted(storable_checks) if parts > 1 else [0]
        for early in early_checks:
            radii = range(t, min(parts * t + 1, 2 ** FIELD_BITS["most"]))
            search = replace(blank, t=t, more_parts=parts - 1, early_check=early)
            quick = bisect_left(radii, True, key=partial(_is_too_slow, search, channel, effort))
            # Reaching further reads more words, and only rarely costs a longer last check.
            yield from (replace(search, most=most) for most in radii[max(quick - 4, 0) : quick])


def _rank(plan: SearchPlan) -> tuple[int, int]:
    """Of two equally small pools, the one that can search further has more in reserve."""
    return plan.words, -plan.manifest.most


def _sized(
    plan: SearchPlan, channel: SequencingChannel, share: float, risk: float
) -> SearchPlan | None:
    """Parity lengthens the index, which shortens the check, which may call for more parity."""
    while plan.manifest.is_sound() and (loss := _loss(plan.manifest, channel)) < _MOST_LOSS:
        sized = with_parity(plan, share, loss, risk)
        if sized is None or sized.manifest.checks >= plan.manifest.checks:
            return sized
        plan = sized
    return None


def plan_for_channel(
    blank: Manifest, channel: SequencingChannel, share: float, effort: float, pools: int = 1
) -> SearchPlan | None:
    """The pool of fewest words that this channel loses at most once in a thousand.

    That risk is shared among all the `pools`.
    """
    risk = FILE_RISK / pools
    code = ManifestCode(blank.alphabet)
    quick = min(2, code.radius("edits"))
    missed = 1 - _chance_read(replace(blank, t=quick), [code.length], quick, channel)
    best: SearchPlan | None = None
    if missed >= 0.999:
        return None
    for search in _searches(blank, channel, effort):
        least = 1 - _chance_read(search, search.part_lengths, search.most, channel)
        if least >= _MOST_LOSS:
            continue
        for manifest in islice(filter(Manifest.is_sound, shard_sizes(search)), 6):
            copies = manifest_copies(manifest, missed, MANIFEST_RISK / pools)
            hoped = with_parity(SearchPlan(manifest, copies), share, least, risk)
            if hoped is None or (best and _rank(hoped) >= _rank(best)):
                break
            if (plan := _sized(hoped, channel, share, risk)) and (
                not best or _rank(plan) < _rank(best)
            ):
                best = plan
    return best and _timed(best, channel)
