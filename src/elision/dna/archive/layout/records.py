"""The records that a volume holds, once it is decompressed (docs/dna/archive-format.md)."""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from elision.dna.archive.layout.identity import PREFIX_BYTES
from elision.errors import FormatError
from elision.files.folders.listing import MOST_DEPTH
from elision.files.streams import zstd

# The names from the archive's root down. Entries are in the order of these tuples.
EntryPath: TypeAlias = tuple[bytes, ...]

FILE, PROGRAM, LINK, FOLDER = ENTRY_TAGS = b"fxld"
DATA, CHECKSUM, PREVIOUS, NEXT, VOLUME = b"DCPNV"

CHECKSUM_BYTES = 16
MOST_DATA_BYTES = 1 << 20
MOST_UNPACKED_BYTES = 1 << 31
MOST_ENTRIES = 1 << 22
LONGEST_PATH = 4095
# A record's tag, and the bytes that follow.
_HEAD = struct.Struct("<BI")
HEAD_BYTES = _HEAD.size
# A file's size, and the offset at which its data in this volume starts.
_EXTENT = struct.Struct("<QQ")


def malformed(problem: str) -> FormatError:
    return FormatError(f"the archive is not one that Elision would write: {problem}")


def record(tag: int, body: bytes) -> bytes:
    return _HEAD.pack(tag, len(body)) + body


def parse_path(text: bytes) -> EntryPath:
    """Split a stored path, and refuse one that could lead out of the folder that it is in."""
    names = tuple(text.split(b"/"))
    is_plain = all(name not in (b"", b".", b"..") for name in names) and 0 not in text
    if not is_plain or len(text) > LONGEST_PATH or len(names) > MOST_DEPTH + 1:
        raise malformed(f"it has the path {text[:200]!r}")
    return names


class Entry(NamedTuple):
    """A file, program, link or folder."""

    tag: int
    path: EntryPath
    size: int = 0
    target: bytes = b""
    """Of a link."""

    @property
    def is_file(self) -> bool:
        return self.tag in (FILE, PROGRAM)

    def record(self, offset: int = 0) -> bytes:
        path = b"/".join(self.path)
        if self.is_file:
            return record(self.tag, _EXTENT.pack(self.size, offset) + path)
        if self.tag == LINK:
            return record(LINK, path + b"\0" + self.target)
        return record(FOLDER, path)


def parse_entry(tag: int, body: bytes) -> tuple[Entry, int]:
    """Return the entry of a record, and for a file the offset of the data that follows."""
    if tag == FOLDER:
        return Entry(FOLDER, parse_path(body)), 0
    if tag == LINK:
        path, _, target = body.partition(b"\0")
        if not 0 < len(target) <= LONGEST_PATH or 0 in target:
            raise malformed("a link leads nowhere")
        return Entry(LINK, parse_path(path), target=target), 0
    if len(body) < _EXTENT.size:
        raise malformed("the record of a file is cut short")
    size, offset = _EXTENT.unpack_from(body)
    return Entry(tag, parse_path(body[_EXTENT.size :]), size), offset


def read_records(payload: bytes) -> Iterator[tuple[int, bytes]]:
    """List the tag and the body of each record of a volume, holding one at a time."""
    unpacked = 0
    try:
        with zstd.ZstdFile(io.BytesIO(payload[PREFIX_BYTES:])) as stream:
            while head := stream.read(HEAD_BYTES):
                tag, size = _HEAD.unpack(head)
                unpacked += HEAD_BYTES + size
                if size > MOST_DATA_BYTES or unpacked > MOST_UNPACKED_BYTES:
                    raise malformed("a volume unpacks to more than the format allows")
                body = stream.read(size)
                if len(body) < size:
                    raise EOFError
                yield tag, body
    except (EOFError, struct.error, zstd.ZstdError):
        raise malformed("a volume does not unpack") from None
