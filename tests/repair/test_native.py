"""The native loops of file repair against plain Python."""

import mmap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import repair as reference
from support import not_on_windows, random_bytes

from elision import _native
from elision.algebra import goldilocks_field as field
from elision.algebra.goldilocks_field import PRIME
from elision.repair.sketch.blocks import Blocks, Forest, hashes_of
from elision.repair.sketch.format2 import cauchy

pytestmark = pytest.mark.usefixtures("instruction_path")

EDGES = [
    1,
    2,
    255,
    2**32 - 1,
    2**32,
    2**63,
    0x7FFF7FFF7FFF7FFF,
    0x7FFF7FFF7FFF8000,
    PRIME - 2**32,
    PRIME - 1,
]
elements = st.sampled_from(EDGES) | st.integers(1, PRIME - 1)
contents = st.builds(
    lambda kind, size: np.frombuffer(
        [random_bytes(size), bytes(size), b"\xff" * size][kind], np.uint8
    ),
    st.integers(0, 2),
    st.integers(1, 3000),
)


def polynomial(data, point):
    return reference.value(bytes(data), point)


def words_of(data, width):
    return np.frombuffer(bytes(data) + bytes(-len(data) % (8 * width)), "<u8").reshape(-1, width)


def power_sums(values, points, count):
    return [
        sum(v * pow(x, j, PRIME) for v, x in zip(values, points, strict=True)) % PRIME
        for j in range(count)
    ]


@given(contents, elements, st.sampled_from([32, 64]))
def test_a_forest_has_the_hash_of_every_left_half(data, point, leaf_bytes):
    blocks, first = Blocks(len(data), leaf_bytes), np.array([0])
    forest = Forest(blocks, _native.Hasher(point), data, len(data))
    assert forest.add(blocks.top, first, first)[0] == polynomial(data, point)
    for level in range(1, blocks.top + 1):
        heaps, [[_, offset, size]] = forest.rows(level)
        half = leaf_bytes << level - 1
        lefts = [polynomial(data[at : at + half], point) for at in range(0, len(data), 2 * half)]
        assert heaps[offset:][:size].cast("Q").tolist() == lefts


def test_a_long_block_is_its_polynomial():
    data = np.frombuffer(random_bytes(200_001), np.uint8)
    hashes = hashes_of(_native.Hasher(12345), data, np.array([1]), np.array([200_000]))
    assert hashes[0] == polynomial(data[1:], 12345)


@pytest.mark.parametrize("size", [6 << 14, 100_001])
def test_long_windows_of_a_haystack_are_their_polynomials(size):
    """They are put together from strides of 2^14 bytes, so their ends are tried around those."""
    data = np.frombuffer(random_bytes(size), np.uint8)
    firsts, ends = (0, 1, (1 << 14) - 1, 1 << 14), (5 << 14, (5 << 14) + 1, size - 1, size)
    windows = np.array([[first, end - first] for first in firsts for end in ends])
    haystack, hashes = _native.Haystack(_native.Hasher(12345), data), np.empty(16, np.uint64)
    haystack.hash(windows, hashes)
    assert hashes.tolist() == [polynomial(data[at : at + length], 12345) for at, length in windows]
    positions = np.array([-1])
    haystack.scan(windows[8, 1], np.array([[0, 1 << 14]]), hashes[8:9], positions)
    assert positions[0] == windows[8, 0]


@given(contents, elements, st.data())
def test_a_scan_finds_exactly_the_windows_in_its_range(data, point, drawn):
    data = data[:400]
    window = drawn.draw(st.integers(1, len(data)))
    hashes = [polynomial(data[at : at + window], point) for at in range(len(data) - window + 1)]
    first, last = sorted(drawn.draw(st.integers(0, len(hashes) - 1)) for _ in range(2))
    targets = np.unique(np.array(hashes, np.uint64))
    positions = np.empty(len(targets), np.int64)
    haystack = _native.Haystack(_native.Hasher(point), data)
    haystack.scan(window, np.array([[first, last]]), targets, positions)
    found = {
        target: at
        for target, at in zip(targets.tolist(), positions.tolist(), strict=True)
        if at >= 0
    }
    assert set(found) == set(hashes[first : last + 1])
    assert all(first <= at <= last and hashes[at] == target for target, at in found.items())


