"""What a folder holds, without following any link within it."""

import errno
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from elision.errors import CostError
from elision.files import system
from elision.files.arguments import PathLike
from elision.files.descriptors import File
from elision.files.inputs import Inputs, changed, wait_for_the_clock
from elision.files.names import real_path
from elision.files.outputs import DRAFT_PREFIX
from elision.files.salvage import is_damage, salvaged

# The names from a folder's root down.
Names: TypeAlias = tuple[bytes, ...]

MOST_DEPTH = 200
# What is staged is named so. A kill may leave it behind.
STAGING_PREFIX = f"{DRAFT_PREFIX}staged-"
_OUR_NAMES = re.compile(rf"{re.escape(DRAFT_PREFIX)}(staged-)?[0-9a-f]{{16}}")
# For an entry that has a name and nothing else. It is of no kind.
_UNKNOWN = os.stat_result((0,) * 10)


def shown(names: Names) -> str:
    return system.decoded(b"/".join(names))


@dataclass(eq=False, slots=True)
class Node:
    """A file, folder or link as it was listed."""

    path: str
    status: os.stat_result
    name: bytes = b""
    parent: "Node | None" = None
    children: "dict[bytes, Node]" = field(default_factory=dict)
    """In the order of their names' bytes."""
    target: bytes = b""
    """Of a link, exactly as it is stored."""
    is_unreadable: bool = False
    """Whether some of it could not be read: a file's bytes, or a folder's names."""
    staged: tuple[bytes, ...] = ()
    """The names in a folder that a killed run has left behind."""

    @property
    def is_folder(self) -> bool:
        return system.kind_of(self.status) == stat.S_IFDIR

    @property
    def is_file(self) -> bool:
        return system.kind_of(self.status) == stat.S_IFREG

    @property
    def is_link(self) -> bool:
        return system.kind_of(self.status) == stat.S_IFLNK

    @property
    def is_program(self) -> bool:
        return system.HAS_MODES and bool(self.status.st_mode & stat.S_IXUSR)

    @property
    def names(self) -> Names:
        return (*self.parent.names, self.name) if self.parent else ()

    @property
    def full_path(self) -> str:
        """The path for calls to the system, where `path` is for the user."""
        return system.extended(self.path, always=True)

    def path_to(self, name: bytes) -> str:
        return f"{self.path.rstrip(os.sep)}{os.sep}{system.decoded(name)}"

    def status_of(self, name: bytes) -> os.stat_result | None:
        """Return that of whatever a folder has under this name now, listed or not."""
        with suppress(OSError):
            return system.status(
                system.extended(self.path_to(name), always=True), follows_links=False
            )
        return None

    def lineage(self) -> "list[Node]":
        """Return it and the folders above it, up to the root."""
        return [self, *self.parent.lineage()] if self.parent else [self]

    def walk(self) -> "list[Node]":
        """Return everything, with each folder before what it holds."""
        nodes = [self]
        for node in nodes:
            nodes += node.children.values()
        return nodes

    def _descriptor(self) -> int:
        return os.open(self.full_path, os.O_RDONLY | system.LISTED_FLAGS)

    def open(self) -> File:
        return File(self._descriptor(), label=self.path)

    def pieces(
        self, start: int = 0, end: int | None = None, is_tolerant: bool = True
    ) -> Iterator[bytes]:
        """List a file's bytes. If it `is_tolerant`, lost ones are zeros and make it unreadable."""

        def lost() -> None:
            if not is_tolerant:
                raise OSError(errno.EIO, "a part of it could not be read")
            self.is_unreadable = True

        descriptor = None
        try:
            try:
                descriptor = self._descriptor()
            except OSError as error:
                is_lost = isinstance(error, PermissionError | FileNotFoundError) or is_damage(error)
                if not (is_lost and is_tolerant):
                    raise
                lost()
            yield from salvaged(
                descriptor, self.status.st_size if end is None else end, lost, start
            )
        except OSError as error:
            error.filename = self.path
            raise
        finally:
            if descriptor is not None:
                os.close(descriptor)

    def is_as_listed(self, now: os.stat_result | None, was_renamed: bool = False) -> bool:
        """Renaming a file, or any other of its names, changes the last of its marks."""
        count = -1 if was_renamed or self.status.st_nlink > 1 else None
        return (
            now is not None and system.marks_of(now)[:count] == system.marks_of(self.status)[:count]
        )

    def has_changed(self) -> bool:
        try:
            return not self.is_as_listed(system.status(self.full_path, follows_links=False))
        except (FileNotFoundError, NotADirectoryError):
            return True


