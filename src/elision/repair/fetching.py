"""Opening a sketch wherever it is, and starting again if a server replaces it meanwhile."""

import errno
import os
import stat
from collections.abc import Callable
from contextlib import closing

from elision.errors import FormatError, NoMatchError
from elision.files.access import Openness
from elision.files.arguments import PathLike, Progress, is_url
from elision.files.inputs import Inputs
from elision.files.names import real_path
from elision.repair.header_search import open_sketch
from elision.repair.rebuilding.outcome import SketchFile
from elision.repair.sketch.base import Sketch, SketchReplaced
from elision.repair.sketch.extras import STAMP_BYTES, time_in
from elision.repair.sketch.format2.frames import key_of

_MOST_DOWNLOADS = 3


class SketchSource:
    def __init__(self, place: PathLike, timeout: float, inputs: Inputs, progress: Progress) -> None:
        self._place = place
        self._timeout = timeout
        self._progress = progress
        self.file = SketchFile()
        self._stream = None if is_url(place) else inputs.open(place)
        self._ending = b""
        if self._stream is not None:
            status = os.fstat(self._stream.fileno())
            if stat.S_ISREG(status.st_mode):
                self.file = SketchFile(real_path(place, 0), inputs.openness, status.st_mtime)
                position = self._stream.tell()
                self._stream.seek(max(status.st_size - STAMP_BYTES, 0))
                self._ending = self._stream.read(STAMP_BYTES)
                self._stream.seek(position)
                self._stream.start.clear()
        # A file that the copy has keeps its own permissions, whoever may read the sketch.
        inputs.openness = Openness()

    def _download(self, use: Callable[[Sketch], None]) -> None:
        from elision.repair.download import Download

        with closing(Download(str(self._place), self._timeout)) as download:
            try:
                sketch = open_sketch(download, self._progress)
                self.file.made_at = download.modified_at
                use(sketch)
            except (NoMatchError, FormatError):
                if download.was_replaced():
                    raise SketchReplaced from None
                raise

    def read(self, use: Callable[[Sketch], None]) -> None:
        """Call `use` with the sketch, and again with each that takes its place on a server."""
        if self._stream is not None:
            sketch = open_sketch(self._stream, self._progress)
            if made_at := time_in(self._ending, key_of(sketch.header)):
                self.file.made_at = min(made_at, self.file.made_at or made_at)
                self.file.is_time_sure = True
            use(sketch)
            return None
        for _ in range(_MOST_DOWNLOADS):
            try:
                return self._download(use)
            except SketchReplaced:
                continue
        problem = f"the sketch was replaced during each of {_MOST_DOWNLOADS} downloads"
        raise OSError(errno.ESTALE, problem, str(self._place))
