"""What `encode`, `decode` and `inspect` say of an archive."""

from collections.abc import Container, Iterable
from dataclasses import dataclass

from elision._pickles import public
from elision.dna.archive.layout import records
from elision.dna.archive.layout.identity import VERSION
from elision.dna.archive.layout.records import Entry, EntryPath
from elision.files.folders.listing import shown

_KINDS = {
    records.FILE: "file",
    records.PROGRAM: "file",
    records.LINK: "link",
    records.FOLDER: "folder",
}


@public
@dataclass(frozen=True, kw_only=True)
class ArchiveEntry:
    """One file, link or folder of an archive.

    Attributes:
        path: From the archive's root, with slashes between the names.
        kind: "file", "link" or "folder".
        size: The bytes of a file.
        volumes: The numbers of the volumes that hold it, as far as they are known.
        recovered: Whether the reads gave it, with its checksum verified. None after encoding.

    Example:
        >>> import elision, pathlib
        >>> pathlib.Path("folder").mkdir()
        >>> _ = pathlib.Path("folder/notes.txt").write_text("to be kept " * 100)
        >>> (entry,) = elision.encode_file("folder", "pool.txt").archive.entries
        >>> entry.path, entry.size, entry.volumes
        ('notes.txt', 1100, (1,))
    """

    path: str
    kind: str
    size: int
    volumes: tuple[int, ...]
    recovered: bool | None = None


@public
@dataclass(frozen=True, kw_only=True)
class ArchiveVolume:
    """One volume of an archive, which is a pool that can be decoded alone.

    Attributes:
        number: It counts from 1.
        is_catalogue: Whether it lists the entries of the others, and holds none itself.
        flanks: Its primer sites, as they are written in a strand. Reads show only the 24 bases of
            each that are nearest to it.
        words: The strands that were written. None after decoding.
        reads: The reads that were assigned to it. None after encoding, or if none were sought.
        decoded: Whether its checksum was verified. None if it was not needed.
        problem: Why it was not decoded, and what would help.

    Example:
        >>> import elision, pathlib
        >>> pathlib.Path("folder").mkdir()
        >>> _ = elision.encode_file("folder", "pool.txt")
        >>> (volume,) = elision.decode_file("pool.txt", "copy").archive.volumes
        >>> volume.number, volume.decoded
        (1, True)
    """

    number: int
    is_catalogue: bool
    flanks: tuple[str, str] | None = None
    words: int | None = None
    reads: int | None = None
    decoded: bool | None = None
    problem: str = ""


@public
@dataclass(frozen=True, kw_only=True)
class ArchiveReport:
    """An archive, with its volumes and its entries.

    Attributes:
        id: By which `decode` can be told to take this archive from among others.
        format_version: The archive's format.
        is_folder: Whether it holds a folder, and not a single file. None if no volume was decoded.
        barcode_length: The bases of each strand that say which volume it is of.
        volumes: All of them, in order.
        entries: All of them in order, or those that were asked for.
        is_listing_complete: False if the catalogue is lost, and so is a volume that may hold
            further entries.
        primer_sheet: The path of the sheet of primers that `encode_file` wrote, if it did.

    Example:
        >>> import elision, pathlib
        >>> pathlib.Path("folder/empty").mkdir(parents=True)
        >>> archive = elision.encode_file("folder", "pool.txt").archive
        >>> archive.is_folder, [entry.kind for entry in archive.entries]
        (True, ['folder'])
    """

    id: str
    format_version: int = VERSION
    is_folder: bool | None
    barcode_length: int
    volumes: tuple[ArchiveVolume, ...]
    entries: tuple[ArchiveEntry, ...]
    is_listing_complete: bool = True
    primer_sheet: str | None = None


def entry_reports(
    places: Iterable[tuple[Entry, int]], recovered: Container[EntryPath] | None
) -> tuple[ArchiveEntry, ...]:
    """Report on entries, which come once for each volume that holds a part of them."""
    volumes_of: dict[Entry, set[int]] = {}
    for entry, number in places:
        volumes_of.setdefault(entry, set()).add(number)
    return tuple(
        ArchiveEntry(
            path=shown(entry.path),
            kind=_KINDS[entry.tag],
            size=entry.size,
            volumes=tuple(sorted(volumes_of[entry])),
            recovered=None if recovered is None else entry.path in recovered,
        )
        for entry in sorted(volumes_of, key=lambda entry: entry.path)
    )
