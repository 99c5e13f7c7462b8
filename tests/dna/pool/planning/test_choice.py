import numpy as np
import pytest
from support import decode_lines, random_bytes, sequenced

from elision import PoolOptions, channels, encode_pool
from elision.analysis.intervals import binomial_interval
from elision.dna.beam.rates import Rates
from elision.dna.pool.planning.choice import choose
from elision.dna.reads.clusters import Clusters

NANOPORE = {"channel": "nanopore", "length": 110, "dropout": 0.03}


def density(plan):
    return 8 * plan.manifest.size / plan.words / plan.manifest.length


@pytest.mark.quick("{'error_rate': 0.15}-2-0.567", "{'error_rate': 0.2, 'coverage': 10}-2-1.71")
@pytest.mark.parametrize(
    ("channel", "version", "least"),
    [
        ({"error_rate": 0.005}, 1, 1.605),
        ({"error_rate": 0.01}, 1, 1.544),
        ({"length": 160, "error_rate": 0.004, "coverage": 4, "dropout": 0.08}, 1, 1.525),
        ({"error_rate": 0.02}, 2, 1.34),
        ({"error_rate": 0.03}, 2, 1.23),
        ({"error_rate": 0.03, "effort": 10}, 2, 1.27),
        ({"error_rate": 0.15}, 2, 0.567),
        ({"error_rate": 0.1, "coverage": 5}, 2, 1.63),
        ({"error_rate": 0.2, "coverage": 10}, 2, 1.71),
        ({**NANOPORE, "coverage": 2}, 2, 1.285),
        ({**NANOPORE, "coverage": 5}, 2, 1.52),
    ],
    ids=str,
)
def test_plans_reach_their_density_with_a_small_manifest(channel, version, least):
    """Each bound is within 3% of the density that docs/benchmarks.md publishes."""
    plan = choose(100_000, PoolOptions(alphabet="dna", **channel))
    assert (plan.manifest.version, density(plan) >= least) == (version, True)
    assert plan.copies <= 0.03 * plan.words


def test_effort_buys_density_with_time():
    low, high = (
        choose(20_000, PoolOptions(alphabet="dna", error_rate=0.1, effort=e)) for e in (0.3, 10)
    )
    assert density(high) > 1.03 * density(low)
    assert high.seconds > 3 * low.seconds


@pytest.mark.parametrize("errors", [{"deletions": 2}, {"edits": 3}])
def test_a_stated_number_of_errors_keeps_format_1(errors):
    assert choose(1000, PoolOptions(alphabet="dna", **errors)).manifest.version == 1


@pytest.mark.quick(
    "0-{'length': 300, 'error_rate': 0.05}",
    "0-{'error_rate': 0, 'coverage': 0.5}",
    "2500-{'error_rate': 0, 'coverage': 0.5}",
)
@pytest.mark.parametrize(
    "channel",
    [
        {"error_rate": 0.005},
        {"error_rate": 0.02},
        {"error_rate": 0.15},
        {"length": 300, "error_rate": 0.05},
        {"length": 100, "error_rate": 0.01, "dropout": 0.6},
        {"length": 100, "error_rate": 0.12, "coverage": 1.5, "dropout": 0.3},
        {"error_rate": 0.24, "coverage": 30},
        {"error_rate": 0, "coverage": 0.5},
        {"error_rate": 0.03, "coverage": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [0, 2500])
def test_a_planned_pool_survives_its_channel(channel, size, tmp_path):
    words = encode_pool(random_bytes(size), PoolOptions(alphabet="dna", **channel), rng=1)
    coverage, dropout = channel.get("coverage", 1), channel.get("dropout", 0)
    reads = sequenced(words, channel["error_rate"], coverage, dropout=dropout)
    assert decode_lines(reads, tmp_path)[0] == random_bytes(size)


@pytest.mark.quick("170-0.135-4")
@pytest.mark.parametrize(
    ("length", "rate", "coverage"), [(127, 0.045, 1), (183, 0.125, 1), (170, 0.135, 4)]
)
def test_the_predicted_loss_is_the_measured_one(length, rate, coverage):
    """The plan's sample had other words and errors, and its beam was narrow and guided."""
    options = PoolOptions(
        alphabet="dna", length=length, error_rate=rate, coverage=coverage, effort=0.1
    )
    plan, count, rng = choose(30_000, options), 1500 // coverage, np.random.default_rng(7)
    manifest = plan.manifest
    payloads = rng.integers(256, size=(count, manifest.shard_bytes), dtype=np.uint8)
    indices = rng.integers(manifest.shards, size=count)
    words = np.repeat(plan.code.encode(indices, payloads, 0 * indices), coverage, axis=0)
    reads = channels.IndependentEdits(rate, q=4).apply_batch(words, rng)
    clusters = Clusters(reads, np.zeros(len(reads), bool), np.full(count, coverage))
    rates, waiting, wrong = Rates.even(length, rate), np.arange(count), 0
    for threshold in (10, 14, manifest.threshold):
        read = plan.code.decode(rates, threshold, clusters[waiting])
        is_taken = read.verdicts.odds >= (0 if threshold == manifest.threshold else 8)
        wrong += (is_taken & (read.payloads != payloads[waiting]).any(axis=1)).sum()
        waiting = waiting[~is_taken]
    least, most = binomial_interval(int(len(waiting) + 2 * wrong), count, 0.999)
    assert least <= plan.loss <= 1.3 * most
    assert most < 1.5 * (1 - manifest.data_shards / manifest.words)
