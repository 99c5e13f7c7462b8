"""From a folder or a file to the words of an archive, one volume at a time."""

import os
import stat
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from elision._arguments import Rng, derive_key, generator
from elision.dna.archive import planning
from elision.dna.archive.addressing.plan import Addresses, by_barcodes, by_primers
from elision.dna.archive.addressing.primer_choice import choose_primers
from elision.dna.archive.layout import records
from elision.dna.archive.layout.identity import KEY_BITS, Identity, Prefix
from elision.dna.archive.layout.packing import Bodies, Item, Packer, items_of
from elision.dna.archive.reports import ArchiveReport, ArchiveVolume, entry_reports
from elision.dna.pool.planning.choice import share_allowed
from elision.dna.pool.planning.options import MOST_VOLUME_BYTES, PoolOptions
from elision.dna.pool.planning.requirements import Requirements
from elision.dna.pool.writer import settled_writer
from elision.dna.strands.constraints import Constraints
from elision.errors import CostError
from elision.files.arguments import PathLike, Progress, is_stream
from elision.files.folders.listing import watch_folder
from elision.files.inputs import Inputs, name_of
from elision.words import Symbols

DEFAULT_VOLUME_BYTES = 1 << 20


def file_items(file: IO[bytes], name: PathLike) -> list[Item]:
    """Return the one entry of an archive of a single file, which is open and can seek."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if is_stream(name):
        entry = records.Entry(records.FILE, (b"data",), size)
    else:
        is_program = Path(name).stat().st_mode & stat.S_IXUSR
        tag = records.PROGRAM if is_program else records.FILE
        entry = records.Entry(tag, (os.fsencode(Path(name).name),), size)
    return [Item(entry, name_of(name), lambda: nullcontext(file))]


def folder_items(
    folder: PathLike, inputs: Inputs, leaving_out: list[PathLike], warnings: list[str]
) -> list[Item]:
    items = list(items_of(watch_folder(folder, inputs, leaving_out), warnings.append))
    if len(items) > records.MOST_ENTRIES:
        raise CostError(f"an archive has at most {records.MOST_ENTRIES:,} entries; split it")
    return items


class ArchiveWriter:
    """Compresses all items into a temporary file, and plans their volumes."""

    def __init__(
        self,
        items: list[Item],
        is_folder: bool,
        options: PoolOptions,
        spool: IO[bytes],
        rng: Rng,
        progress: Progress,
    ) -> None:
        self._is_folder = is_folder
        self._progress = progress
        self._requirements = Requirements.of(options)
        self.warnings: list[str] = []
        self.size = sum(item.entry.size for item in items)
        rng = generator(rng)
        # This refuses limits that cannot be kept, before any work is done.
        share_allowed(options._constraints, options._length)
        primers_for = choose_primers(options, rng, self.warnings)

        # Words of other alphabets have no address, so each volume would take a pass of its own.
        usual_size = DEFAULT_VOLUME_BYTES if options._alphabet.is_dna else MOST_VOLUME_BYTES
        self._bodies = Bodies(spool, options.volume_size or usual_size)
        packer = Packer(self._bodies, self.size, progress)
        for item in items:
            packer.add(item)
        packer.finish()
        self._contents = packer.contents
        # The digest keeps two archives apart even when they are encoded with the same seed.
        key = derive_key(rng.bytes(16) + self._bodies.digest(), "archive key")
        volumes = len(self._bodies)
        self.identity = Identity(int.from_bytes(key) % 2**KEY_BITS, volumes, len(self._contents))

        progress("planning", 0, None)
        self._requirements = replace(self._requirements, pools=volumes)
        limits = self._requirements.constraints
        self._addresses: Addresses | None = None
        self._header_plan: planning.HeaderPlan | None = None
        if limits is not None:
            if primers_for is None:
                choices = by_barcodes(self._requirements, limits, volumes)
                sizes = list(map(self._bodies.size, self.identity.data_numbers))
                self._addresses = planning.cheapest(choices, sizes, self._requirements)
            else:
                self._addresses = by_primers(self._requirements, primers_for(volumes))
            self._header_plan = planning.plan_header(self._requirements, self._addresses.sites[0])
        self._plan_volumes(options.strands)

    def _limits(self, number: int) -> Constraints | None:
        """Return the limits on the words of a volume's pool, with its address around them."""
        limits = self._requirements.constraints
        if limits is None or self._addresses is None:
            return None
        return replace(limits, flanks=self._addresses.around(number))

    def _plan_volumes(self, strands: int | None) -> None:
        """Plan every volume's pool and header strands, and fill them up to `strands` if given."""
        identity = self.identity
        requirements = self._requirements
        allowed = 1.0
        if self._addresses:
            allowed = self._addresses.share_allowed(requirements)
            requirements = self._addresses.requirements_of_pools(requirements)
        data_sizes = list(map(self._bodies.size, identity.data_numbers))
        catalogue_sizes = list(map(self._bodies.size, identity.catalogue_numbers))
        self.plans = planning.plan_volumes(data_sizes, requirements, allowed)
        self.plans += planning.plan_catalogue(catalogue_sizes, requirements, allowed)
        self.header_words = [0] * identity.volumes
        """For each volume in turn."""
        if header_plan := self._header_plan:
            pieces = header_plan.style.pieces
            self.header_words = [pieces * header_plan.copies(plan.words) for plan in self.plans]
        if strands is not None:
            self.plans = planning.filled_to(self.plans, sum(self.header_words), strands, allowed)

    @property
    def words(self) -> int:
        return sum(plan.words for plan in self.plans) + sum(self.header_words)

    def _header_strands(self, number: int) -> Symbols | None:
        """Return a volume's header strands with their primer sites. Only DNA has any."""
        limits = self._requirements.constraints
        if limits is None or self._addresses is None or self._header_plan is None:
            return None
        limits = replace(limits, flanks=self._addresses.sites[number - 1])
        style = self._header_plan.style
        words = style.encode(
            self._addresses.header(self.identity, number).pack(),
            self._requirements.length,
            self.header_words[number - 1] // style.pieces,
            self.identity.key_for("filler", number),
            limits.allows,
        )
        if words is None:
            raise ValueError("too few strands keep these limits; loosen them")
        return limits.flanks.around(words)

    def _volume(self, number: int) -> Iterator[Symbols]:
        """Make the words of one volume, with its header strands spread evenly among them."""
        plan = self.plans[number - 1]
        payload = Prefix(self.identity, number, self._is_folder).pack() + self._bodies.read(number)
        keys = self.identity.pool_keys(number, plan.manifest.field_bits["key"])
        pool = settled_writer(plan, self._limits(number), memoryview(payload), keys)
        headers = self._header_strands(number)
        if headers is None:
            yield from pool.batches()
            return
        places = np.arange(len(headers)) * plan.words // len(headers)
        first = 0
        for words in pool.batches():
            is_here = (places >= first) & (places < first + len(words))
            yield np.insert(words, places[is_here] - first, headers[is_here], axis=0)
            first += len(words)

    def batches(self) -> Iterator[tuple[int, Symbols]]:
        """List batches of words, each with the number of its volume."""
        written = 0
        for number in self.identity.numbers:
            for words in self._volume(number):
                self._progress("writing volumes", written, self.words)
                written += len(words)
                yield number, words

    def report(self) -> ArchiveReport:
        """Describe the volumes and entries that will be written."""
        identity = self.identity
        addresses = self._addresses
        volumes = []
        for number, plan in zip(identity.numbers, self.plans, strict=True):
            sites = addresses.sites[number - 1] if addresses else None
            volumes.append(
                ArchiveVolume(
                    number=number,
                    is_catalogue=number in identity.catalogue_numbers,
                    flanks=sites.texts() if sites else None,
                    words=plan.words + self.header_words[number - 1],
                )
            )
        places = (
            (entry, number) for number, entries in enumerate(self._contents, 1) for entry in entries
        )
        return ArchiveReport(
            id=identity.id,
            is_folder=self._is_folder,
            barcode_length=addresses.barcode_length if addresses else 0,
            volumes=tuple(volumes),
            entries=entry_reports(places, recovered=None),
        )
