"""Decoding DNA from 100 kB to 1 MB, and how much of that is reading the file."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import dnaio

import elision
from benchmarks.dna import FLANKS, ILLUMINA, NANOPORE, Channel, illumina, nanopore, sequence
from benchmarks.measure import ELISION, best_time, best_times, run, show
from elision import PoolOptions
from elision._files import no_progress
from elision.reads.sources import open_sources


def _just_read(path: Path) -> None:
    with dnaio.open(path) as records:
        for _ in records:
            pass


def _scaling(name: str, options: PoolOptions, channel: Channel, folder: Path) -> None:
    reads, used = folder / "reads.fastq", []
    flanks = ["--flanks", ",".join(options.flanks)] if options.flanks else []
    for size in (100_000, 1_000_000):
        sequence(size, options, channel, 0, reads)
        used.append(run(*ELISION, "decode", reads, "-o", folder / "back", "--force", *flanks))
    small, large = used
    show(f"{name}: time at 1 MB / 100 kB", large.wall / small.wall, f"{large.wall:.1f} s", most=10)
    show(
        f"{name}: memory at 1 MB / 100 kB",
        large.megabytes / small.megabytes,
        most=10,
    )
    show(f"{name}: memory at 1 MB, in MB", large.megabytes, most=282)


def main(options: Namespace, folder: Path) -> None:
    reads = folder / "reads.fastq"
    for size in (100_000, 1_000_000):
        sequence(size, ILLUMINA, illumina(options.reads), 0, reads)
        decode = partial(
            elision.decode_file, reads, folder / "back", flanks=FLANKS, threads=1, force=True
        )
        taken, baseline = best_times(decode, partial(_just_read, reads))
        show(
            f"Illumina, {size // 1000:,} kB, one thread: time / dnaio's",
            taken / baseline,
            f"{taken:.2f} s",
            most=30,
        )
    count = reads.read_bytes().count(b"\n") // 4
    with open_sources(reads) as sources:
        parsing = best_time(lambda: sum(map(len, sources.chunks("", no_progress))))
    each = f"{parsing / count * 1e6:.2f} of {taken / count * 1e6:.1f} us a read"
    show("Illumina: the share spent reading the file", parsing / taken, each)
    _scaling("Illumina", ILLUMINA, illumina(options.reads), folder)
    _scaling("nanopore", NANOPORE, nanopore(options.reads, NANOPORE), folder)
