"""Carrying a plan out: everything is staged under hidden names, and then renamed into place.

Each entry is made anew through open folders, and no link is ever followed, so no name or link among
the entries can lead outside.
"""

import errno
import hashlib
import os
import stat
from contextlib import ExitStack, suppress
from pathlib import Path

from blake3 import blake3

from elision.files import system
from elision.files.access import Identity, adopt, has_holes
from elision.files.arguments import EarlyWarning, PathLike, Progress, is_stream
from elision.files.folders.backups import back_up
from elision.files.folders.entries import DIGEST_BYTES, FOLDER, LINK, Entry
from elision.files.folders.handles import Folder, for_writing, opened, staging_name
from elision.files.folders.listing import STAGING_PREFIX, Lister, Node, check_unchanged, shown
from elision.files.folders.permissions import HEAD_BYTES, Permissions, gate_of
from elision.files.folders.plan import Change
from elision.files.folders.readers import Gate
from elision.files.inputs import Inputs, changed
from elision.files.names import naming
from elision.files.outputs import status_of
from elision.files.sparse import SparseWriter
from elision.files.streams import peek


def check_folder_output(output: PathLike, why: str) -> None:
    status = None if is_stream(output) else status_of(output)
    if is_stream(output) or not os.fspath(output) or (status and not stat.S_ISDIR(status.st_mode)):
        name = "standard output" if is_stream(output) else os.fspath(output)
        raise NotADirectoryError(errno.ENOTDIR, why, name)
    if not (parent := Path(system.resolved(output)).parent).is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", os.fspath(parent))


def destination(output: PathLike, wanted: Entry, lister: Lister) -> tuple[Node, Entry]:
    """Return the folder to plan for, and its entries. A new output is one entry of its parent."""
    path = Path(system.resolved(output) if Path(output).is_symlink() else output)
    if path.exists():
        return lister(output), wanted
    return Node(os.fspath(path.parent), path.parent.stat()), Entry(
        children={os.fsencode(path.name): wanted}
    )


