"""What `protect` and `recover` report, and reading such a report back as a channel."""

import os
from dataclasses import dataclass, fields, replace
from math import log10, sqrt
from typing import Self, TypeAlias

from elision._arguments import integer, real
from elision._pickles import public
from elision.errors import FormatError
from elision.files.arguments import PathLike
from elision.files.text.reports import read_report
from elision.link.stream.channel import soft
from elision.link.stream.channel.model import ByKind, ChannelModel
from elision.link.stream.channel.packing import Packing
from elision.link.stream.format.header import MOST_BURST

REPORT_VERSION = 1
# A plan from a measurement allows for this many standard errors of each rate.
_STANDARD_ERRORS = 2
# The variance of a soft decision's information, over its mean, is at most about this.
_VARIANCE_OF_ENTROPY = 2.2
# Errors of which more than this share is in bursts are called bursts in a summary.
_MOSTLY = 0.8


def _rounded(number: float) -> float:
    return float(f"{number:.4g}")


def _percent(rate: float) -> str:
    return f"{float(f'{100 * rate:.2g}'):g}%" if rate >= 5e-6 else "0%"


@public
@dataclass(frozen=True, kw_only=True)
class StreamChannel:
    """The error rates of a channel that carries streams, as planned or as measured.

    Attributes:
        unit: "byte" or "bit". The rates are shares of the units sent.
        bit_order: For bits, "msb" or "lsb": the end of a byte that is sent first.
        deletion_rate: The share that is deleted.
        insertion_rate: The units inserted for each one sent.
        substitution_rate: The share that arrives changed.
        burst: The longest of evenly drawn runs that are as long as the bursts, on average.
        burst_share: If `burst` is above 1, the share of the deleted units that is in bursts.
        differences: For bytes, the share of the substitutions with each of the 256 XORs between
            the byte sent and the one received. None stands for equal shares.
        units: The sent units on which the rates were measured, or None if they were not.
        insertion_burst_share: The share of the inserted units that is in bursts. None stands for
            any share: a stream is then made for both bursts and single errors.
        substitution_burst_share: The same for the substitutions, whose bursts are runs of noise.
        noise: For a receiver of soft decisions, the standard deviation of the Gaussian noise on a
            signal of +1 or -1 that leaves as much in doubt as this channel does. Otherwise None.

    Example:
        >>> print(StreamChannel(deletion_rate=0.01, burst=64))
        1% deleted in bursts of up to 64, 0% inserted, 0% substituted
    """

    unit: str = "byte"
    bit_order: str = "msb"
    deletion_rate: float = 0
    insertion_rate: float = 0
    substitution_rate: float = 0
    burst: int = 1
    burst_share: float = 1
    differences: tuple[float, ...] | None = None
    units: int | None = None
    insertion_burst_share: float | None = None
    substitution_burst_share: float | None = None
    noise: float | None = None

    def __post_init__(self) -> None:
        Packing.checked(self.unit, self.bit_order)
        for name in ("deletion_rate", "insertion_rate", "substitution_rate", "burst_share"):
            real(name, getattr(self, name), 0, 1)
        integer("burst", self.burst, 1, MOST_BURST)
        for name in ("insertion_burst_share", "substitution_burst_share"):
            if getattr(self, name) is not None:
                real(name, getattr(self, name), 0, 1)
        if self.noise is not None:
            real("noise", self.noise, soft.LEAST_NOISE, soft.MOST_NOISE)
            if self.unit != "bit":
                raise ValueError("only a channel of bits has soft decisions, and so a noise")
        if self.units is not None:
            integer("units", self.units, 1, 2**64)
        if self.differences is not None:
            shares = tuple(real("a share of differences", one, 0, 1) for one in self.differences)
            if len(shares) != 256 or shares[0] or not any(shares):
                raise ValueError("differences must be 256 shares, of which the first is 0")
            object.__setattr__(self, "differences", shares)

    def __str__(self) -> str:
        model = self._model()
        parts = []
        verbs = "deleted", "inserted", "substituted"
        for verb, rate, share in zip(verbs, model.rates, model.burst_shares, strict=True):
            bursts = f"in bursts of up to {self.burst:,}"
            if not rate * share:
                parts.append(f"{_percent(rate)} {verb}")
            elif share < _MOSTLY:
                parts.append(f"{_percent(rate)} {verb} (partly {bursts})")
            else:
                parts.append(f"{_percent(rate)} {verb} {bursts}")
        if self.noise is not None:
            decibels = -10 * log10(2 * self.noise**2)
            parts.append(f"soft decisions with noise {self.noise:.2g} (Es/N0 {decibels:.1f} dB)")
        return ", ".join(parts)

    @classmethod
    def _of_model(cls, model: ChannelModel, packing: Packing, units: int | None = None) -> Self:
        """Describe a model that was measured on some `units`, or else one that was planned."""
        has_bursts = model.longest_burst > 1
        has_differences = units is not None and packing.unit == "byte"
        shares = ByKind(*map(_rounded, model.burst_shares))
        noise = model.noise
        if noise is not None:
            noise = _rounded(min(max(noise, soft.LEAST_NOISE), soft.MOST_NOISE))
        return cls(
            unit=packing.unit,
            bit_order=packing.bit_order,
            deletion_rate=_rounded(model.deletions),
            insertion_rate=_rounded(model.insertions),
            substitution_rate=_rounded(model.substitutions),
            burst=min(model.longest_burst, MOST_BURST),
            burst_share=shares.deletions if has_bursts else 1,
            differences=tuple(map(_rounded, model.differences)) if has_differences else None,
            units=units,
            insertion_burst_share=shares.insertions if has_bursts else None,
            substitution_burst_share=shares.substitutions if has_bursts else None,
            noise=noise,
        )

    @property
    def _packing(self) -> Packing:
        return Packing.checked(self.unit, self.bit_order)

    def _model(self, open_share: float = 0.5) -> ChannelModel:
        """Return the model, with `open_share` in bursts wherever this leaves the share open."""
        model = ChannelModel(
            self._packing.unit_bits,
            self.deletion_rate,
            self.insertion_rate,
            self.substitution_rate,
            noise=self.noise,
        )
        if self.burst > 1:
            given = self.burst_share, self.insertion_burst_share, self.substitution_burst_share
            shares = [open_share if share is None else share for share in given]
            pairs = zip(shares, model.rates, strict=True)
            model = replace(
                model, burst_shares=ByKind(*(share * (rate > 0) for share, rate in pairs))
            )
        if model.has_bursts:
            model = replace(model, burst_length=(self.burst + 1) / 2)
        if self.differences is None:
            return model
        total = sum(self.differences)
        return replace(model, differences=tuple(share / total for share in self.differences))

    def _with_margin(self) -> Self:
        """Return the rates that a measurement leaves possible: an upper bound on each count."""
        if self.units is None:
            return self
        units = self.units

        def upper(rate: float, units_per_event: float = 1) -> float:
            events = rate * units / units_per_event
            most_events = (sqrt(events + 1) + _STANDARD_ERRORS / 2) ** 2
            return min(most_events * units_per_event / units, 0.5)

        # A report of format 1's decoder has bursts of deletions alone.
        model = self._model(open_share=0)
        in_bursts = [upper(rate, model.burst_length) if rate else 0 for rate in model.in_bursts]
        model = model.with_errors(ByKind(*map(upper, model.singles)), ByKind(*in_bursts))
        noise = self.noise
        if noise is not None:
            entropy = soft.entropy(noise)
            margin = _STANDARD_ERRORS * sqrt(_VARIANCE_OF_ENTROPY * entropy / units)
            noise = min(soft.noise_with_entropy(entropy + margin), soft.MOST_NOISE)
        has_bursts = model.has_bursts
        return replace(
            self,
            deletion_rate=model.deletions,
            insertion_rate=model.insertions,
            substitution_rate=model.substitutions,
            burst_share=model.burst_shares.deletions if has_bursts else 1,
            insertion_burst_share=model.burst_shares.insertions if has_bursts else None,
            substitution_burst_share=model.burst_shares.substitutions if has_bursts else None,
            noise=noise,
            units=None,
        )


