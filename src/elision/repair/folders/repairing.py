"""Checking a folder, and repairing it in place or into another."""

from functools import reduce
from pathlib import Path

from elision.errors import NoMatchError, ShortSketchError
from elision.files.arguments import PathLike, Progress
from elision.files.folders.entries import Entry
from elision.files.folders.file_systems import FileSystem
from elision.files.folders.listing import (
    Lister,
    Node,
    check_same_listing,
    check_unchanged,
    shown,
)
from elision.files.folders.permissions import Permissions
from elision.files.folders.plan import Plan, Planner
from elision.files.folders.safeguards import Safeguards
from elision.files.folders.writer import Writer, destination
from elision.files.inputs import Inputs
from elision.files.names import real_path
from elision.files.outputs import is_same_file
from elision.repair.folders import shortfall
from elision.repair.folders.describing import (
    describe,
    describe_extras,
    in_order,
    refusal_as_a_warning,
)
from elision.repair.folders.packing import FolderStream
from elision.repair.folders.unpacking import Unpacked
from elision.repair.rebuilding.original import Original
from elision.repair.rebuilding.outcome import Outcome, Request, SketchFile
from elision.repair.sketch.base import Sketch


class FolderRepair:
    """A copy that is a folder. It is read when a sketch is first compared with it."""

    def __init__(
        self, request: Request, sketch_file: SketchFile, inputs: Inputs, progress: Progress
    ) -> None:
        self._request = request
        self._sketch_file = sketch_file
        self._inputs = inputs
        self._progress = progress
        self.outcome = Outcome()
        self._lister = Lister((sketch_file.real_path,), is_tolerant=True)
        self._root = self._lister(request.copy)
        self._is_in_place = request.output is None or is_same_file(request.copy, request.output)
        if not self._is_in_place:
            inputs.checks.append(lambda: check_same_listing(self._root, self._lister))
        self._stream = FolderStream(
            self._root, inputs, self.outcome.warnings.append, progress, is_tolerant=True
        )
        self._wanted: Entry | None = None
        """The original. It stays None if the copy's stream has its checksum."""
        self._plan = Plan(self._root, matched=list(self._stream.offsets))

    def _is_intact(self, sketch: Sketch) -> bool:
        """Compare checksums, which takes no room and only the header of the sketch."""
        stream = self._stream
        if not self._is_in_place or stream.size != sketch.header.size:
            return False
        is_right = sketch.has_checksum_of([stream.data[:]] if stream.is_small else stream.pieces())
        return is_right and not any(node.is_unreadable for node in stream.offsets)

    def _likely_streams(self) -> list[FolderStream]:
        """Where there are no modes every file looks like a program, though few will have been."""
        files = self._stream.offsets
        file_system = FileSystem(self._root.path, self._request.is_check)
        if not (files and all(node.is_program for node in files)) or file_system.has_modes:
            return [self._stream]
        given = self._root, self._inputs, lambda warning: None, self._progress
        return [FolderStream(*given, is_tolerant=True, has_modes=False), self._stream]

    def _rebuild(self, sketch: Sketch) -> Unpacked:
        """Return the original, or else its catalogue. Without either, name what damage is known."""
        streams = self._likely_streams()
        failures = []
        for stream in streams:
            try:
                original = Original(stream.data, sketch, self._progress)
            except ShortSketchError as error:
                failures.append(error)
            else:
                self.outcome.from_sketch = original.from_sketch
                return Unpacked(original)
        self.outcome.shortfall = failures[0]
        if listed := shortfall.from_the_catalogue(streams[0], sketch, self._progress):
            return listed
        changed = set(shortfall.files_around(streams[0], failures[0]._differing))
        suspects = set(shortfall.files_in(streams[0], failures[0]._unmatched)) - changed
        self.outcome.changed = self.outcome.unrepaired = in_order(node.names for node in changed)
        self.outcome.suspect = in_order(node.names for node in suspects)
        raise failures[0]

    def _without_an_earlier_sketch(self, original: Unpacked) -> Entry:
        """A sketch may have taken the place of one that the original has."""
        place = Path(self._sketch_file.real_path)
        root = real_path(self._root.path, 0)
        for entry in original.sketches:
            if Path(root, shown(entry.names)) == place:
                folder = reduce(
                    lambda above, name: above.children[name], entry.names[:-1], original.root
                )
                del folder.children[entry.names[-1]]
        return original.root

    def compare(self, sketch: Sketch) -> None:
        """Find the original, and how the copy differs from it."""
        self.outcome.shortfall = None
        try:
            if not self._is_intact(sketch):
                self._wanted = self._without_an_earlier_sketch(self._rebuild(sketch))
                self._plan = self._planned(
                    Plan(self._root, self._stream.digest), self._wanted, self._is_in_place
                )
        except NoMatchError as error:
            if changing := next(filter(Node.has_changed, self._stream.offsets), None):
                error.add_note(f"{changing.path} changed while it was being read.")
            raise
        finally:
            self.outcome.unreadable = in_order(
                node.names for node in self._root.walk() if node.is_unreadable
            )
        plan = self._plan
        self.outcome.intact = not (plan.changes or plan.misspelt or plan.unavailable)

    def _planned(self, plan: Plan, wanted: Entry, is_output: bool) -> Plan:
        request = self._request
        plan.backs_up = request.backs_up and is_output
        safeguards = Safeguards(
            plan.root, self._inputs.files, None if plan.root is self._root else self._root
        )
        # The extra files may be all that is left of those that cannot be repaired.
        is_whole = all(entry.contents for entry in wanted.walk() if entry.is_file)
        deletes = request.deletes and is_output and is_whole
        return Planner(plan, safeguards, deletes, request.is_check or not is_output).plan(wanted)

    def _output_plan(self) -> Plan:
        """Return the plan for the output, and describe it in the outcome."""
        outcome = self.outcome
        output = self._request.output
        plan = self._plan
        describe(plan, outcome)
        if not self._is_in_place and output is not None and self._wanted is not None:
            outcome.left_out = outcome.extra
            outcome.extra = ()
            root, wanted = destination(output, self._wanted, self._lister)
            plan = self._planned(Plan(root), wanted, is_output=True)
            if wanted is self._wanted:
                describe(plan, outcome)
        outcome.unsupported = in_order(entry.names for entry in plan.unsupported)
        outcome.unrepaired = in_order(change.entry.names for change in plan.unavailable)
        if not plan.unavailable:
            outcome.shortfall = None
        replaced = {change.old.path: change.old.status for change in plan.changes if change.old}
        latest = (
            max((node.status.st_mtime for node in plan.matched), default=None) if replaced else None
        )
        plan.warnings[:0] = self._sketch_file.warnings_for(replaced, latest)
        outcome.warnings += plan.warnings
        return plan

    def _permissions(self, plan: Plan, output: PathLike) -> Permissions:
        """A new name may be an extra file that was renamed, so it is no more open than those."""
        openness = self._sketch_file.openness
        for extra in self._plan.extras:
            for node in extra.walk():
                openness = openness.within(node.path, node.status)
        copy = None if self._is_in_place else self._plan
        return Permissions(
            plan,
            self.outcome.warnings.append,
            for_new=openness,
            copy=copy,
            adopts=Path(output).exists(),
        )

    def finish(self) -> None:
        """Check or write, as was asked."""
        request = self._request
        outcome = self.outcome
        plan = self._output_plan()
        if request.is_check or request.output is None:
            outcome.warnings += map(refusal_as_a_warning, plan.refusals)
            check_unchanged(plan.matched)
        elif outcome.shortfall is None or request.is_partial:
            Writer(self._permissions(plan, request.output), self._inputs, self._progress).write()
            outcome.is_written = True
            if plan.extras:
                describe_extras(plan, outcome, is_done=True)
