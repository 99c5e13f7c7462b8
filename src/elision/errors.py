"""The exceptions that Elision raises beside `ValueError` and `TypeError`."""

from typing import Any


class DecodeError(Exception):
    """The data could not be recovered. Nothing was returned or written."""


class NoMatchError(DecodeError):
    """No message fits what was received."""


class AmbiguousError(DecodeError):
    """Several messages fit what was received, and the decoder will not guess."""


class ShortSketchError(NoMatchError):
    """The sketch ends before it has made up for the damage to the copy."""

    estimate: int | None = None
    """About how many bytes of sketch would do, where that can be told."""
    is_lower_bound: bool = False
    """Nothing matched, so only a lower bound is known, and `estimate` is a guess above it."""


class IncompleteError(NoMatchError):
    """Some of the data could not be recovered, or none of it.

    Attributes:
        report: What was recovered, and what is missing.

    Example:
        >>> import elision
        >>> stream = elision.protect_bytes(bytes(3000), elision.StreamOptions(block=1000))
        >>> try:
        ...     elision.recover_bytes(stream[: len(stream) // 2])
        ... except IncompleteError as error:
        ...     print(error.report.missing)
        ((1000, None),)
    """

    report: Any = None


class FormatError(ValueError):
    """The input is not a pool, sketch, stream or report that this release can read."""


class CostError(ValueError):
    """The work asked for is past a documented limit of time or memory."""
