"""What a receiver of packets counts, and the error rates that follow from it."""

from collections import Counter
from dataclasses import dataclass, field, replace

from elision._pickles import public
from elision.link.stream.channel.model import ByKind, ChannelModel
from elision.link.stream.channel.packing import Packing
from elision.link.stream.format.reports import REPORT_VERSION, StreamChannel

# Single drops that happen to be neighbours make up less than this share, at any usable rate.
_SHARE_IN_RUNS_BY_CHANCE = 0.1


@public
@dataclass(frozen=True)
class ReceiveReport:
    """What a `PacketDecoder` has found. It can be the `channel` of a `PacketEncoder`.

    Attributes:
        version: The version of this report's format.
        intact: The packets that arrived as they were sent.
        corrected: Those that were decoded in spite of errors.
        lost: The frames between two delimiters that could not be decoded. Junk counts too, and a
            packet of which nothing arrived does not.
        skipped_bytes: The bytes that belong to no decoded packet, delimiters aside. They include
            the part of a packet in which the receiver joined, or in which the input ends.
        parity_bytes: The parity of the last packet, or None if none was found.
        channel: The measured error rates, or None likewise.

    Example:
        >>> import elision
        >>> packet = elision.PacketEncoder(8).encode(b"21.5 degrees")
        >>> decoder = elision.PacketDecoder()
        >>> _ = decoder.feed(packet + packet[:5] + packet[6:])
        >>> report = decoder.report()
        >>> report.intact, report.corrected, report.lost, report.parity_bytes
        (1, 1, 0, 8)
    """

    version: int
    intact: int
    corrected: int
    lost: int
    skipped_bytes: int
    parity_bytes: int | None
    channel: StreamChannel | None


@dataclass(slots=True)
class Tally:
    """The packets so far, and the errors in those that were decoded."""

    intact: int = 0
    corrected: int = 0
    lost: int = 0
    skipped_bytes: int = 0
    sent_bytes: int = 0
    dropped: int = 0
    added: int = 0
    replaced: int = 0
    run_lengths: Counter[int] = field(default_factory=Counter)
    """Of the packets that had one run, since only there its length is known."""
    events: int = 0
    most_events: int = 0
    """The most runs, added bytes and replaced bytes that one packet had."""

    def add_packet(self, size: int, dropped: int, runs: int, added: int, replaced: int) -> None:
        events = runs + added + replaced
        self.sent_bytes += size
        self.intact += not events
        self.corrected += events > 0
        self.dropped += dropped
        self.added += added
        self.replaced += replaced
        self.events += events
        self.most_events = max(self.most_events, events)
        if runs == 1:
            self.run_lengths[dropped] += 1

    def _bursts(self) -> tuple[float, float]:
        """Return the share of the drops that is in runs of 1 to N bytes, and their mean length."""
        singles = self.run_lengths[1]
        dropped = sum(length * count for length, count in self.run_lengths.items())
        if dropped - singles <= _SHARE_IN_RUNS_BY_CHANCE * dropped:
            return 0, 1
        long_runs = self.run_lengths.total() - singles
        longest = 2 * (dropped - singles) / long_runs - 2
        singles_among_bursts = min(long_runs / (longest - 1), singles)
        return 1 - (singles - singles_among_bursts) / dropped, (longest + 1) / 2

    def _channel(self) -> StreamChannel | None:
        """Estimate the rates. A lost packet is given one error more than any that was corrected."""
        decoded = self.intact + self.corrected
        if not decoded:
            return None
        units = round(self.sent_bytes * (decoded + self.lost) / decoded)
        unseen_events = self.lost * (self.most_events + 1)
        seen = self.dropped, self.added, self.replaced
        bytes_an_event = [count / self.events for count in seen] if self.events else [1, 0, 0]
        pairs = zip(seen, bytes_an_event, strict=True)
        dropped, added, replaced = (
            min((count + each * unseen_events) / units, 1) for count, each in pairs
        )
        burst_share, burst_length = self._bursts()
        model = ChannelModel(8, dropped, added, replaced, ByKind(burst_share), burst_length)
        return replace(StreamChannel._of_model(model, Packing.checked("byte", "msb")), units=units)

    def report(self, parity_bytes: int | None) -> ReceiveReport:
        return ReceiveReport(
            version=REPORT_VERSION,
            intact=self.intact,
            corrected=self.corrected,
            lost=self.lost,
            skipped_bytes=self.skipped_bytes,
            parity_bytes=parity_bytes,
            channel=self._channel(),
        )
