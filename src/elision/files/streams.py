"""Files as streams of pieces: looking at their start, and their compression."""

import bz2
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import PurePath
from typing import IO, Any, TypeAlias

from elision.files.arguments import PathLike

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

Pieces: TypeAlias = Iterator[bytes]

# Small pieces keep what precedes a cut or a damaged stretch.
_PIECE_BYTES = 1 << 16
# Enough to tell any kind of file.
_HEAD_BYTES = 512
# The longest window that `zstd --long` can make.
_ZSTD_WINDOW_BITS = 31

DAMAGE = EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError


class _Gzip:
    """zlib, with the interface that the other decompressors share."""

    def __init__(self) -> None:
        # This takes the header of either gzip or zlib.
        self._zlib = zlib.decompressobj(32 + zlib.MAX_WBITS)
        self.needs_input = True
        self.eof = False
        self.unused_data = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.needs_input = len(piece) < max_length
        self.eof = self._zlib.eof
        self.unused_data = self._zlib.unused_data
        return piece


_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": _Gzip,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\0": lzma.LZMADecompressor,
    # Parallel compressors start with a frame that is to be skipped.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": partial(
        zstd.ZstdDecompressor,
        options={zstd.DecompressionParameter.window_log_max: _ZSTD_WINDOW_BITS},
    ),
}
# These are read, and never written.
_OLD_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    rb"x[\x01\x9c\xda]": _Gzip,
    rb"\x5d\0\0": partial(lzma.LZMADecompressor, lzma.FORMAT_ALONE),
}
# In the same order. What we write is random, so a higher level would only be slower.
_COMPRESSORS: dict[str, Callable[[], Any]] = {
    ".gz": partial(zlib.compressobj, 1, wbits=16 + zlib.MAX_WBITS),
    ".bz2": bz2.BZ2Compressor,
    ".xz": partial(lzma.LZMACompressor, preset=0),
    ".zst": zstd.ZstdCompressor,
}


def pieces_of(file: IO[bytes], size: int = _PIECE_BYTES) -> Pieces:
    return iter(partial(file.read, size), b"")


def in_sizes(pieces: Pieces, size: int) -> Pieces:
    """The same bytes in pieces of `size`, but for the last."""
    held: list[memoryview] = []
    room = size
    for whole in pieces:
        if room == size == len(whole):
            yield whole
            continue
        piece = memoryview(whole)
        while len(piece) >= room:
            yield b"".join([*held, piece[:room]])
            held = []
            piece = piece[room:]
            room = size
        held.append(piece)
        room -= len(piece)
    if room < size:
        yield b"".join(held)


def peek(pieces: Pieces, size: int = _HEAD_BYTES) -> tuple[bytes, Pieces]:
    """The first bytes, and the whole stream again."""
    head = b""
    while len(head) < size and (piece := next(pieces, None)) is not None:
        head += piece
    return head, chain([head], pieces)


def _inflated(make: Callable[[], Any], pieces: Pieces) -> Pieces:
    """One stream after another. Zeros between them are padding."""
    decompressor = None
    for piece in (
        p[at : at + _PIECE_BYTES] for p in pieces for at in range(0, len(p), _PIECE_BYTES)
    ):
        while piece := (piece if decompressor else piece.lstrip(b"\0")):
            decompressor = decompressor or make()
            yield decompressor.decompress(piece, _PIECE_BYTES)
            while not (decompressor.eof or decompressor.needs_input):
                yield decompressor.decompress(b"", _PIECE_BYTES)
            if not decompressor.eof:
                break
            piece = decompressor.unused_data
            decompressor = None
    if decompressor:
        raise EOFError


def up_to_damage(pieces: Pieces, damaged: Callable[[str], None]) -> Pieces:
    try:
        yield from pieces
    except DAMAGE as error:
        # A failing disk is not a damaged file.
        if isinstance(error, OSError) and error.errno:
            raise
        damaged("the compressed data is cut short or damaged; what came before was used")


def decompressed(head: bytes, pieces: Pieces, damaged: Callable[[str], None]) -> Pieces | None:
    """The contents, or None if a stream that starts with `head` is not compressed."""
    for magic, make in (_DECOMPRESSORS | _OLD_DECOMPRESSORS).items():
        if re.match(magic, head):
            return up_to_damage(_inflated(make, pieces), damaged)
    return None


def unpacked(pieces: Pieces, damaged: Callable[[str], None] = lambda problem: None) -> Pieces:
    """The contents if the stream is compressed, and else the stream itself."""
    head, pieces = peek(pieces)
    return decompressed(head, pieces, damaged) or pieces


def compressor_for(path: PathLike) -> Callable[[], Any] | None:
    """As the name's suffix says."""
    return _COMPRESSORS.get(PurePath(path).suffix.lower())


def compressor_of(head: bytes) -> Callable[[], Any] | None:
    """One that adds to a stream which starts so."""
    kinds = zip(_DECOMPRESSORS, _COMPRESSORS.values(), strict=True)
    return next((make for magic, make in kinds if re.match(magic, head)), None)


def compressed(make: Callable[[], Any] | None, data: bytes) -> bytes:
    compressor = make() if make else None
    return bytes(compressor.compress(data) + compressor.flush()) if compressor else data


@contextmanager
def compressing(path: PathLike, file: IO[bytes]) -> Iterator[Callable[[bytes], object]]:
    """A function that writes to the file, compressed if its name says so."""
    if (make := compressor_for(path)) is None:
        yield file.write
        return
    compressor = make()
    yield lambda data: file.write(compressor.compress(data))
    file.write(compressor.flush())


class Reader(io.RawIOBase):
    """Pieces as a file, for the libraries that want one."""

    def __init__(self, pieces: Pieces) -> None:
        self._pieces = filter(None, pieces)
        self._held = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._held = self._held or memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(self._held))
        buffer[:size] = self._held[:size]
        self._held = self._held[size:]
        return size


class Stretch(io.RawIOBase):
    """The bytes of a file from `start` to `end`, as a file with a position of its own."""

    def __init__(self, file: IO[bytes], start: int, end: int) -> None:
        self._file = file
        self._start = start
        self._size = end - start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._start + self._position)
        piece = self._file.read(max(min(len(buffer), self._size - self._position), 0))
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
