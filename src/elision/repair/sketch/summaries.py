"""What a catalogue says of each file, which undoes one small change (docs/repair/repair.md)."""

import struct
from typing import NamedTuple

import numpy as np

from elision import _native
from elision.algebra.goldilocks_field import PRIME
from elision.repair.sketch.blocks import Data, hashes_of
from elision.words import Integers, Symbols

WIDTH = 16
SUMMARY = struct.Struct(f"<16sQ{WIDTH}s?")


class Summary(NamedTuple):
    digest: bytes
    hash: int
    parity: bytes
    """Byte j is the XOR of the file's bytes whose index is j modulo the width."""
    is_a_sketch: bool


def parities_of(data: Data, offsets: Integers, lengths: Integers) -> Symbols:
    parities = np.empty((len(offsets), WIDTH), np.uint8)
    _native.interleaved_parity(data, np.column_stack([offsets, lengths]), parities)
    return parities


def find_change(
    data: Data, start: int, end: int, size: int, summary: Summary, point: int
) -> tuple[int, bytes] | None:
    """Return a place and some bytes that turn data[start:end] into a file of this size and summary.

    That file is the data up to the place, those bytes, and as much of the data's end as it needs.
    """
    count = size - WIDTH
    if count <= 0:
        return 0, summary.parity[:size]
    if end - start < count:
        return None
    hasher = _native.Hasher(point)
    tail = np.array([end - count]), np.array([count])
    window = parities_of(data, *tail)[0] ^ np.frombuffer(summary.parity, np.uint8)
    of_window = int(hashes_of(hasher, window.data, np.array([0]), np.array([WIDTH]))[0])
    of_tail = int(hashes_of(hasher, data, *tail)[0])
    excess = (of_window + pow(point, WIDTH, PRIME) * of_tail - summary.hash) % PRIME
    place = _native.find_splice(data, start, end - count, count, point, excess, window)
    return None if place < 0 else (place, np.roll(window, -place).tobytes())
