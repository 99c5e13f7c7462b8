"""`elision corrupt`."""

from typing import Annotated

from typer import Argument

import elision
from elision.cli import flags
from elision.cli.flags import optional
from elision.cli.terminal import progress_bar, report


def corrupt(
    pool: Annotated[
        str, Argument(metavar="POOL", help="The pool to damage; '-' for standard input.")
    ],
    output: flags.Output,
    deletions: Annotated[int | None, optional("T", "Delete T symbols from each read.")] = None,
    edits: Annotated[int | None, optional("T", "Make T edits of any kind in each read.")] = None,
    error_rate: Annotated[float | None, optional("P", "Edit each symbol with chance P.")] = None,
    channel: flags.Channel = None,
    coverage: Annotated[float | None, optional("C", "Read each word C times.")] = None,
    dropout: Annotated[float | None, optional("F", "Lose each word with chance F.")] = None,
    spread: flags.Spread = None,
    copies: flags.Copies = None,
    reverse: Annotated[
        float | None,
        optional("F", "Reverse-complement this share of reads. [default for DNA: 0.5]"),
    ] = None,
    seed: flags.Seed = None,
    force: flags.Force = False,
    json: flags.Json = False,
) -> None:
    """Send a pool through a simulated channel.

    With no damage named, it is what a default pool is made for.
    """
    with progress_bar() as progress:
        done = elision.corrupt_file(
            pool,
            output,
            deletions=deletions,
            edits=edits,
            error_rate=error_rate,
            coverage=coverage,
            dropout=dropout,
            reverse=reverse,
            channel=channel,
            spread=spread,
            copies=copies,
            rng=seed,
            force=force,
            progress=progress,
        )
    report(done, [f"Wrote {done.reads:,} reads of {done.words:,} words."], json, output)
