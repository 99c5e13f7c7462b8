"""Turning payloads into packets."""

from dataclasses import replace

from elision import _native
from elision._arguments import integer
from elision._frozen import Frozen
from elision._pickles import public
from elision.errors import CostError
from elision.files.arguments import PathLike, as_bytes
from elision.link.packets import planning
from elision.link.packets.hypotheses import LEAST_PARITY, MOST_PARITY, MOST_PAYLOAD
from elision.link.packets.report import ReceiveReport
from elision.link.stream.format.reports import RecoverReport, StreamChannel, channel_of
from elision.link.stream.options import described_channel

USUAL_SIZE = 64


def too_long(what: str) -> CostError:
    return CostError(
        f"{what}, and a packet takes at most {MOST_PAYLOAD}. Send longer messages as a stream, "
        "with `elision protect --flush`."
    )


def _measured(given: PathLike | ReceiveReport | RecoverReport | StreamChannel) -> StreamChannel:
    if isinstance(given, ReceiveReport):
        if given.channel is None:
            raise ValueError("the report describes no channel, since no packet was found")
        given = given.channel
    channel = channel_of(given, "elision receive --json")
    if channel.unit != "byte":
        raise ValueError(
            "the channel loses single bits, and packets need whole bytes; use a stream"
        )
    return replace(channel._with_margin(), differences=None)


@public
class PacketEncoder(Frozen):
    """Turns short payloads into packets that survive dropped, added and replaced bytes.

    A packet has `parity_bytes` + 2 bytes more than its payload. Its only zero is its last byte.
    Rates are shares of the bytes sent. If no rate and no `channel` is given, they are 1% dropped,
    0.1% added and 0.1% replaced. Otherwise a rate left out is 0.

    Args:
        parity_bytes: From 3 to 32. By default it is the least that loses one packet in a thousand.
            Where no parity does, it is one that loses about the fewest; see `expected_loss`.
        size: The bytes of the payloads to plan for. Shorter ones are lost less often, and longer
            ones more.
        deletion_rate: The share of the bytes that is dropped.
        insertion_rate: The bytes added for each one sent.
        substitution_rate: The share of the bytes that is replaced.
        channel: A `ReceiveReport`, its `channel`, or the path of its JSON. The plan is for the
            rates measured there, with a margin for their uncertainty. Other rates override them.

    Raises:
        ValueError: An argument is out of range, or the report cannot be read.
        CostError: `size` is above 216, or any parity would lose over a quarter of the packets.

    Example:
        >>> encoder = PacketEncoder(size=16, deletion_rate=0.001)
        >>> encoder.parity_bytes, len(encoder.encode(b"21.5 degrees"))
        (4, 18)
    """

    def __init__(
        self,
        parity_bytes: int | None = None,
        *,
        size: int = USUAL_SIZE,
        deletion_rate: float | None = None,
        insertion_rate: float | None = None,
        substitution_rate: float | None = None,
        channel: PathLike | ReceiveReport | RecoverReport | StreamChannel | None = None,
    ) -> None:
        self.size = integer("size", size, 0)
        if self.size > MOST_PAYLOAD:
            raise too_long(f"the size is {self.size:,} bytes")
        self.channel = described_channel(
            None if channel is None else _measured(channel),
            deletion_rate=deletion_rate,
            insertion_rate=insertion_rate,
            substitution_rate=substitution_rate,
        )
        if parity_bytes is None:
            parity_bytes = planning.planned_parity(self.size, self.channel)
        self.parity_bytes = integer("parity_bytes", parity_bytes, LEAST_PARITY, MOST_PARITY)
        self._freeze(parity_bytes=self.parity_bytes, size=self.size, channel=self.channel)

    @property
    def expected_loss(self) -> float:
        """The share of the packets of `size` bytes that a `PacketDecoder` loses at these rates."""
        return planning.expected_loss(self.size, self.parity_bytes, self.channel)

    def encode(self, payload: bytes) -> bytes:
        """Return the packet of a payload, with its delimiter.

        Raises:
            CostError: The payload has more than 216 bytes.
        """
        view = as_bytes("payload", payload)
        if len(view) > MOST_PAYLOAD:
            raise too_long(f"the payload has {len(view):,} bytes")
        return _native.encode_packet(bytes(view), self.parity_bytes)
