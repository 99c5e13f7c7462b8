"""Every command that reads files, as a call that the tests here can vary."""

import os
import shutil
from collections.abc import Callable
from typing import NamedTuple

import pytest
from support import random_bytes

import elision

DATA = random_bytes(30_000)


class Command(NamedTuple):
    arguments: str
    """For the command line, before `-o`."""
    input: str
    call: Callable
    """Takes the output's name, and `progress`."""
    result: bytes | None = None


def _call(function, *inputs, **options):
    return lambda output, **more: function(*inputs, output, **options, **more)


_ENCODE, _SKETCH = (_call(f, "file", rng=1) for f in (elision.encode_file, elision.sketch_file))
_CORRUPT = _call(elision.corrupt_file, "pool", deletions=1, rng=1)
_REPAIR = _call(elision.repair_file, "copy", "sketch")
COMMANDS = {
    "encode": Command("encode file --seed 1", "file", _ENCODE),
    "corrupt": Command("corrupt pool --deletions 1 --seed 1", "pool", _CORRUPT),
    "decode": Command("decode pool", "pool", _call(elision.decode_file, "pool"), DATA),
    "sketch": Command("sketch file --seed 1", "file", _SKETCH),
    "repair": Command("repair copy sketch", "copy", _REPAIR, DATA),
    "sketch a folder": Command(
        "sketch tree --seed 1", "tree/file", _call(elision.sketch_file, "tree", rng=1)
    ),
    "repair a folder": Command(
        "", "old/file", _call(elision.repair_file, "old", "tree.sketch"), DATA
    ),
    "inspect": Command("", "pool", lambda output, **more: elision.inspect_reads("pool", **more)),
}
WRITERS = [name for name, command in COMMANDS.items() if command.arguments]


@pytest.fixture(scope="session")
def _inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, data in (("file", DATA), ("copy", DATA[:500] + DATA[501:])):
        (folder / name).write_bytes(data)
        (tree := folder / {"file": "tree", "copy": "old"}[name]).mkdir()
        (tree / "file").write_bytes(data)
    elision.encode_file(folder / "file", folder / "pool", rng=1)
    elision.sketch_file(folder / "file", folder / "sketch", rng=1)
    elision.sketch_file(folder / "tree", folder / "tree.sketch", rng=1)
    return folder


@pytest.fixture
def restore(_inputs, tmp_path, monkeypatch):
    """Works in a folder with every command's inputs, and gives a call that puts them back."""
    monkeypatch.chdir(tmp_path)
    mask = os.umask(0o022)
    (put_back := lambda: shutil.copytree(_inputs, tmp_path, dirs_exist_ok=True))()
    for path in (tmp_path, *tmp_path.rglob("*"), _inputs, *_inputs.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)
    yield put_back
    os.umask(mask)


@pytest.fixture(params=COMMANDS)
def command(request, restore):
    return COMMANDS[request.param]


@pytest.fixture(params=WRITERS)
def writer(request, restore):
    """A command that writes one file."""
    return COMMANDS[request.param]
