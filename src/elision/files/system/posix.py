"""Linux, and what other POSIX systems share with it."""

import errno
import fcntl
import os
import re
import resource
import select
import signal
import stat
import sys
import termios
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

assert sys.platform != "win32"

PathLike: TypeAlias = str | os.PathLike[str]

# ---- The process

ENDING_SIGNALS = signal.SIGTERM, signal.SIGHUP
TEXT_ENCODING: str | None = None
"""That of a standard stream which is no console, or None for Python's choice."""
user = os.geteuid
group = os.getegid
groups = os.getgroups
_umask_lock = threading.Lock()


def _of_the_kernel(path: str) -> bytes:
    """Any other failure is raised, since a mount point that is overlooked could be emptied."""
    with suppress(FileNotFoundError):
        return Path(path).read_bytes()
    return b""


def limit(name: str) -> int | None:
    """Return the limit that POSIX calls RLIMIT_`name`, or that of the container's memory."""
    if name == "container":
        with suppress(OSError, ValueError):
            return int(_of_the_kernel("/sys/fs/cgroup/memory.max"))
        return None
    soft = resource.getrlimit(getattr(resource, f"RLIMIT_{name}"))[0]
    return None if soft == resource.RLIM_INFINITY else soft


def umask() -> int:
    if found := re.search(rb"Umask:\s*([0-7]+)", _of_the_kernel("/proc/self/status")):
        return int(found[1], 8)
    # Elsewhere it can only be read by setting it, so it is set to a safe one for that moment.
    with _umask_lock:
        os.umask(mask := os.umask(0o077))
    return mask


# ---- Names

SEPARATORS = "/"
# As many as Linux follows.
_MOST_LINKS = 40


def extended(path: str, always: bool = False) -> str:
    """Return a path in a form that may have any length."""
    return path


def plain(text: str) -> str:
    """Undo `extended` for the paths in some text."""
    return text


def resolved(path: PathLike) -> str:
    """Return the absolute path, with every link followed."""
    return os.path.realpath(path)


def is_valid_name(name: bytes) -> bool:
    """Return whether the system takes this for the name of one entry, and for nothing else."""
    return b"/" not in name


def decoded(name: bytes) -> str:
    return os.fsdecode(name)


def descriptor_named(path: PathLike) -> int | None:
    """Return the open file of this process that a name such as /dev/fd/3 stands for."""
    name = Path(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(name.parent)
        is_ours = re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder)
        if is_ours and name.name.isdecimal():
            return int(name.name)
        if not name.is_symlink():
            break
        name = Path(folder, name.readlink())
    return None


def path_of(descriptor: int) -> str:
    """Return the real path of an open file. For anything else, no file has the result."""
    return os.path.realpath(f"/dev/fd/{descriptor}")


def mounts() -> dict[str, bytes]:
    """Return each mount point's type. A bind mount does not show in a folder's device number."""
    found = {}
    for line in _of_the_kernel("/proc/self/mountinfo").splitlines():
        path = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), line.split()[4])
        found[os.fsdecode(path)] = line.partition(b" - ")[2].split()[0]
    return found


# ---- Open files

# A serial port must not become the terminal that controls the process.
OPEN_FLAGS = os.O_NOCTTY
# Neither follow a link nor wait on a pipe that has taken a file's place.
LISTED_FLAGS = os.O_NOFOLLOW | os.O_NONBLOCK
REPLACES_OPEN_FILES = True
# What a file system answers if it lacks something.
UNSUPPORTED = errno.ENOSYS, errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EPERM
# What a write answers if nobody reads any more.
CLOSED_PIPE = (errno.EPIPE,)


def is_ready(descriptor: int, for_writing: bool, seconds: float) -> bool:
    waiting = select.poll()
    waiting.register(descriptor, select.POLLOUT if for_writing else select.POLLIN)
    return bool(waiting.poll(1000 * seconds))


def read_at(descriptor: int, size: int, offset: int) -> bytes:
    return os.pread(descriptor, size, offset)


