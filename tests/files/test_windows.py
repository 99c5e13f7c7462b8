"""What only Windows does. `make windows` runs these under Wine."""

import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers.archives import plant, tree_of
from support import IS_WINDOWS, random_bytes, run

import elision

pytestmark = pytest.mark.skipif(not IS_WINDOWS, reason="this is not Windows")
DATA = random_bytes(9000)


@pytest.fixture(autouse=True)
def _a_damaged_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant({"a": DATA}, Path("d"))
    elision.sketch_file("d", "of d")
    elision.sketch_file("d/a", "of a")
    Path("d/a").write_bytes(DATA[1:])


BOTH = pytest.mark.parametrize(("copy", "sketch"), [("d", "of d"), ("d/a", "of a")])


@BOTH
def test_a_file_that_another_program_has_open_is_named_and_stays_as_it_was(copy, sketch):
    with Path("d/a").open("rb"):
        done = run("repair", copy, sketch, "-o", copy, "--force", status=2)
    assert "a: it is open in another program" in done.stderr
    assert tree_of(Path("d")) == {"a": DATA[1:]}


@BOTH
def test_a_file_that_is_open_for_a_moment_is_waited_for(copy, sketch, monkeypatch):
    held, replace = Path("d/a").open("rb"), os.replace  # noqa: SIM115

    def closing_soon(*paths):
        threading.Timer(0.2, held.close).start()
        replace(*paths)

    monkeypatch.setattr(os, "replace", closing_soon)
    elision.repair_file(copy, sketch, copy, force=True)
    assert tree_of(Path("d")) == {"a": DATA}


@BOTH
def test_a_read_only_file_is_repaired_and_stays_read_only(copy, sketch):
    Path("d/a").chmod(0o444)
    elision.repair_file(copy, sketch, copy, force=True)
    assert (tree_of(Path("d")), Path("d/a").stat().st_mode & 0o222) == ({"a": DATA}, 0)


def test_a_name_in_another_case_is_mended():
    shutil.move("d/a", "d/A")
    elision.repair_file("d", "of d", "D\\", force=True)
    assert tree_of(Path("d")) == {"a": DATA}


def test_a_port_needs_a_speed_and_one_that_is_absent_is_named():
    assert "--baud" in run("recover", "COM99", status=2).stderr
    assert (
        "COM99: it cannot be opened"
        in run("send", "-o", "COM99", "--baud", 9600, input=b"", status=2).stderr
    )


def test_the_vector_instructions_are_found_where_numpy_finds_them():
    features = np._core._multiarray_umath.__cpu_features__
    assert elision._native.has_avx2() == (features["AVX2"] and features["FMA3"])


def test_the_module_needs_no_library_but_pythons_and_the_systems():
    module = Path(elision._native.__file__).read_bytes()
    names = {name.lower() for name in re.findall(rb"\0([\w-]+)\.dll(?=\0)", module, re.IGNORECASE)}
    assert {re.sub(rb"\d+$|(?<=api-ms-win-crt).*", b"", name) for name in names} <= {
        b"python",
        b"kernel",
        b"api-ms-win-crt",
        b"ntdll",
    }
    assert any(name.startswith(b"python") for name in names)
