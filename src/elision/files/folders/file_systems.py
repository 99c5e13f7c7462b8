"""What is mounted where, and what a file system can hold."""

import errno
import os
import re
import stat
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from elision.files.access import UNSUPPORTED
from elision.files.descriptors import File, read_file
from elision.files.folders.backups import LONGEST_NAME
from elision.files.folders.handles import Folder, opened, staging_name
from elision.files.outputs import open_unnamed

# Where nothing can be tried out, these are taken to have no modes, links, case or odd names.
_SIMPLE_TYPES = b"vfat", b"exfat", b"msdos", b"fuseblk"
_PLAIN_NAME = re.compile(rb"[\w.,+=@~ ()-]{0,127}[\w~]")
_REFUSALS = *UNSUPPORTED, errno.ENOENT, errno.EEXIST, errno.EILSEQ, errno.ENAMETOOLONG


def mounts() -> dict[str, bytes]:
    """Return each mount point's type. A bind mount does not show in a folder's device number."""
    found = {}
    with suppress(OSError):
        for line in read_file("/proc/self/mountinfo").splitlines():
            path = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), line.split()[4])
            found[os.fsdecode(path)] = line.partition(b" - ")[2].split()[0]
    return found


def normalized(name: bytes) -> str:
    return unicodedata.normalize("NFD", os.fsdecode(name))


def folded(name: bytes) -> str:
    """Return what is the same for all names that some file system takes for one."""
    return normalized(name).upper().casefold().rstrip(". ")


def _keeps_modes(file: File) -> bool:
    with file:
        for mode in (0o700, 0o600):
            os.fchmod(file.fileno(), mode)
            if os.fstat(file.fileno()).st_mode & stat.S_IXUSR != mode & stat.S_IXUSR:
                return False
    return True


class FileSystem:
    """Finds out by trying, in a hidden folder. A check avoids that where it can."""

    def __init__(self, folder: str, is_check: bool) -> None:
        self._folder = Path(os.path.realpath(folder))
        self._is_check = is_check

    @cached_property
    def _is_native(self) -> bool:
        """Whether it has nameless files with modes, as only Linux's own file systems do."""
        descriptor = open_unnamed(self._folder)
        with suppress(OSError):
            return descriptor is not None and _keeps_modes(File(descriptor, "w"))
        return False

    def _allows(self, attempt: Callable[[Folder], object], native_does: bool = True) -> bool:
        if self._is_check and native_does and self._is_native:
            return True
        name = staging_name()
        with suppress(OSError), opened(self._folder) as folder:
            folder.make_folder(name, 0o700)
            try:
                with opened(name, folder) as scratch:
                    return attempt(scratch) is not False
            except OSError as error:
                return error.errno not in _REFUSALS
            finally:
                folder.remove_staged(name)
        types = mounts()
        places = map(os.fspath, (self._folder, *self._folder.parents))
        return next(filter(None, map(types.get, places)), b"") not in _SIMPLE_TYPES

    @cached_property
    def has_modes(self) -> bool:
        return self._allows(lambda scratch: _keeps_modes(scratch.create(b"file", 0o600)))

    @cached_property
    def has_links(self) -> bool:
        return self._allows(lambda scratch: scratch.make_link(b"link", b"target"))

    def holds(self, *names: bytes) -> bool:
        """Return whether one folder can have all of these names, just as they are spelt."""

        def attempt(scratch: Folder) -> bool:
            for name in names:
                scratch.create(name, 0o600).close()
            listed = map(os.fsencode, os.listdir(scratch.descriptor))  # noqa: PTH208
            return sorted(map(normalized, listed)) == sorted(map(normalized, names))

        if len(names) == 1 and _PLAIN_NAME.fullmatch(names[0]):
            return True
        return self._allows(attempt, len(names) == 1 and len(names[0]) <= LONGEST_NAME)
