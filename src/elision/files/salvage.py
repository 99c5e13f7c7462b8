"""Reading what can be read of a file on a failing disk."""

import errno
from collections.abc import Callable, Iterator

from elision.files import system

PIECE_BYTES = 1 << 18
_SECTOR_BYTES = 512
# What a disk or a file system says of bytes that are gone, or that fail its own checksum.
_DAMAGE = {errno.EIO, errno.EBADMSG, errno.EILSEQ, errno.ENODATA, getattr(errno, "EUCLEAN", 0)}


def is_damage(error: OSError) -> bool:
    return error.errno in _DAMAGE


def _read(descriptor: int, offset: int, size: int) -> bytes | None:
    """Return the bytes, fewer only at the end of the file; or None if some are damaged."""
    data = b""
    try:
        while len(data) < size:
            more = system.read_at(descriptor, size - len(data), offset + len(data))
            if not more:
                break
            data += more
    except OSError as error:
        if not is_damage(error):
            raise
        return None
    return data


def _by_sectors(descriptor: int, offset: int, size: int, lost: Callable[[], None]) -> bytes:
    sectors = []
    for start in range(offset, offset + size, _SECTOR_BYTES):
        length = min(_SECTOR_BYTES, offset + size - start)
        sector = _read(descriptor, start, length)
        if sector is None:
            lost()
        sectors.append((sector or b"").ljust(length, b"\0"))
    return b"".join(sectors)


def salvaged(
    descriptor: int | None, end: int, lost: Callable[[], None], start: int = 0
) -> Iterator[bytes]:
    """List exactly these bytes. A bad sector calls `lost` and gives zeros. No file is all zeros."""
    for offset in range(start, end, PIECE_BYTES):
        length = min(PIECE_BYTES, end - offset)
        if descriptor is None:
            yield bytes(length)
            continue
        piece = _read(descriptor, offset, length)
        if piece is None:
            piece = _by_sectors(descriptor, offset, length, lost)
        yield piece.ljust(length, b"\0")
