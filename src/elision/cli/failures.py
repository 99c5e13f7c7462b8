"""Exceptions as messages and exit statuses."""

from concurrent.futures import BrokenExecutor

from elision.cli.terminal import say
from elision.errors import DecodeError

NOT_RECOVERED, BAD_CALL = 1, 2


def explain(error: Exception) -> int:
    """Print an expected failure and return its status. Anything else is a bug, and is raised."""
    if isinstance(error, FileExistsError):
        text = f"{error.filename} already exists. Pass --force to replace it."
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        text = "out of memory. Split the input, or use a larger machine."
    elif isinstance(error, DecodeError | ValueError | OSError | ImportError | BrokenExecutor):
        text = str(error)
    else:
        raise error
    say(f"error: {text}")
    for note in getattr(error, "__notes__", []):
        say(f"note: {note}")
    return NOT_RECOVERED if isinstance(error, DecodeError) else BAD_CALL
