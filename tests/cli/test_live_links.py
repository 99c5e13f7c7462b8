"""Streams over pseudo-terminals and pipes that stay open."""

import json
import os
import signal
import socket
import threading
import tracemalloc
from pathlib import Path

import pytest
from helpers.lines import PATIENCE_SECONDS, read_some, started, wait_until
from helpers.streams import blocks_of
from support import COMMAND, module, not_on_windows, random_bytes, run

import elision
from elision.link.stream import collect, recover

DATA = random_bytes(20_000)


@pytest.mark.parametrize("flags", [("--baud", 57_600), ()], ids=["baud", "as it is"])
def test_a_file_crosses_two_terminals_and_a_bridge_that_drops_bytes(terminals, tmp_path, flags):
    sending, receiving = terminals
    (tmp_path / "file").write_bytes(DATA)
    plan = "--deletion-rate", "2%", "--seed", 1
    length = len(elision.protect_bytes(DATA, elision.StreamOptions(deletion_rate=0.02)))
    with started("recover", receiving.name, *flags, "-o", tmp_path / "back") as receiver:
        wait_until(receiving.is_raw)
        termios = module("termios")
        assert not flags or termios.tcgetattr(receiving.descriptor)[4] == termios.B57600
        with started("protect", tmp_path / "file", *plan, *flags, "-o", sending.name) as sender:
            line = bytearray()
            while len(line) < length:
                line += read_some(sending.far_end)
            assert sender.wait(PATIENCE_SECONDS) == 0
        del line[63::64]
        receiving.send(line)
        assert receiver.wait(PATIENCE_SECONDS) == 0
    assert (tmp_path / "back").read_bytes() == DATA
    assert sending.is_as_it_was()
    assert receiving.is_as_it_was()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, 1])
@pytest.mark.parametrize("partial", [True, False])
@pytest.mark.quick("True-2", "True-15", "False-1")
def test_a_signal_restores_the_terminal_and_partial_keeps_what_is_verified(
    terminals, tmp_path, number, partial
):
    terminal = terminals[0]
    blocks = blocks_of(elision.protect_bytes(DATA, elision.StreamOptions(block=4000), rng=1))
    flags = ["--partial"] * partial
    with started("recover", *flags, "-o", tmp_path / "back", stdin=terminal.descriptor) as process:
        wait_until(terminal.is_raw)
        # More than the terminal and its reader can hold, so that the blocks have been taken.
        terminal.send(blocks[0] + blocks[2] + bytes(5 << 20))
        process.send_signal(number)
        assert process.wait(PATIENCE_SECONDS) == 128 + number
        messages = process.stderr.read().decode()
    assert terminal.is_as_it_was()
    assert "Traceback" not in messages
    if partial:
        assert (tmp_path / "back").read_bytes() == DATA[:4000] + bytes(4000) + DATA[8000:12_000]
        assert "8,000 verified bytes were written" in messages
    else:
        assert not list(tmp_path.iterdir())


def test_a_line_comes_out_while_the_sender_waits_for_the_next():
    with (
        started("protect", "--flush", 0.05) as sender,
        started("recover", stdin=sender.stdout) as receiver,
    ):
        for line in (b"first reading\n", b"second\n"):
            sender.stdin.write(line)
            assert read_some(receiver.stdout.fileno()) == line
        sender.stdin.close()
        assert receiver.wait(PATIENCE_SECONDS) == sender.wait() == 0


def test_a_lost_block_on_a_live_line_is_announced_or_passed_over():
    encoder = elision.StreamEncoder()
    blocks = [encoder.feed(line) + encoder.flush() for line in (b"one\n", b"two\n", b"three\n")]
    with started("recover") as waiting, started("recover", "--partial") as passing:
        for process in (waiting, passing):
            process.stdin.write(blocks[0])
            assert read_some(process.stdout.fileno()) == b"one\n"
            process.stdin.write(blocks[2])
        assert b"a block is missing" in waiting.stderr.readline()
        assert passing.stdout.readline() == b"\0\0\0\0three\n"
        waiting.stdin.write(blocks[1])
        assert waiting.stdout.readline() + waiting.stdout.readline() == b"two\nthree\n"


@pytest.mark.parametrize(("sent", "message"), [(0, "nothing arrived"), (2, "cut short")])
def test_a_sender_that_dies_ends_the_wait_at_the_timeout(sent, message):
    blocks = blocks_of(elision.protect_bytes(DATA, elision.StreamOptions(block=4000)))
    with started("recover", "--timeout", 0.3) as process:
        process.stdin.write(b"".join(blocks[:sent]))
        assert process.stdout.read() == DATA[: 4000 * sent]
        assert process.wait(PATIENCE_SECONDS) == 1
        assert f"{message}. " in (error := process.stderr.read().decode())
        assert "silent for 0.3 s" in error


@not_on_windows("/dev/fd")
def test_a_damaged_stream_that_is_not_repeated_ends_the_wait(monkeypatch, tmp_path):
    monkeypatch.setattr(recover, "_SECONDS_FOR_A_REPEAT", 0.2)
    blocks = blocks_of(elision.protect_bytes(DATA, elision.StreamOptions(block=8000)))
    reading, writing = os.pipe()
    os.write(writing, blocks[0] + blocks[2])
    with pytest.raises(elision.IncompleteError, match=r"8,000 to 15,999\. The line was silent"):
        elision.recover_file(f"/dev/fd/{reading}", tmp_path / "back")
    os.close(reading)
    os.close(writing)


