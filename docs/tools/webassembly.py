"""Compiles the C library for the page on packets, into a script that also loads from a disk."""

import base64
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
LIBRARY = HERE.parents[1] / "c/src"


def script() -> str:
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", "wasm32-freestanding", "-O2"]
    flags = ["-s", "-nostdlib", "-ffreestanding", "-Wl,--no-entry", "-I", LIBRARY]
    with tempfile.TemporaryDirectory() as folder:
        module = Path(folder, "packets.wasm")
        sources = HERE / "webassembly.c", LIBRARY / "elision_packet.c"
        subprocess.run([*compiler, *flags, *sources, "-o", module], check=True)
        return f'const PACKETS_WASM = "{base64.b64encode(module.read_bytes()).decode()}";\n'
