from itertools import islice

import numpy as np
import pytest
from helpers.packets import VECTORS, damaged, decoded, double_errors, frame_of, junk
from hypothesis import given, settings
from hypothesis import strategies as st
from references import packets as reference
from support import GOLDEN, ROOT

import elision
from elision import _native
from elision.link.packets import hypotheses
from elision.link.packets.schedule import JOINED_FRAMES, ONE_FRAME, ROW, Limits, schedule


def payloads_and_line(sizes, parity, seed=0):
    rng = np.random.default_rng(seed)
    payloads = [rng.bytes(size) for size in sizes]
    return payloads, b"".join(map(elision.PacketEncoder(parity).encode, payloads))


def test_stored_packets_decode_and_are_encoded_alike():
    for payload, parity, packet in VECTORS:
        assert elision.PacketEncoder(parity).encode(payload) == packet
        assert decoded(packet) == [payload]
    line = bytearray((GOLDEN / "link/packets-1.bin").read_bytes())
    del line[30::41]
    assert b"".join(decoded(line)) == (GOLDEN / "original.txt").read_bytes()


def test_the_specification_shows_true_vectors():
    page = (ROOT / "docs/link/packet-format.md").read_text(encoding="utf-8")
    assert sum(f"`{packet.hex(' ')}`" in page for _, _, packet in VECTORS) == 3


@given(st.binary(max_size=216), st.integers(3, 32))
def test_a_packet_has_one_zero_and_comes_back_with_no_flag(payload, parity):
    packet = elision.PacketEncoder(parity).encode(payload)
    assert packet.index(0) + 1 == len(packet) == len(payload) + parity + 2
    assert decoded(packet) == [payload]


def test_a_key_is_found_for_a_word_that_takes_most_values():
    for parity in range(3, 33):
        for length in range(parity + 1, parity + 218, 5):
            assert len(set(islice(reference.generator(length, parity), 5000))) == 256
    mask = reference.generator(249, 32)
    payload = bytes(value ^ next(mask) for value in range(216))
    assert elision.PacketEncoder(32).encode(payload) == reference.encode(payload, 32)


@pytest.mark.parametrize(("size", "parity"), [(0, 7), (3, 7), (6, 6)])
@pytest.mark.quick("3-7")
def test_any_two_errors_in_a_packet_and_its_delimiters_lose_nothing(size, parity):
    (before, payload, after), line = payloads_and_line([size] * 3, parity)
    start, end = line.index(0), len(line) - size - parity - 2
    for middle in double_errors(line[start:end], [0, line[start + 2]]):
        decoder = elision.PacketDecoder(parity)
        # These take 2% of the time of the full limits, which would go into the halves of a packet.
        decoder._limits = ONE_FRAME._replace(work=500_000)
        assert decoder.feed(line[:start] + middle + line[end:]) == [before, payload, after]


def test_any_run_of_eight_lost_bytes_loses_nothing():
    payloads, line = payloads_and_line([64] * 4, 11)
    for start in range(140, 240):
        assert decoded(line[:start] + line[start + 8 :]) == payloads, start


@pytest.mark.parametrize(
    "errors", [(5, 5, 0, 0), (0, 0, 4, 0), (0, 0, 0, 5), (2, 2, 1, 1), (7, 2, 0, 0)], ids=str
)
def test_many_errors_are_corrected_and_counted(errors):
    rng = np.random.default_rng(0)
    payloads, line = payloads_and_line([64] * 2, 11)
    decoder = elision.PacketDecoder()
    decoder.feed(line)
    assert decoder.feed(damaged(line[:76], errors, rng) + b"\0") == payloads[:1]
    channel = decoder.report().channel
    rates = channel.deletion_rate, channel.insertion_rate, channel.substitution_rate
    assert [round(rate * channel.units) for rate in rates] == [errors[0], *errors[2:]]


@pytest.mark.parametrize("period", [29, 32, 64, 77])
@pytest.mark.parametrize("payload", [bytes(64), b"\xff" * 64, b"ab" * 32], ids=["0", "1", "ab"])
def test_periodic_drops_in_periodic_payloads_lose_nothing(period, payload):
    line = bytearray(elision.PacketEncoder(11).encode(payload) * 40)
    del line[period - 1 :: period]
    assert decoded(line) == [payload] * 40


def test_a_link_that_strips_every_zero_loses_nothing():
    payloads, line = payloads_and_line([3, 200, 0, 40, 41] * 20, 6)
    assert decoded(line.replace(b"\0", b"")) == payloads


def test_zeros_in_a_packet_and_between_packets_do_no_harm():
    payloads, line = payloads_and_line([40, 40], 9)
    assert decoded(line[:9] + bytes(50) + line[9:20] + bytes(3) + line[23:] + bytes(9)) == payloads


def test_a_receiver_joins_at_any_byte_and_counts_no_loss():
    payloads, line = payloads_and_line([10, 0, 30], 6)
    for start in range(18):
        decoder = elision.PacketDecoder()
        assert decoder.feed(line[start:]) in (payloads, payloads[1:])
        assert decoder.report().lost == 0


def test_the_parity_may_change_unless_it_is_named():
    line = b"".join(frame_of(bytes([parity]) * 9, parity)[1:] + b"\0" for parity in (6, 32, 6, 11))
    assert [payload[0] for payload in decoded(line)] == [6, 32, 6, 11]
    assert [payload[0] for payload in decoded(line, 6)] == [6, 6]


