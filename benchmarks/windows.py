"""Decoding under Wine, over its speed on Linux. `make windows` sets that up."""

import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

import elision
from benchmarks.measure import show

WINE_PYTHON = Path(__file__).parents[1] / "build/windows/python3.11/run"
_TIMING = """
import sys, time, elision
decode = getattr(elision, sys.argv[1])
times = []
for _ in range(3):
    start = time.perf_counter()
    decode(sys.argv[2], "out", threads=1, force=True)
    times.append(time.perf_counter() - start)
print(min(times))
"""


def _seconds(python: Path | str, function: str, name: str, folder: Path) -> float:
    command = [python, "-c", _TIMING, function, name]
    return float(
        subprocess.run(command, cwd=folder, input=b"", capture_output=True, check=True).stdout
    )


def main(options: Namespace, folder: Path) -> None:
    if not WINE_PYTHON.exists():
        print("  skipped, since `make windows` has not been run")
        return
    file, sent = folder / "file", folder / "sent"
    file.write_bytes(np.random.default_rng(0).bytes(100_000))
    rows = {}
    for unit, rate in ("byte", 0.01), ("bit", 0.01), ("bit", 0.1):
        link = {"unit": unit, "deletion_rate": rate}
        elision.protect_file(file, sent, elision.StreamOptions(**link), rng=1, force=True)
        rows[name := f"a stream, {rate:.0%} of its {unit}s deleted"] = "recover_file"
        elision.corrupt_file(sent, folder / name, **link, rng=1)
    for channel in "illumina", "nanopore":
        run = {"channel": channel, "coverage": 8}
        elision.encode_file(
            file, sent, elision.PoolOptions(alphabet="dna", **run), rng=1, force=True
        )
        rows[name := f"DNA, {channel} reads"] = "decode_file"
        elision.corrupt_file(sent, folder / name, **run, rng=1)
    for name, function in rows.items():
        pythons = sys.executable, WINE_PYTHON
        turns = [[_seconds(one, function, name, folder) for one in pythons] for _ in range(2)]
        linux, wine = np.min(turns, axis=0)
        show(name, linux / wine, f"{wine:.2f} s", least=0.5)
