"""Small helpers for the tests. ELISION_NATIVE names another build of the native module."""

import ctypes
import importlib.util
import os
import subprocess
import sys
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

import elision

if "ELISION_NATIVE" in os.environ:
    _spec = importlib.util.spec_from_file_location("elision._native", os.environ["ELISION_NATIVE"])
    elision._native = sys.modules["elision._native"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(elision._native)

ROOT = Path(__file__).parent.parent
GOLDEN = ROOT / "tests" / "golden"
COMMAND = [sys.executable, "-m", "elision"]
BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
FLANKS = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"


IS_WINDOWS = sys.platform == "win32"
IS_WINE = IS_WINDOWS and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
IS_ROOT = not IS_WINDOWS and os.geteuid() == 0


def not_on_windows(lacking):
    """Mark a test that needs something which Windows lacks."""
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {lacking}")


def module(name):
    """Import a module that Windows lacks, or skip the test."""
    if IS_WINDOWS:
        pytest.skip(f"Windows has no {name}", allow_module_level=True)
    return importlib.import_module(name)


def limited(name, most):
    """Return the options of `run` for a limit such as RLIMIT_FSIZE."""
    resource = module("resource")
    return {
        "preexec_fn": lambda: resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (most, most))
    }


as_root = pytest.mark.skipif(
    not IS_ROOT, reason="it needs root and several users, and Windows has no such owners"
)


needs_dask = pytest.mark.skipif(IS_WINE, reason="a Dask cluster hangs under Wine, even by itself")


def all_words(length, q=2):
    return np.array(list(product(range(q), repeat=length)), np.uint8).reshape(q**length, length)


def subsequences(word, t):
    """The distinct results of exactly t deletions."""
    return set(combinations(np.asarray(word).tolist(), len(word) - t))


def random_bytes(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def hard_messages(k, q=2):
    places = np.arange(k)
    kinds = [places * 0, places * 0 + q - 1, places % 2, places // 3 % 2]
    return np.array([*kinds, np.random.default_rng(k).integers(q, size=k)], np.uint8)


def run(*arguments, cwd=None, status=0, **options):
    """Run the command line as a user would, and check its exit status."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, **options)
    done.stderr = done.stderr.decode()
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def through(words, channel, alphabet, seed=0):
    """Lines after a channel."""
    from elision.dna.pool.alphabet import Alphabet

    letters = Alphabet.named(alphabet)
    reads = channel.apply_batch(letters.read("\n".join(words).encode()), seed)
    return letters.write(reads).decode().split()


def decode_lines(lines, folder, **options):
    """The data and the report of `decode_file`."""
    (folder / "reads").write_text("\n".join(lines), encoding="utf-8")
    report = elision.decode_file(folder / "reads", folder / "back", force=True, **options)
    return (folder / "back").read_bytes(), report


def random_dna(rng, length):
    return "".join(rng.choice(list("ACGT"), length))


def sequenced(strands, rate, coverage=1, seed=0, **options):
    """Shuffled reads with independent edits, half of them reverse-complemented."""
    edits = elision.channels.IndependentEdits(rate, q=4)
    sequencer = elision.channels.Sequencer(edits, coverage=coverage, **{"reverse": 0.5, **options})
    return through(strands, sequencer, "dna", seed)


def coded_clusters(k, n, count, reads, channel, tail=6, seed=0):
    """A quaternary tree of `k` bits, some of its words, and so many forward reads of each."""
    from elision.dna.beam.tree import Tree, schedule
    from elision.dna.reads.clusters import Clusters

    rng = np.random.default_rng(seed)
    tree = Tree.keyed(rng.bytes(16), 4, schedule(k, n, 4, 3, tail))
    words = tree.encode(rng.integers(2, size=(count, k), dtype=np.uint8))
    received = channel.apply_batch(np.repeat(words, reads, axis=0), rng)
    return tree, words, Clusters(received, np.zeros(len(received), bool), np.full(count, reads))


def edit_distance(one, other):
    edlib = pytest.importorskip("edlib", reason="edlib has no wheel for Windows")
    return edlib.align(one, other)["editDistance"]


def link(path, target):
    if IS_WINDOWS:
        pytest.skip("Wine has no symbolic links, and Windows makes them only with a privilege")
    os.symlink(target, path)  # noqa: PTH211 (a Path would tidy the target)
