"""Sending any file through a simulated channel that has no frames."""

from typing import NamedTuple

import numpy as np

from elision._arguments import real
from elision.files.arguments import PathLike, Progress
from elision.files.inputs import reading
from elision.files.outputs import check_output
from elision.files.streams import in_sizes
from elision.link import sink
from elision.link.source import from_file, pieces_of
from elision.link.stream.channel.simulator import Simulator
from elision.link.stream.format.reports import StreamChannel
from elision.link.stream.options import described_channel
from elision.words import Symbols

# Pieces of a fixed length make the result independent of how the input arrives.
_PIECE_BYTES = 1 << 16
# Each run of deletions or of noise is followed by an intact unit, which caps their share.
_MOST_UNITS_IN_BURSTS = 0.5


class StreamDamage(NamedTuple):
    """The arguments of `corrupt_file` that are for streams."""

    bit_order: str | None = None
    deletion_rate: float | None = None
    insertion_rate: float | None = None
    substitution_rate: float | None = None
    burst: int | None = None
    gaps: float | None = None


class UnitCounts(NamedTuple):
    sent: int
    deleted: int
    inserted: int
    substituted: int


def _check_rates(channel: StreamChannel) -> None:
    if channel.deletion_rate + channel.substitution_rate > 1 or channel.deletion_rate == 1:
        raise ValueError(
            "the deletion rate must be below 1, and add up to at most 1 with the substitution rate"
        )
    if channel.burst > 1:
        model = channel._model(open_share=1)
        in_bursts = model.deletions + model.noisy_units
        real("the share of the units in bursts", in_bursts, 0, _MOST_UNITS_IN_BURSTS)


def corrupt_stream(
    source: PathLike,
    output: PathLike,
    unit: str,
    damage: StreamDamage,
    rng: np.random.Generator,
    force: bool,
    progress: Progress,
) -> UnitCounts:
    """Write the file as it leaves the channel. The gaps are one stretch, anywhere."""
    described = damage._asdict()
    gaps = described.pop("gaps") or 0
    # Gaps alone ask for no other damage.
    base = StreamChannel(unit=unit) if damage.gaps is not None and damage.burst is None else None
    channel = described_channel(base, unit=unit, **described)
    _check_rates(channel)
    real("gaps", gaps, 0, 1)
    check_output(output, force, [source])
    packing = channel._packing
    simulator = Simulator(channel._model(open_share=1), rng)
    with reading() as inputs:
        # The stretch is a share of the whole, so a pipe has to be read to its end first.
        file = inputs.open_seekable(source) if gaps else inputs.open(source)
        intact = from_file(file)
        size = intact.size
        gap_units = round(gaps * (size or 0) * packing.units_per_byte)
        gap_start = int(rng.integers((size or 0) * packing.units_per_byte - gap_units + 1))

        sent = 0
        unwritten: Symbols = np.empty(0, np.uint8)
        with sink.open_link(output, force, inputs) as write:
            for piece in in_sizes(pieces_of(intact), _PIECE_BYTES):
                units = packing.unpack(piece)
                gap = slice(max(gap_start - sent, 0), max(gap_start + gap_units - sent, 0))
                sent += len(units)
                unwritten = np.concatenate([unwritten, simulator(np.delete(units, gap))])
                whole_bytes = len(unwritten) - len(unwritten) % packing.units_per_byte
                write(packing.pack(unwritten[:whole_bytes]))
                unwritten = unwritten[whole_bytes:]
                progress("damaging", sent // packing.units_per_byte, size)
            write(packing.pack(unwritten))
    deleted = simulator.deleted + gap_units
    return UnitCounts(sent, deleted, simulator.inserted, simulator.substituted)
