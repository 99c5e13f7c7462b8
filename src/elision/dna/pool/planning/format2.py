"""Choosing the shard size, parity and threshold of format 2 (docs/dna/planning.md)."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from math import ceil, inf

from elision.dna.pool.alphabet import DNA
from elision.dna.pool.format2.decoder import FIRST_THRESHOLD, THRESHOLD_STEP
from elision.dna.pool.format2.manifest import (
    FIELD_BITS,
    MOST_THRESHOLD,
    NOISE_STEP,
    THRESHOLD_RESERVE,
    Manifest,
)
from elision.dna.pool.format2.manifest_words import Style
from elision.dna.pool.format2.shards import ShardCode
from elision.dna.pool.plan import FILE_RISK, Plan, Protection
from elision.dna.pool.planning import puncturing
from elision.dna.pool.planning.monte_carlo import MonteCarloRun, Trial
from elision.dna.pool.planning.styles import ManifestTrials
from elision.dna.pool.planning.tails import any_outruns, covers_share
from elision.dna.pool.planning.timing import share_of_counted_time
from elision.dna.sequencing.channel import SequencingChannel
from elision.dna.strands.constraints import Constraints
from elision.words import Flags, Symbols

# At an effort of 1, a hundredth more strands is worth this many seconds of decoding for each byte.
SECONDS_A_PERCENT = 2.5e-5
# The time that a failure would take counts this much beside the usual one.
_WORST_CASE_WEIGHT = 0.1
# On an even channel, format 1 is given up for a slower pool only at this share of its strands.
_WORTH_SLOWER = 0.9
# With less, foreign reads would often pass for strands.
_LEAST_REDUNDANCY = 12
# The head, and the tail as a fixed part and a share of the redundancy in bits. Sweeps from 3% to
# 15% errors found the best ones near these, and flat around them.
_HEAD = 3
_LEAST_TAIL = 3
_TAIL_SHARE = 16
_MOST_TAIL = 2 ** FIELD_BITS["tail"] - 1
# Symbols of reads in a probe, a pilot and the final trial; and the fewest strands in each.
_PROBE = (8_000, 8)
_PILOT = (130_000, 16)
_FINAL = (1_000_000, 60)
_MOST_SAMPLED = 3000
_MOST_MANIFESTS_SAMPLED = 200
_MOST_PILOTS = 4
# The bytes in an archive's volumes from which pilots as long as the final trial are worth their
# seconds. A short pilot can pick a shard size that costs a few percent.
_WORTH_LONG_PILOTS = 1 << 23
# A shard size is worth a pilot if this share of strands is read at this threshold.
_VIABLE = 0.6
_VIABLE_THRESHOLD = 20
_MOST_USUAL_LOSS = 0.7
# The loss that a draft is sized for, and its spare words beyond that.
_DRAFT_LOSS = 0.05
_DRAFT_SPARE = 8
# The most words for each manifest word, so that a decoder soon meets every piece.
_MANIFEST_SPACING = 500
# Longer strands try every second shard size, and so on.
_LENGTH_A_STEP = 150


@dataclass(frozen=True, kw_only=True)
class BeamPlan(Plan):
    manifest: Manifest
    style: Style
    loss: float
    """The spare words that a strand with reads is expected to use up, at the furthest threshold."""
    most_seconds: float
    """If the beam search has to go all that way."""

    @property
    def code(self) -> ShardCode:
        return ShardCode(self.manifest)

    @property
    def protection(self) -> Protection:
        manifest = self.manifest
        edits = round(manifest.noise * NOISE_STEP * manifest.length)
        return Protection("edits", edits, 1, manifest.length - ceil(manifest.message_bits / 2))

    def resized(self, shard_pairs: int, words: int, allowed: float, size: int) -> Manifest | None:
        blank = replace(self.manifest, shard_pairs=shard_pairs, size=size)
        manifest = puncturing.sized(blank, allowed, lambda blocks, data: words // blocks - data)
        is_as_strong = manifest and manifest.message_bits <= self.manifest.message_bits
        return manifest if manifest and is_as_strong and manifest.is_sound() else None

    @property
    def manifest_pieces(self) -> int:
        return self.style.pieces

    def manifest_words(self, allows: Callable[[Symbols], Flags]) -> Symbols | None:
        manifest = self.manifest
        each = -(-self.copies // self.style.pieces)
        key = manifest.key_for("filler")
        words = self.style.encode(manifest.pack(), manifest.length, each, key, allows)
        return None if words is None else words[: self.copies]


@dataclass(frozen=True)
class Request:
    size: int
    length: int
    constraints: Constraints
    allowed: float
    """The share of random strands that keep the constraints, at least."""
    channel: SequencingChannel
    share: float
    effort: float
    rival: Plan | None
    """The plan of format 1, if there is one."""
    pools: int = 1
    """The number of pools like this one that share the risk."""


class _Planner:
    def __init__(self, request: Request) -> None:
        self._request = request
        channel = request.channel
        self._absent = channel.absent
        # A pool holds about a bit and a half in a base, and the estimate needs no more care.
        strands = ceil(8 * request.size / (1.5 * request.length)) + 1
        self._monte_carlo = MonteCarloRun(
            request.length, request.constraints.flanks, channel, strands
        )
        # A sample much larger than the pool would add nothing to what is known of its luck.
        self._most_sampled = min(4 * strands + 200, _MOST_SAMPLED)

    def _count(self, budget: tuple[int, int]) -> int:
        symbols, fewest = budget
        each = self._request.length * self._monte_carlo.effort
        return max(min(int(symbols / each), self._most_sampled), fewest)

    @cached_property
    def _manifest_words(self) -> tuple[Style, int] | None:
        request = self._request
        count = min(self._count(_PILOT), _MOST_MANIFESTS_SAMPLED)
        trials = ManifestTrials(
            self._monte_carlo, count, self._absent, request.share, request.pools
        )
        return trials.best_style(request.length)

    def _blank(self, pairs: int) -> Manifest:
        request = self._request
        noise = min(round(request.channel.error_rate / NOISE_STEP), 2 ** FIELD_BITS["noise"] - 1)
        open_fields = dict.fromkeys(
            ["key", "parity", "seed_bits", "block_words", "tail", "threshold"], 0
        )
        known = {"size": request.size, "length": request.length, "shard_pairs": pairs}
        return Manifest(DNA, head=_HEAD, noise=noise, **known, **open_fields)

    def _shaped(self, pairs: int, spare_for: Callable[[int, int], int]) -> Manifest | None:
        """The manifest with this much parity, and the tail for the redundancy that is left."""
        manifest = puncturing.sized(self._blank(pairs), self._request.allowed, cache(spare_for))
        if manifest is None:
            return None
        redundancy = 2 * manifest.length - manifest.message_bits
        manifest = replace(manifest, tail=min(_LEAST_TAIL + redundancy // _TAIL_SHARE, _MOST_TAIL))
        return manifest if redundancy >= _LEAST_REDUNDANCY and manifest.is_sound() else None

    def _draft(self, pairs: int) -> Manifest | None:
        """A guess at the parity, which fixes the length of the label."""
        kept = (1 - self._absent) * (1 - max(self._request.share, _DRAFT_LOSS))
        return self._shaped(pairs, lambda _, data: ceil(data / kept) - data + _DRAFT_SPARE)

    def _spare(self, trial: Trial, usual: int, copies: int, blocks: int, data: int) -> int:
        """Enough that the `usual` threshold mostly does, and the furthest all but always."""
        sample = len(trial.needs)
        absent = self._absent
        spent = trial.spent(min(usual + THRESHOLD_RESERVE, MOST_THRESHOLD))
        usual_share = (1 - absent) * (1 - trial.spent(usual) / sample)

        def is_enough(spare: int) -> bool:
            return (
                (data + spare) * usual_share >= data
                and any_outruns(self._request.pools, data + spare, spare, sample, spent, absent)
                <= FILE_RISK / blocks
                and covers_share(blocks, data, spare, copies, self._request.share)
            )

        return puncturing.least_spare(is_enough, data)

    def _plans(self, pairs: int, trial: Trial, style: Style, copies: int) -> Iterator[BeamPlan]:
        """One for each threshold that decoding usually takes."""
        sample = len(trial.needs)
        for usual in range(FIRST_THRESHOLD, MOST_THRESHOLD, THRESHOLD_STEP):
            if trial.spent(usual) > _MOST_USUAL_LOSS * sample:
                continue
            if manifest := self._shaped(pairs, partial(self._spare, trial, usual, copies)):
                furthest = min(usual + THRESHOLD_RESERVE, MOST_THRESHOLD)
                arriving = manifest.words * (1 - self._absent)
                usual_seconds = trial.seconds(1 - manifest.data_shards / arriving, furthest)
                each = ceil(max(copies, manifest.words / _MANIFEST_SPACING) / style.pieces)
                yield BeamPlan(
                    manifest=replace(manifest, threshold=furthest),
                    copies=each * style.pieces,
                    seconds=arriving * usual_seconds + self._monte_carlo.learning_seconds(arriving),
                    style=style,
                    loss=trial.spent(furthest) / sample,
                    most_seconds=arriving * trial.seconds(0, furthest),
                )

    def _marked_up(self, words: int, seconds: float) -> float:
        request = self._request
        # A tiny file may take as long as one of a kilobyte.
        percent = seconds / (SECONDS_A_PERCENT * request.effort * (request.size + 1000))
        if not request.channel.is_even:
            # Strands that are never read cost money and no time, so a hundredth is worth more.
            percent *= 1 - self._absent
        return words * (1 + percent / 100)

    def _price(self, words: int, seconds: float, most_seconds: float = 0) -> float:
        """What the planner minimizes: the strands, marked up for the time that they take."""
        request = self._request
        rival = self._request.rival
        price = self._marked_up(words, seconds + _WORST_CASE_WEIGHT * most_seconds)
        if rival is None:
            return price
        if not request.channel.is_even:
            return price if price < self._marked_up(rival.words, rival.seconds or 0) else inf
        is_slower = seconds > request.effort * (rival.seconds or 0)
        return price if words < rival.words * (_WORTH_SLOWER if is_slower else 1) else inf

    def _price_of(self, plan: BeamPlan | None) -> float:
        if plan is None:
            return inf
        return self._price(plan.words, plan.seconds or 0, plan.most_seconds)

    def _least_price(self, pairs: int) -> float:
        """If nothing were lost but the strands that are never read."""
        request = self._request
        words = self._blank(pairs).data_shards / (1 - max(request.share, self._absent))
        arriving = words * (1 - self._absent)
        return self._price(ceil(words), arriving * self._monte_carlo.least_seconds)

    def _plans_after(self, draft: Manifest, trial: Trial) -> list[BeamPlan]:
        """The cheapest first. None that format 1 beats."""
        if self._manifest_words is None:
            return []
        style, each = self._manifest_words
        plans = self._plans(draft.shard_pairs, trial, style, each * style.pieces)
        return sorted((p for p in plans if self._price_of(p) < inf), key=self._price_of)

    def _is_viable(self, draft: Manifest) -> bool:
        trial = self._monte_carlo.trial(draft.tree, self._count(_PROBE), seed=0)
        return trial.spent(_VIABLE_THRESHOLD) <= (1 - _VIABLE) * len(trial.needs)

    def _candidates(self) -> list[Manifest]:
        """The shard sizes that can be read, largest first."""
        length = self._request.length
        sizes = range(length // 8, 0, -max(length // _LENGTH_A_STEP, 1))
        hopeful = (pairs for pairs in sizes if self._least_price(pairs) < inf)
        drafts = [draft for draft in map(self._draft, hopeful) if draft]
        if not drafts or self._is_viable(drafts[0]):
            return drafts
        return drafts[bisect_left(drafts, True, lo=1, key=self._is_viable) :]

    def _piloted(self) -> BeamPlan | None:
        best = None
        request = self._request
        is_large_archive = request.pools > 1 and request.pools * request.size >= _WORTH_LONG_PILOTS
        count = self._count(_FINAL if is_large_archive else _PILOT)
        for draft in self._candidates()[:_MOST_PILOTS]:
            if self._least_price(draft.shard_pairs) >= self._price_of(best):
                break
            trial = self._monte_carlo.trial(draft.tree, count, seed=1)
            plans = self._plans_after(draft, trial.repeated(round(self._count(_FINAL) / count)))
            if plans and self._price_of(plans[0]) < self._price_of(best):
                best = plans[0]
            elif best is not None:
                break
        return best

    def plan(self) -> BeamPlan | None:
        """Pilots choose the shard size. A fresh trial, with no say in that, sizes the rest."""
        chosen = self._piloted()
        while chosen is not None:
            draft = chosen.manifest
            trial = self._monte_carlo.trial(draft.tree, self._count(_FINAL), seed=2)
            plans = self._plans_after(draft, trial)
            # More parity can lengthen the index, and then the trial was of too easy a code.
            for plan in plans:
                if plan.manifest.message_bits <= draft.message_bits:
                    return plan
            chosen = plans[0] if plans else None
        return None


@lru_cache(maxsize=16)
def plan_for_channel(request: Request) -> BeamPlan | None:
    """The best pool that this channel loses at most once in a thousand, if any beats the rival."""
    plan = _Planner(request).plan()
    if plan is None or plan.seconds is None:
        return plan
    return replace(plan, seconds=plan.seconds * share_of_counted_time(request.channel))
