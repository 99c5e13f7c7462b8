"""The pictures of `plan` and `simulate`. Matplotlib is an extra."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from elision import bounds
from elision._arguments import risk
from elision._extras import require_extra
from elision.analysis.catalog import if_it_exists
from elision.analysis.simulate import SimulationResult
from elision.codes.scheme import many_errors
from elision.codes.search.cost import MOST_ERRORS
from elision.files.arguments import PathLike
from elision.files.names import with_long_paths
from elision.files.outputs import check_output, open_output

_FORMATS = (".png", ".svg", ".pdf")
# The powers of two at which the lengths of messages are sampled.
_RUNNABLE_EXPONENTS = range(5, 25)
# The codes that are the shortest for some need and length.
_PICKED = {
    "keyed": "KeyedCode: a shared key",
    "screened": "ScreenedCode: never fails",
    "oblivious-2": "ObliviousCode, format 2: nothing shared",
    "explicit-2": "ExplicitCode, format 2: no assumption",
    "bisection": "BisectionCode: long words",
    "many-deletion": "ManyDeletionCode: many deletions",
}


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


def _draw(axes: Any, name: str, color: str, t: int, epsilon: float) -> None:
    """Draw one code's redundancy, at the lengths where it can be run."""
    built = (if_it_exists(name, 2**exponent, t, epsilon) for exponent in _RUNNABLE_EXPONENTS)
    codes = [code for code in built if code and code.affordable]
    if codes:
        lengths = [code.k for code in codes]
        bits = [code.redundancy for code in codes]
        axes.plot(lengths, bits, "o-", color=color, ms=3, label=_PICKED[name])


@with_long_paths("path")
def plot_plan(path: PathLike, t: int, epsilon: float = 1e-6, *, force: bool = False) -> None:
    """Draw the redundancy of the codes that are worth picking, and a lower bound, against k.

    Each code is drawn over the lengths at which it can be run. The picture is a PNG, SVG or PDF.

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
        for number, name in enumerate(_PICKED):
            _draw(axes, name, f"C{number}", t, epsilon)
        lengths = [2**exponent for exponent in _RUNNABLE_EXPONENTS if 2 * t <= 2**exponent]
        if t <= MOST_ERRORS:
            least = [bounds.oblivious_packing_bound(n, t, epsilon) for n in lengths]
            axes.plot(lengths, least, "k--", label="Lower bound for any oblivious code")
        axes.set_xscale("log", base=2)
        axes.set_yscale("log")
        axes.set(xlabel="Message bits k", ylabel="Redundant bits")
        axes.set_title(f"Redundancy for t = {t} deletions, ε = {epsilon:g}")
        if axes.lines:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


@with_long_paths("path")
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
