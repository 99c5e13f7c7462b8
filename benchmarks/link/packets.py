"""Packets: losses, wrong payloads and time."""

import re
import shutil
import subprocess
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import elision
from benchmarks.link import packet_peers
from benchmarks.link.packet_peers import Rates, damaged
from benchmarks.measure import alignment_time, best_times, show
from elision import _native
from elision.link.packets import hypotheses
from elision.link.packets.schedule import ROW, Limits, schedule

BYTES_A_SECOND = 11_520


class Row(NamedTuple):
    name: str
    size: int
    rates: Rates
    most_overhead: int
    most_lost: float
    """In percent."""


DROPS = Row("64 bytes, 1% dropped", 64, Rates(0.01), 13, 0.21)
ROWS = [
    Row("16 bytes, 0.1% dropped", 16, Rates(0.001), 8, 0.09),
    Row("16 bytes, 1% dropped", 16, Rates(0.01), 10, 0.05),
    Row("16 bytes, 5% dropped", 16, Rates(0.05), 14, 1.52),
    Row("64 bytes, 0.1% dropped", 64, Rates(0.001), 9, 0.09),
    DROPS,
    Row("64 bytes, 1% edits", 64, Rates(0.01 / 3, 0.01 / 3, 0.01 / 3), 13, 0.17),
    Row("64 bytes, the default rates", 64, Rates(0.01, 0.001, 0.001), 19, 0.61),
    Row("200 bytes, 0.1% dropped, 0.1% replaced", 200, Rates(0.001, 0, 0.001), 12, 0.77),
]
MODEM = Row("32 bytes, the modem at noise 0.35", 32, Rates(0.0018, 0.0001, 0.012), 13, 2.05)
RUNS = DROPS._replace(name="64 bytes, 1% dropped in runs of 1 to 8", most_lost=1)


class Outcome(NamedTuple):
    overhead: int
    lost: int
    wrong: int
    seconds: float
    received_bytes: int


def _sent_through(row: Row, count: int, link: Callable[[bytes], bytes], seed: int = 0) -> Outcome:
    """The parity is the planner's, and the decoder is told nothing."""
    rates = dict(
        zip(("deletion_rate", "insertion_rate", "substitution_rate"), row.rates, strict=True)
    )
    encoder = elision.PacketEncoder(size=row.size, **rates)
    rng = np.random.default_rng([seed, 1])
    payloads = [rng.bytes(row.size) for _ in range(count)]
    received = link(b"".join(map(encoder.encode, payloads)))
    schedule.cache_clear()
    decoder = elision.PacketDecoder()
    start = time.process_time()
    got = decoder.feed(received) + decoder.flush()
    seconds = time.process_time() - start
    right = len(set(got) & set(payloads))
    return Outcome(
        encoder.parity_bytes + 2, count - right, len(got) - right, seconds, len(received)
    )


def _show_losses(row: Row, count: int, outcome: Outcome) -> None:
    show(f"{row.name}: overhead", outcome.overhead, most=row.most_overhead)
    alignments = outcome.seconds / count / alignment_time()
    note = f"of {count:,}; {outcome.wrong} wrong; {alignments:.2g} alignments a packet"
    show("  % lost", 100 * outcome.lost / count, note, most=row.most_lost)


def losses(folder: Path) -> None:
    count = 125_000
    for row in ROWS:
        _show_losses(
            row, count, _sent_through(row, count, lambda sent, row=row: damaged(sent, row.rates))
        )
    outcome = _sent_through(RUNS, count, lambda sent: damaged(sent, RUNS.rates, longest_run=8))
    _show_losses(RUNS, count, outcome)


def modem(folder: Path) -> None:
    if not (shutil.which("minimodem") and shutil.which("sox")):
        print("  the modem is skipped, since it needs minimodem and sox")
        return
    script = """
        minimodem --tx 1200 -R 48000 -v 0.25 -f tx.wav
        sox -R -n -r 48000 -c 1 -b 16 noise.wav synth $(soxi -D tx.wav) whitenoise vol 0.35
        sox -R -m -v 1 tx.wav -v 1 noise.wav rx.wav
        minimodem --rx 1200 -q -f rx.wav
    """

    def link(sent: bytes) -> bytes:
        command = ["sh", "-e", "-c", script]
        return subprocess.run(
            command, input=sent, cwd=folder, capture_output=True, check=True
        ).stdout

    _show_losses(MODEM, 5000, _sent_through(MODEM, 5000, link))


