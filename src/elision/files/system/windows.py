"""Windows. `posix` documents the names."""

import ctypes
import errno
import msvcrt
import os
import re
import signal
import stat
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from ctypes import byref, wintypes
from pathlib import Path
from typing import TypeAlias

assert sys.platform == "win32"

PathLike: TypeAlias = str | os.PathLike[str]

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_security = ctypes.WinDLL("advapi32", use_last_error=True)
for _name in ("CreateFileW", "CreateEventW", "OpenEventW"):
    getattr(_kernel, _name).restype = wintypes.HANDLE
_ERROR_ACCESS_DENIED = 5
_ERROR_SHARING_VIOLATION = 32
_ERROR_ALREADY_EXISTS = 183
_ERROR_USER_MAPPED_FILE = 1224


def _handle(descriptor: int) -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))


def _check(is_done: object) -> None:
    if not is_done:
        raise ctypes.WinError(ctypes.get_last_error())


# ---- The process. There are no numbers for users, so everything counts as one user's.

ENDING_SIGNALS = signal.SIGTERM, signal.SIGBREAK
TEXT_ENCODING: str | None = "utf-8"


def user() -> int:
    return 0


group = umask = user


def groups() -> list[int]:
    return []


def limit(name: str) -> int | None:
    return None


# ---- Names

SEPARATORS = "/\\"
_PREFIX = "\\\\?\\"
# Plain paths end at 260 characters, and this leaves room for our own hidden names.
_LONGEST_PLAIN_PATH = 140
_LONGEST_NAME = 255
_FORBIDDEN = re.compile(
    r'[\x00-\x1f<>:"/\\|?*]|[. ]$|^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)',
    re.IGNORECASE,
)


def extended(path: str, always: bool = False) -> str:
    if not path or path.startswith((_PREFIX, "\\\\.\\")):
        return path
    # `abspath` would drop a trailing dot from a name, and take NUL in any folder for the device.
    drive, rest = os.path.splitdrive(path)
    whole = os.path.normpath(os.path.join(os.path.abspath(drive or "."), rest))  # noqa: PTH100, PTH118
    if not always and (len(whole) <= _LONGEST_PLAIN_PATH or _FORBIDDEN.search(Path(path).name)):
        return path
    ending = "\\" if path.endswith(tuple(SEPARATORS)) and not whole.endswith("\\") else ""
    return _PREFIX + (f"UNC{whole[1:]}" if whole.startswith("\\\\") else whole) + ending


def plain(text: str) -> str:
    return text.replace(f"{_PREFIX}UNC", "\\").replace(_PREFIX, "")


def resolved(path: PathLike) -> str:
    """Some drives cannot say where a path leads, and nor can Wine for a long one."""
    with suppress(OSError):
        return os.path.realpath(path)
    return extended(os.path.abspath(path))  # noqa: PTH100


def is_valid_name(name: bytes) -> bool:
    with suppress(UnicodeError):
        text = os.fsdecode(name)
        units = len(text.encode("utf-16-le", "surrogatepass")) // 2
        return units <= _LONGEST_NAME and not _FORBIDDEN.search(text)
    return False


def decoded(name: bytes) -> str:
    with suppress(UnicodeError):
        return os.fsdecode(name)
    return name.decode(errors="surrogateescape")


def descriptor_named(path: PathLike) -> int | None:
    return None


def _extended_path_of(descriptor: int) -> str:
    path = ctypes.create_unicode_buffer(1 << 15)
    _check(_kernel.GetFinalPathNameByHandleW(_handle(descriptor), path, len(path), 0))
    return path.value


def path_of(descriptor: int) -> str:
    with suppress(OSError):
        return plain(_extended_path_of(descriptor))
    return os.devnull


def mounts() -> dict[str, bytes]:
    """A volume that is mounted in a folder is a junction, and so counts as a link."""
    return {}


# ---- Open files

