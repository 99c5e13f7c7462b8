"""Open folders, through which entries are made and removed without following any link."""

import ctypes
import errno
import fcntl
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from elision.files.access import UNSUPPORTED
from elision.files.arguments import PathLike
from elision.files.descriptors import File
from elision.files.folders.listing import STAGING_PREFIX, Node
from elision.files.inputs import changed

# The flags of Linux's renameat2, and those of macOS's renameatx_np.
_NO_REPLACE, _EXCHANGE = (4, 2) if sys.platform == "darwin" else (1, 2)


def staging_name() -> bytes:
    return f"{STAGING_PREFIX}{os.urandom(8).hex()}".encode()


@dataclass(frozen=True)
class Folder:
    descriptor: int

    def status(self, name: bytes) -> os.stat_result | None:
        try:
            return os.lstat(name, dir_fd=self.descriptor)
        except FileNotFoundError:
            return None

    def create(self, name: bytes, mode: int, label: str = "") -> File:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        return File(os.open(name, flags, mode, dir_fd=self.descriptor), "w", label)

    def make_folder(self, name: bytes, mode: int) -> None:
        os.mkdir(name, mode, dir_fd=self.descriptor)

    def make_link(self, name: bytes, target: bytes) -> None:
        os.symlink(target, name, dir_fd=self.descriptor)

    def make_hard_link(self, source: bytes, name: bytes) -> None:
        here = self.descriptor
        os.link(source, name, src_dir_fd=here, dst_dir_fd=here, follow_symlinks=False)

    def remove(self, name: bytes, is_folder: bool = False) -> None:
        (os.rmdir if is_folder else os.unlink)(name, dir_fd=self.descriptor)

    def remove_staged(self, name: bytes) -> None:
        """Remove a file or a whole tree of our own making, if it is there."""
        if (status := self.status(name)) is None:
            return
        if is_folder := stat.S_ISDIR(status.st_mode):
            with opened(name, self) as inner, inner.writable():
                for child in os.listdir(inner.descriptor):  # noqa: PTH208
                    inner.remove_staged(os.fsencode(child))
        self.remove(name, is_folder)

    def _renamed_with(self, flag: int, source: bytes, target: bytes) -> bool:
        """Return False if the system or the file system lacks that kind of rename."""
        library = ctypes.CDLL(None, use_errno=True)
        call = getattr(library, "renameatx_np" if sys.platform == "darwin" else "renameat2", None)
        if call is not None and call(self.descriptor, source, self.descriptor, target, flag) == 0:
            return True
        if call is None or (number := ctypes.get_errno()) in UNSUPPORTED:
            return False
        raise OSError(number, os.strerror(number))

    def exchange(self, one: bytes, other: bytes) -> bool:
        """Swap two names in one step, or return False if that cannot be done."""
        return self._renamed_with(_EXCHANGE, one, other)

    def replace(self, source: bytes, target: bytes) -> None:
        os.replace(source, target, src_dir_fd=self.descriptor, dst_dir_fd=self.descriptor)

    def rename_to_new(self, source: bytes, target: bytes) -> None:
        """Rename, or raise `FileExistsError`."""
        if not self._renamed_with(_NO_REPLACE, source, target):
            if self.status(target) is not None:
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
            self.replace(source, target)

    def sync(self) -> None:
        try:
            os.fsync(self.descriptor)
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise

    def lock(self, label: PathLike, is_shared: bool = False) -> None:
        """Hold the folder until it is closed. Some network file systems have no locks."""
        try:
            fcntl.flock(
                self.descriptor, fcntl.LOCK_NB | (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX)
            )
        except OSError as error:
            if isinstance(error, BlockingIOError):
                problem = "another run is writing there, or in a folder above or below it"
                raise OSError(errno.EBUSY, problem, os.fspath(label)) from None

    @contextmanager
    def writable(self) -> Iterator[None]:
        """A read-only folder of our own is made writable for the moment."""
        status = os.fstat(self.descriptor)
        mode = stat.S_IMODE(status.st_mode)
        with ExitStack() as stack:
            if status.st_uid == os.geteuid() != 0 and not mode & stat.S_IWUSR:
                os.fchmod(self.descriptor, mode | stat.S_IWUSR)
                stack.callback(os.fchmod, self.descriptor, mode)
            yield


@contextmanager
def opened(path: PathLike | bytes, within: Folder | None = None) -> Iterator[Folder]:
    """Open a folder by its path; or by its name in another, and then it must be no link."""
    flags = os.O_RDONLY | os.O_DIRECTORY | (os.O_NOFOLLOW if within else 0)
    descriptor = os.open(path, flags, dir_fd=within.descriptor if within else None)
    try:
        yield Folder(descriptor)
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
    path = Path(os.path.realpath(output))
    with ExitStack() as stack:
        for folder in (path, *path.parents):
            with suppress(FileNotFoundError, PermissionError):
                stack.enter_context(opened(folder)).lock(output, is_shared=folder != path)
        yield
