"""Parity of which any m symbols solve for any m rows (docs/repair/repair.md, "The parity").

Row i is at the point x_i, and symbol j at y_j = 7 x_j. It is the sum of v_i x_i / (y_j - x_i).
"""

import numpy as np

from elision import _native
from elision.algebra.goldilocks_field import GENERATOR, PRIME, Elements, minus, over, points, times
from elision.repair.sketch.blocks import Data
from elision.words import Integers

# Shorter runs would cost more in overhead than they save. With one lane it is twice that.
_SHORTEST_RUN = 16
# From here on, the symbols are made in eight runs, and solved one column at a time, to save memory.
_MANY_SYMBOLS = 1 << 12
_RUNS = 8
_BATCH_ROWS = 1 << 14


def _room(count: int) -> int:
    return 1 << (count - 1).bit_length()


def _values(coefficients: Elements, shift: int, indices: Integers) -> Elements:
    """At shift times the points of these rising indices."""
    values = np.empty((len(indices), *coefficients.shape[1:]), np.uint64)
    columns = (array.reshape(len(array), -1) for array in (coefficients, values))
    _native.evaluate(next(columns), shift, indices, next(columns))
    return values


def parity(data: Data, stretches: Integers, width: int, multiplier: int, count: int) -> Elements:
    """Shape (count, width): the first symbols, for rows as `Forest.rows` gives them."""
    run = max(
        _room(count) // (_RUNS if count > _MANY_SYMBOLS else 1), _SHORTEST_RUN << (width == 1)
    )
    sums = np.empty((-(-count // run), run, width), np.uint64)
    # All the y_j of a run have the same power.
    targets = times(points(np.arange(len(sums))), pow(GENERATOR, run, PRIME))
    if count:
        _native.fold(data, stretches, multiplier, targets, sums)
    for number, polynomial in enumerate(sums):
        polynomial[:] = _values(polynomial, GENERATOR, number * run + np.arange(run))
    return sums.reshape(-1, width)[:count]


def _vanishing(own: Integers, others: Integers, shift: int) -> tuple[Elements, Elements]:
    """Of the polynomial with roots at the `own` points: its slopes there, and some other values."""
    coefficients = np.empty(len(own) + 1, np.uint64)
    _native.from_roots(points(own), coefficients)
    derivative = times(coefficients[1:], np.arange(1, len(own) + 1, dtype=np.uint64))
    return _values(derivative, 1, own), _values(coefficients, shift, others)


def _factors(missing: Integers, numbers: Integers, run: int) -> tuple[Elements, Elements]:
    """For each symbol before the parity is taken back, and for each row after that."""
    inverse = pow(GENERATOR, -1, PRIME)
    after, before = _vanishing(missing, numbers, GENERATOR)
    slopes, at_rows = _vanishing(numbers, missing, inverse)
    # In batches and in place, to save memory.
    for first in range(0, len(missing), _BATCH_ROWS):
        part = slice(first, first + _BATCH_ROWS)
        before[part] = over(before[part], times(slopes[part], points(numbers[part])))
        # The symbols are in one run, and what vanishes on all of that is (x / 7)^run - 1.
        powers = times(points(missing[part] // run), pow(inverse, run, PRIME))
        divisors = times(points(missing[part]), minus(powers, np.ones_like(powers)))
        after[part] = over(at_rows[part], times(after[part], divisors))
    return before, after


def _interpolated(values: Elements, numbers: Integers, run: int) -> Elements:
    """Times `run`: the polynomials with these values at some points of the first run, else 0."""
    spread = np.zeros((int(numbers[-1]) + 1, values.shape[1]), np.uint64)
    spread[numbers] = values
    del values
    polynomial = np.empty((1, run, spread.shape[1]), np.uint64)
    # With the target 2, the fold of the first run is just its interpolation.
    stretch = np.array([[0, 0, spread.nbytes]])
    target = np.array([2], np.uint64)
    _native.fold(spread.view(np.uint8).ravel().data, stretch, 1, target, polynomial)
    return polynomial.reshape(run, -1)


def solve(missing: Integers, numbers: Integers, sums: Elements) -> None:
    """Replace the symbols with these `numbers`, taken over the `missing` rows alone, by those rows.

    With L vanishing at the rows' points and M at the symbols', the sums are A(y_j) / L(y_j) for one
    polynomial A. Lagrange's formula gives A(x_i) / M(x_i) as a parity of the same kind, from the
    y_j to the x_i, and row i is A(x_i) / (x_i L'(x_i)).
    """
    inverse = pow(GENERATOR, -1, PRIME)
    run = _room(int(numbers[-1]) + 1)
    before, after = _factors(missing, numbers, run)
    width = 1 if run > _MANY_SYMBOLS else sums.shape[1]
    for first in range(0, sums.shape[1], width):
        columns = sums[:, first : first + width]
        polynomial = _interpolated(times(columns, before), numbers, run)
        columns[:] = times(_values(polynomial, inverse, missing), after)
        del polynomial