def sync_disk(descriptor: int) -> None:
    """Make a file or folder outlast a power cut, with all that `os.fsync` has sent to its disk."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise


def is_disk(path: PathLike, status: os.stat_result) -> bool:
    return stat.S_ISBLK(status.st_mode)


def disk_size(descriptor: int) -> int:
    return os.lseek(descriptor, 0, os.SEEK_END)


def open_unnamed(folder: Path) -> int | None:
    """Open a file that vanishes if the process is killed, where there is such a thing."""
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o600)
    return None


def name_unnamed(descriptor: int, path: Path) -> None:
    # Passing a descriptor makes Python call linkat, which can follow the /proc link.
    os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)


# ---- What a file is apart from its bytes

HAS_MODES = True
# File systems stamp a change with a clock that ticks about this often.
TICK_SECONDS = 0.01
ACCESS_LIST = "system.posix_acl_access"


def status(
    path: PathLike | bytes | int, within: int | None = None, follows_links: bool = True
) -> os.stat_result:
    """Return a status of which `marks_of` can be taken."""
    return os.stat(path, dir_fd=within, follow_symlinks=follows_links)


def marks_of(status: os.stat_result) -> tuple[int, ...]:
    """Return what shows a change to a file. The last also changes with any of its names."""
    return status.st_ino, status.st_mode, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def allocated_bytes(status: os.stat_result) -> int:
    return 512 * status.st_blocks


def entry_status(entry: os.DirEntry[str]) -> os.stat_result:
    return entry.stat(follow_symlinks=False)


def kind_of(status: os.stat_result) -> int:
    return stat.S_IFMT(status.st_mode)


def link_target(path: str) -> bytes:
    return os.readlink(os.fsencode(path))  # noqa: PTH115 (a Path would tidy it)


def attributes(path: PathLike | int) -> dict[str, bytes]:
    """Return the extended attributes that can be read, with the `ACCESS_LIST` if there is one."""
    found: dict[str, bytes] = {}
    if sys.platform == "linux":
        with suppress(OSError):
            for name in os.listxattr(path):
                with suppress(OSError):
                    found[name] = os.getxattr(path, name)
    return found


def set_attribute(descriptor: int, name: str, value: bytes | None) -> None:
    """A value of None removes it."""
    if sys.platform == "linux":
        if value is None:
            os.removexattr(descriptor, name)
        else:
            os.setxattr(descriptor, name, value)


def set_owner(entry: int | bytes, owner: int, group: int, folder: int | None = None) -> None:
    """The entry is open, or is a link in an open folder."""
    if isinstance(entry, int):
        os.fchown(entry, owner, group)
    else:
        os.chown(entry, owner, group, dir_fd=folder, follow_symlinks=False)


def set_mode(descriptor: int, mode: int) -> None:
    os.fchmod(descriptor, mode)


def may_write(folder: str) -> bool:
    return os.access(folder, os.W_OK, effective_ids=True)


# ---- Open folders

# The flags of renameat2.
_NO_REPLACE = 1
_EXCHANGE = 2


def locate(folder: int, path: str, name: bytes) -> tuple[bytes | str, int | None]:
    """Return the path and the `dir_fd` for an entry of the open folder that has this path."""
    return name, folder


def open_folder(path: PathLike | bytes, within: int | None, follows_links: bool) -> int:
    flags = os.O_RDONLY | os.O_DIRECTORY | (0 if follows_links else os.O_NOFOLLOW)
    return os.open(path, flags, dir_fd=within)


def names_in(folder: int, path: str) -> list[bytes]:
    return list(map(os.fsencode, os.listdir(folder)))


def make_folder(path: bytes | str, within: int | None, mode: int) -> None:
    os.mkdir(path, mode, dir_fd=within)


def make_link(path: bytes | str, within: int | None, target: bytes) -> None:
    os.symlink(target, path, dir_fd=within)


def remove(path: PathLike | bytes, within: int | None = None, is_folder: bool = False) -> None:
    (os.rmdir if is_folder else os.unlink)(path, dir_fd=within)


def replace(source: PathLike | bytes, target: PathLike | bytes, within: int | None = None) -> None:
    os.replace(source, target, src_dir_fd=within, dst_dir_fd=within)


def _rename_with(
    function: str, flag: int, source: bytes | str, target: bytes | str, within: int | None
) -> bool:
    import ctypes

    call = getattr(ctypes.CDLL(None, use_errno=True), function, None)
    if call is not None and call(within, source, within, target, flag) == 0:
        return True
    if call is None or (number := ctypes.get_errno()) in UNSUPPORTED:
        return False
    raise OSError(number, os.strerror(number))


def rename_at_once(
    source: bytes | str, target: bytes | str, within: int | None, swaps: bool
) -> bool:
    """Swap two names, or else rename to a free one. Return False if that takes several steps."""
    return _rename_with("renameat2", _EXCHANGE if swaps else _NO_REPLACE, source, target, within)


@contextmanager
def locked(folder: int, is_shared: bool) -> Iterator[None]:
    """Raise `BlockingIOError` if another has the folder. Some file systems have no locks."""
    try:
        fcntl.flock(folder, fcntl.LOCK_NB | (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX))
    except OSError as error:
        if isinstance(error, BlockingIOError):
            raise
    yield


# ---- Terminals and serial ports

TerminalError = termios.error
PORT_EXAMPLE = "/dev/ttyUSB0"
# The places in the list that `termios.tcgetattr` returns.
_INPUT_MODES, _OUTPUT_MODES, _CONTROL_MODES, _LOCAL_MODES, _, _, _CONTROL_CHARACTERS = range(7)


def is_port_name(path: PathLike) -> bool:
    """Return whether it names a serial port that only pyserial can open."""
    return False


def terminal_number(descriptor: int) -> int | None:
    return os.fstat(descriptor).st_rdev if os.isatty(descriptor) else None


@contextmanager
def _terminal_at(path: PathLike | int) -> Iterator[int | None]:
    """Give a descriptor of the terminal that is there, or None if something else is."""
    descriptor = path if isinstance(path, int) else None
    # Whatever cannot be opened here gets its error where it is opened for use.
    with suppress(OSError):
        if not isinstance(path, int) and Path(path).is_char_device():
            # Without O_NONBLOCK this would wait for a modem's carrier.
            descriptor = os.open(path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        yield descriptor if descriptor is not None and os.isatty(descriptor) else None
    finally:
        if descriptor is not None and descriptor != path:
            os.close(descriptor)


def is_the_keyboard(path: PathLike | int) -> bool:
    """Return whether an input is the terminal from which this process is controlled."""
    with _terminal_at(path) as descriptor, suppress(OSError):
        return descriptor is not None and os.tcgetpgrp(descriptor) == os.getpgrp()
    return False


def _make_raw(descriptor: int) -> None:
    modes = termios.tcgetattr(descriptor)
    modes[_INPUT_MODES] = modes[_LOCAL_MODES] = 0
    modes[_OUTPUT_MODES] &= ~termios.OPOST
    modes[_CONTROL_MODES] &= ~termios.CSIZE
    modes[_CONTROL_MODES] |= termios.CS8 | termios.CREAD
    modes[_CONTROL_CHARACTERS][termios.VMIN] = 1
    modes[_CONTROL_CHARACTERS][termios.VTIME] = 0
    termios.tcsetattr(descriptor, termios.TCSANOW, modes)


@contextmanager
def _restoring_modes(descriptor: int) -> Iterator[None]:
    """Put a terminal's modes back afterwards, unless the line has been hung up."""
    modes = termios.tcgetattr(descriptor)
    try:
        yield
        # What is still on its way must leave at the speed that it was written for.
        with suppress(termios.error):
            termios.tcdrain(descriptor)
    finally:
        with suppress(termios.error):
            termios.tcsetattr(descriptor, termios.TCSANOW, modes)


@contextmanager
def raw_terminal(
    path: PathLike | int, configure: Callable[[str], AbstractContextManager[object]]
) -> Iterator[bool]:
    """Make a terminal raw for a while, and give whether there is one. `configure` gets its name."""
    with _terminal_at(path) as descriptor:
        if descriptor is None:
            yield False
            return
        with _restoring_modes(descriptor), configure(os.ttyname(descriptor)):
            _make_raw(descriptor)
            yield True
