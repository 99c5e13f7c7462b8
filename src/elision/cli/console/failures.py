"""Exceptions as messages and exit statuses."""

import errno
import traceback
from concurrent.futures import BrokenExecutor
from contextlib import suppress

from elision.cli.console.terminal import say
from elision.errors import DecodeError
from elision.files import system

# The last is for a fault of Elision's own, as in sysexits.h.
NOT_RECOVERED = 1
BAD_CALL = 2
BUG = 70


def _limit(name: str, what: str, flag: str) -> str:
    most = system.limit(name)
    return "" if most is None else f" The limit is {most:,} {what} (ulimit {flag})."


def _memory_limits() -> str:
    text = _limit("AS", "bytes of memory", "-v") + _limit("DATA", "bytes of data", "-d")
    most = system.limit("container")
    return text if most is None else f"{text} The container allows {most:,} bytes."


def _of_the_system(error: OSError) -> str:
    limits = {
        errno.ENOMEM: _memory_limits(),
        errno.EFBIG: _limit("FSIZE", "bytes in a file", "-f"),
        errno.EMFILE: _limit("NOFILE", "open files", "-n"),
    }
    text = f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror)
    return f"{text}.{limit}" if (limit := limits.get(error.errno or 0)) else text


def _described(error: BaseException) -> str | None:
    """Return the message for a failure that a user can mend, or None for a bug."""
    if isinstance(error, FileExistsError):
        return f"{error.filename} {error.strerror}. Pass --force to replace it."
    if isinstance(error, OSError) and error.strerror:
        return _of_the_system(error)
    if isinstance(error, MemoryError):
        return f"out of memory.{_memory_limits()} Split the input, or allow more."
    if isinstance(error, RuntimeError) and "new thread" in str(error):
        limits = _memory_limits() + _limit("NPROC", "processes", "-u")
        return f"cannot start a thread.{limits} Pass --threads 1, or allow more."
    if (
        isinstance(error, ImportError)
        and (limits := _memory_limits())
        and "extra" not in str(error)
    ):
        return f"{str(error).strip().splitlines()[-1]}.{limits}"
    if isinstance(error, DecodeError | ValueError | OSError | ImportError | BrokenExecutor):
        return str(error)
    return None


def explain(error: BaseException) -> int:
    """Print a failure and return its status. Only a bug gets a traceback."""
    text = _described(error)
    with suppress(OSError):
        if text is None:
            traceback.print_exception(error)
        else:
            say(f"error: {text}")
            for note in getattr(error, "__notes__", []):
                say(f"note: {note}")
    if text is None:
        return BUG
    return NOT_RECOVERED if isinstance(error, DecodeError) else BAD_CALL
