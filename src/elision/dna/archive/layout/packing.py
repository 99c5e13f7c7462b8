"""Cutting a folder or a file into the compressed contents of volumes, and listing those."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO, NamedTuple

from blake3 import blake3

from elision.dna.archive.layout import records
from elision.dna.archive.layout.identity import MOST_VOLUMES, PREFIX_BYTES
from elision.dna.archive.layout.records import Entry, EntryPath, record
from elision.errors import CostError
from elision.files.arguments import Progress
from elision.files.folders.listing import Node
from elision.files.inputs import changed
from elision.files.streams import zstd

# Bases cost far more than time. Higher levels gain a few per cent, and take much more memory.
_COMPRESSION_LEVEL = 17
# A file of up to this share of a volume is never split.
_SMALL_FILE = 1 / 4
# The share of a volume, or the bytes, below which what is left counts as no room.
_FULL = 1 / 500
_LEAST_ROOM = 64
# Room for the records that close a file and a volume, if their paths are short.
_CLOSING_BYTES = 96


class Item(NamedTuple):
    """An entry to store, with a way to read it if it is a file."""

    entry: Entry
    name: str = ""
    open: Callable[[], AbstractContextManager[IO[bytes]]] | None = None


def items_of(folder: Node, warn: Callable[[str], None], path: EntryPath = ()) -> Iterator[Item]:
    """List all that a folder holds, each folder before its contents."""
    for name, node in folder.children.items():
        inner = (*path, name)
        if len(b"/".join(inner)) > records.LONGEST_PATH:
            raise CostError(f"a path in an archive has at most {records.LONGEST_PATH:,} bytes")
        if node.is_folder:
            if node.is_unreadable:
                warn(f"{node.path} cannot be read, and is stored as empty")
            yield Item(Entry(records.FOLDER, inner))
            yield from items_of(node, warn, inner)
        elif node.is_link:
            yield Item(Entry(records.LINK, inner, target=node.target))
        elif node.is_file:
            tag = records.PROGRAM if node.is_program else records.FILE
            yield Item(Entry(tag, inner, node.status.st_size), node.path, node.open)
        else:
            warn(f"{node.path} is not a file, folder or link, and is left out")


class Bodies:
    """The compressed records of volume after volume, in a temporary file."""

    def __init__(self, spool: IO[bytes], volume_size: int) -> None:
        self._spool = spool
        self.capacity = volume_size - PREFIX_BYTES - _CLOSING_BYTES
        self._borders = [0]
        self._hasher = blake3()
        self._compressor = zstd.ZstdCompressor(_COMPRESSION_LEVEL)
        self._unpacked = 0
        self._most_used = 0
        """A bound on the open volume's size, which is exact after a flush."""

    def __len__(self) -> int:
        return len(self._borders) - 1

    def size(self, number: int) -> int:
        """Return the bytes of a volume, its prefix included."""
        return PREFIX_BYTES + self._borders[number] - self._borders[number - 1]

    def read(self, number: int) -> bytes:
        self._spool.seek(self._borders[number - 1])
        return self._spool.read(self.size(number) - PREFIX_BYTES)

    def digest(self) -> bytes:
        return self._hasher.digest()

    def _write(self, packed: bytes) -> None:
        self._spool.write(packed)
        self._hasher.update(packed)

    def room(self, wanted: int) -> int:
        """Return the bytes of records that surely fit, looking closely if they are not `wanted`."""
        if self.capacity - self._most_used < wanted:
            self._write(self._compressor.flush(zstd.ZstdCompressor.FLUSH_BLOCK))
            self._most_used = self._spool.tell() - self._borders[-1]
        room_unpacked = records.MOST_UNPACKED_BYTES - records.MOST_DATA_BYTES - self._unpacked
        return min(self.capacity - self._most_used, room_unpacked)

    def add(self, one_record: bytes) -> None:
        self._write(self._compressor.compress(one_record))
        self._unpacked += len(one_record)
        self._most_used += len(one_record)

    def close_volume(self) -> None:
        self._write(self._compressor.flush(zstd.ZstdCompressor.FLUSH_FRAME))
        self._borders.append(self._spool.tell())
        self._unpacked = 0
        self._most_used = 0
        if len(self) > MOST_VOLUMES:
            raise CostError(
                f"an archive has at most {MOST_VOLUMES:,} volumes, and this one needs more. Pass a "
                "larger --volume-size, or split it."
            )


class Packer:
    """Fills the volumes of data with entries, and then those of the catalogue."""

    def __init__(self, bodies: Bodies, total_bytes: int, progress: Progress) -> None:
        self._bodies = bodies
        self._total_bytes = total_bytes
        self._progress = progress
        self._bytes_done = 0
        self._last_path: EntryPath | None = None
        self.contents: list[list[Entry]] = [[]]
        """The entries of each volume of data."""

    def _next_volume(self, next_path: EntryPath) -> None:
        """Each volume names its neighbours' entries, so that it shows what it does not hold."""
        bodies = self._bodies
        bodies.add(record(records.NEXT, b"/".join(next_path)))
        bodies.close_volume()
        bodies.add(record(records.PREVIOUS, b"/".join(self._last_path or next_path)))
        self.contents.append([])

    def _start(self, entry: Entry, offset: int) -> None:
        self._bodies.add(entry.record(offset))
        self.contents[-1].append(entry)
        self._last_path = entry.path

    def _add_data(self, item: Item, file: IO[bytes]) -> None:
        """Add a file's bytes to the open volume, and go on in new ones if they do not fit."""
        bodies = self._bodies
        entry = item.entry
        least_room = max(int(_FULL * bodies.capacity), _LEAST_ROOM)
        hasher = blake3()
        offset = 0
        while offset < entry.size:
            wanted = min(entry.size - offset, records.MOST_DATA_BYTES)
            room = bodies.room(wanted)
            if room < min(wanted, least_room):
                self._next_volume(entry.path)
                self._start(entry, offset)
                room = bodies.room(wanted)
            piece = file.read(min(wanted, max(room, least_room)))
            if not piece:
                raise changed(item.name, "shrank")
            bodies.add(record(records.DATA, piece))
            hasher.update(piece)
            offset += len(piece)
            self._bytes_done += len(piece)
            self._progress("compressing", self._bytes_done, self._total_bytes)
        bodies.add(record(records.CHECKSUM, hasher.digest(records.CHECKSUM_BYTES)))

    def add(self, item: Item) -> None:
        entry = item.entry
        is_small = entry.size <= _SMALL_FILE * self._bodies.capacity
        wanted = len(entry.record()) + (entry.size if is_small else _LEAST_ROOM)
        if self.contents[-1] and self._bodies.room(wanted) < wanted:
            self._next_volume(entry.path)
        self._start(entry, offset=0)
        if item.open is not None:
            with item.open() as file:
                self._add_data(item, file)

    def finish(self) -> None:
        """Close the last volume of data. Unless it is the only one, the catalogue follows."""
        bodies = self._bodies
        bodies.close_volume()
        if len(self.contents) == 1:
            return
        for number, entries in enumerate(self.contents, 1):
            bodies.add(record(records.VOLUME, number.to_bytes(2, "little")))
            for entry in entries:
                listed = entry.record()
                if bodies.room(len(listed)) < len(listed):
                    bodies.close_volume()
                bodies.add(listed)
        bodies.close_volume()
