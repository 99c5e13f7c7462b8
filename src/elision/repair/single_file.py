"""Checking or repairing a copy that is one file."""

import os
import stat
from pathlib import Path
from typing import IO

from elision.files import system
from elision.files.access import Identity, has_holes
from elision.files.arguments import EarlyWarning, PathLike, Progress, is_stream
from elision.files.folders.backups import BACKUP_SUFFIX, back_up, numbered_names
from elision.files.folders.handles import opened
from elision.files.folders.listing import Node
from elision.files.inputs import Inputs, name_of
from elision.files.names import naming
from elision.files.outputs import is_same_file, is_streamed, open_output, status_of
from elision.files.salvage import salvaged
from elision.files.sparse import SparseWriter
from elision.repair.rebuilding.original import Original
from elision.repair.rebuilding.outcome import Outcome, Request, SketchFile
from elision.repair.sketch.base import Sketch


class FileRepair:
    def __init__(
        self, request: Request, sketch_file: SketchFile, inputs: Inputs, progress: Progress
    ) -> None:
        self._request = request
        self._copy = request.copy
        self._sketch_file = sketch_file
        self._inputs = inputs
        self._progress = progress
        self.outcome = Outcome()
        self._view = self._read()
        self._original: Original

    def _note_loss(self) -> None:
        self.outcome.unreadable = (name_of(self._copy),)

    def _salvaged_copy(self, file: IO[bytes], size: int) -> IO[bytes]:
        salvage = self._inputs.temporary()
        salvage.writelines(salvaged(file.fileno(), size, self._note_loss))
        salvage.flush()
        return salvage

    def _read(self) -> memoryview:
        """Map the copy, or where it has bad sectors or is a device, what can be read of it."""
        inputs = self._inputs
        with naming(name_of(self._copy)):
            if not is_stream(self._copy) and system.is_disk(self._copy, Path(self._copy).stat()):
                device = inputs.open(self._copy)
                file = self._salvaged_copy(device, system.disk_size(device.fileno()))
                return inputs.mapped(file, self._copy)
            file = inputs.open_seekable(self._copy)
            size = os.fstat(file.fileno()).st_size
            output = self._request.output
            is_replaced = output and not self._request.is_check and is_same_file(self._copy, output)
            if is_replaced and not system.REPLACES_OPEN_FILES:
                with file:
                    return inputs.mapped(self._salvaged_copy(file, size), self._copy)
            # A mapping cannot go on past a bad sector, so the file is first read through.
            for _ in salvaged(file.fileno(), size, self._note_loss):
                if self.outcome.unreadable:
                    return inputs.mapped(self._salvaged_copy(file, size), self._copy)
        return inputs.mapped(file, self._copy)

    def compare(self, sketch: Sketch) -> None:
        outcome = self.outcome
        outcome.changed = (name_of(self._copy),)
        self._original = Original(self._view, sketch, self._progress)
        outcome.from_sketch = self._original.from_sketch
        outcome.intact = self._original.is_the_copy and not outcome.unreadable
        if outcome.intact:
            outcome.changed = ()

    def _warn_if_newer(self, replaced: PathLike) -> None:
        status = None if is_stream(replaced) else status_of(replaced)
        if status is not None and not self.outcome.intact:
            for warning in self._sketch_file.warnings_for({os.fspath(replaced): status}):
                self.outcome.warnings.append(warning)
                self._progress(EarlyWarning(warning), 0, None)

    def _check(self) -> None:
        self._original.verify()
        self._inputs.check()
        self._warn_if_newer(self._copy)

    def _back_up(self, output: PathLike) -> None:
        """Keep what the output replaces under the first free name, or one that it has already."""
        target = Path(system.resolved(output))
        if not target.exists():
            return
        # The second link changes the file's status, so this is the last check of it.
        self._inputs.check()
        self._inputs.checks.clear()
        node = Node(
            os.fspath(target),
            target.stat(),
            os.fsencode(target.name),
            is_unreadable=bool(self.outcome.unreadable),
        )
        with opened(target.parent) as folder:
            for name in numbered_names(node.name, BACKUP_SUFFIX):
                if (there := folder.status(name)) is None or os.path.samestat(there, node.status):
                    break
            back_up(folder, node, name)
        backup = target.with_name(os.fsdecode(name))
        beside_output = Path(output).with_name(backup.name)
        self.outcome.backups = (os.fspath(backup if Path(output).is_symlink() else beside_output),)

    def finish(self) -> None:
        """Check or write, as was asked. A single file has nothing extra to delete."""
        output = self._request.output
        if self._request.is_check or output is None:
            self._check()
            return
        force = self._request.force
        original = self._original
        inputs = self._inputs
        if is_streamed(output):
            with open_output(output, force, inputs) as file:
                file.writelines(original.checked_chunks(self._copy))
            return
        is_in_place = is_same_file(self._copy, output)
        if is_in_place and self.outcome.intact:
            self._check()
            return
        if is_in_place:
            self._warn_if_newer(output)
        status = None if is_stream(self._copy) else Path(self._copy).stat()
        identity = (
            Identity.of(self._copy, status) if status and stat.S_ISREG(status.st_mode) else None
        )

        def dress(descriptor: int) -> None:
            if identity is None:
                inputs.openness.apply(descriptor, status_of(output))
            elif is_in_place:
                lost = identity.pass_on(descriptor)
                self.outcome.warnings += [f"{output}: {what}" for what in lost]
            else:
                identity.lent().pass_on(descriptor)
            if self._request.backs_up:
                self._back_up(output)

        makes_holes = bool(identity and status and has_holes(status))
        with (
            open_output(output, force, inputs, dress) as file,
            SparseWriter(file, makes_holes) as writer,
        ):
            original.send(writer.write)
