"""The hidden folder in which an archive is decoded, and from which a killed decode resumes."""

import errno
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from blake3 import blake3

from elision.dna.archive.layout.identity import Identity
from elision.errors import DecodeError
from elision.files import system
from elision.files.arguments import PathLike
from elision.files.descriptors import read_file, write_file
from elision.files.folders.handles import opened
from elision.files.names import naming
from elision.files.outputs import DRAFT_PREFIX, is_streamed

_CHECKSUM_BYTES = 32
# The bytes of decoded volumes that are worth keeping after a failure that is no interruption.
_WORTH_KEEPING = 1 << 22


class Workspace:
    """Holds the decoded volumes, and a `scratch` folder that no later run needs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # A name of its own shows whether a worker really sees this folder.
        self.scratch = folder / f"scratch-{os.urandom(8).hex()}"
        self.remove_scratch()
        self.scratch.mkdir()

    def remove_scratch(self) -> None:
        for path in self.folder.glob("scratch-*"):
            shutil.rmtree(path, ignore_errors=True)

    def _path(self, identity: Identity, number: int) -> Path:
        return self.folder / f"volume-{identity.key_for('resume').hex()}-{number}"

    def store(self, identity: Identity, number: int, payload: bytes) -> None:
        """A file that a kill cuts short fails its checksum, and counts as absent."""
        with naming(self.folder):
            write_file(self._path(identity, number), blake3(payload).digest() + payload)

    def load(self, identity: Identity, number: int) -> bytes | None:
        try:
            stored = read_file(self._path(identity, number))
        except FileNotFoundError:
            return None
        payload = stored[_CHECKSUM_BYTES:]
        return payload if blake3(payload).digest() == stored[:_CHECKSUM_BYTES] else None

    @property
    def stored_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.folder.glob("volume-*"))


def _place_for(output: PathLike) -> Path:
    """Return the same hidden name for each run, on the file system of the output."""
    target = Path(system.resolved(output))
    name = DRAFT_PREFIX + hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]
    beside = target.with_name(name) if target.name else target / name
    if target.is_dir() and (os.path.ismount(target) or not os.access(target.parent, os.W_OK)):
        return target / name
    return beside


@contextmanager
def _locked(folder: Path, output: PathLike) -> Iterator[None]:
    """Make the folder or take it over. It must be ours, since its volumes are trusted."""
    with naming(output), suppress(FileExistsError):
        folder.mkdir(0o700)
    with opened(folder) as handle:
        status = folder.lstat()
        # On a file system without owners or modes, the folder looks like its parent.
        parent = folder.parent.stat()
        is_like_parent = (status.st_uid, status.st_mode) == (parent.st_uid, parent.st_mode)
        is_private = status.st_uid == system.user() and not (
            system.HAS_MODES and status.st_mode & stat.S_IWOTH
        )
        if not (system.kind_of(status) == stat.S_IFDIR and (is_private or is_like_parent)):
            raise PermissionError(errno.EACCES, "it is not ours; remove it", os.fspath(folder))
        with handle.locked(output):
            yield


@contextmanager
def open_workspace(output: PathLike | None) -> Iterator[Workspace]:
    """Without an output that is a file or folder, it is temporary and nothing resumes."""
    if output is None or (is_streamed(output) and not Path(output).is_dir()):
        with tempfile.TemporaryDirectory(prefix="elision-") as name:
            yield Workspace(Path(name))
        return
    folder = _place_for(output)
    with _locked(folder, output):
        workspace = Workspace(folder)
        try:
            yield workspace
        except BaseException as error:
            workspace.remove_scratch()
            least_kept = _WORTH_KEEPING if isinstance(error, DecodeError | ValueError) else 1
            if workspace.stored_bytes < least_kept:
                shutil.rmtree(folder, ignore_errors=True)
            else:
                error.add_note(
                    f"The volumes that were decoded are kept in {folder}. The next decode to this "
                    "output goes on from them, and removes them when it succeeds."
                )
            raise
        shutil.rmtree(folder, ignore_errors=True)
