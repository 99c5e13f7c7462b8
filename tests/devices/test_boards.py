"""The C library on a simulated ATmega328P and Cortex-M0. `make devices` runs these."""

import os
import re

import numpy as np
import pytest
from helpers import boards, packets
from helpers.lines import Terminal, started, wait_until
from helpers.packets import TWO_ERRORS, damaged, frame_of

import elision


@pytest.fixture(scope="module", autouse=True)
def _tools():
    if missing := boards.missing_tools():
        pytest.exit(missing, returncode=1)


@pytest.fixture(scope="module", params=["avr", "cortex-m0"])
def board(request, tmp_path_factory):
    return boards.Board(request.param, tmp_path_factory.mktemp("board"))


@pytest.mark.parametrize("name", ["encoding", "search", "decoding", "receiving"])
def test_it_agrees_with_the_reference(board, name):
    getattr(packets, f"check_{name}")(board)


def test_readings_from_the_arduino_example_cross_a_lossy_serial_line(tmp_path):
    firmware = boards.arduino_sketch("Sender", tmp_path)
    line = np.frombuffer(boards.run([boards.atmega(tmp_path), firmware, 20]).stdout, np.uint8)
    line = line[: np.flatnonzero(line == 0)[99] + 1]
    terminal = Terminal()
    with started("receive", terminal.name, "--baud", 9600, "--timeout", 2) as receiver:
        wait_until(terminal.is_raw)
        terminal.send(line[np.random.default_rng(0).random(len(line)) > 0.02].tobytes())
        printed, report = receiver.communicate()
    os.close(terminal.far_end)
    os.close(terminal.descriptor)
    assert printed.decode().splitlines() == [f"reading {number}: 255" for number in range(100)]
    assert int(re.search(rb"(\d+) corrected", report)[1]) > 30


@pytest.mark.parametrize("errors", TWO_ERRORS, ids=str)
def test_the_arduino_receiver_corrects_two_errors_and_a_last_delimiter(errors, receiver_sketch):
    frame = damaged(frame_of(b"open valve 3\n", 10), errors, np.random.default_rng(0))
    line = elision.PacketEncoder(10).encode(b"hello\n") + frame
    assert boards.run([*receiver_sketch, 1], line).stdout == b"hello\nopen valve 3\n"


@pytest.fixture(scope="module")
def receiver_sketch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sketch")
    return boards.atmega(folder), boards.arduino_sketch("Receiver", folder)