def wrong_payloads(folder: Path) -> None:
    rng = np.random.default_rng(0)
    for size, parity, risk in (24, 3, 2**-6), (76, 4, 2**-9), (200, 3, 2**-8):
        rows = schedule(size, parity, False, None, Limits(200_000, risk, tries_parts=False))
        table = np.frombuffer(rows, ROW)
        errors = hypotheses.Errors(*(table[name].astype(int) for name in hypotheses.Errors._fields))
        bound = hypotheses.risk(
            errors, size + errors.dropped - errors.added, np.array(parity)
        ).sum()
        frames = rng.integers(1, 256, (200_000, size), np.uint8)
        wrong = sum(bool(_native.search_packet(one.tobytes(), rows, 10**7)[1]) for one in frames)
        name = f"junk of {size} bytes, weakened: wrong over the bound"
        show(name, wrong / len(frames) / bound, f"{wrong} of {len(frames):,}")


def _time_of_junk(size: int, parity: int, rng: np.random.Generator) -> float:
    """The slowest frame of five in a row, so that each is also joined with those before it."""
    decoder = elision.PacketDecoder()
    decoder.feed(2 * elision.PacketEncoder(parity).encode(bytes(max(min(size - parity, 216), 0))))
    times = []
    for frame in rng.integers(1, 256, (5, size), np.uint8):
        start = time.process_time()
        decoder.feed(frame.tobytes() + b"\0")
        times.append(time.process_time() - start)
    return max(times)


def speed(folder: Path) -> None:
    for count in 5000, 50_000:
        outcome = _sent_through(DROPS, count, lambda sent: damaged(sent, DROPS.rates))
        alignments = outcome.seconds / count / alignment_time()
        show(f"{DROPS.name}: alignments a packet", alignments, f"over {count:,}", most=3)
    rng = np.random.default_rng(0)
    payloads = [rng.bytes(64) for _ in range(5000)]
    ours, theirs = (
        b"".join(map(one.encode, payloads)) for one in (packet_peers.ELISION, packet_peers.COBS)
    )
    decoder = elision.PacketDecoder()
    times = best_times(
        lambda: decoder.feed(ours), lambda: packet_peers.COBS.decode(theirs), repeats=30
    )
    show("intact packets, over COBS with a CRC", times[0] / times[1], most=3)
    worst = 0.0
    for size in 20, 40, 60, 76, 120, 200, 255, 600:
        for parity in 6, 11, 20, 32:
            # The best of three, since a slow spell of the machine would count as the worst frame.
            ratios = [_time_of_junk(size, parity, rng) / alignment_time() for _ in range(3)]
            worst = max(worst, min(ratios))
    show("the worst frame of junk, in alignments", worst, most=3000)
    shares = []
    for row in ROWS:
        twice = Rates(*(2 * rate for rate in row.rates))
        outcome = _sent_through(row, 5000, lambda sent, twice=twice: damaged(sent, twice))
        shares.append(outcome.seconds * BYTES_A_SECOND / outcome.received_bytes)
    show(
        "share of a core at 115,200 baud, at twice the rates", max(shares), "the worst row", most=1
    )
    shares = []
    for zeros in 1 / 8, 1 / 32, 1 / 256:
        junk = (rng.integers(1, 256, 100_000) * (rng.random(100_000) > zeros)).astype(np.uint8)
        start = time.process_time()
        elision.PacketDecoder().feed(junk.tobytes())
        shares.append((time.process_time() - start) * BYTES_A_SECOND / len(junk))
    show("the same for nothing but junk", max(shares), most=1)


def peers(folder: Path) -> None:
    print(f"  % of {packet_peers.SIZE}-byte payloads delivered, at these rates")
    print(" " * 44 + "".join(f"{rate:>8.1%}" for rate in packet_peers.RATES))
    for kind, curves in packet_peers.curves().items():
        for name, shares in curves.items():
            print(f"  {kind:<9}{name:<33}" + "".join(f"{100 * share:>8.1f}" for share in shares))


def main(options: Namespace, folder: Path) -> None:
    for part in losses, modem, wrong_payloads, speed, peers:
        if re.search(options.rows, part.__name__):
            part(folder)