OPEN_FLAGS = LISTED_FLAGS = os.O_BINARY
REPLACES_OPEN_FILES = False
UNSUPPORTED = errno.ENOSYS, errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EPERM
CLOSED_PIPE = errno.EPIPE, errno.EINVAL
_FILE_TYPE_PIPE = 3
_LONGEST_NAP_SECONDS = 0.01
_IOCTL_DISK_GET_LENGTH_INFO = 0x7405C


def is_ready(descriptor: int, for_writing: bool, seconds: float) -> bool:
    """A pipe can only be asked again and again, which also lets Ctrl-C through."""
    handle = _handle(descriptor)
    if for_writing or _kernel.GetFileType(handle) != _FILE_TYPE_PIPE:
        return True
    start = time.perf_counter()
    count = wintypes.DWORD()
    # It fails once the pipe is closed, and a read then finds its end.
    while _kernel.PeekNamedPipe(handle, None, 0, None, byref(count), None) and not count.value:
        if (waited := time.perf_counter() - start) >= seconds:
            return False
        time.sleep(0 if waited < _LONGEST_NAP_SECONDS else _LONGEST_NAP_SECONDS)
    return True


def read_at(descriptor: int, size: int, offset: int) -> bytes:
    os.lseek(descriptor, offset, os.SEEK_SET)
    try:
        return os.read(descriptor, size)
    except PermissionError as error:
        # That is what the C library makes of a bad sector, or of a locked stretch.
        raise OSError(errno.EIO, os.strerror(errno.EIO)) from error


def sync_disk(descriptor: int) -> None:
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.fsync(descriptor)


def is_disk(path: PathLike, status: os.stat_result) -> bool:
    return stat.S_ISBLK(status.st_mode)


def disk_size(descriptor: int) -> int:
    size = ctypes.create_string_buffer(8)
    count = byref(wintypes.DWORD())
    _check(
        _kernel.DeviceIoControl(
            _handle(descriptor), _IOCTL_DISK_GET_LENGTH_INFO, None, 0, size, 8, count, None
        )
    )
    return int.from_bytes(size.raw, "little")


def open_unnamed(folder: Path) -> int | None:
    return None


def name_unnamed(descriptor: int, path: Path) -> None:
    raise OSError(errno.ENOSYS, "Windows has no nameless files")


# ---- What a file is apart from its bytes

HAS_MODES = False
TICK_SECONDS = 0.02
ACCESS_LIST = "access list"
"""It counts only if it does not follow the folder's."""
_DACL_SECURITY_INFORMATION = 4
_SE_DACL_PROTECTED = 0x1000
_NAME_SURROGATE = 1 << 29
_FILE_READ_ATTRIBUTES = 0x80
_SHARE_ALL = 7
_OPEN_EXISTING = 3
_BACKUP_SEMANTICS = 0x2000000
_OPEN_REPARSE_POINT = 0x200000
_FILE_BASIC_INFO = 0
_TICKS_BEFORE_1970 = 116_444_736 * 10**9
_FURTHER_FIELDS = "st_mtime", "st_mtime_ns", "st_reparse_tag"
# Full access for the owner, the system and the administrators, and for nobody else.
_PRIVATE = "D:P(A;OICI;FA;;;OW)(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)"


def _opened_for_status(path: str, follows_links: bool) -> int:
    flags = _BACKUP_SEMANTICS | (0 if follows_links else _OPEN_REPARSE_POINT)
    handle = _kernel.CreateFileW(
        path, _FILE_READ_ATTRIBUTES, _SHARE_ALL, None, _OPEN_EXISTING, flags, None
    )
    _check(handle != wintypes.HANDLE(-1).value)
    return msvcrt.open_osfhandle(handle, os.O_RDONLY)


def status(
    path: PathLike | bytes | int, within: int | None = None, follows_links: bool = True
) -> os.stat_result:
    """Python gives the time of creation for that of the last change, so NTFS is asked for it."""
    name = path if isinstance(path, int) else extended(os.fsdecode(path))
    found = os.stat(name, follow_symlinks=follows_links or isinstance(name, int))  # noqa: PTH116
    if not stat.S_ISREG(found.st_mode):
        return found
    times = (ctypes.c_int64 * 5)()
    with ExitStack() as stack, suppress(OSError):
        if not isinstance(name, int):
            name = _opened_for_status(name, follows_links)
            stack.callback(os.close, name)
        _kernel.GetFileInformationByHandleEx(
            _handle(name), _FILE_BASIC_INFO, times, ctypes.sizeof(times)
        )
    nanoseconds = 100 * (times[3] - _TICKS_BEFORE_1970)
    fields = {name: getattr(found, name) for name in _FURTHER_FIELDS}
    return os.stat_result(
        tuple(found), fields | {"st_ctime_ns": nanoseconds, "st_ctime": nanoseconds / 1e9}
    )


