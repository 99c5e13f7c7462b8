"""Sorting a run's reads into volumes, on disk."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from elision._workers import Workers
from elision.dna.archive.addressing.barcodes import BarcodeDemultiplexer, barcodes
from elision.dna.archive.addressing.demultiplexer import Assigned, Demultiplexer
from elision.dna.archive.addressing.primer_sites import PrimerDemultiplexer
from elision.dna.archive.decoding.bins import BinWriter
from elision.dna.archive.decoding.discovery import Archive, header_pieces
from elision.dna.archive.decoding.passes import over_the_run
from elision.dna.pool.format2.manifest_words import Piece
from elision.dna.reads.read_set import AssembledReadSet
from elision.dna.reads.run import SequencingRun
from elision.dna.seqio.lines import Lines
from elision.dna.seqio.sources import Sources
from elision.files.arguments import Progress
from elision.files.descriptors import open_file
from elision.files.names import naming
from elision.words import Integers

_STAGE = "demultiplexing"
# The chunks from one search for other archives to the next.
_CHUNKS_A_SEARCH = 16


@dataclass
class Demultiplexed:
    reads: Integers
    """By the number of the volume."""
    paths: list[str] = field(default_factory=list)
    pairs_merged: int = 0
    fragments: int = 0
    header_pieces: Counter[Piece] = field(default_factory=Counter)

    def add(self, other: "Demultiplexed") -> None:
        self.reads = self.reads + other.reads
        self.paths += other.paths
        self.pairs_merged += other.pairs_merged
        self.header_pieces += other.header_pieces


def _of_chunk(
    demultiplexer: Demultiplexer, task: tuple[int, Lines]
) -> tuple[Assigned, list[Piece]]:
    number, lines = task
    pieces = header_pieces(lines) if number % _CHUNKS_A_SEARCH == 0 else []
    return demultiplexer(lines), pieces


def _written(
    chunks: Iterable[tuple[Assigned, list[Piece]]], folder: Path, volumes: int
) -> Demultiplexed:
    """Write the chunks to a new file. A task that runs twice leaves two, and only one is used."""
    path = folder / os.urandom(8).hex()
    pairs_merged = 0
    all_pieces: Counter[Piece] = Counter()
    with naming(folder), open_file(path, "x") as file:
        writer = BinWriter(file, volumes)
        for assigned, pieces in chunks:
            writer.add(assigned)
            pairs_merged += assigned.pairs_merged
            all_pieces.update(piece._replace(nonce=0) for piece in pieces)
        writer.flush()
    return Demultiplexed(writer.reads, [os.fspath(path)], pairs_merged, 0, all_pieces)


def _sort(
    of_chunk: Callable[[tuple[int, Lines]], tuple[Assigned, list[Piece]]],
    folder: Path,
    volumes: int,
    sources: Sources,
    workers: Workers,
    progress: Progress,
) -> Demultiplexed:
    chunks = enumerate(sources.lines(_STAGE, progress, scored=True))
    return _written(workers.map(of_chunk, chunks), folder, volumes)


def _demultiplexer(archive: Archive) -> Demultiplexer:
    volumes = archive.identity.volumes
    if shared := archive.headers.get(0):
        rows = barcodes(shared.barcodes_each * volumes, shared.barcode_length)
        return BarcodeDemultiplexer(shared.flanks, shared.length, rows, volumes)
    sites = {number: header.flanks for number, header in sorted(archive.headers.items())}
    return PrimerDemultiplexer(sites, max(header.length for header in archive.headers.values()))


def demultiplex(run: SequencingRun, archive: Archive, folder: Path) -> Demultiplexed:
    """Write the reads of each volume into `folder`. The archive has headers and several volumes."""
    volumes = archive.identity.volumes
    demultiplexer = _demultiplexer(archive)
    if isinstance(demultiplexer, BarcodeDemultiplexer):
        length = demultiplexer.length
        read_set = next(run.trimmed_at(demultiplexer.flanks).to_decode(length))
        if isinstance(read_set, AssembledReadSet):
            # Few fragments have a barcode, so they are all put together first.
            batches = read_set.map(demultiplexer.of_strands, length, _STAGE, scored=True)
            result = _written(((assigned, []) for assigned in batches), folder, volumes)
            result.fragments = read_set.tally(length).pieces
            return result

    sort = partial(_sort, partial(_of_chunk, demultiplexer), folder, volumes)
    result = Demultiplexed(np.zeros(volumes + 1, np.int64))
    for part in over_the_run(run, sort, _STAGE, folder):
        result.add(part)
    return result
