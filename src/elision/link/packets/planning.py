"""The parity that packets need on a channel, from the errors that the host's decoder tries."""

from functools import lru_cache

import numpy as np

from elision.errors import CostError
from elision.link.packets.hypotheses import (
    LEAST_PARITY,
    MOST_PARITY,
    MOST_WINDOWS,
    Numbers,
    binomial,
)
from elision.link.packets.schedule import ONE_FRAME, ROW, schedule
from elision.link.stream.format.reports import StreamChannel

PLANNED_LOSS = 0.001
# Where that is out of reach, a parity that loses this many times the least possible will do.
_NEAR_THE_BEST = 1.1
_MOST_LOSS = 0.25
# If the same drops in runs would lose more than the first share of the packets, and a packet that
# is longer by the second would lose at most the third, it is made longer.
_HIGH_LOSS_IN_RUNS = 0.025
_GROWTH_FOR_RUNS = 0.03
_LOW_LOSS_IN_RUNS = 0.01
_USUAL_LONGEST_RUN = 8
# A size of frame that is less likely than this counts as lost.
_NEGLIGIBLE = 1e-6


def _bytes_and_events(length: int, single: float, in_bursts: float, burst: int) -> Numbers:
    """Return the chances that errors of one kind hit [d bytes, in r events] of a word."""
    burst_rate = in_bursts / ((burst + 1) / 2)
    event_rate = min(single + burst_rate, 1)
    bytes_of_one = np.zeros(MOST_PARITY + 1)
    bytes_of_one[1 : burst + 1] = burst_rate / burst
    bytes_of_one[1] += single
    chances = np.zeros((MOST_PARITY + 1, MOST_PARITY + 1))
    together = np.eye(1, MOST_PARITY + 1)[0]
    for events in range(min(length, MOST_PARITY) + 1):
        places = binomial(np.array(length), np.array(events))
        chances[:, events] = places * together * (1 - event_rate) ** (length - events)
        together = np.convolve(together, bytes_of_one)[: MOST_PARITY + 1]
    return chances


def _chances(length: int, channel: StreamChannel) -> Numbers:
    """Return the chance of each count of errors, by [dropped, runs, added, replaced]."""
    model = channel._model()
    drops, additions, replacements = (
        _bytes_and_events(length, single, in_bursts, channel.burst)
        for single, in_bursts in zip(model.singles, model.in_bursts, strict=True)
    )
    added = additions.sum(axis=1)[: MOST_WINDOWS + 1]
    replaced = replacements.sum(axis=1)[: MOST_PARITY // 2 + 1]
    chances: Numbers = np.einsum("dr,a,s->dras", drops[:, : MOST_WINDOWS + 1], added, replaced)
    return chances


def _share_found(chances: Numbers, length: int, parity: int, other_bytes: int) -> float:
    """Return the chance that a word is found at the start of a frame that has `other_bytes` too."""
    dropped, added = np.indices((chances.shape[0], chances.shape[2]))
    sizes = length - dropped + added
    chance_of_size = np.bincount(np.maximum(sizes, 0).ravel(), chances.sum(axis=(1, 3)).ravel())
    is_found = np.zeros(chances.shape, bool)
    for size in np.flatnonzero(chance_of_size > _NEGLIGIBLE).tolist():
        # A neighbour's errors change the frame's size, and hardly its schedule.
        frame_size = length + other_bytes if other_bytes else size
        rows = np.frombuffer(schedule(frame_size, parity, True, length, ONE_FRAME), ROW)
        has_size = (rows["shortest"] <= size) & (size <= rows["longest"])
        has_length = sizes[rows["dropped"], rows["added"]] == size
        for row in rows[(rows["parity"] == parity) & has_size & has_length]:
            is_found[row["dropped"], : row["runs"] + 1, row["added"], : row["replaced"] + 1] = True
    return float(chances[is_found].sum())


def _loss_in_own_frame(size: int, parity: int, channel: StreamChannel) -> float:
    length = size + parity + 1
    return max(1 - _share_found(_chances(length, channel), length, parity, other_bytes=0), 0)


@lru_cache(maxsize=256)
def expected_loss(size: int, parity: int, channel: StreamChannel) -> float:
    """Return the share that a host loses of a series of payloads of this size."""
    length = size + parity + 1
    chances = _chances(length, channel)
    alone = _loss_in_own_frame(size, parity, channel)
    # Either of two delimiters may be lost. Then one of the two packets must be found in the frame.
    beside_another = 1 - _share_found(chances, length, parity, other_bytes=length)
    lost_delimiters = 2 * (channel.deletion_rate + channel.substitution_rate)
    return min(alone + lost_delimiters * beside_another**2, 1)


def _parity_for_the_rates(size: int, channel: StreamChannel) -> int:
    losses = {}
    for parity in range(LEAST_PARITY, MOST_PARITY + 1):
        losses[parity] = expected_loss(size, parity, channel)
        if losses[parity] <= PLANNED_LOSS:
            return parity
    least_loss = min(losses.values())
    if least_loss > _MOST_LOSS:
        raise CostError(
            f"{least_loss:.0%} of the packets of {size} bytes would be lost at any parity, with "
            f"{channel}. Send shorter ones, or a stream by `elision protect --flush`."
        )
    return next(parity for parity, loss in losses.items() if loss <= _NEAR_THE_BEST * least_loss)


def planned_parity(size: int, channel: StreamChannel) -> int:
    """Return the least parity that loses one packet in a thousand, or else about the fewest.

    Drops may well come in runs, from a buffer that overflows. Where a little more parity copes with
    that too, it is added.
    """
    least = _parity_for_the_rates(size, channel)
    in_runs = StreamChannel(deletion_rate=channel.deletion_rate, burst=_USUAL_LONGEST_RUN)
    if _loss_in_own_frame(size, least, in_runs) <= _HIGH_LOSS_IN_RUNS:
        return least
    most = min(least + int(_GROWTH_FOR_RUNS * (size + least)), MOST_PARITY)
    for parity in range(least + 1, most + 1):
        if _loss_in_own_frame(size, parity, in_runs) <= _LOW_LOSS_IN_RUNS:
            return parity
    return least
