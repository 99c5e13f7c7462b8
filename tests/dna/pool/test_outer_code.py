from itertools import count

import numpy as np
import pytest

from elision.dna.pool.alphabet import BINARY
from elision.dna.pool.format1.manifest import Manifest
from elision.dna.pool.outer_code import ShardStore, make_shards
from elision.dna.pool.shape import block_fits, block_shape

DATA = bytes(range(40))
MANIFEST = Manifest(BINARY, 1, len(DATA), 200, 4, 0, 0, edits=False, t=0)


@pytest.mark.parametrize("doubt", [1, 9], ids=["held", "as the rival"])
@pytest.mark.parametrize("right_one_first", [True, False])
def test_a_withdrawn_shard_gives_way_to_the_right_one(doubt, right_one_first):
    shards, store = make_shards(MANIFEST, memoryview(DATA)), ShardStore(MANIFEST, 1)
    indices, doubts = np.arange(len(shards)), np.full(len(shards), 5)
    given = slice(0 if right_one_first else 1, None)
    store.add(indices[given], shards[given], doubts[given])
    store.add(indices[:1], shards[1:2], np.array([doubt]))
    store.withdraw(0, shards[1])
    store.withdraw(1, shards[2])
    assert store.margin == (0 if right_one_first else -1)
    store.add(indices[:1], shards[:1], np.array([20]))
    assert store.recover(final=False) == DATA


@pytest.mark.parametrize("shards", [1, 32_768, 63_489, 65_536, 200_001, 5_000_000])
@pytest.mark.parametrize("parity", [0, 31, 700, 1024, 9000, 65_535])
def test_a_pool_has_the_fewest_blocks_that_fit(shards, parity):
    datas = (-(-shards // blocks) for blocks in count(1))
    fewest = next(i for i, d in enumerate(datas, 1) if block_fits(d, -(-d * parity // 1024)))
    assert block_shape(shards, parity)[0] == fewest