@public
@dataclass(frozen=True)
class ProtectReport:
    """What `protect_file` wrote.

    Attributes:
        size: The bytes of data.
        stream_size: The bytes of the stream.
        rate: The first over the second.
        blocks: The blocks that hold data.
        parity_blocks: The further ones that make up for gaps.
        block_size: The bytes of data in each block but the last.
        planned: The channel that the stream is made for.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> report = elision.protect_file("notes.txt", "stream")
        >>> report.size, report.blocks
        (1100, 1)
    """

    size: int
    stream_size: int
    rate: float
    blocks: int
    parity_blocks: int
    block_size: int
    planned: StreamChannel


@public
@dataclass(frozen=True)
class RecoverReport:
    """What `recover_file` found. It can be the `channel` of `StreamOptions`.

    Attributes:
        version: The version of this report's format.
        complete: Whether all the data was recovered, with its checksums verified.
        size: The length of the data, or None if its end was not recovered.
        written: The bytes of verified data that were written.
        missing: The ranges of the data that were not recovered, each from its first byte up to
            but not including its end. An end of None is the end of the data.
        blocks: The blocks of data that were verified.
        blocks_restored: Those of them that came from parity blocks.
        blocks_failed: The blocks that were found and could not be decoded.
        blocks_foreign: The blocks that belong to other streams.
        channel: The measured error rates, or None if no block was found.
        planned: The rates that the stream was made for, or None likewise.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.protect_file("notes.txt", "stream")
        >>> report = elision.recover_file("stream", "copy.txt")
        >>> report.complete, report.missing, report.planned.deletion_rate
        (True, (), 0.01)
    """

    version: int
    complete: bool
    size: int | None
    written: int
    missing: tuple[tuple[int, int | None], ...]
    blocks: int
    blocks_restored: int
    blocks_failed: int
    blocks_foreign: int
    channel: StreamChannel | None
    planned: StreamChannel | None


StreamChannelLike: TypeAlias = PathLike | RecoverReport | StreamChannel


def _read_channel(path: PathLike, command: str) -> StreamChannel:
    name = os.fspath(path)
    channel = read_report(path, command, REPORT_VERSION)
    if not isinstance(channel, dict):
        raise FormatError(f"{name} describes no channel, since no block or packet was found")
    if strange := sorted(channel.keys() - {field.name for field in fields(StreamChannel)}):
        raise FormatError(f"{name}: the channel of a link has no {strange[0]!r}")
    if missing := [key for key in ("unit", "deletion_rate") if key not in channel]:
        raise FormatError(f"{name}: the channel lacks its {missing[0]}")
    try:
        return StreamChannel(**channel)
    except (TypeError, ValueError) as error:
        raise FormatError(f"{name}: {error}") from None


def channel_of(given: StreamChannelLike, command: str = "elision recover --json") -> StreamChannel:
    """Return the channel that a report describes, whether an object or a file from `command`."""
    if isinstance(given, StreamChannel):
        return given
    if isinstance(given, RecoverReport):
        if given.channel is None:
            raise ValueError("the report describes no channel, since no block was found")
        return given.channel
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"the channel must be a report or its path, not {type(given).__name__}")
    return _read_channel(given, command)
