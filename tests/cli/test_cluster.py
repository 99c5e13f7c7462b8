"""A real Dask cluster on the loopback address."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client
from support import COMMAND, needs_dask, random_bytes, run

import elision

pytestmark = [pytest.mark.filterwarnings("ignore"), needs_dask]
SWEEP = [
    "simulate",
    "--k",
    512,
    "--t",
    4,
    "--epsilon",
    0.3,
    "--trials",
    2500,
    "--failures",
    9999,
    "--json",
]


@contextmanager
def reserved_address():
    """A port of ours on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{holder.getsockname()[1]}"


@contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def cluster(folder):
    with reserved_address() as address:
        pass
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "cwd": folder}
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        *dask,
        "worker",
        address,
        "--host",
        "127.0.0.1",
        "--nthreads",
        1,
        "--no-nanny",
        *local,
    ]
    with (
        started(*dask, "scheduler", "--host", address, *local, **quiet) as scheduler,
        started(*worker, **quiet) as doomed,
        started(*worker, **quiet),
        Client(address, timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        yield address, client, scheduler, doomed


def when_busy(client, process):
    """Return once the cluster is in the middle of the command's work."""
    while sum(map(bool, client.processing().values())) < 2:
        assert process.poll() is None
        time.sleep(0.01)


def test_the_cluster_gives_the_local_result_even_when_a_worker_dies(tmp_path):
    (tmp_path / "file").write_bytes(random_bytes(30_000))
    options = elision.PoolOptions(alphabet="dna", error_rate=0.06, coverage=2)
    elision.encode_file(tmp_path / "file", tmp_path / "pool", options, rng=1)
    elision.corrupt_file(tmp_path / "pool", tmp_path / "reads", error_rate=0.06, coverage=2, rng=1)
    decode = ["decode", "reads", "-o", "back", "--force", "--json"]
    local = [json.loads(run(*arguments, cwd=tmp_path).stdout) for arguments in (SWEEP, decode)]
    (tmp_path / "back").unlink()
    pipes = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with cluster(tmp_path) as (address, client, scheduler, doomed):
        with (
            started(*COMMAND, *SWEEP, "--cluster", address, **pipes) as sweep,
            started(*COMMAND, *decode, "--cluster", address, **pipes) as decoding,
        ):
            when_busy(client, sweep)
            doomed.kill()
            assert [
                json.loads(process.communicate(timeout=120)[0]) for process in (sweep, decoding)
            ] == local
        assert (tmp_path / "back").read_bytes() == random_bytes(30_000)

        (own := tmp_path / "own").mkdir()
        (own / "mine.py").write_text("def drop(word, rng):\n    return word[1:]\n")
        done = run("simulate", "--channel", "mine:drop", "--cluster", address, cwd=own, status=2)
        assert done.stderr.count("\n") == 1
        assert "the module mine is missing" in done.stderr

        with started(*COMMAND, *SWEEP, "--trials", "1e7", "--cluster", address, **pipes) as sweep:
            while not any(client.processing().values()):
                time.sleep(0.01)
            client.close()
            scheduler.kill()
            _, complaint = sweep.communicate(timeout=120)
        assert sweep.returncode == 2
        assert complaint.decode().startswith("error: the cluster")


def test_an_unreachable_scheduler_is_named():
    with reserved_address() as address:
        assert address in run("simulate", "--cluster", address, status=2).stderr


def test_an_archive_is_decoded_by_the_workers_even_when_one_dies(tmp_path):
    (tmp_path / "file").write_bytes(random_bytes(120_000))
    process = {"channel": "nanopore", "coverage": 5}
    options = elision.PoolOptions(alphabet="dna", volume_size=20_000, **process)
    elision.encode_file(tmp_path / "file", tmp_path / "pool", options, rng=1)
    elision.corrupt_file(tmp_path / "pool", tmp_path / "reads", rng=1, **process)
    with (
        cluster(tmp_path) as (address, client, _, doomed),
        started(
            *COMMAND, "decode", "reads", "-o", "back", "--cluster", address, cwd=tmp_path
        ) as one,
    ):
        when_busy(client, one)
        doomed.kill()
        assert one.wait(120) == 0
    assert (tmp_path / "back").read_bytes() == random_bytes(120_000)
