"""A plan as the fields of a report."""

from collections.abc import Iterable

from elision.files.folders.listing import Names, shown
from elision.files.folders.plan import Plan
from elision.repair.rebuilding.outcome import Outcome


def in_order(paths: Iterable[Names]) -> tuple[str, ...]:
    return tuple(sorted(set(map(shown, paths))))


def describe_extras(plan: Plan, outcome: Outcome, is_done: bool) -> None:
    """List their files, links and empty folders. Once the plan `is_done`, some have new names."""
    extra = []
    deleted = []
    for top in plan.extras:
        depth = len(top.names)
        new_name = plan.kept_as.get(top, top.name) if is_done else top.name
        for node in (node for node in top.walk() if not node.children):
            if node in plan.removed:
                deleted.append(node.names)
            else:
                extra.append((*top.names[:-1], new_name, *node.names[depth:]))
    outcome.extra = in_order(extra + deleted)
    outcome.deleted = in_order(deleted)


def describe(plan: Plan, outcome: Outcome) -> None:
    changes = plan.changes + plan.misspelt + plan.unavailable
    outcome.changed = in_order(change.entry.names for change in changes if change.is_an_update)
    new = (change.entry for change in changes if not change.is_an_update)
    outcome.restored = in_order(one.names for top in new for one in top.walk() if not one.children)
    describe_extras(plan, outcome, is_done=False)
    obstacles = set(plan.extras) - plan.removed
    backups = plan.kept_as.keys() - obstacles if plan.backs_up else ()
    outcome.backups = in_order((*node.names[:-1], plan.kept_as[node]) for node in backups)


def refusal_as_a_warning(error: Exception) -> str:
    reason = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else error
    return f"a repair would be refused: {reason}"
