import numpy as np
import pytest
from support import edit_distance

from elision import _native, channels
from elision._workers import IN_LINE, workers
from elision.dna.reads import clustering
from elision.dna.reads.distance import distances
from elision.files.arguments import no_progress
from elision.words import Words


def run_of(strands, length, coverage, rate):
    """Reads in the order of their strands, and which were reverse-complemented."""
    rng = np.random.default_rng(0)
    words = np.repeat(rng.integers(4, size=(strands, length), dtype=np.uint8), coverage, axis=0)
    reads = channels.IndependentEdits(rate, q=4).apply_batch(words, rng)
    turned = rng.random(len(reads)) < 0.5
    return reads.both_ways()[np.arange(len(reads)) + len(reads) * turned].packed(), turned


@pytest.mark.parametrize(
    ("length", "coverage", "rate", "together"),
    [
        (150, 4, 0.003, 1),
        (110, 2, 0.06, 0.99),
        (300, 4, 0.15, 0.99),
        (150, 10, 0.2, 0.98),
        (150, 30, 0.24, 0.99),
    ],
)
def test_clusters_are_the_strands_turned_one_way(length, coverage, rate, together):
    reads, turned = run_of(1200 // coverage, length, coverage, rate)
    labels, flipped = clustering.link(reads, IN_LINE, no_progress)
    assert (labels // coverage == np.arange(len(reads)) // coverage).all()
    assert (flipped == turned ^ turned[labels]).all()
    largest = [np.bincount(row).max() for row in labels.reshape(-1, coverage)]
    assert np.mean(largest) / coverage >= together


@pytest.mark.parametrize(("rate", "lengthened_by"), [(0.05, 1), (0.12, 0)])
def test_a_provisional_clustering_lengthens_its_seeds_only_at_low_noise(
    rate, lengthened_by, monkeypatch
):
    reads, _ = run_of(300, 150, 4, rate)
    lengths = []
    sample = clustering._seeds

    def watched(seeding, *rest):
        lengths.append(seeding.k)
        return sample(seeding, *rest)

    monkeypatch.setattr(clustering, "_seeds", watched)
    monkeypatch.setattr(clustering, "_FEWEST_TO_LENGTHEN", 0)
    clusters = clustering.cluster(reads, IN_LINE, no_progress, is_provisional=True)
    assert set(lengths[1:]) == {lengths[0] + lengthened_by}
    assert 300 <= len(clusters) <= 310


def test_tasks_and_threads_do_not_change_the_clusters(monkeypatch):
    reads, _ = run_of(100, 120, 6, 0.15)
    whole = clustering.link(reads, IN_LINE, no_progress)
    monkeypatch.setattr(clustering, "_SEEDING_SYMBOLS", 10_000)
    monkeypatch.setattr(clustering, "_ALIGNING_SYMBOLS", 1000)
    with workers(3, None) as pool:
        assert np.array_equal(clustering.link(reads, pool, no_progress), whole)


def test_many_alike_or_empty_reads_take_linear_work(monkeypatch):
    aligned = []
    monkeypatch.setattr(
        clustering, "_aligned", lambda task: aligned.append(len(task[0])) or distances(*task)
    )
    reads = Words.of([np.zeros(size, np.uint8) for size in [0, 3] + [150] * 5000])
    assert clustering.cluster(reads, IN_LINE, no_progress).sizes.tolist() == [1, 1, 5000]
    assert sum(aligned) < 3 * 5000


def test_the_distance_is_edlibs():
    rng = np.random.default_rng(0)
    ones = Words.of(
        [rng.integers(4, size=size, dtype=np.uint8) for size in rng.integers(1, 300, 400)]
    )
    others = channels.IndependentEdits(0.3, q=4).apply_batch(ones, rng)
    exact = [edit_distance(a.tobytes(), b.tobytes()) for a, b in zip(ones, others, strict=True)]
    assert distances(ones, others).tolist() == exact
    turned = others.both_ways()[400:]
    scored = Words(turned.symbols | 0xA8, turned.starts, turned.lengths)
    assert distances(ones, scored, np.ones(400, bool)).tolist() == exact
    assert ((distances(ones, others, most=np.full(400, 30)) > 30) == (np.array(exact) > 30)).all()
    assert (distances(ones, ones[::-1]) >= np.abs(ones.lengths - ones.lengths[::-1])).all()


def seeds_slowly(read, number, k, place_step, read_bits):
    """Of all rounds together."""
    for start in range(len(read) - k + 1):
        kmer = (read[start : start + k] & 3).tolist()
        ahead, back = (int("".join(map(str, s)), 4) for s in (kmer, [3 - x for x in kmer[::-1]]))
        mixed = min(ahead, back) * 0x9E3779B97F4A7C15 % 4**k
        from_middle = (2 * start + k - len(read)) * (-1 if back < ahead else 1)
        place = min(max(int(int(from_middle / 2) / place_step) + 64, 0), 127)
        yield ((mixed * 128 + place) * 2 + (back < ahead) << read_bits) + number


def test_the_rounds_share_out_exactly_the_seeds_of_the_reference():
    rng = np.random.default_rng(0)
    reads = Words.of([rng.integers(256, size=size, dtype=np.uint8) for size in (0, 8, 9, 150, 401)])
    found = b"".join(_native.seeds(reads.arrays, 7, 9, 32, number, 2, 5) for number in range(32))
    expected = [seed for i, read in enumerate(reads) for seed in seeds_slowly(read, 7 + i, 9, 2, 5)]
    assert sorted(np.frombuffer(found, np.uint64).tolist()) == sorted(expected)
