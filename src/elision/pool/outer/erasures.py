"""Reed-Solomon parity and erasure decoding for one block, whose data shards come first.

The work is the library's. Where that cannot be installed, NumPy computes the same code.
"""

import numpy as np
from numpy.typing import NDArray

from elision.pool.outer.field import (
    ORDER,
    log_products,
    shard_points,
    tables,
    to_elements,
    to_shards,
)
from elision.words import Integers, Symbols

try:
    import reed_solomon_leopard as library
except ImportError:
    library = None

# Elements of each shard that are transformed together, to bound the memory.
_COLUMNS = 16


def _transform(values: NDArray[np.uint16], inverse: bool) -> None:
    """The additive Fourier transform of Lin, Chung and Han, in place along the first axis.

    In a Cantor basis, the polynomial that vanishes on the first 2^j points maps i to i >> j.
    """
    log, exp = tables().log.astype(np.int32), tables().exp.astype(np.uint16)
    for level in range(len(values).bit_length() - 1)[:: 1 if inverse else -1]:
        low, high = values.reshape(-1, 2, values[: 1 << level].size).transpose(1, 0, 2)
        if inverse:
            high ^= low
        low ^= exp[log[high] + log[: 2 * len(low) : 2, None]]
        if not inverse:
            high ^= low


def _interpolate(rows: Symbols, data: int, known: Integers, wanted: Integers) -> Symbols:
    """Let g be the polynomial times the one, e, that vanishes wherever it is unknown.

    Then g is known everywhere, and at those points the polynomial is g' / e'.
    """
    field, (points, zeros) = tables(), shard_points(data, len(rows) - data)
    size = 1 << int(points.max()).bit_length()
    logs = log_products(np.delete(np.arange(size), np.append(points[known], zeros)), points)
    elements, found = to_elements(rows[known]), []
    for first in range(0, elements.shape[1], _COLUMNS):
        columns = elements[:, first : first + _COLUMNS]
        values, slopes = np.zeros((2, size, columns.shape[1]), np.uint16)
        values[points[known]] = field.exp[field.log[columns] + logs[points[known], None]]
        _transform(values, inverse=True)
        for level in range(size.bit_length() - 1):
            shape = -1, 2, values[: 1 << level].size
            slopes.reshape(shape)[:, 0] ^= values.reshape(shape)[:, 1]
        _transform(slopes, inverse=False)
        at = points[wanted]
        found.append(field.exp[field.log[slopes[at]] + ORDER - logs[at, None]].astype(np.uint16))
    return to_shards(np.hstack(found))


def _as_list(rows: Symbols) -> list[bytes]:
    return list(np.ascontiguousarray(rows).view(f"V{rows.shape[1]}")[:, 0].tolist())


def _as_rows(shards: list[bytes]) -> Symbols:
    return np.frombuffer(b"".join(shards), np.uint8).reshape(len(shards), -1)


def add_parity(rows: Symbols, data: int) -> None:
    """Fill the rows after the first `data`."""
    if len(rows) == data:
        return
    if library is None:
        rows[data:] = _interpolate(rows, data, np.arange(data), np.arange(data, len(rows)))
    else:
        rows[data:] = _as_rows(library.encode(_as_list(rows[:data]), len(rows) - data))


def restore_data(rows: Symbols, data: int, known: Integers) -> None:
    """Fill the first `data` rows from any `data` that are `known`."""
    kept, parity = known[known < data], known[known >= data]
    if not len(parity):
        return
    if library is None:
        lost = np.delete(np.arange(data), kept)
        rows[lost] = _interpolate(rows, data, known, lost)
    else:
        restored = library.decode(
            data,
            len(rows) - data,
            dict(zip(kept.tolist(), _as_list(rows[kept]), strict=True)),
            dict(zip((parity - data).tolist(), _as_list(rows[parity]), strict=True)),
        )
        rows[list(restored)] = _as_rows(list(restored.values()))