@not_on_windows("memory that is mapped without being reserved")
def test_offsets_past_four_gibibytes():
    """Pages that are never touched take no memory."""
    at, text, hasher = (1 << 32) + 96, random_bytes(64), _native.Hasher(12345)
    data = np.frombuffer(mmap.mmap(-1, at + 999, flags=mmap.MAP_PRIVATE | mmap.MAP_ANON), np.uint8)
    data[at : at + 64] = list(text)
    forest = Forest(Blocks(len(data), 32), hasher, data, 1000)
    hashes, positions = forest.add(1, np.array([at // 64]), np.array([at])), np.array([-1])
    _native.Haystack(hasher, data).scan(64, np.array([[at - 99, at + 99]]), hashes, positions)
    assert (hashes[0], positions[0]) == (polynomial(text, 12345), at)
    rows = dict(enumerate((words_of(text, 4)[:, 0] % PRIME).tolist(), at // 64 * 2))
    assert cauchy.parity(*forest.rows(0), 4, 1, 1)[0, 0] == reference.symbol(rows, 0)


@given(
    contents,
    st.sampled_from([1, 4, 8]),
    st.sampled_from([1, 2**64 - 1, 0x1235]),
    st.sampled_from([0, 1, 17, 40]),
    st.sampled_from([0, 5, 2**31 + 77]),
)
def test_parity_is_the_cauchy_sums(data, width, multiplier, count, first):
    data = data[: 400 * width]
    sums = cauchy.parity(data, np.array([[first, 0, len(data)]]), width, multiplier, count)
    rows = dict(enumerate((words_of(data, width)[:, -1] * np.uint64(multiplier)).tolist(), first))
    for number in range(count - 1, -1, -7):
        assert sums[number, -1] == reference.symbol(rows, number)


@given(st.lists(elements, min_size=1, max_size=100))
def test_a_polynomial_from_its_roots_and_inverses(roots):
    values, terms = np.array(roots, np.uint64), np.empty(len(roots) + 1, np.uint64)
    _native.from_roots(values, terms)
    assert terms.tolist() == reference.from_roots(roots)
    assert field.over(values[::-1], values).tolist() == [
        one * pow(other, -1, PRIME) % PRIME for one, other in zip(roots[::-1], roots, strict=True)
    ]


@pytest.mark.parametrize("factor", [*EDGES, 2**32 + 1, 2**48, PRIME - 2])
def test_products_at_the_edges_of_the_field(factor):
    """Rows of four take the vector path. Some of these products wrap, and some just do not."""
    others = [*EDGES, 0, 2**48, *(end * pow(factor, -1, PRIME) % PRIME for end in EDGES)][:20]
    line, values = np.array([[0] * 20, others], np.uint64), np.empty((1, 20), np.uint64)
    _native.evaluate(line, factor, np.array([0]), values)
    assert values[0].tolist() == [other * factor % PRIME for other in others]


@pytest.mark.parametrize("count", [1, 2, 3, 16, 17, 100, 5000, 17_000])
@pytest.mark.parametrize("width", [1, 4])
def test_any_symbols_solve_for_as_many_rows(count, width):
    rng = np.random.default_rng(count)
    missing, numbers = (np.sort(rng.choice(n * count, count, replace=False)) for n in (3, 2))
    rows = np.zeros((3 * count, width), np.uint64)
    rows[missing] = rng.integers(PRIME, size=(count, width), dtype=np.uint64)
    whole = np.array([[0, 0, rows.nbytes]])
    sums = cauchy.parity(rows.view(np.uint8).ravel(), whole, width, 1, 2 * count)[numbers]
    cauchy.solve(missing, numbers, sums)
    assert (sums == rows[missing]).all()


@given(
    contents,
    st.sampled_from([0, 2**64 - 1, 0x1234]),
    st.integers(0, 20),
    st.sampled_from([0, 5, 2**31 + 77]),
)
def test_format_1_has_power_sums_of_the_leaves(data, mask, count, first_leaf):
    words, sums = words_of(data, 8) ^ np.uint64(mask), np.empty((count, 8), np.uint64)
    points = [reference.point(first_leaf + i) for i in range(len(words))]
    _native.leaf_sums(data, np.array([[64 * first_leaf, 0, len(data)]]), mask, sums)
    assert sums.T.tolist() == [power_sums(lane, points, count) for lane in words.T.tolist()]


@given(st.lists(elements, min_size=2, max_size=150), st.data())
def test_format_1_solves_for_left_children_from_as_many_sums(children, drawn):
    lefts = children[::2]
    missing = sorted(drawn.draw(st.sets(st.integers(0, len(lefts) - 1), min_size=1)))
    points = [reference.point(i // 8) * 7 ** (i % 8) % PRIME for i in range(len(lefts))]
    sent, known, rows = np.empty((3, len(missing), 1), np.uint64)
    values = np.array(children, np.uint64)
    _native.left_child_sums(values, sent[:, 0])
    assert sent[:, 0].tolist() == power_sums(lefts, points, len(missing))
    values[2 * np.array(missing)] = 0
    _native.left_child_sums(values, known[:, 0])
    _native.solve_missing(np.array(missing), sent, known, rows)
    assert rows[:, 0].tolist() == [lefts[i] for i in missing]
