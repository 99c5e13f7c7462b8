"""FASTA and FASTQ: the sequences out of a file, and sequences into one."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import takewhile
from typing import NamedTuple, TypeAlias

from elision import _native

# Called with the line of a broken record, and what is wrong with it.
Complain: TypeAlias = Callable[[int, str], None]

_NUCLEOTIDES = b"ACGTUNRYSWKMBDHV.-"
_LETTERS = _NUCLEOTIDES + _NUCLEOTIDES.lower()
_SEQUENCE = rb"[ \t]*[ACGTUN]{8}[ \t" + _NUCLEOTIDES + rb"]*$"
_FASTQ = re.compile(rb"^[ \t]*@.*\n\s*" + _SEQUENCE, re.MULTILINE | re.IGNORECASE)
_FASTA = re.compile(rb"^[ \t]*>.*\n\s*" + _SEQUENCE, re.MULTILINE | re.IGNORECASE)
_FASTQ_START = re.compile(rb"\n(?=@.*\n+(?:[A-Za-z. \t-]+\n+)+\+)")
# FASTA is wrapped at up to 80 columns, so a longer line may be a whole read.
_WIDEST_WRAP = 80
_LONGEST_RECORD = 1 << 22


class Lines(NamedTuple):
    text: bytes
    """One sequence, or other word, on each line."""
    qualities: bytes = b""
    """Empty, or a FASTQ quality for each byte of the text. Below "!" stands for none."""


def _is_sequence(line: bytes) -> bool:
    return not line.translate(None, _LETTERS + b" \t")


def _fasta(text: bytes, line: int, complain: Complain) -> Lines:
    sequences: list[bytes] = []
    preamble, *records = re.split(rb"\n[ \t]*>", b"\n" + text)
    sequences += filter(_is_sequence, preamble.split())
    line += preamble.count(b"\n")
    for record in records:
        _, *lines = record.split(b"\n")
        good = [part for part in lines if part.strip() and _is_sequence(part)]
        if not good:
            complain(line, "a FASTA record has no sequence")
        elif len(good) < sum(bool(part.strip()) for part in lines):
            complain(line, "a FASTA record has a line that is not sequence")
        sequences.append(b"".join(good))
        if len(good) > 1:
            sequences += [part for part in good if len(part) > _WIDEST_WRAP]
        line += len(lines) + 1
    return Lines(b"\n".join(sequences))


def _damaged_fastq(text: bytes, line: int, complain: Complain) -> Lines:
    """Read on past broken records, and keep even their sequences. Wrapped records are fine."""
    numbered = [(line + i, part.strip()) for i, part in enumerate(text.split(b"\n"))]
    lines = [(number, part) for number, part in numbered if part]

    def starts_record(at: int) -> bool:
        follows = lines[at + 1][1] if at + 1 < len(lines) else b""
        return lines[at][1].startswith(b"@") and bool(follows) and _is_sequence(follows)

    # A title above the first record is not a fault.
    titles = takewhile(lambda row: row[1][:1] != b"@" and not _is_sequence(row[1]), lines)
    sequences, at, in_junk = [], len(list(titles)) if line == 1 else 0, False
    scored: dict[int, bytes] = {}
    while at < len(lines):
        number, header = lines[at]
        if not starts_record(at):
            if not in_junk:
                complain(number, "expected a FASTQ record, which starts with '@' and a sequence")
            sequences += [header] if _is_sequence(header) else []
            at, in_junk = at + 1, True
            continue
        sequence, at, in_junk = b"", at + 1, False
        while at < len(lines) and _is_sequence(lines[at][1]):
            sequence, at = sequence + lines[at][1], at + 1
        sequences.append(sequence)
        if at == len(lines) or not lines[at][1].startswith(b"+"):
            complain(number, "a FASTQ record has no '+' line")
            in_junk = True
            continue
        qualities, at = b"", at + 1
        while at < len(lines) and len(qualities) < len(sequence):
            if starts_record(at) and len(qualities + lines[at][1]) != len(sequence):
                break
            qualities, at = qualities + lines[at][1], at + 1
        if len(qualities) == len(sequence):
            scored[len(sequences) - 1] = qualities
        else:
            counts = f"{len(sequence)} bases but {len(qualities)} qualities"
            complain(number, f"a FASTQ record has {counts}")
    scores = (scored.get(i, bytes(len(sequence))) for i, sequence in enumerate(sequences))
    return Lines(b"\n".join(sequences), b"\n".join(scores))


def _fastq(scored: bool, text: bytes, line: int, complain: Complain) -> Lines:
    import dnaio

    try:
        with dnaio.FastqReader(io.BytesIO(text)) as reader:
            if not scored:
                return Lines("\n".join([record.sequence for record in reader]).encode())
            records = list(reader)
    except (dnaio.FileFormatError, ValueError):
        return _damaged_fastq(text, line, complain)
    return Lines(
        "\n".join([record.sequence for record in records]).encode(),
        "\n".join([record.qualities or "" for record in records]).encode(),
    )


def _last_fastq_start(text: bytes) -> int:
    for first in (max(len(text) - 4096, 0), 0):
        if starts := [match.end() for match in _FASTQ_START.finditer(text, first)]:
            return starts[-1]
    return 0


def sequences(chunks: Iterable[bytes], complain: Complain, scored: bool = False) -> Iterator[Lines]:
    """Turn the chunks of one file, each of whole lines, into chunks of one sequence a line.

    Text that is neither FASTA nor FASTQ passes through unchanged. Qualities take time to gather,
    so they may be left out unless `scored`.
    """
    parse: Callable[[bytes, int, Complain], Lines] | None = None
    fastq, line, rest = partial(_fastq, scored), 1, b""
    for chunk in chunks:
        if parse is None and (b"@" in chunk or b">" in chunk):
            parse = fastq if _FASTQ.search(chunk) else _fasta if _FASTA.search(chunk) else None
        if parse is None:
            yield Lines(chunk)
            line += _native.count_lines(chunk)
            continue
        text = rest + chunk
        cut = _last_fastq_start(text) if parse is fastq else text.rfind(b"\n>") + 1
        if len(text) - cut > _LONGEST_RECORD:
            cut = len(text)
        text, rest = text[:cut], text[cut:]
        if text:
            yield parse(text, line, complain)
            line += _native.count_lines(text)
    if parse is not None and rest:
        yield parse(rest, line, complain)


def as_records(lines: bytes, name: bytes, first: int, fastq: bool = False) -> bytes:
    """Give each line a numbered header."""
    numbered = enumerate(lines.splitlines(), first)
    if fastq:
        return b"".join(b"@%b%d\n%b\n+\n%b\n" % (name, i, s, b"I" * len(s)) for i, s in numbered)
    return b"".join(b">%b%d\n%b\n" % (name, i, s) for i, s in numbered)
