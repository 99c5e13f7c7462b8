"""Keeping a file that is about to be replaced, under a name such as `notes.txt.~1~`."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count

from elision.files import system
from elision.files.access import Identity, adopt
from elision.files.folders.handles import Folder, staging_name
from elision.files.folders.listing import Node

BACKUP_SUFFIX = b".~%d~"
LONGEST_NAME = 255


def is_backup(name: bytes) -> bool:
    return re.fullmatch(rb"(?s).+\.~\d+~", name) is not None


def numbered_names(name: bytes, pattern: bytes) -> Iterator[bytes]:
    """List the name with each numbered suffix in turn, shortened where it has to be."""
    for number in count(1):
        yield name[: LONGEST_NAME - len(pattern % number)] + pattern % number


def back_up(folder: Folder, node: Node, name: bytes) -> None:
    """Give a file or link a second name. Where there are no hard links, it is copied."""
    if (there := folder.status(name)) and os.path.samestat(there, node.status):
        return None  # A run that was killed got this far.
    if node.is_link:
        folder.make_link(name, node.target)
        return adopt(folder.descriptor, name, node.status)
    with suppress(OSError):
        return folder.make_hard_link(node.name, name)
    node.open().close()  # A file that cannot be opened would be copied as zeros.
    staged = staging_name()
    try:
        with folder.create(staged, 0o600, node.path) as file:
            file.writelines(node.pieces(is_tolerant=node.is_unreadable))
            Identity.of(node.path, node.status).pass_on(file.fileno())
            system.sync_disk(file.fileno())
        folder.rename_to_new(staged, name)
    finally:
        folder.remove_staged(staged)