def test_packets_are_found_among_text_and_long_junk():
    payloads, _ = payloads_and_line([20] * 4, 8)
    junks = b"boot: ok\r\n", b"\xff" * 5000, bytes(range(1, 256)) * 3, b"\0noise and more\0"
    line = b"".join(a + frame_of(b, 8)[1:] + b"\0" for a, b in zip(junks, payloads, strict=True))
    assert decoded(frame_of(b"", 8) + b"\0" + line) == [b"", *payloads]


def test_no_packet_comes_out_twice():
    """Either half of this one has all that it takes to compute the rest."""
    frame = frame_of(b"", 32)
    for cut in range(len(frame)):
        assert decoded(frame[:cut] + b"\0" + frame[cut:] + b"\0", 32) == [b""]


@settings(max_examples=15)
@given(st.lists(st.integers(0, 3000), max_size=12), st.integers(0, 3))
def test_any_split_of_the_input_gives_the_same(cuts, seed):
    _, line = payloads_and_line([0, 5, 216, 30, 30, 30] * 2, 10, seed)
    rng = np.random.default_rng(seed)
    line = damaged(line[:400] + junk(1500, rng) + line[400:], (12, 12, 3, 3), rng)
    whole, split = elision.PacketDecoder(), elision.PacketDecoder()
    pieces = np.split(np.frombuffer(line, np.uint8), sorted(cuts))
    assert [payload for piece in pieces for payload in split.feed(piece)] == whole.feed(line)
    assert split.report() == whole.report()


def test_a_flush_in_the_middle_of_a_packet_does_no_harm():
    payloads, line = payloads_and_line([12, 12], 8)
    decoder = elision.PacketDecoder(8)
    got = [one for byte in line for one in decoder.feed(bytes([byte])) + decoder.flush()]
    assert got == payloads
    assert decoder.report().lost == 0


def test_junk_is_given_less_and_less_work_and_packets_earn_it_back(monkeypatch):
    works, search = [], _native.search_packet

    def counting(*arguments):
        works.append((result := search(*arguments))[0])
        return result

    monkeypatch.setattr(_native, "search_packet", counting)
    rng = np.random.default_rng(0)
    payloads, line = payloads_and_line([64] * 20, 11)
    decoder = elision.PacketDecoder()
    decoder.feed(line + b"".join(junk(76, rng) + b"\0" for _ in range(20)))
    assert ONE_FRAME.work / 2 < max(works) < 1.3 * ONE_FRAME.work
    works.clear()
    assert decoder.feed(b"".join(junk(76, rng) + b"\0" for _ in range(20))) == []
    assert sum(works) < 20 * 77 * 30_000
    last = damaged(line[:76], (5, 5, 0, 0), rng) + b"\0"
    assert decoder.feed(line + last) == [*payloads, payloads[0]]
    assert decoder.report().lost == 40


def risk_of(rows):
    """The derivation's bound for a schedule, summed over the lengths of each hypothesis."""
    rows = np.frombuffer(rows, ROW)
    sizes = np.arange(256)
    row, size = np.nonzero(
        (rows["shortest"][:, None] <= sizes) & (sizes <= rows["longest"][:, None])
    )
    errors = hypotheses.Errors(*(rows[name][row].astype(int) for name in hypotheses.Errors._fields))
    length = size + errors.dropped - errors.added
    return hypotheses.risk(errors, length, rows["parity"][row].astype(int)).sum()


@pytest.mark.parametrize("parity", [None, 3, 6, 11, 32])
def test_the_risk_of_every_schedule_is_within_its_limit(parity):
    assert ONE_FRAME.risk + 3 * JOINED_FRAMES.risk < 2**-21
    for size in 1, 5, 20, 76, 150, 250, 256:
        for limits in ONE_FRAME, JOINED_FRAMES:
            assert risk_of(schedule(size, parity, True, 76, limits)) <= limits.risk


@pytest.mark.parametrize("kind", ["random", "counting", "packets"])
def test_at_a_weakened_threshold_wrong_packets_are_as_many_as_derived(kind):
    rng = np.random.default_rng(0)
    rows = schedule(24, 3, False, None, Limits(work=60_000, risk=2**-5, tries_parts=False))
    wrong, trials = 0, 12_000
    for trial in range(trials):
        payload = rng.bytes(20)
        if kind == "packets":
            frame = damaged(frame_of(payload, 3), (3, 3, 3, 0), rng)
        elif kind == "counting":
            frame = bytes((trial + i * (1 + trial // 255)) % 255 + 1 for i in range(24))
        else:
            frame = junk(24, rng)
        found = _native.search_packet(frame, rows, 10**6)[1]
        wrong += found is not None and found[0] != payload
    assert 0.7 < wrong / (trials * risk_of(rows)) < 1.2


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: elision.PacketEncoder(8).encode(bytes(217)), elision.CostError, "protect --flush"),
        (lambda: elision.PacketEncoder(8).encode("text"), TypeError, "must be bytes"),
        (lambda: elision.PacketEncoder(2), ValueError, "between 3 and 32"),
        (lambda: elision.PacketEncoder(size=217), elision.CostError, "at most 216"),
        (lambda: elision.PacketEncoder(deletion_rate=-1), ValueError, "deletion_rate"),
        (lambda: elision.PacketDecoder(33), ValueError, "between 3 and 32"),
        (lambda: elision.PacketDecoder().feed("text"), TypeError, "must be bytes"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
