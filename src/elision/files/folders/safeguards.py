"""What no plan may touch: the command's inputs, mounted volumes, and what is not ours to change."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from elision.files import system
from elision.files.arguments import PathLike
from elision.files.folders.listing import Node
from elision.files.inputs import changed
from elision.files.outputs import lost_input


def _key(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


class Safeguards:
    """For the folder `root`, given the input files and the input folder, if there is one."""

    def __init__(self, root: Node, files: Iterable[PathLike], folder: Node | None = None) -> None:
        self._real_root = system.resolved(root.path).rstrip("/")
        self._mounts = [path for path in system.mounts() if path.startswith(f"{self._real_root}/")]
        folders = [node for node in folder.walk() if node.is_folder] if folder else []
        self._inputs = {_key(node.status) for node in folders}
        self._above_inputs: set[tuple[int, int]] = set()
        for path in map(Path, [*files, *(node.path for node in folders[:1])]):
            # The links by which an input was named count as part of it.
            for part in (
                Path(system.resolved(path)),
                *filter(Path.is_symlink, (path, *path.parents)),
            ):
                with suppress(OSError):
                    self._inputs.add(_key(part.lstat()))
                    self._above_inputs.update(
                        _key(one.stat()) for one in Path(system.resolved(part.parent)).parents
                    )
                    self._above_inputs.add(_key(part.parent.stat()))

    def _real_path(self, node: Node) -> str:
        return "/".join([self._real_root, *map(system.decoded, node.names)])

    def _is_input(self, node: Node) -> bool:
        return any(_key(one.status) in self._inputs for one in node.lineage()[:2])

    def _is_mount_point(self, node: Node) -> bool:
        is_elsewhere = (
            node.is_folder and node.parent and node.status.st_dev != node.parent.status.st_dev
        )
        return bool(is_elsewhere or (self._mounts and self._real_path(node) in self._mounts))

    def holds_what_must_stay(self, node: Node) -> bool:
        """Return whether an input or a mount point lies below it, whether listed or not."""
        below = f"{self._real_path(node)}/"
        return _key(node.status) in self._above_inputs or any(
            path.startswith(below) for path in self._mounts
        )

    def reason_to_keep(self, node: Node) -> str | None:
        if self._is_input(node):
            return "is an input of this command"
        if self._is_mount_point(node):
            return "is a mount point"
        if any(map(self._is_mount_point, node.lineage())):
            return "lies beyond a mount point"
        return "could not be read" if node.is_unreadable else None

    def occupied(self, path: str, status: os.stat_result) -> Exception:
        """Return the error for a name that is taken by something which was not listed."""
        return lost_input(path) if _key(status) in self._inputs else changed(path, "appeared")

    def refusals(
        self, folders: list[Node], moved: list[Node], removed: set[Node]
    ) -> Iterator[Exception]:
        """List what speaks against adding to some folders, and against moving or removing nodes."""
        for node in moved:
            if self._is_input(node) or _key(node.status) in self._above_inputs:
                yield lost_input(node.path)
            elif self._is_mount_point(node) or self.holds_what_must_stay(node):
                problem = "it has to be replaced, but something is mounted there; unmount that"
                yield OSError(errno.EBUSY, problem, node.path)
        user = system.user()
        parents = {node: node.parent for node in (*moved, *removed) if node.parent}
        for folder in {*folders, *parents.values()}:
            is_ours_to_unlock = (
                folder.status.st_uid == user and not folder.status.st_mode & stat.S_IWUSR
            )
            if not (system.may_write(folder.path) or is_ours_to_unlock):
                yield PermissionError(
                    errno.EACCES, "it has to change, and is read-only", folder.path
                )
        for node, folder in parents.items():
            is_sticky = folder.status.st_mode & stat.S_ISVTX
            if is_sticky and user not in (0, node.status.st_uid, folder.status.st_uid):
                yield PermissionError(errno.EPERM, "only its owner may replace it", node.path)
