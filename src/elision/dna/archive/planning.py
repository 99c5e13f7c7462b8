"""The plans of an archive's volumes, and of its header strands (docs/dna/archives.md)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf, sqrt

import numpy as np

from elision.dna.archive.addressing.plan import Addresses
from elision.dna.archive.layout import header
from elision.dna.pool.format2.manifest_words import Style
from elision.dna.pool.plan import Plan
from elision.dna.pool.planning.choice import plan_for
from elision.dna.pool.planning.filling import filled
from elision.dna.pool.planning.format2 import SECONDS_A_PERCENT
from elision.dna.pool.planning.requirements import Requirements
from elision.dna.pool.planning.styles import cheapest_style, copies_needed
from elision.dna.pool.shape import PARITY_UNIT
from elision.dna.sequencing.simulator import Simulator
from elision.dna.strands.flanks import Flanks
from elision.words import Words

# A volume of at least this share of a planned one takes that plan, scaled down.
_SHARES_A_PLAN = 0.8
# The catalogue is small and says what is lost, so this share of its strands may be lost.
_CATALOGUE_PARITY = 0.5
# The most strands for each header strand, so that a decoder soon meets one.
_HEADER_SPACING = 1500
_SIMULATED_HEADERS = 150
# The bytes from which an archive is worth the seconds that it takes to plan several barcodes.
_WORTH_COMPARING = 1 << 21
# Reads that go astray slow another volume down. Their share is worth this much of it in strands.
_STRAY_COST = 0.1
_MOST_READS_OF_A_HEADER = 10


def _scaled_down(plan: Plan, size: int, allowed: float) -> Plan | None:
    """Return the plan for a smaller volume, with the same words and no more risk.

    The spare words cover a mean loss, which shrinks with the volume, and a deviation, which shrinks
    with its root. So scaling them all by the root is enough.
    """
    full = plan.manifest
    if size == full.size:
        return plan
    data = replace(full, size=size).data_shards
    share = data / full.data_shards
    words = data + ceil((full.words - full.data_shards) * sqrt(share))
    # Format 1 rounds its parity down to whole steps.
    manifest = plan.resized(full.shard_pairs, words + data // PARITY_UNIT + 1, allowed, size)
    if manifest is None or manifest.blocks > 1 or manifest.words < words:
        return None
    return replace(plan, manifest=manifest, seconds=plan.seconds and plan.seconds * share)


def plan_volumes(sizes: list[int], requirements: Requirements, allowed: float) -> list[Plan]:
    """Plan a pool for each size. Sizes that are near each other share the work."""
    plans: dict[int, Plan] = {}
    model: Plan | None = None
    for size in sorted(set(sizes), reverse=True):
        plan = None
        if model is not None and size >= _SHARES_A_PLAN * model.manifest.size:
            plan = _scaled_down(model, size, allowed)
        if plan is None:
            plan = model = plan_for(size, requirements, allowed)
        plans[size] = plan
    return [plans[size] for size in sizes]


def cheapest(choices: Iterator[Addresses], sizes: list[int], asked: Requirements) -> Addresses:
    """Return the addresses with which volumes of these sizes cost least, in strands and time."""
    if sum(sizes) < _WORTH_COMPARING:
        return next(choices)

    def price(addresses: Addresses) -> float:
        requirements = addresses.requirements_of_pools(asked)
        allowed = addresses.share_allowed(asked)
        try:
            plan = plan_for(max(sizes), requirements, allowed)
        except ValueError:
            return inf
        percent = (plan.seconds or 0) / (SECONDS_A_PERCENT * asked.effort * max(sizes))
        astray = 1 - addresses.channel.reads_kept / asked.channel.reads_kept
        return plan.words * (1 + percent / 100 + _STRAY_COST * astray)

    return min(choices, key=price)


def plan_catalogue(sizes: list[int], requirements: Requirements, allowed: float) -> list[Plan]:
    share = max(requirements.share, _CATALOGUE_PARITY)
    return plan_volumes(sizes, replace(requirements, share=share), allowed)


def filled_to(plans: list[Plan], others: int, strands: int, allowed: float) -> list[Plan]:
    """Grow all plans in proportion, so that with `others` their words come to `strands`."""
    planned = sum(plan.words for plan in plans)
    if strands < planned + others:
        raise ValueError(
            f"this archive needs {planned + others:,} strands, and only {strands:,} were asked "
            "for. Ask for more or longer strands, or plan for more coverage."
        )
    grown = []
    left = strands - others
    for plan in plans:
        words = left * plan.words // planned
        grown.append(filled(plan, words, allowed))
        left -= words
        planned -= plan.words
    return grown


@dataclass(frozen=True)
class HeaderPlan:
    style: Style
    least_copies: int

    def copies(self, pool_words: int) -> int:
        """Return how often each piece is written beside a pool of `pool_words` words."""
        return max(self.least_copies, ceil(pool_words / _HEADER_SPACING / self.style.pieces))


def _header_copies(requirements: Requirements, flanks: Flanks, style: Style, seed: int) -> int:
    """Simulate the search for header strands, and return the copies that each piece needs."""
    channel = requirements.rough_channel
    rng = np.random.default_rng(seed)
    strands = flanks.around(style.random_words(_SIMULATED_HEADERS, requirements.length, rng))
    simulator = Simulator.of(channel)
    molecule_counts, read_counts = simulator.counts_of_strands_read(_SIMULATED_HEADERS, rng)
    read_counts = np.minimum(read_counts, _MOST_READS_OF_A_HEADER)
    reads, owners = simulator.reads(Words.of_rows(strands), molecule_counts, read_counts, rng)
    found, _ = header.find_pieces(reads, (style,))
    missed = _SIMULATED_HEADERS - len(np.unique(owners[found]))
    return copies_needed(
        style, missed, _SIMULATED_HEADERS, channel.absent, requirements.share, requirements.pools
    )


def plan_header(requirements: Requirements, flanks: Flanks) -> HeaderPlan:
    """Choose the style that takes the fewest strands, and size it by a fresh trial."""
    styles = [style for style in header.STYLES if style.length <= requirements.length]
    # A fragment is seldom long enough for a long style.
    pick = min if requirements.channel.breakage else max
    length = pick(style.length for style in styles)
    styles = [style for style in reversed(styles) if style.length == length]
    best = cheapest_style(styles, partial(_header_copies, requirements, flanks))
    if best is None:
        raise ValueError(
            f"no archive survives {requirements.channel.error_rate:.1%} errors, since its header "
            "must be found in single reads. Store one file in one pool."
        )
    return HeaderPlan(*best)
