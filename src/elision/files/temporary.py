"""Nameless files for what does not fit in memory."""

import io
import os
import tempfile
from typing import IO, Any

from elision.files.names import naming


def temporary_folder() -> str:
    """As an error should name it."""
    return f"the temporary folder {tempfile.gettempdir()} (TMPDIR chooses another)"


class _Temporary(io.FileIO):
    def write(self, data: Any) -> int:
        with naming(temporary_folder()):
            return super().write(data)


def temporary_file() -> IO[bytes]:
    with tempfile.TemporaryFile() as file:
        return io.BufferedRandom(_Temporary(os.dup(file.fileno()), "r+"))
