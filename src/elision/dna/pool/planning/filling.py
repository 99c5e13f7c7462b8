"""Filling a pool of the size that a vendor sells, with the rest as parity."""

from dataclasses import replace
from math import ceil

from elision.codes.search import cost
from elision.dna.pool.plan import Plan
from elision.dna.pool.shape import Shape

# The mean copies of each piece of the manifest that are left when the data just survives.
_SURVIVING_COPIES = 12
# The pairs of bytes that a shard may give up to its index, which more parity lengthens.
_MOST_PAIRS_GIVEN_UP = 2
# Smaller blocks need a little more parity for the same risk.
_FOR_MORE_BLOCKS = 1.02
# Parity comes in steps of a thousandth, and what is left of a step goes to the manifest.
_ROUNDING = 0.002


def _growth(manifest: Shape) -> float:
    return manifest.words / manifest.words_needed


def _fullest(plan: Plan, pairs: int, words: int, allowed: float) -> Shape | None:
    """With shards of this size, and no smaller share of parity than was planned."""
    size = plan.manifest.size
    shards = replace(plan.manifest, shard_pairs=pairs).data_shards
    least = ceil(shards * _growth(plan.manifest))

    def fits(more: int) -> bool:
        return plan.resized(pairs, least + more, allowed, size) is not None

    if least > words or not fits(0):
        return None
    found = plan.resized(pairs, least + cost.largest(fits, words - least), allowed, size)
    margin = 1 if found is None or found.blocks == plan.manifest.blocks else _FOR_MORE_BLOCKS
    return found if found and _growth(found) >= margin * _growth(plan.manifest) else None


def filled(plan: Plan, strands: int, allowed: float) -> Plan:
    """Return the plan grown to `strands` words, by more parity and manifests."""
    if strands < plan.words:
        raise ValueError(
            f"this file needs {plan.words:,} strands, and only {strands:,} were asked for. Ask for "
            "more or longer strands, or plan for more coverage."
        )
    planned = plan.manifest
    outliving = ceil(_SURVIVING_COPIES * plan.manifest_pieces * strands / planned.words_needed)
    # The manifest of a tiny file must leave most of the gain to the parity.
    in_proportion = ceil(plan.copies * strands / plan.words)
    copies = max(in_proportion, min(outliving, plan.copies + (strands - plan.words) // 4))
    sizes = range(planned.shard_pairs, max(planned.shard_pairs - _MOST_PAIRS_GIVEN_UP - 1, 0), -1)
    options = filter(None, (_fullest(plan, pairs, strands - copies, allowed) for pairs in sizes))
    manifest = max([planned, *options], key=_growth)
    left = strands - copies - manifest.words
    if left <= _ROUNDING * strands + manifest.blocks:
        copies += left
        left = 0
    seconds = plan.seconds and plan.seconds * strands / plan.words
    return replace(plan, manifest=manifest, copies=copies, repeats=left, seconds=seconds)
