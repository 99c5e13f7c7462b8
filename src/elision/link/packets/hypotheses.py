"""Counts of errors that a packet may have suffered: how likely, how costly and how risky each is.

docs/link/packet-format.md derives the risk. The functions work on arrays of hypotheses.
"""

from functools import cache
from math import lgamma
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Counts: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = NDArray[np.float64]

# These are the C library's.
MOST_PAYLOAD = 216
LEAST_PARITY = 3
MOST_PARITY = 32
MOST_WINDOWS = 8
_INTACT_CHECKS = 5
_WORK_OF_A_BYTE = 8

# The decoder does not know the channel. It takes each further error to be this much rarer, and the
# shares of single drops, longer runs, added and replaced bytes to follow a Dirichlet distribution.
_ODDS_OF_ANOTHER_ERROR = 0.4
_KIND_WEIGHTS = 1.5, 0.15, 0.35, 0.5
_ODDS_OF_A_LONGER_RUN = 0.85
# Runs of several bytes are tried among this many errors at most.
_MOST_ERRORS_WITH_A_RUN = 4
_LOG_FACTORIALS = np.array([lgamma(number + 1) for number in range(512)])


class Errors(NamedTuple):
    """The bytes that were dropped, the runs that they form, and those added and replaced."""

    dropped: Counts
    runs: Counts
    added: Counts
    replaced: Counts

    @property
    def events(self) -> Counts:
        return self.runs + self.added + self.replaced

    def where(self, chosen: Counts | NDArray[np.bool_]) -> "Errors":
        return Errors(*(counts[chosen] for counts in self))


def binomial(total: Counts, chosen: Counts) -> Numbers:
    factorials = _LOG_FACTORIALS
    ways: Numbers = np.exp(factorials[total] - factorials[chosen] - factorials[total - chosen])
    return ways


@cache
def searchable_errors() -> Errors:
    """Return the counts that a search may try, if the parity allows."""
    windows = MOST_WINDOWS + 1
    errors = Errors(
        *np.indices((MOST_PARITY, windows, windows, MOST_PARITY // 2 + 1)).reshape(4, -1)
    )
    has_a_run = (errors.dropped > errors.runs) & (errors.runs > 0)
    has_few_errors = errors.events <= _MOST_ERRORS_WITH_A_RUN
    is_consistent = (errors.dropped == errors.runs) | (has_a_run & has_few_errors)
    fits_parity = errors.dropped + 2 * errors.replaced <= MOST_PARITY
    return errors.where(is_consistent & fits_parity & (errors.runs + errors.added <= MOST_WINDOWS))


def likelihood(errors: Errors) -> Numbers:
    """Return the odds of these errors against none, on a channel of which nothing is known."""
    log_gamma = np.vectorize(lgamma, otypes=[float])
    longer_runs = np.minimum(errors.runs, errors.dropped - errors.runs)
    kinds = errors.runs - longer_runs, longer_runs, errors.added, errors.replaced
    total_weight = sum(_KIND_WEIGHTS)
    log_odds = _LOG_FACTORIALS[errors.events] + errors.events * np.log(_ODDS_OF_ANOTHER_ERROR)
    log_odds += lgamma(total_weight) - log_gamma(errors.events + total_weight)
    for count, weight in zip(kinds, _KIND_WEIGHTS, strict=True):
        log_odds += log_gamma(count + weight) - lgamma(weight) - _LOG_FACTORIALS[count]
    further_bytes = errors.dropped - errors.runs - longer_runs
    run_lengths = (1 - _ODDS_OF_A_LONGER_RUN) ** longer_runs * _ODDS_OF_A_LONGER_RUN**further_bytes
    odds: Numbers = np.exp(log_odds) * run_lengths * _ways_to_split_runs(errors)
    return odds


def _ways_to_split_runs(errors: Errors) -> Numbers:
    return binomial(np.maximum(errors.dropped - 1, 0), np.maximum(errors.runs - 1, 0))


def risk(errors: Errors, length: Counts, parity: Counts) -> Numbers:
    """Return a bound on the chance that a search for a word of this length finds a wrong one."""
    kept = length - errors.dropped
    places = binomial(kept + errors.added, errors.added) * binomial(kept, errors.replaced)
    places *= binomial(kept + errors.runs, errors.runs) * _ways_to_split_runs(errors)
    checks = np.where(errors.events > 0, parity, np.minimum(parity, _INTACT_CHECKS))
    unused_checks = checks - errors.dropped - errors.replaced
    chance: Numbers = places * 256.0**-unused_checks / (256 - length)
    return chance


def work(errors: Errors, length: Counts, parity: Counts) -> Numbers:
    """Return about the units of work that the C library counts for a search that finds nothing."""
    windows = errors.runs + errors.added
    needed_checks = errors.dropped + 2 * errors.replaced
    spare = parity - needed_checks
    filtering_checks = np.minimum(spare, 1) + (spare >= np.maximum(2 * windows, 2))
    test_checks = 2 * errors.replaced + filtering_checks
    slack = np.where(windows > 1, parity - errors.dropped - test_checks, 0)
    erased = errors.dropped + slack
    mean_run = errors.dropped / np.maximum(windows, 1)
    room = np.maximum(length - erased, 0)
    placements = binomial(windows, errors.added) * _ways_to_split_runs(errors)
    total = length * (erased + test_checks + 1.0 + _WORK_OF_A_BYTE)
    for placed in range(1, windows.max(initial=0) + 1):
        later = windows - placed
        stride = 1 + np.where(later > 0, -(-slack // np.maximum(later, 1)), 0)
        checks = test_checks + slack + (later + 1) * mean_run
        placements *= np.where(later >= 0, (room / stride + placed) / placed, 1)
        total += (later >= 0) * placements * stride * (checks + _WORK_OF_A_BYTE)
        slack = slack - (stride - 1)
    passing_share = 256.0**-filtering_checks
    share_with_roots = np.exp(
        errors.replaced * np.log(length / 255) - _LOG_FACTORIALS[errors.replaced]
    )
    correction = share_with_roots * (erased + errors.replaced + 2 + _WORK_OF_A_BYTE)
    locating = 2 * test_checks**2 * (errors.replaced > 0)
    after_the_test = length * (errors.replaced + 2 + correction)
    units: Numbers = total + placements * (locating + passing_share * after_the_test)
    return units
