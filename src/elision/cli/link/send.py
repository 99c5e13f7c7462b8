"""`elision send`."""

from typing import Annotated

from typer import Argument

import elision
from elision._wording import counted
from elision.cli.console import flags
from elision.cli.console.flags import optional
from elision.cli.console.terminal import is_the_screen, progress_bar, report, say


def send(
    file: Annotated[
        str, Argument(metavar="[FILE]", help="The messages to send; '-' for standard input.")
    ] = "-",
    output: flags.Output = "-",
    size: Annotated[
        int | None, optional("N", "Make a packet of each N bytes. [default: of each line]")
    ] = None,
    is_hex: flags.Hex = False,
    parity_bytes: Annotated[
        int | None, optional("N", "Add N parity bytes, from 3 to 32. [default: as the rates need]")
    ] = None,
    deletion_rate: flags.DeletionRate = None,
    insertion_rate: flags.InsertionRate = None,
    substitution_rate: flags.SubstitutionRate = None,
    channel: Annotated[
        str | None, optional("REPORT", "Plan for the rates in this file from `receive --json`.")
    ] = None,
    baud: flags.Baud = None,
    force: flags.Force = False,
) -> None:
    """Send short messages as packets that survive lost, added and changed bytes.

    With no rate named, they are made for 1% deletions, 0.1% insertions and 0.1% substitutions.
    """
    from elision.link.packets.planning import PLANNED_LOSS
    from elision.link.packets.send import send_packets

    if is_the_screen(output) and not force:
        raise ValueError("packets are binary, and not for the screen. Pipe them, or use -o.")
    if file == channel == "-":
        raise ValueError("the file and the report cannot both come from standard input")
    is_planned = parity_bytes is None
    if not is_planned and {deletion_rate, insertion_rate, substitution_rate, channel} != {None}:
        raise ValueError("--parity-bytes leaves nothing to plan, so it takes no rate or --channel")
    link = elision.PacketEncoder(
        parity_bytes,
        size=0,
        deletion_rate=deletion_rate,
        insertion_rate=insertion_rate,
        substitution_rate=substitution_rate,
        channel=channel,
    ).channel

    def plan(payload_size: int) -> elision.PacketEncoder:
        encoder = elision.PacketEncoder(parity_bytes, size=payload_size, channel=link)
        if is_planned and encoder.expected_loss > PLANNED_LOSS:
            say(
                f"warning: at these rates, {encoder.expected_loss:.1%} of the packets of "
                f"{payload_size} bytes will be lost. Shorter ones would do better."
            )
        return encoder

    with progress_bar(is_shown=False) as progress:
        done = send_packets(
            file, output, plan, size=size, is_hex=is_hex, baud=baud, force=force, progress=progress
        )
    lines = [
        f"Sent {counted(done.packets, 'packet')}: {done.sent_bytes:,} bytes for "
        f"{done.payload_bytes:,}, with {done.encoder.parity_bytes} parity bytes a packet."
    ]
    if is_planned:
        lines.append(f"Planned for payloads of {done.encoder.size} bytes, and {link}.")
    report(done, lines, as_json=False, output=output)
