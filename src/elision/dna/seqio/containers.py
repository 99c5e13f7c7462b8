"""The files inside archives and compression. Nothing is ever unpacked under its own name."""

import re
import tarfile
import zipfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from io import BufferedReader
from typing import IO, NamedTuple, Self, TypeVar

from elision.dna.seqio import sheets
from elision.errors import CostError
from elision.files import streams
from elision.files.descriptors import temporary_file
from elision.files.names import naming
from elision.files.streams import Pieces

_Item = TypeVar("_Item")

# Archives and compression around a file: gzipped reads in a tar.gz in a zip take four.
MOST_LAYERS = 6
# Reads shrink about fourfold, and a deep run of a tiny pool a hundredfold.
_MOST_EXPANSION = 2000
_FREE_BYTES = 1 << 30
# The bytes that can be read in the time that opening a member takes.
_MEMBER_BYTES = 1 << 14
# The library holds a tar member's long name, and its extended header, in memory.
_LONGEST_TAR_HEADER = 1 << 20
_TAR_HEADER_TYPES = (
    tarfile.GNUTYPE_LONGNAME,
    tarfile.GNUTYPE_LONGLINK,
    tarfile.XHDTYPE,
    tarfile.XGLTYPE,
    tarfile.SOLARIS_XHDTYPE,
)

_BASECALL = "raw signal and no bases; basecall it (dorado basecaller) and pass the BAM or FASTQ"
_UNPACK = "unpack it, and pass its files"
_UNREADABLE = {
    rb"\x8bPOD\r\n": f"POD5 holds {_BASECALL}",
    rb"\x89HDF\r\n": f"FAST5 holds {_BASECALL}",
    rb"BLOW5\x01|#slow5_version": f"SLOW5 holds {_BASECALL}",
    rb"CRAM[\x01-\x04]": "CRAM cannot be read here; convert it: samtools fastq FILE > reads.fastq",
    rb"NCBI\.sra": "SRA cannot be read here; convert it: fasterq-dump FILE",
    rb"ABIF\0": "a Sanger trace cannot be read here; export it as FASTQ",
    rb"\xd0\xcf\x11\xe0": "an old or locked workbook cannot be read here; save it as xlsx or CSV",
    rb"7z\xbc\xaf\x27\x1c": f"a 7z archive cannot be read here; {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive cannot be read here; {_UNPACK}",
    rb"\x04\x22\x4d\x18": "LZ4 cannot be read here; decompress it: lz4 -d FILE",
}
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_USTAR = rb"(?s).{257}ustar(\0|  \0)"


