"""A pool's parameters, and what the encoder needs to know of its format."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from elision.dna.pool.messages import InnerCode
from elision.dna.pool.shape import Shape
from elision.words import Flags, Symbols

DEFAULT_PARITY = 0.03
# A stated channel may lose the file once in a thousand. The last hundredth is the manifest's.
FILE_RISK = 9.9e-4
MANIFEST_RISK = 1e-5
# The chance that a loss within the parity falls too heavily on one block, or on the manifest.
LOSS_RISK = 1e-9


class Protection(NamedTuple):
    """The fields of `EncodeReport` that describe a word."""

    errors: str
    t: int
    parts: int
    check_symbols: int


@dataclass(frozen=True)
class Plan(ABC):
    manifest: Shape
    copies: int
    """Manifest words."""
    seconds: float | None = None
    """Decoding the stated channel, on one core of the speed that `timing` describes."""
    repeats: int = 0
    """Words that are written twice, to fill a pool where the format has no room for parity."""

    @property
    def words(self) -> int:
        return self.manifest.words + self.copies + self.repeats

    @property
    @abstractmethod
    def code(self) -> InnerCode: ...

    @property
    @abstractmethod
    def protection(self) -> Protection: ...

    @abstractmethod
    def resized(self, shard_pairs: int, words: int, allowed: float, size: int) -> Shape | None:
        """The manifest for `size` bytes, with parity up to `words` words in all.

        It is None if its words would be less protected. `allowed` is the share of strands that keep
        the limits.
        """

    @property
    def manifest_pieces(self) -> int:
        return 1

    @abstractmethod
    def manifest_words(self, allows: Callable[[Symbols], Flags]) -> Symbols | None:
        """The `copies` words, or None if this key leaves none that `allows` passes."""
