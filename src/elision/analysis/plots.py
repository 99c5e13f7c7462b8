"""The pictures of `plan` and `simulate`. Matplotlib is an extra."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import log2, nan
from pathlib import Path
from typing import Any

from elision import bounds
from elision._arguments import risk
from elision._extras import require_extra
from elision._files import PathLike
from elision.analysis.catalog import CATALOG, if_it_exists
from elision.analysis.simulate import SimulationResult
from elision.exchange.scheme import many_errors
from elision.files.outputs import check_output, open_output
from elision.search.cost import MOST_ERRORS

_FORMATS = (".png", ".svg", ".pdf")
_EXPONENTS = (6, 8, 10, 12, 14, 16, 20, 23, 26, 32, 40, 50, 64, 80, 100, 128, 160, 200)
_COLORS = (*(f"C{number}" for number in range(10)), "navy", "goldenrod", "darkgreen", "magenta")
# Up to so many deletions, the scale is that of the searched codes.
_FEW = 6
# These are far off the scale, or no code on their own.
_NOT_DRAWN = ("multilevel", "repetition", "guruswami-hastad", "marker")


def check_plot(path: PathLike, force: bool) -> None:
    require_extra("matplotlib", "plot", "plotting")
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"the name of a plot must end in {', '.join(_FORMATS)}")
    check_output(path, force)


@contextmanager
def drawing(path: PathLike, force: bool, width: float, height: float) -> Iterator[Any]:
    """A figure, which is saved when the block ends."""
    check_plot(path, force)
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    yield figure
    with open_output(path, force) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())


def tidied(axes: Any) -> Any:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


@contextmanager
def _axes(path: PathLike, force: bool, height: float) -> Iterator[Any]:
    with drawing(path, force, 9, height) as figure:
        yield tidied(figure.subplots())


def _draw(axes: Any, name: str, color: str, t: int, epsilon: float) -> float:
    """One construction's line, which is thick where it can be run. Returns its greatest height."""
    codes = list(filter(None, (if_it_exists(name, 2**power, t, epsilon) for power in _EXPONENTS)))
    if not codes:
        return 0
    lengths = [float(c.n) for c in codes]
    ratios = [c.redundancy / log2(c.n) for c in codes]
    style = {"adversarial": "-.", "keyed": ":"}.get(codes[0].model, "-")
    axes.plot(lengths, ratios, style, color=color, lw=0.7)
    label = f"{name} (far above)" if t <= _FEW and min(ratios) > 6 * t + 4 else name
    runnable = [
        ratio if code.affordable else nan for code, ratio in zip(codes, ratios, strict=True)
    ]
    axes.plot(lengths, runnable, style, color=color, lw=2.5, marker="o", ms=3, label=label)
    return max(ratios)


def plot_plan(path: PathLike, t: int, epsilon: float = 1e-6, *, force: bool = False) -> None:
    """Draw redundancy over log n against n for every construction, as PNG, SVG or PDF.

    Args:
        path: Where to write the picture. Its suffix gives the format.
        t: The deletions that are corrected.
        epsilon: The failure probability that is allowed.
        force: Replace the output if it exists.

    Raises:
        ModuleNotFoundError: The "plot" extra is not installed.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> plot_plan("redundancy.png", t=1)
    """
    t = many_errors(t)
    epsilon = risk(epsilon)
    with _axes(path, force, 5) as axes:
        names = [name for name in CATALOG if name not in _NOT_DRAWN] + ["two-deletion+screened"]
        heights = [
            _draw(axes, name, _COLORS[number % len(_COLORS)], t, epsilon)
            for number, name in enumerate(names)
        ]
        axes.plot([], [], color="0.3", lw=2.5, label="thick: can be run")
        axes.plot([], [], color="0.3", lw=0.7, label="thin: arithmetic only")
        lengths = [2**exponent for exponent in _EXPONENTS if t <= min(2**exponent, MOST_ERRORS)]
        for label, bound, shade in (
            ("adversarial codes exist", bounds.adversarial_existence_bound, "0.6"),
            ("no adversarial code below", bounds.adversarial_lower_bound, "0.1"),
        ):
            ratios = [bound(n, t) / log2(n) for n in lengths]
            axes.plot(list(map(float, lengths)), ratios, "--", color=shade, lw=1, label=label)
        top = 6 * t + 4 if t <= _FEW else 1.05 * max(heights)
        axes.set_xscale("log", base=2)
        axes.set(xlabel="word length n", ylabel="redundancy / log₂ n", ylim=(0, top))
        axes.set_title(f"Redundancy for t = {t} deletions, ε = {epsilon:g}")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def plot_simulation(
    path: PathLike, results: Sequence[SimulationResult], *, force: bool = False
) -> None:
    """Draw each measured failure rate and its interval beside the proved bound.

    Args:
        path: Where to write the picture. Its suffix gives the format.
        results: What `simulate` returned.
        force: Replace the output if it exists.

    Raises:
        ModuleNotFoundError: The "plot" extra is not installed.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> from elision import VTCode, channels, simulate
        >>> plot_simulation("rates.png", simulate([VTCode(k=8)], [channels.Burst(2)]))
    """
    if not results:
        raise ValueError("there are no results to plot")
    with _axes(path, force, min(1.6 + 0.42 * len(results), 60)) as axes:
        ends = [v for r in results for v in (*r.interval, r.epsilon) if v > 0]
        least = min(ends) / 3
        labelled = set()

        def mark(value: float, row: int, style: str, color: str, label: str) -> None:
            axes.plot(value, row, style, color=color, label=None if label in labelled else label)
            labelled.add(label)

        for row, result in enumerate(results):
            low, high = result.interval
            axes.hlines(row, max(low, least), high, color="C0")
            if result.failure:
                mark(result.failure, row, "o", "C0", "measured")
            else:
                mark(high, row, "<", "C0", "none seen: upper limit")
            if result.wrong:
                mark(result.wrong / result.trials, row, "x", "C3", "wrong answers")
            if result.epsilon:
                mark(result.epsilon, row, "D", "C1", "proved bound, within t errors")
        labels = [f"{result.code}\n{result.channel}" for result in results]
        axes.set_yticks(range(len(results)), labels, fontsize=8, parse_math=False)
        axes.set(xscale="log", xlim=(least, 1.5), ylim=(len(results) - 0.5, -0.5))
        axes.set_xlabel("failure rate")
        axes.figure.legend(loc="outside upper right", ncols=2, frameon=False)
