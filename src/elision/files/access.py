"""Who may use an output: never more people than may use its inputs, and with no more privilege."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from elision.files import system
from elision.files.arguments import PathLike

_ACL = system.ACCESS_LIST
_DEFAULT_ACL = "system.posix_acl_default"
# Like setuid, this lends privileges to whoever runs the file.
_CAPABILITIES = "security.capability"
_SETTING_IDS = stat.S_ISUID | stat.S_ISGID


def _drop_acl(descriptor: int) -> None:
    """A folder may hand one down that names other readers."""
    with suppress(OSError):
        system.set_attribute(descriptor, _ACL, None)


def _is_done(change: Callable[[], None]) -> bool:
    """Return False if we may not make a change, or if the file system lacks such things."""
    try:
        change()
    except OSError as error:
        if not (isinstance(error, PermissionError) or error.errno in system.UNSUPPORTED):
            raise
        return False
    return True


def give(entry: int | bytes, owner: int = -1, group: int = -1, folder: int | None = None) -> bool:
    return _is_done(lambda: system.set_owner(entry, owner, group, folder))


def adopt(folder: int, entry: int | bytes, model: os.stat_result | None = None) -> None:
    """Give an open entry, or a link by its name, the owners of a model or else of its folder."""
    status = model or os.fstat(folder)
    give(entry, group=status.st_gid, folder=folder)
    give(entry, owner=status.st_uid, folder=folder)


def has_holes(status: os.stat_result) -> bool:
    return system.allocated_bytes(status) < status.st_size


def _set_mode(descriptor: int, mode: int) -> None:
    _is_done(lambda: system.set_mode(descriptor, mode))


def _for_another_group(mode: int) -> int:
    """Nobody may gain by now counting as the group, or as others."""
    common = (mode >> 3) & mode & 0o7
    return (mode & ~0o77) | (common << 3) | common


@dataclass(frozen=True)
class Openness:
    """The most that some files let anyone but their owner do."""

    mode: int = 0o777
    group: int | None = None
    """To which the mode's group bits belong, if that matters."""

    def within(self, path: PathLike | None, status: os.stat_result) -> "Openness":
        """The same, and no more than one further file allows."""
        if not any(
            is_kind(status.st_mode) for is_kind in (stat.S_ISREG, stat.S_ISDIR, stat.S_ISBLK)
        ):
            return self
        mode = 0o700 | (status.st_mode & 0o077)
        if path is not None and _ACL in system.attributes(path):
            mode = 0o700
        return self.meet(Openness(mode, status.st_gid))

    def meet(self, other: "Openness") -> "Openness":
        """What both allow."""
        if other.mode == _for_another_group(other.mode):
            return replace(self, mode=self.mode & other.mode)
        if self.group in (None, other.group):
            return Openness(self.mode & other.mode, other.group)
        return replace(self, mode=self.mode & _for_another_group(other.mode))

    def with_entering(self) -> "Openness":
        """The same, but that whoever may read may also run a program or enter a folder."""
        return replace(self, mode=self.mode | ((self.mode & 0o044) >> 2))

    def mode_in(self, folder: int) -> int:
        """Return the most that a new entry of an open folder may allow, if it gets its group."""
        group = os.fstat(folder).st_gid
        may_join = system.user() == 0 or group in (system.group(), *system.groups())
        # The group's bits also limit the users that a default access list names.
        if self.group == group and may_join and _DEFAULT_ACL not in system.attributes(folder):
            return self.mode
        return _for_another_group(self.mode)

    def apply(self, descriptor: int, replaced: os.stat_result | None, usual: int = 0o666) -> None:
        """A file that is `replaced` is never made more open either."""
        mode = (usual & ~system.umask() if replaced is None else replaced.st_mode) & self.mode
        groups = {self.group, None if replaced is None else replaced.st_gid} - {None}
        if groups and mode != _for_another_group(mode):
            group = groups.pop()
            if groups or not give(descriptor, group=group or 0):
                mode = _for_another_group(mode)
        if not self.mode & stat.S_IROTH:
            _drop_acl(descriptor)
        _set_mode(descriptor, mode)


@dataclass(frozen=True)
class Identity:
    """What a file is apart from its bytes, for one that takes its place or is modelled on it."""

    attributes: dict[str, bytes]
    mode: int
    owner: int
    group: int
    links: int = 1

    @classmethod
    def of(cls, path: PathLike | int, status: os.stat_result | None = None) -> "Identity":
        status = status or os.stat(path)  # noqa: PTH116 (it may be a descriptor)
        links = status.st_nlink if stat.S_ISREG(status.st_mode) else 1
        return cls(
            system.attributes(path),
            stat.S_IMODE(status.st_mode),
            status.st_uid,
            status.st_gid,
            links,
        )

    @property
    def access_list(self) -> bytes | None:
        return self.attributes.get(_ACL)

    def lent(self) -> "Identity":
        """The same permissions for a new file beside this one, which is ours."""
        mode = self.mode if self.owner == system.user() else self.mode & ~_SETTING_IDS
        attributes = {name: value for name, value in self.attributes.items() if name == _ACL}
        return Identity(attributes, mode, system.user(), self.group)

    def runnable(self, is_runnable: bool) -> "Identity":
        """The same, but that whoever may read it may run it, or nobody may. Its owner may read."""
        mode = self.mode | stat.S_IRUSR
        if is_runnable and not mode & stat.S_IXUSR:
            mode |= stat.S_IXUSR | ((mode & 0o044) >> 2)
        elif not is_runnable and mode & stat.S_IXUSR:
            mode &= ~0o6111
        return replace(self, mode=mode)

    def within(self, limit: Openness) -> "Identity":
        """The same, unless it lets someone read whom the limit does not. Then it lends nothing."""
        allowed = (
            limit.mode if limit.group in (None, self.group) else _for_another_group(limit.mode)
        )
        has_other_readers = self.access_list and not allowed & stat.S_IROTH
        if allowed != 0o700 and not (self.mode & ~allowed & 0o044 or has_other_readers):
            return self
        attributes = {
            name: value
            for name, value in self.attributes.items()
            if name not in (_ACL, _CAPABILITIES)
        }
        return replace(
            self,
            attributes=attributes,
            mode=self.mode & (0o700 if self.access_list else 0o700 | allowed),
        )

    def pass_on(self, descriptor: int) -> list[str]:
        """Give it to a file that is complete, and return what could not be kept."""
        lost = []
        mode = self.mode
        attributes = dict(self.attributes)
        give(descriptor, group=self.group)
        give(descriptor, owner=self.owner)
        now = os.fstat(descriptor)
        for what, is_kept in (
            ("owner", now.st_uid == self.owner),
            ("group", now.st_gid == self.group),
        ):
            if not is_kept:
                dropped = ", so setuid and setgid are dropped" if self.mode & _SETTING_IDS else ""
                lost.append(f"the {what} could not be kept{dropped}")
                mode &= ~_SETTING_IDS
                attributes.pop(_CAPABILITIES, None)
        if now.st_gid != self.group:
            mode = mode & ~0o77 if attributes.pop(_ACL, None) else _for_another_group(mode)
        if self.links > 1:
            lost.append(f"its other hard links, {self.links - 1:,}, still have the old contents")
        # These come last, since a new owner clears what lends privileges.
        _drop_acl(descriptor)
        for name, value in attributes.items():
            try:
                system.set_attribute(descriptor, name, value)
            except OSError:
                lost.append(f"the extended attribute {name} could not be kept")
                mode &= ~0o77 if name == _ACL else mode
        _set_mode(descriptor, mode)
        return lost
