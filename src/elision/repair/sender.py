"""Making the sketch of a file."""

from dataclasses import dataclass
from itertools import islice
from math import isqrt

import numpy as np

from elision import _files
from elision._arguments import Rng, generator, integer
from elision._files import PathLike, Progress, no_progress
from elision.errors import CostError
from elision.repair.layout import (
    HEADER_BYTES,
    LEAF_BYTES,
    MOST_FILE_BYTES,
    MOST_ROUNDS,
    PRIME,
    Header,
    Layout,
    digest_of,
)
from elision.repair.tree import Tree, leaf_parity

# A change to at most a leaf's length of the original touches two blocks of each level at most.
_ROUNDS_PER_CHANGE = 2
_LEAST_DEFAULT_ROUNDS = 16


@dataclass(frozen=True)
class SketchReport:
    file_size: int
    size: int
    """Bytes in the sketch."""
    byte_edits: int
    """It repairs any this many single bytes inserted, deleted or replaced."""
    changes: int
    """It repairs any this many changes, each to at most 64 neighbouring bytes of the file."""
    complete: bool
    """It is so large that it rebuilds the file from any copy at all."""


def _rounds(layout: Layout, size: int | None, changes: int | None) -> int:
    if layout.size > MOST_FILE_BYTES:
        raise CostError(f"a sketch covers at most 256 GiB, and this file has {layout.size:,} bytes")
    if size is not None and changes is not None:
        raise ValueError("give a size or a number of changes, not both")
    if size is not None:
        return layout.rounds_in(integer("the size of a sketch", size, HEADER_BYTES))
    if changes is None:
        # About 0.1% of a 16 MiB file, and a smaller share of a larger one.
        return min(max(isqrt(layout.size) // 32, _LEAST_DEFAULT_ROUNDS), layout.most_rounds)
    wanted = _ROUNDS_PER_CHANGE * integer("changes", changes, 0)
    if wanted > MOST_ROUNDS and layout.symbols(0, MOST_ROUNDS) < layout.counts[0]:
        raise CostError(
            f"a sketch repairs at most {MOST_ROUNDS // _ROUNDS_PER_CHANGE:,} changes, not "
            f"{changes:,}. Split the file, and sketch each part."
        )
    return min(wanted, layout.most_rounds)


def _sketch(
    file: memoryview, size: int | None, changes: int | None, rng: Rng, progress: Progress
) -> tuple[bytes, SketchReport]:
    layout, data = Layout(len(file)), np.frombuffer(file, np.uint8)
    rounds, top = _rounds(layout, size, changes), len(layout.counts) - 1
    point = int(generator(rng).integers(1, PRIME, dtype=np.uint64))
    progress("sketching", 0, 4)
    tree = Tree(layout, point)
    tree.fill(top, 0, data, 0)
    progress("sketching", 1, 4)
    header = Header(len(file), point, int(tree.levels[top][0]), digest_of(file))
    progress("sketching", 2, 4)
    whole = np.array([[0, 0, len(file)]], np.int64)
    parity = [leaf_parity(data, whole, header.mask, layout.symbols(0, rounds)).tobytes()]
    progress("sketching", 3, 4)
    for level in range(1, top + 1):
        parity.append(tree.parity(level, layout.symbols(level, rounds)).tobytes())
    pieces = [header.pack()]
    for number, shares in enumerate(islice(layout.rounds(), rounds), 1):
        body = b"".join(parity[level][first:last] for level, first, last in shares)
        pieces += [body, header.check(number, body)]
    sketch, complete = b"".join(pieces), layout.symbols(0, rounds) * LEAF_BYTES >= len(file)
    return sketch, SketchReport(
        len(file), len(sketch), rounds, rounds // _ROUNDS_PER_CHANGE, complete
    )


def sketch_bytes(
    data: bytes, *, size: int | None = None, changes: int | None = None, rng: Rng = None
) -> bytes:
    """Sketch `data` in at most `size` bytes, or for `changes` small changes.

    Any prefix of the result, from its 46-byte header on, is a smaller sketch.

    >>> len(sketch_bytes(bytes(1 << 20), changes=1))
    394
    """
    return _sketch(_files.as_bytes("data", data), size, changes, rng, no_progress)[0]


def sketch_file(
    source: PathLike,
    output: PathLike,
    *,
    size: int | None = None,
    changes: int | None = None,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> SketchReport:
    """`sketch_bytes` from one file into another."""
    _files.check_output(output, force, [source])
    sketch, report = _sketch(_files.map_input(source), size, changes, rng, progress)
    with _files.open_output(output, force) as file:
        file.write(sketch)
    return report
