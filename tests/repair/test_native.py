"""The native loops of file repair against plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_bytes

from elision import _native
from elision.repair.layout import PRIME, Layout
from elision.repair.tree import Tree, leaf_parity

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
    total = 0
    for byte in reversed(bytes(data)):
        total = (total * point + byte) % PRIME
    return total


def row_point(index):
    return pow(7, (PRIME - 1) // 2**32 * int(f"{index:032b}"[::-1], 2), PRIME)


def power_sums(values, points, count):
    return [
        sum(v * pow(x, j, PRIME) for v, x in zip(values, points, strict=True)) % PRIME
        for j in range(count)
    ]


@given(contents, elements)
def test_every_block_of_the_tree_is_its_polynomial(data, point):
    tree = Tree(Layout(len(data)), point)
    tree.fill(len(tree.levels) - 1, 0, data, 0)
    for level, hashes in enumerate(tree.levels):
        blocks = (data[slice(*tree.span(level, index))] for index in range(len(hashes)))
        assert hashes.tolist() == [polynomial(block, point) for block in blocks]
    assert tree.hasher.hash(data, 1, len(data) - 1) == polynomial(data[1:], point)


def test_a_long_block_is_its_polynomial():
    data = np.frombuffer(random_bytes(200_001), np.uint8)
    assert _native.Hasher(12345).hash(data, 0, len(data)) == polynomial(data, 12345)


@given(contents, elements, st.data())
def test_a_scan_finds_exactly_the_windows_in_its_range(data, point, drawn):
    data = data[:400]
    window = drawn.draw(st.integers(1, len(data)))
    hashes = [polynomial(data[at : at + window], point) for at in range(len(data) - window + 1)]
    first, last = sorted(drawn.draw(st.integers(0, len(hashes) - 1)) for _ in range(2))
    targets = np.unique(np.array(hashes, np.uint64))
    positions = np.empty(len(targets), np.int64)
    _native.Hasher(point).scan(data, window, np.array([[first, last]]), targets, positions)
    found = {
        target: at
        for target, at in zip(targets.tolist(), positions.tolist(), strict=True)
        if at >= 0
    }
    assert set(found) == set(hashes[first : last + 1])
    assert all(first <= at <= last and hashes[at] == target for target, at in found.items())


@given(
    contents,
    st.sampled_from([0, 2**64 - 1, 0x1234]),
    st.integers(0, 20),
    st.sampled_from([0, 5, 2**31 + 77]),
)
def test_leaf_parity_is_the_power_sums(data, mask, count, first_leaf):
    words = np.frombuffer(bytes(data) + bytes(-len(data) % 64), "<u8").reshape(-1, 8) ^ np.uint64(
        mask
    )
    points = [row_point(first_leaf + i) for i in range(len(words))]
    sums = leaf_parity(data, np.array([[64 * first_leaf, 0, len(data)]]), mask, count)
    assert sums.T.tolist() == [power_sums(lane, points, count) for lane in words.T.tolist()]


@given(st.lists(elements, min_size=2, max_size=150), st.data())
def test_missing_left_children_are_solved_from_as_many_sums(children, drawn):
    lefts = children[::2]
    missing = sorted(drawn.draw(st.sets(st.integers(0, len(lefts) - 1), min_size=1)))
    points = [row_point(i // 8) * 7 ** (i % 8) % PRIME for i in range(len(lefts))]
    sent, known, rows = np.empty((3, len(missing), 1), np.uint64)
    values = np.array(children, np.uint64)
    _native.left_child_sums(values, sent[:, 0])
    assert sent[:, 0].tolist() == power_sums(lefts, points, len(missing))
    values[2 * np.array(missing)] = 0
    _native.left_child_sums(values, known[:, 0])
    _native.solve_missing(np.array(missing), sent, known, rows)
    assert rows[:, 0].tolist() == [lefts[i] for i in missing]