class Writer:
    def __init__(self, permissions: Permissions, inputs: Inputs, progress: Progress) -> None:
        self._plan = permissions.plan
        self._permissions = permissions
        self._inputs = inputs
        self._progress = progress
        self._locks = ExitStack()
        self._done: list[str] = []

    def _make_file(
        self, folder: Folder, name: bytes, change: Change, entry: Entry, above: list[Gate]
    ) -> None:
        """Write a file, verify those very bytes, and only then give it its permissions."""
        head, pieces = peek(iter(entry.contents() if entry.contents else ()), HEAD_BYTES)
        mode, finish = self._permissions.choose(change, entry, folder, above, head[:HEAD_BYTES])
        model = self._permissions.model(entry, change.old)
        hasher = blake3()
        with folder.create(name, mode, change.path) as file:
            with SparseWriter(file, model is None or has_holes(model.status)) as writer:
                for piece in pieces:
                    hasher.update(piece)
                    writer.write(piece)
            if hasher.digest(DIGEST_BYTES) != entry.digest:
                raise changed(f"the source of {shown(entry.names)}")
            finish(file.fileno())
            os.fsync(file.fileno())

    def _make(
        self, folder: Folder, name: bytes, change: Change, entry: Entry, above: list[Gate]
    ) -> None:
        """Make an entry of a change. `above` are the folders that the change has made so far."""
        if entry.kind == LINK:
            folder.make_link(name, entry.target)
            if self._permissions.adopts or change.old:
                adopt(folder.descriptor, name, change.old.status if change.old else None)
        elif entry.kind == FOLDER:
            mode, finish = self._permissions.choose(change, entry, folder, above)
            folder.make_folder(name, mode)
            with opened(name, folder) as inner:
                if not entry.names:
                    handle = self._locks.enter_context(opened(name, folder))
                    self._locks.enter_context(handle.locked(change.path))
                finish(inner.descriptor)
                above = [*above, gate_of(Identity.of(inner.descriptor), is_folder=True)]
                with inner.writable():
                    for child_name, child in entry.children.items():
                        self._make(inner, child_name, change, child, above)
                system.sync_disk(inner.descriptor)
        else:
            self._make_file(folder, name, change, entry, above)

    def _name_to_stage(self, folder: Folder, change: Change) -> bytes:
        """A new output has a name that the next run knows, in case this one is killed."""
        if change.entry.names:
            return staging_name()
        name = f"{STAGING_PREFIX}{hashlib.sha256(change.name).hexdigest()[:16]}".encode()
        with suppress(FileNotFoundError), opened(name, folder) as left, left.locked(change.path):
            folder.remove_staged(name)
        return name

    def _replace(self, folder: Folder, staged: bytes, old: Node) -> None:
        """The old file is swapped out, and is put back if it turns out to have just changed."""
        if not old.is_as_listed(folder.status(old.name)):
            raise changed(old.path)
        if old in self._plan.kept_as:
            back_up(folder, old, self._plan.kept_as[old])
        if not folder.exchange(staged, old.name):
            folder.replace(staged, old.name)
        elif not old.is_as_listed(folder.status(staged), was_renamed=True):
            folder.exchange(staged, old.name)
            raise changed(old.path)

    def _put_in_place(self, change: Change, staged: bytes) -> None:
        with naming(change.path), for_writing(change.folder) as folder:
            try:
                if change.obstacle is not None:
                    folder.rename_to_new(change.obstacle.name, self._plan.kept_as[change.obstacle])
                if change.old is None:
                    folder.rename_to_new(staged, change.name)
                else:
                    self._replace(folder, staged, change.old)
            except FileExistsError:
                raise changed(change.path, "appeared") from None
            self._done.append(f"Written all the same: {change.path}")

    def _sync_folders(self) -> None:
        for node in {change.folder for change in self._plan.changes}:
            with naming(node.path), opened(node.path) as folder:
                system.sync_disk(folder.descriptor)

    def _stage_and_rename(self) -> None:
        """One entry that cannot take its place does not stop the others."""
        changes = self._plan.changes
        staged: list[bytes] = []
        failures: list[OSError] = []
        try:
            for change in changes:
                self._progress("staging changed files", len(staged), len(changes))
                with naming(change.path), for_writing(change.folder) as folder:
                    staged.append(self._name_to_stage(folder, change))
                    self._make(folder, staged[-1], change, change.entry, [])
            self._sync_folders()
            self._progress("replacing files", 0, None)
            self._inputs.check()
            check_unchanged(change.old for change in changes if change.old)
            # From here on, an input that we change ourselves must not take the blame.
            self._inputs.checks.clear()
            for change, name in zip(changes, staged, strict=True):
                try:
                    self._put_in_place(change, name)
                except OSError as error:
                    failures.append(error)
        finally:
            for change, name in zip(changes, staged, strict=False):
                try:
                    with naming(change.path), for_writing(change.folder) as folder:
                        folder.remove_staged(name)
                except OSError as error:
                    failures.append(error)
        for other in failures[1:]:
            failures[0].add_note(f"Failed too: {other.filename}: {other.strerror}")
        if failures:
            raise failures[0]

    def _remove(self, folder: Folder, node: Node, name: bytes) -> None:
        """Remove what the plan has at or below a node, but for what has changed meanwhile."""
        if node.is_folder and any(inner in self._plan.removed for inner in node.walk()[1:]):
            with for_writing(node, folder, name) as inner:
                for child in node.children.values():
                    self._remove(inner, child, child.name)
        if node not in self._plan.removed:
            return
        try:
            if not (node.is_folder or node.is_as_listed(folder.status(name), name != node.name)):
                raise FileExistsError(errno.EEXIST, "")
            folder.remove(name, node.is_folder)
            self._done.append(f"Deleted all the same: {node.path}")
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
            self._plan.removed.remove(node)
            self._permissions.warn(f"{node.path} changed meanwhile, and is not deleted")

    def _remove_extras(self) -> None:
        plan = self._plan
        obstacles = {change.obstacle for change in plan.changes}
        for node in plan.extras:
            if node.parent is None or plan.removed.isdisjoint(node.walk()):
                continue
            with naming(node.path), for_writing(node.parent) as folder:
                if not plan.backs_up:
                    self._remove(folder, node, plan.kept_as.get(node, node.name))
                elif node not in obstacles:
                    folder.rename_to_new(node.name, plan.kept_as[node])

    def _respell(self) -> None:
        """A file system that takes two names for one may ignore a rename between them."""
        for change in reversed(self._plan.misspelt):
            with naming(change.path), for_writing(change.folder) as folder:
                between = b"renaming-" + os.urandom(8).hex().encode()
                folder.rename_to_new(change.name, between)
                folder.rename_to_new(between, change.name)

    def write(self) -> None:
        """Carry the plan out, unless it is refused. Its warnings are given first."""
        plan = self._plan
        for refusal in plan.refusals:
            raise refusal
        for warning in plan.warnings:
            self._progress(EarlyWarning(warning), 0, None)
        try:
            for node in plan.root.walk():
                for name in node.staged:
                    with naming(node.path), for_writing(node) as folder:
                        folder.remove_staged(name)
            with self._locks:
                self._stage_and_rename()
            self._sync_folders()
            self._remove_extras()
            check_unchanged(plan.matched)
            self._respell()
        except BaseException as error:
            # There will be no report to name them.
            for line in self._done:
                error.add_note(line)
            raise
