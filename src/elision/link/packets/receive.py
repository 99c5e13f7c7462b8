"""Receiving packets from a link, and writing their payloads as they come."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack

from elision.errors import DecodeError
from elision.files.arguments import PathLike
from elision.files.inputs import reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output, open_growing_output, open_output
from elision.link.packets.decoder import PacketDecoder
from elision.link.packets.report import ReceiveReport
from elision.link.source import PAUSE_SECONDS, Source, check_captures, open_link

# The decoder takes this many bytes at a time, so that no payload or signal waits long for the rest.
_BYTES_AT_ONCE = 4096
# A file that has no packet in this many bytes from its start is taken for something else.
_MOST_JUNK_BYTES = 1 << 20


def _batches(
    source: Source, decoder: PacketDecoder, timeout: float | None, interrupts: Sequence[int]
) -> Iterator[list[bytes]]:
    """List the payloads until the input ends, a silence lasts too long, or a signal comes."""
    last_arrival = time.monotonic()
    while not interrupts and (piece := source.read(PAUSE_SECONDS)) != b"":
        if piece is None:
            yield decoder.flush()
            if timeout is not None and time.monotonic() - last_arrival >= timeout:
                break
            continue
        for start in range(0, len(piece), _BYTES_AT_ONCE):
            yield decoder.feed(piece[start : start + _BYTES_AT_ONCE])
        last_arrival = time.monotonic()
    yield decoder.flush()


@with_long_paths("source", "output")
def receive_packets(
    source: PathLike,
    output: PathLike,
    decoder: PacketDecoder,
    show: Callable[[bytes], bytes],
    *,
    baud: int | None = None,
    timeout: float | None = None,
    force: bool = False,
    interrupts: Sequence[int] = (),
) -> ReceiveReport:
    """Write what `show` makes of each payload. The output is opened when the first one comes.

    From a live line, a file grows packet by packet. Otherwise it appears when it is whole.
    """
    check_captures([source], timeout)
    check_output(output, force, [source])
    with reading() as inputs, open_link(inputs, source, baud) as line, ExitStack() as stack:
        open_file = open_growing_output if line.is_live else open_output
        file = None
        for payloads in _batches(line, decoder, timeout, interrupts):
            if payloads:
                file = file or stack.enter_context(open_file(output, force, inputs))
                file.write(b"".join(map(show, payloads)))
                file.flush()
            elif not (file or line.is_live) and decoder.report().skipped_bytes > _MOST_JUNK_BYTES:
                raise DecodeError(
                    f"found no packet in the first {_MOST_JUNK_BYTES:,} bytes. To search on, pipe "
                    "the file in."
                )
    return decoder.report()
