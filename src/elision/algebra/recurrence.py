"""The Berlekamp-Massey algorithm, over any field."""

from collections.abc import Sequence
from typing import Protocol


class Field(Protocol):
    """The arithmetic of a finite field whose elements are integers, with 0 and 1 as themselves."""

    def add(self, a: int, b: int, /) -> int: ...
    def subtract(self, a: int, b: int, /) -> int: ...
    def multiply(self, a: int, b: int, /) -> int: ...
    def inverse(self, a: int, /) -> int: ...


def shortest_recurrence(sequence: Sequence[int], field: Field) -> list[int]:
    """Return the connection polynomial of the shortest linear recurrence that gives `sequence`.

    Its coefficients run from the constant 1 upward, and there is one more than the recurrence is
    long. For syndromes it is the error locator, whose roots are the inverses of the errors' places.
    """
    current = [1]
    previous = [1]
    previous_discrepancy = 1
    shift = 0
    for index in range(len(sequence)):
        shift += 1
        discrepancy = 0
        for lag, coefficient in enumerate(current):
            term = field.multiply(coefficient, sequence[index - lag])
            discrepancy = field.add(discrepancy, term)
        if discrepancy == 0:
            continue

        scale = field.multiply(discrepancy, field.inverse(previous_discrepancy))
        mended = current + [0] * (shift + len(previous) - len(current))
        for lag, coefficient in enumerate(previous, start=shift):
            mended[lag] = field.subtract(mended[lag], field.multiply(scale, coefficient))
        if len(mended) > len(current):
            previous = current
            previous_discrepancy = discrepancy
            shift = 0
        current = mended
    return current
