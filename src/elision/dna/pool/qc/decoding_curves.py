"""How the chance to decode a strand grows with its reads, for a pool that fell short.

The strands that were decoded are the ones with the fewest errors, so they show neither the true
error rate nor what further reads would do. Simulating the pool's own code at several rates does.
"""

from dataclasses import replace
from itertools import pairwise
from math import ceil, floor, log, sqrt
from typing import Any

import numpy as np

from elision.dna.beam import kernel
from elision.dna.beam.learning import learn
from elision.dna.beam.rates import Floats
from elision.dna.beam.tree import Tree
from elision.dna.pool.attempt import Attempt
from elision.dna.pool.format2.decoder import FIRST_THRESHOLD, THRESHOLD_STEP, BeamDecoder
from elision.dna.pool.format2.manifest import NOISE_STEP, THRESHOLD_RESERVE, Manifest
from elision.dna.pool.format2.shards import OFFERED_ODDS
from elision.dna.reads.clusters import Clusters
from elision.dna.sequencing.channel import RANGES, SequencingChannel
from elision.dna.sequencing.coverage import GENERIC_CURVES, READ_COUNTS, Coverage, Curve
from elision.dna.sequencing.presets import PRESETS, unnamed
from elision.dna.sequencing.simulator import Simulator
from elision.words import Integers, Words

# The true error rate is sought among these multiples of the measured one.
_RATE_FACTORS = 1, 1.3, 1.7, 2.2, 2.9, 3.8
# The steps in which curves are interpolated between two simulated rates.
_STEPS = 5
_SIMULATED_BASES = 24_000
_FEWEST_STRANDS = 60
_READS_TRIED = 1, 2, 3, 4, 6, 9, 14, 22, 32
# The simulation ends at a number of reads that loses under this share of the strands. From there
# on, each further read is taken to cut the loss by the second.
_NEGLIGIBLE_LOSS = 0.015
_LOSS_KEPT = 0.7
_GENERIC_LOG_PRIOR = -8
# The standard deviation of the logarithm of the true error rate over the planned one, a priori.
_RATE_DEVIATION = 0.5
# Where the decoded strands have under this share of the planned errors, they hide their kind.
_HIDING_SHARE = 0.5
# The least spread that is assumed where no strand could be decoded. It is usual for a good library.
_LEAST_SPREAD = 0.3
# Coverage is even if this share of the clustered reads is in clusters of the mean size. At random
# coverage, two neighbouring sizes hold at most three quarters of them.
_EVEN_SHARE = 0.85
# Below this mean, even coverage cannot be told from reads that are too noisy to cluster.
_LEAST_TELLING_MEAN = 2


