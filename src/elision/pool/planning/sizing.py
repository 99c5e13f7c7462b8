"""Sizing the outer code of a pool, and a whole pool for a stated number of errors per word."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, log

from elision.errors import CostError
from elision.pool.format1.manifest import FIELD_BITS, Manifest
from elision.pool.format1.manifest_words import ManifestCode
from elision.pool.shape import block_shape
from elision.search import cost

DEFAULT_PARITY = 0.03
# A stated channel may lose the file once in a thousand. The last hundredth is the manifest's.
FILE_RISK = 9.9e-4
# The chance that one word is ambiguous, or that a foreign one is accepted.
_WORD_RISK = 1e-6
# The chance that a loss within the parity falls too heavily on one block, or on the manifest.
_LOSS_RISK = 1e-9
_MOST_PARITY = 2 ** FIELD_BITS["parity"] - 1


@dataclass(frozen=True)
class Plan:
    manifest: Manifest
    copies: int
    """Manifest words."""

    @property
    def words(self) -> int:
        return self.manifest.packets + self.copies


def _exceeds(count: int, chance: float, spare: int) -> float:
    """Chernoff's bound on the logarithm of the chance of over `spare` losses among `count`."""
    share = (spare + 1) / count
    if chance <= 0 or share > 1:
        return float("-inf")
    if share <= chance:
        return 0.0
    rest = (1 - share) * log((1 - share) / (1 - chance)) if share < 1 else 0.0
    return -count * (share * log(share / chance) + rest)


def with_parity(plan: Plan, share: float, loss: float, risk: float) -> Plan | None:
    """Add the least parity for two demands, or return None if the format has no room for it.

    Any `share` of the words may be lost. And if each is lost with probability `loss`, the file
    survives but for `risk`.
    """

    packets = plan.manifest.data_packets

    def falls_short(parity: int) -> bool:
        blocks, data, spare = block_shape(packets, parity)
        count = data + spare
        # Two spare packets locate a forged one.
        if share > 0 and spare < max(2, int(share * (blocks * count + plan.copies)) / blocks):
            return True
        if blocks > 1 and _exceeds(count, share, spare) > log(_LOSS_RISK / blocks):
            return True
        return _exceeds(count, loss, spare) > log(risk / blocks)

    if falls_short(_MOST_PARITY):
        return None
    parity = cost.largest(falls_short, _MOST_PARITY) + 1 if falls_short(0) else 0
    return replace(plan, manifest=replace(plan.manifest, parity=parity))


def manifest_copies(manifest: Manifest, loss: float, risk: float) -> int:
    """Enough to outlive the data, and one in a thousand so that a decoder soon meets one."""
    packets = manifest.data_packets
    needed = ceil(log(risk) / log(max(loss, 0.01)))
    # A decoder tells the alphabet from the words, so each symbol should occur about twelve times.
    to_show_alphabet = ceil(12 * manifest.alphabet.q / manifest.length) - packets
    return max(needed, min(12, packets // 4), to_show_alphabet, 3) + packets // 1000


def packet_sizes(manifest: Manifest) -> Iterator[Manifest]:
    """The same pool with each packet size that a word could hold, largest first."""
    room = (manifest.length - manifest.more_parts * manifest.early_check) * manifest.alphabet.bits
    for pairs in range(room // 16, 0, -1):
        yield replace(manifest, packet_pairs=pairs)


def _fixed(blank: Manifest, share: float, loss: float) -> Plan | None:
    q = blank.alphabet.q
    if blank.t > ManifestCode(blank.alphabet).reach(blank.errors):
        return None
    rivals = cost.ball(blank.length, blank.t, q, blank.errors) * (1 + blank.alphabet.is_dna)
    for manifest in packet_sizes(blank):
        copies = manifest_copies(manifest, max(share, loss), _LOSS_RISK)
        plan = with_parity(Plan(manifest, copies), share, loss, FILE_RISK)
        if plan is None:
            return None
        manifest = plan.manifest
        # One copy more than the parity outlives any loss that the data survives.
        enough = max(manifest.blocks * manifest.block_parity + 1, manifest_copies(manifest, 0, 1))
        check = manifest.checks[-1]
        risk = _WORD_RISK * min(1, 100 * (manifest.packets * share + 1) / manifest.packets)
        if check > 0 and rivals <= risk * q**check and manifest.is_sound():
            return replace(plan, copies=min(copies, enough))
        if check == 64 // blank.alphabet.bits:
            break
    return None


def plan_for_errors(blank: Manifest, share: float, loss: float) -> Plan:
    """The densest pool whose words correct `blank.t` errors, and are lost with chance `loss`."""
    if plan := _fixed(blank, share, loss):
        return plan

    def works(length: int, t: int) -> bool:
        shortest = ManifestCode(blank.alphabet).length
        trial = replace(blank, length=max(length, shortest), t=t, most=t)
        return _fixed(trial, share, loss) is not None

    raise CostError(
        f"{blank.t} {blank.errors} in words of {blank.length:,} symbols are past the cost limit of "
        f"a pool. {cost.advice(works, 'length', blank.length, min(blank.t, 8))}"
    )
