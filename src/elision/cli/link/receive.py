"""`elision receive`."""

import re
from typing import Annotated

from typer import Argument

import elision
from elision._wording import counted
from elision.cli.console import flags
from elision.cli.console.flags import optional
from elision.cli.console.terminal import printable, report
from elision.errors import DecodeError
from elision.files.descriptors import terminal_of

_WITHIN_LINES = re.compile(r"(?:[^\t\n\r]|\r(?!\n))+")


def _as_hex(payload: bytes) -> bytes:
    return f"{payload.hex()}\n".encode()


def _for_a_terminal(payload: bytes) -> bytes:
    """Show the control characters that a sender put in, and do not let them act."""
    text = payload.decode(errors="backslashreplace")
    return _WITHIN_LINES.sub(lambda stretch: printable(stretch[0]), text).encode()


def _summary(done: "elision.ReceiveReport") -> list[str]:
    if done.channel is None:
        return []
    packets = counted(done.intact + done.corrected, "packet")
    lines = [
        f"Received {packets}: {done.intact:,} intact and {done.corrected:,} corrected; "
        f"{done.lost:,} lost.",
        f"Measured on the bytes: {done.channel}.",
    ]
    if done.skipped_bytes:
        lines.append(f"Passed over {counted(done.skipped_bytes, 'byte')} in no decoded packet.")
    return lines


def receive(
    file: Annotated[
        str, Argument(metavar="[FILE]", help="What was received; '-' for standard input.")
    ] = "-",
    output: flags.Output = "-",
    is_hex: flags.Hex = False,
    parity_bytes: Annotated[
        int | None, optional("N", "Take only packets with N parity bytes. [default: any]")
    ] = None,
    timeout: flags.Timeout = None,
    baud: flags.Baud = None,
    force: flags.Force = False,
    json: flags.Json = False,
) -> None:
    """Write each packet's payload as it arrives, and measure the channel's error rates.

    If a packet is lost, the others are written all the same, and the exit status is 1.
    """
    from elision.link.interrupts import deferred_interrupts
    from elision.link.packets.receive import receive_packets

    is_terminal = output == "-" and terminal_of("stdout") is not None
    as_text = _for_a_terminal if is_terminal else bytes
    with deferred_interrupts() as interrupts:
        done = receive_packets(
            file,
            output,
            elision.PacketDecoder(parity_bytes),
            _as_hex if is_hex else as_text,
            baud=baud,
            timeout=timeout,
            force=force,
            interrupts=interrupts,
        )
        report(done, _summary(done), json, output)
    if done.channel is None:
        with_parity = "" if parity_bytes is None else f" with {parity_bytes} parity bytes"
        hint = ". Check the baud rate, and that the link passes all 8 bits" if baud else ""
        raise DecodeError(
            f"found no packet{with_parity} in {counted(done.skipped_bytes, 'byte')}{hint}"
        )
    if done.lost:
        raise DecodeError(
            f"{counted(done.lost, 'frame')} could not be decoded, so packets are missing unless "
            "that was junk. `send --channel` plans for the rates that --json reports."
        )
