"""The entries of a folder's stream, or of its catalogue."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import chain

from elision.errors import FormatError
from elision.files.folders.entries import FOLDER, KINDS, LINK, Entry, digest_of
from elision.files.folders.listing import MOST_DEPTH
from elision.files.salvage import PIECE_BYTES
from elision.files.streams import Reader
from elision.repair.folders.packing import END, ENTRY
from elision.repair.rebuilding.original import Original
from elision.repair.sketch.base import MAGIC
from elision.repair.sketch.summaries import SUMMARY, Summary

_LONGEST_LINK = 4095


def malformed(problem: str) -> FormatError:
    return FormatError(f"the sketch holds no folder that Elision would write: {problem}")


class _Cursor:
    """Reads forward through some chunks."""

    def __init__(self, chunks: Iterator[memoryview]) -> None:
        self.file = io.BufferedReader(Reader(map(bytes, chunks)), PIECE_BYTES)
        self.offset = 0

    def take(self, size: int) -> bytes:
        if len(data := self.file.read(size)) < size:
            raise malformed("it ends early")
        self.offset += size
        return data

    def pieces(self, start: int, size: int) -> Iterator[bytes]:
        while self.offset < start:
            self.take(min(start - self.offset, PIECE_BYTES))
        for done in range(0, size, PIECE_BYTES):
            yield self.take(min(size - done, PIECE_BYTES))


class Unpacked:
    """An original's entries, with its checksum verified. Those of a catalogue have no contents."""

    def __init__(self, original: Original, is_catalogue: bool = False) -> None:
        self.root = Entry()
        self.summaries: dict[Entry, Summary] = {}
        self.sketches: set[Entry] = set()
        """The files that start like a sketch."""
        self._cursor = _Cursor(original.chunks())
        self._for_contents = _Cursor(original.rebuilt.chunks())
        self._read_file = self._read_summary if is_catalogue else self._read_contents
        try:
            self._read_folder(self.root)
            if self._cursor.file.read(1):
                raise malformed("something follows its end")
        except FormatError:
            # A stream that fails its checksum explains whatever else is wrong with it.
            original.verify()
            raise

    def _read_summary(self, entry: Entry) -> bool:
        summary = self.summaries[entry] = Summary(*SUMMARY.unpack(self._cursor.take(SUMMARY.size)))
        entry.digest = summary.digest
        return summary.is_a_sketch

    def _read_contents(self, entry: Entry) -> bool:
        entry.contents = partial(self._for_contents.pieces, self._cursor.offset, entry.size)
        pieces = self._cursor.pieces(self._cursor.offset, entry.size)
        first = next(pieces, b"")
        entry.digest = digest_of(chain([first], pieces))
        return first.startswith(MAGIC)

    def _read_folder(self, folder: Entry) -> None:
        """Read its children, and refuse any name that could lead elsewhere."""
        if len(folder.names) > MOST_DEPTH:
            raise malformed("its folders are too deep")
        while True:
            kind, name_length, size = ENTRY.unpack(self._cursor.take(ENTRY.size))
            if kind == END:
                return
            name = self._cursor.take(name_length)
            if (
                name <= next(reversed(folder.children), b"")
                or name in (b".", b"..")
                or b"/" in name
                or 0 in name
            ):
                raise malformed(f"it has the name {name!r}")
            if kind not in KINDS:
                raise malformed("an entry is of an unknown kind")
            entry = folder.children[name] = Entry((*folder.names, name), kind)
            if kind == FOLDER:
                self._read_folder(entry)
            elif kind == LINK:
                entry.target = self._cursor.take(min(size, _LONGEST_LINK))
                if not 0 < size <= _LONGEST_LINK or 0 in entry.target:
                    raise malformed("a link leads nowhere")
            else:
                entry.size = size
                if self._read_file(entry):
                    self.sketches.add(entry)
