"""Sequences into a file, in the form that its name asks for."""

from pathlib import PurePath
from typing import Literal, TypeAlias

from elision._files import PathLike
from elision.files.streams import compressor_for

Form: TypeAlias = Literal["fasta", "fastq", "csv", "tsv"]

_FORMS: dict[str, Form] = {".fastq": "fastq", ".fq": "fastq", ".csv": "csv", ".tsv": "tsv"}


def form_of(path: PathLike) -> Form:
    name = PurePath(PurePath(path).stem if compressor_for(path) else path)
    return _FORMS.get(name.suffix.lower(), "fasta")


def as_records(lines: bytes, name: bytes, first: int, form: Form = "fasta") -> bytes:
    """Give each line a numbered name. A sheet gets its header before the line numbered 1."""
    numbered = enumerate(lines.splitlines(), first)
    if form == "fastq":
        return b"".join(b"@%b%d\n%b\n+\n%b\n" % (name, i, s, b"I" * len(s)) for i, s in numbered)
    if form == "fasta":
        return b"".join(b">%b%d\n%b\n" % (name, i, s) for i, s in numbered)
    border = b"," if form == "csv" else b"\t"
    header = b"Name%bSequence\n" % border if first == 1 and lines else b""
    return header + b"".join(b"%b%d%b%b\n" % (name, i, border, s) for i, s in numbered)
