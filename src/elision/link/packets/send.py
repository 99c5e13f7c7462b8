"""Sending a file's lines or pieces as packets."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from elision._arguments import integer
from elision.files import streams
from elision.files.arguments import Notice, PathLike, Progress, no_progress
from elision.files.inputs import name_of, reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output
from elision.link import ports, sink
from elision.link.packets import payloads
from elision.link.packets.encoder import PacketEncoder
from elision.link.packets.hypotheses import MOST_PAYLOAD
from elision.link.source import from_file, pieces_of

# Lines that cannot be measured in advance are planned for in steps of this many bytes.
_SIZE_STEP = 16


class Sent(NamedTuple):
    packets: int
    payload_bytes: int
    sent_bytes: int
    encoder: PacketEncoder
    """That of the longest payloads."""


@with_long_paths("source", "output")
def send_packets(
    source: PathLike,
    output: PathLike,
    plan: Callable[[int], PacketEncoder],
    *,
    size: int | None = None,
    is_hex: bool = False,
    baud: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> Sent:
    """Send each line, or each `size` bytes, as soon as it has been read.

    `plan` gives the encoder for a size. Without `size`, that is the size of a file's longest line,
    or of a pipe's longest so far.
    """

    def cut(pieces: streams.Pieces, progress: Progress = no_progress) -> Iterator[bytes]:
        if is_hex:
            return payloads.from_hex(pieces, name_of(source), partial(_notify, progress))
        return (
            streams.in_sizes(pieces, size) if size else payloads.by_lines(pieces, name_of(source))
        )

    encoder = plan(0 if size is None else integer("size", size, 1))
    if not ports.needs_pyserial(output, baud):
        check_output(output, force or baud is not None, [source])
    packets = payload_bytes = sent_bytes = 0
    with reading() as inputs:
        file = inputs.open(source)
        data = from_file(file)
        if data.size is not None and (is_hex or size is None):
            # A first pass also finds a bad line before anything is sent.
            start = file.tell()
            encoder = plan(max(encoder.size, max(map(len, cut(pieces_of(data))), default=0)))
            file.seek(start)
        with sink.open_link(output, force, inputs, baud) as send:
            for payload in cut(pieces_of(data), progress):
                if len(payload) > encoder.size:
                    encoder = plan(min(len(payload) - len(payload) % -_SIZE_STEP, MOST_PAYLOAD))
                packet = encoder.encode(payload)
                send(packet)
                packets += 1
                payload_bytes += len(payload)
                sent_bytes += len(packet)
    return Sent(packets, payload_bytes, sent_bytes, encoder)


def _notify(progress: Progress, text: str) -> None:
    progress(Notice(text), 0, None)
