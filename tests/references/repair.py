"""What the native loops of sketch format 2 compute, written to be read."""

from functools import reduce
from operator import xor

from elision.algebra.goldilocks_field import GENERATOR, PRIME


def point(index: int) -> int:
    reversed_index = int(f"{index:032b}"[::-1], 2)
    return pow(GENERATOR, ((PRIME - 1) >> 32) * reversed_index, PRIME)


def value(coefficients: list[int] | bytes, at: int) -> int:
    """Of a polynomial. The hash of some bytes is that with the bytes as coefficients."""
    total = 0
    for coefficient in reversed(coefficients):
        total = (total * at + coefficient) % PRIME
    return total


def symbol(rows: dict[int, int], number: int) -> int:
    at = GENERATOR * point(number)
    return sum(row * point(i) * pow(at - point(i), -1, PRIME) for i, row in rows.items()) % PRIME


def from_roots(roots: list[int]) -> list[int]:
    terms = [1]
    for root in roots:
        terms = [
            (low - root * high) % PRIME for low, high in zip([0, *terms], [*terms, 0], strict=True)
        ]
    return terms


def splices(copy, size, parity):
    """Each file of this size and parity that differs from the copy in one window of 16 bytes."""
    width = min(size, 16)
    for place in range(size - width + 1):
        tail = copy[len(copy) - (size - width - place) :]
        whole = bytearray(copy[:place] + bytes(width) + tail)
        for at in range(place, place + width):
            whole[at] = reduce(xor, whole[at % 16 :: 16], parity[at % 16])
        yield (place, bytes(whole[place : place + width])), bytes(whole)
