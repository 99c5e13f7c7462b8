"""The outer code of format 2, which makes more shards than are written.

A strand that breaks the limits on runs, GC and motifs is simply left out. That lengthens the index
by under a bit, where enough seeds to rescue every strand would take four.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil, sqrt

from elision.codes.search import cost
from elision.dna.pool.format2.manifest import FIELD_BITS, Manifest
from elision.dna.pool.shape import PARITY_UNIT, block_shape

# With fewer shards passing, the outer code would mostly compute what is thrown away.
_LEAST_PASSING = 0.4
# Standard deviations by which more shards pass than are needed, so that most keys will do.
_SPARE_DEVIATIONS = 3


def _shards_for(words: int, passing: float) -> int:
    return ceil((words + _SPARE_DEVIATIONS * sqrt(words * (1 - passing))) / passing)


def _with_seeds(
    blank: Manifest, passing: float, spare_for: Callable[[int, int], int]
) -> Manifest | None:
    """More parity can split the blocks, and smaller blocks need a larger share of it."""
    parity = 0
    while parity < 2 ** FIELD_BITS["parity"]:
        blocks, data, made = block_shape(blank.data_shards, parity)
        words = data + spare_for(blocks, data)
        wanted = _shards_for(words, passing) - data
        if made >= wanted:
            return replace(blank, parity=parity, block_words=words)
        parity = max(-(-wanted * PARITY_UNIT // data), parity + 1)
    return None


def least_spare(is_enough: Callable[[int], bool], data: int) -> int:
    """The fewest spare words for a block, or more than the format has room for."""
    most = data * 2 ** FIELD_BITS["parity"] // PARITY_UNIT
    return 0 if is_enough(0) else cost.largest(lambda spare: not is_enough(spare), most) + 1


def _choices(
    blank: Manifest, allowed: float, spare_for: Callable[[int, int], int]
) -> Iterator[Manifest]:
    for seed_bits in range(2 ** FIELD_BITS["seed_bits"]):
        passing = 1 - (1 - allowed) ** 2**seed_bits
        seeded = replace(blank, seed_bits=seed_bits)
        if passing >= _LEAST_PASSING and (manifest := _with_seeds(seeded, passing, spare_for)):
            yield manifest
        if passing > 0.99:
            return


def sized(blank: Manifest, allowed: float, spare_for: Callable[[int, int], int]) -> Manifest | None:
    """Choose the parity, seeds and words for the shortest label, and then the least parity.

    `allowed` is the share of strands that keep the limits, and `spare_for(blocks, data)` the spare
    words that each block needs.
    """
    choices = _choices(blank, allowed, spare_for)
    return min(choices, key=lambda manifest: (manifest.label_bits, manifest.parity), default=None)
