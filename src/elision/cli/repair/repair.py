"""`elision repair`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Argument, Exit, Option

import elision
from elision.cli.console import flags
from elision.cli.console.failures import NOT_RECOVERED
from elision.cli.console.terminal import progress_bar, report
from elision.errors import ShortSketchError


def _verdict(done: "elision.RepairReport", is_check: bool) -> str:
    used = f"{done.sketch_used:,} bytes of the sketch"
    if done.intact:
        return f"The copy is intact. Used {used}."
    if not is_check:
        return f"Repaired {done.size:,} bytes; checksum verified. Used {used}."
    if done.repairable:
        return f"The copy is damaged. This sketch suffices to repair it, from {used}."
    return f"The copy differs from the original, and this sketch does not suffice: {done.advice}"


def _lines(done: "elision.RepairReport", is_check: bool, is_written: bool) -> Iterator[str]:
    """List the verdict, and each entry with what was done to it, or else with what is to be."""
    if is_check or done.repairable:
        yield _verdict(done, is_check)
    beyond = set(done.unrepaired)
    deleted = set(done.deleted)
    changed = [path for path in done.changed if path not in beyond]
    restored = [path for path in done.restored if path not in beyond]
    kept = [path for path in done.extra if path not in deleted]
    for label, paths in (
        ("Unreadable", done.unreadable),
        ("Changed, and repaired" if is_written else "Changed", changed),
        ("Restored" if is_written else "Missing", restored),
        ("Changed, and beyond this sketch", sorted(beyond.intersection(done.changed))),
        ("Missing, and beyond this sketch", sorted(beyond.intersection(done.restored))),
        ("Perhaps changed or extra", done.suspect),
        ("Kept, though the original lacks it" if is_written else "Extra", kept),
        ("Extra, and left out", done.left_out),
        ("Deleted" if is_written else "To be deleted", done.deleted),
        ("Backup" if is_written else "Backup to be made", done.backups),
    ):
        for path in paths:
            yield f"{label}: {path}"


def repair(
    copy: Annotated[str, Argument(metavar="COPY", help="Your changed file or folder.")],
    sketch: Annotated[
        str,
        Argument(
            metavar="SKETCH",
            help="The sketch or any part of it: a path, an HTTP(S) address, or '-'.",
        ),
    ],
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="PATH",
            help="Where to write; it may be the copy, with --force.",
        ),
    ] = None,
    check: Annotated[
        bool,
        Option(
            "--check", help="Only say what would be done. The exit status is 1 if there is damage."
        ),
    ] = False,
    delete: Annotated[bool, Option("--delete", help="Remove what the original lacks.")] = False,
    backup: Annotated[
        bool, Option("--backup", help="Keep what is replaced or removed, as NAME.~1~.")
    ] = False,
    partial: Annotated[
        bool, Option("--partial", help="If the sketch is too small, mend the files that it can.")
    ] = False,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long a server may be silent.")
    ] = 20,
    force: flags.Force = False,
    json: flags.Json = False,
) -> None:
    """Rebuild the original from a changed copy and a sketch, or check the copy."""
    try:
        with progress_bar() as progress:
            done = elision.repair_file(
                copy,
                sketch,
                output,
                check=check,
                delete=delete,
                backup=backup,
                partial=partial,
                force=force,
                progress=progress,
                timeout=timeout,
            )
    except ShortSketchError as error:
        if error.report is not None:
            report(error.report, _lines(error.report, is_check=False, is_written=partial), json)
        raise
    report(done, _lines(done, check, is_written=not check), json, "" if check else output or "")
    if check and not done.intact:
        raise Exit(NOT_RECOVERED)
