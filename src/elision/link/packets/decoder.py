"""Getting payloads back from what a link delivered, with no input or output of its own."""

from copy import copy
from typing import NamedTuple, NoReturn

from elision import _native
from elision._arguments import integer
from elision._pickles import public
from elision.files.arguments import as_bytes
from elision.link.packets.hypotheses import LEAST_PARITY, MOST_PARITY
from elision.link.packets.report import ReceiveReport, Tally
from elision.link.packets.schedule import JOINED_FRAMES, LONGEST_FRAME, ONE_FRAME, Limits, schedule

# Bytes without a delimiter are searched when there are this many.
_LONGEST_STRETCH = 4 * LONGEST_FRAME
# A frame is joined with up to this many that failed before it.
_MOST_FRAGMENTS = 3
# Searches that fail draw on a credit of work, so that junk cannot hold the receiver up. Any search
# may do the first amount for each byte, and each decoded byte earns the second. A byte at 115,200
# baud lasts for about 60,000 units.
_FREE_WORK_A_BYTE = 4_000
_CREDIT_A_BYTE = 20_000
_MOST_CREDIT = 16 * ONE_FRAME.work
# A schedule's work is an estimate. A search is cut off at this many times it.
_WORK_OVER_ESTIMATE = 1.2
_FRAMES_IN_A_GLANCE = 8


class Found(NamedTuple):
    """A packet, with the bytes of the frame that it takes and its errors."""

    payload: bytes
    parity: int
    start: int
    end: int
    dropped: int
    runs: int
    added: int
    replaced: int


class _Fragment(NamedTuple):
    """A frame that failed, and may be the first part of a packet in which a zero turned up."""

    data: bytes
    counts_as_lost: bool


