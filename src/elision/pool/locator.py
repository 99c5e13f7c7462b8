"""Finding the wrong packets in a Reed-Solomon block, which the library's decoder cannot do.

The library's shards are values of one polynomial over GF(2^16), whose elements it writes in a
Cantor basis. In that form, the point of the shard in place i is the element i.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from elision.words import Integers, Symbols

_ORDER = 2**16 - 1
# The field polynomial and the basis of the Leopard codec.
_POLYNOMIAL = 0x1002D
_CANTOR_BASIS = (
    *(0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012),
    *(0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E),
)
# Each syndrome is a pass over the block, and two locate one wrong packet.
MOST_SYNDROMES = 4096


class _Field(NamedTuple):
    """The logarithm of zero is so large that any product with it looks up zero."""

    log: Integers
    exp: Integers

    def times(self, a: Integers, b: Integers | int) -> Integers:
        return np.asarray(self.exp[self.log[a] + self.log[b]])


@cache
def _field() -> _Field:
    plain_log, power = np.zeros(_ORDER + 1, np.int64), 1
    for exponent in range(_ORDER):
        plain_log[power] = exponent
        power = power << 1 ^ (_POLYNOMIAL if power >> 15 else 0)
    plain = np.zeros(1, np.int64)
    for element in _CANTOR_BASIS:
        plain = np.concatenate([plain, plain ^ element])
    log, exp = plain_log[plain], np.zeros(4 * _ORDER + 1, np.int64)
    exp[log[1:]] = exp[log[1:] + _ORDER] = np.arange(1, _ORDER + 1)
    log[0] = 2 * _ORDER
    return _Field(log, exp)


def _points(data: int, parity: int) -> tuple[Integers, Integers]:
    """The point of each shard, data first, and the points where the polynomial is zero."""
    data_room, parity_room = (1 << (size - 1).bit_length() for size in (data, parity))
    if data_room > parity_room or (data_room == parity_room and data <= parity):
        zeros = np.arange(parity_room + data, 1 << (parity_room + data - 1).bit_length())
        return np.concatenate([parity_room + np.arange(data), np.arange(parity)]), zeros
    points = np.concatenate([np.arange(data), data_room + np.arange(parity)])
    return points, np.arange(data, data_room)


def _walsh(values: Integers) -> Integers:
    for level in range(len(values).bit_length() - 1):
        low, high = values.reshape(-1, 2, 1 << level).transpose(1, 0, 2)
        values = np.stack([low + high, low - high], axis=1).ravel()
    return values % _ORDER


def _log_products(points: Integers) -> Integers:
    """For each x, the logarithm of the product of x - p over all other points p."""
    size = 1 << int(points.max()).bit_length()
    present, logs = np.zeros(size, np.int64), _field().log[:size] % _ORDER
    present[points] = 1
    # Subtraction is exclusive or, so the Walsh transform makes this convolution a product.
    return _walsh(_walsh(present) * _walsh(logs) % _ORDER) * pow(size, -1, _ORDER) % _ORDER


def _mixed(payloads: Symbols, rng: np.random.Generator) -> Integers:
    """One random combination of each shard's elements, which is again a codeword."""
    field, mixed = _field(), np.zeros(len(payloads), np.int64)
    # Each 64 bytes hold the low bytes of their elements, then the high bytes.
    for first in range(0, payloads.shape[1], 64):
        low, high = np.split(payloads[:, first : first + 64].astype(np.int64), 2, axis=1)
        for column in (low | high << 8).T:
            mixed ^= field.times(column, int(rng.integers(1, _ORDER + 1)))
    return mixed


def wrong_shards(
    data: int, parity: int, shards: Integers, payloads: Symbols, rng: np.random.Generator
) -> Integers | None:
    """Which rows of `payloads` are wrong, or None if more are than the spare ones can show."""
    field, spare = _field(), min(len(shards) - data, MOST_SYNDROMES)
    every_point, zeros = _points(data, parity)
    points = every_point[shards]
    scales = -_log_products(np.concatenate([points, zeros]))[points] % _ORDER
    terms = field.exp[field.log[_mixed(payloads, rng)] + scales]

    # Berlekamp-Massey, fed one syndrome at a time until the recurrence has stopped changing.
    sums, current, previous = np.zeros((3, spare + 2), np.int64)
    current[0] = previous[0] = previous_miss = 1
    degree, log_points = 0, field.log[points]
    for i in range(spare):
        if i >= 2 * degree + 4:
            break
        sums[i] = np.bitwise_xor.reduce(terms)
        terms = field.exp[field.log[terms] + log_points]
        previous = np.concatenate([[0], previous[:-1]])
        miss = int(np.bitwise_xor.reduce(field.times(current[: i + 1], sums[i::-1])))
        if miss:
            scale = int(field.exp[(field.log[miss] - field.log[previous_miss]) % _ORDER])
            mended = current ^ field.times(previous, scale)
            if 2 * degree <= i:
                previous, previous_miss, degree = current, miss, i + 1 - degree
            current = mended
    if 2 * degree > spare:
        return None
    values = np.zeros(len(points), np.int64)
    for coefficient in current[: degree + 1]:
        values = field.exp[field.log[values] + log_points] ^ coefficient
    roots = np.flatnonzero(values == 0)
    return roots if len(roots) == degree else None
