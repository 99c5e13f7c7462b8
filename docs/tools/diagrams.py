"""The manual's diagrams. `plots.py` draws them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from elision.analysis.plots import drawing
from elision.link.stream.format.layout import nested_order

_GREY = "#e4e4e4"
_BLUE = "#cfe3f5"
_GREEN = "#d3ecd0"
_ORANGE = "#fde0bd"
_WIDTH = 7.5


@contextmanager
def _canvas(path: Path, height: float) -> Iterator:
    """Axes without a frame, 100 units wide, and 10 high for each inch."""
    with drawing(path, True, _WIDTH, height) as figure:
        axes = figure.subplots()
        axes.set(xlim=(-1, 101), ylim=(0, 10 * height))
        axes.axis("off")
        yield axes


def _box(axes, left, right, bottom, top, color, text=""):
    axes.fill([left, right, right, left], [bottom, bottom, top, top], fc=color, ec="0.3")
    _label(axes, (left + right) / 2, (bottom + top) / 2, text)


def _label(axes, x, y, text, align="center"):
    axes.text(x, y, text, ha=align, va="center", fontsize=11)


def _arrow(axes, start, end, style="->"):
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "shrinkA": 0, "shrinkB": 0})


def strand(path: Path) -> None:
    parts = [
        (0, 13, _GREY, "Primer\nsite"),
        (13, 27, _ORANGE, "Barcode\n(archives)"),
        (27, 87, _BLUE, "One codeword: an index and a shard of\nthe file, mixed with redundancy"),
        (87, 100, _GREY, "Primer\nsite"),
    ]
    with _canvas(path, 1.7) as axes:
        for left, right, color, text in parts:
            _box(axes, left, right, 7, 16, color, text)
        _arrow(axes, (13, 5), (87, 5), "<->")
        _label(axes, 50, 2, "--length: 150 nt by default")
        _label(axes, 6, 2, "--flanks")
        _label(axes, 94, 2, "--flanks")


def read_path(path: Path) -> None:
    steps = [
        ("Unpack", "Find the reads among the run's files", _GREY),
        ("Merge", "Join paired-end reads", _GREY),
        ("Trim", "Find the primer sites, and cut at them", _GREY),
        ("Cluster", "Group the reads of each strand", _BLUE),
        ("Inner code", "Undo indels and substitutions in each strand", _BLUE),
        ("Outer code", "Make good the strands that are lost", _GREEN),
        ("Checksum", "Write the file only if it is verified", _GREEN),
    ]
    with _canvas(path, 4.2) as axes:
        for number, (name, job, color) in enumerate(steps):
            top = 41.5 - 6 * number
            _box(axes, 8, 32, top - 4, top, color, name)
            _label(axes, 35, top - 2, job, "left")
            if number:
                _arrow(axes, (20, top + 2), (20, top))


def search(path: Path) -> None:
    with _canvas(path, 3.2) as axes:
        _box(axes, 0, 100, 24, 28, _GREY, "The received word")
        for place, color in ((9, "C0"), (28, "C0"), (68, "C1"), (88, "C1")):
            axes.plot(place, 29.5, "v", color=color, ms=10)
        _label(axes, 48, 30, "t = 4 restored bits")
        _box(axes, 0, 44, 12, 20, _BLUE, "Each way to restore the first two:\nabout n²/2 sums A")
        _box(axes, 56, 100, 12, 20, _ORANGE, "Each way to restore the last two:\nabout n²/2 sums B")
        _box(axes, 24, 76, 0.5, 8, _GREEN, "The halves meet where A + B\nis the fingerprint")
        for x, toward in ((22, 38), (78, 62)):
            _arrow(axes, (x, 24), (x, 20))
            _arrow(axes, (x, 12), (toward, 8))


def layers(path: Path) -> None:
    """The positions of a block of 32 bits, which are taken in a nested random order."""
    coins = np.random.default_rng(3).integers(2, size=32, dtype=np.uint8)
    ranks = np.argsort(nested_order(32, coins))
    borders = [0, 2, 8, 18, 32]
    with _canvas(path, 2.9) as axes:
        for row, name in enumerate(["Pilot", "Layer 1", "Layer 2", "Layer 3"]):
            top = 28 - 5.5 * row
            _label(axes, 0, top - 2, name, "left")
            for position, rank in enumerate(ranks):
                color = "C1" if rank < borders[row + 1] else "white"
                if row == 0 and color == "C1":
                    color = "C0"
                left = 13 + 2.7 * position
                _box(axes, left, left + 2.7, top - 4, top, "C0" if rank < borders[row] else color)
        for left, color, text in (
            (13, "C0", "known"),
            (38, "C1", "being decoded"),
            (72, "w", "unknown"),
        ):
            _box(axes, left, left + 2.7, 1, 4, color)
            _label(axes, left + 4, 2.5, text, "left")


DIAGRAMS = {
    "dna/strand.png": strand,
    "dna/read-path.png": read_path,
    "codes/search.png": search,
    "link/layers.png": layers,
}
