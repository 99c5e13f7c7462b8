"""What a folder should hold, whether that comes from a sketch or from an archive."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from blake3 import blake3

from elision.files.folders.listing import Names, Node

FILE, PROGRAM, LINK, FOLDER = KINDS = b"fxld"
DIGEST_BYTES = 16


@dataclass(eq=False, slots=True)
class Entry:
    names: Names = ()
    kind: int = FOLDER
    size: int = 0
    digest: bytes = b""
    contents: Callable[[], Iterable[bytes]] | None = None
    """Lists a file's bytes, if they can be had. The files are asked in their order, once each."""
    target: bytes = b""
    children: "dict[bytes, Entry]" = field(default_factory=dict)

    @property
    def is_file(self) -> bool:
        return self.kind in (FILE, PROGRAM)

    def is_of_the_kind_of(self, node: Node) -> bool:
        return {LINK: node.is_link, FOLDER: node.is_folder}.get(self.kind, node.is_file)

    def walk(self) -> "Iterator[Entry]":
        yield self
        for child in self.children.values():
            yield from child.walk()


def digest_of(pieces: Iterable[bytes | memoryview]) -> bytes:
    hasher = blake3()
    for piece in pieces:
        hasher.update(piece)
    return hasher.digest(DIGEST_BYTES)
