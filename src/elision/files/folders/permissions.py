"""Who may use the entries that are made (docs/files.md, "Permissions")."""

import os
import stat
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from elision.files import system
from elision.files.access import Identity, Openness, adopt
from elision.files.folders.entries import FILE, Entry
from elision.files.folders.handles import Folder
from elision.files.folders.listing import Node
from elision.files.folders.plan import Change, Plan
from elision.files.folders.readers import Gate, gains_a_reader

# Contents resemble a file if their start has half of some samples from the file's start.
HEAD_BYTES = 2048
_SAMPLED_BYTES = 1024
_SAMPLES = 16
_SAMPLE_BYTES = 8


def _samples(node: Node) -> set[bytes]:
    head = b"".join(node.pieces(0, min(node.status.st_size, _SAMPLED_BYTES)))
    starts = range(0, len(head) - _SAMPLE_BYTES + 1, len(head) // _SAMPLES + 1)
    return {head[start : start + _SAMPLE_BYTES] for start in starts} - {bytes(_SAMPLE_BYTES)}


def gate_of(identity: Identity, is_folder: bool = False) -> Gate:
    return Gate.of(identity.owner, identity.group, identity.mode, identity.access_list, is_folder)


class _Gates(dict[Node | None, frozenset[Gate]]):
    """Those on the way to each node, from its root."""

    def __missing__(self, node: Node | None) -> frozenset[Gate]:
        if node is None:
            return frozenset()
        self[node] = self[node.parent] | {
            gate_of(Identity.of(node.path, node.status), node.is_folder)
        }
        return self[node]

    def is_private(self, node: Node) -> bool:
        return node.is_file and not all(gate.is_open for gate in self[node])


class _PrivateFiles:
    """Finds the files that not everyone may read, and whose contents a new file has."""

    def __init__(self, plan: Plan, gates: _Gates) -> None:
        self._gates = gates
        self._plan = plan
        self._displaced = {change.old for change in plan.changes if change.old}
        self._displaced.update(node for extra in plan.extras for node in extra.walk())
        self._by_size = defaultdict(list)
        for node in plan.root.walk():
            self._by_size[node.status.st_size].append(node)
        self._by_digest: dict[bytes, list[Node]] = defaultdict(list)
        self._by_sample = defaultdict(list)
        for node in filter(self._gates.is_private, self._displaced):
            for sample in (samples := _samples(node)):
                self._by_sample[sample].append((node, len(samples)))

    def equal_to(self, entry: Entry) -> list[Node]:
        for node in filter(
            self._gates.is_private, self._by_size.pop(entry.size, []) if entry.size else []
        ):
            self._by_digest[self._plan.digest(node)].append(node)
        return self._by_digest[entry.digest]

    def behind(self, entry: Entry, head: bytes, model: Node | None) -> list[Node]:
        """A file that still resembles its own contents got them only from an exact stray copy."""
        equal = self.equal_to(entry)
        if not (equal or self._by_sample):
            return []
        own = _samples(model) if model else set()
        if own and 2 * sum(sample in head for sample in own) >= len(own):
            return [node for node in equal if node in self._displaced]
        stretches = {head[start : start + _SAMPLE_BYTES] for start in range(len(head))}
        hits = Counter(one for stretch in stretches for one in self._by_sample.get(stretch, ()))
        return equal + [node for (node, samples), count in hits.items() if 2 * count >= samples]


@dataclass
class Permissions:
    plan: Plan
    warn: Callable[[str], None]
    ceiling: Openness = Openness()  # noqa: RUF009 (it is frozen)
    """The most that any entry may allow."""
    for_new: Openness = Openness()  # noqa: RUF009
    """The most that an entry without a model may allow."""
    copy: Plan | None = None
    """Where a copy is repaired into another folder, the copy's own plan."""
    adopts: bool = False
    """Whether an entry without a model becomes its folder's, and not ours."""
    _gates: _Gates = field(default_factory=_Gates)

    @cached_property
    def _private_files(self) -> list[_PrivateFiles]:
        return [_PrivateFiles(plan, self._gates) for plan in (self.plan, self.copy) if plan]

    def _in_the_copy(self, entry: Entry) -> Node | None:
        node = self.copy.root if self.copy else None
        for name in entry.names:
            node = node and node.children.get(name)
        return node if node and entry.is_of_the_kind_of(node) else None

    def model(self, entry: Entry, old: Node | None) -> Node | None:
        """Return the file that an entry replaces, or else its like in the copy."""
        return old or self._in_the_copy(entry)

    def _pass_on(self, identity: Identity, old: Node | None, descriptor: int) -> None:
        for lost in identity.pass_on(descriptor):
            if old is not None:
                self.warn(f"{old.path}: {lost}")

    def _usual(self, entry: Entry, old: Node | None, folder: Folder) -> Identity:
        """Return what an entry gets unless that would give its contents a new reader."""
        status = os.fstat(folder.descriptor)
        if (model := self.model(entry, old)) is not None:
            identity = Identity.of(model.path, model.status).runnable(entry.kind != FILE)
            return (identity if old else identity.lent()).within(self.ceiling)
        limit = self.ceiling.meet(self.for_new.with_entering())
        mode = limit.mode & (0o666 if entry.kind == FILE else 0o777) & ~system.umask()
        owner = status.st_uid if self.adopts else system.user()
        group = system.group() if limit.group is None else limit.group
        if self.adopts or status.st_mode & stat.S_ISGID:
            group = status.st_gid
        return Identity({}, mode, owner, group).within(limit)

    def _narrowed(
        self,
        usual: Identity,
        change: Change,
        entry: Entry,
        sources: list[Node],
        folders: list[Gate],
    ) -> Identity:
        """Return the first of ever stricter identities under which no source gains a reader."""
        limit = Openness()
        for source in sources:
            limit = limit.within(source.path, source.status)
        closed = usual.within(Openness(0o700))
        # The contents' own owner may keep them only if they were in this very folder.
        here = [
            node for node in self._private_files[0].equal_to(entry) if node.parent is change.folder
        ]
        owners = [node.status.st_uid for node in here[:1]]
        options = (
            usual,
            usual.within(limit),
            closed,
            *(replace(closed, owner=one) for one in owners),
        )
        before = [self._gates[source] for source in sources]
        above = self._gates[change.folder].union(folders)
        for option in options:
            if not any(gains_a_reader(gates, above | {gate_of(option)}) for gates in before):
                return option
        return replace(closed, owner=system.user())

    def choose(
        self, change: Change, entry: Entry, folder: Folder, folders: list[Gate], head: bytes = b""
    ) -> tuple[int, Callable[[int], None]]:
        """Return the mode to create an entry with, and what gives its descriptor the rest.

        `folders` are those above it that the change has made, and `head` is a file's start.
        """
        old = change.old
        model = self.model(entry, old)
        identity = usual = self._usual(entry, old, folder)
        sources = []
        if entry.is_file:
            sources = list(filter(None, [self._in_the_copy(entry)]))
            for files in self._private_files:
                sources += [node for node in files.behind(entry, head, model) if node is not old]
        if sources:
            identity = self._narrowed(usual, change, entry, sources, folders)
        if old is not None and identity != usual:
            self.warn(f"{old.path} is made less open, since its contents were private")
        mode = 0o666 if entry.kind == FILE else 0o777
        if self.adopts and not (model or sources):
            # The umask applies, or else the folder's default access list.
            return mode & self.for_new.with_entering().mode_in(folder.descriptor), partial(
                adopt, folder.descriptor
            )
        return mode & 0o700, partial(self._pass_on, identity, old)
