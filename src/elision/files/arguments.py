"""The arguments that the functions on files share."""

import os
from collections.abc import Callable
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
# Called with the name of a stage, the work done in it, and its total if that is known.
Progress: TypeAlias = Callable[[str, int, int | None], None]


class Notice(str):
    """A stage whose name is a message that the user should see at once, also off a terminal."""

    label = "note"


class EarlyWarning(Notice):
    """One of the report's warnings, which is given before it is too late."""

    label = "warning"


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Report to nobody."""


def is_stream(path: PathLike) -> bool:
    return os.fspath(path) == "-"


def is_url(path: PathLike) -> bool:
    return isinstance(path, str) and path.lower().startswith(("http://", "https://"))


def as_bytes(name: str, value: object) -> memoryview:
    try:
        return memoryview(value).cast("B")  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"{name} must be bytes, not {type(value).__name__}") from None
