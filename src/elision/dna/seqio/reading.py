"""One pass over the files of a run, as its inventory says."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import IO

from elision.dna.seqio import pairing
from elision.dna.seqio.classification import Kind, parsed
from elision.dna.seqio.containers import Entry, Member, Unpacker
from elision.dna.seqio.inventory import Inventory
from elision.dna.seqio.lines import Lines
from elision.files.descriptors import temporary_file
from elision.files.streams import Pieces
from elision.files.text.decoding import CHUNK_BYTES


def _stretch(spool: IO[bytes], start: int, end: int) -> Pieces:
    for offset in range(start, end, CHUNK_BYTES):
        spool.seek(offset)
        yield spool.read(min(CHUNK_BYTES, end - offset))


class RunReader:
    """Reads the DNA first, with mates side by side and repeats left out, and then any other text.

    `file_counts` has the number of files in each entry. With `scored`, qualities are kept.
    """

    def __init__(
        self,
        entries: list[Entry],
        file_counts: list[int],
        inventory: Inventory,
        unpacker: Unpacker,
        warn: Callable[[str, int, str], None],
        scored: bool,
    ) -> None:
        self._entries = entries
        self._file_counts = file_counts
        self._inventory = inventory
        self._unpacker = unpacker
        self._warn = warn
        self._scored = scored
        # For the hash of each read with its name, the file that had it first.
        self._first_files: dict[int, int] = {}

    def _members(self, kinds: set[Kind]) -> Iterator[tuple[int, Entry, Member]]:
        """List the files of these kinds with their numbers, and open no entry that has none."""
        inventory = self._inventory
        first = 0
        for entry, count in zip(self._entries, self._file_counts, strict=True):
            numbers = range(first, first + count)
            first += count
            wanted = {
                number
                for number in numbers
                if inventory.kinds[number] in kinds and number not in inventory.skipped
            }
            if not wanted:
                continue
            with closing(self._unpacker.members(entry, CHUNK_BYTES)) as members:
                for number, member in enumerate(members, numbers.start):
                    if number in wanted:
                        yield number, entry, member

    def _lines(self, number: int, member: Member, *, named: bool) -> Iterator[Lines]:
        inventory = self._inventory
        drops_repeats = inventory.may_repeat_reads and inventory.kinds[number] is Kind.DNA
        complain = partial(self._warn, member.name)
        chunks = parsed(member.pieces, complain, scored=self._scored, named=named or drops_repeats)
        if not drops_repeats:
            return chunks
        return (self._new_reads(number, lines) for lines in pairing.with_names(chunks))

    def _new_reads(self, number: int, lines: Lines) -> Lines:
        """Leave out the reads that another file had, under the same name."""
        reads = zip(lines.names or (), lines.text.upper().split(b"\n"), strict=False)
        is_new = [self._first_files.setdefault(hash(read), number) == number for read in reads]
        return lines if all(is_new) else pairing.selected(lines, is_new)

    def _opened_again(self, entry: Entry) -> Pieces:
        with closing(self._unpacker.members(entry, CHUNK_BYTES)) as members:
            for member in members:
                yield from member.pieces

    def _dna(self, stack: ExitStack) -> Iterator[Lines]:
        """Read the files of DNA. The first of two mates waits until the second comes up."""
        unpaired: dict[int, Member] = {}
        spool: IO[bytes] | None = None
        for number, entry, member in self._members({Kind.DNA}):
            mates = self._inventory.mates.get(number)
            if mates is None:
                yield from pairing.paired_if_interleaved(self._lines(number, member, named=False))
            elif number == mates.second:
                one = self._lines(mates.first, unpaired.pop(mates.first), named=True)
                other = self._lines(number, member, named=True)
                yield from pairing.side_by_side(one, other, mates.by_order)
            elif member.is_in_archive:
                # An archive gives one file at a time, so this one waits in a nameless file.
                spool = spool or stack.enter_context(temporary_file())
                start = spool.seek(0, 2)
                spool.writelines(member.pieces)
                unpaired[number] = member._replace(pieces=_stretch(spool, start, spool.tell()))
            else:
                unpaired[number] = member._replace(pieces=self._opened_again(entry))

    def chunks(self) -> Generator[Lines, None, None]:
        with ExitStack() as stack:
            yield from self._dna(stack)
        for number, _, member in self._members({Kind.WORDS, Kind.PROSE}):
            yield from pairing.paired(self._lines(number, member, named=False))
