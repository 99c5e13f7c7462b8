"""Getting the data back from a stream."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import IO

from elision._workers import workers
from elision.files.arguments import Notice, PathLike, Progress, as_bytes, no_progress
from elision.files.inputs import reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output, is_streamed, open_output
from elision.files.sparse import SparseWriter
from elision.link.interrupts import deferred_interrupts
from elision.link.source import check_captures, drain, from_memory
from elision.link.stream.decoding.assembler import Losses
from elision.link.stream.decoding.receiver import Receiver
from elision.link.stream.format.reports import RecoverReport
from elision.link.stream.listener import Listener, open_captures

# With no timeout, this much silence ends the wait for a damaged stream to be sent again.
_SECONDS_FOR_A_REPEAT = 10
# The parity blocks of a stream are at most this many times as long as the rest.
_MOST_PARITY_RATIO = 4
_HELD_UP = Notice(
    "a block is missing, and those after it wait for the stream to be repeated. "
    "With --partial they are written all the same."
)


def _reason_to_stop(listener: Listener, receiver: Receiver, timeout: float | None) -> str:
    """Return a sentence on why the rest of the input is not worth waiting for, or an empty one."""
    if receiver.is_fruitless:
        return f"The search was given up after {listener.bytes_read:,} bytes."
    if timeout is None and receiver.needs_a_repeat:
        timeout = _SECONDS_FOR_A_REPEAT
    if timeout is not None and listener.silence >= timeout:
        return f"The line was silent for {timeout:g} s."
    return ""


def _received(
    listener: Listener,
    receiver: Receiver,
    timeout: float | None = None,
    interrupts: Sequence[int] = (),
) -> Iterator[bytes]:
    """List the data of a stream, with empty pieces now and then, until no more can come."""
    for block in listener.blocks():
        yield from receiver.take([block])
        receiver.findings.ending = _reason_to_stop(listener, receiver, timeout)
        if receiver.has_ended or receiver.findings.ending or interrupts:
            break
    if not (receiver.has_ended or receiver.is_fruitless):
        yield from receiver.take(listener.hang_up())
    yield from receiver.give_up()


def _reporting(
    pieces: Iterator[bytes], listener: Listener, receiver: Receiver, progress: Progress
) -> Iterator[bytes]:
    """Pass the pieces on and report the progress. A live line says once why it has gone quiet."""
    owes_notice = any(source.is_live for source in listener.sources)
    for piece in pieces:
        yield piece
        progress("recovering", listener.bytes_read, listener.total_bytes)
        if owes_notice and listener.silence and receiver.is_held_up:
            owes_notice = False
            progress(_HELD_UP, 0, None)


def _write(pieces: Iterator[bytes], file: IO[bytes], makes_holes: bool) -> None:
    with SparseWriter(file, makes_holes) as writer:
        for piece in filter(None, pieces):
            writer.write(piece)
            file.flush()


def _losses(listener: Listener, output: PathLike, partial: bool) -> Losses:
    if not partial:
        return Losses.STOP
    # The reader of a live line cannot wait for a lost piece, which may never come again.
    is_live = len(listener.sources) == 1 and listener.sources[0].is_live
    return Losses.FILL_AT_ONCE if is_live and is_streamed(output) else Losses.FILL_AT_THE_END


def recover_bytes(stream: bytes, *, threads: int | None = None, soft: str | None = None) -> bytes:
    """Return the data that `protect_bytes` put into a stream, after the channel has damaged it.

    The stream describes itself. Anything before and after it is passed over. It may be inverted,
    or have one bit a byte, or be sent in a loop that was joined anywhere.

    Args:
        stream: What was received.
        threads: How many blocks are decoded at once. By default, one for each core.
        soft: "float32" or "int8" if `stream` holds soft decisions: one such value for each bit,
            positive for a one, at any scale.

    Returns:
        The data, with its checksums verified.

    Raises:
        IncompleteError: Some of the data, or all of it, could not be recovered.
        FormatError: The stream is of a later format.

    Example:
        >>> import elision
        >>> stream = elision.protect_bytes(b"hello")
        >>> recover_bytes(b"line noise" + stream[:50] + stream[51:])
        b'hello'
    """
    source = from_memory(as_bytes("stream", stream))
    with workers(threads, None) as pool:
        listener = Listener([source], pool, soft, counts_errors=False)
        with closing(Receiver(listener.captures)) as receiver:
            data = b"".join(filter(None, _received(listener, receiver)))
    if not receiver.findings.stream.is_whole:
        raise receiver.findings.error()
    return data


@with_long_paths("stream", "output")
def recover_file(
    stream: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    partial: bool = False,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
    soft: str | None = None,
    timeout: float | None = None,
    baud: int | None = None,
) -> RecoverReport:
    """Write the data of a stream. A pipe gets each block as soon as its checksum is verified.

    Args:
        stream: What was received, or "-" for standard input. Several captures of one stream are
            merged block by block.
        output: Where the data goes, or "-" for standard output. A file appears only if it is whole.
        partial: Write the verified parts even if others are lost, with zeros in place of those.
            The call still raises `IncompleteError`. They are also kept after Ctrl-C.
        threads: How many blocks are decoded at once. By default, one for each core.
        force: Replace `output` if it exists.
        progress: Called with the name of a stage, the bytes read, and their total if known.
        soft: "float32" or "int8" if the captures hold soft decisions: one such value for each bit,
            positive for a one, at any scale.
        timeout: The seconds of silence after which to give up. By default there is no limit.
        baud: The speed of the serial port, or the URL of pyserial's, that `stream` names.

    Returns:
        A report with the measured error rates, from which the next stream can be planned.

    Raises:
        IncompleteError: Some of the data could not be recovered. Its `report` lists the ranges.
        FormatError: The stream is of a later format.
        OSError: A file cannot be read or written.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("received").write_bytes(elision.protect_bytes(b"hello")[1:])
        >>> report = recover_file("received", "hello.txt")
        >>> report.complete, report.size
        (True, 5)
    """
    paths = (
        [stream] if isinstance(stream, str) or not isinstance(stream, Sequence) else list(stream)
    )
    check_captures(paths, timeout)
    check_output(output, force, paths)
    with reading() as inputs, open_captures(inputs, paths, baud) as sources:
        with deferred_interrupts(partial) as interrupts:
            with workers(threads, None) as pool, open_output(output, force, inputs) as file:
                listener = Listener(sources, pool, soft, counts_errors=True)
                receiver = Receiver(listener.captures, _losses(listener, output, partial))
                pieces = _received(listener, receiver, timeout, interrupts)
                with closing(receiver):
                    _write(
                        _reporting(pieces, listener, receiver, progress),
                        file,
                        partial and not is_streamed(output),
                    )
                report = receiver.findings.report()
                if not (report.complete or (partial and report.written)):
                    raise receiver.findings.error()
            if not report.complete:
                raise receiver.findings.error()
        has_parity_blocks = receiver.findings.stream.has_parity_blocks
        for source in sources:
            drain(source, _MOST_PARITY_RATIO * listener.bytes_read if has_parity_blocks else 0)
    return report
