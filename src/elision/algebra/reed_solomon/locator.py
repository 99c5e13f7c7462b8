"""Finding the wrong shards in a Reed-Solomon block."""

import numpy as np

from elision.algebra.recurrence import recurrences
from elision.algebra.reed_solomon.field import (
    ORDER,
    log_products,
    shard_points,
    tables,
    to_elements,
)
from elision.words import Integers, Symbols

# Each syndrome is a pass over the block, and two locate one wrong shard.
MOST_SYNDROMES = 4096
# The number of further syndromes that a recurrence must give to be taken for the final one.
_CONFIRMING_SYNDROMES = 4


def _mixed(payloads: Symbols, rng: np.random.Generator) -> Integers:
    """One random combination of each shard's elements, which is again a codeword."""
    field = tables()
    mixed = np.zeros(len(payloads), np.int64)
    for column in to_elements(payloads).T:
        mixed ^= field.times(column, int(rng.integers(1, ORDER + 1)))
    return mixed


def wrong_shards(
    data: int, parity: int, shards: Integers, payloads: Symbols, rng: np.random.Generator
) -> Integers | None:
    """Which rows of `payloads` are wrong, or None if more are than the spare ones can show."""
    field = tables()
    spare = min(len(shards) - data, MOST_SYNDROMES)
    every_point, zeros = shard_points(data, parity)
    points = every_point[shards]
    scales = -log_products(np.concatenate([points, zeros]), every_point)[points] % ORDER
    terms = field.exp[field.log[_mixed(payloads, rng)] + scales]

    # Syndromes are made one at a time, until the recurrence has stopped changing.
    syndromes = np.zeros(spare, np.int64)
    locators = recurrences(syndromes, field)
    locator = np.ones(1, np.int64)
    degree = 0
    log_points = field.log[points]
    for i in range(spare):
        if i >= 2 * degree + _CONFIRMING_SYNDROMES:
            break
        syndromes[i] = np.bitwise_xor.reduce(terms)
        terms = field.exp[field.log[terms] + log_points]
        locator = next(locators)
        degree = len(locator) - 1
    if 2 * degree > spare:
        return None
    values = np.zeros(len(points), np.int64)
    for coefficient in locator:
        values = field.exp[field.log[values] + log_points] ^ coefficient
    roots = np.flatnonzero(values == 0)
    return roots if len(roots) == degree else None
