"""The branches for macOS, against stand-ins that do as Apple's manuals say."""

import ctypes
import errno
import os
import stat
import struct
from types import SimpleNamespace

import pytest
from support import module

fcntl = module("fcntl")
macos = module("elision.files.system.macos")
ACCESS_LIST = macos.posix.ACCESS_LIST


def fails(number, result=-1):
    ctypes.set_errno(number)
    return result


class Library:
    """Attributes and an access list of one file. Each function has the arguments of its manual."""

    def __init__(self):
        self.values, self.access_list, self.allocated = {}, None, {}

    def _filled(self, value, buffer, size):
        if buffer is not None and size.value < len(value):
            return fails(errno.ERANGE)
        if buffer is not None:
            buffer.raw = value
        return len(value)

    def _allocate(self, text):
        buffer = ctypes.create_string_buffer(text)
        self.allocated[ctypes.addressof(buffer)] = buffer
        return ctypes.addressof(buffer)

    def listxattr(self, path, buffer, size, options):
        return self._filled(b"".join(name + b"\0" for name in self.values), buffer, size)

    def getxattr(self, path, name, buffer, size, position, options):
        return self._filled(self.values[name], buffer, size)

    def fsetxattr(self, descriptor, name, value, size, position, options):
        self.values[name] = value[: size.value]
        return 0

    def fremovexattr(self, descriptor, name, options):
        return fails(93) if self.values.pop(name, None) is None else 0

    def acl_get_file(self, path, kind):
        assert kind == 0x100
        return self._allocate(self.access_list) if self.access_list else fails(errno.ENOENT, None)

    def acl_to_text(self, access_list, length):
        return self._allocate(self.allocated[access_list.value].value)

    def acl_init(self, count):
        return self._allocate(b"")

    def acl_set_fd_np(self, descriptor, access_list, kind):
        self.access_list = self.allocated[access_list.value].value
        return 0

    def acl_free(self, pointer):
        del self.allocated[pointer.value]

    flistxattr, fgetxattr, acl_get_fd_np, acl_from_text = (
        listxattr,
        getxattr,
        acl_get_file,
        _allocate,
    )


@pytest.mark.parametrize("file", ["a path", 7])
def test_attributes_and_access_lists_are_read_set_and_removed(file, monkeypatch):
    library = Library()
    monkeypatch.setattr(macos, "_library", lambda: library)
    wanted = {"com.apple.FinderInfo": b"\0\1\0", "empty": b"", ACCESS_LIST: b"!#acl 1\n"}
    assert macos.attributes(file) == {}
    for name, value in wanted.items():
        macos.set_attribute(7, name, value)
    assert macos.attributes(file) == wanted
    for name in wanted:
        macos.set_attribute(7, name, None)
    assert (macos.attributes(file), library.allocated) == ({}, {})
    with pytest.raises(OSError, match="Errno 93"):
        macos.set_attribute(7, "absent", None)


@pytest.mark.parametrize("is_supported", [True, False])
def test_a_sync_empties_the_disks_cache_where_it_can(is_supported, monkeypatch):
    calls = []

    def control(descriptor, command):
        if not is_supported:
            raise OSError(errno.ENOTSUP, "")
        calls.append(command)

    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    macos.sync_disk(7)
    assert calls == [51 if is_supported else "fsync"]


def test_a_disk_is_known_by_both_names_and_asked_for_its_size(monkeypatch):
    def request(number, size):
        return 0x40000000 | size << 16 | ord("d") << 8 | number

    answers = {request(24, 4): struct.pack("I", 4096), request(25, 8): struct.pack("Q", 5 << 30)}
    monkeypatch.setattr(
        fcntl, "ioctl", lambda descriptor, asked, buffer: answers[asked][: len(buffer)]
    )
    assert macos.disk_size(7) == 20 << 40
    kinds = {"/dev/disk2": stat.S_IFBLK, "/dev/rdisk2": stat.S_IFCHR, "/dev/null": stat.S_IFCHR}
    assert [macos.is_disk(path, SimpleNamespace(st_mode=kind)) for path, kind in kinds.items()] == [
        True,
        True,
        False,
    ]


def test_renames_take_apples_flags_and_fall_back_where_a_volume_lacks_them(monkeypatch):
    calls, results = [], [0, 0, errno.ENOTSUP, errno.EEXIST]

    def renameatx_np(*arguments):
        calls.append(arguments)
        return fails(number) if (number := results.pop(0)) else 0

    monkeypatch.setattr(ctypes, "CDLL", lambda *_, **__: SimpleNamespace(renameatx_np=renameatx_np))
    assert [macos.rename_at_once(b"a", b"b", 7, swaps) for swaps in (True, False, True)] == [
        True,
        True,
        False,
    ]
    assert calls[:2] == [(7, b"a", 7, b"b", 2), (7, b"a", 7, b"b", 4)]
    with pytest.raises(FileExistsError):
        macos.rename_at_once(b"a", b"b", 7, swaps=False)


def test_an_open_file_is_asked_for_its_path(monkeypatch):
    monkeypatch.setattr(
        fcntl, "fcntl", lambda descriptor, command, buffer: {50: b"/a/b"}[command] + buffer[4:]
    )
    assert macos.path_of(7) == "/a/b"


def test_a_terminal_is_waited_for_without_poll(monkeypatch):
    monkeypatch.delattr(macos.select, "poll")
    far_end, terminal = os.openpty()
    assert not macos.is_ready(terminal, False, 0)
    os.write(far_end, b"a line\n")
    assert macos.is_ready(terminal, False, 60)
    os.close(far_end)
    os.close(terminal)


def test_files_and_folders_are_written_without_proc_or_nameless_files(command, monkeypatch):
    monkeypatch.setattr(macos.posix, "_of_the_kernel", lambda path: b"")
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    before = set(os.listdir())  # noqa: PTH208
    command.call("out")
    assert set(os.listdir()) - before <= {"out"}  # noqa: PTH208
    assert not os.path.exists("out") or os.stat("out").st_mode & 0o666 == 0o644  # noqa: PTH110, PTH116
