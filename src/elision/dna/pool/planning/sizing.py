"""Sizing a pool of format 1: its outer code, and all of it for a number of errors per word."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil, log, log2

from elision.codes.search import cost
from elision.dna.pool.format1.manifest import FIELD_BITS, Manifest
from elision.dna.pool.format1.manifest_words import ManifestCode
from elision.dna.pool.format1.shards import ShardCode
from elision.dna.pool.plan import FILE_RISK, LOSS_RISK, Plan, Protection
from elision.dna.pool.planning.tails import covers_share, exceeds
from elision.dna.pool.shape import block_shape
from elision.errors import CostError
from elision.words import Flags, Symbols

# The chance that one word is ambiguous, or that a foreign one is accepted.
_WORD_RISK = 1e-6
# The mean keys that the words of a filled pool may spoil, of the 200 that are tried.
_UNSEEDED_RISK = 1
_MOST_PARITY = 2 ** FIELD_BITS["parity"] - 1


def seed_bits_for(words: float, allowed: float, risk: float = _UNSEEDED_RISK) -> int:
    """So that only this share of keys leaves a word without a seed that keeps the limits."""
    if allowed == 1:
        return 0
    return max(ceil(log2(log(risk / words) / log(1 - allowed))), 1)


@dataclass(frozen=True)
class SearchPlan(Plan):
    manifest: Manifest

    @property
    def code(self) -> ShardCode:
        return ShardCode(self.manifest)

    @property
    def protection(self) -> Protection:
        manifest = self.manifest
        return Protection(
            manifest.errors, manifest.most, len(manifest.checks), sum(manifest.checks)
        )

    def resized(self, shard_pairs: int, words: int, allowed: float, size: int) -> Manifest | None:
        blank = replace(self.manifest, shard_pairs=shard_pairs, size=size)

        def fits(parity: int) -> bool:
            return replace(blank, parity=parity).words <= words

        parity = cost.largest(fits, _MOST_PARITY) if fits(0) else 0
        # Each word needs a seed that keeps the limits, and more words need a longer one.
        seed_bits = max(seed_bits_for(words, allowed), blank.seed_bits)
        manifest = replace(blank, parity=parity, seed_bits=seed_bits)
        return manifest if manifest.checks >= self.manifest.checks and manifest.is_sound() else None

    def manifest_words(self, allows: Callable[[Symbols], Flags]) -> Symbols:
        manifest = self.manifest
        return ManifestCode(manifest.alphabet).encode(
            manifest.pack(), manifest.length, self.copies, manifest.key_for("filler"), allows
        )


def with_parity(plan: SearchPlan, share: float, loss: float, risk: float) -> SearchPlan | None:
    """Add the least parity for two demands, or return None if the format has no room for it.

    Any `share` of the words may be lost. And if each is lost with probability `loss`, the file
    survives but for `risk`.
    """

    shards = plan.manifest.data_shards

    def falls_short(parity: int) -> bool:
        blocks, data, spare = block_shape(shards, parity)
        if not covers_share(blocks, data, spare, plan.copies, share):
            return True
        return exceeds(data + spare, loss, spare) > log(risk / blocks)

    if falls_short(_MOST_PARITY):
        return None
    parity = cost.largest(falls_short, _MOST_PARITY) + 1 if falls_short(0) else 0
    return replace(plan, manifest=replace(plan.manifest, parity=parity))


def manifest_copies(manifest: Manifest, loss: float, risk: float) -> int:
    """Enough to outlive the data, and one in a thousand so that a decoder soon meets one."""
    shards = manifest.data_shards
    needed = ceil(log(risk) / log(max(loss, 0.01)))
    # A decoder tells the alphabet from the words, so each symbol should occur about twelve times.
    to_show_alphabet = ceil(12 * manifest.alphabet.q / manifest.length) - shards
    return max(needed, min(12, shards // 4), to_show_alphabet, 3) + shards // 1000


def shard_sizes(manifest: Manifest) -> Iterator[Manifest]:
    """The same pool with each shard size that a word could hold, largest first."""
    room = (manifest.length - manifest.more_parts * manifest.early_check) * manifest.alphabet.bits
    for pairs in range(room // 16, 0, -1):
        yield replace(manifest, shard_pairs=pairs)


def _fixed(blank: Manifest, share: float, loss: float, pools: int) -> SearchPlan | None:
    """Return the plan with the largest shards whose check suffices for `blank.t` errors."""
    q = blank.alphabet.q
    if blank.t > ManifestCode(blank.alphabet).radius(blank.errors):
        return None
    rivals = cost.ball(blank.length, blank.t, q, blank.errors) * blank.alphabet.directions
    for manifest in shard_sizes(blank):
        copies = manifest_copies(manifest, max(share, loss), LOSS_RISK)
        plan = with_parity(SearchPlan(manifest, copies), share, loss, FILE_RISK / pools)
        if plan is None:
            return None
        manifest = plan.manifest
        # One copy more than the parity outlives any loss that the data survives.
        enough = max(manifest.blocks * manifest.block_parity + 1, manifest_copies(manifest, 0, 1))
        check = manifest.checks[-1]
        risk = _WORD_RISK * min(1, 100 * (manifest.shards * share + 1) / manifest.shards)
        if check > 0 and rivals <= risk * q**check and manifest.is_sound():
            return replace(plan, copies=min(copies, enough))
        if check == 64 // blank.alphabet.bits:
            break
    return None


def plan_for_errors(blank: Manifest, share: float, loss: float, pools: int = 1) -> SearchPlan:
    """The densest pool whose words correct `blank.t` errors, and are lost with chance `loss`."""
    if plan := _fixed(blank, share, loss, pools):
        return plan

    def works(length: int, t: int) -> bool:
        shortest = ManifestCode(blank.alphabet).length
        trial = replace(blank, length=max(length, shortest), t=t, most=t)
        return _fixed(trial, share, loss, pools) is not None

    raise CostError(
        f"{blank.t} {blank.errors} in words of {blank.length:,} symbols are past the cost limit of "
        f"a pool. {cost.advice(works, 'length', blank.length, min(blank.t, 8))}"
    )
