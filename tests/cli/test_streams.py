import gzip
import json
import os
import subprocess
import sys
import tracemalloc

import pytest
from helpers.streams import blocks_of
from support import COMMAND, module, not_on_windows, random_bytes, run

import elision
from elision.files import system

DATA = random_bytes(6000)
# Only a hang takes this long.
PATIENCE_SECONDS = 120


def start(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*COMMAND, *map(str, arguments)], bufsize=0, **pipes)


def read(process, count):
    data = b""
    while len(data) < count:
        assert system.is_ready(process.stdout.fileno(), False, PATIENCE_SECONDS)
        piece = process.stdout.read(count - len(data))
        assert piece
        data += piece
    return data


@not_on_windows("POSIX shell")
def test_the_three_commands_work_as_a_pipeline_and_a_report_plans_the_next(tmp_path):
    flags = "--unit bit --bit-order lsb --deletion-rate 2% --burst 3 --gaps 0.1"
    command = " ".join(COMMAND)
    script = (
        f"set -o pipefail; {command} protect {flags} --seed 1 "
        f"| {command} corrupt - -o - {flags} --seed 1 | {command} recover --json 2>report"
    )
    done = subprocess.run(["bash", "-c", script], input=DATA, cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout) == (0, DATA)
    sent = run("protect", "--channel", "report", "--json", input=DATA, cwd=tmp_path)
    planned = json.loads(sent.stderr)["planned"]
    assert (planned["unit"], planned["bit_order"]) == ("bit", "lsb")
    assert 0.018 < planned["deletion_rate"] < 0.03


def test_each_block_goes_through_both_filters_while_the_input_stays_open():
    with start("protect", "--block", "1k") as sender, start("recover") as receiver:
        for first in (0, 1000, 2000):
            sender.stdin.write(DATA[first : first + 1000])
            assert system.is_ready(sender.stdout.fileno(), False, PATIENCE_SECONDS)
            receiver.stdin.write(sender.stdout.read(1 << 16)[:-1])
            assert read(receiver, 1000) == DATA[first : first + 1000]
        sender.stdin.close()
        receiver.stdin.write(sender.stdout.readall())
        # A live line never closes, and the last block ends the run.
        assert receiver.wait(PATIENCE_SECONDS) == sender.wait() == 0


def test_a_failure_writes_no_file_unless_partial_and_always_exits_with_1(tmp_path):
    blocks = blocks_of(elision.protect_bytes(DATA, elision.StreamOptions(block=2000)))
    (tmp_path / "stream").write_bytes(blocks[0] + blocks[2])
    failed = run("recover", "stream", "-o", "back", cwd=tmp_path, status=1)
    assert "Missing bytes: 2,000 to 3,999" in failed.stderr
    assert not (tmp_path / "back").exists()
    partial = run("recover", "stream", "-o", "back", "--partial", "--json", cwd=tmp_path, status=1)
    assert json.loads(partial.stdout)["missing"] == [[2000, 4000]]
    assert (tmp_path / "back").read_bytes() == DATA[:2000] + bytes(2000) + DATA[4000:]
    assert run("recover", "stream", cwd=tmp_path, status=1).stdout == DATA[:2000]


def test_a_stream_is_not_written_to_the_screen():
    screen, terminal = module("pty").openpty()
    done = subprocess.run([*COMMAND, "protect"], input=b"", stdout=terminal, stderr=terminal)
    assert (done.returncode, os.read(screen, 26)) == (2, b"error: a stream is binary,")
    os.close(screen)
    os.close(terminal)


def test_a_stream_that_is_named_so_is_compressed(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    elision.protect_file(tmp_path / "file", tmp_path / "s.gz")
    assert elision.recover_bytes(gzip.decompress((tmp_path / "s.gz").read_bytes())) == DATA
    assert elision.recover_file(tmp_path / "s.gz", tmp_path / "back").channel.deletion_rate < 1e-5


def test_an_input_that_changes_never_gets_its_last_block(tmp_path, capfdbinary):
    (tmp_path / "file").write_bytes(DATA)

    def spoil(stage, done, total):
        if done:
            (tmp_path / "file").write_bytes(DATA[:5000])

    options = elision.StreamOptions(block=2000)
    with pytest.raises(OSError, match="shrank"):
        elision.protect_file(tmp_path / "file", "-", options, progress=spoil)
    sys.stdout.flush()
    with pytest.raises(elision.IncompleteError, match="cut short"):
        elision.recover_bytes(capfdbinary.readouterr().out)


@pytest.mark.quick("0.05")
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_neither_filter_holds_the_stream(tmp_path, monkeypatch, gaps):
    monkeypatch.setattr("elision.link.stream.format.parity._STRIPE_BYTES", 1 << 16)
    options = elision.StreamOptions(deletion_rate=0.001, block=1 << 14, gaps=gaps)
    (tmp_path / "file").write_bytes(bytes(1 << 22))
    elision.protect_file(tmp_path / "file", tmp_path / "stream", options)
    tracemalloc.start()
    elision.protect_file(tmp_path / "file", tmp_path / "stream", options, force=True)
    elision.recover_file(tmp_path / "stream", tmp_path / "back", threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 << 20