def check_unchanged(nodes: Iterable[Node]) -> None:
    for node in filter(Node.has_changed, nodes):
        raise changed(node.path)


@dataclass(frozen=True)
class Lister:
    """Our own drafts are left out, and so are the files that it is told to."""

    paths_left_out: tuple[str, ...] = ()
    """As real paths."""
    is_tolerant: bool = False
    """Whether what cannot be read is marked so, and is no error. `lost+found` never is one."""
    enters: Callable[[Node], bool] = lambda folder: True

    def _tolerates(self, error: OSError, node: Node) -> bool:
        is_unreadable = isinstance(error, PermissionError) or is_damage(error)
        return is_unreadable and (self.is_tolerant or node.name == b"lost+found")

    def _add(self, folder: Node, name: bytes, entry: os.DirEntry[str], real: str) -> None:
        """Add one entry to a folder, with all below it."""
        node = Node(f"{folder.path.rstrip(os.sep)}{os.sep}{entry.name}", _UNKNOWN, name, folder)
        try:
            node.status = system.entry_status(entry)
            kind = system.kind_of(node.status)
            if kind == stat.S_IFLNK:
                node.target = system.link_target(entry.path)
            elif kind == stat.S_IFDIR and self.enters(node):
                self._fill(node, real)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and self.is_tolerant:
                return
            # Without the right to search it, it is the folder that cannot be read.
            is_the_folder = isinstance(error, PermissionError) and node.status is _UNKNOWN
            if is_the_folder or not self._tolerates(error, node):
                raise
            node.children = {}
            node.is_unreadable = True
        folder.children[name] = node

    def _fill(self, folder: Node, real: str) -> None:
        if len(folder.names) > MOST_DEPTH:
            raise CostError(f"{folder.path[:200]} lies in folders over {MOST_DEPTH} deep")
        with os.scandir(folder.full_path) as entries:
            found = sorted((os.fsencode(entry.name), entry) for entry in entries)
        for name, entry in found:
            inner = f"{real}{os.sep}{entry.name}"
            if ours := _OUR_NAMES.fullmatch(entry.name):
                folder.staged += (name,) if ours[1] else ()
            elif inner not in self.paths_left_out:
                self._add(folder, name, entry, inner)

    def __call__(self, folder: PathLike) -> Node:
        """Return the folder with everything below it, once a further change would show."""
        root = Node(os.fspath(Path(folder)), Path(folder).stat())
        self._fill(root, real_path(folder, 0).rstrip(os.sep))
        wait_for_the_clock(max(node.status.st_ctime or 0 for node in root.walk()))
        return root


def _marks(root: Node) -> dict[str, tuple[int, ...]]:
    return {
        node.path: () if node.is_folder else system.marks_of(node.status) for node in root.walk()
    }


def check_same_listing(root: Node, lister: Lister) -> None:
    try:
        now = _marks(lister(root.path))
    except (FileNotFoundError, NotADirectoryError) as error:
        raise changed(error.filename, "vanished") from None
    before = _marks(root)
    for path, _ in sorted(now.items() ^ before.items()):
        if path not in now:
            raise changed(path, "vanished")
        raise changed(path, "changed" if path in before else "appeared")


def watch_folder(folder: PathLike, inputs: Inputs, leaving_out: Iterable[PathLike] = ()) -> Node:
    """List a folder as one of the `inputs`. `leaving_out` are outputs that may lie in it."""
    lister = Lister(tuple(real_path(path, 1) for path in leaving_out))
    root = lister(folder)
    inputs.checks.append(lambda: check_same_listing(root, lister))
    for node in root.walk():
        if (node.is_file or node.is_folder) and not node.is_unreadable:
            inputs.openness = inputs.openness.within(node.path, node.status)
    return root
