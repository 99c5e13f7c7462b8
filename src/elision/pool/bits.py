"""Rows of symbols as rows of bytes, most significant bit first."""

import numpy as np

from elision.words import Symbols


def pack(symbols: Symbols, bits: int) -> Symbols:
    if bits == 1:
        return np.packbits(symbols, axis=1)
    count, length = symbols.shape
    spread = np.empty((count, length, bits), np.uint8)
    for place in range(bits):
        spread[:, :, place] = symbols >> bits - 1 - place & 1
    return np.packbits(spread.reshape(count, length * bits), axis=1)


def unpack(rows: Symbols, bits: int, length: int) -> Symbols:
    spread = np.unpackbits(rows, axis=1, count=length * bits).reshape(len(rows), length, bits)
    symbols = spread[:, :, 0]
    for place in range(1, bits):
        symbols = symbols << np.uint8(1) | spread[:, :, place]
    return symbols
