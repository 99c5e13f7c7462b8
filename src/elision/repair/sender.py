"""Making the sketch of a file or folder."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from math import isqrt
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from elision._arguments import Rng, generator, integer
from elision._pickles import public
from elision.algebra.goldilocks_field import PRIME
from elision.errors import CostError
from elision.files.arguments import PathLike, Progress, as_bytes, is_stream, no_progress
from elision.files.inputs import Inputs, changed, reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output, open_output
from elision.repair.sketch.base import HEADER_BYTES, MOST_FILE_BYTES
from elision.repair.sketch.extras import STAMP_BYTES, milliseconds_now, room_for_catalogue, stamp
from elision.repair.sketch.format2.frames import Frames, key_of
from elision.repair.sketch.format2.schedule import Schedule
from elision.repair.sketch.format2.writer import Writer

if TYPE_CHECKING:
    from elision.repair.folders.packing import FolderStream

_LONGEST_CHANGE = 64
_LEAST_DEFAULT_EDITS = 16


@public
@dataclass(frozen=True)
class SketchReport:
    """What `sketch_file` wrote.

    Attributes:
        file_size: Of a folder, its files' bytes and their names.
        size: Bytes in the sketch.
        byte_edits: It repairs any this many single bytes inserted, deleted or replaced.
        changes: It repairs any this many changes, each to at most 64 neighbouring bytes of the
            file.
        complete: It is so large that it rebuilds the file from any copy at all.
        warnings: What the user should know, though the call succeeded.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> report = sketch_file("notes.txt", "sketch", changes=2)
        >>> report.file_size, report.changes >= 2
        (1100, True)
    """

    file_size: int
    size: int
    byte_edits: int
    changes: int
    complete: bool
    warnings: tuple[str, ...] = ()


class _Sizing:
    def __init__(self, file_size: int) -> None:
        if file_size > MOST_FILE_BYTES:
            raise CostError(
                f"a sketch covers at most 256 GiB, and this file has {file_size:,} bytes"
            )
        self._schedule = Schedule(file_size)
        self._frames = Frames(self._schedule)
        self._blocks = self._schedule.blocks

    def _frames_for(self, count: int, length: int) -> int:
        """Return the frames for any `count` changes, each of `length` neighbouring bytes."""
        sizes = (self._blocks.leaf_bytes << level for level in range(self._blocks.top + 1))
        touched = [count * (1 + -(-(length - 1) // size)) for size in sizes]
        return self._frames.holding(self._schedule.words_to_repair(touched))

    def _most(self, frames: int, length: int) -> int:
        counts = range(1, self._blocks.counts[0] + 1)
        return bisect_left(counts, True, key=lambda count: self._frames_for(count, length) > frames)

    def _bytes(self, size: int | str) -> int:
        if not isinstance(size, str):
            return integer("the size of a sketch", size, HEADER_BYTES)
        if not (percent := re.fullmatch(r"\s*(\d{1,9}\.?\d{0,20}|\.\d{1,20})\s*%\s*", size)):
            raise ValueError(
                f"the size of a sketch is bytes, or a share such as '10%', not {size!r}"
            )
        return max(int(Fraction(percent[1]) * self._blocks.size / 100), HEADER_BYTES)

    def bytes_for(self, frames: int) -> int:
        return self._frames.bytes_for(frames)

    def most_bytes(self, size: int | str | None) -> int | None:
        return None if size is None else self._bytes(size)

    def frames(self, size: int | str | None, changes: int | None) -> int:
        if size is not None and changes is not None:
            raise ValueError("give a size or a number of changes, not both")
        if size is not None:
            return self._frames.within(self._bytes(size))
        if changes is not None:
            return self._frames_for(integer("changes", changes, 0), _LONGEST_CHANGE)
        # About 0.1% of a 16 MiB file, and a smaller share of a larger one.
        edits = max(isqrt(self._blocks.size) // 32, _LEAST_DEFAULT_EDITS)
        return max(self._frames_for(edits, 1), self._frames_for(edits // 2, _LONGEST_CHANGE))

    def is_complete(self, frames: int) -> bool:
        return frames == self._frames.count

    def report(self, frames: int, extra_bytes: int, warnings: list[str]) -> SketchReport:
        edits = self._most(frames, 1)
        changes = self._most(frames, _LONGEST_CHANGE)
        size = self.bytes_for(frames) + extra_bytes
        return SketchReport(
            self._blocks.size, size, edits, changes, self.is_complete(frames), tuple(warnings)
        )


def _point(rng: Rng) -> int:
    return int(generator(rng).integers(1, PRIME, dtype=np.uint64))


def _catalogue_sketch(
    catalogue: memoryview, point: int, frame_bytes: int, most: int | None
) -> bytes:
    """Return as much as may stand beside the folder's own frames, or within `most` with them."""
    if most is not None:
        frame_bytes = bisect_left(range(most), most, key=lambda own: own + room_for_catalogue(own))
    room = room_for_catalogue(frame_bytes) if most is None else most - frame_bytes
    sizing = _Sizing(len(catalogue))
    count = sizing.frames(max(room, HEADER_BYTES), None)
    if count < sizing.frames(None, changes=1):
        return b""
    return b"".join(
        Writer(catalogue, point, is_folder=False, is_catalogue=True).frames(count, no_progress)
    )


