"""The exceptions that Elision raises beside `ValueError` and `TypeError`."""

from typing import Any

from elision._pickles import public


@public
class DecodeError(Exception):
    """The data could not be recovered. Nothing was returned or written.

    Example:
        >>> import elision
        >>> try:
        ...     elision.VTCode(k=8).decode([1])
        ... except DecodeError:
        ...     print("refused")
        refused
    """


@public
class NoMatchError(DecodeError):
    """No message fits what was received.

    Example:
        >>> import elision
        >>> try:
        ...     elision.KeyedCode(k=64, t=1, key=7).decode([0, 1])
        ... except NoMatchError:
        ...     print("refused")
        refused
    """


@public
class AmbiguousError(DecodeError):
    """Several messages fit what was received, and the decoder will not guess.

    Example:
        >>> import elision
        >>> try:
        ...     elision.decode_pool(elision.encode_pool(b"one") + elision.encode_pool(b"two"))
        ... except AmbiguousError:
        ...     print("refused")
        refused
    """


@public
class ShortSketchError(NoMatchError):
    """The sketch ends before it has made up for the damage to the copy.

    Attributes:
        estimate: About how many bytes of sketch would do, where that can be told.
        is_lower_bound: Nothing matched, so only a lower bound is known, and `estimate` is a guess
            above it.
        report: From `repair_file` on a folder, a `RepairReport` that names the damaged files.

    Example:
        >>> import elision
        >>> try:
        ...     elision.repair_bytes(b"", elision.sketch_bytes(bytes(range(256)) * 99, size=200))
        ... except ShortSketchError:
        ...     print("refused")
        refused
    """

    estimate: int | None = None
    is_lower_bound: bool = False
    report: Any = None
    # Stretches of the copy, as `Matcher.damaged_stretches` gives them.
    _unmatched: Any = None
    _differing: Any = None


@public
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


@public
class FormatError(ValueError):
    """The input is not a pool, sketch, stream or report that this release can read.

    Example:
        >>> import elision
        >>> try:
        ...     elision.repair_bytes(b"a copy", b"no sketch at all")
        ... except FormatError:
        ...     print("refused")
        refused
    """


@public
class CostError(ValueError):
    """The work asked for is past a documented limit of time or memory.

    Example:
        >>> import elision
        >>> try:
        ...     elision.KeyedCode(k=4096, t=20, key=7).encode([0] * 4096)
        ... except CostError:
        ...     print("refused")
        refused
    """
