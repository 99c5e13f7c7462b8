"""Order sheets: the sequences among the other cells of a table, in text or in a workbook."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO

from elision.seqio.lines import Complain, Lines

# No name is this many bases, and every strand is more.
_FEWEST_BASES = 30
_BASES = rb"[ACGTUN]"
# Bases may stand in groups, behind a cell's border or behind a modification such as /5Phos/.
_SEQUENCE = re.compile(
    rb"""(?:^|(?<=[,;\t|"'/ ])|(?<='-))%b++(?: %b++)*(?=$|[,;\t|"'/ ]|-3)""" % (_BASES, _BASES),
    re.IGNORECASE,
)
_CELL_BORDER = re.compile(rb"[,;\t|]")
_ROWS_LOOKED_AT = 40
_BATCH_ROWS = 4096


def _sequences(row: bytes) -> list[bytes]:
    """Beside the strand, a row may have its primers or a name that is spelt with bases."""
    found = []
    for match in _SEQUENCE.finditer(row):
        groups = match[0].split()
        longest = max(groups, key=len)
        whole = b"".join(groups)
        found.append(longest if 5 * len(longest) > 4 * len(whole) else whole)
    least = max(_FEWEST_BASES, 0.8 * max(map(len, found), default=0))
    return [sequence for sequence in found if len(sequence) >= least]


def is_table(text: bytes) -> bool:
    """Whether most of the first rows that have a sequence have other cells too."""
    in_tables = alone = 0
    for row in text[: 1 << 16].split(b"\n", _ROWS_LOOKED_AT)[:_ROWS_LOOKED_AT]:
        # Every chunk of a file of bare words comes here, so those are told without a search.
        bases = len(row) - len(row.translate(None, b"ACGTUNacgtun"))
        if bases >= _FEWEST_BASES and (bases == len(row) or _sequences(row)):
            if bases < len(row) and (
                _CELL_BORDER.search(row.strip()) or _SEQUENCE.sub(b"", row).strip()
            ):
                in_tables += 1
            else:
                alone += 1
    return in_tables > alone


def _lines(rows: Iterable[bytes]) -> Lines:
    return Lines(b"\n".join(sequence for row in rows for sequence in _sequences(row)))


def table(text: bytes, line: int, complain: Complain) -> Lines:
    return _lines(text.split(b"\n"))


def _workbook_rows(file: IO[bytes]) -> Iterator[bytes]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    for sheet in book.worksheets:
        # Some programs state a wrong size.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            cells = (" ".join(cell.split()) for cell in row if isinstance(cell, str))
            yield ",".join(cells).encode(errors="replace")


def workbook(file: IO[bytes], complain: Complain) -> Iterator[Lines]:
    rows = _workbook_rows(file)
    try:
        while batch := list(islice(rows, _BATCH_ROWS)):
            yield _lines(batch)
    except MemoryError:
        raise
    # The library lets through whatever its parsers raise.
    except Exception:
        complain(0, "the workbook is damaged; save it again, or as CSV")
