"""A command that is given another command's file says what the file is, and what reads it."""

import gzip
import json
from dataclasses import asdict

import pytest
from support import random_bytes, run
from typer.testing import CliRunner

import elision
from elision.cli import app
from elision.cli.console.failures import explain

# Each file, and the command that its error must name.
FILES = {
    "stream": "elision recover",
    "bit-stream": "elision recover",
    "packets": "elision receive",
    "reception.json": "elision protect --channel",
    "pool.txt": "elision decode",
    "pool.fasta": "elision decode",
    "reads.fastq.gz": "elision decode",
    "archive.csv": "elision decode",
    "sketch": "elision repair COPY SKETCH",
    "folder-sketch": "elision repair COPY SKETCH",
    "recovery.json": "elision protect --channel",
    "inspection.json": "elision encode --channel",
    "table.csv": "elision simulate --csv",
}
# Each place that takes one kind of file, and the command that names that kind.
PLACES = {
    "recover {} -o out": "elision recover",
    "receive {} -o out": "elision receive",
    "send data -o out --size 9 --channel {}": "elision protect --channel",
    "decode {} -o out": "elision decode",
    "inspect {}": "elision decode",
    "corrupt {} -o out --deletions 1": "elision decode",
    "repair data {} -o out": "elision repair COPY SKETCH",
    "protect data -o out --channel {}": "elision protect --channel",
    "encode data -o out --alphabet dna --channel {}": "elision encode --channel",
    "encode data -o out --alphabet dna --primers {}": "elision encode --primers",
    "simulate --code vt --k 8 --t 1 --trials 1 --csv {}": "elision simulate --csv",
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    data, tree = folder / "data", folder / "tree"
    tree.mkdir()
    for path in (data, tree / "data"):
        path.write_bytes(random_bytes(3000))
    dna = elision.PoolOptions(alphabet="dna")
    elision.protect_file(data, folder / "stream", rng=1)
    elision.protect_file(data, folder / "bit-stream", elision.StreamOptions(unit="bit"), rng=1)
    elision.encode_file(data, folder / "pool.txt", rng=1)
    elision.encode_file(data, folder / "pool.fasta", dna, rng=1)
    elision.encode_file(tree, folder / "archive.csv", dna, rng=1)
    elision.corrupt_file(folder / "pool.fasta", folder / "reads.fastq.gz", coverage=3, rng=1)
    elision.sketch_file(data, folder / "sketch", rng=1)
    elision.sketch_file(tree, folder / "folder-sketch", rng=1)
    (folder / "packets").write_bytes(elision.PacketEncoder(8).encode(b"a message") * 9)
    reports = {
        "reception.json": elision.PacketDecoder().report(),
        "recovery.json": elision.recover_file(folder / "stream", folder / "back"),
        "inspection.json": elision.inspect_reads(folder / "reads.fastq.gz"),
    }
    for name, report in reports.items():
        (folder / name).write_text(json.dumps(asdict(report)))
    channel = elision.channels.RandomDeletions(1)
    elision.simulate([elision.VTCode(8)], [channel], trials=1, csv=folder / "table.csv")
    return folder


@pytest.fixture
def error_of(made, monkeypatch, capsys, quick_failures):
    """Runs a command that must fail, and leave every file as it was. It returns the message."""
    monkeypatch.chdir(made)

    def contents():
        return {path: path.read_bytes() for path in made.rglob("*") if path.is_file()}

    def message_of(line):
        before = contents()
        error = CliRunner().invoke(app, line.split()).exception
        assert isinstance(error, elision.DecodeError | ValueError | OSError), line
        assert contents() == before
        assert explain(error) in (1, 2)
        return capsys.readouterr().err

    return message_of


@pytest.mark.parametrize("place", PLACES)
def test_every_foreign_file_is_named_with_its_command(error_of, place):
    for name, command in FILES.items():
        if command != PLACES[place]:
            message = error_of(place.format(name))
            assert f"{name} is a" in message
            assert f"`{command}`" in message


@pytest.mark.parametrize(
    "line",
    [
        "repair sketch data -o out",
        "repair folder-sketch tree -o out",
        "recover missing -o stream",
        "decode missing -o pool.fasta",
        "protect stream -o data",
        "encode missing -o data",
        "sketch sketch -o data",
    ],
)
def test_swapped_arguments_are_called_so(error_of, line):
    assert "swapped" in error_of(line)


def test_a_file_that_is_none_of_ours_keeps_its_error(error_of):
    assert "found no stream" in error_of("recover data -o out")


def test_a_packed_file_is_known_too(error_of, made):
    (made / "sketch.gz").write_bytes(gzip.compress((made / "sketch").read_bytes()))
    assert "sketch.gz is a sketch" in error_of("recover sketch.gz -o out")


@pytest.mark.parametrize(
    ("command", "name", "status"), [("recover", "sketch", 1), ("decode", "stream", 2)]
)
def test_a_file_in_a_pipe_is_known_too(made, command, name, status):
    done = run(command, "-", "-o", "out", cwd=made, status=status, input=(made / name).read_bytes())
    assert f"standard input is a {name}" in done.stderr
