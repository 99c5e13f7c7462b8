"""Sequences into a file, in the form that its name asks for."""

import gzip
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import IO, Literal, TypeAlias, cast

from elision._files import PathLike, open_output

Form: TypeAlias = Literal["fasta", "fastq", "csv", "tsv"]

_FORMS: dict[str, Form] = {".fastq": "fastq", ".fq": "fastq", ".csv": "csv", ".tsv": "tsv"}


def form_of(path: PathLike) -> Form:
    return _FORMS.get(PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix, "fasta")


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


@contextmanager
def open_text_output(path: PathLike, force: bool) -> Iterator[IO[bytes]]:
    """`open_output`, gzipped if the name says so."""
    with open_output(path, force) as file:
        if not os.fspath(path).lower().endswith(".gz"):
            yield file
            return
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
            yield cast(IO[bytes], packed)
