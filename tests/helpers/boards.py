"""Building the C library for the host and for simulated boards, and calling it there."""

import shlex
import shutil
import struct
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

LIBRARY = Path(__file__).resolve().parents[2] / "c"
STRICT = shlex.split("-std=c99 -Wall -Wextra -pedantic -Wshadow -Werror")
SMALL = shlex.split("-Os -ffunction-sections -fdata-sections -Wl,--gc-sections")
AVR = ["avr-gcc", "-mmcu=atmega328p", *SMALL]
AVR_SMALLEST = ["-flto", "-mcall-prologues", "-mrelax"]
COMPILERS = {
    "gcc": shlex.split("gcc -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"),
    "clang": [sys.executable, "-m", "ziglang", "cc", "-O2"],
    "avr": [*AVR, *AVR_SMALLEST],
    "cortex-m0": [
        *shlex.split("arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -nostartfiles -Wl,-e,main"),
        *(*SMALL, "-T", LIBRARY / "tests/microbit.ld"),
    ],
}
QEMU = shlex.split(
    "qemu-system-arm -M microbit -display none -monitor none -serial stdio -no-reboot"
)
TOOLS = "avr-gcc", "arm-none-eabi-gcc", "qemu-system-arm", "arduino-builder"
PACKAGES = (
    "gcc-avr avr-libc libsimavr-dev libelf-dev gcc-arm-none-eabi libnewlib-arm-none-eabi "
    "qemu-system-arm arduino-core-avr arduino-builder"
)
LOST, BAD_ARGUMENT = -2, -3


def missing_tools():
    """A sentence on what to install, or None."""
    missing = [tool for tool in TOOLS if not shutil.which(tool)]
    missing += [] if Path("/usr/include/simavr").is_dir() else ["simavr's headers"]
    if missing:
        return f"Missing: {', '.join(missing)}. On Debian, run: apt install {PACKAGES}"
    return None


def run(command, data=b""):
    done = subprocess.run(list(map(str, command)), input=data, capture_output=True, timeout=1200)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done


def build(compiler, firmware, output):
    sources = LIBRARY / "tests" / firmware, LIBRARY / "src/elision_packet.c"
    run([*compiler, *STRICT, "-I", LIBRARY / "src", *sources, "-o", output])
    return output


def atmega(folder):
    """The simulator's program."""
    program = folder / "atmega"
    if not program.exists():
        run(["gcc", "-O2", LIBRARY / "tests/atmega.c", "-lsimavr", "-o", program])
    return program


def arduino_sketch(name, folder):
    """Build an example for the Uno, with the library installed as a user would."""
    shutil.copytree(LIBRARY, folder / "libraries/ElisionPacket")
    (folder / "built").mkdir()
    run(
        [
            *("arduino-builder", "-fqbn", "arduino:avr:uno", "-warnings", "all"),
            *(
                "-hardware",
                "/usr/share/arduino/hardware",
                "-hardware",
                "/usr/share/arduino-builder",
            ),
            *("-tools", "/usr/bin", "-libraries", folder / "libraries"),
            # Debian's compiler is too old for its own core without this.
            *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
            *("-build-path", folder / "built", LIBRARY / "examples" / name / f"{name}.ino"),
        ]
    )
    return folder / "built" / f"{name}.ino.elf"


class Call(NamedTuple):
    function: str
    """encode, decode, search or receive"""
    data: bytes
    parity: int
    errors: tuple = (0, 0, 0, 0)
    work: int = 10**8


class Reply(NamedTuple):
    result: int
    work_left: int
    corrected: tuple
    data: bytes | None


class Board:
    """c/tests/calls.c, built for one machine."""

    def __init__(self, name, folder):
        program = build(COMPILERS[name], "calls.c", folder / name)
        if name == "avr":
            self._command = [atmega(folder), program, 10**6]
        else:
            self._command = [*QEMU, "-kernel", program] if name == "cortex-m0" else [program]

    def replies(self, calls):
        requests = b"".join(
            struct.pack("<cBI5B", name[:1].encode(), parity, work, *errors, len(data)) + data
            for name, data, parity, errors, work in calls
        )
        output, start, replies = run(self._command, requests + b".").stdout, 0, []
        while start < len(output):
            result, work_left, *corrected = struct.unpack_from("<iI4B", output, start)
            end = start + 12 + max(result, 0)
            data = output[start + 12 : end] if result >= 0 else None
            replies.append(Reply(result, work_left, tuple(corrected), data))
            start = end
        return replies
