"""Parts of a run that a worker can read for itself, given their paths."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple

from elision.dna.seqio.classification import Kind
from elision.dna.seqio.records import FASTQ_START
from elision.dna.seqio.sources import Sources
from elision.files.descriptors import open_file
from elision.files.streams import Stretch

# About a second of work.
SHARD_BYTES = 1 << 25
# The start of a record is sought this far. A longer one is cut in two.
_SEARCHED_BYTES = 1 << 20


def _record_start(file: IO[bytes], offset: int, size: int) -> int:
    """Return the offset of the first record that starts after `offset`."""
    if not 0 < offset < size:
        return min(offset, size)
    file.seek(0)
    is_fastq = file.read(1) == b"@"
    file.seek(offset)
    text = file.read(_SEARCHED_BYTES)
    if is_fastq:
        found = FASTQ_START.search(text)
        return offset + (found.end() if found else 0)
    return offset + text.find(b"\n>") + 1


class Shard(NamedTuple):
    """Whole files with their sizes, or the records that start in a `span` of one file."""

    files: dict[str, int]
    span: tuple[int, int] | None = None

    @property
    def size(self) -> int:
        return self.span[1] - self.span[0] if self.span else sum(self.files.values())

    def is_visible(self) -> bool:
        """Whether this machine has the files under the same paths."""
        return all(
            os.access(path, os.R_OK) and Path(path).stat().st_size == size
            for path, size in self.files.items()
        )

    @contextmanager
    def opened(self) -> Iterator[Sources]:
        with ExitStack() as stack:
            inputs: list[tuple[str, IO[bytes] | None]] = [(path, None) for path in self.files]
            if self.span:
                ((path, size),) = self.files.items()
                file = stack.enter_context(open_file(path))
                start, end = (_record_start(file, offset, size) for offset in self.span)
                stretch = io.BufferedReader(Stretch(file, start, end))
                inputs = [(f"{path}, from byte {start:,} on" if start else path, stretch)]
            yield stack.enter_context(closing(Sources(inputs, are_words=bool(self.span))))


def _is_plain_fastx(path: str) -> bool:
    """Whether a file is FASTA or FASTQ, with no compression, wide encoding or title."""
    with open_file(path) as file:
        head = file.read(1 << 12)
    return head.startswith((b">", b"@")) and 0 not in head and b"\n" in head and b"\t" not in head


def _groups(sources: Sources) -> list[list[int]]:
    """List the inputs that hold DNA, with those together that must be read together."""
    inventory, file_counts = sources.inventory
    input_of = [number for number, count in enumerate(file_counts) for _ in range(count)]
    with_dna = [file for file, kind in enumerate(inventory.kinds) if kind is Kind.DNA]
    if inventory.may_repeat_reads:
        return [sorted({input_of[file] for file in with_dna})]
    group_of = {input_of[file]: {input_of[file]} for file in with_dna}
    for mates in inventory.mates.values():
        joined = group_of[input_of[mates.first]] | group_of[input_of[mates.second]]
        group_of |= dict.fromkeys(joined, joined)
    return sorted(map(sorted, set(map(frozenset, group_of.values()))))


def shards_of(sources: Sources) -> list[Shard] | None:
    """Split a run into shards, or return None if some of it has no path."""
    if len(sources.names) < len(sources.inventory[1]):
        return None
    paths = list(map(os.path.realpath, sources.names))
    shards: list[Shard] = []
    for group in _groups(sources):
        whole = Shard({paths[number]: Path(paths[number]).stat().st_size for number in group})
        if len(group) == 1 and whole.size > SHARD_BYTES and _is_plain_fastx(paths[group[0]]):
            count = -(-whole.size // SHARD_BYTES)
            borders = [whole.size * part // count for part in range(count + 1)]
            shards += [Shard(whole.files, span) for span in pairwise(borders)]
        elif len(group) == 1 and shards and _has_room(shards[-1], whole):
            shards[-1].files.update(whole.files)
        else:
            shards.append(whole)
    return shards


def _has_room(shard: Shard, more: Shard) -> bool:
    return shard.span is None and shard.size + more.size <= SHARD_BYTES
