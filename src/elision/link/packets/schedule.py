"""The order in which a host tries hypotheses about a frame, within limits of work and of risk."""

from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from elision.link.packets import hypotheses
from elision.link.packets.hypotheses import (
    LEAST_PARITY,
    MOST_PARITY,
    MOST_PAYLOAD,
    Counts,
    Errors,
    Numbers,
)

LONGEST_FRAME = 255
# The odds that guide the order. A poor guess costs time or a packet, and never correctness.
_ODDS_OF_A_LOST_DELIMITER = 0.2
_ODDS_OF_ANOTHER_PARITY = 0.001
_ODDS_OF_THE_USUAL_LENGTH = 64
# The most errors that are tried at a parity that is not the known one, and beside a lost delimiter.
_MOST_ERRORS_AT_ANY_PARITY = 5
_MOST_ERRORS_IN_A_PART = 3
# One hypothesis about the start or the end of a frame covers this many lengths.
_LENGTHS_TOGETHER = 32


class Limits(NamedTuple):
    work: int
    """In the C library's units."""
    risk: float
    """The most that the chances of a wrong payload may add up to."""
    tries_parts: bool
    """Whether the frame may hold more than the packet."""


# The work is about 1,700 alignments (docs/benchmarks.md).
ONE_FRAME = Limits(work=21_000_000, risk=2**-22, tries_parts=True)
JOINED_FRAMES = Limits(work=ONE_FRAME.work // 21, risk=2**-25, tries_parts=False)

ROW = np.dtype(
    [(name, np.uint8) for name in ("parity", *Errors._fields, "is_at_end", "shortest", "longest")]
)
"""A hypothesis, as the native search reads it: a packet with these errors takes from `shortest` to
`longest` bytes at one end of the frame."""


_Rated: TypeAlias = tuple[NDArray[np.uint8], Numbers]
"""The bytes of some `ROW`s, and three rows of numbers: their odds, their work and their risk."""


class _Table(NamedTuple):
    """Pairs of a parity and a count of errors, with their odds."""

    parity: Counts
    errors: Errors
    odds: Numbers


@cache
def _likelihoods() -> Numbers:
    return hypotheses.likelihood(hypotheses.searchable_errors())


@cache
def _table(known_parity: int | None, may_change: bool, is_for_parts: bool) -> _Table:
    """Return the parities and errors worth trying, on a whole frame or on a part of one."""
    errors = hypotheses.searchable_errors()
    parities = np.arange(LEAST_PARITY, MOST_PARITY + 1)[:, None]
    is_known = parities == known_parity
    is_one_run = (errors.runs == 1) & (errors.events == 1)
    is_scattered = errors.dropped == errors.runs
    if is_for_parts:
        has_few = is_scattered & (errors.events <= _MOST_ERRORS_IN_A_PART)
        is_cheap = errors.runs + errors.added <= 1
        at_known = has_few | is_cheap | (is_scattered & (errors.runs == errors.events))
        at_others = is_scattered & (errors.events <= (known_parity is None))
    else:
        at_known = np.ones_like(is_one_run)
        at_others = is_one_run | (is_scattered & (errors.events <= _MOST_ERRORS_AT_ANY_PARITY))
    fits = (errors.dropped + 2 * errors.replaced <= parities) & (errors.dropped < parities)
    rows, columns = np.nonzero(fits & np.where(is_known, at_known, at_others & may_change))
    odds = _likelihoods()[columns] * np.where(is_known[rows, 0], 1, _ODDS_OF_ANOTHER_PARITY)
    return _Table(parities[rows, 0], errors.where(columns), odds)


def _rated(
    table: _Table, shortest: Counts | int, longest: Counts | int, odds: Numbers | float
) -> _Rated:
    """Rate the hypotheses that are possible for packets that take these numbers of bytes."""
    errors = table.errors
    shift = errors.dropped - errors.added
    # Over half of a packet must arrive, and added bytes must not be enough to hide another.
    changed_bytes = np.maximum(errors.dropped + errors.replaced, errors.added)
    least_length = np.maximum(table.parity, 2 * changed_bytes) + 1
    shortest = np.maximum(shortest, least_length - shift)
    longest = np.minimum(
        np.minimum(longest, LONGEST_FRAME), table.parity + 1 + MOST_PAYLOAD - shift
    )
    possible = np.nonzero(shortest <= longest)
    chosen = possible[-1]
    parity = table.parity[chosen]
    errors = errors.where(chosen)
    shortest = shortest[possible]
    longest = longest[possible]
    # Both the work and the risk grow with the length.
    length = longest + shift[chosen]
    each = [
        (table.odds * odds)[chosen],
        hypotheses.work(errors, length, parity),
        hypotheses.risk(errors, length, parity),
    ]
    rows = np.stack([parity, *errors, np.zeros_like(parity), shortest, longest], axis=1)
    return rows.astype(np.uint8), np.stack(each) * (longest - shortest + 1)


def _whole(table: _Table, size: int, usual_length: int | None) -> _Rated:
    is_usual = size + table.errors.dropped - table.errors.added == usual_length
    return _rated(table, size, size, np.where(is_usual, _ODDS_OF_THE_USUAL_LENGTH, 1.0))


def _parts(table: _Table, size: int, usual_length: int | None) -> _Rated:
    """Rate the hypotheses that a packet starts or ends the frame, and something else follows."""
    shortest = np.arange(1, min(size, LONGEST_FRAME + 1), _LENGTHS_TOGETHER)[:, None]
    longest = np.minimum(shortest + _LENGTHS_TOGETHER, size) - 1
    odds = _ODDS_OF_A_LOST_DELIMITER / MOST_PAYLOAD
    rated = [_rated(table, shortest, longest, odds)]
    if usual_length is not None:
        arrived = usual_length - table.errors.dropped + table.errors.added
        odds *= _ODDS_OF_THE_USUAL_LENGTH**2
        rated.append(_rated(table, arrived, np.minimum(arrived, size - 1), odds))
    rows, ratings = _together(rated)
    at_end = rows.copy()
    at_end.view(ROW)["is_at_end"] = True
    return _together([(rows, ratings), (at_end, ratings)])


def _together(rated: list[_Rated]) -> _Rated:
    return np.concatenate([rows for rows, _ in rated]), np.hstack([one for _, one in rated])


def _affordable(odds: Numbers, work: Numbers, risk: Numbers) -> Counts:
    """Choose the most odds for their cost first, so that the work and the risk stay below 1."""
    waiting = np.flatnonzero((work <= 1) & (risk <= 1))
    waiting = waiting[np.argsort(-(odds / (work + risk))[waiting], kind="stable")]
    chosen = [waiting[:0]]
    work_left = risk_left = 1.0
    while len(waiting := waiting[(work[waiting] <= work_left) & (risk[waiting] <= risk_left)]):
        fits = (work[waiting].cumsum() <= work_left) & (risk[waiting].cumsum() <= risk_left)
        chosen.append(waiting[fits])
        work_left -= work[chosen[-1]].sum()
        risk_left -= risk[chosen[-1]].sum()
        waiting = waiting[~fits]
    return np.concatenate(chosen)


@lru_cache(maxsize=1024)
def schedule(
    size: int,
    parity: int | None,
    may_change: bool,
    usual_length: int | None,
    limits: Limits,
) -> bytes:
    """Return the `ROW`s to try on a frame of this size, those with most odds for their work first.

    `parity` and `usual_length` are those of the packets so far, if they are known.
    """
    rated = [_whole(_table(parity, may_change, False), size, usual_length)]
    if limits.tries_parts:
        rated.append(_parts(_table(parity, may_change, True), size, usual_length))
    rows, (odds, work, risk) = _together(rated)
    chosen = _affordable(odds, work / limits.work, risk / limits.risk)
    return rows[chosen[np.argsort(-odds[chosen] / work[chosen], kind="stable")]].tobytes()
