"""The parameters of a pool of format 1, and their 142 bits on the wire."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from elision.codes.search import cost
from elision.dna.pool.shape import Shape

# Half-candidates for one part of one word: under half a second, so a task stays interruptible.
MOST_CANDIDATES = 1 << 26

# In order, most significant bit first. The version stays in front in every later format.
FIELD_BITS = {
    "version": 4,
    "key": 38,
    "size": 36,
    "length": 16,
    "shard_pairs": 12,
    "parity": 16,
    "seed_bits": 4,
    "edits": 1,
    "t": 3,
    "more_parts": 3,
    "most": 5,
    "early_check": 4,
}
BITS = sum(FIELD_BITS.values())


@dataclass(frozen=True)
class Manifest(Shape):
    version = 1
    field_bits = FIELD_BITS

    edits: int
    """0 if only deletions are searched, else 1."""
    t: int
    """The most errors tried in one part of a word."""
    more_parts: int = 0
    most: int = 0
    """The most errors tried in a whole word."""
    early_check: int = 0
    """Check symbols after each part but the last."""

    @property
    def words(self) -> int:
        return self.shards

    @property
    def errors(self) -> Literal["deletions", "edits"]:
        return "edits" if self.edits else "deletions"

    @cached_property
    def checks(self) -> list[int]:
        """Check symbols in each part. The last check takes what is left, up to 64 bits."""
        used = 8 * self.shard_bytes + self.index_bits + self.seed_bits
        left = self.length + (-used // self.alphabet.bits) - self.more_parts * self.early_check
        return [self.early_check] * self.more_parts + [min(left, 64 // self.alphabet.bits)]

    @cached_property
    def part_lengths(self) -> list[int]:
        parts = self.more_parts + 1
        return [self.length * (i + 1) // parts - self.length * i // parts for i in range(parts)]

    @property
    def message_bits(self) -> int:
        return (self.length - sum(self.checks)) * self.alphabet.bits

    @property
    def label_bits(self) -> int:
        return self.message_bits - 8 * self.shard_bytes

    def is_sound(self) -> bool:
        """Whether words can have this layout, and be searched at a bounded cost."""
        if self.shard_pairs < 1 or not self.t <= self.most <= self.t * (self.more_parts + 1):
            return False
        q = self.alphabet.q
        for length, check in zip(self.part_lengths, self.checks, strict=True):
            if not 0 < check < length or check * self.alphabet.bits > 64:
                return False
            if cost.half_candidates(length, self.t, q, self.errors) > MOST_CANDIDATES:
                return False
            # Wrong guesses that pass a check are carried on, and must stay few.
            if cost.ball(length, self.t, q, self.errors) > 256 * q**check:
                return False
        return self.label_bits < 64
