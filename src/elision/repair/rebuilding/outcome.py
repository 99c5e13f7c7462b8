"""What a repair is asked, what it finds out, and what it knows of the sketch as a file."""

import os
from dataclasses import dataclass, field

from elision._wording import counted
from elision.errors import ShortSketchError
from elision.files.access import Openness
from elision.files.arguments import PathLike

_MOST_NAMED = 5


@dataclass(frozen=True)
class Request:
    """What `repair_file` was asked to do."""

    copy: PathLike
    output: PathLike | None
    is_check: bool
    deletes: bool
    backs_up: bool
    is_partial: bool
    force: bool


@dataclass
class Outcome:
    """The fields of `RepairReport` that do not come from the sketch, and how the repair ended."""

    shortfall: ShortSketchError | None = None
    is_written: bool = False
    from_sketch: int = 0
    intact: bool = False
    changed: tuple[str, ...] = ()
    restored: tuple[str, ...] = ()
    extra: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    deleted: tuple[str, ...] = ()
    backups: tuple[str, ...] = ()
    unreadable: tuple[str, ...] = ()
    unrepaired: tuple[str, ...] = ()
    suspect: tuple[str, ...] = ()
    unsupported: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)


@dataclass
class SketchFile:
    real_path: str = ""
    """Empty if it has none."""
    openness: Openness = field(default_factory=Openness)
    made_at: float | None = None
    is_time_sure: bool = False
    """Whether that is the sketch's own word, and not a file's time, which copying resets."""

    def warnings_for(
        self, replaced: dict[str, os.stat_result], latest_intact: float | None = None
    ) -> list[str]:
        """Warn of the files that may have been edited since the sketch was made.

        Without a time that is sure, those are the ones that are newer than all intact files, too.
        """
        times = [
            time for time in (self.made_at, None if self.is_time_sure else latest_intact) if time
        ]
        newer = {
            path: status.st_mtime
            for path, status in replaced.items()
            if times and status.st_mtime > min(times)
        }
        if not newer:
            return []
        verb = "is" if self.made_at and min(newer.values()) > self.made_at else "may be"
        names = ", ".join(list(newer)[:_MOST_NAMED]) + (", ..." if len(newer) > _MOST_NAMED else "")
        return [
            f"the sketch {verb} older than {counted(len(newer), 'file')} that a repair overwrites, "
            f"and --backup keeps: {names}"
        ]
