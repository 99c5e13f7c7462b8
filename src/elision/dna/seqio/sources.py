"""The reads that a user hands in: files, folders, pipes or lines, readable more than once."""

import io
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import IO, TypeAlias

from elision.dna.seqio.classification import HEAD_BYTES, Classification, Kind, classify
from elision.dna.seqio.containers import Entry, Unpacker, is_hidden
from elision.dna.seqio.inventory import File, Inventory, take_inventory
from elision.dna.seqio.lines import Lines
from elision.dna.seqio.reading import RunReader
from elision.dna.seqio.repeats import RepeatFilter
from elision.errors import FormatError
from elision.files import streams, system
from elision.files.arguments import PathLike, Progress, is_stream
from elision.files.descriptors import open_file
from elision.files.inputs import Inputs, name_of

_MOST_WARNINGS = 100
_MOST_REASONS = 3
_KEPT_CHUNKS = 2

# The bytes read so far, and a chunk.
_Pass: TypeAlias = Generator[tuple[int, Lines], None, None]


def _files_in(paths: Iterable[PathLike], inputs: Inputs) -> Iterator[PathLike]:
    for path in paths:
        if is_stream(path) or not Path(path).is_dir():
            yield path
            continue
        root = Path(system.extended(os.fspath(path), always=True))
        inside = (file.relative_to(root) for file in root.rglob("*") if file.is_file())
        shown = sorted(file for file in inside if not is_hidden(file.parts))
        if not shown:
            raise ValueError(f"the folder {os.fspath(path)} holds no files")
        for folder in {folder for file in shown for folder in file.parents}:
            inputs.watch(Path(path, folder))
        yield from (Path(path, file) for file in shown)


def _view(file: IO[bytes]) -> IO[bytes]:
    """Give a file a position of its own, since one pass over the reads may interrupt another."""
    return io.BufferedReader(streams.Stretch(file, 0, file.seek(0, os.SEEK_END)))


class _Meter:
    """Opens the inputs for one pass, and counts how far that has got."""

    def __init__(self) -> None:
        self._open_files: list[IO[bytes]] = []
        self._finished: dict[str, int] = {}
        self._finished_bytes = 0

    @property
    def bytes_read(self) -> int:
        return self._finished_bytes + sum(file.tell() for file in self._open_files)

    @contextmanager
    def opened(self, name: str, held: IO[bytes] | None) -> Iterator[IO[bytes]]:
        with open_file(name) if held is None else _view(held) as file:
            # The first of two mates is opened twice, and counts once.
            self._finished_bytes -= self._finished.pop(name, 0)
            self._open_files.append(file)
            yield file
            self._open_files.remove(file)
            self._finished[name] = file.seek(0, os.SEEK_END)
            self._finished_bytes += self._finished[name]


class _Start:
    """Several passes look only at the first chunks, so those are parsed once and kept."""

    def __init__(self, new_pass: Callable[[], _Pass]) -> None:
        self._new_pass = new_pass
        self._kept: list[tuple[int, Lines]] = []
        self._rest: _Pass | None = new_pass()
        """What follows the kept chunks, until some pass goes on through it."""

    def replay(self) -> _Pass:
        given = 0
        while True:
            if given == len(self._kept):
                if self._rest is None or given == _KEPT_CHUNKS:
                    break
                if (chunk := next(self._rest, None)) is None:
                    return
                self._kept.append(chunk)
            yield self._kept[given]
            given += 1
        rest = self._rest
        self._rest = None
        yield from rest or islice(self._new_pass(), given, None)

    def close(self) -> None:
        """Close the files, and free the chunks now: this is part of a reference cycle."""
        if self._rest:
            self._rest.close()
        self._rest = None
        self._kept = []


