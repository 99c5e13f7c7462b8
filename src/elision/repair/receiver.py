"""Rebuilding the original from a copy and a sketch."""

import errno
import io
import os
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from elision._arguments import real
from elision._pickles import public
from elision._wording import counted
from elision.errors import FormatError, NoMatchError, ShortSketchError
from elision.files.arguments import PathLike, Progress, as_bytes, is_stream, no_progress
from elision.files.folders.handles import claimed
from elision.files.folders.writer import check_folder_output
from elision.files.inputs import reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output
from elision.repair.fetching import SketchSource
from elision.repair.folders.repairing import FolderRepair
from elision.repair.header_search import open_sketch
from elision.repair.rebuilding.original import Original
from elision.repair.rebuilding.outcome import Outcome, Request
from elision.repair.single_file import FileRepair
from elision.repair.sketch.base import Sketch


@public
@dataclass(frozen=True)
class RepairReport:
    """What `repair_file` found, and what it did. Paths in a folder are from its root.

    Attributes:
        size: Bytes in the original.
        sketch_used: The prefix of the sketch that was read.
        from_sketch: Bytes of the original that neither the copy nor zeros supplied.
        intact: The copy was the original already, but for extra entries.
        extra: What a folder that was checked or repaired in place has and the original lacks.
        warnings: What the user should know, though the call succeeded.
        changed: The files and links that differed from the original's.
        restored: The files, links and empty folders that were missing.
        unreadable: What could not be read, in whole or in part, and counted as lost.
        deleted: The extra entries that `delete` removed.
        backups: The names under which `backup` kept what was replaced or removed.
        left_out: The copy's extra entries, where the output is another folder.
        repairable: Whether the sketch suffices.
        advice: What to do if it does not.
        unrepaired: Those of the changed and missing files for which it does not suffice.
        suspect: If it is too small even to list the damage, the other files that it cannot vouch
            for. Missing files are then not named.
        unsupported: What the original has and the file system cannot hold. That is no damage.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.sketch_file("notes.txt", "sketch")
        >>> repair_file("notes.txt", "sketch", "copy.txt").intact
        True
    """

    size: int
    sketch_used: int
    from_sketch: int
    intact: bool
    extra: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    restored: tuple[str, ...] = ()
    unreadable: tuple[str, ...] = ()
    deleted: tuple[str, ...] = ()
    backups: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    repairable: bool = True
    advice: str = ""
    unrepaired: tuple[str, ...] = ()
    suspect: tuple[str, ...] = ()
    unsupported: tuple[str, ...] = ()


def _report(sketch: Sketch, outcome: Outcome) -> RepairReport:
    warnings = outcome.warnings
    if (share := sketch.share_intact) < 1:
        warnings = [f"the sketch is damaged, and {share:.0%} of what was read was used", *warnings]
    fields: dict[str, Any] = vars(outcome) | {"warnings": tuple(warnings)}
    del fields["shortfall"], fields["is_written"]
    return RepairReport(size=sketch.header.size, sketch_used=sketch.intake.used, **fields)


def _what_was_written(outcome: Outcome) -> str:
    mendable = len({*outcome.changed, *outcome.restored} - set(outcome.unrepaired))
    if outcome.is_written:
        return f"{counted(len(outcome.unrepaired), 'file')} could not be mended, and the rest was."
    return "Nothing was written." + (
        f" --partial mends {mendable:,} of the damaged entries." if mendable else ""
    )


def _check_kind(sketch: Sketch, is_folder: bool) -> None:
    if sketch.header.is_folder != is_folder:
        kinds = ("folder", "file") if sketch.header.is_folder else ("file", "folder")
        raise FormatError("the sketch is of a {}, and the copy is a {}".format(*kinds))


