"""Where macOS differs from Linux. `posix` documents the names."""

import ctypes
import fcntl
import os
import select
import stat
import struct
import sys
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

from elision.files.system import posix

assert sys.platform != "win32"

PathLike: TypeAlias = str | os.PathLike[str]

__all__ = [
    "PORT_EXAMPLE",
    "attributes",
    "disk_size",
    "is_disk",
    "is_ready",
    "path_of",
    "rename_at_once",
    "set_attribute",
    "sync_disk",
]

# The other kind, /dev/tty.*, waits for a carrier when it is opened.
PORT_EXAMPLE = "/dev/cu.usbserial-0001"
# From <sys/fcntl.h>, <sys/disk.h>, <sys/stdio.h>, <sys/acl.h> and <sys/syslimits.h>.
_F_GETPATH = 50
_F_FULLFSYNC = 51
_DKIOCGETBLOCKSIZE = 0x40046418
_DKIOCGETBLOCKCOUNT = 0x40086419
_RENAME_SWAP = 2
_RENAME_EXCL = 4
_ACL_TYPE_EXTENDED = 0x100
_PATH_MAX = 1024


@cache
def _library() -> Any:
    library = ctypes.CDLL(None, use_errno=True)
    for name in ("acl_get_file", "acl_get_fd_np", "acl_to_text", "acl_from_text", "acl_init"):
        getattr(library, name).restype = ctypes.c_void_p
    for name in ("listxattr", "flistxattr", "getxattr", "fgetxattr"):
        getattr(library, name).restype = ctypes.c_ssize_t
    return library


def _checked(result: int | None) -> int:
    if result is None or result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def path_of(descriptor: int) -> str:
    """The names in /dev/fd are no links."""
    with suppress(OSError):
        return os.fsdecode(
            fcntl.fcntl(descriptor, _F_GETPATH, bytes(_PATH_MAX)).partition(b"\0")[0]
        )
    return posix.path_of(descriptor)


def is_ready(descriptor: int, for_writing: bool, seconds: float) -> bool:
    """`poll` does not work on devices, and `select` takes only the first 1,024 descriptors."""
    if not stat.S_ISCHR(os.fstat(descriptor).st_mode):
        return posix.is_ready(descriptor, for_writing, seconds)
    waiting = ([], [descriptor]) if for_writing else ([descriptor], [])
    return any(select.select(*waiting, [], seconds))


def sync_disk(descriptor: int) -> None:
    """`fsync` leaves the bytes in the disk's own cache. Some file systems have no more."""
    try:
        fcntl.fcntl(descriptor, _F_FULLFSYNC)
    except OSError:
        posix.sync_disk(descriptor)


def is_disk(path: PathLike, status: os.stat_result) -> bool:
    """Each disk also has a character device."""
    is_raw = stat.S_ISCHR(status.st_mode) and os.path.realpath(path).startswith("/dev/rdisk")
    return is_raw or posix.is_disk(path, status)


def disk_size(descriptor: int) -> int:
    """Seeking to the end of a disk gives 0."""
    (block_bytes,) = struct.unpack("I", fcntl.ioctl(descriptor, _DKIOCGETBLOCKSIZE, bytes(4)))
    (blocks,) = struct.unpack("Q", fcntl.ioctl(descriptor, _DKIOCGETBLOCKCOUNT, bytes(8)))
    return int(block_bytes * blocks)


def _fetched(function: Any, before: tuple[object, ...], after: tuple[int, ...]) -> bytes:
    """Call a function that fills a buffer, and that first says how large that must be."""
    buffer = ctypes.create_string_buffer(
        _checked(function(*before, None, ctypes.c_size_t(0), *after))
    )
    size = _checked(function(*before, buffer, ctypes.c_size_t(len(buffer)), *after))
    return buffer.raw[:size]


def _access_list(file: bytes | int) -> bytes:
    library = _library()
    get = library.acl_get_fd_np if isinstance(file, int) else library.acl_get_file
    access_list = ctypes.c_void_p(_checked(get(file, _ACL_TYPE_EXTENDED)))
    try:
        text = ctypes.c_void_p(_checked(library.acl_to_text(access_list, None)))
        value = ctypes.string_at(text)
        library.acl_free(text)
        return value
    finally:
        library.acl_free(access_list)


def attributes(path: PathLike | int) -> dict[str, bytes]:
    """Python has no functions for them here, and an access list is not one of them."""
    file = path if isinstance(path, int) else os.fsencode(path)
    prefix = "f" if isinstance(path, int) else ""
    list_names, get = (getattr(_library(), prefix + name) for name in ("listxattr", "getxattr"))
    found = {}
    with suppress(OSError):
        for name in _fetched(list_names, (file,), (0,)).split(b"\0")[:-1]:
            with suppress(OSError):
                found[os.fsdecode(name)] = _fetched(get, (file, name), (0, 0))
    with suppress(OSError):
        found[posix.ACCESS_LIST] = _access_list(file)
    return found


def set_attribute(descriptor: int, name: str, value: bytes | None) -> None:
    library = _library()
    if name == posix.ACCESS_LIST:
        made = library.acl_init(0) if value is None else library.acl_from_text(value)
        access_list = ctypes.c_void_p(_checked(made))
        try:
            _checked(library.acl_set_fd_np(descriptor, access_list, _ACL_TYPE_EXTENDED))
        finally:
            library.acl_free(access_list)
    elif value is None:
        _checked(library.fremovexattr(descriptor, os.fsencode(name), 0))
    else:
        size = ctypes.c_size_t(len(value))
        _checked(library.fsetxattr(descriptor, os.fsencode(name), value, size, 0, 0))


def rename_at_once(
    source: bytes | str, target: bytes | str, within: int | None, swaps: bool
) -> bool:
    flag = _RENAME_SWAP if swaps else _RENAME_EXCL
    return posix._rename_with("renameatx_np", flag, source, target, within)
