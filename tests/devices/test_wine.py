"""The Windows build, with ports and signals from Linux. `make windows` runs these."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from helpers.lines import PATIENCE_SECONDS, Terminal, read_some, wait_until
from support import random_bytes

import elision

PYTHON = Path(os.environ["WINE_PYTHON"])
DATA = random_bytes(3000)


@contextmanager
def started(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [PYTHON, "-m", "elision", *map(str, arguments)], bufsize=0, **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def port():
    """A pseudo-terminal that Wine knows as COM77."""
    terminal = Terminal()
    name = PYTHON.parents[1] / "prefix/dosdevices/com77"
    # Wine clears these links as it starts, so one of its programs is kept running.
    with started("receive") as keeper:
        keeper.stdin.write(elision.PacketEncoder().encode(b"ready"))
        read_some(keeper.stdout.fileno())
        name.unlink(missing_ok=True)
        name.symlink_to(terminal.name)
        yield terminal
    name.unlink()


def repeat(port, data, until):
    """Opening a port on Windows drops what has arrived, and nothing shows when that is."""
    os.set_blocking(port.far_end, False)
    for _ in range(2 * PATIENCE_SECONDS):
        with suppress(BlockingIOError):
            port.send(data)
        time.sleep(0.5)
        if until():
            return
    raise TimeoutError


def test_a_file_goes_out_through_a_com_port_and_comes_back_through_it(port, tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    stream = elision.protect_bytes(DATA, rng=1)
    line = b""
    with started(
        "protect", tmp_path / "file", "--seed", 1, "-o", "COM77", "--baud", 57_600
    ) as sender:
        while len(line) < len(stream):
            line += read_some(port.far_end)
        assert (sender.wait(PATIENCE_SECONDS), line) == (0, stream)
    with started("recover", "COM77", "--baud", 57_600, "-o", tmp_path / "back") as receiver:
        repeat(port, line[:1000] + line[1002:], until=lambda: receiver.poll() is not None)
    assert (tmp_path / "back").read_bytes() == DATA


def test_ctrl_c_keeps_what_has_arrived_through_a_com_port(port, tmp_path):
    log = tmp_path / "log"
    with started("receive", "COM77", "--baud", 9600, "-o", log) as process:
        packet = elision.PacketEncoder().encode(b"a reading\n")
        repeat(port, packet, until=lambda: log.exists() and log.stat().st_size)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_SECONDS) == 130
        assert b"Received" in process.stdout.read()
    assert log.read_bytes().startswith(b"a reading\n")


def test_ctrl_c_ends_long_work_and_leaves_no_output(tmp_path):
    (tmp_path / "file").write_bytes(bytes(200 << 20))
    with started("encode", tmp_path / "file", "-o", tmp_path / "pool.gz") as process:
        wait_until(lambda: list(tmp_path.glob(".elision-*")))
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_SECONDS) == 130
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
