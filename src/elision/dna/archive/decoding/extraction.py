"""Decoding the volumes that a selection needs, and writing its entries."""

from collections.abc import Callable
from difflib import get_close_matches
from itertools import chain

from elision._wording import counted, listed
from elision.dna.archive.decoding.contents import Contents, Selection
from elision.dna.archive.decoding.volumes import Volumes
from elision.dna.archive.decoding.writing import tree_of, write_tree
from elision.dna.archive.layout import records
from elision.dna.archive.layout.identity import read_prefix
from elision.dna.archive.reports import ArchiveReport, entry_reports
from elision.errors import IncompleteError
from elision.files.arguments import PathLike, Progress
from elision.files.folders.entries import Entry
from elision.files.folders.listing import shown
from elision.files.folders.writer import check_folder_output
from elision.files.inputs import Inputs
from elision.files.outputs import (
    check_file_or_folder,
    names_a_folder,
    open_output,
    status_of,
)

_MOST_PROBLEMS_NOTED = 10


class Extraction:
    """Decodes as little as the selection allows, and lists what that gave."""

    def __init__(self, volumes: Volumes, selection: Selection) -> None:
        self._volumes = volumes
        self._selection = selection
        self._identity = volumes.identity
        self._contents = Contents(selection)
        self._left_out: list[Entry] = []

    @property
    def _has_catalogue(self) -> bool:
        numbers = self._identity.catalogue_numbers
        return bool(numbers) and self._volumes.decoded.issuperset(numbers)

    def _catalogue(self, contents: Contents) -> Contents:
        payloads = map(self._volumes.payload, self._identity.catalogue_numbers)
        contents.add_catalogue(payloads, self._identity.data_numbers)
        return contents

    def decode_volumes(self) -> None:
        """The catalogue says where a selection is. For everything, it only names what is lost."""
        volumes = self._volumes
        identity = self._identity
        if not self._selection.is_all:
            volumes.decode(identity.catalogue_numbers)
        if self._has_catalogue:
            listing = self._catalogue(Contents(self._selection))
            self._contents = listing
            self.check_selection()
            volumes.decode(sorted(listing.volumes_of_files()))
            return
        volumes.decode(identity.data_numbers)
        if not volumes.decoded.issuperset(identity.data_numbers):
            volumes.decode(identity.catalogue_numbers)

    @property
    def _data_numbers(self) -> list[int]:
        return sorted(self._volumes.decoded.intersection(self._identity.data_numbers))

    def unpack(self, progress: Progress) -> None:
        """Verify each selected file's checksum."""
        self._contents = Contents(self._selection)
        numbers = self._data_numbers
        for done, number in enumerate(numbers):
            progress("unpacking volumes", done, len(numbers))
            self._contents.add_volume(number, self._volumes.payload(number))
        if self._has_catalogue:
            self._catalogue(self._contents)

    @property
    def volumes_lacking(self) -> list[int]:
        return self._contents.volumes_lacking(self._identity.data_numbers, self._volumes.decoded)

    @property
    def _is_listing_complete(self) -> bool:
        return self._contents.has_catalogue or not self.volumes_lacking

    @property
    def is_complete(self) -> bool:
        contents = self._contents
        is_whole = all(entry.path in contents.recovered for entry, _ in contents.places)
        return is_whole and not self.volumes_lacking

    @property
    def is_folder(self) -> bool | None:
        decoded = self._volumes.decoded
        prefix = read_prefix(self._volumes.payload(min(decoded))) if decoded else None
        return prefix.is_folder if prefix else None

    def check_selection(self) -> None:
        """Refuse a path that the archive is known not to have."""
        if not self._is_listing_complete:
            return
        paths = {entry.path for entry, _ in self._contents.places}
        for root in filter(None, self._selection.paths):
            if any(path[: len(root)] == root for path in paths):
                continue
            known = Contents(Selection())
            if self._has_catalogue:
                self._catalogue(known)
            names = [shown(entry.path) for entry, _ in known.places]
            near = get_close_matches(shown(root), names, 1)
            advice = f"Is it {near[0]}?" if near else "`elision inspect` lists its entries."
            raise ValueError(f"the archive has no {shown(root)}. {advice}")

    def report(self) -> ArchiveReport:
        header = self._volumes.archive.headers.get(0)
        return ArchiveReport(
            id=self._identity.id,
            is_folder=self.is_folder,
            barcode_length=header.barcode_length if header else 0,
            volumes=self._volumes.reports(),
            entries=entry_reports(self._contents.places, self._contents.recovered),
            is_listing_complete=self._is_listing_complete,
        )

    def failure(self, is_written: bool) -> IncompleteError:
        """Return the error that names the volumes to sequence again."""
        archive = self.report()
        files = [entry for entry in archive.entries if entry.kind == "file"]
        whole = sum(bool(entry.recovered) for entry in files)
        kind = "file" if archive.is_listing_complete else "known file"
        verb = "wrote" if is_written else "the reads give"
        text = f"{verb} {whole:,} of the {counted(len(files), kind)}"
        if lacking := self.volumes_lacking:
            noun = "volume" if len(lacking) == 1 else "volumes"
            text += f". Sequence {noun} {listed(lacking)} again, and pass the reads of both runs."
        elif self._left_out:
            text += ", since this file system cannot hold the names of the others. "
            text += "--only writes a single file under any name."
        else:
            text += ", since the others fail their checksums."
        error = IncompleteError(text)
        for number in lacking[:_MOST_PROBLEMS_NOTED]:
            error.add_note(f"Volume {number}: {archive.volumes[number - 1].problem}")
        if not archive.is_listing_complete:
            error.add_note("Without the catalogue, the files of those volumes cannot be named.")
        if whole and not is_written:
            error.add_note("Nothing was written. --partial writes the files that are whole.")
        return error

    def _the_one_file(self, output: PathLike) -> records.Entry | None:
        """Return the file that is written as the output itself, and not into it."""
        entries = {entry for entry, _ in self._contents.places}
        if len(entries) != 1 or names_a_folder(output):
            return None
        (entry,) = entries
        is_named = self._selection.paths == (entry.path,) or not self.is_folder
        return entry if entry.is_file and is_named else None

    def write(
        self,
        output: PathLike,
        force: bool,
        inputs: Inputs,
        warn: Callable[[str], None],
        progress: Progress,
    ) -> bool:
        """Write the entries that are whole, and say whether there were any."""
        payloads = map(self._volumes.payload, self._data_numbers)
        tree = tree_of(self._contents, chain.from_iterable(map(records.read_records, payloads)))
        if self._the_one_file(output) is None:
            check_folder_output(
                output,
                "the archive is a folder, so the output must be one. --only picks a single file",
            )
            check_file_or_folder(output, force, [])
            if not (tree.children or self.is_complete):
                return False
            self._left_out = write_tree(tree, output, inputs, warn, progress)
            for entry in self._left_out:
                del self._contents.recovered[entry.names]
            return True
        *_, entry = tree.walk()
        if entry.contents is None:
            return False

        def dress(descriptor: int) -> None:
            usual_mode = 0o777 if entry.kind == records.PROGRAM else 0o666
            inputs.openness.with_entering().apply(descriptor, status_of(output), usual_mode)

        with open_output(output, force, inputs, dress) as file:
            file.writelines(entry.contents())
        return True
