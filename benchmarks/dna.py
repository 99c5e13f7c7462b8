"""DNA pools of a 100 kB incompressible file, in net bits per nucleotide."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import dnaio
import numpy as np

import elision
from benchmarks import replay
from benchmarks.measure import ELISION, best_time, best_times, run, show
from elision import PoolOptions, channels
from elision._files import no_progress
from elision.pool.alphabet import DNA
from elision.reads.records import as_records
from elision.reads.sources import open_sources
from elision.words import as_words

Channel = Callable[[list[str], np.random.Generator], list[str]]

FLANKS = "ATAATTGGCTCCTGCTTGCA", "AATGTAGGCGGAAAGTGCAA"
ILLUMINA = PoolOptions(
    alphabet="dna", length=160, error_rate=0.004, coverage=4, dropout=0.08, flanks=FLANKS
)
NANOPORE = PoolOptions(alphabet="dna", length=110, error_rate=0.06, coverage=5, dropout=0.03)


def simulated(options: PoolOptions) -> Channel:
    sequencer = channels.Sequencer(
        channels.IndependentEdits(options.error_rate, q=4),
        coverage=options.coverage or 1,
        dropout=options.dropout or 0,
        reverse=0.5,
    )

    def channel(strands: list[str], rng: np.random.Generator) -> list[str]:
        reads = sequencer.apply_batch(DNA.read("\n".join(strands).encode()), rng)
        return DNA.write(as_words(reads, 4, "reads")).decode().split()

    return channel


def sequence(
    size: int, options: PoolOptions, channel: Channel, seed: int, fastq: Path
) -> tuple[bytes, int]:
    """Write the reads of a random file, and return the file and its strand count."""
    rng = np.random.default_rng(seed)
    data = rng.bytes(size)
    strands = elision.encode_pool(data, options, rng=rng)
    fastq.write_bytes(as_records("\n".join(channel(strands, rng)).encode(), b"read", 1, fastq=True))
    return data, len(strands)


def _rate(
    name: str, options: PoolOptions, channel: Channel, target: float, trials: int, folder: Path
) -> None:
    reads, back, recovered, taken = folder / "reads.fastq", folder / "back", 0, 0.0
    for seed in range(trials):
        data, strands = sequence(100_000, options, channel, seed, reads)
        start = time.perf_counter()
        try:
            elision.decode_file(reads, back, flanks=options.flanks, force=True)
            recovered += back.read_bytes() == data
        except elision.DecodeError:
            pass
        taken += time.perf_counter() - start
    rate = 8 * len(data) / strands / (options.length or 150) if recovered == trials else 0
    show(
        name, rate, f"{recovered} of {trials} recovered, {taken / trials:.2f} s each", least=target
    )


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
        f"{large.megabytes:.0f} MB",
        most=10,
    )


def main(options: Namespace, folder: Path) -> None:
    for rate, target in ((0.005, 1.55), (0.01, 1.45), (0.02, 1.2), (0.03, 1.0)):
        planned = PoolOptions(alphabet="dna", error_rate=rate)
        _rate(
            f"150 nt, one read, {rate:.1%} errors",
            planned,
            simulated(planned),
            target,
            options.trials,
            folder,
        )
    kind, illumina, nanopore = "simulated", simulated(ILLUMINA), simulated(NANOPORE)
    if options.reads:
        kind = "real"
        illumina_clusters = replay.load(options.reads / "illumina.tsv.gz")
        nanopore_clusters = replay.load(options.reads / "nanopore.tsv.gz")

        def illumina(strands: list[str], rng: np.random.Generator) -> list[str]:
            return replay.replay(strands, illumina_clusters, rng)

        def nanopore(strands: list[str], rng: np.random.Generator) -> list[str]:
            return replay.replay(strands, nanopore_clusters, rng, reads_each=5, dropout=0.03)

    _rate(f"Illumina, {kind} patterns", ILLUMINA, illumina, 1.4, options.trials, folder)
    _rate(
        f"nanopore, {kind} patterns, 5 reads, 3% lost",
        NANOPORE,
        nanopore,
        1.25,
        options.trials,
        folder,
    )
    reads = folder / "reads.fastq"
    for size in (100_000, 1_000_000):
        sequence(size, ILLUMINA, illumina, 0, reads)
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
    _scaling("Illumina", ILLUMINA, illumina, folder)
    _scaling("nanopore", NANOPORE, nanopore, folder)
