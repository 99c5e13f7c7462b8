"""The one reader and writer of bytes, for files, pipes, devices and the standard streams.

Python itself repeats a call that a signal has interrupted. Short counts and EAGAIN are met here.
"""

import errno
import io
import math
import os
import sys
from typing import IO, Any, Literal, TypeAlias

from elision.files import system
from elision.files.arguments import PathLike
from elision.files.names import naming

Standard: TypeAlias = Literal["stdin", "stdout", "stderr"]

_LABELS = {"stdin": "standard input", "stdout": "standard output", "stderr": "standard error"}
# Enough of a file to tell what it is.
START_BYTES = 1 << 16
# The longest single wait, which keeps the system's milliseconds in range.
_LONGEST_POLL_SECONDS = 3600


def _opener(path: str, flags: int) -> int:
    return os.open(system.extended(os.fspath(path)), flags | system.OPEN_FLAGS, 0o666)


class File(io.FileIO):
    """A file without a buffer. Only its end reads as empty, and a write takes all or fails."""

    def __init__(
        self, target: PathLike | int, mode: str = "r", label: PathLike = "", closefd: bool = True
    ) -> None:
        self.label = label or str(target)
        """The name that its errors give."""
        self.start = bytearray()
        """The first bytes that `read` gave, since a pipe cannot be read again."""
        with naming(self.label):
            super().__init__(target, mode, closefd, _opener)

    def _is_ready(self, for_writing: bool = False, seconds: float = math.inf) -> bool:
        return system.is_ready(self.fileno(), for_writing, min(seconds, _LONGEST_POLL_SECONDS))

    def read_within(self, size: int, seconds: float) -> bytes | None:
        """Return what has arrived, or None after a silence."""
        with naming(self.label):
            piece = super().read(size) if self._is_ready(seconds=seconds) else None
        self.start += (piece or b"")[: START_BYTES - len(self.start)]
        return piece

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return self.readall()
        while (piece := self.read_within(size, math.inf)) is None:
            pass
        return piece

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(1 << 20), b""))

    def readinto(self, buffer: Any) -> int:
        with naming(self.label):
            while (count := super().readinto(buffer)) is None:
                self._is_ready()
        return count

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        with naming(self.label):
            while rest:
                try:
                    count = super().write(rest)
                except OSError as error:
                    if error.errno in system.CLOSED_PIPE and not self.seekable():
                        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
                    raise
                if count is None:
                    self._is_ready(for_writing=True)
                rest = rest[count:]
        return len(whole)


def open_file(path: PathLike, mode: Literal["r", "x", "w", "a"] = "r") -> IO[bytes]:
    """Open a file with a buffer. Users' inputs and outputs have `inputs` and `outputs` for that."""
    return (io.BufferedReader if mode == "r" else io.BufferedWriter)(File(path, mode))


def read_file(path: PathLike) -> bytes:
    with File(path) as file:
        return file.readall()


def write_file(path: PathLike, data: bytes, mode: Literal["w", "a"] = "w") -> None:
    with File(path, mode) as file:
        file.write(data)


def temporary_folder() -> str:
    """Return its name as an error should give it."""
    import tempfile

    return f"the temporary folder {tempfile.gettempdir()} (TMPDIR chooses another)"


def unbuffered_temporary_file() -> File:
    import tempfile

    with tempfile.TemporaryFile() as file:
        return File(os.dup(file.fileno()), "r+", temporary_folder())


def temporary_file() -> IO[bytes]:
    """Return a nameless file for what does not fit in memory."""
    return io.BufferedRandom(unbuffered_temporary_file())


def open_standard(name: Standard) -> File:
    if (stream := getattr(sys, name)) is None:
        raise OSError(errno.EBADF, "it is closed", _LABELS[name])
    return File(stream.fileno(), "r" if name == "stdin" else "w", _LABELS[name], closefd=False)


def _is_a_descriptor(stream: IO[str]) -> bool:
    """A console on Windows takes text, and a program may have put anything in a stream's place."""
    buffer = getattr(stream, "buffer", None)
    return isinstance(getattr(buffer, "raw", buffer), io.FileIO)


def binary_output() -> IO[bytes]:
    """Return standard output, after all that was printed. Flush it, but never close it."""
    if sys.stdout is not None:
        sys.stdout.flush()
        if not _is_a_descriptor(sys.stdout):
            return sys.stdout.buffer
    return io.BufferedWriter(open_standard("stdout"))


def adopt_text_outputs() -> None:
    """Send all that the process prints through a `File`, with nothing held back for its end."""
    for name in ("stdout", "stderr"):
        if _is_a_descriptor(stream := getattr(sys, name)):
            encoding = system.TEXT_ENCODING or stream.encoding
            file = open_standard(name)
            setattr(
                sys, name, io.TextIOWrapper(file, encoding, stream.errors, "\n", write_through=True)
            )


def write_text(name: Standard, text: str) -> None:
    """Escape what the stream cannot encode. A closed stream takes nothing."""
    if (stream := getattr(sys, name)) is not None:
        encoding = stream.encoding or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))


def terminal_of(name: Standard) -> int | None:
    """Return the device number of the terminal that a standard stream is, if it is one."""
    stream = getattr(sys, name)
    if stream is None or not stream.isatty():
        return None
    return system.terminal_number(stream.fileno()) if _is_a_descriptor(stream) else 0
