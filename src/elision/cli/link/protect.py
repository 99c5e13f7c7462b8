"""`elision protect`."""

from typing import Annotated

from typer import Argument

import elision
from elision._wording import counted
from elision.cli.console import flags
from elision.cli.console.flags import optional
from elision.cli.console.terminal import is_the_screen, progress_bar, report


def protect(
    file: Annotated[
        str, Argument(metavar="[FILE]", help="The file to send; '-' for standard input.")
    ] = "-",
    output: flags.Output = "-",
    unit: Annotated[
        str | None, optional("UNIT", "What the channel loses: byte or bit. [default: byte]")
    ] = None,
    bit_order: flags.BitOrder = None,
    deletion_rate: flags.DeletionRate = None,
    insertion_rate: flags.InsertionRate = None,
    substitution_rate: flags.SubstitutionRate = None,
    burst: flags.Burst = None,
    gaps: Annotated[
        float | None,
        flags.a_share("SHARE", "This share of the stream may be lost in long stretches."),
    ] = None,
    block: Annotated[
        str | None, optional("SIZE", "Bytes of data a block, such as 4k. [default: up to 128KiB]")
    ] = None,
    channel: Annotated[
        str | None, optional("REPORT", "Plan for the rates in this file from `recover --json`.")
    ] = None,
    flush: Annotated[
        float | None, optional("SECONDS", "End a block when its oldest byte has waited this long.")
    ] = None,
    baud: flags.Baud = None,
    seed: flags.Seed = None,
    force: flags.Force = False,
    json: flags.Json = False,
) -> None:
    """Turn a file into a stream that survives lost, added and changed bytes or bits.

    With no rate named, it is made for 1% deletions, 0.1% insertions and 0.1% substitutions.
    """
    if is_the_screen(output) and not force:
        raise ValueError("a stream is binary, and not for the screen. Pipe it, or use -o.")
    if file == channel == "-":
        raise ValueError("the file and the report cannot both come from standard input")
    options = elision.StreamOptions(
        unit=unit,
        bit_order=bit_order,
        deletion_rate=deletion_rate,
        insertion_rate=insertion_rate,
        substitution_rate=substitution_rate,
        burst=burst,
        gaps=gaps,
        block=None if block is None else flags.count("--block", block),
        channel=channel,
    )
    with progress_bar(is_shown=output != "-") as progress:
        done = elision.protect_file(
            file, output, options, rng=seed, force=force, progress=progress, flush=flush, baud=baud
        )
    blocks = counted(done.blocks, "block")
    if done.parity_blocks:
        blocks += f" and {counted(done.parity_blocks, 'parity block')}"
    lines = [
        f"Wrote a stream of {done.stream_size:,} bytes for {done.size:,}: rate {done.rate:.3f}, "
        f"in {blocks}.",
        f"Planned for the {done.planned.unit}s: {done.planned}.",
    ]
    report(done, lines, json, output)
