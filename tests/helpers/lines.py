"""Pseudo-terminals, and commands that run meanwhile."""

import os
import subprocess
import time
from contextlib import contextmanager

from support import COMMAND, module

from elision.files import system

# Only a hang takes this long.
PATIENCE_SECONDS = 120


@contextmanager
def started(*arguments, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | options
    with subprocess.Popen([*COMMAND, *map(str, arguments)], bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def read_some(descriptor):
    assert system.is_ready(descriptor, False, PATIENCE_SECONDS)
    return os.read(descriptor, 1 << 16)


class Terminal:
    """A pseudo-terminal in the cooked mode that it starts in."""

    def __init__(self):
        self._termios = module("termios")
        self.far_end, self.descriptor = os.openpty()
        self.name = os.ttyname(self.descriptor)
        self._modes = self._termios.tcgetattr(self.descriptor)

    def is_raw(self):
        return self._termios.tcgetattr(self.descriptor)[3] == 0

    def is_as_it_was(self):
        return self._termios.tcgetattr(self.descriptor) == self._modes

    def send(self, data):
        while data:
            data = data[os.write(self.far_end, data) :]
