"""A sketch as the receiver sees it, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple, Protocol, TypeAlias

from elision.algebra.goldilocks_field import Elements
from elision.files.arguments import Progress
from elision.repair.sketch.blocks import Blocks, Forest
from elision.repair.sketch.extras import STAMP_BYTES
from elision.words import Integers, Symbols

MAGIC = b"ELSK"
HEADER_BYTES = 46
DIGEST_BYTES = 16
MOST_FILE_BYTES = 1 << 38

# A level, and how many of its symbols are wanted.
Need: TypeAlias = tuple[int, int]


class SketchReplaced(Exception):
    """The rest of the sketch is that of another, so the repair has to start again."""


class Digester(Protocol):
    def update(self, data: memoryview, /) -> object: ...
    def digest(self) -> bytes: ...


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Intake:
    """The bytes of a sketch, which are taken only as they are needed."""

    def __init__(self, stream: Readable, progress: Progress) -> None:
        self._stream = stream
        self._progress = progress
        self.held = bytearray()
        self.used = 0

    def fill(self, size: int) -> bool:
        """Read until `size` bytes are held. False if the sketch ends first."""
        wanted = self.used + size - len(self.held)
        while self.used < wanted and (more := self._stream.read(min(wanted - self.used, 1 << 16))):
            self.held += more
            self.used += len(more)
            self._progress("reading the sketch", self.used, None)
        return len(self.held) >= size

    def take(self, size: int) -> bytes:
        self.fill(size)
        taken = bytes(self.held[:size])
        del self.held[:size]
        return taken


class Header(NamedTuple):
    size: int
    point: int
    root: int
    """The hash of the whole file at `point`."""
    digest: bytes
    is_folder: bool = False
    is_catalogue: bool = False


class Sketch(ABC):
    header: Header
    blocks: Blocks
    intake: Intake
    damaged_at: int | None = None
    """The byte from which on a sketch of format 1 is of no use."""

    @abstractmethod
    def digester(self) -> Digester:
        """A new one, of the kind whose digest starts as the header's does."""

    def catalogue(self) -> "Sketch | None":
        """Return the sketch of a folder's catalogue, if that came with all that has been read."""
        return None

    def size_with_extras(self, frame_bytes: int) -> int:
        """Return the size to ask of a new sketch, so that its own frames get this much."""
        return frame_bytes + STAMP_BYTES

    def has_checksum_of(self, pieces: Iterable[bytes | memoryview]) -> bool:
        hasher = self.digester()
        for piece in pieces:
            hasher.update(memoryview(piece))
        return hasher.digest()[:DIGEST_BYTES] == self.header.digest

    @property
    @abstractmethod
    def share_intact(self) -> float:
        """Of the part of the sketch that has been read."""

    @abstractmethod
    def first_met(self, *needs: Need) -> Need | None:
        """Read on until one of the needs is met, and return the first such; or None at the end."""

    @abstractmethod
    def left_halves(self, level: int, missing: Integers, forest: Forest) -> Elements:
        """The hashes for these blocks, given all others of the level."""

    @abstractmethod
    def leaves(self, level: int, missing: Integers, hashes: Elements, forest: Forest) -> Symbols:
        """The bytes of these blocks, padded to whole leaves, given all others."""
