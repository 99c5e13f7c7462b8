"""Redraw the pictures in the docs: `make plots`, or `python docs/plots.py FOLDER`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import elision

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

with tempfile.TemporaryDirectory() as scratch:
    file, pool, reads = (Path(scratch, name) for name in ("pilot", "pilot.csv", "reads.fastq"))
    file.write_bytes(np.random.default_rng(0).bytes(5000))
    flanks = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"
    options = elision.PoolOptions(alphabet="dna", error_rate=0.04, parity=0.4, flanks=flanks)
    elision.encode_file(file, pool, options, rng=1)
    elision.corrupt_file(pool, reads, channel="illumina", coverage=10, spread=0.6, rng=1)
    elision.plot_inspection(folder / "inspect.png", elision.inspect_reads(reads), force=True)