def repair_bytes(copy: bytes, sketch: bytes) -> bytes:
    r"""Return the original of `copy`, or raise `DecodeError`.

    Args:
        copy: The changed copy.
        sketch: The sketch of the original, or any part of it.

    Returns:
        The original, with its checksum verified.

    Raises:
        ShortSketchError: The sketch is too small for the damage.
        FormatError: It is no sketch, or one of a later format.

    Example:
        >>> from elision import sketch_bytes
        >>> original = b"".join(b"line %d\n" % i for i in range(10_000))
        >>> sketch = sketch_bytes(original, size=500)
        >>> repair_bytes(original.replace(b"line 77\n", b"lime\n"), sketch) == original
        True
    """
    opened = open_sketch(io.BytesIO(as_bytes("sketch", sketch)), no_progress)
    _check_kind(opened, is_folder=False)
    original = Original(as_bytes("copy", copy), opened, no_progress)
    file = io.BytesIO()
    if original.rebuilt.size > 4 * (len(copy) + len(sketch)):
        # Zeros cost a sketch nothing, so no room is made for many until the checksum is verified.
        original.verify()
    original.send(file.write)
    return file.getvalue()


@with_long_paths("copy", "sketch", "output")
def repair_file(
    copy: PathLike,
    sketch: PathLike,
    output: PathLike | None = None,
    *,
    check: bool = False,
    delete: bool = False,
    backup: bool = False,
    partial: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
    timeout: float = 20,
) -> RepairReport:
    """Write the original file or folder, or raise `DecodeError` and write nothing.

    The sketch is a path or an HTTP or HTTPS address, and is read only as far as needed. A server
    may be silent for `timeout` seconds. With `force`, the output may be the copy itself. Only the
    files that differ are then replaced, each in one step, once all of them are verified.

    Args:
        copy: The changed file or folder.
        sketch: A path, an HTTP or HTTPS address, or "-".
        output: Where to write, or "-" for standard output.
        check: Only report what the same call would otherwise do, and whether the sketch suffices.
            It needs no output.
        delete: Remove what the output's folder has and the original lacks.
        backup: Keep what is replaced or removed, under a name such as `notes.txt.~1~`.
        partial: If the sketch is too small for a folder, mend the files that it can, and then
            raise the error.
        force: Replace the output if it exists.
        progress: Called with the name of a stage, the work done in it, and its total if known.
        timeout: The seconds for which a server may be silent.

    Returns:
        Which files differed, and how much of the sketch it took.

    Raises:
        ShortSketchError: The sketch is too small for the damage. For a folder, it has the report.
        FormatError: It is no sketch, or one of a later format.
        ValueError: An input would be lost, or `delete` would empty an unrelated folder.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.sketch_file("notes.txt", "sketch", changes=2)
        >>> _ = pathlib.Path("copy.txt").write_text("to be kept " * 99 + "to be lost ")
        >>> repair_file("copy.txt", "sketch", "repaired.txt").size
        1100
    """
    if is_stream(copy) and is_stream(sketch):
        raise ValueError("only one of the copy and the sketch can come from standard input")
    timeout = real("the timeout", timeout, 0.01, 1e6)
    is_folder = not is_stream(copy) and Path(copy).is_dir()
    if output is None and not check:
        raise ValueError("name the output with -o, or pass --check to write nothing")
    if output is not None and is_folder:
        try:
            check_folder_output(output, "the copy is a folder, so the output must be one")
        except OSError:
            if not check:
                raise
            output = None  # A check needs no output, and then reports on the copy alone.
        if output is not None and Path(output).exists() and not (force or check):
            raise FileExistsError(errno.EEXIST, "already exists", os.fspath(output))
    elif output is not None and not check:
        check_output(output, force, [sketch])
    request = Request(copy, output, check, delete, backup, partial, force)

    with reading() as inputs, ExitStack() as stack:
        if is_folder and output is not None and not check:
            stack.enter_context(claimed(output))
        source = SketchSource(sketch, timeout, inputs, progress)
        repair = (FolderRepair if is_folder else FileRepair)(request, source.file, inputs, progress)
        opened: list[Sketch] = []

        def compare(one: Sketch) -> None:
            opened[:] = [one]
            _check_kind(one, is_folder)
            repair.compare(one)

        try:
            source.read(compare)
            repair.finish()
            if repair.outcome.shortfall is not None:
                raise repair.outcome.shortfall
        except NoMatchError as error:
            inputs.check()
            repair.outcome.intact = False
            report = replace(
                _report(opened[0], repair.outcome), repairable=False, advice=str(error)
            )
            if check:
                return report
            if is_folder and isinstance(error, ShortSketchError):
                error.report = report
                error.add_note(_what_was_written(repair.outcome))
            raise
        return _report(opened[0], repair.outcome)