def test_both_commands_take_a_url_of_pyserial(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    with socket.create_server(("127.0.0.1", 0)) as server:

        def relay():
            with server.accept()[0] as connection, connection.makefile("rb") as file:
                stream = file.read()
            with server.accept()[0] as connection:
                connection.sendall(stream[:5000] + stream[5001:])

        threading.Thread(target=relay, daemon=True).start()
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        run("protect", "file", "-o", url, "--baud", "9600", cwd=tmp_path)
        assert run("recover", url, "--baud", "9600").stdout == DATA


def test_a_port_is_read_with_over_a_thousand_files_open(terminals, tmp_path):
    resource = module("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limits[1] < 1200:
        pytest.skip("this process may not open 1,200 files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 1200), limits[1]))
    others = [os.dup(terminals[1].descriptor) for _ in range(1100)]
    terminal = terminals[0]
    sender = threading.Thread(
        target=lambda: (wait_until(terminal.is_raw), terminal.send(elision.protect_bytes(b"many")))
    )
    sender.start()
    try:
        assert elision.recover_file(terminal.name, tmp_path / "back", baud=9600).size == 4
    finally:
        sender.join()
        for descriptor in others:
            os.close(descriptor)
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("recover file --baud 9600", "file is not a serial port"),
        ("recover missing --baud 9600", "missing: "),
        ("recover --baud 9600", "needs a serial port"),
        ("recover nothing://here --baud 9600", "cannot be opened as a serial port"),
        ("protect file -o file2 --baud 9600", "file2: "),
        (f"protect file -o {os.devnull} --baud 9600", "is not a serial port"),
        ("protect file -o loop:// --baud 0", "baud must be between"),
        ("protect file --flush -1", "flush must be between"),
        ("recover file --timeout 0", "timeout must be above 0"),
        ("recover file --soft float", "soft must be one of"),
        ("recover - -", "only one of the captures"),
        ("recover file --all", "name a folder with -o"),
        ("recover file --all -o file", "it is a file"),
    ],
)
def test_flags_that_make_no_sense_are_refused(tmp_path, arguments, message):
    (tmp_path / "file").write_bytes(b"data")
    assert message in run(*arguments.split(), input=b"", cwd=tmp_path, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_keyboard_is_not_made_raw():
    process, far_end = module("pty").fork()
    if process == 0:
        os.execv(COMMAND[0], [*COMMAND, "recover"])
    assert read_some(far_end).startswith(b"error: the input is this terminal")
    assert os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]) == 2
    os.close(far_end)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_all_writes_each_stream_once_and_overwrites_nothing(tmp_path):
    first, second, empty = (elision.protect_bytes(data) for data in (DATA, b"second", b""))
    third = elision.protect_bytes(b"third", elision.StreamOptions(unit="bit"))
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/stream-000002").write_bytes(b"mine")
    capture = first + b"noise" + second + third + first + empty + second
    done = run("recover", "--all", "-o", "inbox", "--force", "--json", input=capture, cwd=tmp_path)
    expected = dict(enumerate([DATA, b"mine", b"second", b"third", b""], 1))
    assert contents(tmp_path / "inbox") == {f"stream-{i:06}": data for i, data in expected.items()}
    reports = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(report["file"][-1], report["size"]) for report in reports] == [
        ("1", 20_000),
        ("3", 6),
        ("4", 5),
        ("5", 0),
    ]


def test_all_names_a_stream_that_is_not_whole_and_keeps_it_only_under_partial(tmp_path):
    blocks = blocks_of(elision.protect_bytes(DATA, elision.StreamOptions(block=8000)))
    capture = blocks[0] + elision.protect_bytes(b"between") + blocks[2]
    failed = run("recover", "--all", "-o", "whole", input=capture, cwd=tmp_path, status=1)
    assert "Missing bytes: 8,000 to 15,999" in failed.stderr
    assert contents(tmp_path / "whole") == {"stream-000001": b"between"}
    run("recover", "--all", "--partial", "-o", "parts", input=capture, cwd=tmp_path, status=1)
    kept = contents(tmp_path / "parts")["stream-000002.partial"]
    assert kept == DATA[:8000] + bytes(8000) + DATA[16_000:]
    assert (
        "found no stream"
        in run("recover", "--all", "-o", "none", input=b"x", cwd=tmp_path, status=1).stderr
    )


@not_on_windows("/dev/fd")
def test_all_holds_nothing_for_the_streams_that_have_passed(tmp_path, monkeypatch):
    """Half of them never end. What grows is the capture that is kept to look back on."""
    monkeypatch.setattr(collect, "_REMEMBERED_STREAMS", 8)
    options = elision.StreamOptions(block=16)
    streams = [elision.protect_bytes(bytes(32), options, rng=seed) for seed in range(240)]
    capture = b"".join(stream[: len(stream) // (1 + i % 2)] for i, stream in enumerate(streams))
    (tmp_path / "capture").write_bytes(capture)
    held = []

    def note(stream):
        held.append((tracemalloc.get_traced_memory()[0], len(list(Path("/dev/fd").iterdir()))))

    tracemalloc.start()
    collect.collect_streams([tmp_path / "capture"], tmp_path / "inbox", note, threads=1)
    tracemalloc.stop()
    assert len(held) == 240
    assert len(contents(tmp_path / "inbox")) == 120
    assert held[200][0] - held[100][0] < 100 * 1000
    assert held[200][1] <= held[100][1] + 1
