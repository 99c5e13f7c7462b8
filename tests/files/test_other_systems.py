"""Files that come from another system, and bytes that must be the same on all of them."""

import hashlib
import io
import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from helpers.archives import plant, tree_of
from helpers.repairs import entry, folder_sketch
from support import IS_WINDOWS, ROOT, random_bytes, run

import elision
from elision.dna.archive import writer
from elision.dna.archive.layout.packing import Item
from elision.dna.archive.layout.records import Entry
from elision.files.folders.entries import FILE
from elision.repair.folders.packing import END

NOT_ON_WINDOWS = [b"a\\b", b"..\\escaped", b"c:x", b"CON", b"nul.txt", b"dot.", b"space ", b"\xff"]
TWINS = [(b"Twin", b"twin"), ("e\u0301".encode(), "\xe9".encode())]
NAMES = sorted([b"a", b"dot", *NOT_ON_WINDOWS, *TWINS[0], *TWINS[1], b"x" * 300])
DATA = random_bytes(3000)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def repaired(monkeypatch):
    stream = b"".join(entry(FILE, name, name) for name in NAMES) + entry(END)
    Path("input").write_bytes(folder_sketch(stream))
    Path("out").mkdir()
    report = elision.repair_file("out", "input", "out", force=True)
    assert elision.repair_file("out", "input", check=True).intact
    return report.warnings


def decoded(monkeypatch):
    items = [
        Item(Entry(FILE, (name,), len(name)), "", lambda name=name: io.BytesIO(name))
        for name in NAMES
    ]
    monkeypatch.setattr(writer, "folder_items", lambda *_: items)
    elision.encode_file(".", "input")
    with pytest.raises(elision.IncompleteError, match="cannot hold the names") as failure:
        elision.decode_file("input", "out")
    return failure.value.report.warnings


@pytest.mark.parametrize("write", [repaired, decoded])
def test_a_name_that_cannot_be_held_is_reported_and_the_rest_is_written(write, monkeypatch):
    warnings = write(monkeypatch)
    written = {os.fsencode(name): content for name, content in tree_of(Path("out")).items()}
    assert all(name == content for name, content in written.items())
    assert sorted(path.name for path in Path().iterdir()) == ["input", "out"]
    left_out = {
        text.partition(" is left out")[0].encode(errors="surrogateescape") for text in warnings
    }
    assert left_out == set(NAMES) - set(written)
    assert {b"a", b"dot", TWINS[0][0], TWINS[1][0]} <= set(written)
    assert not IS_WINDOWS or left_out >= {*NOT_ON_WINDOWS, b"twin"}


def test_paths_may_be_long_and_in_any_script():
    folder = Path(*["данные 数据 δεδομένα 🧬" * 2] * 9)
    real = Path("\\\\?\\" * IS_WINDOWS + str(folder.absolute()))
    real.mkdir(parents=True)
    plant({"é": DATA}, real / "tree")
    file = folder / "tree" / "é"
    for make, use in (("protect", "recover"), ("encode", "decode")):
        run(make, file, "-o", folder / make)
        run(use, folder / make, "-o", folder / use)
        assert (real / use).read_bytes() == DATA
    run("sketch", folder.parts[0], "-o", "sketch")
    (real / "tree" / "é").write_bytes(DATA[1:])
    done = run("repair", folder.parts[0], "sketch", "-o", folder.parts[0], "--force")
    assert "🧬/tree/é" in done.stdout.decode()
    assert (real / "tree" / "é").read_bytes() == DATA


def test_the_null_device_takes_an_output_and_is_an_empty_input():
    Path("file").write_bytes(DATA)
    assert DATA[:8] not in run("protect", "file", "-o", os.devnull).stdout
    assert len(run("protect", "file", "-o", os.devnull).stdout) < 500
    assert run("recover", input=run("protect", os.devnull).stdout).stdout == b""
    assert os.listdir() == ["file"]  # noqa: PTH208


def test_standard_streams_are_binary():
    data = b"\r\n\x1a\n\r" * 99 + bytes(range(256))
    assert run("recover", input=run("protect", input=data).stdout).stdout == data


SPOILERS = {
    "> in Windows PowerShell": lambda data: (
        data.decode("cp437").replace("\n", "\r\n").encode("utf-16")
    ),
    "| in Windows PowerShell": lambda data: data.decode("cp437").encode("ascii", "replace"),
    "> in PowerShell 7.3": lambda data: data.decode("cp850").encode(),
    "the same under UTF-8": lambda data: data.decode(errors="replace").encode(),
}


@pytest.mark.parametrize("spoil", SPOILERS)
@pytest.mark.parametrize(
    ("make", "use", "status"),
    [
        ("protect", "recover", 1),
        ("sketch", "repair file", 2),
        ("send --size 50", "receive", 1),
        ("encode", "decode", 2),
    ],
)
@pytest.mark.quick("protect*", "*> in Windows PowerShell")
def test_a_file_that_powershell_spoilt_is_called_so(make, use, status, spoil):
    Path("file").write_bytes(DATA)
    made = Path("made.gz" if make == "encode" else "made")
    run(*make.split(), "file", "-o", made)
    Path("spoilt").write_bytes(SPOILERS[spoil](made.read_bytes()))
    assert "PowerShell" in run(*use.split(), "spoilt", "-o", "out", status=status).stderr


def test_workers_may_be_processes_that_are_spawned():
    words = elision.encode_pool(DATA)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert elision.decode_pool(words, executor=executor) == DATA


def test_only_one_package_asks_which_system_this_is():
    asking = re.compile(
        r"sys\.platform|os\.name|import (platform|fcntl|termios|resource|msvcrt)"
        r"|_WIN32|__APPLE__|__linux__|unistd"
    )
    paths = [*ROOT.glob("src/**/*.py"), *ROOT.glob("native/**/*.[ch]pp")]
    found = {path for path in paths if asking.search(path.read_text(encoding="utf-8"))}
    assert found == {ROOT / "native/system.hpp", *ROOT.glob("src/elision/files/system/*.py")}


ENCODERS = {
    "encode file": "7a1dd524d4355e8a",
    "encode file --alphabet dna --edits 2": "a4b5b2e64cc243be",
    "encode file --alphabet dna --channel illumina --coverage 10": "9d07da7ae272da93",
    "encode tree --alphabet dna": "3e5aee2985477bc4",
    "protect file": "f31df992bd8c8cae",
    "protect file --unit bit --deletion-rate 3% --burst 4 --gaps 0.1": "9a1a53c062260776",
    "sketch file": "a4e91df553b40534",
    "sketch tree": "b06bcadcfae859d7",
    "send file --size 50": "cff65dcfa603f7fb",
    "corrupt file --unit bit --deletion-rate 1%": "71c66fc51ffe13ef",
}


@pytest.mark.parametrize("arguments", ENCODERS)
def test_with_one_seed_an_encoder_writes_what_it_does_on_linux(arguments):
    """The digests are from Linux on x86-64. A better planner may change them, on all systems."""
    Path("file").write_bytes(DATA)
    plant({"a.exe": DATA, "Z": b"text\n" * 999, "é": None, "é/b": b""}, Path("tree"))
    seed = [] if arguments.startswith("send") else ["--seed", 1]
    run(*arguments.split(), *seed, "-o", "out")
    assert hashlib.sha256(Path("out").read_bytes()).hexdigest()[:16] == ENCODERS[arguments]
