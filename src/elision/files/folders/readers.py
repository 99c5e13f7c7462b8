"""Who can read a file, given its permissions and those of the folders above it."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from elision.files import system

_READ = 4
_SEARCH = 1
# With more groups than this, not every user's membership is tried.
_MOST_GROUPS = 8
_ANYONE_ELSE = -1


class Gate(NamedTuple):
    """A file or folder that a reader has to pass. Its owner always can."""

    owner: int
    group: int
    lets_group: bool
    lets_others: bool
    access_list: bytes | None

    @classmethod
    def of(
        cls, owner: int, group: int, mode: int, access_list: bytes | None, is_folder: bool
    ) -> "Gate":
        bit = _SEARCH if is_folder else _READ
        return cls(owner, group, bool(mode & (bit << 3)), bool(mode & bit), access_list)

    @property
    def is_open(self) -> bool:
        return self.lets_group and self.lets_others and self.access_list is None

    def lets(self, user: int, groups: Iterable[int], in_doubt: bool) -> bool:
        """An access list is not read. The group's bit is the most that it can allow."""
        if user == self.owner:
            return True
        if self.access_list is not None:
            return in_doubt and (self.lets_group or self.lets_others)
        return self.lets_group if self.group in groups else self.lets_others


@lru_cache(maxsize=1024)
def gains_a_reader(before: frozenset[Gate], after: frozenset[Gate]) -> bool:
    """Return whether any user but us and root may pass all the second gates, and not the first."""
    gone = [gate for gate in before - after if not gate.is_open]
    groups = list({gate.group for gate in (*gone, *after)})
    if not gone or len(groups) > _MOST_GROUPS:
        return bool(gone)
    users = {_ANYONE_ELSE, *(gate.owner for gate in (*gone, *after))} - {0, system.user()}
    return any(
        all(gate.lets(user, joined, in_doubt=True) for gate in after)
        and not all(gate.lets(user, joined, in_doubt=False) for gate in gone)
        for user in users
        for joined in product(*((group, _ANYONE_ELSE) for group in groups))
    )
