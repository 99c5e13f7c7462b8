"""What the commands show: messages, reports, tables and progress."""

import dataclasses
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from elision.files import system
from elision.files.arguments import Notice
from elision.files.descriptors import Standard, terminal_of, write_text
from elision.files.names import is_standard_output

_SECONDS_BETWEEN_LINES = 60
_notices_given: set[str] = set()


def printable(text: str) -> str:
    """Show control characters in a file's name or contents instead of letting them act."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str, stream: Standard = "stderr") -> None:
    write_text(stream, f"{printable(system.plain(text))}\n")


def _announced(notice: Notice) -> str:
    _notices_given.add(notice)
    return f"{notice.label}: {notice}"


def is_the_screen(output: str) -> bool:
    """Return whether the output is the user's terminal, and not another, such as a serial line."""
    return output == "-" and terminal_of("stdout") == terminal_of("stderr") is not None


def report(facts: Any, lines: Iterable[str], as_json: bool, output: str = "") -> None:
    """Print the facts as JSON or the lines as text; aside, if the data goes to standard output."""
    for warning in getattr(facts, "warnings", ()):
        if warning not in _notices_given:
            say(f"warning: {warning}")
    _notices_given.clear()
    if as_json:
        sys.set_int_max_str_digits(0)  # the cost of a code for 2^1000 bits is a long number
        lines = [json.dumps(facts, default=dataclasses.asdict)]
    stream: Standard = "stderr" if output and is_standard_output(output) else "stdout"
    for line in lines:
        say(line, stream)


def duration(seconds: float) -> str:
    """
    >>> duration(0.31), duration(47), duration(1500)
    ('0.31 s', '47 s', '25 minutes')
    """
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{max(seconds, 0.01):.2g} s"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: range) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if i in numeric else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    ]


class _ProgressLog:
    """Progress for a log file: notices at once, and the stage now and then."""

    def __init__(self) -> None:
        self._last_line = time.monotonic()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if isinstance(stage, Notice):
            say(_announced(stage))
        elif time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            say(f"{stage}: {done:,} of {total:,}" if total else f"{stage}: {done:,}")


def _notices_only(stage: str, done: int, total: int | None) -> None:
    if isinstance(stage, Notice):
        say(_announced(stage))


@contextmanager
def progress_bar(is_shown: bool = True) -> Iterator[Callable[[str, int, int | None], None]]:
    """Show a bar on a terminal, and elsewhere a line each minute.

    Commands in one pipe would mix theirs, and pass False to show only notices.
    """
    if not is_shown:
        yield _notices_only
        return
    if terminal_of("stderr") is None:
        yield _ProgressLog()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[count]}"),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None, count="")
        current = ""

        def update(stage: str, done: int, total: int | None) -> None:
            nonlocal current
            if isinstance(stage, Notice):
                console.print(printable(_announced(stage)), markup=False, highlight=False)
                return
            if stage != current:
                bar.reset(task, description=printable(stage), count="")
                current = stage
            bar.update(
                task, completed=done, total=total, count=f"{done:,}" if done and not total else ""
            )

        yield update