def marks_of(status: os.stat_result) -> tuple[int, ...]:
    """A mode depends on whether it was asked for by name."""
    return status.st_ino, kind_of(status), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def allocated_bytes(status: os.stat_result) -> int:
    return status.st_size


def entry_status(entry: os.DirEntry[str]) -> os.stat_result:
    """The entry's own lacks the file's number, and may be out of date."""
    return status(entry.path, follows_links=False)


def kind_of(status: os.stat_result) -> int:
    """A junction counts as a link, so that it is never followed."""
    is_link = (status.st_reparse_tag or 0) & _NAME_SURROGATE
    return stat.S_IFLNK if is_link else stat.S_IFMT(status.st_mode)


def link_target(path: str) -> bytes:
    return os.fsencode(plain(os.readlink(path)).replace("\\", "/"))  # noqa: PTH115


def attributes(path: PathLike | int) -> dict[str, bytes]:
    with suppress(OSError):
        name = _extended_path_of(path) if isinstance(path, int) else extended(os.fspath(path))
        size = wintypes.DWORD()
        _security.GetFileSecurityW(name, _DACL_SECURITY_INFORMATION, None, 0, byref(size))
        value = ctypes.create_string_buffer(size.value)
        _check(
            _security.GetFileSecurityW(name, _DACL_SECURITY_INFORMATION, value, size, byref(size))
        )
        (control,) = struct.unpack_from("<H", value, 2)
        return {ACCESS_LIST if control & _SE_DACL_PROTECTED else "inherited access list": value.raw}
    return {}


def set_attribute(descriptor: int, name: str, value: bytes | None) -> None:
    if value is not None:
        _check(
            _security.SetFileSecurityW(
                _extended_path_of(descriptor), _DACL_SECURITY_INFORMATION, value
            )
        )


def set_owner(entry: int | bytes, owner: int, group: int, folder: int | None = None) -> None:
    """A new entry belongs to whoever makes it."""


def set_mode(descriptor: int, mode: int) -> None:
    """Make it private if the mode is, and a file read-only if the mode is."""
    if not mode & 0o077 and ACCESS_LIST not in attributes(descriptor):
        value = ctypes.c_void_p()
        size = wintypes.DWORD()
        convert = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
        _check(convert(_PRIVATE, 1, byref(value), byref(size)))
        private = ctypes.string_at(value, size.value)
        _kernel.LocalFree(value)
        set_attribute(descriptor, ACCESS_LIST, private)
    if not mode & stat.S_IWUSR and stat.S_ISREG(os.fstat(descriptor).st_mode):
        Path(_extended_path_of(descriptor)).chmod(stat.S_IREAD)


def may_write(folder: str) -> bool:
    """Only trying tells, and staging does that before anything is replaced."""
    return True


# ---- Open folders. Their entries are reached by path.

_SYNCHRONIZE = 0x100000
# A virus scanner or an indexer holds a file for a moment.
_PATIENCE_SECONDS = 1
_BUSY = _ERROR_ACCESS_DENIED, _ERROR_SHARING_VIOLATION, _ERROR_USER_MAPPED_FILE


def locate(folder: int, path: str, name: bytes) -> tuple[bytes | str, int | None]:
    if b"\\" in name or b":" in name:
        raise OSError(errno.EINVAL, "Windows cannot hold that name")
    return extended(path, always=True).rstrip("\\") + "\\" + decoded(name), None


