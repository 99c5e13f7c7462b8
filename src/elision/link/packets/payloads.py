"""Cutting an input into payloads: by lines, or from lines of hexadecimal."""

import re
from collections.abc import Callable, Iterator
from itertools import chain

from elision.errors import FormatError
from elision.files import streams
from elision.files.streams import Pieces
from elision.files.text.decoding import line_chunks, wide_encoding
from elision.link.packets.encoder import too_long
from elision.link.packets.hypotheses import MOST_PAYLOAD

# No way to write a payload in hexadecimal takes more.
_LONGEST_HEX_LINE = 16 * MOST_PAYLOAD
_BETWEEN_BYTES = re.compile(r"(?:[\s,;:-]|\b0x|\\x)+", re.IGNORECASE)
_HEX_BYTES = re.compile(r"(?:[0-9a-f]{2})+", re.IGNORECASE)
# A slip of the finger does not give three letters that are no digits.
_TITLE = re.compile(r"[g-z].*[g-z].*[g-z]", re.IGNORECASE)


def _lines(pieces: Pieces, longest: int) -> Iterator[bytes]:
    """List each line as soon as it is whole. One that is too long is listed before its end."""
    rest = b""
    for piece in pieces:
        *whole, rest = (rest + piece).split(b"\n")
        yield from (line + b"\n" for line in whole)
        if len(rest) > longest:
            break
    if rest:
        yield rest


def by_lines(pieces: Pieces, name: str) -> Iterator[bytes]:
    """List the lines, each with its newline."""
    for number, line in enumerate(_lines(pieces, MOST_PAYLOAD), 1):
        if len(line) > MOST_PAYLOAD:
            raise too_long(f"line {number:,} of {name} has over {MOST_PAYLOAD} bytes")
        yield line


def _as_plain_text(pieces: Pieces) -> Pieces:
    """Undo compression and encodings. Plain text is not held back for that, as it may be live."""
    first = next(pieces, b"")
    pieces = chain([first], pieces)
    has_other_endings = b"\r" in first.replace(b"\r\n", b"").rstrip(b"\r")
    if first.isascii() and not (wide_encoding(first) or has_other_endings or first[:3] == b"BZh"):
        return pieces
    return line_chunks(streams.unpacked(pieces, _refuse_damage))


def _refuse_damage(problem: str) -> None:
    raise FormatError("the compressed input is cut short or damaged")


def from_hex(pieces: Pieces, name: str, warn: Callable[[str], None]) -> Iterator[bytes]:
    """List the bytes that each line spells. Blank lines, comments and a title are passed over."""
    title: FormatError | None = None
    is_first = True
    for number, raw in enumerate(_lines(_as_plain_text(pieces), _LONGEST_HEX_LINE), 1):
        place = f"line {number:,} of {name}"
        text = raw.decode(errors="replace").partition("#")[0].strip().strip("\"'\x1a")
        groups = list(filter(None, _BETWEEN_BYTES.split(text)))
        if wrong := next((one for one in groups if not _HEX_BYTES.fullmatch(one)), None):
            error = FormatError(f"{place} is not pairs of hexadecimal digits: {wrong[:20]!r}")
            if not (is_first and _TITLE.search(text)):
                raise title or error
            title = error
        elif len(raw) > _LONGEST_HEX_LINE or len("".join(groups)) > 2 * MOST_PAYLOAD:
            raise too_long(f"{place} has over {MOST_PAYLOAD} bytes")
        elif groups:
            if title is not None:
                warn(f"the first line of {name} is taken for a title, and is not sent")
                title = None
            yield bytes.fromhex("".join(groups))
        is_first &= not groups
    if title is not None:
        raise title
