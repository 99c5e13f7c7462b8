"""Explaining a failure by a file that is meant for another command, or by swapped arguments."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from elision.errors import DecodeError
from elision.files.arguments import is_url
from elision.files.descriptors import START_BYTES, open_file
from elision.files.inputs import name_of, recording_starts

# For each command, the `Kind` that each of its parameters takes. Its main input stands first.
_READS = {
    "recover": {"captures": "STREAM"},
    "receive": {"file": "PACKETS"},
    "decode": {"reads": "POOL"},
    "inspect": {"reads": "POOL"},
    "corrupt": {"pool": "POOL", "channel": "INSPECTION"},
    "repair": {"sketch": "SKETCH"},
    "protect": {"channel": "LINK_REPORT"},
    "send": {"channel": "LINK_REPORT"},
    "encode": {"channel": "INSPECTION", "primers": "PRIMER_SHEET"},
    "simulate": {"csv": "SIMULATION"},
    "verify": {"codebook": "POOL"},
}
_WRITES = {"protect": "STREAM", "send": "PACKETS", "encode": "POOL", "sketch": "SKETCH"}


class _Call:
    """A command that failed, with its arguments."""

    def __init__(self, command: str, given: Mapping[str, Any], starts: Mapping[str, bytearray]):
        self._command = command
        self._given = given
        self._starts = starts

    def _paths(self, parameter: str) -> list[str]:
        value = self._given.get(parameter) or []
        return [value] if isinstance(value, str) else list(value)

    def _kind(self, path: str) -> Any:
        # Only a failure needs this, and it takes a while to import.
        from elision.analysis.file_kinds import kind_of

        start = bytes(self._starts.get(path, b""))
        with suppress(OSError):
            if path != "-" and Path(path).is_file():
                with open_file(path) as file:
                    start = file.read(START_BYTES)
        return kind_of(start)

    def _is(self, path: str, wanted: str) -> bool:
        return bool((kind := self._kind(path)) and kind.name == wanted)

    def swap(self) -> str | None:
        """Say so if the command's own file stands where the other path should."""
        if self._command in _WRITES:
            source = self._given["file"]
            output = self._given["output"]
            made = _WRITES[self._command]
            is_missing = source != "-" and not Path(source).exists()
            is_stored = Path(output).is_file() or Path(output).is_dir()
            if not is_stored or self._is(output, made):
                return None
            question = f"{output} exists. Are the two swapped? The output follows -o."
            if is_missing:
                return f"{source} does not exist, and {question}"
            if self._is(source, made) and not self._given["force"]:
                kind = self._kind(source).value
                return f"{source} is {kind}, and {question} If they are not, pass --force."
            return None
        parameter, wanted = next(iter(_READS[self._command].items()))
        if any(is_url(path) or self._is(path, wanted) for path in self._paths(parameter)):
            return None
        for other, place in (("copy", "after the copy"), ("output", "before -o")):
            if other == "output" and self.wrong_file():
                break
            for path in self._paths(other):
                if self._is(path, wanted):
                    kind = self._kind(path).value
                    return f"the arguments are swapped: {path} is {kind}. It goes {place}."
        return None

    def wrong_file(self) -> str | None:
        """Say what a file is, if all those of a parameter are meant for other commands."""
        for parameter, wanted in _READS.get(self._command, {}).items():
            paths = self._paths(parameter)
            if parameter == "pool" and self._given["unit"]:
                continue
            kinds = map(self._kind, paths)
            if paths and all(kind and kind.name != wanted for kind in kinds):
                text = f"{name_of(paths[0])} is {self._kind(paths[0]).value}."
                is_for_a_link = self._is(paths[0], "STREAM") or self._is(paths[0], "PACKETS")
                is_for_unit = parameter == "pool" and is_for_a_link
                return f"{text} To damage it, pass --unit byte or bit." if is_for_unit else text
        return None


@contextmanager
def naming_wrong_files(command: str, given: Mapping[str, Any]) -> Iterator[None]:
    """Replace the message of a failure that a wrong file explains. The exit status stays."""
    with recording_starts() as starts:
        try:
            yield
        except (DecodeError, ValueError, OSError) as error:
            found_blocks = getattr(getattr(error, "report", None), "planned", None)
            if found_blocks or not (command in _READS or command in _WRITES):
                raise
            call = _Call(command, given, starts)
            if (text := call.swap() or call.wrong_file()) is None:
                raise
            raise (DecodeError if isinstance(error, DecodeError) else ValueError)(text) from error
