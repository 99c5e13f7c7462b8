"""An archive's whole entries, as the writer of folders takes them."""

from collections.abc import Callable, Iterator
from functools import partial

from elision.dna.archive.decoding.contents import Contents
from elision.dna.archive.layout import records
from elision.files.arguments import PathLike, Progress
from elision.files.folders.entries import FOLDER, Entry
from elision.files.folders.file_systems import folded
from elision.files.folders.handles import claimed
from elision.files.folders.listing import Lister, shown
from elision.files.folders.permissions import Permissions
from elision.files.folders.plan import Plan, Planner
from elision.files.folders.safeguards import Safeguards
from elision.files.folders.writer import Writer, destination
from elision.files.inputs import Inputs


def _data_of(file: records.Entry, stream: Iterator[tuple[int, bytes]]) -> Iterator[bytes]:
    """Read on through the records, up to the end of this file."""
    start = file.record()
    if not any(tag == file.tag and records.record(tag, body) == start for tag, body in stream):
        raise records.malformed(f"{shown(file.path)} is out of order")
    for tag, body in stream:
        if tag == records.CHECKSUM:
            return
        if tag == records.DATA:
            yield body


def tree_of(contents: Contents, stream: Iterator[tuple[int, bytes]]) -> Entry:
    """Return the recovered entries. The files are read from a `stream` of all the records."""
    root = Entry()
    for path, (stored, checksum) in sorted(contents.recovered.items()):
        folder = root
        for depth, name in enumerate(path[:-1], 1):
            folder = folder.children.setdefault(name, Entry(path[:depth]))
            if folder.kind != FOLDER:
                raise records.malformed(f"{shown(path)} clashes with another entry")
        data = partial(_data_of, stored, stream) if stored.is_file else None
        folder.children[path[-1]] = Entry(
            path, stored.tag, stored.size, checksum, data, stored.target
        )
    return root


def write_tree(
    tree: Entry, output: PathLike, inputs: Inputs, warn: Callable[[str], None], progress: Progress
) -> list[Entry]:
    """Add the entries to a folder, and return the files whose names it cannot hold."""
    # The output may be large, so only the folders that the entries meet are listed.
    folders = {tuple(map(folded, entry.names)) for entry in tree.walk() if entry.kind == FOLDER}
    lister = Lister(is_tolerant=True, enters=lambda node: tuple(map(folded, node.names)) in folders)
    with claimed(output):
        root, wanted = destination(output, tree, lister)
        planner = Planner(Plan(root), Safeguards(root, inputs.files), deletes=False, is_check=False)
        plan = planner.plan(wanted)
        for warning in plan.warnings:
            warn(warning)
        Writer(
            Permissions(plan, warn, ceiling=inputs.openness.with_entering()), inputs, progress
        ).write()
    return [entry for one in plan.unsupported for entry in one.walk() if entry.is_file]
