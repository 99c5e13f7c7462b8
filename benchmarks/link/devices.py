"""The C library on simavr's ATmega328P, for 64 bytes with 10 of parity."""

import re
from argparse import Namespace
from pathlib import Path

import numpy as np

import elision
from benchmarks.measure import show
from tests.helpers import boards

SIZE = 64
PARITY = 10
CYCLES_A_MILLISECOND = 16_000


def _firmware(flags: list[str], encodes: bool, decodes: bool, folder: Path) -> Path:
    parts = f"-DENCODES={encodes:d}", f"-DDECODES={decodes:d}"
    return boards.build([*boards.AVR, *flags, *parts], "footprint.c", folder / "firmware")


def _flash_and_variables(firmware: Path) -> tuple[int, int]:
    code, data, zeroed = map(int, boards.run(["avr-size", firmware]).stdout.split()[6:9])
    return code + data, data + zeroed


def _frames(packet: bytes, rng: np.random.Generator) -> dict[str, bytes]:
    first, second = sorted(rng.choice(len(packet) - 1, 2, replace=False))
    ends = packet[:first], packet[first + 1 : second], packet[second + 1 :]
    others = [bytes([packet[at] % 255 + 1]) for at in (first, second)]
    return {
        "intact": packet,
        "one drop": packet[:first] + packet[first + 1 :],
        "two drops": b"".join(ends),
        "two replaced": ends[0] + others[0] + ends[1] + others[1] + ends[2],
        "junk": bytes(rng.integers(1, 256, len(packet) - 1, np.uint8)) + b"\0",
    }


def _time_and_memory(firmware: Path, folder: Path) -> None:
    rng = np.random.default_rng(0)
    encoding, decoding, stacks = [], {}, []
    for _ in range(20):
        payload = rng.bytes(SIZE)
        for name, frame in _frames(elision.PacketEncoder(PARITY).encode(payload), rng).items():
            done = boards.run([boards.atmega(folder), firmware, 100], payload + frame)
            assert (done.stdout == bytes([SIZE])) == (name != "junk")
            *marks, stack = map(int, re.findall(rb"\d+", done.stderr))
            encoding.append(marks[1] - marks[0])
            decoding.setdefault(name, []).append(marks[3] - marks[2])
            stacks.append(stack)
    show("encoding, cycles a byte of payload", max(encoding) / SIZE, most=700)
    for name, cycles in decoding.items():
        worst = f"at worst {max(cycles) / CYCLES_A_MILLISECOND:.0f}"
        show(f"decoding at 16 MHz, ms: {name}", np.mean(cycles) / CYCLES_A_MILLISECOND, worst)
    show(
        "memory, with buffers and stack", _flash_and_variables(firmware)[1] + max(stacks), most=600
    )


def main(options: Namespace, folder: Path) -> None:
    if missing := boards.missing_tools():
        print(f"  skipped. {missing}")
        return
    # The first are the flags of Arduino and PlatformIO.
    for flags in (["-flto"], boards.AVR_SMALLEST):
        print(" ", "-Os", *flags)
        bare = _flash_and_variables(_firmware(flags, False, False, folder))[0]
        for label, decodes, most in (("the encoder", False, 2048), ("and the decoder", True, 4096)):
            firmware = _firmware(flags, True, decodes, folder)
            added = _flash_and_variables(firmware)[0] - bare
            show(f"flash that it adds: {label}", added, f"to {bare}", most=most)
        _time_and_memory(firmware, folder)
