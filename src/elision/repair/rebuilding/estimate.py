"""How large a sketch a copy needs, by the lengths and what matched (docs/repair/repair.md)."""

from math import ceil, log, log2, sqrt
from typing import NamedTuple

import numpy as np

from elision.errors import ShortSketchError
from elision.repair.rebuilding.matcher import Matcher, Missing
from elision.repair.sketch.base import Sketch
from elision.repair.sketch.blocks import Data, Forest
from elision.repair.sketch.format2.frames import Frames
from elision.repair.sketch.format2.schedule import Schedule
from elision.words import Flags, Integers

# Scattered changes leave a run of missing blocks this long only with this chance, in bits.
_RUN_BITS = 10
# Changes that seem to grow by more than this from one level to the next are stretches.
_MOST_GROWTH = 1.12
# Where an estimate that is sure to do is within this factor of the likely one, it is given.
_WORTH_BEING_SURE = 3
# Standard deviations, and a factor for changes that touch several leaves.
_DEVIATIONS = 2.5
_LEAVES_A_CHANGE = 1.25
# The changes in each block that the next try is for, if every block has changed.
_BLIND_GUESS = 48
# Samples that tell whether a stretch of the copy was overwritten with one byte.
_SAMPLES = 64


class _Damage(NamedTuple):
    lost: int
    """Bytes in whole stretches."""
    stretches: int
    changes: float
    """Scattered ones."""


def _is_blank(copy: Data, places: Integers) -> bool:
    samples = (copy[place : place + 1] for place in places.tolist())
    first = next(samples)
    return all(sample == first for sample in samples)


def _in_stretches(forest: Forest, missing: Missing) -> Flags:
    """Runs of blocks that the copy is too short for, or has blanked, or that are no chance."""
    blocks = forest.blocks
    copy = forest.data
    count = forest.blocks.counts[missing.level]
    starts, lengths = blocks.spans(missing.level, missing.indices)
    before, after = Matcher(forest).shifts(missing)
    runs = np.cumsum(np.diff(missing.indices, prepend=-2) > 1) - 1
    is_lost = 2 * (before - after) > np.bincount(runs, lengths)[runs]
    if len(copy) and missing.count < 1 << 16:
        places = (starts + before)[:, None] + lengths[:, None] * np.arange(_SAMPLES) // _SAMPLES
        is_lost |= [_is_blank(copy, row) for row in places.clip(0, len(copy) - 1)]
    # For each number, the chance that as many given blocks are all among those hit at random.
    drawn = np.arange(missing.count)
    bits = np.cumsum(np.log2((count - drawn) / (missing.count - drawn)))[np.bincount(runs) - 1]
    return np.asarray(is_lost | (bits > log2(count) + _RUN_BITS)[runs])


def _damage(forest: Forest, missing: Missing) -> _Damage:
    blocks = forest.blocks
    is_lost = _in_stretches(forest, missing)
    stretches = missing.indices[is_lost]
    hit = missing.count - len(stretches)
    others = blocks.counts[missing.level] - len(stretches)
    changes = -others * log(1 - hit / (others + 0.5)) if hit else 0
    lost = int(blocks.spans(missing.level, stretches)[1].sum())
    count = int((np.diff(stretches, prepend=-2) > 1).sum())
    return _Damage(max(lost, blocks.size - len(forest.data)), count + 1, changes)


def _bytes_for(schedule: Schedule, damage: _Damage) -> int:
    blocks = schedule.blocks
    frames = Frames(schedule)
    edges = ceil(damage.changes) + (2 * damage.stretches if damage.lost > 0 else 0)
    missing = [
        edges + max(damage.lost, 0) // (blocks.leaf_bytes << level)
        for level in range(blocks.top + 1)
    ]
    missing[0] += ceil((_LEAVES_A_CHANGE - 1) * damage.changes)
    return frames.bytes_for(frames.holding(schedule.words_to_repair(missing)))


def _estimates(sketch: Sketch, forest: Forest, history: list[Missing]) -> tuple[int, int, str]:
    """The size to try, the size that is sure to do, and what there is to doubt about the first."""
    schedule = Schedule(sketch.header.size)
    blocks = forest.blocks
    missing = history[-1]
    everything = int(blocks.spans(missing.level, missing.indices)[1].sum())
    runs = int((np.diff(missing.indices, prepend=-2) > 1).sum())
    sure = _bytes_for(schedule, _Damage(everything, runs, 0))
    damage = _damage(forest, missing)
    count = blocks.counts[missing.level]
    if missing.count == count and damage.changes:
        least = _bytes_for(schedule, damage._replace(changes=count))
        guess = _bytes_for(schedule, damage._replace(changes=_BLIND_GUESS * count))
        return min(guess, sure), sure, f"{max(least, sketch.intake.used + 1):,}"
    if len(history) > 1 and damage.changes:
        earlier = _damage(forest, history[0]).changes
        if damage.changes > _MOST_GROWTH * earlier > 0 and 2 * missing.count < count:
            return sure, sure, ""
    # Counting the blocks that were hit tells the changes less well the fewer are left.
    crowding = damage.changes / count
    deviation = sqrt(count * (np.expm1(min(crowding, 20)) - crowding) + damage.changes / 4)
    likely = _bytes_for(schedule, damage._replace(changes=damage.changes + _DEVIATIONS * deviation))
    return (sure if sure <= _WORTH_BEING_SURE * likely else likely), sure, ""


def shortfall(sketch: Sketch, forest: Forest, history: list[Missing]) -> ShortSketchError:
    """`history` has the blocks that are missing on the last level, and on the one before it."""
    estimate, sure, least = _estimates(sketch, forest, history)
    used = sketch.intake.used
    share = sketch.share_intact
    missing = history[-1]
    text = f"the sketch, at {used:,} bytes, is too small"
    if share < 1:
        text = f"the sketch is damaged, and the {share:.0%} of it that is left is too small"
        # The same link will lose as much of a longer one, and now and then more.
        estimate = ceil(estimate / max(share, 0.1) ** 1.5)
    estimate = max(sketch.size_with_extras(estimate), used + used // 4)
    if least:
        text += (
            f", or was made for another file: none of the {missing.count:,} blocks that it "
            f"describes is in the copy. So {least} bytes is only a lower bound; try about "
            f"{estimate:,} bytes."
        )
    elif estimate >= sketch.size_with_extras(sure):
        text += f": this copy needs about {estimate:,} bytes at most."
    else:
        text += (
            f": this copy needs about {estimate:,} bytes, and more if long stretches have changed."
        )
    error = ShortSketchError(text)
    error.estimate = estimate
    error.is_lower_bound = bool(least)
    error._unmatched, error._differing = Matcher(forest).damaged_stretches(missing)
    return error
