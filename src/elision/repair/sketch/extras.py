"""What follows the frames of a sketch: a folder's catalogue, and the time (docs/formats.md)."""

import time
import zlib

STAMP_BYTES = 8
# A file system's clock lags behind by up to this.
_LAG_MILLISECONDS = 5
# A catalogue may take as much as the frames up to the first size, and a ninth of that beyond. The
# second size is below what a reader takes for the end of a sketch.
_GENEROUS_BYTES = 1 << 16
_FRAMES_OVER_CATALOGUE = 9
_MOST_BYTES = 1 << 25


def room_for_catalogue(frame_bytes: int) -> int:
    """Return the most that a catalogue's sketch may take, beside this much of the folder's own."""
    return min(
        max(min(frame_bytes, _GENEROUS_BYTES), frame_bytes // _FRAMES_OVER_CATALOGUE), _MOST_BYTES
    )


def _sealed(moment: bytes, key: int) -> bytes:
    return moment + zlib.crc32(moment, key).to_bytes(4, "little")[:2]


def milliseconds_now() -> int:
    return time.time_ns() // 10**6 - _LAG_MILLISECONDS


def stamp(milliseconds: int, key: int) -> bytes:
    return _sealed(milliseconds.to_bytes(6, "little"), key)


def time_in(ending: bytes, key: int) -> float | None:
    """Return the time in seconds, if a sketch that ends so has one."""
    moment = ending[:6]
    return int.from_bytes(moment, "little") / 1000 if ending == _sealed(moment, key) else None
