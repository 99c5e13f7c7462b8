"""A failure, or the end of the process, at a chosen call to the system."""

import ctypes
import errno
import io
import os
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

CALLS = """open stat lstat fstat scandir listdir readlink pread read mkdir rmdir unlink link symlink
rename replace fsync fchown chown fchmod listxattr getxattr setxattr removexattr""".split()  # noqa: SIM905
READING = "open", "scandir", "readlink", "pread", "read", *["stat"] * (os.name == "nt")
ERRORS = errno.EIO, errno.ENOSPC, errno.EACCES, errno.ENOMEM, errno.EMFILE


class Killed(BaseException):
    """Every later call raises it too, so nothing more reaches the disk."""


class Fault:
    def __init__(self, moment=-1, error=None):
        """With no error, the process is killed."""
        self.moment, self.error, self.calls = moment, error, 0
        self.refused_an_owner = False
        self.hid_contents = False
        """Whether it made something look unreadable, which then counts as damaged."""

    def _wrapped(self, function, name):
        def call(*arguments, **options):
            self.calls += 1
            if self.error is None and 0 <= self.moment < self.calls:
                raise Killed
            if self.calls == self.moment + 1:
                self.refused_an_owner = self.error == errno.EACCES and "chown" in name
                self.hid_contents = self.error in (errno.EIO, errno.EACCES) and name in READING
                raise OSError(self.error, os.strerror(self.error))
            return function(*arguments, **options)

        return call

    @contextmanager
    def injected(self):
        # The library of C is opened for each rename that Python lacks.
        targets = [(os, name) for name in CALLS if hasattr(os, name)] + [
            (io, "open"),
            (ctypes, "CDLL"),
        ]
        with suppress(ImportError):
            import fcntl

            targets.append((fcntl, "flock"))
        with suppress(ImportError):
            from elision.files.descriptors import File

            targets += [(File, name) for name in ("read_within", "readinto", "write")]
        with ExitStack() as stack:
            for owner, name in targets:
                wrapped = self._wrapped(getattr(owner, name), name)
                stack.enter_context(mock.patch.object(owner, name, wrapped))
            yield
