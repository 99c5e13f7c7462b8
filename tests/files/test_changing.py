"""What is written is what was checked, whatever happens to an input meanwhile."""

import gc
import os
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, IS_WINDOWS, random_bytes

import elision


def overwrite(path):
    """The size stays, and the time of the last change is put back."""
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(before.st_size - 2000)
        file.write(b"1" * 300)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def grow(path):
    with path.open("ab") as file:
        file.write(b"1\n")


def unless_it_is_locked():
    if IS_WINDOWS:
        pytest.skip("Windows lets nobody shorten, replace or remove a file that is open")


def swap(path):
    unless_it_is_locked()
    Path("other").write_bytes(path.read_bytes()[::-1])
    Path("other").replace(path)


def shrink(path):
    unless_it_is_locked()
    os.truncate(path, 5000)


def unlink(path):
    unless_it_is_locked()
    path.unlink()


def empty(path):
    unless_it_is_locked()
    os.truncate(path, 0)


@pytest.mark.parametrize("change", [overwrite, grow, swap, shrink, empty, unlink])
def test_a_change_at_any_stage_is_named_and_nothing_is_written(command, restore, change):
    names, stages = set(Path().iterdir()), []
    command.call("first", progress=lambda stage, *_: stages.append(stage))
    moments = sorted({stages.index(stage) for stage in stages} | {len(stages) - 1})
    assert moments
    for moment in moments:
        calls = iter(range(len(stages)))

        def progress(*_, moment=moment, calls=calls):
            if next(calls, None) == moment:
                change(Path(command.input))

        with pytest.raises(OSError, match="while it was being read") as failure:
            command.call("out", progress=progress)
        assert Path(failure.value.filename) == Path(command.input)
        assert set(Path().iterdir()) <= names | {Path("first")}
        # Its traceback holds the mapped input.
        del failure
        gc.collect()
        restore()


@pytest.mark.parametrize("change", [overwrite, shrink])
@pytest.mark.parametrize("arguments", ["repair copy sketch", "encode copy"])
def test_a_change_while_a_pipe_is_being_fed_gives_no_wrong_byte_or_signal(
    restore, arguments, change
):
    data = random_bytes(3_000_000)
    if change is shrink:
        unless_it_is_locked()
    Path("sketch").write_bytes(elision.sketch_bytes(data))
    Path("copy").write_bytes(data[1:])
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*COMMAND, *arguments.split(), "-o", "-"], **pipes) as process:
        first = process.stdout.read(1)
        change(Path("copy"))
        rest, complaint = process.communicate()
    assert (process.returncode, complaint[:16]) == (2, b"error: copy: it ")
    assert arguments.startswith("encode") or data.startswith(first + rest)
