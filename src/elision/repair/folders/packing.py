"""A folder as its stream (docs/formats.md).

Each entry has only its own name, so a folder that is renamed or moved is one change, not many.
"""

import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from elision import _native
from elision.files import system
from elision.files.access import has_holes
from elision.files.arguments import Progress
from elision.files.folders.entries import FILE, FOLDER, LINK, PROGRAM, digest_of
from elision.files.folders.listing import Node
from elision.files.inputs import Inputs
from elision.files.sparse import SparseWriter
from elision.repair.rebuilding.concatenation import WINDOW_BYTES, Concatenation, Part
from elision.repair.sketch.base import MAGIC
from elision.repair.sketch.blocks import Data, hashes_of
from elision.repair.sketch.summaries import SUMMARY, parities_of

END = ord("e")
# An entry's kind, the bytes of its name, and those of its contents. The name and contents follow.
ENTRY = struct.Struct("<BHQ")
# The most bytes of a stream that is held in memory.
_MOST_IN_MEMORY = 1 << 26
# A longer one is copied to the temporary folder, if that has this multiple of the room.
_ROOM_TO_SPARE = 2
# Else it is read from the files as it is needed. This is the number of 256 KiB windows kept.
_WINDOWS_KEPT = 1024


def heading(kind: int, name: bytes = b"", size: int = 0) -> bytes:
    return ENTRY.pack(kind, len(name), size) + name


def _parts(folder: Node, warn: Callable[[str], None], has_modes: bool) -> Iterator[bytes | Node]:
    """List the stream of a folder: bytes, and the files whose contents stand between them."""
    for name, node in folder.children.items():
        if node.is_file:
            yield heading(
                PROGRAM if has_modes and node.is_program else FILE, name, node.status.st_size
            )
            yield node
        elif node.is_folder:
            if node.is_unreadable:
                warn(f"{node.path} cannot be read, and counts as empty")
            yield heading(FOLDER, name)
            yield from _parts(node, warn, has_modes)
        elif node.is_link:
            yield heading(LINK, name, len(node.target)) + node.target
        elif not node.is_unreadable:
            warn(f"{node.path} is not a file, folder or link, and does not count")
    yield heading(END)


class FolderStream:
    def __init__(
        self,
        root: Node,
        inputs: Inputs,
        warn: Callable[[str], None],
        progress: Progress,
        *,
        is_tolerant: bool,
        has_modes: bool = True,
    ) -> None:
        self._root = root
        self._inputs = inputs
        self._is_tolerant = is_tolerant
        self._progress = progress
        self._parts = list(_parts(root, warn, has_modes))
        self.offsets: dict[Node, int] = {}
        """Where the contents of each file start."""
        self.size = 0
        for part in self._parts:
            if isinstance(part, bytes):
                self.size += len(part)
            else:
                self.offsets[part] = self.size
                self.size += part.status.st_size
        self.is_small = self.size <= _MOST_IN_MEMORY
        self._digests: dict[Node, bytes] = {}

    def pieces(self) -> Iterator[bytes]:
        """Read the whole stream once."""
        next_report = 0
        for part in self._parts:
            if isinstance(part, bytes):
                yield part
                continue
            done = self.offsets[part]
            for piece in part.pieces(is_tolerant=self._is_tolerant):
                if done >= next_report:
                    self._progress("reading the folder", done, self.size)
                    next_report = done + WINDOW_BYTES
                yield piece
                done += len(piece)

    def _read(self, node: Node, start: int, end: int) -> bytes:
        return b"".join(node.pieces(start, end, self._is_tolerant))

    @cached_property
    def data(self) -> Data:
        """The whole stream, which lasts as long as the inputs do."""
        if self.is_small:
            stream = bytearray()
            for piece in self.pieces():
                stream += piece
            return memoryview(stream).toreadonly()
        used = sum(
            min(system.allocated_bytes(node.status), node.status.st_size) for node in self.offsets
        )
        if shutil.disk_usage(tempfile.gettempdir()).free < _ROOM_TO_SPARE * used:
            parts = (
                Part(partial(self._read, part), 0, part.status.st_size)
                if isinstance(part, Node)
                else Part.of(part)
                for part in self._parts
            )
            return Concatenation(parts, _WINDOWS_KEPT)
        file = self._inputs.temporary()
        with SparseWriter(file, any(has_holes(node.status) for node in self.offsets)) as writer:
            for piece in self.pieces():
                writer.write(piece)
        file.flush()
        return self._inputs.mapped(file, self._root.path)

    def contents(self, node: Node) -> Part:
        return Part.of(self.data, self.offsets[node], node.status.st_size)

    def digest(self, node: Node) -> bytes:
        if node not in self._digests:
            start = self.offsets[node]
            end = start + node.status.st_size
            firsts = range(start, end, WINDOW_BYTES)
            self._digests[node] = digest_of(
                self.data[at : min(at + WINDOW_BYTES, end)] for at in firsts
            )
        return self._digests[node]

    def starts_like_a_sketch(self, node: Node) -> bool:
        start = self.offsets[node]
        return self.data[start : start + min(len(MAGIC), node.status.st_size)] == MAGIC

    def catalogue(self, point: int) -> memoryview:
        """Return the stream with a summary in place of each file's contents."""
        offsets = np.array(list(self.offsets.values()), np.int64)
        sizes = np.array([node.status.st_size for node in self.offsets], np.int64)
        hashes = hashes_of(_native.Hasher(point), self.data, offsets, sizes).tolist()
        parities = map(bytes, parities_of(self.data, offsets, sizes))
        summaries = {
            node: SUMMARY.pack(self.digest(node), its_hash, parity, self.starts_like_a_sketch(node))
            for node, its_hash, parity in zip(self.offsets, hashes, parities, strict=True)
        }
        return memoryview(
            b"".join(summaries[part] if isinstance(part, Node) else part for part in self._parts)
        )
