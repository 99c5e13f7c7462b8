"""Redraw the pictures in the docs: `make plots`, or `python docs/tools/plots.py FOLDER`."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from math import log2
from pathlib import Path

import numpy as np
from diagrams import DIAGRAMS

import elision
from elision.analysis.catalog import build
from elision.analysis.plots import drawing, tidied

DOCS = Path(__file__).parents[1]
folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS
for use in ("codes", "link", "dna"):
    (folder / use).mkdir(exist_ok=True)
for name, draw in DIAGRAMS.items():
    draw(folder / name)
elision.plot_plan(folder / "codes/redundancy.png", t=4, force=True)

# Each construction for t = 2, with the slope that is proved of it.
slopes = {
    "keyed": 2,
    "oblivious-2": 3,
    "two-deletion+screened": 3,
    "explicit-2": 4,
    "adversarial": 5,
}
exponents = [20, 30, 40, 60, 80, 100, 130, 160, 200]
with drawing(folder / "codes/slopes.png", True, 7, 4.2) as figure:
    axes = tidied(figure.subplots())
    for name, slope in slopes.items():
        codes = [build(name, 2**exponent, 2, 1e-6) for exponent in exponents]
        ratios = [code.redundancy / log2(code.n) for code in codes]
        axes.plot(exponents, ratios, "o-", ms=3, label=f"{name}, which tends to {slope}")
    least = [elision.bounds.oblivious_packing_bound(2**e, 2, 1e-6) / e for e in exponents]
    axes.plot(exponents, least, "k--", label="lower bound, which tends to 2")
    axes.set(
        xlabel="log₂ n", ylabel="Redundancy / log₂ n", ylim=(0, None), title="t = 2, ε = 1e-06"
    )
    axes.legend(frameon=False)

# This picture is the output of the very command that stands above it.
page = (DOCS / "codes/experiments.md").read_text(encoding="utf-8").replace("\\\n", "")
(command,) = re.findall(r"^elision simulate .*rates\.png$", page, re.MULTILINE)
with tempfile.TemporaryDirectory() as scratch:
    subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=scratch, check=True)
    shutil.copy(Path(scratch, "rates.png"), folder / "codes")

# The information rate and the peers are the figures of benchmarks.md.
deleted = [0.001, 0.01, 0.05, 0.1, 0.2]
streams = [
    elision.protect_bytes(bytes(100_000), elision.StreamOptions(unit="bit", deletion_rate=rate))
    for rate in deleted
]
curves = [
    ("The symmetric information rate", [0.989, 0.922, 0.729, 0.558, 0.325], "k.--"),
    ("Elision's stream of 100 kB", [100_000 / len(stream) for stream in streams], "C0o-"),
    ("Duda's decoder, given its frames' ends", [0.875, 0.75, 0.5, 0.375], "C1s-"),
    ("Elision's pool, given its line breaks", [0.898, 0.698, 0.112], "C2^-"),
]
with drawing(folder / "link/streams.png", True, 7, 4.2) as figure:
    axes = figure.subplots()
    for label, rates, style in curves:
        axes.plot(100 * np.array(deleted[: len(rates)]), rates, style, label=label)
    axes.set(
        xlabel="Bits deleted (%)", ylabel="Rate (data over stream)", xlim=(0, 20.5), ylim=(0, 1)
    )
    axes.grid(alpha=0.3)
    axes.legend()

sys.path.insert(0, str(DOCS.parent))
from benchmarks.link import packet_peers  # noqa: E402

with drawing(folder / "link/packets.png", True, 9, 4.2) as figure:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (kind, shares) in zip(panels, packet_peers.curves().items(), strict=True):
        for (label, arrived), marker in zip(shares.items(), "os^vd", strict=True):
            percents = 100 * np.array([packet_peers.RATES, arrived])
            axes.plot(*percents, marker=marker, ms=4, label=label)
        axes.set(xlabel=f"Bytes {kind} (%)", ylim=(0, 102))
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="Payloads delivered (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)

with tempfile.TemporaryDirectory() as scratch:
    file, pool, reads = (Path(scratch, name) for name in ("pilot", "pilot.csv", "reads.fastq"))
    file.write_bytes(np.random.default_rng(0).bytes(5000))
    flanks = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"
    options = elision.PoolOptions(alphabet="dna", error_rate=0.04, parity=0.4, flanks=flanks)
    elision.encode_file(file, pool, options, rng=1)
    elision.corrupt_file(pool, reads, channel="illumina", coverage=10, spread=0.6, rng=1)
    elision.plot_inspection(folder / "dna/inspect.png", elision.inspect_reads(reads), force=True)
