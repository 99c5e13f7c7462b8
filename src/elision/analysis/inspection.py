"""The picture of `inspect`: one page on what a sequencing run holds."""

from textwrap import fill
from typing import Any

import numpy as np

from elision.analysis.plots import drawing, tidied
from elision.dna.inspect import InspectReport, PoolReport
from elision.files.arguments import PathLike
from elision.files.names import with_long_paths

_MOST_BARS = 80
_MOST_POOLS = 6
_MOST_PRIMERS = 2
# Colours that stay apart for readers who cannot tell red from green.
_BLUE = "#0072b2"
_ORANGE = "#d55e00"
_GREEN = "#009e73"


def _histogram(axes: Any, values: list[int], counts: list[int], first: int) -> None:
    """A rare long value would squeeze the rest together, so the last hundredth is left out."""
    last = int(np.percentile(values, 99, weights=counts, method="inverted_cdf")) + 1
    edges = np.arange(first, last + 1 + (step := (last - first) // _MOST_BARS + 1), step) - 0.5
    axes.hist(values, edges, weights=counts, color=_BLUE, rwidth=0.85)


def _lengths(axes: Any, report: InspectReport) -> None:
    axes.set(title="Read lengths", xlabel="bases", ylabel="reads")
    if report.read_lengths:
        lengths, counts = map(list, zip(*report.read_lengths, strict=True))
        _histogram(axes, lengths, counts, 0)


def _coverage(axes: Any, pool: PoolReport | None) -> None:
    axes.set(title="Coverage", xlabel="reads of a strand", ylabel="strands")
    if pool and pool.channel:
        counts = list(pool.reads_per_strand)
        channel = pool.channel
        _histogram(axes, list(range(len(counts))), counts, 0)
        spread = "" if channel.spread is None else f", spread {channel.spread:.2f}"
        axes.set_title(f"Coverage of {pool.id}: {channel.coverage:.3g}{spread}")


def _errors(axes: Any, pool: PoolReport | None) -> None:
    axes.set(title="Errors", xlabel="base of the strand", ylabel="% of reads")
    if pool and pool.channel:
        for kind, colour in (
            ("substitutions", _BLUE),
            ("deletions", _ORANGE),
            ("insertions", _GREEN),
        ):
            rates = 100 * np.array(getattr(pool, kind))
            label = f"{kind}, {getattr(pool.channel, kind):.2%}"
            axes.plot(np.arange(len(rates)) + 1, rates, color=colour, lw=1.2, label=label)
        axes.set(title=f"Errors of {pool.id}: {pool.channel.error_rate:.2%}", xlim=(1, pool.length))
        axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
        axes.legend(ncols=3, frameon=False, loc="upper center")


def _summary(report: InspectReport) -> list[str]:
    lines = [f"{report.reads:,} reads" + (f" in {report.pairs:,} pairs" if report.pairs else "")]
    for primers in report.primers[:_MOST_PRIMERS]:
        lines.append(f"{primers.left[-36:]} [{primers.insert_length} nt] {primers.right[:36]}")
    for pool in report.pools[:_MOST_POOLS]:
        verdict = "can be decoded." if pool.decodable else f"cannot be decoded. {pool.advice}"
        lines.append(f"Pool {pool.id}, {pool.size:,} bytes: {verdict}")
    if len(report.pools) > _MOST_POOLS:
        lines.append(f"And {len(report.pools) - _MOST_POOLS} more pools.")
    lines += [] if report.pools else ["No pool of Elision's is there."]
    return "\n".join(fill(line, 100, subsequent_indent="  ") for line in lines).splitlines()


@with_long_paths("path")
def plot_inspection(path: PathLike, report: InspectReport, *, force: bool = False) -> None:
    """Draw the pools, read lengths, coverage and errors on one page, as PNG, SVG or PDF.

    Args:
        path: Where to write the picture. Its suffix gives the format.
        report: What `inspect_reads` returned.
        force: Replace the output if it exists.

    Raises:
        ModuleNotFoundError: The "plot" extra is not installed.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> plot_inspection("run.png", elision.inspect_reads("pool.txt"))
    """
    if not isinstance(report, InspectReport):
        raise TypeError(f"report must be an InspectReport, not {type(report).__name__}")
    pool = next((pool for pool in report.pools if pool.channel), None)
    lines = _summary(report)
    heights = [0.19 * len(lines), 2.3, 2.3]
    with drawing(path, force, 9, sum(heights) + 1.4) as figure:
        layout = [["text", "text"], ["lengths", "coverage"], ["errors", "errors"]]
        panels = figure.subplot_mosaic(layout, height_ratios=heights)
        panels["text"].axis("off")
        panels["text"].text(0, 1, "\n".join(lines), va="top", family="monospace", size=9.5)
        _lengths(tidied(panels["lengths"]), report)
        for name, draw in (("coverage", _coverage), ("errors", _errors)):
            draw(tidied(panels[name]), pool)
            if pool is None:
                panels[name].set(xticks=[], yticks=[])
                panels[name].text(0.5, 0.5, "no strand was read", ha="center", color="0.4")
