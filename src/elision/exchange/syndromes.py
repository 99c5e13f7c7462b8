"""Reed-Solomon syndromes over a prime field. Value i has the locator i + 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def syndromes(values: NDArray[Any], count: int, prime: int) -> NDArray[Any]:
    """The first `count` power sums along the last axis."""
    locators = np.arange(1, values.shape[-1] + 1).astype(values.dtype)
    sums = np.empty((*values.shape[:-1], count), values.dtype)
    for power in range(count):
        sums[..., power] = values.sum(axis=-1) % prime
        values = values * locators % prime
    return sums


def _recurrence(sums: list[int], prime: int) -> list[int]:
    """Berlekamp-Massey: the shortest linear recurrence that generates `sums`."""
    current, previous, previous_miss = [1], [1], 1
    for i in range(len(sums)):
        previous = [0, *previous]
        miss = sum(c * s for c, s in zip(current, sums[i::-1], strict=False)) % prime
        if miss == 0:
            continue
        scale = miss * pow(previous_miss, -1, prime)
        mended = current + [0] * (len(previous) - len(current))
        for j, coefficient in enumerate(previous):
            mended[j] = (mended[j] - scale * coefficient) % prime
        if len(previous) > len(current):
            previous, previous_miss = current, miss
        current = mended
    return current


def correct(guess: NDArray[Any], sent: NDArray[Any], prime: int) -> NDArray[Any] | None:
    """Mend up to `len(sent) / 2` wrong values, or return None."""
    sums = ((sent - syndromes(guess, len(sent), prime)) % prime).tolist()
    recurrence = _recurrence(sums, prime)
    locators = np.arange(1, len(guess) + 1).astype(guess.dtype)
    values = np.zeros_like(guess)
    for coefficient in recurrence:
        values = (values * locators + coefficient) % prime
    roots = locators[values == 0].tolist()
    if len(roots) != len(recurrence) - 1 or 2 * len(roots) > len(sums):
        return None
    mended = guess.copy()
    for root in roots:
        # Dividing out this root leaves a polynomial that cancels every other error in the sums.
        quotient, derivative = [0], 0
        for coefficient in recurrence[:-1]:
            quotient.append((quotient[-1] * root + coefficient) % prime)
            derivative = (derivative * root + quotient[-1]) % prime
        isolated = sum(c * s for c, s in zip(quotient[:0:-1], sums, strict=False))
        mended[root - 1] = (int(guess[root - 1]) + isolated * pow(derivative, -1, prime)) % prime
    return mended
