"""Who may use the entries that are made (docs/files.md, "Permissions")."""

import os
import stat
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from elision.files.access import Identity, Openness, adopt, give
from elision.files.folders.entries import FILE, Entry
from elision.files.folders.handles import Folder
from elision.files.folders.listing import Node
from elision.files.folders.plan import Change, Plan

# Contents resemble a file if their start has half of some samples from the file's start.
HEAD_BYTES = 2048
_SAMPLED_BYTES = 1024
_SAMPLES = 16
_SAMPLE_BYTES = 8


def _samples(node: Node) -> set[bytes]:
    head = b"".join(node.pieces(0, min(node.status.st_size, _SAMPLED_BYTES)))
    starts = range(0, len(head) - _SAMPLE_BYTES + 1, len(head) // _SAMPLES + 1)
    return {head[start : start + _SAMPLE_BYTES] for start in starts} - {bytes(_SAMPLE_BYTES)}


def _is_private(node: Node) -> bool:
    is_closed = any(not folder.status.st_mode & stat.S_IXOTH for folder in node.lineage()[1:-1])
    return node.is_file and (
        is_closed or not Openness().within(node.path, node.status).mode & stat.S_IROTH
    )


class _PrivateFiles:
    """Finds the files that not everyone may read, and whose contents a new file has."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._displaced = {change.old for change in plan.changes if change.old}
        self._displaced.update(node for extra in plan.extras for node in extra.walk())
        self._by_size = defaultdict(list)
        for node in plan.root.walk():
            self._by_size[node.status.st_size].append(node)
        self._by_digest: dict[bytes, list[Node]] = defaultdict(list)
        self._by_sample = defaultdict(list)
        for node in filter(_is_private, self._displaced):
            for sample in (samples := _samples(node)):
                self._by_sample[sample].append((node, len(samples)))

    def equal_to(self, entry: Entry) -> list[Node]:
        for node in filter(_is_private, self._by_size.pop(entry.size, []) if entry.size else []):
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

    @cached_property
    def _private_files(self) -> list[_PrivateFiles]:
        return [_PrivateFiles(plan) for plan in (self.plan, self.copy) if plan]

    def _in_the_copy(self, entry: Entry) -> Node | None:
        node = self.copy.root if self.copy else None
        for name in entry.names:
            node = node and node.children.get(name)
        return node if node and entry.is_of_the_kind_of(node) else None

    def model(self, entry: Entry, old: Node | None) -> Node | None:
        """Return the file that an entry replaces, or else its like in the copy."""
        return old or self._in_the_copy(entry)

    def _limit(self, sources: list[Node], change: Change, entry: Entry) -> Openness:
        """Return what the sources allow, and the closed folders that they leave behind."""
        above = set(change.folder.lineage())
        for depth in range(len(change.entry.names), max(len(entry.names), 1)):
            above.update(filter(None, [self._in_the_copy(Entry(entry.names[:depth]))]))
        is_closed = any(not folder.status.st_mode & 0o011 for folder in above)
        left = {folder for source in sources for folder in source.lineage()[1:]}
        left.update([self.copy.root] if self.copy else [])
        closed = [
            one for one in left - above if not (is_closed or one.status.st_mode & stat.S_IXOTH)
        ]
        model = self.model(entry, change.old)
        limit = self.ceiling
        for node in (*closed, *(source for source in sources if source is not model)):
            limit = limit.within(node.path, node.status)
        return limit.with_entering() if entry.kind != FILE else limit

    def _pass_on(self, identity: Identity, old: Node | None, descriptor: int) -> None:
        if old is None:
            identity.lend(descriptor)
        else:
            for lost in identity.pass_on(descriptor):
                self.warn(f"{old.path}: {lost}")

    def choose(
        self, change: Change, entry: Entry, folder: Folder, head: bytes = b""
    ) -> tuple[int, Callable[[int], object]]:
        """Return the mode to create an entry with, and what gives its descriptor the rest."""
        old = change.old
        model = self.model(entry, old)
        like = self._in_the_copy(entry)
        sources = [like] if like and entry.names else []
        for files in self._private_files if entry.is_file else ():
            sources += [node for node in files.behind(entry, head, model) if node is not old]
        limit = self._limit(sources, change, entry)
        usual = 0o666 if entry.kind == FILE else 0o777
        owner = (
            old.status.st_uid
            if old
            else os.fstat(folder.descriptor).st_uid
            if self.adopts and not model
            else os.geteuid()
        )
        owners = {node.status.st_uid for node in sources if _is_private(node)}
        if owners - {owner} and owner != os.geteuid():
            # Its owner would gain the contents. Their own owner keeps them only if they were here.
            here = [
                node
                for node in self._private_files[0].equal_to(entry)
                if node.parent is change.folder
            ]
            owner = here[0].status.st_uid if here else os.geteuid()
        if model is not None:
            identity = Identity.of(model.path).runnable(entry.kind != FILE)
            narrowed = identity.within(limit, owner if old else identity.owner)
            if old and (narrowed.owner, narrowed.mode & 0o77) != (
                identity.owner,
                identity.mode & 0o77,
            ):
                self.warn(f"{old.path} is made less open, since its contents were private")
            return usual & 0o700, partial(self._pass_on, narrowed, old)
        limit = limit.meet(self.for_new.with_entering())
        if self.adopts and not sources:
            return usual & limit.mode_in(folder.descriptor), partial(adopt, folder.descriptor)

        def finish(descriptor: int) -> None:
            limit.apply(descriptor, None, usual)
            give(descriptor, owner)

        return usual & 0o700, finish
