"""All that it takes to make a folder hold some entries. Making a plan changes nothing."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from elision.files import system
from elision.files.folders.backups import BACKUP_SUFFIX, is_backup, numbered_names
from elision.files.folders.entries import FOLDER, LINK, PROGRAM, Entry, digest_of
from elision.files.folders.file_systems import FileSystem, folded, normalized
from elision.files.folders.listing import Node, shown
from elision.files.folders.safeguards import Safeguards

_KEPT_SUFFIX = b".kept%d"


class Change(NamedTuple):
    """An entry that a folder lacks, or has otherwise."""

    folder: Node
    name: bytes
    entry: Entry
    old: Node | None = None
    """The file that a file replaces, or the link that a link does."""
    obstacle: Node | None = None
    """What has its name and is of another kind. That is extra."""

    @property
    def path(self) -> str:
        return self.folder.path_to(self.name)

    @property
    def is_an_update(self) -> bool:
        """Whether a file or link has the name of a file or link."""
        node = self.old or self.obstacle
        return bool(
            self.old or (node and self.entry.kind != FOLDER and (node.is_file or node.is_link))
        )


@dataclass
class Plan:
    root: Node
    digest: Callable[[Node], bytes] = lambda node: digest_of(node.pieces())
    changes: list[Change] = field(default_factory=list)
    """In the order of the entries."""
    matched: list[Node] = field(default_factory=list)
    extras: list[Node] = field(default_factory=list)
    """What the entries lack, obstacles included."""
    removed: set[Node] = field(default_factory=set)
    """The extras that go, and what goes within any extra."""
    kept_as: dict[Node, bytes] = field(default_factory=dict)
    """The new names of obstacles, and those of backups."""
    misspelt: list[Change] = field(default_factory=list)
    """Where `old` has its name in another case, on a file system that takes both for one."""
    unavailable: list[Change] = field(default_factory=list)
    """The files whose contents cannot be had."""
    unsupported: list[Entry] = field(default_factory=list)
    """What the file system cannot hold."""
    backs_up: bool = False
    warnings: list[str] = field(default_factory=list)
    refusals: list[Exception] = field(default_factory=list)
    """The reasons why none of this may be done."""


class Planner:
    """Fills a plan in, by comparing its root with the entries."""

    def __init__(self, plan: Plan, safeguards: Safeguards, deletes: bool, is_check: bool) -> None:
        self._plan = plan
        self._safeguards = safeguards
        self._deletes = deletes
        self._is_check = is_check
        self._file_systems: dict[int, FileSystem] = {}
        self._taken: dict[Node, set[str]] = {}
        self._wanted: dict[Node, Entry] = {}

    def _file_system(self, folder: Node) -> FileSystem:
        new = FileSystem(folder.path, self._is_check)
        return self._file_systems.setdefault(folder.status.st_dev, new)

    def _holdable(
        self, wanted: Entry, folder: Node, present: dict[bytes, Node]
    ) -> dict[bytes, Entry]:
        """Return those of an entry's children that the file system of `folder` can hold."""
        # A new output has no names of its own, and is spelt as the user chose.
        absent = [
            name for name, one in wanted.children.items() if one.names and name not in present
        ]
        if not absent:
            return wanted.children
        file_system = self._file_system(folder)
        children = dict(wanted.children)
        spellings = {folded(name): name for name in children if name in present}
        for name in absent:
            entry = children[name]
            rival = spellings.get(folded(name))
            if entry.kind == LINK and not file_system.has_links:
                problem = "has no symbolic links"
            elif not file_system.holds(name):
                problem = "cannot hold that name"
            elif rival is not None and not file_system.holds(rival, name):
                problem = f"takes that name for {system.decoded(rival)}"
            else:
                spellings[folded(name)] = name
                continue
            self._plan.unsupported.append(children.pop(name))
            self._plan.warnings.append(
                f"{shown(entry.names)} is left out: the file system {problem}"
            )
        return children

    def _makeable(self, change: Change) -> Entry | None:
        """Return a change's entry without what cannot be made, or None if it cannot itself."""
        folder, _, entry, _, _ = change
        if entry.is_file and entry.contents is None:
            self._plan.unavailable.append(change)
            return None
        children = self._holdable(entry, folder, {}).items()
        made = {name: self._makeable(Change(folder, name, child)) for name, child in children}
        return replace(entry, children={name: child for name, child in made.items() if child})

    def _keep(self, node: Node, folder: Node, suffix: bytes) -> None:
        """Choose a name for it that neither the folder nor the entries have."""
        if folder not in self._taken:
            self._taken[folder] = set(
                map(folded, [*folder.children, *self._wanted[folder].children])
            )
        for name in numbered_names(node.name, suffix):
            there = folder.children.get(name)
            # A run that was killed may have made the backup already.
            is_made = (
                there
                and os.path.samestat(there.status, node.status)
                and node not in self._plan.extras
            )
            is_free = folded(name) not in self._taken[folder]
            if is_made or (is_free and not folder.status_of(name)):
                self._taken[folder].add(folded(name))
                self._plan.kept_as[node] = name
                return

    def _removable(self, node: Node) -> list[Node]:
        """Return what may go of a node, with the node itself first if all of it may."""
        if reason := self._safeguards.reason_to_keep(node):
            self._plan.warnings.append(f"{node.path} {reason}, and is not deleted")
            return []
        parts = [self._removable(child) for child in node.children.values()]
        is_whole = [part[:1] for part in parts] == [[child] for child in node.children.values()]
        is_whole = is_whole and not self._safeguards.holds_what_must_stay(node)
        return [node] * is_whole + [inner for part in parts for inner in part]

    def _add_extra(self, node: Node, folder: Node, is_in_the_way: bool) -> None:
        """Decide how much of it goes, and what name the rest gets."""
        plan = self._plan
        plan.extras.append(node)
        may_go = self._deletes and not (plan.backs_up and is_backup(node.name))
        going = self._removable(node) if may_go else []
        goes_whole = going[:1] == [node]
        # A backup is the whole thing under another name.
        if goes_whole or not plan.backs_up:
            plan.removed.update(going)
        if goes_whole and plan.backs_up:
            self._keep(node, folder, BACKUP_SUFFIX)
        elif is_in_the_way:
            self._keep(node, folder, _KEPT_SUFFIX)
        if is_in_the_way and not goes_whole:
            kept_as = system.decoded(plan.kept_as[node])
            plan.warnings.append(
                f"{node.path} is in the way of something else, and is kept as {kept_as}"
            )

    def _is_same(self, entry: Entry, node: Node, folder: Node) -> bool:
        if entry.kind == LINK:
            return node.target == entry.target
        if node.status.st_size != entry.size or self._plan.digest(node) != entry.digest:
            return False
        has_its_mode = node.is_program == (entry.kind == PROGRAM)
        return not node.is_unreadable and (has_its_mode or not self._file_system(folder).has_modes)

    def _add_change(self, change: Change) -> None:
        if (entry := self._makeable(change)) is None:
            return
        self._plan.changes.append(change._replace(entry=entry))
        if change.obstacle is not None:
            self._add_extra(change.obstacle, change.folder, is_in_the_way=True)
        elif change.old is not None and self._plan.backs_up:
            self._keep(change.old, change.folder, BACKUP_SUFFIX)

    def _compare_entry(self, change: Change, node: Node | None) -> None:
        """Compare an entry with what has its name, if anything does."""
        entry = change.entry
        if node is None or not entry.is_of_the_kind_of(node):
            self._add_change(change._replace(obstacle=node))
            return
        if node.name != change.name and normalized(node.name) != normalized(change.name):
            self._plan.misspelt.append(change._replace(old=node))
        if entry.kind != FOLDER and self._is_same(entry, node, change.folder):
            self._plan.matched.append(node)
        elif entry.kind != FOLDER:
            self._add_change(change._replace(old=node))
        elif not node.is_unreadable:
            self._compare(entry, node)
        # Nothing is lost with an empty folder that cannot be listed, such as `lost+found`.
        elif entry.children:
            self._add_change(change._replace(obstacle=node))

    def _compare(self, wanted: Entry, folder: Node) -> None:
        """Compare the children of an entry with those of a folder that is there."""
        self._wanted[folder] = wanted
        others = {
            name: node for name, node in folder.children.items() if name not in wanted.children
        }
        spellings = {folded(name): name for name in others}
        for name, entry in self._holdable(wanted, folder, folder.children).items():
            change = Change(folder, name, entry)
            node = folder.children.get(name)
            if node is None and (there := folder.status_of(name)):
                # It is there under another spelling, or else the listing has left it out.
                node = others.get(spellings.get(folded(name), b""))
                if node is None or system.marks_of(there)[1:] != system.marks_of(node.status)[1:]:
                    self._plan.refusals.append(self._safeguards.occupied(change.path, there))
                    node = None
                else:
                    del others[node.name]
            self._compare_entry(change, node)
        for node in others.values():
            self._add_extra(node, folder, is_in_the_way=False)

    def _shares_something(self, wanted: Entry) -> bool:
        """Return whether a file or link has the path of an entry, or a file an entry's contents."""
        plan = self._plan
        if plan.matched or any(change.is_an_update for change in plan.changes):
            return True
        files = {(entry.size, entry.digest) for entry in wanted.walk() if entry.size}
        sizes = {size for size, _ in files}
        alike = (node for node in plan.removed if node.is_file and node.status.st_size in sizes)
        return any((node.status.st_size, plan.digest(node)) in files for node in alike)

    def plan(self, wanted: Entry) -> Plan:
        """Return the plan, checked as a whole."""
        plan = self._plan
        self._compare(wanted, plan.root)
        if not all(node.is_folder for node in plan.removed) and not self._shares_something(wanted):
            plan.refusals.append(
                ValueError(
                    f"{plan.root.path} shares nothing with the original, and --delete would remove "
                    "all its own files. Is it the right folder? If so, run this without --delete "
                    "first, or empty the folder yourself."
                )
            )
        moved = [change.old or change.obstacle for change in plan.changes + plan.misspelt]
        folders = [change.folder for change in plan.changes]
        plan.refusals += self._safeguards.refusals(folders, list(filter(None, moved)), plan.removed)
        return plan
