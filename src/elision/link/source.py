"""Reading a link as its bytes arrive: from memory, a file, a pipe or a serial port."""

import errno
import math
import os
import stat
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import IO, TYPE_CHECKING, NamedTuple, TypeAlias

from elision._arguments import real
from elision.files import streams
from elision.files.arguments import PathLike, is_stream
from elision.files.descriptors import File
from elision.files.inputs import Inputs
from elision.link import ports

if TYPE_CHECKING:
    from serial import Serial

Read: TypeAlias = Callable[[float], bytes | None]
"""Returns the next piece, or None after the given seconds of silence. The last piece is empty."""

PAUSE_SECONDS = 0.1
"""A line that is silent for this long may have delivered a whole block or packet."""
LONGEST_WAIT_SECONDS = 1e9
_PIECE_BYTES = 1 << 16
# The most bytes of a serial port that are held, and how soon its reader notices that it may stop.
_MOST_HELD_BYTES = 1 << 22
_STOPPING_SECONDS = 0.05
# Once the data is whole, a pipe is read on. These are the seconds of silence that end that, and the
# seconds for which it may go on without a sign of ending.
_DRAIN_SILENCE_SECONDS = 2
_DRAIN_SECONDS = 10


class Source(NamedTuple):
    read: Read
    size: int | None = None
    """Its bytes, if they are known in advance."""
    is_live: bool = False
    """Whether more may come after a silence."""
    is_pipe: bool = False


def _from_pieces(pieces: Iterator[bytes], size: int | None = None) -> Source:
    return Source(lambda seconds: next(filter(None, pieces), b""), size)


def from_memory(data: memoryview) -> Source:
    starts = range(0, len(data), _PIECE_BYTES)
    return _from_pieces((bytes(data[start : start + _PIECE_BYTES]) for start in starts), len(data))


def known_size(file: IO[bytes]) -> int | None:
    """Return the bytes that a regular file has left. Some files of the system claim to be empty."""
    status = os.fstat(file.fileno())
    if not stat.S_ISREG(status.st_mode) or status.st_size == 0:
        return None
    return max(status.st_size - file.tell(), 0)


def from_file(file: File) -> Source:
    """Read an unbuffered file as it is."""
    mode = os.fstat(file.fileno()).st_mode
    is_pipe = stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)
    is_live = is_pipe or stat.S_ISCHR(mode)
    return Source(partial(file.read_within, _PIECE_BYTES), known_size(file), is_live, is_pipe)


def pieces_of(source: Source) -> Iterator[bytes]:
    """List all that arrives, however long it takes."""
    while (piece := source.read(math.inf)) != b"":
        if piece is not None:
            yield piece


def _read_port(port: "Serial", seconds: float) -> bytes | None:
    """Return what has arrived: None after a silence, and nothing once the port has gone."""
    # Setting the timeout configures the port anew, which over a network takes a round trip.
    if port.timeout != seconds:
        port.timeout = seconds
    received = bytearray()
    start = time.monotonic()
    try:
        # Reading more than has come would lose it all if the connection then ends.
        received += port.read(1)
        while received and len(received) < _PIECE_BYTES and (count := port.in_waiting):
            received += port.read(count)
    except OSError:
        # Some drivers report a timeout as a failure. A port that has gone fails at once next time.
        if time.monotonic() - start < seconds / 2:
            return bytes(received)
    return bytes(received) or None


class _PortReader:
    """Reads on its own thread, since a port's buffer would overflow while a block is decoded."""

    def __init__(self, read: Read) -> None:
        self._held = bytearray()
        self._has_ended = False
        self._failure: OSError | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._collect, args=[read], daemon=True)
        self._thread.start()

    def _collect(self, read: Read) -> None:
        try:
            while not self._has_ended and (piece := read(_STOPPING_SECONDS)) != b"":
                with self._changed:
                    self._held += piece or b""
                    self._changed.notify_all()
                    self._changed.wait_for(
                        lambda: self._has_ended or len(self._held) < _MOST_HELD_BYTES
                    )
        except OSError as error:
            # A terminal says so when its other end has hung up.
            self._failure = None if error.errno == errno.EIO else error
        finally:
            self._end()

    def _end(self) -> None:
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def read(self, seconds: float) -> bytes | None:
        with self._changed:
            deadline = time.monotonic() + seconds
            # In short waits, since on some systems Ctrl-C cannot end one.
            while not (self._held or self._has_ended):
                if (left := deadline - time.monotonic()) <= 0:
                    return None
                self._changed.wait(min(left, PAUSE_SECONDS))
            if not self._held and self._failure is not None:
                raise self._failure
            piece = bytes(self._held[:_PIECE_BYTES])
            del self._held[:_PIECE_BYTES]
            self._changed.notify_all()
            return piece

    def close(self) -> None:
        self._end()
        self._thread.join()


def check_captures(paths: Sequence[PathLike], timeout: float | None) -> None:
    """Refuse captures that could not be read, or that could leave the user stuck."""
    if timeout is not None and not real("timeout", timeout, 0, LONGEST_WAIT_SECONDS):
        raise ValueError("timeout must be above 0")
    if not paths:
        raise ValueError("there is no capture to read")
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"a capture must be a path, not {type(path).__name__}")
    if sum(map(is_stream, paths)) > 1:
        raise ValueError("standard input can be only one of the captures")
    if timeout is None and any(map(ports.is_the_keyboard, paths)):
        raise ValueError(
            "the input is this terminal, where Ctrl-C would be taken for data. Name a capture or "
            "a port, or pass --timeout if the data does arrive here."
        )


@contextmanager
def open_link(inputs: Inputs, path: PathLike, baud: int | None = None) -> Iterator[Source]:
    """Open the receiving end of a link. A file with a compressor's suffix is decompressed."""
    if ports.needs_pyserial(path, baud) and baud is not None:
        with (
            ports.open_port(path, baud) as port,
            closing(_PortReader(partial(_read_port, port))) as reader,
        ):
            yield Source(reader.read, is_live=True)
        return
    with ports.raw_line(path, standard_descriptor=0, baud=baud) as is_terminal:
        file = inputs.open(path)
        source = from_file(file)
        if is_terminal:
            with closing(_PortReader(source.read)) as reader:
                yield Source(reader.read, is_live=True)
        elif streams.compressor_for(path) is not None:
            # Damage shows as a stream that is cut short.
            yield _from_pieces(streams.unpacked(pieces_of(source)))
        else:
            yield source


def drain(source: Source, expected_bytes: int) -> None:
    """Read the rest of a pipe, so that the programs that write to it end well.

    About `expected_bytes` of parity may still be on their way. A live line never ends, so this
    also stops at a silence, or some time after those bytes.
    """
    deadline = time.monotonic() + _DRAIN_SECONDS
    while source.is_pipe and time.monotonic() < deadline:
        # The sender computes parity before it writes any, which can take a while.
        silence = _DRAIN_SECONDS if expected_bytes > _PIECE_BYTES else _DRAIN_SILENCE_SECONDS
        piece = source.read(silence)
        if not piece:
            return
        expected_bytes -= len(piece)
        if expected_bytes > 0:
            deadline = time.monotonic() + _DRAIN_SECONDS
