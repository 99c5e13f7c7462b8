"""What a folder holds, without following any link within it."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from elision.errors import CostError

MOST_DEPTH = 200
DRAFT_PREFIX = ".elision-"


@dataclass(frozen=True)
class Node:
    path: Path
    status: os.stat_result
    children: "dict[bytes, Node]" = field(default_factory=dict)
    """In the order of their names' bytes."""

    @property
    def is_folder(self) -> bool:
        return stat.S_ISDIR(self.status.st_mode)

    @property
    def is_file(self) -> bool:
        return stat.S_ISREG(self.status.st_mode)

    @property
    def target(self) -> bytes:
        """Of a link, exactly as it is stored."""
        return os.readlink(os.fsencode(self.path))  # noqa: PTH115 (a Path would tidy it)

    def walk(self) -> "Iterator[Node]":
        """Everything, with each folder after what it holds."""
        for child in self.children.values():
            yield from child.walk()
        yield self

    def marks(self, with_ctime: bool) -> dict[Path, tuple[int, ...]]:
        """What shows a change. A new link to a file changes its ctime, and nothing else."""

        def of(status: os.stat_result) -> tuple[int, ...]:
            ctime = status.st_ctime_ns if with_ctime else 0
            return status.st_ino, status.st_mode, status.st_size, status.st_mtime_ns, ctime

        return {node.path: () if node.is_folder else of(node.status) for node in self.walk()}


def listed(folder: Path, leaving_out: tuple[str, ...] = ()) -> Node:
    """`leaving_out` are real paths. Our own drafts are left out too."""
    real = os.path.realpath(folder)

    def visit(path: Path, real: str, status: os.stat_result, depth: int) -> Node:
        """Return the entry at `path`, with everything below it in the order of the names."""
        node = Node(path, status)
        if not node.is_folder:
            return node
        if depth > MOST_DEPTH:
            raise CostError(f"{folder} has folders over {MOST_DEPTH} deep")
        with os.scandir(path) as entries:
            found = sorted(entries, key=lambda entry: os.fsencode(entry.name))
        for entry in found:
            inner = f"{real.rstrip('/')}/{entry.name}"
            if inner not in leaving_out and not re.fullmatch(
                rf"{re.escape(DRAFT_PREFIX)}[0-9a-f]{{16}}", entry.name
            ):
                child = visit(
                    path / entry.name, inner, entry.stat(follow_symlinks=False), depth + 1
                )
                node.children[os.fsencode(entry.name)] = child
        return node

    return visit(folder, real, folder.stat(), 0)
