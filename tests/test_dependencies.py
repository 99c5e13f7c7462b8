"""One use of each dependency. `.ci/wheel-check` also runs these on their lowest versions."""

import sys

import pytest
from distributed import LocalCluster
from openpyxl import Workbook
from support import needs_dask, random_bytes, run

import elision
from elision.cli.console.cluster import connect
from elision.cli.console.terminal import progress_bar

DATA = random_bytes(2000)


def test_a_missing_option_is_one_clear_error():
    assert "Missing option" in run("encode", "file", status=2).stderr


def test_reads_come_compressed_and_as_a_workbook(tmp_path):
    strands = elision.encode_pool(DATA, elision.PoolOptions(alphabet="dna"), rng=1)
    book = Workbook()
    for row in [("name", "sequence"), *enumerate(strands)]:
        book.active.append(row)
    book.save(tmp_path / "order.xlsx")
    elision.corrupt_file(tmp_path / "order.xlsx", tmp_path / "reads.fastq.zst", edits=1, rng=1)
    elision.decode_file(tmp_path / "reads.fastq.zst", tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == DATA


def test_a_terminal_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with progress_bar() as progress:
        progress("working", 1, 2)
    assert "working" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore")
@needs_dask
def test_a_cluster_simulates_and_the_result_is_drawn(tmp_path):
    job = [elision.ExplicitCode(16, 1)], [elision.channels.Burst(1)]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, processes=False, **local) as cluster,
        connect(cluster.scheduler_address, 1) as (executor, threads),
    ):
        results = elision.simulate(*job, trials=40, executor=executor, threads=threads)
    assert results == elision.simulate(*job, trials=40)
    elision.plot_simulation(tmp_path / "rates.png", results)
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")


def test_fastq_reads_alike_where_dnaio_is_not_installed(tmp_path, monkeypatch):
    source, pool, reads = (tmp_path / name for name in ("file", "pool", "reads.fastq"))
    source.write_bytes(bytes(range(200)))
    elision.encode_file(source, pool, elision.PoolOptions(alphabet="dna"), rng=0)
    elision.corrupt_file(pool, reads, error_rate=0.005, coverage=3, rng=0)
    report = elision.decode_file(reads, tmp_path / "with")
    monkeypatch.setitem(sys.modules, "dnaio", None)
    assert elision.decode_file(reads, tmp_path / "without") == report
    assert (tmp_path / "without").read_bytes() == source.read_bytes()


def test_a_commands_help_lists_its_arguments_once():
    printed = run("repair", "--help").stdout.decode()
    assert printed.count("  COPY") == 1
    assert "--check" in printed
