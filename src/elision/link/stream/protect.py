"""Turning data into a stream."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing

from elision._arguments import Rng, real
from elision.files.arguments import PathLike, Progress, as_bytes, no_progress
from elision.files.inputs import reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output
from elision.link import ports, sink
from elision.link.source import LONGEST_WAIT_SECONDS, Source, from_file, from_memory
from elision.link.stream.encoder import StreamEncoder
from elision.link.stream.format.reports import ProtectReport
from elision.link.stream.options import StreamOptions


def _blocks(
    source: Source,
    encoder: StreamEncoder,
    flush: float | None = None,
    check_input: Callable[[], None] = lambda: None,
) -> Iterator[bytes]:
    """List the blocks of a source. `check_input` is called before the one that completes it."""
    longest_wait = flush if flush is not None and source.is_live else math.inf
    flush_time = math.inf
    unread = source.size
    while unread != 0 and (piece := source.read(max(flush_time - time.monotonic(), 0))) != b"":
        if piece is not None:
            piece = piece[:unread]
            unread = unread and unread - len(piece)
            yield from encoder._feed(piece)
            # If no older byte waits, the wait starts now.
            if encoder._waiting_bytes <= len(piece):
                flush_time = time.monotonic() + longest_wait
        if time.monotonic() >= flush_time:
            yield from encoder._flush()
            flush_time = math.inf
    check_input()
    yield from encoder._finish()


def protect_bytes(data: bytes, options: StreamOptions | None = None, *, rng: Rng = None) -> bytes:
    """Return a stream from which `recover_bytes` gets `data` back after a lossy channel.

    Args:
        data: Any bytes.
        options: The channel to plan for. By default it deletes 1% of the bytes.
        rng: A seed or a NumPy generator, which makes the stream repeatable.

    Returns:
        The stream. It looks random, and has no delimiters.

    Raises:
        CostError: The blocks asked for would be too long in this channel.

    Example:
        >>> import elision
        >>> stream = protect_bytes(b"over a serial line " * 50, StreamOptions(deletion_rate=0.02))
        >>> elision.recover_bytes(stream[:300] + stream[302:700] + stream[701:])[:18]
        b'over a serial line'
    """
    source = from_memory(as_bytes("data", data))
    with closing(StreamEncoder._for_size(source.size, options, rng)) as encoder:
        return b"".join(_blocks(source, encoder))


@with_long_paths("source", "output")
def protect_file(
    source: PathLike,
    output: PathLike,
    options: StreamOptions | None = None,
    *,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
    flush: float | None = None,
    baud: int | None = None,
) -> ProtectReport:
    """Write the stream of a file. Each block goes out as soon as its data has been read.

    Args:
        source: The file, or "-" for standard input.
        output: Where the stream goes, or "-" for standard output.
        options: The channel to plan for. By default it deletes 1% of the bytes.
        rng: A seed or a NumPy generator, which makes the stream repeatable.
        force: Replace `output` if it exists.
        progress: Called with the name of a stage, the bytes done, and their total if known.
        flush: End a block when its oldest byte has waited this many seconds for the rest.
        baud: The speed of the serial port, or the URL of pyserial's, that `output` names.

    Returns:
        The sizes and the rate of the stream.

    Raises:
        CostError: The blocks asked for would be too long in this channel.
        OSError: A file cannot be read or written, or `source` changed meanwhile.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("notes.txt").write_text("over a serial line " * 500)
        >>> report = protect_file("notes.txt", "notes.stream", StreamOptions(deletion_rate=0.01))
        >>> report.size, report.rate > 0.9
        (9500, True)
    """
    if flush is not None:
        real("flush", flush, 0, LONGEST_WAIT_SECONDS)
    if not ports.needs_pyserial(output, baud):
        check_output(output, force or baud is not None, [source])
    with reading() as inputs:
        data = from_file(inputs.open(source))
        progress("planning", 0, None)
        encoder = StreamEncoder._for_size(data.size, options, rng)
        with closing(encoder), sink.open_link(output, force, inputs, baud) as send:
            for block in _blocks(data, encoder, flush, inputs.check):
                send(block)
                progress("protecting", encoder._sent_bytes, data.size)
    return encoder._report()
