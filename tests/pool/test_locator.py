import numpy as np
import pytest
import reed_solomon_leopard

from elision.pool.locator import wrong_shards
from elision.pool.manifest import block_fits


@pytest.mark.parametrize(
    ("data", "parity", "size"),
    [
        (1, 3, 2),
        (5, 40, 28),
        (7, 8, 6),
        (8, 7, 64),
        (8, 8, 66),
        (17, 30, 2),
        (100, 10, 120),
        (3000, 400, 30),
    ],
)
def test_half_as_many_wrong_shards_as_spare_ones_are_located(data, parity, size):
    rng = np.random.default_rng(0)
    originals = [rng.bytes(size) for _ in range(data)]
    block = b"".join(originals + reed_solomon_leopard.encode(originals, parity))
    shards = rng.permutation(data + parity)[1:]
    for count in {0, 1, (parity - 1) // 2}:
        rows = np.frombuffer(block, np.uint8).reshape(-1, size)[shards]
        wrong = np.sort(rng.permutation(len(shards))[:count])
        rows[wrong, rng.integers(size, size=count)] ^= 1
        assert wrong_shards(data, parity, shards, rows, rng).tolist() == wrong.tolist()
    rows[:, 0] ^= rng.integers(1, 256, len(rows), dtype=np.uint8)
    assert wrong_shards(data, parity, shards, rows, rng) is None


@pytest.mark.parametrize(
    "shape", [(63488, 2048), (63489, 2048), (61440, 2049), (61441, 2049), (3, 65532), (3, 65533)]
)
def test_block_limits_are_the_librarys(shape):
    assert block_fits(*shape) == reed_solomon_leopard.supports(*shape)
