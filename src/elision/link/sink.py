"""Writing to a link: a file, a pipe or a serial port."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from elision.files.arguments import PathLike
from elision.files.inputs import Inputs
from elision.files.names import naming
from elision.files.outputs import open_output
from elision.files.streams import compressing
from elision.link import ports


@contextmanager
def open_link(
    path: PathLike, force: bool, inputs: Inputs, baud: int | None = None
) -> Iterator[Callable[[bytes], object]]:
    """Open the sending end of a link, and give a function that sends bytes at once."""
    if ports.needs_pyserial(path, baud) and baud is not None:
        with ports.open_port(path, baud) as port, naming(path):
            yield port.write
            port.flush()
        return
    with (
        ports.raw_line(path, standard_descriptor=1, baud=baud),
        open_output(path, force, inputs) as file,
        compressing(path, file) as write,
    ):

        def send(data: bytes) -> None:
            write(data)
            file.flush()

        yield send
