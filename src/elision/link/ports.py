"""Serial ports and other terminals, which must pass every byte as it is."""

import errno
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from elision._arguments import integer
from elision.files import system
from elision.files.arguments import PathLike, is_stream

if TYPE_CHECKING:
    from serial import Serial

_MOST_BAUD = 2**31 - 1


def needs_pyserial(path: PathLike, baud: int | None) -> bool:
    """Return whether a link's end is no file, such as COM3 or rfc2217://host:port."""
    if system.is_port_name(path) and baud is None:
        raise ValueError(f"{os.fspath(path)} is a serial port, so give its speed with --baud")
    return baud is not None and ("://" in os.fspath(path) or system.is_port_name(path))


@contextmanager
def open_port(name: PathLike, baud: int) -> Iterator["Serial"]:
    """Open a device or a URL with pyserial: 8 data bits, no parity, and no flow control."""
    import serial

    speed = integer("baud", baud, 1, _MOST_BAUD)
    try:
        port = serial.serial_for_url(os.fspath(name), speed, do_not_open=True)
        # Opening would throw away what has arrived already, which may be the start of a stream.
        port.reset_input_buffer = port._reset_input_buffer = lambda: None  # type: ignore[attr-defined, method-assign]
        port.open()
    except (OSError, ValueError, system.TerminalError) as error:
        problem = f"it cannot be opened as a serial port at {speed:,} baud ({error})"
        raise OSError(errno.EIO, problem, os.fspath(name)) from None
    with port:
        yield port


def is_the_keyboard(path: PathLike) -> bool:
    return system.is_the_keyboard(0 if is_stream(path) else path)


@contextmanager
def raw_line(path: PathLike, standard_descriptor: int, baud: int | None = None) -> Iterator[bool]:
    """Make the terminal at `path` raw for a while, and give whether there is one.

    The path "-" stands for `standard_descriptor`. With `baud`, it must be a serial port.
    """

    def configure(name: str) -> AbstractContextManager[object]:
        return nullcontext() if baud is None else open_port(name, baud)

    with system.raw_terminal(
        standard_descriptor if is_stream(path) else path, configure
    ) as is_terminal:
        if baud is not None and not is_terminal:
            if is_stream(path):
                raise ValueError(
                    f"a baud rate needs a serial port; name one, such as {system.PORT_EXAMPLE}"
                )
            if Path(path).stat() and not os.access(path, os.R_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
            raise ValueError(f"{os.fspath(path)} is not a serial port, so it takes no baud rate")
        yield is_terminal
