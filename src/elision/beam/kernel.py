"""The front of the native beam."""

from typing import NamedTuple

import numpy as np

from elision import _native
from elision.beam.rates import Floats, Rates
from elision.beam.tree import Tree
from elision.reads.groups import Clusters
from elision.words import Flags, Integers, Symbols

LONGEST_WORD, MOST_READS = 4096, 48
# Bands (prefixes times reads) at one length, and prefixes at all lengths: 70 MB each at most.
_MOST_BANDS, _MOST_TRAIL = 1 << 18, 1 << 24
# Fitted so that clusters of 2 to 30 reads take about equal work at equal reach.
_ALLOWANCE, _ALLOWANCE_POWER = 1.5, 0.8


class Verdicts(NamedTuple):
    """The likeliest word that the beam found for each cluster."""

    words: Symbols
    odds: Floats
    """In bits: the word's weight over that of all others. Minus infinity if there is no word."""
    likelihoods: Floats
    """In bits: the chance of the reads given the word, over that of random reads."""
    backward: Flags
    """Whether the cluster runs against the word."""
    steps: Floats
    """The prefixes that were scored."""
    reaches_needed: Floats
    """The least reach that would have kept each guide."""
    fits: Flags
    """For each read, whether the word explains it."""

    @classmethod
    def joined(cls, parts: "list[Verdicts]") -> "Verdicts":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def _run(
    tree: Tree,
    rates: Rates,
    clusters: Clusters,
    pruning: tuple[Floats, bool, int, Symbols | None],
    both_ways: bool,
    threads: int,
) -> Verdicts:
    words = np.zeros((len(clusters), len(tree)), np.uint8)
    fits, numbers = np.zeros(len(clusters.reads), np.uint8), np.empty((len(clusters), 5))
    given = rates.arrays, clusters.arrays, tree.bits, tree.salts
    _native.beam(*given, *pruning, both_ways, words, fits, numbers, threads)
    odds, likelihoods, backward, steps, needed = numbers.T
    needed = np.maximum(needed - _allowances(clusters), 0)
    return Verdicts(words, odds, likelihoods, backward > 0, steps, needed, fits > 0)


def _allowances(clusters: Clusters) -> Floats:
    """The further reach that a cluster gets, at about the work of a single read.

    A score ignores that the reads go on alike, so with many reads the true prefix may fall far
    behind for a few symbols. But then few others are in between.
    """
    return _ALLOWANCE * (clusters.sizes - 1.0) ** _ALLOWANCE_POWER


def decode(
    tree: Tree,
    rates: Rates,
    clusters: Clusters,
    reach: float,
    *,
    both_ways: bool,
    guides: Symbols | None = None,
    threads: int = 1,
) -> Verdicts:
    """Keep the prefixes that hold 2^-reach of all the mass, so at most 2^reach of them.

    Once the pruned mass outweighs them the beam dies out, and there is no word. A cluster's guide
    is a word that is never pruned, which tells a planner what reach it needs.
    """
    most_bands = int(min(2.0**reach, _MOST_BANDS, _MOST_TRAIL // len(tree)))
    pruning = reach + _allowances(clusters), False, most_bands, guides
    return _run(tree, rates, clusters, pruning, both_ways, threads)


def best_guess(tree: Tree, rates: Rates, clusters: Clusters, reach: float) -> Verdicts:
    """Keep the prefixes within 2^-reach of the leader, so that there always is a word."""
    most_bands = int(min(2.0**reach, _MOST_BANDS, _MOST_TRAIL // len(tree)))
    pruning = reach + _allowances(clusters), True, most_bands, None
    return _run(tree, rates, clusters, pruning, False, 1)


def align(
    rates: Rates, clusters: Clusters, words: Symbols, rng: np.random.Generator
) -> tuple[Symbols, Integers]:
    """Draw an alignment of each read to its cluster's word.

    Returns what became of each symbol, as a kind or as 4 for two insertions; and the stray
    symbols before the first, or -1 for a read that does not fit.
    """
    count = len(clusters.reads)
    events, firsts = np.zeros((count, rates.length), np.uint8), np.empty(count, np.int64)
    draws = rng.random((count, rates.length + 1))
    _native.align(rates.arrays, clusters.arrays, words, draws, events, firsts)
    return events, firsts
