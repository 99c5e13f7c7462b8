"""What a path stands for, and naming it when the system fails."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from elision.files.arguments import PathLike, is_stream

_STANDARD_OUTPUT = 1
# As many as Linux follows.
_MOST_LINKS = 40


def descriptor_of(path: PathLike) -> int | None:
    """The open file of this process that a name such as /dev/stderr or /dev/fd/3 stands for."""
    name = Path(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(name.parent)
        is_ours = re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder)
        if is_ours and name.name.isdecimal():
            return int(name.name)
        if not name.is_symlink():
            break
        name = Path(folder, name.readlink())
    return None


def is_standard_output(path: PathLike) -> bool:
    """By any name, even that of a file to which it was redirected."""
    with suppress(OSError, ValueError):
        return is_stream(path) or os.path.samestat(Path(path).stat(), os.fstat(_STANDARD_OUTPUT))
    return False


@contextmanager
def naming(name: PathLike) -> Iterator[None]:
    """A failure of the system that names no file, or only a draft of ours, gets this name."""
    try:
        yield
    except OSError as error:
        if error.errno and (not isinstance(error.filename, str) or ".elision-" in error.filename):
            error.filename = os.fspath(name)
            error.filename2 = None
        raise
