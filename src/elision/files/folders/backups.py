"""Keeping a file that is about to be replaced, under a name such as `notes.txt.~1~`."""

import os
import re
from collections.abc import Iterator
from itertools import count

from elision.files.access import Identity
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
    try:
        return folder.make_hard_link(node.name, name)
    except OSError:
        if node.is_link:
            return folder.make_link(name, node.target)
    node.open().close()  # A file that cannot be opened would be copied as zeros.
    staged = staging_name()
    try:
        with folder.create(staged, 0o600, node.path) as file:
            file.writelines(node.pieces(is_tolerant=node.is_unreadable))
            Identity.of(node.path).pass_on(file.fileno())
            os.fsync(file.fileno())
        folder.rename_to_new(staged, name)
    finally:
        folder.remove_staged(staged)
