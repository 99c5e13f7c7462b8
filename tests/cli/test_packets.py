"""`elision send` and `elision receive`."""

import gzip
import json
import re
import signal

import pytest
from helpers.lines import PATIENCE_SECONDS, read_some, started, wait_until
from helpers.packets import decoded
from support import not_on_windows, random_bytes, run

import elision
from elision.errors import CostError, FormatError
from elision.link.packets.payloads import by_lines, from_hex

LINES = b"".join(b"reading %d\r\n" % number**3 for number in range(200)) + b"\n\0\xff"
PACKET = elision.PacketEncoder(8).encode


def test_lines_cross_a_lossy_link_and_its_report_plans_the_next(tmp_path):
    (tmp_path / "lines").write_bytes(LINES)
    sent = bytearray(run("send", "lines", cwd=tmp_path).stdout)
    assert sent.count(0) == 202
    del sent[19::20]
    done = run("receive", "-o", "back", "--json", input=sent, cwd=tmp_path)
    assert (tmp_path / "back").read_bytes() == LINES
    report = json.loads(done.stdout)
    assert (report["intact"] + report["corrected"], report["lost"]) == (202, 0)
    assert report["channel"]["deletion_rate"] == pytest.approx(0.05, rel=0.05)
    (tmp_path / "report").write_text(done.stdout.decode(), encoding="utf-16")
    again = run("send", "lines", "--channel", "report", cwd=tmp_path).stdout
    assert again.index(0) > run("send", "lines", cwd=tmp_path).stdout.index(0)


def test_size_cuts_binary_data_and_hex_shows_it():
    data = random_bytes(450)
    sent = run("send", "--size", 200, "--parity-bytes", 5, input=data).stdout
    shown = run("receive", "--hex", input=sent).stdout
    assert shown.decode().split() == [data[start : start + 200].hex() for start in (0, 200, 400)]
    assert run("send", "--hex", "--parity-bytes", 5, input=shown).stdout == sent


def test_a_lost_packet_gives_status_1_and_the_others_are_kept(tmp_path):
    line = PACKET(b"a") + PACKET(b"b" * 40)[::2] + b"\0" + PACKET(b"c")
    done = run("receive", "-o", tmp_path / "back", input=line, status=1)
    assert b"2 intact and 0 corrected; 1 lost" in done.stdout
    assert (tmp_path / "back").read_bytes() == b"ac"


def test_no_packet_gives_status_1_and_no_file(tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    done = run("receive", "-o", tmp_path / "old", "--force", input=b"text\n", status=1)
    assert "found no packet in 5 bytes" in done.stderr
    assert (tmp_path / "old").read_bytes() == b"old"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "line 2 of lines has over 216 bytes.*elision protect --flush"),
        (("--size", 500), "elision protect --flush"),
        (("--size", 0), "size must be at least 1"),
        (("--parity-bytes", 8, "--deletion-rate", "1%"), "takes no rate"),
        (("--hex",), "line 1 of lines is not pairs"),
    ],
    ids=["long", "large", "none", "both", "hex"],
)
def test_what_cannot_be_sent_is_refused_before_any_byte(tmp_path, flags, message):
    (tmp_path / "lines").write_bytes(b"ok\n" + b"x" * 216 + b"\n")
    done = run("send", "lines", *flags, cwd=tmp_path, status=2)
    assert re.search(message, done.stderr)
    assert done.stdout == b""


def test_an_endless_line_is_refused_without_waiting_for_its_end():
    with pytest.raises(CostError):
        list(by_lines(iter(lambda: b"x" * 100, None), "a pipe"))


@pytest.mark.parametrize(
    "saved",
    [
        b"00ff\n1a2b3c",
        b"\xef\xbb\xbf00FF\r\n\r\n 1A 2B 3C \r\n",
        b"00ff\r1a2b3c\r",
        "Sensor payloads\n00:ff\n0x1a, 0x2b, 0x3c # last\n".encode("utf-16"),
        gzip.compress(b"00ff\n1a2b3c\n"),
    ],
    ids=["plain", "windows", "old mac", "titled", "gzip"],
)
def test_hexadecimal_is_read_as_people_save_it(saved):
    notes = []
    assert list(from_hex(iter([saved]), "it", notes.append)) == [b"\0\xff", b"\x1a\x2b\x3c"]
    assert len(notes) == saved.startswith(b"\xff\xfe")


@pytest.mark.parametrize(
    "saved", [b"0g\n00\n", b"abc\n00\n", b"a b\n", b"00\nmy notes\n", b"notes"]
)
def test_a_slip_in_hexadecimal_is_not_passed_over(saved):
    with pytest.raises(FormatError, match="is not pairs of hexadecimal digits"):
        list(from_hex(iter([saved]), "it", print))


def test_each_line_crosses_two_serial_ports_at_once(terminals):
    sending, receiving = terminals
    with (
        started("receive", receiving.name, "--baud", 9600) as receiver,
        started("send", "-o", sending.name, "--baud", 9600, "--parity-bytes", 8) as sender,
    ):
        wait_until(receiving.is_raw)
        # The second packet loses its delimiter, and comes out when the line falls silent.
        for line, lost in (b"first\n", 3), (b"\3\x11\r\n", -1):
            sender.stdin.write(line)
            packet = bytearray()
            while 0 not in packet:
                packet += read_some(sending.far_end)
            del packet[lost]
            receiving.send(packet)
            assert read_some(receiver.stdout.fileno()) == line
        sender.stdin.close()
        assert sender.wait(PATIENCE_SECONDS) == 0
        receiver.send_signal(signal.SIGINT)
        assert receiver.wait(PATIENCE_SECONDS) == 130
        assert b"Received 2 packets" in receiver.stderr.read()
    assert sending.is_as_it_was()
    assert receiving.is_as_it_was()


@not_on_windows("signal that one process can send another")
def test_a_file_grows_from_a_live_line_and_outlasts_a_signal(tmp_path):
    log = tmp_path / "log"
    with started("receive", "-o", log, "--json") as receiver:
        receiver.stdin.write(PACKET(b"one\n"))
        wait_until(lambda: log.exists() and log.read_bytes() == b"one\n")
        receiver.terminate()
        assert json.loads(receiver.stdout.read())["intact"] == 1
    assert log.read_bytes() == b"one\n"


def test_a_timeout_ends_a_silent_line():
    with started("receive", "--timeout", 0.3) as receiver:
        receiver.stdin.write(PACKET(b"one"))
        assert receiver.wait(PATIENCE_SECONDS) == 0
        assert receiver.stdout.read() == b"one"


def test_a_payload_cannot_control_the_terminal(terminals):
    screen = terminals[0]
    with started("receive", stdout=screen.descriptor) as receiver:
        receiver.stdin.write(PACKET("\x1b[2J\r21 °C\n".encode()))
        shown = b""
        while b"\n" not in shown:
            shown += read_some(screen.far_end)
    assert shown.decode() == "\\x1b[2J\\r21 °C\r\n"


def test_the_parity_grows_with_the_lines_of_a_pipe():
    lines = [b"a\n", b"b" * 60 + b"\n", b"c\n"]
    sent = run("send", input=b"".join(lines)).stdout
    first, second, third = map(len, sent.split(b"\0")[:3])
    assert first - 2 < second - 61 == third - 2
    assert decoded(sent) == lines
