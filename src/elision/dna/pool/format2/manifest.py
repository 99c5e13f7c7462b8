"""The parameters of a pool of format 2, and their 144 bits on the wire."""

from dataclasses import dataclass
from functools import cached_property

from elision.dna.beam import tree
from elision.dna.beam.tree import Tree
from elision.dna.pool.shape import Shape
from elision.dna.strands.flanks import LONGEST_STRAND, SHORTEST_STRAND

FIELD_BITS = {
    "version": 4,
    "key": 30,
    "size": 36,
    "length": 10,
    "shard_pairs": 7,
    "parity": 16,
    "seed_bits": 4,
    "block_words": 17,
    "head": 3,
    "tail": 6,
    "threshold": 5,
    "noise": 6,
}
BITS = sum(FIELD_BITS.values())
# `noise` counts in steps of this error rate.
NOISE_STEP = 0.005
# The beam's limit on memory leaves little to gain beyond this.
MOST_THRESHOLD = 24
# The bits by which a plan's pruning threshold exceeds the one that is usually needed.
THRESHOLD_RESERVE = 4


@dataclass(frozen=True)
class Manifest(Shape):
    version = 2
    field_bits = FIELD_BITS

    block_words: int
    """Shards of each block that are written. The rest broke the limits, or were not needed."""
    head: int
    tail: int
    """The symbols at the start of a word that are all message, and at the end that have none."""
    threshold: int
    """The pruning threshold, in bits, that the channel which was planned for may take."""
    noise: int
    """The error rate that was planned for, which is where the decoder's learning starts."""

    @property
    def words(self) -> int:
        return self.blocks * self.block_words

    @property
    def label_bits(self) -> int:
        return self.index_bits + self.seed_bits

    @property
    def message_bits(self) -> int:
        return 8 * self.shard_bytes + self.label_bits

    @cached_property
    def tree(self) -> Tree:
        bits = tree.schedule(self.message_bits, self.length, 4, self.head, self.tail)
        return Tree.keyed(self.key_for("tree"), 4, bits)

    def is_sound(self) -> bool:
        return (
            self.shard_pairs > 0
            and SHORTEST_STRAND <= self.length <= LONGEST_STRAND
            and self.threshold <= MOST_THRESHOLD
            and self.block_data <= self.block_words <= self.block_data + self.block_parity
            and tree.fits(self.message_bits, self.length, 4, self.head, self.tail)
        )
