"""The files that one call reads. If any changes meanwhile, the call fails and writes nothing."""

import errno
import mmap
import os
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import IO, NamedTuple

import numpy as np

from elision import _native
from elision.files import system
from elision.files.access import Openness
from elision.files.arguments import PathLike, is_stream
from elision.files.descriptors import File, open_standard, temporary_file, unbuffered_temporary_file
from elision.files.names import naming

_STARTS: ContextVar[dict[str, bytearray]] = ContextVar("starts")


def changed(name: PathLike, how: str = "changed") -> OSError:
    problem = f"it {how} while it was being read. Run this again once it is at rest."
    return OSError(errno.ESTALE, problem, name_of(name))


def name_of(path: PathLike) -> str:
    return "standard input" if is_stream(path) else os.fspath(path)


def wait_for_the_clock(changed_at: float) -> None:
    """A second change within the tick of the last would leave no trace."""
    if 0 <= (age := time.time() - changed_at) < system.TICK_SECONDS:
        time.sleep(system.TICK_SECONDS - age)


class _Watched(NamedTuple):
    path: PathLike
    status: os.stat_result

    def check(self) -> None:
        try:
            now = system.status(
                open_standard("stdin").fileno() if is_stream(self.path) else self.path
            )
        except (FileNotFoundError, NotADirectoryError):
            raise changed(self.path, "vanished") from None
        if system.marks_of(now) != system.marks_of(self.status):
            raise changed(self.path, "shrank" if now.st_size < self.status.st_size else "changed")


@contextmanager
def recording_starts() -> Iterator[dict[str, bytearray]]:
    """Keep the first bytes of each input that is read meanwhile, by its path."""
    starts: dict[str, bytearray] = {}
    token = _STARTS.set(starts)
    try:
        yield starts
    finally:
        _STARTS.reset(token)


class Inputs:
    def __init__(self) -> None:
        self._stack = ExitStack()
        self.checks: list[Callable[[], None]] = []
        """Each raises an error if some input is no longer as it was."""
        self.files: list[PathLike] = []
        """The paths of those that an output could destroy."""
        self._guards: list[tuple[PathLike, _native.MappingGuard]] = []
        self.openness = Openness()
        """What they let others do."""

    def watch(self, path: PathLike, status: os.stat_result | None = None) -> os.stat_result:
        """Note a file or folder as it is now, or was at `status`."""
        status = status or system.status(path)
        if stat.S_ISREG(status.st_mode):
            wait_for_the_clock(status.st_ctime)
            self.checks.append(_Watched(path, status).check)
            self.files.append(system.path_of(0) if is_stream(path) else path)
        self.openness = self.openness.within(None if is_stream(path) else path, status)
        return status

    def temporary(self) -> IO[bytes]:
        return self._stack.enter_context(temporary_file())

    def open(self, path: PathLike) -> File:
        """Without a buffer, so that nothing is taken from a pipe before it is needed."""
        file = self._stack.enter_context(open_standard("stdin") if is_stream(path) else File(path))
        _STARTS.get({})[os.fspath(path)] = file.start
        self.watch(path, system.status(file.fileno()))
        return file

    def open_seekable(self, path: PathLike) -> File:
        """A regular file that is still unread and states its size; or else a temporary copy."""
        file = self.open(path)
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size > 0 and file.tell() == 0:
            return file
        copy = self._stack.enter_context(unbuffered_temporary_file())
        shutil.copyfileobj(file, copy, 1 << 20)
        copy.seek(0)
        return copy

    def mapped(self, file: IO[bytes], name: PathLike) -> memoryview:
        """The contents, read from disk as they are touched. They last as long as this does."""
        try:
            with naming(name_of(name)):
                contents = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        except ValueError:
            return memoryview(b"")  # which cannot be mapped
        self._guards.append((name, _native.MappingGuard(np.frombuffer(contents, np.uint8))))
        return contents

    def map(self, path: PathLike) -> memoryview:
        return self.mapped(self.open_seekable(path), path)

    def check(self) -> None:
        for check in self.checks:
            check()
        for name, guard in self._guards:
            if guard.has_failed():
                raise OSError(errno.EIO, "a part of it could not be read", name_of(name))

    def close(self) -> None:
        self._guards.clear()
        self._stack.close()


@contextmanager
def reading() -> Iterator[Inputs]:
    """An input that changed explains whatever else went wrong, so it is reported in its place."""
    inputs = Inputs()
    try:
        yield inputs
    except Exception:
        inputs.check()
        raise
    finally:
        inputs.close()
