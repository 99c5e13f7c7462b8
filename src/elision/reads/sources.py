"""The reads that a user hands in: files, folders, pipes or lines, readable more than once."""

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from elision._files import PathLike, Progress, is_stream, open_seekable
from elision.reads.records import Lines, sequences
from elision.reads.text import line_chunks

_MOST_WARNINGS = 100


def _files_in(paths: Iterable[PathLike]) -> Iterator[PathLike]:
    for path in paths:
        if is_stream(path) or not Path(path).is_dir():
            yield path
            continue
        inside = (file.relative_to(path) for file in Path(path).rglob("*") if file.is_file())
        shown = sorted(file for file in inside if not any(part[0] == "." for part in file.parts))
        if not shown:
            raise ValueError(f"the folder {os.fspath(path)} holds no files")
        yield from (Path(path, file) for file in shown)


class Sources:
    def __init__(self, inputs: list[tuple[str, IO[bytes] | None]]) -> None:
        """Each input is a name and an open file, or None for a file to open by that name."""
        self._inputs = inputs
        self._warnings: dict[tuple[str, int], str] = {}
        self._overflowed = False
        self.size = sum(
            Path(name).stat().st_size if file is None else file.seek(0, os.SEEK_END)
            for name, file in inputs
        )

    @classmethod
    def of_lines(cls, lines: Iterable[str]) -> "Sources":
        if isinstance(lines, str | bytes):
            raise TypeError("words must be a sequence of lines, not one text")
        return cls([("words", io.BytesIO("\n".join(lines).encode(errors="replace")))])

    @property
    def names(self) -> list[str]:
        return [name for name, file in self._inputs if file is None]

    @property
    def warnings(self) -> list[str]:
        more = ["further warnings are left out"] if self._overflowed else []
        return [*self._warnings.values(), *more]

    def _warn(self, name: str, line: int, problem: str) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings[name, line] = (
                f"{name}, line {line}: {problem}" if line else f"{name}: {problem}"
            )
        elif (name, line) not in self._warnings:
            self._overflowed = True

    def chunks(self, stage: str, progress: Progress) -> Iterator[bytes]:
        """All the text, with one word or sequence on each line."""
        return (lines.text for lines in self._lines(stage, progress, scored=False))

    def scored_chunks(self, stage: str, progress: Progress) -> Iterator[Lines]:
        """The same with the qualities, where the files have any."""
        return self._lines(stage, progress, scored=True)

    def _lines(self, stage: str, progress: Progress, scored: bool) -> Iterator[Lines]:
        done = 0
        for name, held in self._inputs:
            with ExitStack() as stack:
                file = held or stack.enter_context(Path(name).open("rb"))
                warn = partial(self._warn, name)
                for chunk in sequences(line_chunks(file, partial(warn, 0)), warn, scored):
                    progress(stage, done + file.tell(), self.size)
                    yield chunk
                done += file.seek(0, os.SEEK_END)


@contextmanager
def open_sources(paths: PathLike | Iterable[PathLike]) -> Iterator[Sources]:
    """Files are opened only while they are read, since a folder may hold thousands."""
    with ExitStack() as stack:
        inputs: list[tuple[str, IO[bytes] | None]] = []
        for path in _files_in([paths] if isinstance(paths, str | os.PathLike) else paths):
            if not is_stream(path) and Path(path).is_file():
                inputs.append((os.fspath(path), None))
            else:
                name = "standard input" if is_stream(path) else os.fspath(path)
                inputs.append((name, stack.enter_context(open_seekable(path))))
        yield Sources(inputs)
