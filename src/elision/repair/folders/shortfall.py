"""What can still be done for a folder when its sketch is too small (docs/repair/repair.md)."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from elision.errors import NoMatchError
from elision.files.arguments import Progress
from elision.files.folders.entries import FOLDER, Entry, digest_of
from elision.files.folders.listing import Node
from elision.repair.folders.packing import END, ENTRY, FolderStream, heading
from elision.repair.folders.unpacking import Unpacked, malformed
from elision.repair.rebuilding.concatenation import Concatenation, Part
from elision.repair.rebuilding.levels import most_supplied_by
from elision.repair.rebuilding.original import Original
from elision.repair.sketch.base import Sketch
from elision.repair.sketch.summaries import Summary, find_change
from elision.words import Integers


def files_in(stream: FolderStream, stretches: Integers) -> list[Node]:
    """Return the files whose names or contents meet some stretches of the stream."""
    nodes = list(stream.offsets)
    starts = np.array(
        [offset - len(node.name) - ENTRY.size for node, offset in stream.offsets.items()]
    )
    ends = np.array([offset + node.status.st_size for node, offset in stream.offsets.items()])
    firsts = np.searchsorted(ends, stretches[:, 0], "right")
    lasts = np.searchsorted(starts, stretches[:, 1])
    return [nodes[i] for i in sorted(set(chain.from_iterable(map(range, firsts, lasts))))]


def files_around(stream: FolderStream, stretches: Integers) -> list[Node]:
    """Return the files whose contents wholly hold one of some stretches."""
    nodes = list(stream.offsets)
    before = np.searchsorted(list(stream.offsets.values()), stretches[:, 0], "right") - 1
    pairs = ((nodes[i], end) for i, end in zip(before, stretches[:, 1], strict=True) if i >= 0)
    return list({node for node, end in pairs if end <= stream.offsets[node] + node.status.st_size})


class _Mender:
    """Finds the contents of a catalogue's files in the copy."""

    def __init__(self, stream: FolderStream, point: int) -> None:
        self._stream = stream
        self._point = point
        self._by_names = {node.names: node for node in stream.offsets}
        self._by_digest = {stream.digest(node): node for node in stream.offsets}
        self._unused = dict.fromkeys(stream.offsets)
        self._parts: dict[Entry, list[Part]] = {}
        """The best that is known of each file, right or not."""

    def _with_a_change_undone(self, entry: Entry, summary: Summary, old: Part) -> list[Part]:
        data = self._stream.data
        end = old.start + old.size
        if not (found := find_change(data, old.start, end, entry.size, summary, self._point)):
            return []
        place, window = found
        rest = entry.size - place - len(window)
        parts = [old._replace(size=place), Part.of(window), Part.of(data, end - rest, rest)]
        return parts if digest_of(chain(*map(Part.pieces, parts))) == entry.digest else []

    def mend(self, entry: Entry, summary: Summary) -> None:
        """Give an entry its contents, if they can be had."""
        equal = self._by_digest.get(entry.digest)
        node = equal or self._by_names.get(entry.names)
        old = self._stream.contents(node) if node else Part.of(b"")
        parts = (
            [old]
            if equal and old.size == entry.size
            else self._with_a_change_undone(entry, summary, old)
        )
        if parts:
            entry.contents = lambda: chain(*map(Part.pieces, parts))
        if node:
            self._unused.pop(node, None)
        self._parts[entry] = parts or [old]

    def _stream_of(self, folder: Entry) -> Iterator[Part]:
        for name, entry in folder.children.items():
            yield Part.of(heading(entry.kind, name, entry.size + len(entry.target)) + entry.target)
            yield from (
                self._stream_of(entry) if entry.kind == FOLDER else self._parts.get(entry, ())
            )
        yield Part.of(heading(END))

    def better_copy(self, root: Entry) -> Concatenation:
        """Return the original's stream as far as it is known, and then the copy's other files."""
        return Concatenation([*self._stream_of(root), *map(self._stream.contents, self._unused)])


def _stream_size(root: Entry) -> int:
    sizes = (
        ENTRY.size * (1 + (one.kind == FOLDER)) + len(one.names[-1]) + one.size + len(one.target)
        for one in root.walk()
        if one.names
    )
    return sum(sizes) + ENTRY.size


def from_the_catalogue(stream: FolderStream, sketch: Sketch, progress: Progress) -> Unpacked | None:
    """Return the original's entries with all contents that can be had, if the catalogue can be."""
    point = sketch.header.point
    if (of_catalogue := sketch.catalogue()) is None:
        return None
    try:
        listed = Unpacked(
            Original(stream.catalogue(point), of_catalogue, progress), is_catalogue=True
        )
    except NoMatchError:
        return None
    if _stream_size(listed.root) != sketch.header.size:
        raise malformed("its catalogue is of another size")
    mender = _Mender(stream, point)
    for done, (entry, summary) in enumerate(listed.summaries.items()):
        progress("mending single files", done, len(listed.summaries))
        mender.mend(entry, summary)
    # With those files right, the sketch may be enough for the others.
    better = mender.better_copy(listed.root)
    if not all(entry.contents for entry in listed.summaries) and len(better) <= most_supplied_by(
        stream.size
    ):
        with suppress(NoMatchError):
            return Unpacked(Original(better, sketch, progress))
    return listed
