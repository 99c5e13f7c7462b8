"""Bytes go through one reader and one writer, which lose none of them."""

import ast
import io
import os
import re
import signal
import subprocess
import time
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from support import COMMAND, ROOT, module, not_on_windows, random_bytes, run

import elision

SOURCE = ROOT / "src" / "elision"
WAYS_ROUND = re.compile(
    r"open|print|input|sys\.(__)?std(in|out|err)(__)?|io\.(open|FileIO)|os\.(open|fdopen|dup2?|p?(read|write)v?|sendfile)"
    r"|.*\.(read_bytes|read_text|write_bytes|write_text|tofile|fromfile|memmap|echo)|(Path\(.*\)|path)\.open"
)
# These open a descriptor for `File` or for calls that move no bytes. The two for each system also
# serve `salvage`, which reads on past a bad sector, and ask the kernel about the process.
ALLOWED = {
    "__init__.py": {"open"},  # the package's own list of names
    "files/outputs.py": {"os.open"},
    "files/folders/handles.py": {"os.open"},
    "files/folders/listing.py": {"os.open"},
    "files/system/posix.py": {"os.open", "os.pread", "Path(path).read_bytes"},
    "files/system/windows.py": {"os.read"},
}


def test_no_other_module_touches_a_standard_stream_or_a_descriptor():
    found = {}
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "files/descriptors.py"}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            used = (
                node.func
                if isinstance(node, ast.Call)
                else node
                if isinstance(node, ast.Attribute)
                else None
            )
            if used and WAYS_ROUND.fullmatch(text := ast.unparse(used)):
                found.setdefault(path.relative_to(SOURCE).as_posix(), set()).add(text)
    assert found == ALLOWED


def at_most(size):
    resource = module("resource")

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return limit


@pytest.mark.parametrize(
    "arguments", ["repair copy sketch -o -", "recover stream", "decode pool -o -", "plan", "--help"]
)
def test_a_last_write_that_is_cut_short_is_an_error(restore, arguments):
    elision.protect_file("file", "stream")
    size = len(run(*arguments.split()).stdout)
    with Path("out").open("wb") as out:
        options = {
            "env": os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"},
            "preexec_fn": at_most(size - 5),
        }
        done = subprocess.run(
            [*COMMAND, *arguments.split()], stdout=out, stderr=subprocess.PIPE, **options
        )
    assert done.returncode == 2
    assert b"standard output: File too large" in done.stderr


@not_on_windows("pipes that do not block")
@pytest.mark.parametrize(
    "arguments",
    ["encode - --seed 1", "sketch - --seed 1 --size 200%", "protect - --seed 1", "repair - sketch"],
)
def test_pipes_that_do_not_block_lose_nothing_in_a_pause(restore, arguments):
    data = random_bytes(150_000)
    Path("sketch").write_bytes(elision.sketch_bytes(data))
    arguments = [*arguments.split(), "-o", "-"]
    (its_input, ours), (results, its_output) = os.pipe(), os.pipe()
    for descriptor in (its_input, its_output):
        os.set_blocking(descriptor, False)
    with subprocess.Popen(
        [*COMMAND, *arguments], stdin=its_input, stdout=its_output, stderr=subprocess.DEVNULL
    ) as process:
        os.close(its_input)
        os.close(its_output)
        with open(ours, "wb") as sent:  # noqa: PTH123
            sent.write(data[:100_000])
            sent.flush()
            time.sleep(0.3)
            sent.write(data[100_000:])
        time.sleep(0.5)
        with open(results, "rb") as received:  # noqa: PTH123
            assert received.read() == run(*arguments, input=data).stdout
    assert process.returncode == 0


def test_a_program_may_put_something_else_in_place_of_standard_output(restore):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO())) as replaced:
        elision.repair_file("copy", "sketch", "-")
    assert replaced.buffer.getvalue() == Path("file").read_bytes()