class Sources:
    """Each input is a name and an open file, or None for a file to open by that name.

    A file that holds no reads is skipped, unless the caller says that all `are_words`.
    """

    def __init__(self, inputs: list[tuple[str, IO[bytes] | None]], are_words: bool = False) -> None:
        self._are_words = are_words
        self._inputs = inputs
        self._warnings: dict[tuple[str, int], str] = {}
        self._overflowed = False
        self._refusals: dict[str, str] = {}
        self._start = _Start(partial(self._pass, scored=False))
        self.size = sum(
            Path(name).stat().st_size if file is None else file.seek(0, os.SEEK_END)
            for name, file in inputs
        )

    @classmethod
    def of_lines(cls, lines: Iterable[str]) -> "Sources":
        if isinstance(lines, str | bytes):
            raise TypeError("words must be a sequence of lines, not one text")
        return cls(
            [("words", io.BytesIO("\n".join(lines).encode(errors="replace")))], are_words=True
        )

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

    def add_warnings(self, warnings: list[str]) -> None:
        """Take over what a worker found in a part of these reads."""
        for warning in warnings:
            if warning not in self._warnings.values() and len(self._warnings) < _MOST_WARNINGS:
                self._warnings[warning, 0] = warning

    def _refuse(self, name: str, advice: str) -> None:
        if name in self._refusals:
            return
        self._refusals[name] = advice
        self._warn(name, 0, advice)

    def chunks(self, stage: str, progress: Progress) -> Iterator[bytes]:
        """All the text, with one word or sequence on each line."""
        return (lines.text for lines in self.lines(stage, progress, scored=False))

    def lines(self, stage: str, progress: Progress, scored: bool) -> Generator[Lines, None, None]:
        """The same with mates side by side; and if `scored`, with any qualities."""
        chunks = self._pass(scored=True) if scored else self._start.replay()
        for done, lines in chunks:
            progress(stage, done, self.size)
            yield lines

    def close(self) -> None:
        self._start.close()

    def _entries(self, meter: _Meter) -> list[Entry]:
        return [Entry(name, partial(meter.opened, name, held)) for name, held in self._inputs]

    def _classified(self, pieces: streams.Pieces) -> Classification:
        head = next(streams.in_sizes(pieces, HEAD_BYTES), b"")
        holds = classify(head, is_whole=len(head) < HEAD_BYTES)
        return Classification(Kind.WORDS) if self._are_words and holds.reason else holds

    @cached_property
    def inventory(self) -> tuple[Inventory, list[int]]:
        """What the start of every file shows, and how many files each input has.

        Raises:
            FormatError: No file holds reads.
        """
        unpacker = Unpacker(self.size, self._warn, self._refuse)
        files: list[File] = []
        file_counts = []
        for entry in self._entries(_Meter()):
            members = unpacker.members(entry, HEAD_BYTES)
            inside = [File(member.name, self._classified(member.pieces)) for member in members]
            files += inside
            file_counts.append(len(inside))
        inventory = take_inventory(files)
        for number, reason in inventory.skipped.items():
            self._refuse(files[number].name, f"skipped, since {reason}")
        if len(inventory.skipped) == len(files):
            raise FormatError(self._why_there_are_no_reads())
        return inventory, file_counts

    def _why_there_are_no_reads(self) -> str:
        reasons = [*self._warnings.values()][:_MOST_REASONS]
        if len(self._warnings) > _MOST_REASONS:
            reasons.append("and more files like those")
        return "; ".join(["found no reads", *reasons])

    def _pass(self, scored: bool) -> _Pass:
        """Read all inputs once, and give each chunk with the bytes read so far."""
        inventory, file_counts = self.inventory
        meter = _Meter()
        unpacker = Unpacker(self.size, self._warn, self._refuse)
        entries = self._entries(meter)
        reader = RunReader(entries, file_counts, inventory, unpacker, self._warn, scored)
        without_repeats = RepeatFilter(self.size, partial(self._warn, "the input", 0))
        with closing(reader.chunks()) as chunks:
            for lines in map(without_repeats, chunks):
                if lines.text:
                    yield meter.bytes_read, lines


@contextmanager
def open_sources(paths: PathLike | Iterable[PathLike], inputs: Inputs) -> Iterator[Sources]:
    """Files are opened only while they are read, since a folder may hold thousands."""
    files: list[tuple[str, IO[bytes] | None]] = []
    for path in _files_in([paths] if isinstance(paths, str | os.PathLike) else paths, inputs):
        if not is_stream(path) and Path(path).is_file():
            inputs.watch(path)
            files.append((os.fspath(path), None))
        else:
            files.append((name_of(path), inputs.open_seekable(path)))
    with closing(Sources(files)) as sources:
        yield sources
