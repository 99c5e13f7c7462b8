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

from elision.files import system
from elision.files.descriptors import File
from elision.files.folders.backups import LONGEST_NAME
from elision.files.folders.handles import Folder, opened, staging_name

# Where nothing can be tried out, these are taken to have no modes, links, case or odd names.
_SIMPLE_TYPES = b"vfat", b"exfat", b"msdos", b"fuseblk"
_PLAIN_NAME = re.compile(rb"[\w.,+=@~ ()-]{0,127}[\w~]")
_REFUSALS = *system.UNSUPPORTED, errno.ENOENT, errno.EEXIST, errno.EILSEQ, errno.ENAMETOOLONG


def normalized(name: bytes) -> str:
    return unicodedata.normalize("NFD", system.decoded(name))


def folded(name: bytes) -> str:
    """Return what is the same for all names that some file system takes for one."""
    return normalized(name).upper().casefold().rstrip(". ")


def _keeps_modes(file: File) -> bool:
    with file:
        for mode in (0o700, 0o600):
            system.set_mode(file.fileno(), mode)
            if os.fstat(file.fileno()).st_mode & stat.S_IXUSR != mode & stat.S_IXUSR:
                return False
    return True


class FileSystem:
    """Finds out by trying, in a hidden folder. A check avoids that where it can."""

    def __init__(self, folder: str, is_check: bool) -> None:
        self._folder = Path(system.resolved(folder))
        self._is_check = is_check

    @cached_property
    def _is_native(self) -> bool:
        """Whether it has nameless files with modes, as only Linux's own file systems do."""
        descriptor = system.open_unnamed(self._folder)
        with suppress(OSError):
            return descriptor is not None and _keeps_modes(File(descriptor, "w"))
        return False

    def _allows(self, attempt: Callable[[Folder], object], native_does: bool = True) -> bool:
        """Try something in a new folder. If there can be none, go by the file system's type."""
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
        types = system.mounts()
        places = map(os.fspath, (self._folder, *self._folder.parents))
        return next(filter(None, map(types.get, places)), b"") not in _SIMPLE_TYPES

    @cached_property
    def has_modes(self) -> bool:
        return system.HAS_MODES and self._allows(
            lambda scratch: _keeps_modes(scratch.create(b"file", 0o600))
        )

    @cached_property
    def has_links(self) -> bool:
        def attempt(scratch: Folder) -> bool:
            scratch.make_link(b"link", b"target")
            return scratch.names() == [b"link"]

        return self._allows(attempt)

    def holds(self, *names: bytes) -> bool:
        """Return whether one folder can have all of these names, just as they are spelt."""

        def attempt(scratch: Folder) -> bool:
            for name in names:
                scratch.create(name, 0o600).close()
            return sorted(map(normalized, scratch.names())) == sorted(map(normalized, names))

        if not all(map(system.is_valid_name, names)):
            return False
        if len(names) == 1 and _PLAIN_NAME.fullmatch(names[0]):
            return True
        return self._allows(attempt, len(names) == 1 and len(names[0]) <= LONGEST_NAME)
