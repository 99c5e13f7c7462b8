"""From what a user asks for to a plan, of whichever format suits it."""

from dataclasses import replace
from math import ceil, log, log2

from elision.errors import CostError
from elision.pool.format1.manifest import FIELD_BITS, Manifest
from elision.pool.options import PoolOptions
from elision.pool.planning import format1, format2
from elision.pool.planning.plan import DEFAULT_PARITY, Plan
from elision.pool.planning.sizing import plan_for_errors

# With more edits than this in a strand, format 2 is always the denser.
_MOST_EDITS_SEARCHED = 4
# `share_allowed` is an estimate, and the true share is taken to be no less than this much of it.
_ESTIMATE_MARGIN = 0.9


def _blank(size: int, options: PoolOptions, allowed: float) -> Manifest:
    """Of format 1, with enough seeds that at most one key in ten leaves a strand without one."""
    seed_bits = 0
    if options._constraints:
        seed_bits = max(ceil(log2(log(0.1 / (size / 8 + 16)) / log(1 - allowed))), 1)
    return Manifest(options._alphabet, 0, size, options._length, 1, 0, seed_bits, edits=True, t=0)


def _for_channel(blank: Manifest, options: PoolOptions, allowed: float, share: float) -> Plan:
    noise, effort, limits = options._noise, options.effort or 1, options._constraints
    plan: Plan | None = None
    if limits is None or noise.error_rate * blank.length <= _MOST_EDITS_SEARCHED:
        plan = format1.plan_for_channel(blank, noise, share, effort)
    if limits is not None:
        request = format2.Request(
            blank.size, blank.length, limits, allowed, noise, share, effort, plan
        )
        plan = format2.plan_for_channel(request) or plan
    if plan is None:
        advice = "more coverage" if limits else "more coverage or shorter words"
        raise ValueError(
            f"no pool of {blank.length}-symbol words survives {noise.error_rate:.1%} errors at "
            f"coverage {noise.coverage:g} and {noise.dropout:.0%} dropout. Plan for {advice}."
        )
    return plan


def choose(size: int, options: PoolOptions) -> Plan:
    if size >> FIELD_BITS["size"]:
        raise CostError(
            f"a pool holds less than 64 GiB, and this file has {size:,} bytes; split it"
        )
    limits = options._constraints
    allowed = _ESTIMATE_MARGIN * limits.share_allowed(options._length) if limits else 1
    blank = _blank(size, options, allowed)
    share = DEFAULT_PARITY if options.parity is None else float(options.parity)
    if options._is_planned:
        return _for_channel(blank, options, allowed, share)
    t = 2 if options._fixed_t is None else options._fixed_t
    edits = options.edits is not None or (options.deletions is None and blank.alphabet.q > 2)
    return plan_for_errors(replace(blank, edits=edits, t=t, most=t), share, options._noise.absent)
