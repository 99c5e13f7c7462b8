"""The entries of the volumes that were decoded: which there are, and which are whole."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from blake3 import blake3

from elision.dna.archive.layout import records
from elision.dna.archive.layout.records import Entry, EntryPath, malformed
from elision.files.arguments import PathLike
from elision.files.folders.listing import shown


@dataclass(frozen=True)
class Selection:
    """Some paths, each with all that lies below it. The empty path is the whole archive."""

    paths: tuple[EntryPath, ...] = ((),)

    @classmethod
    def of(cls, only: PathLike | Iterable[PathLike] | None) -> "Selection":
        given: list[PathLike] = [only] if isinstance(only, str | os.PathLike) else list(only or ())
        if not given:
            return cls()
        # A backslash separates names on Windows, unless the path also has the archive's slashes.
        texts = [os.fspath(path) for path in given]
        texts = [text if "/" in text else text.replace(os.sep, "/") for text in texts]
        split = (os.fsencode(text).split(b"/") for text in texts)
        paths = (tuple(name for name in names if name not in (b"", b".")) for names in split)
        return cls(tuple(dict.fromkeys(paths)))

    @property
    def is_all(self) -> bool:
        return () in self.paths

    def has(self, path: EntryPath) -> bool:
        return any(path[: len(root)] == root for root in self.paths)

    def meets(self, first: EntryPath, last: EntryPath | None) -> bool:
        """Whether a selected path may lie from `first` to `last`, where None is the end."""
        return any(
            first[: len(root)] <= root and (last is None or root <= last) for root in self.paths
        )


class _OpenFile:
    """A file whose data is coming in."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.bytes_seen = 0
        self._hasher = blake3()

    def add(self, data: bytes) -> None:
        self.bytes_seen += len(data)
        if self.bytes_seen > self.entry.size:
            raise malformed(f"{shown(self.entry.path)} has more data than its size")
        self._hasher.update(data)

    def is_whole(self, checksum: bytes) -> bool:
        return (
            self.bytes_seen == self.entry.size
            and self._hasher.digest(records.CHECKSUM_BYTES) == checksum
        )


class Contents:
    """Takes the volumes of data in their order, and perhaps the catalogue's."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.places: dict[tuple[Entry, int], None] = {}
        """Each selected entry, with each volume that holds some of it."""
        self.recovered: dict[EntryPath, tuple[Entry, bytes]] = {}
        """The selected entries that are whole, each file with its checksum."""
        self.has_catalogue = False
        self._previous: dict[int, EntryPath] = {}
        self._next: dict[int, EntryPath] = {}
        """For each volume, the entries next to its own."""
        self._file: _OpenFile | None = None

    def _list(self, entry: Entry, number: int) -> bool:
        """Note an entry, and say whether it is selected."""
        if not self._selection.has(entry.path):
            return False
        self.places[entry, number] = None
        if len(self.places) > 2 * records.MOST_ENTRIES:
            raise malformed("it has too many entries")
        return True

    def _recover(self, entry: Entry, checksum: bytes = b"") -> None:
        if entry.path in self.recovered:
            raise malformed(f"{shown(entry.path)} clashes with another entry")
        self.recovered[entry.path] = entry, checksum

    def _close_file(self, checksum: bytes) -> None:
        if self._file and self._file.is_whole(checksum):
            self._recover(self._file.entry, checksum)
        self._file = None

    def _start(self, entry: Entry, offset: int, number: int) -> None:
        file = self._file
        is_selected = self._list(entry, number)
        if file is None or (file.entry, file.bytes_seen) != (entry, offset):
            self._file = _OpenFile(entry) if is_selected and entry.is_file and offset == 0 else None
        if is_selected and not entry.is_file:
            self._recover(entry)

    def add_volume(self, number: int, payload: bytes) -> None:
        for tag, body in records.read_records(payload):
            if tag in records.ENTRY_TAGS:
                self._start(*records.parse_entry(tag, body), number)
            elif tag == records.DATA:
                if self._file:
                    self._file.add(body)
            elif tag == records.CHECKSUM:
                self._close_file(body)
            elif tag == records.PREVIOUS:
                self._previous[number] = records.parse_path(body)
            elif tag == records.NEXT:
                self._next[number] = records.parse_path(body)
            else:
                raise malformed("a record is of an unknown kind")

    def add_catalogue(self, payloads: Iterable[bytes], data_numbers: range) -> None:
        number = 0
        for payload in payloads:
            for tag, body in records.read_records(payload):
                if tag == records.VOLUME:
                    number = int.from_bytes(body[:8], "little")
                elif tag in records.ENTRY_TAGS and number in data_numbers:
                    entry = records.parse_entry(tag, body)[0]
                    if self._list(entry, number) and not entry.is_file:
                        self.recovered.setdefault(entry.path, (entry, b""))
                else:
                    raise malformed("its catalogue has a record out of place")
        self.has_catalogue = True

    def volumes_of_files(self) -> set[int]:
        return {number for entry, number in self.places if entry.is_file}

    def volumes_lacking(self, data_numbers: range, decoded: set[int]) -> list[int]:
        """List the volumes that were not decoded and that hold, or may hold, selected entries."""
        if self.has_catalogue:
            return sorted(self.volumes_of_files() - decoded)
        lacking = []
        for is_decoded, run in groupby(data_numbers, key=decoded.__contains__):
            gap = list(run)
            first = self._next.get(gap[0] - 1, ())
            last = self._previous.get(gap[-1] + 1)
            if not is_decoded and self._selection.meets(first, last):
                lacking += gap
        return lacking