@public
class PacketDecoder:
    """Takes what was received in pieces, and gives the payloads. It does no input or output.

    It can start at any byte, and passes over what it cannot decode. Payloads come out in order, and
    do not depend on the sizes of the pieces. For each frame that is damaged or junk, the chance of
    a wrong payload is under 2^-21.

    Args:
        parity_bytes: The sender's parity, if packets with any other are to be passed over. By
            default it is learnt from the packets, and may change.

    Example:
        >>> import elision
        >>> packet = elision.PacketEncoder().encode(b"21.5 degrees")
        >>> decoder = PacketDecoder()
        >>> decoder.feed(packet[:3] + packet[4:9] + packet[10:])
        [b'21.5 degrees']
        >>> decoder.feed(packet[:-1]), decoder.flush()
        ([], [b'21.5 degrees'])
    """

    _limits = ONE_FRAME

    def __init__(self, parity_bytes: int | None = None) -> None:
        if parity_bytes is not None:
            parity_bytes = integer("parity_bytes", parity_bytes, LEAST_PARITY, MOST_PARITY)
        self._parity = parity_bytes
        self._parity_may_change = parity_bytes is None
        self._last_payloads: list[bytes] = []
        self._pending = b""
        self._is_pending_searched = False
        self._starts_at_a_packet = False
        self._fragments: list[_Fragment] = []
        self._credit = _MOST_CREDIT
        self._credited_bytes = 0
        self._tally = Tally()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a PacketDecoder is in the middle of its input, and cannot be pickled")

    def feed(self, data: bytes) -> list[bytes]:
        """Take more input, and return the payloads of the packets that it ends."""
        if type(data) is not bytes:
            data = bytes(as_bytes("data", data))
        self._is_pending_searched &= not data
        data = self._pending + data
        payloads: list[bytes] = []
        start = 0
        while start < len(data):
            if self._parity is not None:
                intact, start = _native.intact_payloads(data, start, self._parity)
                if intact:
                    self._note_intact(intact, self._parity)
                    payloads += intact
            end = data.find(0, start, start + _LONGEST_STRETCH)
            if end >= 0:
                payloads += self._decode(data[start:end], self._starts_at_a_packet)
                self._starts_at_a_packet = True
                start = end + 1
            elif len(data) - start >= _LONGEST_STRETCH:
                self._pending = data[start : start + _LONGEST_STRETCH]
                payloads += self._decode_unended()
                kept = min(len(self._pending), _LONGEST_STRETCH // 2)
                self._tally.skipped_bytes += len(self._pending) - kept
                start += _LONGEST_STRETCH - kept
            else:
                break
        self._pending = data[start:]
        return payloads

    def flush(self) -> list[bytes]:
        """Return the payloads that lack only their delimiter. Call it when the line falls silent.

        A packet that is still on its way is not harmed by that.
        """
        if self._is_pending_searched:
            return []
        self._is_pending_searched = True
        self._credit = max(self._credit, self._limits.work)
        return self._decode_unended()

    def report(self) -> ReceiveReport:
        """Return the counts of the packets so far, with the measured error rates."""
        tally = copy(self._tally)
        tally.lost += sum(fragment.counts_as_lost for fragment in self._fragments)
        tally.skipped_bytes += sum(len(fragment.data) for fragment in self._fragments)
        tally.skipped_bytes += len(self._pending)
        return tally.report(self._parity if self._last_payloads else None)

    def _note_intact(self, payloads: list[bytes], parity: int) -> None:
        if self._fragments:
            self._give_up(len(self._fragments))
        self._tally.intact += len(payloads)
        self._tally.sent_bytes += sum(map(len, payloads)) + len(payloads) * (parity + 2)
        self._last_payloads = (self._last_payloads + payloads[-2:])[-2:]
        self._starts_at_a_packet = True

    def _note(self, found: Found) -> None:
        self._give_up(len(self._fragments))
        size = len(found.payload) + found.parity + 2
        self._tally.add_packet(size, found.dropped, found.runs, found.added, found.replaced)
        self._last_payloads = [*self._last_payloads[-1:], found.payload]
        self._parity = found.parity
        self._starts_at_a_packet = True

    def _give_up(self, count: int) -> None:
        """Count the oldest fragments as lost."""
        for fragment in self._fragments[:count]:
            self._tally.lost += fragment.counts_as_lost
            self._tally.skipped_bytes += len(fragment.data)
        del self._fragments[:count]

    def _usual_length(self) -> int | None:
        """Return the length of the last two words, if they had the same."""
        if len(self._last_payloads) < 2 or self._parity is None:
            return None
        earlier, last = self._last_payloads
        return len(last) + self._parity + 1 if len(earlier) == len(last) else None

    def _search(self, frame: bytes, limits: Limits) -> Found | None:
        earned = _CREDIT_A_BYTE * (self._tally.sent_bytes - self._credited_bytes)
        self._credit = min(self._credit + earned, _MOST_CREDIT)
        self._credited_bytes = self._tally.sent_bytes
        free_work = _FREE_WORK_A_BYTE * len(frame)
        # All longer frames have the same hypotheses.
        size = min(len(frame), LONGEST_FRAME + 1)
        rows = schedule(size, self._parity, self._parity_may_change, self._usual_length(), limits)
        most_work = min(free_work + self._credit, round(_WORK_OVER_ESTIMATE * limits.work))
        work, found = _native.search_packet(frame, rows, most_work)
        if found is None:
            self._credit -= max(work - free_work, 0)
        return found and Found(*found)

    def _search_joined(self, frame: bytes) -> Found | None:
        """Try the frame as the last part of a packet that zeros have cut."""
        for zeros, fragment in enumerate(reversed(self._fragments), 1):
            frame = fragment.data + frame
            if len(frame) <= LONGEST_FRAME and (found := self._search(frame, JOINED_FRAMES)):
                del self._fragments[-zeros:]
                return found._replace(added=found.added + zeros)
        return None

    def _decode(self, frame: bytes, counts_as_lost: bool) -> list[bytes]:
        """Return the payloads in a frame. What is left of it joins the fragments."""
        if not frame:
            return []
        if self._fragments and (found := self._search_joined(frame)):
            self._note(found)
            return [found.payload]
        if (found := self._search(frame, self._limits)) is None:
            self._give_up(len(self._fragments) // _MOST_FRAGMENTS)
            # Fewer bytes may be just the ragged end of a packet that was decoded without them.
            is_long = len(frame) > (self._parity or LEAST_PARITY)
            self._fragments.append(_Fragment(frame, counts_as_lost and is_long))
            return []
        self._parity = found.parity
        earlier = self._decode(frame[: found.start], counts_as_lost)
        if found.end - found.start < len(frame):
            # A delimiter was dropped. A run beside it may only stand for bytes that were left out.
            self._tally.dropped += 1
            found = found._replace(dropped=found.runs)
        self._note(found)
        return [*earlier, found.payload, *self._decode(frame[found.end :], counts_as_lost=True)]

    def _decode_unended(self) -> list[bytes]:
        """Return the payloads in the pending bytes, and keep the rest pending."""
        if not self._pending:
            return []
        payloads = self._decode(self._pending, self._starts_at_a_packet)
        self._pending = self._fragments.pop().data if self._fragments else b""
        return payloads


def starts_with_packets(data: bytes) -> bool:
    """Return whether one of the first frames is a packet with few errors. This is quick."""
    frames = [frame for frame in data.split(b"\0")[:-1] if 0 < len(frame) <= LONGEST_FRAME]
    for frame in frames[:_FRAMES_IN_A_GLANCE]:
        rows = schedule(len(frame), None, True, None, JOINED_FRAMES)
        if _native.search_packet(frame, rows, JOINED_FRAMES.work)[1] is not None:
            return True
    return False
