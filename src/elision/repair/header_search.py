"""Finding the header of a sketch, and with it the format."""

import io
import re

from elision.errors import FormatError
from elision.files.arguments import Progress
from elision.repair.sketch.base import HEADER_BYTES, MAGIC, Header, Intake, Readable, Sketch
from elision.repair.sketch.format1 import layout as format1
from elision.repair.sketch.format1.reader import Reader as OldReader
from elision.repair.sketch.format2 import frames
from elision.repair.sketch.format2.reader import MOST_JUNK, Reader

_WEB_PAGE = re.compile(
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|html|head|body|meta|script|title)"
)


def _decompressed(intake: Intake, progress: Progress) -> Intake:
    """A sketch gains nothing by compression, but may have been given a name that asks for it."""
    from elision.files import streams

    head = bytes(intake.held)
    pieces = streams.decompressed(head, iter(lambda: intake.take(512), b""), lambda _: None)
    return intake if pieces is None else Intake(io.BufferedReader(streams.Reader(pieces)), progress)


def _later_header(intake: Intake) -> Header | None:
    """What stands before it stays held, since those frames can be checked by it."""
    at = 0
    while at < MOST_JUNK and intake.fill(at + HEADER_BYTES):
        header = frames.unpacked(bytes(intake.held[at : at + HEADER_BYTES]))
        if header and not header.is_catalogue:
            return header
        intake.fill(at + HEADER_BYTES + at // 32)
        found = intake.held.find(frames.HEADER_START, at + 1)
        at = found if found >= 0 else max(len(intake.held) - len(MAGIC), at + 1)
    return None


def _refusal(start: bytes) -> FormatError:
    """Return the error for input that starts so, and has no valid header anywhere."""
    if _WEB_PAGE.match(start):
        return FormatError(
            "this is a web page and not an Elision sketch. The address may be wrong, or may ask "
            "for a login; then pipe the sketch from curl"
        )
    if not MAGIC.startswith(start[: len(MAGIC)]):
        return FormatError(
            "this is not an Elision sketch, or no copy of its header is left; the copy comes "
            "first, then the sketch"
        )
    if len(start) > len(MAGIC) and (version := start[len(MAGIC)]) > frames.VERSION:
        return FormatError(
            f"the sketch has format version {version}, and this release reads up to version "
            f"{frames.VERSION}. Upgrade Elision."
        )
    if len(start) < HEADER_BYTES:
        return FormatError(
            f"the sketch has {len(start)} bytes, and its header alone has {HEADER_BYTES}"
        )
    return FormatError("the header of the sketch is damaged; fetch the sketch again, or more of it")


def open_sketch(stream: Readable, progress: Progress) -> Sketch:
    intake = Intake(stream, progress)
    if intake.fill(HEADER_BYTES) and not intake.held.startswith(MAGIC):
        intake = _decompressed(intake, progress)
        intake.fill(HEADER_BYTES)
    start = bytes(intake.held[:HEADER_BYTES])
    if header := format1.unpacked(start):
        intake.take(HEADER_BYTES)
        return OldReader(header, intake)
    if header := _later_header(intake):
        return Reader(header, intake)
    raise _refusal(start)
