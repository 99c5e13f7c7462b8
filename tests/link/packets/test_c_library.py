"""The C library on this machine. `make devices` runs the same checks on simulated boards."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import boards, packets
from helpers.boards import BAD_ARGUMENT, LIBRARY, LOST, Board, Call
from helpers.packets import damaged, double_errors, frame_of, junk, work_for_two_errors
from references import packets as reference
from support import not_on_windows

import elision
from elision.link.packets import hypotheses

pytestmark = not_on_windows("C compiler of its own")


@pytest.fixture(scope="module", params=["gcc", "clang"])
def board(request, tmp_path_factory):
    """Both compilers take warnings for errors. GCC's build has the sanitizers."""
    return Board(request.param, tmp_path_factory.mktemp("board"))


@pytest.mark.parametrize("name", ["encoding", "search", "decoding", "receiving"])
def test_it_agrees_with_the_reference(board, name):
    getattr(packets, f"check_{name}")(board)


@pytest.mark.parametrize(("size", "parity"), [(0, 7), (5, 7), (9, 12)])
def test_any_two_errors_are_corrected_within_the_stated_work(board, size, parity):
    payload = bytes(size)
    frame = frame_of(payload, parity)
    work = work_for_two_errors(size, parity)
    frames = double_errors(frame, {1, frame[0], frame[3]})
    replies = board.replies(Call("decode", one, parity, work=work) for one in frames)
    assert len(replies) == len(frames) > 1000
    assert {reply.data for reply in replies} == {payload}


def test_the_stated_work_covers_the_last_hypothesis_at_every_size(board):
    """Two added bytes at the end are the last of two errors, and the longest run the last run."""
    payloads, calls = [], []
    for size in (0, 1, 8, 30, 64, 120, 216):
        for parity in (7, 8, 9, 12, 20, 32):
            frame = frame_of(bytes(range(size)), parity)
            run = min(parity - 4, (len(frame) - 1) // 2)
            for one in frame[:-2] + b"xy" + frame[-2:], frame[:-run]:
                payloads.append(bytes(range(size)))
                calls.append(Call("decode", one, parity, work=work_for_two_errors(size, parity)))
    assert [reply.data for reply in board.replies(calls)] == payloads


def test_more_errors_take_more_parity_and_more_work(board):
    rng = np.random.default_rng(0)
    frames = {c: damaged(frame_of(b"x" * 30, c), (2, 2, 1, 1), rng) for c in (8, 11)}
    replies = board.replies(
        [
            Call("decode", frames[11], 11),
            Call("decode", frames[11], 11, work=50_000),
            Call("decode", frames[8], 8),
        ]
    )
    assert [reply.data for reply in replies] == [b"x" * 30, None, None]
    assert replies[0].corrected == (2, 2, 1, 1)
    assert replies[1].work_left == 0


def test_hostile_calls_stay_within_their_buffers_and_find_nothing(board):
    rng = np.random.default_rng(0)
    calls = []
    for _ in range(3000):
        errors = tuple(int(count) for count in rng.integers(rng.choice([3, 9, 256]), size=4))
        frame = rng.bytes(rng.choice([0, 4, 30, 249, 255]))
        function, parity = rng.choice(["decode", "search"]), int(rng.integers(40))
        calls.append(Call(function, frame, parity if parity > 20 else 2, errors, work=20_000))
    assert {reply.result for reply in board.replies(calls)} == {LOST, BAD_ARGUMENT}


def test_the_estimate_of_work_is_near_what_a_search_counts(board):
    rng = np.random.default_rng(0)
    for errors in (0, 0, 0, 3), (3, 3, 0, 0), (2, 2, 1, 1), (6, 2, 0, 0), (2, 2, 2, 0):
        for parity in 9, 12, 24:
            frames = [junk(70 - errors[0] + errors[2], rng) for _ in range(3)]
            replies = board.replies(Call("search", one, parity, errors) for one in frames)
            counted = np.mean([10**8 - reply.work_left for reply in replies])
            arrays = hypotheses.Errors(*np.array([errors]).T), np.array([70]), np.array([parity])
            assert 0.5 < counted / hypotheses.work(*arrays)[0] < 1.6, (errors, parity)


def test_its_tables_and_limits_are_those_of_the_format():
    source = "".join(path.read_text() for path in sorted((LIBRARY / "src").iterdir()))
    powers, logarithms, factorials = (
        json.loads(f"[{table}]") for table in re.findall(r"IN_FLASH = \{(.*?)\}", source, re.DOTALL)
    )
    assert powers == [*reference.POWERS, 1]
    assert logarithms[1:] == [reference.LOGARITHMS[value] for value in range(1, 256)]
    factors = [reference.LOGARITHMS[1 ^ power] for power in reference.POWERS[1:]]
    assert factorials == (np.cumsum([0, *factors]) % 255).tolist()
    limits = re.findall(r"#define ELISION_M\w+ (\d+)", source)
    ours = hypotheses.MOST_PAYLOAD, hypotheses.LEAST_PARITY, hypotheses.MOST_PARITY
    assert tuple(map(int, limits)) == ours


def test_it_needs_no_heap_no_variables_and_no_other_library(tmp_path):
    source, built = LIBRARY / "src/elision_packet.c", tmp_path / "library.o"
    alone = "-ffreestanding", "-fno-stack-protector", "-Os", "-Wconversion"
    boards.run(["gcc", *boards.STRICT, *alone, "-c", source, "-o", built])
    kinds = {line.split()[-2] for line in boards.run(["nm", built]).stdout.splitlines()}
    assert kinds == {b"T", b"t", b"r"}


def test_cmake_builds_examples_that_talk_to_python(tmp_path):
    tools = Path(sys.executable).parent
    ninja = "-G", "Ninja", f"-DCMAKE_MAKE_PROGRAM={tools / 'ninja'}"
    boards.run([tools / "cmake", "-S", LIBRARY, "-B", tmp_path, *ninja])
    boards.run([tools / "cmake", "--build", tmp_path])
    sent = boards.run([tmp_path / "sender"], b"one\ntwo\n").stdout
    assert sent == b"".join(map(elision.PacketEncoder(10).encode, [b"one\n", b"two\n"]))
    assert boards.run([tmp_path / "receiver"], sent[1:20] + sent[22:-1]).stdout == b"one\ntwo\n"
