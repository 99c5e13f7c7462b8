"""Folders, and the strands of their archives."""

import os
import stat
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from support import FLANKS, IS_WINDOWS, link, random_bytes

import elision

# A file's bytes, a link's target as text, or None for a folder. A name with * is a program.
TREE = {
    "a.txt": b"a line of text\n" * 400,
    "empty": b"",
    "link": "../outside//place",
    "photos": None,
    "photos/large.bin": random_bytes(3500, 1),
    "photos/none": None,
    "photos/one.bin": random_bytes(300, 2),
    "photos/two.bin": random_bytes(300, 3),
    "run.sh*": b"#!/bin/sh\n",
    "z é,=.bin": random_bytes(330, 4),
}
QUICK = {"edits": 2, "parity": 0.15}
ADDRESSES = {"barcodes": {"flanks": FLANKS}, "bare": {}, "primers": {"primers": "auto"}}


def portable(tree):
    """Windows has no executable bit, and makes links only with a privilege."""
    if not IS_WINDOWS:
        return tree
    return {name.rstrip("*"): one for name, one in tree.items() if not isinstance(one, str)}


TREE = portable(TREE)


def plant(tree, root):
    root.mkdir()
    for name, content in tree.items():
        path = root / name.rstrip("*")
        if content is None:
            path.mkdir()
        elif isinstance(content, str):
            link(path, content)
        else:
            path.write_bytes(content)
            path.chmod(0o755 if name.endswith("*") else 0o644)
    return root


def tree_of(root):
    tree = {}
    for path in root.rglob("*"):
        name = path.relative_to(root).as_posix()
        if path.is_symlink():
            tree[name] = os.readlink(path)  # noqa: PTH115
        elif path.is_dir():
            tree[name] = None
        else:
            tree[name + "*" * bool(path.stat().st_mode & stat.S_IXUSR)] = path.read_bytes()
    return tree


class Stored(NamedTuple):
    report: elision.EncodeReport
    volumes: dict[int, list[str]]
    sheet: str | None

    def strands(self, *, only=None, without=()):
        numbers = [number for number in only or self.volumes if number not in without]
        return [strand for number in numbers for strand in self.volumes[number]]

    def volumes_of(self, path):
        return next(entry.volumes for entry in self.report.archive.entries if entry.path == path)


@cache
def stored(address="barcodes", seed=1, **options):
    """The archive of `TREE`, in volumes of 1,500 bytes unless the options say otherwise."""
    options = {"volume_size": 1500, **ADDRESSES[address], **(options or QUICK)}
    with tempfile.TemporaryDirectory() as name:
        pool = Path(name, "pool.fa")
        source = plant(TREE, Path(name, "folder"))
        report = elision.encode_file(
            source, pool, elision.PoolOptions(alphabet="dna", **options), rng=seed
        )
        lines = pool.read_text().split()
        sheet = report.archive.primer_sheet and Path(report.archive.primer_sheet).read_text()
    volumes = {}
    for header, strand in zip(lines[::2], lines[1::2], strict=True):
        volumes.setdefault(int(header.removeprefix(">volume").split("_")[0]), []).append(strand)
    return Stored(report, volumes, sheet)


def decode(reads, folder, output="out", **options):
    (folder / "reads").write_text("\n".join(reads))
    return elision.decode_file(folder / "reads", folder / output, **{"threads": 1, **options})