class Entry(NamedTuple):
    """A file that a user named."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]


class Member(NamedTuple):
    """A file that is no archive, decompressed. It can be read until the next one is asked for."""

    name: str
    pieces: Pieces
    is_in_archive: bool


def is_hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith(".") and part.strip(".") for part in parts)


def _is_tar(head: bytes) -> bool:
    """The oldest kind has no magic number, and shows only by the checksum of its first header."""
    if re.match(_USTAR, head):
        return True
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except (tarfile.HeaderError, ValueError, OverflowError):
        return False
    return True


class _BoundedTarInfo(tarfile.TarInfo):
    """Refuses a header that the library would read whole, however long."""

    def _proc_member(self, archive: tarfile.TarFile) -> Self:
        if self.type in _TAR_HEADER_TYPES and self.size > _LONGEST_TAR_HEADER:
            raise tarfile.ReadError
        return super()._proc_member(archive)  # type: ignore[misc, no-any-return]


class Unpacker:
    """One pass over some files, whose `size` in bytes limits what they may unpack to.

    `warn` gets a file, a line and a problem. `refuse` gets a file that is not read, and why.
    """

    def __init__(
        self, size: int, warn: Callable[[str, int, str], None], refuse: Callable[[str, str], None]
    ) -> None:
        self._warn = warn
        self._refuse = refuse
        self._allowance = _MOST_EXPANSION * size + _FREE_BYTES

    def _spend(self, name: str, size: int) -> None:
        self._allowance -= size
        if self._allowance < 0:
            raise CostError(
                f"{name} unpacks to over {_MOST_EXPANSION:,} times its size, which no reads do"
            )

    def _counted(self, name: str, pieces: Pieces) -> Pieces:
        with naming(name):
            for piece in pieces:
                self._spend(name, len(piece))
                yield piece

    def members(self, entry: Entry, piece_bytes: int) -> Generator[Member, None, None]:
        """List the files in an entry, which is read in pieces of this size."""
        with entry.open() as file:
            pieces = self._counted(entry.name, streams.pieces_of(file, piece_bytes))
            yield from self._contents(entry.name, pieces, file, layers=0, is_in_archive=False)

    def _contents(
        self, name: str, pieces: Pieces, on_disk: IO[bytes] | None, layers: int, is_in_archive: bool
    ) -> Iterator[Member]:
        """Tell from its first bytes what a file is, and unpack it."""
        head, pieces = streams.peek(pieces)
        advice = [advice for magic, advice in _UNREADABLE.items() if re.match(magic, head)]
        if layers > MOST_LAYERS:
            self._refuse(name, f"it lies in over {MOST_LAYERS} layers of packing; {_UNPACK}")
        elif advice:
            self._refuse(name, advice[0])
        elif (
            inner := streams.decompressed(head, pieces, partial(self._warn, name, 0))
        ) is not None:
            yield from self._contents(
                name, self._counted(name, inner), None, layers + 1, is_in_archive
            )
        elif _is_tar(head):
            for inner_name, member in self._tar_members(name, pieces):
                yield from self._archived(inner_name, member, layers + 1)
        elif re.match(_ZIP, head):
            # A zip has its index at the end, so one in a stream needs a copy.
            with nullcontext(on_disk) if on_disk else temporary_file() as file:
                if not on_disk:
                    file.writelines(pieces)
                yield from self._zip(name, file, layers + 1)
        else:
            yield Member(name, pieces, is_in_archive)

    def _archived(self, name: str, pieces: Pieces, layers: int) -> Iterator[Member]:
        self._spend(name, _MEMBER_BYTES)
        return self._contents(name, self._counted(name, pieces), None, layers, is_in_archive=True)

    def _tar_members(self, name: str, pieces: Pieces) -> Iterator[tuple[str, Pieces]]:
        """List the name and the contents of each visible file, in any archives that are joined."""

        def up_to_damage(stream: Iterator[_Item]) -> Iterator[_Item]:
            try:
                yield from stream
            except (tarfile.TarError, UnicodeError, OverflowError, RecursionError):
                self._warn(
                    name, 0, "the archive is cut short or damaged; what came before was used"
                )

        def members() -> Iterator[tuple[str, Pieces]]:
            stream = BufferedReader(streams.Reader(pieces))
            options = {"tarinfo": _BoundedTarInfo, "ignore_zeros": True}
            with tarfile.open(fileobj=stream, mode="r|", **options) as tar:  # type: ignore[call-overload]
                for member in tar:
                    is_wanted = member.isfile() and not is_hidden(member.name.split("/"))
                    if is_wanted and (file := tar.extractfile(member)):
                        yield f"{name}/{member.name}", up_to_damage(streams.pieces_of(file))
                    else:
                        self._spend(name, _MEMBER_BYTES)

        return up_to_damage(members())

    def _zip_member(self, name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Pieces:
        try:
            with archive.open(member) as file:
                yield from streams.pieces_of(file)
        # This is for an unknown compression, such as Deflate64, and for encryption.
        except RuntimeError:
            self._refuse(name, f"it is encrypted, or packed in a rare way; {_UNPACK}")
        except (zipfile.BadZipFile, ValueError, OverflowError, *streams.DAMAGE):
            self._warn(name, 0, "the member is damaged; what came before was used")

    def _zip(self, name: str, file: IO[bytes], layers: int) -> Iterator[Member]:
        """List the visible files of a zip archive. A workbook is one, with a sequence a line."""
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError):
            self._refuse(name, "the zip archive is cut short or damaged; copy it again")
            return
        with archive:
            if "xl/workbook.xml" in archive.namelist():
                self._spend(name, sum(member.file_size for member in archive.infolist()))
                yield Member(name, sheets.workbook(file, archive, partial(self._warn, name)), True)
                return
            for member in archive.infolist():
                if not (member.filename.endswith("/") or is_hidden(member.filename.split("/"))):
                    inner = f"{name}/{member.filename}"
                    yield from self._archived(
                        inner, self._zip_member(inner, archive, member), layers
                    )
