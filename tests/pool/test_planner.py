from math import comb, exp

import numpy as np
import pytest
from support import decode_lines, random_bytes, through

from elision import PoolOptions, channels, encode_pool
from elision.analysis.intervals import binomial_interval
from elision.pool.encode import _plan
from elision.pool.format1.packets import PacketCode
from elision.pool.planning import format1 as planner
from elision.pool.planning import sizing
from elision.words import as_words

CHANNELS = [
    ({"error_rate": 0.005}, 1.55),
    ({"error_rate": 0.01}, 1.45),
    ({"error_rate": 0.02}, 1.2),
    ({"error_rate": 0.03}, 1.0),
    ({"length": 160, "error_rate": 0.004, "coverage": 4, "dropout": 0.08}, 1.4),
    ({"length": 110, "error_rate": 0.06, "coverage": 5, "dropout": 0.03}, 1.25),
]


@pytest.mark.parametrize(("channel", "rate"), CHANNELS)
def test_plans_reach_their_density(channel, rate):
    plan = _plan(100_000, PoolOptions(alphabet="dna", **channel))
    assert 800_000 / plan.words / plan.manifest.length >= rate


@pytest.mark.parametrize(("rate", "count"), [(0.005, 20_000), (0.02, 800), (0.03, 500)])
def test_strands_fail_no_more_often_than_the_planner_assumes(rate, count):
    manifest = _plan(100_000, PoolOptions(alphabet="dna", error_rate=rate)).manifest
    code, rng = PacketCode(manifest), np.random.default_rng(0)
    payloads = rng.integers(256, size=(count, manifest.packet_bytes), dtype=np.uint8)
    indices = rng.integers(manifest.packets, size=count)
    reads = channels.IndependentEdits(rate, q=4).apply_batch(
        code.encode(indices, payloads, indices % 4), rng
    )
    found = code.decode(as_words(reads, 4, "reads"), 0, manifest.most, both_ways=True)
    right = (found.payloads == payloads[found.items]).all(axis=1) & (
        found.indices == indices[found.items]
    )
    spent = count - right.sum() + 2 * (~right).sum()
    assumed = planner._loss(manifest, planner.Noise(rate, 1, 0))
    assert binomial_interval(int(spent), count, 0.999)[0] <= assumed < 2 * spent / count

    block = manifest.block_data + manifest.block_parity
    assert exp(sizing._exceeds(block, assumed, manifest.block_parity)) < 1e-3


def test_the_tail_bound_is_above_the_exact_tail():
    for spare in range(60):
        exact = sum(comb(60, i) * 0.2**i * 0.8 ** (60 - i) for i in range(spare + 1, 61))
        assert exact <= exp(sizing._exceeds(60, 0.2, spare)) * (1 + 1e-9)


@pytest.mark.parametrize(
    "channel",
    [
        *(channel for channel, _ in CHANNELS),
        {"length": 300, "error_rate": 0.02},
        {"length": 100, "error_rate": 0.01, "dropout": 0.6},
        {"error_rate": 0.1, "coverage": 15},
        {"error_rate": 0, "coverage": 0.5},
        {"error_rate": 0.03, "coverage": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [1, 4000])
def test_a_planned_pool_survives_its_channel(channel, size, tmp_path):
    words = encode_pool(random_bytes(size), PoolOptions(alphabet="dna", **channel), rng=1)
    sequencer = channels.Sequencer(
        channels.IndependentEdits(channel["error_rate"], q=4),
        coverage=channel.get("coverage", 1),
        dropout=channel.get("dropout", 0),
        reverse=0.5,
    )
    data, report = decode_lines(through(words, sequencer, "dna"), tmp_path)
    assert data == random_bytes(size)
    assert report.clusters or channel["error_rate"] < 0.05 or size == 1
