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
    if is_check or done.repairable:
        yield _verdict(done, is_check)
    unrepaired = set(done.unrepaired)
    for labels, paths, apart in (
        (("Unreadable", "Unreadable"), done.unreadable, set()),
        (("Changed", "Changed, and repaired"), done.changed, unrepaired),
        (("Missing", "Restored"), done.restored, unrepaired),
        (("Changed, and beyond this sketch",) * 2, done.changed, set(done.changed) - unrepaired),
        (("Missing, and beyond this sketch",) * 2, done.restored, set(done.restored) - unrepaired),
        (("Perhaps changed or extra",) * 2, done.suspect, set()),
        (("Extra", "Kept, though the original lacks it"), done.extra, set(done.deleted)),
        (("Extra, and left out",) * 2, done.left_out, set()),
        (("To be deleted", "Deleted"), done.deleted, set()),
        (("Backup to be made", "Backup"), done.backups, set()),
    ):
        yield from (f"{labels[is_written]}: {path}" for path in paths if path not in apart)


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
