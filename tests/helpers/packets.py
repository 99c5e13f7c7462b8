"""Damage for packets, and the checks of the C library that every board must pass."""

import json

import numpy as np
from helpers.boards import BAD_ARGUMENT, LOST, Call
from references import packets as reference
from support import GOLDEN

import elision

VECTORS = [
    (bytes.fromhex(row["payload"]), row["parity"], bytes.fromhex(row["packet"]))
    for row in map(json.loads, (GOLDEN / "link/packet-vectors-1.jsonl").read_text().splitlines())
]
# Dropped bytes, their runs, added bytes and replaced bytes.
TWO_ERRORS = [(d, d, a, r) for d in range(3) for a in range(3 - d) for r in range(3 - d - a)]


def work_for_two_errors(size, parity):
    """ELISION_WORK_FOR_TWO_ERRORS"""
    return 192 * (size + parity + 8) ** 2


def frame_of(payload, parity):
    return elision.PacketEncoder(parity).encode(payload)[:-1]


def decoded(data, parity=None):
    decoder = elision.PacketDecoder(parity)
    return decoder.feed(data) + decoder.flush()


def damaged(frame, errors, rng):
    """The frame after these errors, at random places. None of them makes a zero."""
    dropped, runs, added, replaced = errors
    frame = bytearray(frame)
    for place in rng.choice(len(frame), replaced, replace=False):
        frame[place] = (frame[place] + int(rng.integers(254))) % 255 + 1
    for run in 1 + rng.multinomial(dropped - runs, [1 / runs] * runs) if runs else ():
        start = rng.integers(len(frame) - run + 1)
        del frame[start : start + run]
    for _ in range(added):
        frame.insert(rng.integers(len(frame) + 1), rng.integers(1, 256))
    return bytes(frame)


def single_errors(data, values):
    """Every result of one drop, and of adding or putting in place one of the values."""
    for at in range(len(data) + 1):
        yield data[:at] + data[at + 1 :]
        for value in values:
            yield data[:at] + bytes([value]) + data[at:]
            yield data[:at] + bytes([value]) + data[at + 1 :]


def double_errors(data, values):
    return sorted({b for a in single_errors(data, values) for b in single_errors(a, values)})


def junk(size, rng):
    return rng.integers(1, 256, size, np.uint8).tobytes()


def check_encoding(board):
    rng = np.random.default_rng(0)
    cases = [(rng.bytes(size), int(rng.integers(3, 33))) for size in range(0, 217, 9)]
    cases += [(payload, parity) for payload, parity, _ in VECTORS]
    calls = [Call("encode", *case) for case in cases]
    assert [one.data for one in board.replies(calls)] == [reference.encode(*one) for one in cases]
    bad = [Call("encode", bytes(217), 10), Call("encode", b"", 2), Call("encode", b"", 33)]
    assert [reply.result for reply in board.replies(bad)] == [BAD_ARGUMENT] * 3


def check_search(board):
    """At a low parity, so that the reference finds wrong packets too."""
    rng = np.random.default_rng(1)
    calls = []
    for errors in [*TWO_ERRORS, (3, 1, 0, 0), (3, 2, 0, 0), (1, 1, 1, 1), (2, 1, 0, 1)] * 3:
        parity = max(errors[0] + 2 * errors[3] + int(rng.integers(1, 4)), 3)
        frame = damaged(frame_of(rng.bytes(4), parity), errors, rng)
        calls += [Call("search", one, parity, errors) for one in (frame, junk(len(frame), rng))]
    for call, reply in zip(calls, board.replies(calls), strict=True):
        possible = reference.search(call.data, call.parity, *call.errors)
        assert reply.data in possible if possible else reply.result == LOST


def check_decoding(board):
    rng = np.random.default_rng(2)
    payloads, calls = [], []
    for size, parity in (0, 7), (16, 7), (64, 10), (216, 32):
        for errors in [*TWO_ERRORS, (3, 1, 0, 0)]:
            payloads.append(rng.bytes(size))
            frame = damaged(frame_of(payloads[-1], parity), errors, rng)
            calls.append(Call("decode", frame, parity, work=work_for_two_errors(size, parity)))
    assert [reply.data for reply in board.replies(calls)] == payloads


def check_receiving(board):
    rng = np.random.default_rng(3)
    first, second = frame_of(b"first", 8), frame_of(b"", 8)
    line = b"\0".join([first[9:], b"", damaged(first, (1, 1, 1, 0), rng), second, b"rest"])
    replies = board.replies([Call("receive", line, 8, work=work_for_two_errors(5, 8))])
    assert [reply.data for reply in replies] == [None, b"first", b""]
