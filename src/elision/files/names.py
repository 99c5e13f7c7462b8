"""What a path stands for, and naming it when the system fails."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

from elision.files import system
from elision.files.arguments import PathLike, is_stream

_STANDARD_OUTPUT = 1
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _extended(value: object) -> object:
    if isinstance(value, list | tuple):
        return list(map(_extended, value))
    if not isinstance(value, str | os.PathLike) or is_stream(value) or "://" in str(value):
        return value
    longer = system.extended(os.fspath(value))
    return value if longer == os.fspath(value) else longer


def with_long_paths(*parameters: str) -> Callable[[_Function], _Function]:
    """Let these parameters of a function be paths of any length, where a system needs that."""

    def decorate(function: Any) -> Any:
        places = list(function.__code__.co_varnames[: function.__code__.co_argcount])

        @wraps(function)
        def call(*arguments: object, **options: object) -> object:
            given = zip([*places, *[""] * len(arguments)], arguments, strict=False)
            return function(
                *(_extended(value) if name in parameters else value for name, value in given),
                **{
                    name: _extended(value) if name in parameters else value
                    for name, value in options.items()
                },
            )

        return call

    return decorate


def real_path(path: PathLike, standard_descriptor: int) -> str:
    """Return where a path leads. "-" stands for the file behind a standard descriptor."""
    return (
        system.path_of(standard_descriptor)
        if is_stream(path)
        else system.plain(system.resolved(path))
    )


def is_standard_output(path: PathLike) -> bool:
    """By any name, even that of a file to which it was redirected."""
    if is_stream(path):
        return True
    with suppress(OSError, ValueError):
        status = os.fstat(_STANDARD_OUTPUT)
        # Windows has no numbers for pipes and devices.
        return bool(status.st_ino) and os.path.samestat(Path(path).stat(), status)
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
