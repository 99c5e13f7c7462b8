"""Redraw the pictures in the docs: `make plots`, or `python docs/plots.py FOLDER`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import elision
from elision.analysis.plots import drawing

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
elision.plot_plan(folder / "redundancy.png", t=2, force=True)

codes = {}
for epsilon in (0.1, 0.01):
    codes[f"keyed, ε = {epsilon}"] = elision.KeyedCode(64, 2, epsilon, key=0)
    codes[f"oblivious, ε = {epsilon}"] = elision.ObliviousCode(64, 2, epsilon)
    codes[f"explicit, ε = {epsilon}"] = elision.ExplicitCode(64, 2, epsilon)
channels = {"64 bits, 2 random deletions": elision.channels.RandomDeletions(2)}
results = elision.simulate(codes, channels, trials=5000, threads=1)
elision.plot_simulation(folder / "rates.png", results, force=True)

# The limit and the peers are the figures of benchmarks.md.
deleted = [0.001, 0.01, 0.05, 0.1, 0.2]
streams = [
    elision.protect_bytes(bytes(100_000), elision.StreamOptions(unit="bit", deletion_rate=rate))
    for rate in deleted
]
curves = [
    ("The limit for uniform bits", [0.989, 0.922, 0.729, 0.558, 0.325], "k.--"),
    ("Elision's stream of 100 kB", [100_000 / len(stream) for stream in streams], "C0o-"),
    ("Duda's decoder, given its frames' ends", [0.875, 0.75, 0.5, 0.375], "C1s-"),
    ("Elision's pool, given its line breaks", [0.898, 0.698, 0.112], "C2^-"),
]
with drawing(folder / "streams.png", True, 7, 4.2) as figure:
    axes = figure.subplots()
    for label, rates, style in curves:
        axes.plot(100 * np.array(deleted[: len(rates)]), rates, style, label=label)
    axes.set(
        xlabel="Bits deleted (%)", ylabel="Rate (data over stream)", xlim=(0, 20.5), ylim=(0, 1)
    )
    axes.grid(alpha=0.3)
    axes.legend()

with tempfile.TemporaryDirectory() as scratch:
    file, pool, reads = (Path(scratch, name) for name in ("pilot", "pilot.csv", "reads.fastq"))
    file.write_bytes(np.random.default_rng(0).bytes(5000))
    flanks = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"
    options = elision.PoolOptions(alphabet="dna", error_rate=0.04, parity=0.4, flanks=flanks)
    elision.encode_file(file, pool, options, rng=1)
    elision.corrupt_file(pool, reads, channel="illumina", coverage=10, spread=0.6, rng=1)
    elision.plot_inspection(folder / "inspect.png", elision.inspect_reads(reads), force=True)