def _thresholds_needed(tree: Tree, channel: SequencingChannel) -> list[Floats]:
    """For each of the first `_READS_TRIED`, the threshold at which each strand would be read."""
    rng = np.random.default_rng(0)
    count = max(_SIMULATED_BASES // len(tree), _FEWEST_STRANDS)
    strands = tree.encode(rng.integers(2, size=(count, tree.bits.sum()), dtype=np.uint8))
    simulator = Simulator.of(channel)
    rates = channel.beam_prior(len(tree))
    needed: list[Floats] = []
    for reads in _READS_TRIED:
        sizes = np.full(count, min(reads, kernel.useful_reads(channel.error_rate)))
        simulated, _ = simulator.reads(Words.of_rows(strands), sizes, sizes, rng)
        clusters = Clusters(simulated, np.zeros(len(simulated), bool), sizes)
        if not needed:
            rates = learn(rates, clusters, strands, rounds=1)
        found = kernel.decode(
            tree, rates, clusters, FIRST_THRESHOLD, both_ways=True, guides=strands
        )
        is_read = (found.odds >= OFFERED_ODDS) & (found.words == strands).all(axis=1)
        needed.append(np.where(is_read, found.thresholds_needed, np.inf))
        if np.mean(needed[-1] > FIRST_THRESHOLD + THRESHOLD_RESERVE) < _NEGLIGIBLE_LOSS:
            break
        if sizes[0] < reads:
            break
    return needed


def _log_odds_of_loss(needed: list[Floats], threshold: float) -> Floats:
    """Interpolate the simulation to every number of reads from 1 on."""
    lost = np.array([np.count_nonzero(one > threshold) for one in needed])
    # Half a strand on each side keeps the odds finite.
    log_odds = np.log((lost + 0.5) / (len(needed[0]) - lost + 0.5))
    tried = _READS_TRIED[: len(needed)]
    reads = READ_COUNTS[1:]
    within = np.interp(reads, tried, np.minimum.accumulate(log_odds))
    has_converged = lost[-1] < _NEGLIGIBLE_LOSS * len(needed[0])
    further_reads = np.maximum(reads - tried[-1], 0) * has_converged
    return np.asarray(within + further_reads * log(_LOSS_KEPT))


def _chances(log_odds_of_loss: Floats) -> Floats:
    """Return the chance to decode a strand, by its reads from 0 on."""
    return np.append(0, 1 / (1 + np.exp(log_odds_of_loss)))


def decoding_curves(attempt: Attempt, measured: SequencingChannel) -> list[Curve]:
    """List the curves that the pool's strands may follow, given the errors of those decoded."""
    decoder = attempt.decoder
    manifest = attempt.manifest
    if not (isinstance(decoder, BeamDecoder) and isinstance(manifest, Manifest)):
        return GENERIC_CURVES
    planned_rate = max(manifest.noise, 1) * NOISE_STEP
    least_rate = max(measured.error_rate, planned_rate / _RATE_FACTORS[-1])
    usual_threshold = manifest.threshold - THRESHOLD_STEP
    # A decoder that has enough reads goes as far as the plan, and one that has not gives up early.
    thresholds = decoder.last_threshold, max(decoder.last_threshold, usual_threshold)

    simulated: list[tuple[Any, ...]] = []
    for rate in sorted({min(least_rate * f, RANGES["error_rate"][1]) for f in _RATE_FACTORS}):
        channel = replace(measured, error_rate=rate, recurring=unnamed(rate).recurring)
        needed = _thresholds_needed(manifest.tree, channel)
        now, at_best = (_log_odds_of_loss(needed, threshold) for threshold in thresholds)
        simulated.append((rate, now, at_best))
        if len(simulated) > 1 and rate > 1.5 * planned_rate + least_rate:
            break

    curves = []
    for low, high in pairwise([*simulated, simulated[-1]]):
        for step in range(1 if low is high else _STEPS):
            weight = step / _STEPS
            rate, now, at_best = (a + weight * (b - a) for a, b in zip(low, high, strict=True))
            deviations = log(rate / planned_rate) / _RATE_DEVIATION
            curves.append(Curve(_chances(now), _chances(at_best), -(deviations**2) / 2))
    if measured.error_rate < _HIDING_SHARE * planned_rate:
        # Errors in bursts leave many strands clean, which looks like a far lower rate.
        in_bursts = replace(PRESETS["nanopore"], error_rate=planned_rate)
        needed = _thresholds_needed(manifest.tree, in_bursts)
        now, at_best = (_log_odds_of_loss(needed, threshold) for threshold in thresholds)
        curves.append(Curve(_chances(now), _chances(at_best)))
    # Errors that the simulation does not know can fit a generic curve far better.
    return curves + [curve._replace(log_prior=_GENERIC_LOG_PRIOR) for curve in GENERIC_CURVES]


def _spread_of(cluster_sizes: Integers, strands: int) -> float | None:
    """Estimate the spread of the coverage from the sizes of clusters, or None if it is even."""
    reads = int(cluster_sizes.sum())
    if not reads:
        return _LEAST_SPREAD
    mean = reads / strands
    is_of_mean_size = (cluster_sizes >= floor(mean)) & (cluster_sizes <= ceil(mean))
    is_even = cluster_sizes[is_of_mean_size].sum() >= _EVEN_SHARE * reads
    if is_even and round(mean) >= _LEAST_TELLING_MEAN:
        return None
    # At a spread of s, a strand has exp(s^2) * mean^2 ordered pairs of reads on average.
    pairs = float(cluster_sizes @ (cluster_sizes - 1)) / strands
    return max(sqrt(log(max(pairs / mean**2, 1))), _LEAST_SPREAD)


def coverage_as_planned(attempt: Attempt) -> Coverage | None:
    """Where no strand was decoded, take all reads to be the pool's, with the planned errors.

    Returns None if that cannot be so, since such reads would have given many strands.
    """
    decoder = attempt.decoder
    manifest = attempt.manifest
    if not (isinstance(decoder, BeamDecoder) and isinstance(manifest, Manifest)):
        return None
    mean = (decoder.reads - decoder.reads_used) / manifest.words
    if mean <= 0:
        return None
    needed = _thresholds_needed(manifest.tree, unnamed(manifest.noise * NOISE_STEP))
    chances = _chances(_log_odds_of_loss(needed, manifest.threshold - THRESHOLD_STEP))
    if np.interp(mean, READ_COUNTS, chances) > 1 / 2 or chances[1] > 1 / 2:
        return None
    spread = _spread_of(decoder.cluster_sizes, manifest.words)
    return Coverage(mean, spread, 0, curve=Curve(0 * chances, chances))
