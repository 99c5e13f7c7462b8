import json
import os
import re
import signal
import subprocess
import sys

import pytest
import typer.main
from support import COMMAND, limited, module, not_on_windows, random_bytes, run

import elision
from elision.cli import app

DATA = random_bytes(20_000)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    (tmp_path / "copy").write_bytes(DATA[:500] + DATA[501:])
    return tmp_path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("arguments", [[], ["file"], ["empty"]])
@pytest.mark.quick("arguments2")
def test_the_demo_shows_a_word_and_a_round_trip(folder, arguments):
    (folder / "empty").touch()
    shown = run("demo", *arguments, cwd=folder).stdout.decode()
    sent, restored = (
        [line.split()[-1] for line in shown.splitlines() if label in line]
        for label in ("sent,", "restored")
    )
    assert sent == restored
    assert len(sent) == 2
    assert "identical" in shown


def test_the_pool_commands_work_as_a_pipeline():
    pool = run("encode", "-", "-o", "-", "--alphabet", "dna", "--json", input=DATA)
    assert pool.stdout.count(b">") == json.loads(pool.stderr)["words"]
    reads = run("corrupt", "-", "-o", "-", "--edits", 2, "--coverage", 2, input=pool.stdout).stdout
    back = run("decode", "-", "-o", "-", "--json", input=reads)
    assert back.stdout == DATA
    assert json.loads(back.stderr)["reads"] == 2 * pool.stdout.count(b">")


@pytest.mark.quick("nanopore-3-2")
@pytest.mark.parametrize(
    ("channel", "coverage", "version"), [("nanopore", 3, 2), ("Illumina", 2, 1)]
)
def test_a_named_channel_is_planned_for_rehearsed_and_decoded(folder, channel, coverage, version):
    run_flags = ["--channel", channel, "--coverage", coverage, "--dropout", 0.03, "--seed", 1]
    said = run(
        "encode", "file", "-o", "pool", "--alphabet", "dna", "--effort", 2, *run_flags, cwd=folder
    )
    assert re.search(rb"Decoding will take about [\d.]+ s on one core", said.stdout)
    run("corrupt", "pool", "-o", "reads.fq", *run_flags, cwd=folder)
    report = json.loads(run("decode", "reads.fq", "-o", "back", "--json", cwd=folder).stdout)
    assert (folder / "back").read_bytes() == DATA
    assert report["format_version"] == version


def test_corrupt_deletes_exactly_t_from_each_line_and_a_failure_exits_with_1(folder):
    run("encode", "file", "-o", "pool", cwd=folder)
    run("corrupt", "pool", "-o", "reads", "--deletions", 3, "--seed", 1, cwd=folder)
    assert {len(line) for line in (folder / "reads").read_text().split()} == {1021}
    assert "are missing" in run("decode", "reads", "-o", "back", cwd=folder, status=1).stderr
    assert "back" not in names(folder)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("encode nothing -o pool", "nothing: No such file"),
        ("encode file -o copy", "Pass --force"),
        ("encode file -o file --force", "also an input"),
        ("encode file -o nowhere/pool", "no such folder"),
        ("encode file -o pool --deletions 9", "Use at most t = 4"),
        ("encode file -o pool --alphabet dna --flanks ACGT", "two values"),
        ("encode file -o pool --channel nanopore", "need the dna alphabet"),
        ("corrupt file -o reads --channel fog", "one of 'illumina', 'nanopore'"),
        ("encode file -o pool --seed -1", "seed must be at least 0"),
        pytest.param(
            "encode file -o /dev/full", "No space left", marks=not_on_windows("/dev/full")
        ),
        ("corrupt file -o reads", "found no reads"),
        ("decode nothing -o back", "No such file"),
        ("decode file -o back --threads 0", "threads must be"),
        ("sketch file -o sketch --size lots", "whole number"),
        ("repair copy file -o back", "not an Elision sketch"),
        ("plan --k 0", "k must be"),
        ("plan --plot picture.bmp", ".png"),
        ("verify --code vt --t 2", "only for t = 1"),
        ("simulate --channel fog", "a channel is"),
        ("simulate --code absent:thing", "cannot load"),
        ("simulate --k 2^40", "cost limit"),
        ("demo nothing", "No such file"),
    ],
)
@pytest.mark.quick(
    "encode file -o copy*",
    "encode * --flanks *",
    "corrupt *",
    "decode *",
    "sketch *",
    "verify *",
    "simulate *",
)
def test_a_bad_call_exits_with_2_and_changes_nothing(folder, arguments, text):
    assert text in run(*arguments.split(), cwd=folder, status=2).stderr
    assert names(folder) == ["copy", "file"]
    assert (folder / "file").read_bytes() == DATA


