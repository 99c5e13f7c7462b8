"""Reading inputs, and writing outputs that appear whole or not at all."""

import errno
import mmap
import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
# Called with the name of a stage, the work done in it, and its total if that is known.
Progress: TypeAlias = Callable[[str, int, int | None], None]


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Report to nobody."""


def is_stream(path: PathLike) -> bool:
    return os.fspath(path) == "-"


def as_bytes(name: str, value: object) -> memoryview:
    try:
        return memoryview(value).cast("B")  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"{name} must be bytes, not {type(value).__name__}") from None


@contextmanager
def open_input(path: PathLike) -> Iterator[IO[bytes]]:
    """Open without a buffer, so that nothing is taken from a pipe before it is needed."""
    target = sys.stdin.fileno() if is_stream(path) else path
    with open(target, "rb", buffering=0, closefd=not is_stream(path)) as file:
        yield file


def is_plain(file: IO[bytes]) -> bool:
    """Whether this is a regular file that is still unread and states its size."""
    status = os.fstat(file.fileno())
    return stat.S_ISREG(status.st_mode) and status.st_size > 0 and file.tell() == 0


@contextmanager
def open_seekable(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file, or a temporary copy of a pipe."""
    with open_input(path) as file:
        if is_plain(file):
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy, 1 << 20)
            copy.seek(0)
            yield copy


def map_input(path: PathLike) -> memoryview:
    """The contents of a file, read from disk as they are touched."""
    with open_seekable(path) as file:
        if os.fstat(file.fileno()).st_size == 0:
            return memoryview(b"")
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def check_output(path: PathLike, force: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse before the work starts what would be refused, or regretted, after it."""
    if is_stream(path):
        return
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a file", os.fspath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", os.fspath(target.parent))
    if target.is_file():
        if any(not is_stream(p) and Path(p).exists() and target.samefile(p) for p in inputs):
            raise ValueError(f"{target} is also an input, and would be lost; name another output")
        if not force:
            raise FileExistsError(errno.EEXIST, "already exists", os.fspath(path))


def _open_unnamed(folder: Path) -> int | None:
    """A file that vanishes if the process is killed, where the system has such a thing."""
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


@contextmanager
def _replacing(target: Path, force: bool) -> Iterator[IO[bytes]]:
    draft = target.with_name(f".elision-{secrets.token_hex(8)}")
    unnamed = _open_unnamed(target.parent)
    try:
        with draft.open("xb") if unnamed is None else os.fdopen(unnamed, "wb") as file:
            if target.exists() and hasattr(os, "fchmod"):
                os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
            if unnamed is not None:
                # Passing a descriptor makes Python call linkat, which can follow the /proc link.
                os.link(f"/proc/self/fd/{unnamed}", draft, src_dir_fd=unnamed)
        check_output(target, force)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def open_output(path: PathLike, force: bool) -> Iterator[IO[bytes]]:
    """Write to `path`, which changes only if the block ends without an exception."""
    check_output(path, force)
    try:
        if is_stream(path):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as device:
                yield device
        else:
            with _replacing(Path(path).resolve(), force) as file:
                yield file
    except OSError as error:
        if error.filename is None or ".elision-" in str(error.filename):
            error.filename = os.fspath(path)
        raise
