"""The loop that reads captures as they arrive, and feeds them to their decoders."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from elision._workers import Workers
from elision.files.arguments import PathLike
from elision.files.inputs import Inputs
from elision.link.source import PAUSE_SECONDS, Source, open_link
from elision.link.stream.decoding.capture import Capture, Decoded

# How long a round waits for silent lines.
_ROUND_SECONDS = 0.05
# Decoding in pauses takes at most one part of the time beside this many.
_REST_AFTER_A_PAUSE = 2


@dataclass(eq=False)
class _Line:
    source: Source
    capture: Capture
    next_pause: float = 0
    """The time from which silence counts as a pause."""


class Listener:
    """Reads some sources in turn. Like a `Capture`, it lists None between the blocks."""

    def __init__(
        self, sources: Sequence[Source], workers: Workers, soft: str | None, counts_errors: bool
    ) -> None:
        self.sources = sources
        self.captures = [Capture(workers, soft, counts_errors) for _ in sources]
        self._lines = list(map(_Line, sources, self.captures))
        self._last_arrival = time.monotonic()
        self.silence = 0.0
        """The seconds for which all lines are known to have been silent."""

    @property
    def bytes_read(self) -> int:
        return sum(capture.bytes_read for capture in self.captures)

    @property
    def total_bytes(self) -> int | None:
        sizes = [source.size for source in self.sources if source.size is not None]
        return sum(sizes) if len(sizes) == len(self.sources) else None

    def _attend(self, line: _Line) -> Iterator[Decoded | None]:
        piece = line.source.read(_ROUND_SECONDS / len(self._lines) if self.silence else 0)
        now = time.monotonic()
        if piece == b"":
            yield from line.capture.finish()
            self._lines.remove(line)
        elif piece is not None:
            self._last_arrival = now
            self.silence = 0
            line.next_pause = max(line.next_pause, now + PAUSE_SECONDS)
            yield from line.capture.feed(piece)
        elif now >= line.next_pause:
            yield from line.capture.flush()
            line.next_pause = now + (1 + _REST_AFTER_A_PAUSE) * (time.monotonic() - now)

    def blocks(self) -> Iterator[Decoded | None]:
        """List the blocks until all sources have ended."""
        while self._lines:
            started = time.monotonic()
            for line in list(self._lines):
                yield from self._attend(line)
            self.silence = max(started - self._last_arrival, 0) if self._lines else 0
            yield None

    def hang_up(self) -> Iterator[Decoded | None]:
        """List the blocks in what has been read, and read no more."""
        for line in self._lines:
            yield from line.capture.finish()


@contextmanager
def open_captures(
    inputs: Inputs, paths: Sequence[PathLike], baud: int | None
) -> Iterator[list[Source]]:
    with ExitStack() as stack:
        yield [stack.enter_context(open_link(inputs, path, baud)) for path in paths]
