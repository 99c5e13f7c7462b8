"""A user's text file that lines are added to, in its own encoding, line ending and compression."""

import codecs
import os
import re
import stat

from elision.files import streams
from elision.files.access import Identity
from elision.files.arguments import PathLike
from elision.files.descriptors import read_file, write_file
from elision.files.inputs import changed
from elision.files.outputs import check_output, open_output, status_of
from elision.files.text.decoding import wide_encoding
from elision.files.text.small_files import unpacked

_ENDING = re.compile(r"\r\n|\r|\n")


def _encoding(text: bytes) -> str:
    """One that writes no byte-order mark of its own, and gives these very bytes back."""
    if wide := wide_encoding(text):
        is_little = text.startswith(codecs.BOM_UTF16_LE)
        return wide if wide.endswith("e") else f"{wide}-{'le' if is_little else 'be'}"
    try:
        # A row that was cut short may end within a character.
        codecs.getincrementaldecoder("utf-8")().decode(text)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


class AppendableText:
    def __init__(self, path: PathLike) -> None:
        self.path = path
        self._status = status_of(path)
        check_output(path, force=True)
        if self._status and not stat.S_ISREG(self._status.st_mode):
            raise ValueError(f"{os.fspath(path)} is not a file, so a run could not resume from it")
        stored = read_file(path) if self._status else b""
        self._compressor = streams.compressor_of(stored) if stored else streams.compressor_for(path)
        self._bytes = b"".join(unpacked(iter([stored]), path))
        self._encoding = _encoding(self._bytes)
        text = self._bytes.decode(self._encoding, "replace").replace("\ufeff", "")
        self._ending = found[0] if (found := _ENDING.search(text)) else "\n"
        *self.lines, rest = _ENDING.split(text)
        self.lines += [rest] if rest else []
        self._lacks_ending = bool(rest)

    def _check(self) -> None:
        """Rows of another run may be added meanwhile, but none may go."""
        now = status_of(self.path)
        before = self._status
        if before and not (now and os.path.samestat(now, before) and now.st_size >= before.st_size):
            raise changed(self.path, "changed" if now else "vanished")

    def drop_last_line(self) -> None:
        ending = self._ending.encode(self._encoding)
        identity = Identity.of(self.path)
        kept = self._bytes[: self._bytes.removesuffix(ending).rfind(ending) + len(ending)]

        def dress(descriptor: int) -> None:
            identity.pass_on(descriptor)

        with open_output(self.path, force=True, dress=dress) as file:
            file.write(streams.compressed(self._compressor, kept))
        self._status = status_of(self.path)
        self._lacks_ending = False

    def append(self, line: str) -> None:
        """A compressed file gains a stream for each line, so it is whole after every one."""
        self._check()
        text = (self._ending if self._lacks_ending else "") + line + self._ending
        data = streams.compressed(self._compressor, text.encode(self._encoding, "backslashreplace"))
        write_file(self.path, data, "a")
        self._status = status_of(self.path)
        self._lacks_ending = False
