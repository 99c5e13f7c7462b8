import signal
from dataclasses import replace
from itertools import product
from math import inf, log2

import numpy as np
import pytest
from references import beam as reference
from support import all_words, coded_clusters, not_on_windows

from elision import channels
from elision.analysis.intervals import binomial_interval
from elision.dna.beam import kernel
from elision.dna.beam.rates import CONTEXTS, Rates, with_copies
from elision.dna.beam.tree import Tree, schedule
from elision.dna.reads.clusters import Clusters
from elision.words import Words


def edits(rate):
    return channels.IndependentEdits(rate, q=4)


def odd_rates(n, q, rng, **options):
    """Every table differs in every entry."""
    return Rates(
        q,
        with_copies(rng.uniform(0.02, 0.12, (2, n, 3))),
        rng.uniform(0.5, 2, (64, 4)),
        np.repeat(rng.uniform(0.5, 2, (CONTEXTS, 4, 1)), 4, axis=2)
        * np.where(
            np.isin(np.arange(4), [1, 2])[:, None], rng.uniform(0.5, 2, (CONTEXTS, 4, 4)), 1
        ),
        double_insertion=0.3,
        overhang=0.1,
        **options,
    )


def assert_equals_reference(tree, rates, reads, flipped, both_ways):
    cluster = Clusters(Words.of(reads), np.array(flipped), np.array([len(reads)]))
    found = kernel.decode(tree, rates, cluster, inf, both_ways=both_ways)
    given = [(read.tolist(), turn) for read, turn in zip(reads, flipped, strict=True)]
    weighed = reference.decode(tree, rates, given, both_ways)
    best, total = weighed[0][0], sum(weight for weight, _, _ in weighed)
    assert found.likelihoods[0] == pytest.approx(log2(best), abs=1e-4)
    assert 1 / (1 + 2 ** -found.odds[0]) == pytest.approx(best / total, rel=1e-4)
    ties = [(word, backward) for weight, word, backward in weighed if weight > best * (1 - 1e-4)]
    assert (found.words[0].tolist(), found.backward[0]) in ties


@pytest.mark.usefixtures("beam_path")
@pytest.mark.parametrize("burstiness", [1, 2.5])
def test_at_full_width_it_equals_the_reference_on_every_short_binary_read(burstiness):
    tree = Tree.keyed(bytes(16), 2, schedule(2, 4, 2, 1, 1))
    rates = replace(Rates.even(4, 0.2, q=2), burstiness=burstiness)
    for size in range(8):
        for read in all_words(size, 2):
            assert_equals_reference(tree, rates, [read], [False], both_ways=False)


@pytest.mark.quick("*-2-1-False", "*-4-2.5-True")
@pytest.mark.usefixtures("beam_path")
@pytest.mark.parametrize(
    ("q", "burstiness", "open_end"), list(product([2, 4], [1, 2.5], [False, True]))
)
def test_at_full_width_it_equals_the_reference_on_clusters_with_qualities(q, burstiness, open_end):
    rng = np.random.default_rng(q)
    for count in (1, 1, 2, 3, 5):
        n = int(rng.integers(5, 10))
        tree = Tree.keyed(rng.bytes(16), q, schedule(4, n, q, 1, 1))
        rates = odd_rates(n, q, rng, burstiness=burstiness, open_end=open_end)
        word = tree.encode(rng.integers(2, size=(1, 4), dtype=np.uint8))
        damaged = channels.IndependentEdits(0.25, q=q).apply_batch(np.repeat(word, count, 0), rng)
        flipped = (rng.random(count) < 0.5) & (q == 4)
        reads = [
            read[::-1] ^ 3 if turn else read for read, turn in zip(damaged, flipped, strict=True)
        ]
        scored = [
            r[:15] | rng.choice([0, 9, 30, 63], len(r[:15])).astype(np.uint8) << 2 for r in reads
        ]
        assert_equals_reference(tree, rates, scored, flipped.tolist(), both_ways=q == 4)


def test_the_reference_is_a_probability_of_reads():
    """Over all reads it sums to 1, so it is the channel that the docs define."""
    rates = replace(Rates.even(2, 0.3, q=2), burstiness=2, double_insertion=0.3, overhang=0)
    reads = [read.tolist() for size in range(7) for read in all_words(size, 2)]
    chances = [reference.likelihood([0, 1], read, False, rates) / 2 ** len(read) for read in reads]
    assert sum(chances) == pytest.approx(1)


@pytest.mark.usefixtures("beam_path")
@pytest.mark.parametrize(
    ("k", "n", "reads", "rate"), [(180, 150, 1, 0.03), (250, 150, 8, 0.2), (900, 1000, 1, 0.06)]
)
def test_long_words_come_back_from_either_direction(k, n, reads, rate):
    tree, words, clusters = coded_clusters(k, n, 20, reads, edits(rate), tail=12)
    backward = np.arange(20) % 2 == 0
    found = kernel.decode(tree, Rates.even(n, rate), clusters.turned(backward), 16, both_ways=True)
    is_sure = found.odds > 8
    assert is_sure.sum() >= 17
    assert (found.words == words)[is_sure].all()
    assert (found.backward == backward)[is_sure].all()


def test_the_band_follows_a_read_that_drifts_far_from_the_diagonal():
    drift = channels.Pattern(
        range(20, 200, 9), insertions=[(at, 1) for at in range(220, 400, 9)], q=4
    )
    tree, words, clusters = coded_clusters(300, 400, 10, 1, drift, tail=12)
    found = kernel.decode(tree, Rates.even(400, 0.1), clusters, 14, both_ways=False)
    assert (found.words == words).all()


