"""Open folders, through which entries are made and removed without following any link."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from elision.files import system
from elision.files.arguments import PathLike
from elision.files.descriptors import File
from elision.files.folders.listing import STAGING_PREFIX, Node
from elision.files.inputs import changed


def staging_name() -> bytes:
    return f"{STAGING_PREFIX}{os.urandom(8).hex()}".encode()


@dataclass(frozen=True)
class Folder:
    descriptor: int
    path: str

    def _at(self, name: bytes) -> tuple[bytes | str, int | None]:
        return system.locate(self.descriptor, self.path, name)

    def names(self) -> list[bytes]:
        return system.names_in(self.descriptor, self.path)

    def status(self, name: bytes) -> os.stat_result | None:
        path, within = self._at(name)
        try:
            return system.status(path, within, follows_links=False)
        except FileNotFoundError:
            return None

    def create(self, name: bytes, mode: int, label: str = "") -> File:
        path, within = self._at(name)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | system.OPEN_FLAGS
        return File(os.open(path, flags, mode, dir_fd=within), "w", label)

    def make_folder(self, name: bytes, mode: int) -> None:
        system.make_folder(*self._at(name), mode)

    def make_link(self, name: bytes, target: bytes) -> None:
        system.make_link(*self._at(name), target)

    def make_hard_link(self, source: bytes, name: bytes) -> None:
        path, within = self._at(name)
        os.link(self._at(source)[0], path, src_dir_fd=within, dst_dir_fd=within)

    def remove(self, name: bytes, is_folder: bool = False) -> None:
        system.remove(*self._at(name), is_folder)

    def remove_staged(self, name: bytes) -> None:
        """Remove a file or a whole tree of our own making, if it is there."""
        if (status := self.status(name)) is None:
            return
        if is_folder := system.kind_of(status) == stat.S_IFDIR:
            with opened(name, self) as inner, inner.writable():
                for child in inner.names():
                    inner.remove_staged(child)
        self.remove(name, is_folder)

    def exchange(self, one: bytes, other: bytes) -> bool:
        """Swap two names in one step, or return False if that cannot be done."""
        return system.rename_at_once(self._at(one)[0], *self._at(other), swaps=True)

    def replace(self, source: bytes, target: bytes) -> None:
        system.replace(self._at(source)[0], *self._at(target))

    def rename_to_new(self, source: bytes, target: bytes) -> None:
        """Rename, or raise `FileExistsError`."""
        if not system.rename_at_once(self._at(source)[0], *self._at(target), swaps=False):
            if self.status(target) is not None:
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
            self.replace(source, target)

    @contextmanager
    def locked(self, label: PathLike, is_shared: bool = False) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                stack.enter_context(system.locked(self.descriptor, is_shared))
            except BlockingIOError:
                problem = "another run is writing there, or in a folder above or below it"
                raise OSError(errno.EBUSY, problem, os.fspath(label)) from None
            yield

    @contextmanager
    def writable(self) -> Iterator[None]:
        """A read-only folder of our own is made writable for the moment."""
        status = os.fstat(self.descriptor)
        mode = stat.S_IMODE(status.st_mode)
        with ExitStack() as stack:
            if status.st_uid == system.user() != 0 and not mode & stat.S_IWUSR:
                system.set_mode(self.descriptor, mode | stat.S_IWUSR)
                stack.callback(system.set_mode, self.descriptor, mode)
            yield


@contextmanager
def opened(path: PathLike | bytes, within: Folder | None = None) -> Iterator[Folder]:
    """Open a folder by its path; or by its name in another, and then it must be no link."""
    name = os.fsencode(path)
    place, above = within._at(name) if within else (path, None)
    descriptor = system.open_folder(place, above, follows_links=within is None)
    try:
        yield Folder(descriptor, (within.path + os.sep if within else "") + system.decoded(name))
    finally:
        os.close(descriptor)


@contextmanager
def for_writing(node: Node, within: Folder | None = None, name: bytes = b"") -> Iterator[Folder]:
    """Open the very folder that was listed, whatever its path or its name leads to by now."""
    with opened(name if within else node.path, within) as folder:
        if not os.path.samestat(os.fstat(folder.descriptor), node.status):
            raise changed(node.path)
        with folder.writable():
            yield folder


@contextmanager
def claimed(output: PathLike) -> Iterator[None]:
    """Keep other runs out of an output folder, and out of all above and below it."""
    path = Path(system.resolved(output))
    with ExitStack() as stack:
        for folder in (path, *path.parents):
            with suppress(FileNotFoundError, PermissionError):
                handle = stack.enter_context(opened(folder))
                stack.enter_context(handle.locked(output, is_shared=folder != path))
        yield
