"""Reads on disk, sorted by volume.

A file of them is a run of blocks. A block starts with the offsets of its bins, two for each volume:
single reads, and pairs that do not overlap. A bin has a count, the reads' lengths, and their bytes.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from elision.dna.archive.addressing.demultiplexer import Assigned
from elision.dna.reads import qualities
from elision.dna.seqio.lines import Lines
from elision.dna.seqio.sources import Sources
from elision.files.descriptors import open_file
from elision.files.text.decoding import CHUNK_BYTES
from elision.words import Words

_BLOCK_BYTES = 1 << 24
_NUMBER = np.dtype("<i8")
_LENGTH = np.dtype("<i4")


class BinWriter:
    def __init__(self, file: IO[bytes], volumes: int) -> None:
        self._file = file
        self._volumes = volumes
        self._held: list[Assigned] = []
        self._held_bytes = 0
        self.reads = np.zeros(volumes + 1, np.int64)
        """By the number of the volume."""

    def add(self, assigned: Assigned) -> None:
        self._held.append(assigned)
        self._held_bytes += len(assigned.reads.symbols)
        self.reads += np.bincount(assigned.volumes, minlength=self._volumes + 1)
        if self._held_bytes >= _BLOCK_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        reads = Words.joined([part.reads for part in self._held])
        bins = np.concatenate([2 * (part.volumes - 1) + part.are_paired for part in self._held])
        self._held = []
        self._held_bytes = 0
        order = np.argsort(bins, kind="stable")
        borders = np.searchsorted(bins[order], np.arange(1, 2 * self._volumes))
        contents = [_as_bytes(reads[items]) for items in np.split(order, borders)]
        table_bytes = _NUMBER.itemsize * (len(contents) + 1)
        offsets = np.cumsum([table_bytes, *map(len, contents)], dtype=_NUMBER)
        self._file.writelines([offsets.tobytes(), *contents])


def _as_bytes(reads: Words) -> bytes:
    if not len(reads):
        return b""
    count = np.array([len(reads)], _NUMBER)
    return b"".join([count.data, reads.lengths.astype(_LENGTH).data, reads.packed().symbols.data])


def _as_reads(content: bytes) -> Words:
    count = int(np.frombuffer(content, _NUMBER, 1)[0])
    lengths = np.frombuffer(content, _LENGTH, count, _NUMBER.itemsize)
    symbols = np.frombuffer(content, np.uint8, offset=_NUMBER.itemsize + lengths.nbytes)
    return Words.end_to_end(symbols, lengths.astype(np.int64))


@dataclass(frozen=True)
class VolumeReads:
    """The reads of one volume: in these files, or `loaded` for a worker that cannot see them."""

    paths: tuple[str, ...]
    volumes: int
    number: int
    loaded: tuple[tuple[bytes, bytes], ...] | None = None

    def is_visible(self) -> bool:
        return self.loaded is not None or all(Path(path).is_file() for path in self.paths)

    def _bins_in(self, file: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
        block_start = 0
        while table := file.read(_NUMBER.itemsize * (2 * self.volumes + 1)):
            offsets = np.frombuffer(table, _NUMBER)
            singles, pairs, end = offsets[2 * (self.number - 1) :][:3].tolist()
            file.seek(block_start + singles)
            yield file.read(pairs - singles), file.read(end - pairs)
            block_start += int(offsets[-1])
            file.seek(block_start)

    def bins(self) -> Iterator[tuple[bytes, bytes]]:
        """List the bin of single reads and the bin of pairs, block by block."""
        if self.loaded is not None:
            yield from self.loaded
            return
        for path in self.paths:
            with open_file(path) as file:
                yield from self._bins_in(file)

    def in_memory(self) -> "VolumeReads":
        return replace(self, loaded=tuple(self.bins()))


def _in_chunks(reads: VolumeReads, are_paired: bool) -> Iterator[Words]:
    """List the single reads or the pairs, about a chunk at a time, and never half a pair."""
    held: list[Words] = []
    held_bytes = 0
    for both_bins in reads.bins():
        if not both_bins[are_paired]:
            continue
        words = _as_reads(both_bins[are_paired])
        reads_a_chunk = 2 * (len(words) * CHUNK_BYTES // (2 * len(words.symbols) + 1) + 1)
        for batch in words.batches(reads_a_chunk):
            held.append(batch)
            held_bytes += len(batch.symbols)
            if 2 * held_bytes >= CHUNK_BYTES:
                yield Words.joined(held)
                held = []
                held_bytes = 0
    if held:
        yield Words.joined(held)


class VolumeSources(Sources):
    """One volume's reads, as if they were a run of their own of about `size` bytes."""

    def __init__(self, reads: VolumeReads, size: int) -> None:
        super().__init__([])
        self._reads = reads
        self.size = size

    def _pass(self, scored: bool) -> Generator[tuple[int, Lines], None, None]:
        done = 0
        for singles in _in_chunks(self._reads, are_paired=False):
            done += len(singles.symbols)
            yield min(done, self.size), qualities.as_lines(singles)
        for pairs in _in_chunks(self._reads, are_paired=True):
            done += len(pairs.symbols)
            firsts_then_seconds = np.arange(len(pairs)).reshape(-1, 2).T.ravel()
            lines = qualities.as_lines(pairs[firsts_then_seconds])
            yield min(done, self.size), lines._replace(pairs=len(pairs) // 2)