@not_on_windows("control characters in names")
def test_control_characters_in_names_do_not_reach_the_terminal(folder):
    assert (
        r"\x1b[2J[red]" in run("encode", "\x1b[2J[red]", "-o", "pool", cwd=folder, status=2).stderr
    )
    (folder / "file").rename(folder / "[bold]\x1b:smile:")
    assert rb"[bold]\x1b:smile:" in run("demo", "[bold]\x1b:smile:", cwd=folder).stdout


@pytest.mark.parametrize("arguments", ["encode file -o pool", "repair copy sketch -o copy --force"])
def test_a_full_disk_leaves_no_partial_output(folder, arguments):
    elision.sketch_file(folder / "file", folder / "sketch")
    copy = (folder / "copy").read_bytes()

    assert (
        "too large"
        in run(*arguments.split(), cwd=folder, status=2, **limited("FSIZE", 10_000)).stderr
    )
    assert (names(folder), (folder / "copy").read_bytes()) == (["copy", "file", "sketch"], copy)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, 9])
@pytest.mark.quick("15")
def test_a_terminal_sees_progress_and_a_signal_leaves_no_partial_output(folder, number):
    (folder / "file").write_bytes(bytes(60 << 20))
    terminal, inner = module("pty").openpty()
    environment = dict(os.environ, TERM="xterm", TTY_INTERACTIVE="1")
    command = [*COMMAND, "encode", "file", "-o", "pool.gz"]
    with subprocess.Popen(command, cwd=folder, stderr=inner, env=environment) as process:
        os.close(inner)
        shown = b""
        while b"writing words" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(number)
    os.close(terminal)
    assert process.returncode in (128 + number, -number)
    assert names(folder) == ["copy", "file"]


def test_a_copy_survives_a_kill_in_the_middle_of_its_own_repair(folder):
    elision.sketch_file(folder / "file", folder / "sketch")
    copy = (folder / "copy").read_bytes()
    script = (
        "import os, elision; os.fsync = lambda _: os.kill(os.getpid(), 9);"
        "elision.repair_file('copy', 'sketch', 'copy', force=True)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=folder).returncode in (9, -9)
    assert (folder / "copy").read_bytes() == copy
    run("repair", "copy", "sketch", "-o", "copy", "--force", cwd=folder)
    assert (folder / "copy").read_bytes() == DATA


def test_repair_takes_from_a_pipe_only_what_it_needs(folder):
    sketch = run("sketch", "file", "-o", "-", "--size", "4k", cwd=folder).stdout
    reading, writing = os.pipe()
    os.write(writing, sketch)
    # The pipe stays open, so waiting for its end would never return.
    done = run("repair", "copy", "-", "-o", "back", "--json", cwd=folder, stdin=reading)
    used = json.loads(done.stdout)["sketch_used"]
    assert os.read(reading, 10_000) == sketch[used:]
    assert (used < 250, (folder / "back").read_bytes()) == (True, DATA)
    os.close(reading)
    os.close(writing)


def test_plan_and_verify_report_as_json():
    rows = json.loads(run("plan", "--k", "2^10", "--t", 3, "--epsilon", "1e-6", "--json").stdout)
    assert {row["name"]: row["redundancy"] for row in rows}["oblivious"] == 108
    found = json.loads(run("verify", "--code", "vt", "--k", 5, "--t", 1, "--json").stdout)
    assert (found["exact"], found["holds"], found["failure"]) == (True, True, 0)


def test_simulate_takes_an_own_code_and_channel(tmp_path):
    source = "import elision\ncode = elision.VTCode(9)\ndef tail(word, rng): return word[:-2]\n"
    (tmp_path / "mine.py").write_text(source)
    arguments = [
        "--code",
        "mine:code,keyed",
        "--channel",
        "mine:tail",
        "--trials",
        32,
        "--epsilon",
        "1e-9",
    ]
    rows = json.loads(run("simulate", *arguments, "--json", cwd=tmp_path).stdout)
    assert [row["refusals"] for row in rows] == [32, 0]


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("matplotlib", "plan --plot p.png", "plot"),
        ("distributed", "simulate --cluster 127.0.0.1:1", "cluster"),
    ],
)
def test_a_missing_extra_names_its_install_command(tmp_path, module, arguments, extra):
    script = f"import sys; sys.modules[{module!r}] = None; from elision.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert f'pip install ".[{extra}]"' in done.stderr


def test_simulate_says_why_it_takes_no_sequencing_channel():
    assert "damages one word at a time" in run("simulate", "--channel", "nanopore", status=2).stderr


def test_no_help_shows_a_python_type():
    group = typer.main.get_command(app)
    for name, command in group.commands.items():
        assert not re.search(r"<(list|str|int|float)", command.get_help(typer.Context(command))), (
            name
        )