def sketch_bytes(
    data: bytes, *, size: int | str | None = None, changes: int | None = None, rng: Rng = None
) -> bytes:
    """Sketch `data` in at most `size` bytes or a share such as "10%", or for `changes` small ones.

    Any prefix of the result, from its 46-byte header on, is a smaller sketch.

    Args:
        data: Any bytes.
        size: The most that the sketch may take, in bytes or as a share such as "10%".
        changes: The number of small changes, at any places, that the sketch must suffice for.
        rng: A seed or a NumPy generator, which makes the result repeatable.

    Returns:
        The sketch.

    Raises:
        ValueError: The size is below that of the header, or both limits are given.

    Example:
        >>> len(sketch_bytes(bytes(1 << 20), size="1%")) <= 10_485
        True
    """
    file = as_bytes("data", data)
    count = _Sizing(len(file)).frames(size, changes)
    return b"".join(Writer(file, _point(rng), is_folder=False).frames(count, no_progress))


def _write(frames: Iterator[bytes], output: PathLike, file: IO[bytes]) -> None:
    if not Path(output).suffix.lower().endswith(("z", "z2", "zst")):
        file.writelines(frames)
        return
    from elision.files.streams import compressing

    with compressing(output, file) as write:
        for frame in frames:
            write(frame)


def _folder_stream(
    folder: PathLike, output: PathLike, inputs: Inputs, warnings: list[str], progress: Progress
) -> "FolderStream":
    from elision.files.folders.listing import watch_folder
    from elision.repair.folders.packing import FolderStream

    root = watch_folder(folder, inputs, leaving_out=[output])
    return FolderStream(root, inputs, warnings.append, progress, is_tolerant=False)


@with_long_paths("source", "output")
def sketch_file(
    source: PathLike,
    output: PathLike,
    *,
    size: int | str | None = None,
    changes: int | None = None,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> SketchReport:
    """Write a sketch from which changed copies of a file or folder can be repaired.

    Args:
        source: The file or folder, or "-" for standard input.
        output: Where to write, or "-" for standard output.
        size: The most that the sketch may take, in bytes or as a share such as "10%".
        changes: The number of small changes, at any places, that the sketch must suffice for.
        rng: A seed or a NumPy generator, which makes the result repeatable.
        force: Replace the output if it exists.
        progress: Called with the name of a stage, the work done in it, and its total if known.

    Returns:
        The size of the sketch, and what it is sure to repair.

    Raises:
        ValueError: The size is below that of the header, or both limits are given.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> sketch_file("notes.txt", "sketch", size=300).size <= 300
        True
    """
    is_folder = not is_stream(source) and Path(source).is_dir()
    check_output(output, force, [source])
    with reading() as inputs:
        warnings: list[str] = []
        stream = _folder_stream(source, output, inputs, warnings, progress) if is_folder else None
        mapped = memoryview(b"") if stream else inputs.map(source)
        sizing = _Sizing(stream.size if stream else len(mapped))
        count = sizing.frames(size, changes)
        most = sizing.most_bytes(size)
        # With a seed, the same input must give the same bytes at any time.
        is_stamped = rng is None and (most is None or most >= HEADER_BYTES + STAMP_BYTES)
        made_at = milliseconds_now()
        most = most and most - STAMP_BYTES * is_stamped
        count = count if most is None else sizing.frames(most, None)
        progress("sketching", 0, None)
        point = _point(rng)
        writer = Writer(stream.data if stream else mapped, point, is_folder)
        extras = b""
        if stream and not sizing.is_complete(count):
            extras = _catalogue_sketch(
                stream.catalogue(point), point, sizing.bytes_for(count), most
            )
            count = count if most is None else sizing.frames(most - len(extras), None)
        extras += stamp(made_at, key_of(writer.header)) if is_stamped else b""
        frames = writer.frames(count, progress)
        if not writer.is_of_the_file():
            raise changed(source)
        with open_output(output, force, inputs) as file:
            _write(chain(frames, [extras]), output, file)
    return sizing.report(count, len(extras), warnings)
