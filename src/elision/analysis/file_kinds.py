"""Telling from its first bytes which of Elision's files a file is."""

import codecs
import io
import re
from contextlib import closing, suppress
from enum import Enum

from elision.dna.seqio import classification
from elision.dna.seqio.sources import Sources
from elision.files import streams
from elision.files.descriptors import START_BYTES
from elision.files.text.small_files import text_of
from elision.link.packets.decoder import starts_with_packets
from elision.link.stream.decoding.finder import BlockFinder
from elision.repair.sketch.base import MAGIC

_SHORTEST_WORD = 25
# Lines of one length, with no spaces.
_WORD = re.compile(rf"^\S{{{_SHORTEST_WORD},}}$", re.MULTILINE)
# Deletions and titles leave a pool's lines a little uneven.
_LEAST_SHARE_IN_WORDS = 0.9
_LEAST_WORDS = 4
# Of random bytes, a tenth are control characters and half are not ASCII.
_LEAST_CONTROLS = 0.02
_LEAST_CONVERTED = 0.2


class Kind(Enum):
    """The value says what the file is, and which command reads it."""

    STREAM = "a stream, which `elision recover` reads"
    PACKETS = "a series of packets, which `elision receive` reads"
    POOL = "a pool or archive, or reads of one, which `elision decode` reads"
    SKETCH = "a sketch, which `elision repair COPY SKETCH` reads"
    LINK_REPORT = "a report on a link, which `elision protect --channel` or `send --channel` reads"
    INSPECTION = "a report on a sequencing run, which `elision encode --channel` reads"
    PRIMER_SHEET = "a sheet of primers, which `elision encode --primers` reads"
    SPOILT = (
        "binary data that was turned into text, as PowerShell's > and | do. That cannot be undone. "
        "Make it again with -o in place of those"
    )
    SIMULATION = "a table of simulations, which `elision simulate --csv` reads"


_TEXT_MARKS = {
    Kind.LINK_REPORT: r'"(blocks_failed|skipped_bytes)"\s*:|"missing"\s*:\s*\[',
    Kind.INSPECTION: r'"read_lengths"\s*:',
    Kind.PRIMER_SHEET: r"volume\W+forward primer\W+reverse primer",
    Kind.SIMULATION: r"trials\W+refusals\W+wrong\W+seed",
}


def _holds_dna(start: bytes) -> bool:
    with suppress(ValueError), closing(Sources([("", io.BytesIO(start))])) as sources:
        return classification.Kind.DNA in sources.inventory[0].kinds
    return False


def _holds_words(text: str) -> bool:
    words = _WORD.findall(text)
    symbols = sum(map(len, words))
    return len(words) >= _LEAST_WORDS and symbols >= _LEAST_SHARE_IN_WORDS * len(text)


def _is_binary_as_text(content: bytes) -> bool:
    """Valid text with control characters, in which the other bytes became ? or foreign letters."""
    encoding = "utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(content)
    except UnicodeError:
        return False
    controls = len(re.findall(r"[\x01-\x08\x0e-\x1f]", text))
    converted = len(re.findall(r"[?\x80-\U0010ffff]", text))
    return controls > _LEAST_CONTROLS * len(text) and converted > _LEAST_CONVERTED * len(text)


def kind_of(start: bytes) -> Kind | None:
    """Return what a file that starts with these bytes is, or None if it is none of ours."""
    content = next(streams.in_sizes(streams.unpacked(iter([start])), START_BYTES), b"")
    if _is_binary_as_text(content):
        return Kind.SPOILT
    if content.startswith(MAGIC):
        return Kind.SKETCH
    text = text_of(content)
    for kind, mark in _TEXT_MARKS.items():
        if re.search(mark, text, re.IGNORECASE):
            return kind
    if starts_with_packets(content):
        return Kind.PACKETS
    finder = BlockFinder()
    finder.feed(content)
    # A stream of a later format is refused, and is a stream all the same.
    try:
        if any(finder.unfinished_blocks()):
            return Kind.STREAM
    except ValueError:
        return Kind.STREAM
    is_long_enough = len(content) >= _SHORTEST_WORD
    return Kind.POOL if is_long_enough and (_holds_dna(start) or _holds_words(text)) else None