@pytest.mark.parametrize(
    ("k", "reads", "rate", "count"), [(66, 1, 0.05, 6000), (88, 3, 0.14, 3000), (92, 6, 0.25, 2500)]
)
def test_the_stated_odds_are_calibrated(k, reads, rate, count):
    """The codes are weak, so that every band of odds holds many words."""
    tree, words, clusters = coded_clusters(k, 50, count, reads, edits(rate), tail=2)
    rates = replace(Rates.even(50, rate), double_insertion=1e-3)
    found = kernel.decode(tree, rates, clusters, 10, both_ways=False)
    is_wrong, stated = (found.words != words).any(axis=1), 1 / (1 + 2**found.odds)
    for low, high in ((-2, 0), (0, 2), (2, 5), (5, inf)):
        inside = (found.odds >= low) & (found.odds < high)
        least, most = binomial_interval(int(is_wrong[inside].sum()), int(inside.sum()), 0.999)
        assert inside.sum() > 100
        assert least <= stated[inside].mean() <= most


def test_a_guide_tells_the_threshold_that_a_word_needs():
    tree, words, clusters = coded_clusters(215, 150, 300, 1, edits(0.03))
    rates = Rates.even(150, 0.03)
    guided = kernel.decode(tree, rates, clusters, 10, both_ways=False, guides=words)
    for threshold in (10, 15):
        found = kernel.decode(tree, rates, clusters, threshold, both_ways=False)
        is_read = (found.words == words).all(axis=1) & (found.odds > 0)
        foretold = (guided.thresholds_needed < threshold) & (guided.odds > 0)
        assert 0.3 < is_read.mean() < 0.95
        assert (is_read == foretold).mean() > 0.95


def test_on_foreign_reads_the_beam_dies_out():
    tree, _, _ = coded_clusters(200, 150, 1, 1, edits(0))
    _, _, foreign = coded_clusters(200, 150, 200, 1, edits(0), seed=1)
    found = kernel.decode(tree, Rates.even(150, 0.03), foreign, 12, both_ways=True)
    assert (found.odds == -inf).all()
    assert found.steps.mean() < 4 * 2**12


def test_a_stray_read_is_passed_over_and_named():
    tree, words, clusters = coded_clusters(270, 150, 30, 4, edits(0.03))
    strays = np.arange(120) + 4 * (np.arange(120) % 4 == 2)
    mixed = Clusters(clusters.reads[strays % 120], clusters.flipped, clusters.sizes)
    found = kernel.decode(tree, Rates.even(150, 0.03), mixed, 12, both_ways=False)
    assert (found.words == words).all()
    assert found.fits.tolist() == [True, True, False, True] * 30


@pytest.mark.quick("portable-False", "avx2-True", "avx512-True")
@pytest.mark.usefixtures("beam_path")
@pytest.mark.parametrize("open_end", [False, True])
def test_reads_of_any_length_and_number_are_safe(open_end):
    rng = np.random.default_rng(0)
    for n, count in product([1, 2, 17, 150], [1, kernel.MOST_READS]):
        rates = replace(Rates.typical(n, 0.001), open_end=open_end)
        sizes = rng.choice([0, 1, n // 2, n, 2 * n, 40 * n], 6 * count)
        reads = Words.of([rng.integers(256, size=size, dtype=np.uint8) for size in sizes])
        clusters = Clusters(reads, rng.random(len(reads)) < 0.5, np.full(6, count))
        found = kernel.best_guess(Tree.uncoded(n), rates, clusters, 8, 64, both_ways=True)
        assert found.words.max() < 4
        assert not np.isnan(found.odds).any()
        events, firsts = kernel.align(rates, clusters, found.words, rng)
        assert events.max() <= 4
        assert (firsts <= sizes).all()


def test_threads_give_the_same_verdicts():
    tree, _, clusters = coded_clusters(215, 150, 60, 1, edits(0.03))
    one, three = (
        kernel.decode(tree, Rates.even(150, 0.03), clusters, 12, both_ways=True, threads=threads)
        for threads in (1, 3)
    )
    assert all(np.array_equal(a, b) for a, b in zip(one, three, strict=True))


@not_on_windows("SIGALRM")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_signal_stops_it(threads):
    """Left alone, this would run for an hour."""
    tree, _, _ = coded_clusters(280, 150, 1, 1, edits(0))
    _, _, foreign = coded_clusters(200, 150, 10_000, 1, edits(0), seed=1)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            kernel.decode(tree, Rates.even(150, 0.1), foreign, 24, both_ways=True, threads=threads)
    finally:
        signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize("flipped", [False, True])
def test_alignments_are_drawn_with_the_chances_of_the_reference(flipped):
    """The reference is linear in each place's chance of each kind, so a zero shows its share."""
    rng, count = np.random.default_rng(3), 4000
    rates, word, read = odd_rates(5, 4, rng, burstiness=2), [0, 1, 1, 2, 3], [0, 1, 38, 2, 2, 7]
    read = [byte ^ 3 for byte in read[::-1]] if flipped else read
    reads = Words.of_rows(np.tile(np.array(read, np.uint8), (count, 1)))
    clusters = Clusters(reads, np.full(count, flipped), np.ones(count, np.int64))
    events, _ = kernel.align(rates, clusters, np.tile(np.array(word, np.uint8), (count, 1)), rng)
    whole = reference.likelihood(word, read, flipped, rates)
    for place, kind in product(range(5), [1, 2, 3]):
        by_place = rates.by_place.copy()
        by_place[:, place, kind] = 0
        share = (
            1 - reference.likelihood(word, read, flipped, replace(rates, by_place=by_place)) / whole
        )
        drawn = int((np.minimum(events[:, place], 3) == kind).sum())
        least, most = binomial_interval(drawn, count, 0.9999)
        assert least <= share + 1e-9
        assert share <= most
