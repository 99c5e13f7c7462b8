"""`elision repair`."""

from typing import Annotated

from typer import Argument, Option

import elision
from elision.cli import flags
from elision.cli.terminal import progress_bar, report, say


def repair(
    copy: Annotated[str, Argument(metavar="COPY", help="Your changed file or folder.")],
    sketch: Annotated[
        str,
        Argument(
            metavar="SKETCH",
            help="The sketch or any part of it: a path, an HTTP(S) address, or '-'.",
        ),
    ],
    output: flags.Output,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long a server may be silent.")
    ] = 20,
    force: flags.Force = False,
    json: flags.Json = False,
) -> None:
    """Rebuild the original from a changed copy and a sketch."""
    with progress_bar() as progress:
        done = elision.repair_file(
            copy, sketch, output, force=force, progress=progress, timeout=timeout
        )
    for warning in done.warnings:
        say(f"warning: {warning}")
    outcome = (
        "The copy is intact" if done.intact else f"Repaired {done.size:,} bytes; checksum verified"
    )
    lines = [f"{outcome}. Used {done.sketch_used:,} bytes of the sketch."]
    lines += [f"Kept, though the original lacks it: {name}" for name in done.extra]
    report(done, lines, json, output)
