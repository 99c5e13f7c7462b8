"""Output names mean what they say, and a failure of the system names what is at fault."""

import bz2
import gzip
import lzma
import os
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, limited, link, not_on_windows, run

import elision
from elision.cli.console import failures
from elision.files.streams import zstd


def test_any_name_for_standard_output_gets_the_data_alone(writer):
    writer.call("wanted")
    link("link", "/dev/fd/1")
    assert run(*writer.arguments.split(), "-o", "link").stdout == Path("wanted").read_bytes()


@pytest.mark.parametrize(
    "name", ["-", pytest.param("/dev/stdout", marks=not_on_windows("/dev/stdout")), "log"]
)
def test_standard_output_that_goes_to_a_file_is_appended_to(restore, name):
    Path("log").write_bytes(b"before")
    with Path("log").open("ab") as log:
        command = [*COMMAND, "repair", "copy", "sketch", "-o", name]
        subprocess.run(command, stdout=log, stderr=subprocess.DEVNULL, check=True)
    assert Path("log").read_bytes() == b"before" + Path("file").read_bytes()


@pytest.mark.parametrize(
    ("suffix", "module"), {"GZ": gzip, "bz2": bz2, "xz": lzma, "zst": zstd}.items()
)
def test_a_suffix_compresses_what_we_make_but_not_the_users_own_bytes(writer, suffix, module):
    writer.call("plain")
    writer.call(f"out.{suffix}")
    written = Path(f"out.{suffix}").read_bytes()
    assert (written if writer.result else module.decompress(written)) == Path("plain").read_bytes()


@pytest.mark.parametrize(
    ("name", "text"), [("new/", "names a folder"), ("loop", "symbolic links"), ("a/b", "no such")]
)
def test_a_name_that_is_no_file_is_refused(writer, name, text):
    if name == "loop":
        link("loop", "loop")
    names = set(Path().iterdir())
    with pytest.raises(OSError, match=text):
        writer.call(name)
    assert set(Path().iterdir()) == names


@pytest.mark.parametrize("arguments", ["decode pool -o -", "plan", "--help"])
def test_a_closed_pipe_is_not_a_failure_to_recover(restore, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *arguments.split()], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (2, b"error: standard output: Broken pipe\n")


def test_a_full_temporary_folder_is_named(restore, tmp_path):
    options = {"env": dict(os.environ, TMPDIR=str(tmp_path)), "input": bytes(99_999), "status": 2}
    done = run("sketch", "-", "-o", "-", **options, **limited("FSIZE", 9999))
    assert f"the temporary folder {tmp_path}" in done.stderr
    assert "9,999 bytes in a file" in done.stderr


def test_a_cap_on_memory_is_named(restore):
    os.truncate("file", 1 << 33)
    done = run("sketch", "file", "-o", "out", status=2, **limited("AS", 1 << 31))
    assert "2,147,483,648 bytes of memory" in done.stderr


def test_only_data_that_was_not_recovered_exits_with_1(capsys):
    errors = elision.NoMatchError(), OSError(5, "?"), MemoryError(), ValueError(), KeyError()
    assert [failures.explain(error) for error in errors] == [1, 2, 2, 2, 70]
    assert capsys.readouterr().err.count("error: ") == 4
