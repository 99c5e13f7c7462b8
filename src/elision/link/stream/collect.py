"""Writing every stream that passes on a link into a folder."""

import errno
import io
import os
import shutil
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

from elision._workers import workers
from elision.files.arguments import PathLike, is_stream
from elision.files.descriptors import temporary_file
from elision.files.inputs import Inputs, reading
from elision.files.names import naming, with_long_paths
from elision.files.outputs import open_new_output
from elision.files.sparse import SparseWriter
from elision.link.interrupts import deferred_interrupts
from elision.link.source import check_captures
from elision.link.stream.decoding.assembler import Losses
from elision.link.stream.decoding.capture import Decoded
from elision.link.stream.decoding.findings import Findings, IncomingStream
from elision.link.stream.decoding.receiver import OpenStreams
from elision.link.stream.format.reports import RecoverReport
from elision.link.stream.listener import Listener, open_captures

# The latest streams that are known again when a loop repeats them.
_REMEMBERED_STREAMS = 1 << 14
_COPIED_BYTES = 1 << 20


class Collected(NamedTuple):
    """A stream that has ended."""

    file: Path | None
    """Where it was written, if it was."""
    report: RecoverReport
    problem: str | None
    """Why it is not whole, if it is not."""


class _Collector:
    """Assembles streams side by side, each in a temporary file, and saves those that end."""

    def __init__(
        self, folder: Path, inputs: Inputs, partial: bool, on_stream: Callable[[Collected], None]
    ) -> None:
        self._folder = folder
        self._inputs = inputs
        self._partial = partial
        self._on_stream = on_stream
        self._open = OpenStreams(Losses.FILL_AT_THE_END if partial else Losses.STOP)
        self._drafts: dict[IncomingStream, IO[bytes]] = {}
        self._numbers = count(1)
        # By a stream's ID, the checksum of its last record, which depends on all of its data.
        self._saved: OrderedDict[bytes, bytes] = OrderedDict()
        self.unassigned = Findings()
        """The blocks that failed, whose streams are not known."""

    def _write(self, stream: IncomingStream, pieces: Iterable[bytes]) -> None:
        for piece in pieces:
            if stream not in self._drafts:
                self._drafts[stream] = temporary_file()
            with SparseWriter(self._drafts[stream], makes_holes=self._partial) as writer:
                writer.write(piece)

    def _save(self, draft: IO[bytes], suffix: str) -> Path:
        names = (f"stream-{number:06}{suffix}" for number in self._numbers)
        draft.seek(0)
        with (
            open_new_output(self._folder, names, self._inputs) as output,
            SparseWriter(output.file, makes_holes=bool(suffix)) as writer,
        ):
            shutil.copyfileobj(draft, writer, _COPIED_BYTES)
        return output.path

    def _is_a_repeat(self, stream: IncomingStream) -> bool:
        """Whether the stream was saved before. If not, and it is whole, it is remembered."""
        stream_id = stream.assembler.stream_id
        last = stream.assembler.last
        if last is None or not stream.is_whole:
            return stream_id in self._saved
        checksum = self._saved.pop(stream_id, None)
        self._saved[stream_id] = last.checksum
        if len(self._saved) > _REMEMBERED_STREAMS:
            self._saved.popitem(last=False)
        return checksum == last.checksum

    def _end(self, stream: IncomingStream) -> None:
        self._write(stream, stream.assembler.give_up())
        self._open.close(stream)
        with self._drafts.pop(stream, io.BytesIO()) as draft:
            if self._is_a_repeat(stream):
                return
            findings = Findings(stream)
            report = findings.report()
            if report.complete:
                self._on_stream(Collected(self._save(draft, ""), report, None))
                return
            file = self._save(draft, ".partial") if self._partial and report.written else None
            self._on_stream(Collected(file, report, str(findings.error())))

    def take(self, block: Decoded | None) -> None:
        if block is None:
            return
        if block.outcome.record is None:
            self.unassigned.add_failure(block)
            return
        stream = self._open.of(block.outcome.record.stream_id)
        self._write(stream, stream.add(block))
        if stream.is_whole:
            self._end(stream)
        for surplus in self._open.surplus():
            self._end(surplus)

    def end_all(self) -> None:
        for stream in self._open:
            self._end(stream)

    def close(self) -> None:
        for stream in self._open:
            self._open.close(stream)
        for draft in self._drafts.values():
            draft.close()


def _make_folder(path: PathLike) -> Path:
    if is_stream(path) or not os.fspath(path):
        raise ValueError("every stream gets a file of its own, so name a folder with -o")
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(
            errno.ENOTDIR, "it is a file, and the output is a folder", str(folder)
        )
    with naming(folder):
        folder.mkdir(exist_ok=True)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))
    return folder


@with_long_paths("paths", "folder")
def collect_streams(
    paths: Sequence[PathLike],
    folder: PathLike,
    on_stream: Callable[[Collected], None],
    *,
    partial: bool = False,
    threads: int | None = None,
    soft: str | None = None,
    timeout: float | None = None,
    baud: int | None = None,
) -> Findings:
    """Write each stream into a new file until the captures end, and return what else was seen."""
    check_captures(paths, timeout)
    with reading() as inputs, ExitStack() as stack:
        sources = stack.enter_context(open_captures(inputs, paths, baud))
        interrupts = stack.enter_context(deferred_interrupts())
        pool = stack.enter_context(workers(threads, None))
        listener = Listener(sources, pool, soft, counts_errors=True)
        collector = _Collector(_make_folder(folder), inputs, partial, on_stream)
        stack.callback(collector.close)
        for block in listener.blocks():
            collector.take(block)
            if interrupts or (timeout is not None and listener.silence >= timeout):
                break
        for block in listener.hang_up():
            collector.take(block)
        collector.end_all()
    collector.unassigned.describe_input(listener.captures)
    return collector.unassigned
