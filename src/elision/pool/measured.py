"""A channel as `inspect` measured it, and as `--channel FILE` reads it back."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TypeAlias

from elision._arguments import real
from elision._files import PathLike, is_stream
from elision.errors import FormatError
from elision.pool.damage import Damage
from elision.pool.noise import CHANNELS, RANGES, Noise
from elision.seqio.reports import read_report

REPORT_VERSION = 1
_DAMAGE_RANGES = {
    "run": (0, 0.9),
    "unevenness": (0, 2),
    "recurring": (0, 1),
    "synthesis": (0, 1),
    "ragged": (0, 1),
    "breakage": (0, 0.2),
}
_KINDS = "substitutions", "deletions", "insertions"


@dataclass(frozen=True, kw_only=True)
class MeasuredChannel:
    """What a run did to a pool. docs/planning.md says what each number means.

    Args:
        error_rate: Edits per base.
        substitutions: The substitutions per base.
        deletions: The deletions per base.
        insertions: The insertions per base.
        coverage: The mean reads of a strand.
        spread: The deviation of the logarithm of a strand's share of the reads.
        copies: The mean molecules that were kept of a strand.
        dropout: The share of the strands that is lost.
        run: The chance that an error follows another.
        unevenness: How much the error rate differs between reads.
        recurring: The share of the errors that recur among the reads of a strand.
        synthesis: The share of the errors that all reads of one molecule have.
        ragged: The share of the ends that lack a base or more.
        breakage: The share of the bases at which a strand breaks.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> import elision
        >>> rates = dict(substitutions=0.006, deletions=0.003, insertions=0.001)
        >>> channel = MeasuredChannel(error_rate=0.01, coverage=10, **rates)
        >>> elision.PoolOptions(alphabet="dna", channel=channel).channel.coverage
        10
    """

    error_rate: float
    substitutions: float
    deletions: float
    insertions: float
    coverage: float
    spread: float | None = None
    copies: float | None = None
    dropout: float = 0
    run: float = 0
    unevenness: float = 0
    recurring: float = Damage.recurring
    synthesis: float = 1
    ragged: float = 0
    breakage: float = 0

    def _noise(self) -> Noise:
        kinds = [real(name, getattr(self, name), 0, 1) for name in _KINDS]
        substitutions, deletions, insertions = (
            (kind / sum(kinds) for kind in kinds) if sum(kinds) else [1 / 3] * 3
        )
        traits = {name: real(name, getattr(self, name), *r) for name, r in _DAMAGE_RANGES.items()}
        rate = real("error rate", self.error_rate, *RANGES["error_rate"])
        if traits["breakage"] and self.copies is None:
            raise ValueError("a channel with breakage needs its copies")
        noise = Noise(rate, 1, 0, Damage(rate, (substitutions, deletions, insertions), **traits))
        return noise.but(**{name: getattr(self, name) for name in RANGES})


ChannelLike: TypeAlias = PathLike | MeasuredChannel


def _read(path: PathLike) -> Noise:
    name = os.fspath(path)
    channel = read_report(path, "elision inspect --json", REPORT_VERSION)
    if not isinstance(channel, dict):
        raise FormatError(f"{name} describes no channel, since no strand of a DNA pool was read")
    known = {field.name for field in fields(MeasuredChannel)}
    if strange := sorted(channel.keys() - known):
        raise FormatError(f"{name}: a channel has no {strange[0]!r}")
    if missing := [key for key in ("error_rate", *_KINDS, "coverage") if key not in channel]:
        raise FormatError(f"{name}: the channel lacks its {missing[0]}")
    try:
        return MeasuredChannel(**channel)._noise()
    except (TypeError, ValueError) as error:
        raise FormatError(f"{name}: {error}") from None


def noise_of(channel: ChannelLike) -> Noise:
    if isinstance(channel, MeasuredChannel):
        return channel._noise()
    if not isinstance(channel, str | os.PathLike):
        raise TypeError(f"the channel must be text or a path, not {type(channel).__name__}")
    if isinstance(channel, str) and channel.lower() in CHANNELS:
        return CHANNELS[channel.lower()]
    if not (is_stream(channel) or Path(channel).exists()):
        raise ValueError(
            f"the channel must be one of {', '.join(map(repr, CHANNELS))} or a file from "
            f"`elision inspect --json`, not {os.fspath(channel)!r}"
        )
    return _read(channel)
