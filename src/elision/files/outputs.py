"""Outputs, which appear whole or not at all."""

import errno
import io
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from elision.files import system
from elision.files.access import Openness
from elision.files.arguments import PathLike, is_stream
from elision.files.descriptors import File, binary_output
from elision.files.inputs import Inputs
from elision.files.names import is_standard_output, naming

DRAFT_PREFIX = ".elision-"


def status_of(path: PathLike) -> os.stat_result | None:
    """None if there is no such file. A loop of links is an error."""
    try:
        return Path(path).stat()
    except FileNotFoundError:
        return None


def is_same_file(one: PathLike, other: PathLike) -> bool:
    with suppress(OSError):
        return not (is_stream(one) or is_stream(other)) and Path(one).samefile(other)
    return False


def is_streamed(path: PathLike) -> bool:
    """Whether what is written there cannot be taken back."""
    if is_standard_output(path) or system.descriptor_named(path) is not None:
        return True
    return (status := status_of(path)) is not None and not stat.S_ISREG(status.st_mode)


def _ends_like_a_folder(name: str) -> bool:
    return name.endswith(tuple(system.SEPARATORS))


def lost_input(name: str) -> ValueError:
    return ValueError(f"{name} is also an input, and would be lost; name another output")


def check_output(path: PathLike, force: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse before the work starts what would be refused, or regretted, after it."""
    name = os.fspath(path)
    if not name:
        raise ValueError("the name of the output is empty")
    status = None if is_stream(path) else status_of(path)
    if _ends_like_a_folder(name.removesuffix(".")) or (status and stat.S_ISDIR(status.st_mode)):
        raise IsADirectoryError(errno.EISDIR, "it names a folder, and the output is a file", name)
    folder = Path(system.resolved(path)).parent if Path(path).is_symlink() else Path(path).parent
    if status is None and not is_stream(path) and not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", os.fspath(folder))
    if status is None or not (stat.S_ISREG(status.st_mode) or system.is_disk(path, status)):
        return
    if any(is_same_file(path, given) for given in inputs):
        raise lost_input(name)
    if force or is_standard_output(path) or system.descriptor_named(path) is not None:
        return
    problem = "is a block device" if system.is_disk(path, status) else "already exists"
    raise FileExistsError(errno.EEXIST, problem, name)


def names_a_folder(output: PathLike) -> bool:
    return not is_stream(output) and (
        _ends_like_a_folder(os.fspath(output)) or Path(output).is_dir()
    )


def check_file_or_folder(output: PathLike, force: bool, inputs: list[str]) -> None:
    """Refuse at once an output that would be refused whatever the reads turn out to hold."""
    if not names_a_folder(output):
        check_output(output, force, inputs)
    elif not Path(output).is_dir():
        check_output(os.fspath(output).rstrip(system.SEPARATORS), force=False)
    elif not force and not all(map(is_draft, Path(output).iterdir())):
        raise FileExistsError(errno.EEXIST, "is a folder that is not empty", os.fspath(output))


def is_draft(path: Path) -> bool:
    return re.fullmatch(rf"{re.escape(DRAFT_PREFIX)}[0-9a-f]{{16}}", path.name) is not None


def draft_name(target: Path) -> Path:
    return target.with_name(f"{DRAFT_PREFIX}{os.urandom(8).hex()}")


@contextmanager
def _drafting(
    draft: Path, finish: Callable[[int], None], choose_target: Callable[[], Path]
) -> Iterator[IO[bytes]]:
    """Nobody else can open the draft before `finish` has given it its permissions."""
    unnamed = system.open_unnamed(draft.parent)
    try:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | system.OPEN_FLAGS
        descriptor = os.open(draft, flags, 0o600) if unnamed is None else unnamed
        with io.BufferedWriter(File(descriptor, "w", draft)) as file:
            yield file
            file.flush()
            system.sync_disk(file.fileno())
            if unnamed is not None:
                system.name_unnamed(unnamed, draft)
            finish(file.fileno())
        system.replace(draft, choose_target())
    finally:
        with suppress(OSError):
            system.remove(draft)


@contextmanager
def _streaming(path: PathLike) -> Iterator[IO[bytes]]:
    if is_stream(path):
        yield (file := binary_output())
        file.flush()
        return
    descriptor = 1 if is_standard_output(path) else system.descriptor_named(path)
    if descriptor == 1:
        binary_output()  # which sends what was printed before
    target = path if descriptor is None else descriptor
    with io.BufferedWriter(File(target, "w", path, closefd=descriptor is None)) as file:
        yield file


@contextmanager
def open_output(
    path: PathLike,
    force: bool,
    inputs: Inputs | None = None,
    dress: Callable[[int], None] | None = None,
) -> Iterator[IO[bytes]]:
    """Write to `path`, which changes only if the block ends well and the `inputs` are unchanged.

    The file is no more open than they are, unless `dress` gives its descriptor other permissions.
    """
    check_output(path, force)
    check = inputs.check if inputs else lambda: None

    def finish(descriptor: int) -> None:
        if dress is None:
            (inputs.openness if inputs else Openness()).apply(descriptor, status_of(path))
        else:
            dress(descriptor)
        check()

    def checked_target() -> Path:
        check_output(target, force)
        return target

    check()
    target = Path(system.resolved(path))
    with naming("standard output" if is_stream(path) else path):
        if is_streamed(path):
            with _streaming(path) as file:
                yield file
            check()
        else:
            with _drafting(draft_name(target), finish, checked_target) as file:
                yield file


@contextmanager
def open_growing_output(path: PathLike, force: bool, inputs: Inputs) -> Iterator[IO[bytes]]:
    """Write to `path` like a log, which can be read meanwhile and outlasts a failure."""
    if not is_streamed(path):
        with open_output(path, force, inputs):
            pass
    with naming("standard output" if is_stream(path) else path), _streaming(path) as file:
        yield file


@dataclass
class NewOutput:
    file: IO[bytes]
    path: Path = field(init=False)
    """Its name, which it gets when it is whole."""


@contextmanager
def open_new_output(folder: Path, names: Iterator[str], inputs: Inputs) -> Iterator[NewOutput]:
    """Write a file that takes the first of endless `names` that nothing in the folder has."""

    def free_name() -> Path:
        while True:
            output.path = folder / next(names)
            with suppress(FileExistsError):
                output.path.touch(mode=0o600, exist_ok=False)
                return output.path

    finish = partial(inputs.openness.apply, replaced=None)
    with naming(folder), _drafting(draft_name(folder / "new"), finish, free_name) as file:
        output = NewOutput(file)
        yield output
