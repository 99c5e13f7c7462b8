"""`elision repair`."""

from typing import Annotated

from typer import Argument

import elision
from elision.cli import flags
from elision.cli.terminal import progress_bar, report


def repair(
    copy: Annotated[str, Argument(metavar="COPY", help="Your changed copy.")],
    sketch: Annotated[
        str, Argument(metavar="SKETCH", help="The sketch, or any start of it; '-' for a pipe.")
    ],
    output: flags.Output,
    force: flags.Force = False,
    json: flags.Json = False,
) -> None:
    """Rebuild the original from a changed copy and a sketch."""
    with progress_bar() as progress:
        done = elision.repair_file(copy, sketch, output, force=force, progress=progress)
    outcome = (
        "The copy is intact" if done.intact else f"Repaired {done.size:,} bytes; the digest holds"
    )
    report(done, [f"{outcome}. Used {done.sketch_used:,} bytes of the sketch."], json, output)
