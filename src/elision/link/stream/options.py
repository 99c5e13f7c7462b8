"""What a user can ask of a stream."""

from dataclasses import dataclass, replace
from functools import cached_property

from elision._arguments import integer, real
from elision._pickles import public
from elision.errors import CostError
from elision.link.stream.format.records import LARGEST_BLOCK
from elision.link.stream.format.reports import StreamChannel, StreamChannelLike, channel_of
from elision.link.stream.planning.plan import SMALLEST_BLOCK

# What is planned for, and simulated, when no damage is named.
_USUAL_CHANNEL = StreamChannel(deletion_rate=0.01, insertion_rate=0.001, substitution_rate=0.001)
# The three rates together. Beyond it the heaviest preamble is lost too often.
MOST_ERROR_RATE = 0.25
MOST_GAPS = 0.5


def described_channel(
    base: StreamChannel | None = None,
    *,
    unit: str | None = None,
    bit_order: str | None = None,
    deletion_rate: float | None,
    insertion_rate: float | None,
    substitution_rate: float | None,
    burst: int | None = None,
) -> StreamChannel:
    """Return the channel that a user's arguments describe. They override those of `base`."""
    rates = {
        "deletion_rate": deletion_rate,
        "insertion_rate": insertion_rate,
        "substitution_rate": substitution_rate,
    }
    if base is None:
        has_rates = any(rate is not None for rate in rates.values())
        base = StreamChannel() if has_rates else _USUAL_CHANNEL
    elif unit not in (None, base.unit):
        raise ValueError(f"the channel is one of {base.unit}s, so the unit cannot be {unit!r}")
    given = {"unit": unit, "bit_order": bit_order, "burst": burst}
    changes = {name: value for name, value in (given | rates).items() if value is not None}
    if burst is not None:
        base = replace(
            base, burst_share=1, insertion_burst_share=None, substitution_burst_share=None
        )
    if substitution_rate is not None:
        base = replace(base, noise=None)
    return replace(base, **changes)  # type: ignore[arg-type]


@public
@dataclass(frozen=True, kw_only=True)
class StreamOptions:
    """The channel that a stream must survive, and the length of its blocks.

    Rates are shares of the units sent. If no rate and no `channel` is given, the stream is made
    for 1% deletions, 0.1% insertions and 0.1% substitutions. Otherwise a rate left out is 0.

    Args:
        unit: What the channel loses: "byte", which is the default, or "bit".
        bit_order: For bits, the end of a byte that is sent first: "msb", the default, or "lsb".
        deletion_rate: The share of the units that is deleted.
        insertion_rate: The units inserted for each one sent.
        substitution_rate: The share of the units that arrives changed.
        burst: The longest run of deleted, inserted or random units; each length is as likely. The
            default is 1.
        gaps: The share of the stream that may be lost in long stretches. The default is 0.
        block: The bytes of data in a block, from 16 to 262,144. Short blocks come out sooner, and
            long ones have a higher rate. By default the planner chooses, up to 131,072.
        channel: A `RecoverReport`, its `channel`, or the path of its JSON. The stream is made for
            the rates measured there, with a margin for their uncertainty. Other arguments override
            them.

    Raises:
        ValueError: An argument is out of range, or the report cannot be read.
        CostError: The three rates add up to more than 0.25.

    Example:
        >>> options = StreamOptions(unit="bit", deletion_rate=0.05, gaps=0.1)
    """

    unit: str | None = None
    bit_order: str | None = None
    deletion_rate: float | None = None
    insertion_rate: float | None = None
    substitution_rate: float | None = None
    burst: int | None = None
    gaps: float | None = None
    block: int | None = None
    channel: StreamChannelLike | None = None

    def __post_init__(self) -> None:
        if self.gaps is not None:
            real("gaps", self.gaps, 0, MOST_GAPS)
        if self.block is not None:
            integer("block", self.block, SMALLEST_BLOCK, LARGEST_BLOCK)
        planned = self._planned
        total = planned.deletion_rate + planned.insertion_rate + planned.substitution_rate
        if total > MOST_ERROR_RATE + 1e-12:
            raise CostError(
                f"a stream can be made for error rates that add up to {MOST_ERROR_RATE:.0%}, and "
                f"these come to {total:.1%}: {planned}"
            )

    @cached_property
    def _planned(self) -> StreamChannel:
        measured = None if self.channel is None else channel_of(self.channel)._with_margin()
        return described_channel(
            measured,
            unit=self.unit,
            bit_order=self.bit_order,
            deletion_rate=self.deletion_rate,
            insertion_rate=self.insertion_rate,
            substitution_rate=self.substitution_rate,
            burst=self.burst,
        )
