from math import exp

import numpy as np
import pytest

from elision import PoolOptions, channels
from elision.analysis.intervals import binomial_interval
from elision.dna.pool.format1.shards import ShardCode
from elision.dna.pool.planning import format1 as planner
from elision.dna.pool.planning.choice import _blank
from elision.dna.pool.planning.requirements import Requirements
from elision.dna.pool.planning.tails import exceeds
from elision.words import as_words


@pytest.mark.quick("0.02-800")
@pytest.mark.parametrize(("rate", "count"), [(0.005, 20_000), (0.02, 800), (0.03, 500)])
def test_strands_fail_no_more_often_than_the_planner_assumes(rate, count):
    options = PoolOptions(alphabet="dna", error_rate=rate)
    manifest = planner.plan_for_channel(
        _blank(100_000, Requirements.of(options), 0.6), options._channel, 0.03, 1
    ).manifest
    code, rng = ShardCode(manifest), np.random.default_rng(0)
    payloads = rng.integers(256, size=(count, manifest.shard_bytes), dtype=np.uint8)
    indices = rng.integers(manifest.shards, size=count)
    reads = channels.IndependentEdits(rate, q=4).apply_batch(
        code.encode(indices, payloads, indices % 4), rng
    )
    found = code.decode(as_words(reads, 4, "reads"), 0, manifest.most, both_ways=True)
    right = (found.payloads == payloads[found.items]).all(axis=1) & (
        found.indices == indices[found.items]
    )
    spent = count - right.sum() + 2 * (~right).sum()
    assumed = planner._loss(manifest, options._channel)
    assert binomial_interval(int(spent), count, 0.999)[0] <= assumed < 2 * spent / count

    block = manifest.block_data + manifest.block_parity
    assert exp(exceeds(block, assumed, manifest.block_parity)) < 1e-3