def open_folder(path: PathLike | bytes, within: int | None, follows_links: bool) -> int:
    name = extended(os.fsdecode(path), always=True)
    if kind_of(status(name, follows_links=follows_links)) != stat.S_IFDIR:
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), os.fsdecode(path))
    return _opened_for_status(name, follows_links)


def names_in(folder: int, path: str) -> list[bytes]:
    return list(map(os.fsencode, os.listdir(extended(path, always=True))))  # noqa: PTH208


def make_folder(path: bytes | str, within: int | None, mode: int) -> None:
    """Some Pythons would make a mode of 700 an access list for good, so `set_mode` decides."""
    os.mkdir(path)  # noqa: PTH102


def make_link(path: bytes | str, within: int | None, target: bytes) -> None:
    os.symlink(decoded(target).replace("/", "\\"), os.fsdecode(path))  # noqa: PTH211


def _patiently(action: Callable[[], None], path: PathLike | bytes) -> None:
    """Remove or replace what is at `path`, though it be read-only or open for a moment."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with ExitStack() as undoing:
        with suppress(FileNotFoundError):
            status = os.lstat(path)
            if not status.st_mode & stat.S_IWUSR and kind_of(status) != stat.S_IFLNK:
                os.chmod(path, stat.S_IWRITE)  # noqa: PTH101
                undoing.callback(os.chmod, path, stat.S_IREAD)
        while True:
            try:
                action()
                undoing.pop_all()
                return
            except OSError as error:
                if error.winerror not in _BUSY:
                    raise
                if time.monotonic() > deadline:
                    problem = "it is open in another program, or you may not change it"
                    raise PermissionError(errno.EACCES, problem) from error
            time.sleep(_PATIENCE_SECONDS / 20)


def remove(path: PathLike | bytes, within: int | None = None, is_folder: bool = False) -> None:
    _patiently(lambda: (os.rmdir if is_folder else os.unlink)(path), path)


def replace(source: PathLike | bytes, target: PathLike | bytes, within: int | None = None) -> None:
    _patiently(lambda: os.replace(source, target), target)  # noqa: PTH105


def rename_at_once(
    source: bytes | str, target: bytes | str, within: int | None, swaps: bool
) -> bool:
    if not swaps:
        _patiently(lambda: os.rename(source, target), target)  # noqa: PTH104
    return not swaps


@contextmanager
def locked(folder: int, is_shared: bool) -> Iterator[None]:
    """A folder cannot be locked, so a named event stands for each kind of lock on it."""
    status = os.fstat(folder)
    name = f"Global\\elision-{status.st_dev:x}-{status.st_ino:x}-"
    own, other = ("shared", "sole") if is_shared else ("sole", "shared")
    event = _kernel.CreateEventW(None, False, False, name + own)
    is_taken = not is_shared and ctypes.get_last_error() in (
        _ERROR_ALREADY_EXISTS,
        _ERROR_ACCESS_DENIED,
    )
    rival = _kernel.OpenEventW(_SYNCHRONIZE, False, name + other)
    is_taken |= bool(rival) or ctypes.get_last_error() == _ERROR_ACCESS_DENIED
    if rival:
        _kernel.CloseHandle(wintypes.HANDLE(rival))
    try:
        if is_taken:
            raise BlockingIOError
        yield
    finally:
        if event:
            _kernel.CloseHandle(wintypes.HANDLE(event))


# ---- Terminals and serial ports. A port is no terminal, and a console carries no link.

TerminalError = OSError
PORT_EXAMPLE = "COM3"


def is_port_name(path: PathLike) -> bool:
    return bool(re.fullmatch(r"(\\\\\.\\)?COM\d+", os.fspath(path), re.IGNORECASE))


def terminal_number(descriptor: int) -> int | None:
    """`isatty` is true of NUL too."""
    return 0 if _kernel.GetConsoleMode(_handle(descriptor), byref(wintypes.DWORD())) else None


def is_the_keyboard(path: PathLike | int) -> bool:
    return isinstance(path, int) and terminal_number(path) is not None


def raw_terminal(
    path: PathLike | int, configure: Callable[[str], AbstractContextManager[object]]
) -> AbstractContextManager[bool]:
    return nullcontext(False)
