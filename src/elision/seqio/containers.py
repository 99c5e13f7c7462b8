"""What a file holds, whatever it is packed in. Nothing is ever unpacked under its own name."""

import io
import re
import tarfile
import zipfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from typing import IO, NamedTuple, TypeVar

from elision.errors import CostError
from elision.files import streams
from elision.files.names import naming
from elision.files.streams import Pieces
from elision.files.temporary import temporary_file
from elision.seqio import pairing, records, sam, sheets
from elision.seqio.lines import Lines
from elision.seqio.text import CHUNK_BYTES, line_chunks

_Item = TypeVar("_Item")

# Archives and compression around a file: gzipped reads in a tar.gz in a zip take four.
MOST_LAYERS = 6
# Reads shrink about fourfold, and a deep run of a tiny pool a hundredfold.
_MOST_EXPANSION = 2000
_FREE_BYTES = 1 << 30
# Opening a member takes about as long as reading so many bytes.
_MEMBER_BYTES = 1 << 14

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
_TAR = rb"(?s).{257}ustar(\0|  \0)"


class Entry(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]


def is_hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith(".") and part.strip(".") for part in parts)


@contextmanager
def _set_aside(spool: IO[bytes], start: int, size: int) -> Iterator[IO[bytes]]:
    """A stretch of the spool, of which another may be read at the same time."""

    def pieces() -> Pieces:
        for at in range(start, start + size, 1 << 16):
            spool.seek(at)
            yield spool.read(min(1 << 16, start + size - at))

    yield io.BufferedReader(streams.Reader(pieces()))


class Unpacker:
    """One pass over some files."""

    def __init__(
        self,
        size: int,
        scored: bool,
        warn: Callable[[str, int, str], None],
        refuse: Callable[[str, str], None],
    ) -> None:
        """`warn` gets a file, a line and a problem. `refuse` gets a file that is not read."""
        self._scored = scored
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

    def entries(self, entries: list[Entry], layers: int = 0) -> Iterator[Lines]:
        """The files in turn, but for those that may hold each other's mates."""
        for group in pairing.grouped([entry.name for entry in entries]):
            first, *others = (entries[i] for i in group)
            if not others:
                yield from self._entry(first, layers, named=False)
                continue
            with (
                closing(self._entry(first, layers, named=True)) as one,
                closing(self._entry(others[0], layers, named=True)) as other,
            ):
                yield from pairing.side_by_side(one, other, pairing.is_numbered_read(first.name))

    def _entry(self, entry: Entry, layers: int, named: bool) -> Generator[Lines, None, None]:
        self._spend(entry.name, _MEMBER_BYTES * min(layers, 1))
        with entry.open() as file:
            read = streams.pieces_of(file) if layers else streams.pieces_of(file, CHUNK_BYTES)
            pieces = self._counted(entry.name, read)
            yield from self._contents(entry.name, pieces, None if layers else file, layers, named)

    def _contents(
        self, name: str, pieces: Pieces, on_disk: IO[bytes] | None, layers: int, named: bool
    ) -> Iterator[Lines]:
        """Tell from its first bytes what a file is, and unpack or parse it."""
        complain = partial(self._warn, name)
        head, pieces = streams.peek(pieces)
        advice = [advice for magic, advice in _UNREADABLE.items() if re.match(magic, head)]
        if layers > MOST_LAYERS:
            self._refuse(name, f"it lies in over {MOST_LAYERS} layers of packing; {_UNPACK}")
        elif advice:
            self._refuse(name, advice[0])
        elif (inner := streams.decompressed(head, pieces, partial(complain, 0))) is not None:
            yield from self._contents(name, self._counted(name, inner), None, layers + 1, named)
        elif re.match(_TAR, head):
            yield from self._tar(name, pieces, layers + 1)
        elif re.match(_ZIP, head):
            # A zip has its index at the end, so one in a stream needs a copy.
            with nullcontext(on_disk) if on_disk else temporary_file() as file:
                if not on_disk:
                    file.writelines(pieces)
                yield from self._zip(name, file, layers + 1)
        elif head.startswith(sam.BAM_MAGIC):
            yield from pairing.paired(sam.bam(pieces, complain))
        else:
            lines = records.sequences(line_chunks(pieces), complain, self._scored, named)
            yield from lines if named else pairing.paired(lines)

    def _tar(self, name: str, pieces: Pieces, layers: int) -> Iterator[Lines]:
        """Members come one at a time, so those that may have mates wait in a nameless file."""
        waiting = []
        with temporary_file() as spool:
            for inner, member in self._tar_members(name, pieces):
                self._spend(name, _MEMBER_BYTES)
                member = self._counted(name, member)
                if not pairing.may_have_mates(inner):
                    yield from self._contents(inner, member, None, layers, named=False)
                    continue
                start = spool.tell()
                spool.writelines(member)
                waiting.append(
                    Entry(inner, partial(_set_aside, spool, start, spool.tell() - start))
                )
            yield from self.entries(waiting, layers)

    def _tar_members(self, name: str, pieces: Pieces) -> Iterator[tuple[str, Pieces]]:
        """List the name and the contents of each visible file in a tar archive."""

        def up_to_damage(stream: Iterator[_Item]) -> Iterator[_Item]:
            try:
                yield from stream
            except (tarfile.TarError, UnicodeError, OverflowError, RecursionError):
                self._warn(
                    name, 0, "the archive is cut short or damaged; what came before was used"
                )

        def members() -> Iterator[tuple[str, Pieces]]:
            with tarfile.open(fileobj=io.BufferedReader(streams.Reader(pieces)), mode="r|") as tar:
                for member in tar:
                    is_wanted = member.isfile() and not is_hidden(member.name.split("/"))
                    if is_wanted and (file := tar.extractfile(member)):
                        yield f"{name}/{member.name}", up_to_damage(streams.pieces_of(file))

        return up_to_damage(members())

    @contextmanager
    def _zip_member(
        self, name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo
    ) -> Iterator[IO[bytes]]:
        def pieces() -> Pieces:
            try:
                with archive.open(member) as file:
                    yield from streams.pieces_of(file)
            # The second is for an unknown compression, and for encryption.
            except RuntimeError:
                self._refuse(name, f"it is encrypted, or packed in a rare way; {_UNPACK}")
            except (zipfile.BadZipFile, ValueError, OverflowError, *streams.DAMAGE):
                self._warn(name, 0, "the member is damaged; what came before was used")

        yield io.BufferedReader(streams.Reader(pieces()))

    def _zip(self, name: str, file: IO[bytes], layers: int) -> Iterator[Lines]:
        """Read the visible files of a zip archive, or the sheets of a workbook."""
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError):
            self._refuse(name, "the zip archive is cut short or damaged; copy it again")
            return
        with archive:
            if "xl/workbook.xml" in archive.namelist():
                self._spend(name, sum(member.file_size for member in archive.infolist()))
                yield from sheets.workbook(file, partial(self._warn, name))
                return
            entries = [
                Entry(inner, partial(self._zip_member, inner, archive, member))
                for member in archive.infolist()
                if not member.filename.endswith("/") and not is_hidden(member.filename.split("/"))
                for inner in [f"{name}/{member.filename}"]
            ]
            yield from self.entries(entries, layers)
