import numpy as np
import pytest

from elision.pool.outer import erasures
from elision.pool.outer.locator import wrong_shards
from elision.pool.shape import block_fits

every_shape = pytest.mark.parametrize(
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


def coded_block(data, parity, size, rng):
    block = rng.integers(256, size=(data + parity, size), dtype=np.uint8)
    erasures.add_parity(block, data)
    return block


@every_shape
def test_numpy_computes_the_librarys_code(data, parity, size, monkeypatch):
    block = coded_block(data, parity, size, np.random.default_rng(0))
    monkeypatch.setattr(erasures, "library", None)
    assert (coded_block(data, parity, size, np.random.default_rng(0)) == block).all()
    known = np.sort(np.random.default_rng(0).permutation(data + parity)[:data])
    damaged = np.zeros_like(block)
    damaged[known] = block[known]
    erasures.restore_data(damaged, data, known)
    assert (damaged[:data] == block[:data]).all()


@every_shape
def test_half_as_many_wrong_shards_as_spare_ones_are_located(data, parity, size):
    rng = np.random.default_rng(0)
    block = coded_block(data, parity, size, rng)
    shards = rng.permutation(data + parity)[1:]
    for count in {0, 1, (parity - 1) // 2}:
        rows = block[shards]
        wrong = np.sort(rng.permutation(len(shards))[:count])
        rows[wrong, rng.integers(size, size=count)] ^= 1
        assert wrong_shards(data, parity, shards, rows, rng).tolist() == wrong.tolist()
    rows[:, 0] ^= rng.integers(1, 256, len(rows), dtype=np.uint8)
    assert wrong_shards(data, parity, shards, rows, rng) is None


@pytest.mark.parametrize(
    "shape", [(63488, 2048), (63489, 2048), (61440, 2049), (61441, 2049), (3, 65532), (3, 65533)]
)
def test_block_limits_are_the_librarys(shape):
    assert block_fits(*shape) == pytest.importorskip("reed_solomon_leopard").supports(*shape)
