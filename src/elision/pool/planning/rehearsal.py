"""A short seeded run of the channel and the decoder, from which format 2 is planned."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from elision._files import no_progress
from elision._workers import IN_LINE
from elision.beam import kernel
from elision.beam.learning import learn
from elision.beam.rates import Floats, Rates
from elision.beam.tree import Tree
from elision.beam.tutor import LESSON_SYMBOLS
from elision.dna.flanks import Flanks
from elision.pool.format2 import manifest_words
from elision.pool.format2.decoder import FIRST_REACH, REACH_STEP
from elision.pool.format2.manifest_words import Style
from elision.pool.format2.packets import OFFERED_ODDS, SETTLED_ODDS
from elision.pool.noise import Noise
from elision.pool.planning.timing import beam_seconds
from elision.reads.clusters import Seeding, link
from elision.reads.groups import Clusters
from elision.reads.trimming import Trimmer
from elision.words import Integers, Symbols, Words

# The work of later passes is measured at one reach on a few strands, and grows so much with each
# further bit of reach. That figure is the same from 1% to 15% errors.
_MEASURED_REACH, _MEASURED_READS, _GROWTH = 14, 48, 1.78
# What one symbol of a read takes (`timing`): in each pass, beside the steps; to read and cluster it
# at all; and to cluster it among others of its strand, for each unit of error rate.
_PASS_SECONDS, _LOADING_SECONDS, _CLUSTERING_SECONDS = 8e-7, 2e-7, 4e-6
# What a noisy read takes to trim. That is done before the length is known, and again after.
_TRIMMING_SECONDS = 2e-4
# What a symbol of the decoder's lessons takes, over all of them.
_LEARNING_SECONDS = 3e-6
_SAMPLE_SYMBOLS = 40_000


@dataclass(frozen=True)
class Trial:
    """How some strands of one code fared, of those that were read at all."""

    needs: Floats
    """The reach at which each is read, or infinity."""
    wrong: int
    """Those that gave another word."""
    first_seconds: float
    """For a strand, up to the end of the first pass."""
    pass_seconds: float
    measured_seconds: float
    """For an unread strand: what any pass takes, and its steps at the measured reach."""

    def repeated(self, times: int) -> "Trial":
        """As if a sample so many times the size had fared the same."""
        return replace(self, needs=np.repeat(self.needs, times), wrong=self.wrong * times)

    def unread(self, reach: float) -> int:
        return int((self.needs > reach).sum())

    def spent(self, reach: float) -> int:
        """Spare words that are used up. A wrong word takes a second one to locate."""
        # A strand that waits may settle on a wrong word before its own turns up.
        misled = self.unread(FIRST_REACH) * 2.0**-SETTLED_ODDS
        return min(self.unread(reach) + self.wrong + round(2 * misled), len(self.needs))

    def seconds(self, loss: float, furthest: int) -> float:
        """For a strand, until they use up no more than this share of spare words."""
        total, allowed = self.first_seconds, loss * len(self.needs) - self.wrong
        for reach in range(FIRST_REACH + REACH_STEP, furthest + 1, REACH_STEP):
            before, after = self.unread(reach - REACH_STEP), self.unread(reach)
            if before <= allowed:
                break
            share_run = min((before - allowed) / max(before - after, 1), 1)
            each = self.pass_seconds + self.measured_seconds * _GROWTH ** (reach - _MEASURED_REACH)
            total += share_run * each * before / len(self.needs)
        return total


class Rehearsal:
    def __init__(self, length: int, flanks: Flanks, noise: Noise, strands: int) -> None:
        """`strands` is about how many the pool has, since clustering is harder among more."""
        self._length, self._flanks, self._noise = length, flanks, noise
        self._seeding = Seeding.suited_to(ceil(strands * noise.coverage), length)
        self._rates: Rates | None = None
        self.coverage = min(max(noise.coverage, 1), kernel.useful_reads(noise.error_rate))
        """The reads of a strand that has any, as far as the decoder looks at them."""

    def _clusters(self, words: Symbols, rng: np.random.Generator) -> tuple[Clusters, Integers]:
        """The largest cluster of each strand, running forward; and which strands have one."""
        noise, length = self._noise, self._length
        copies = (self.coverage + rng.random(len(words))).astype(np.int64)
        sent = Words.of_rows(np.repeat(self._flanks.around(words), copies, axis=0))
        reads = noise.damage.script(sent, noise.error_rate, rng).apply(sent, 4)
        reads = Trimmer(self._flanks).trim_as_sequenced(reads, length)
        is_usable = kernel.may_come_from(reads.lengths, length)
        reads, strands = reads[is_usable], np.repeat(np.arange(len(words)), copies)[is_usable]
        labels = strands
        if self.coverage > 1:
            labels = link(reads, IN_LINE, no_progress, self._seeding)[0]
        names = strands * len(is_usable) + labels
        clusters = Clusters.labelled(reads, np.zeros(len(reads), bool), names)
        owners = np.unique(names) // len(is_usable)
        largest_first = np.argsort(-clusters.sizes, kind="stable")
        found, chosen = np.unique(owners[largest_first], return_index=True)
        return clusters[largest_first[chosen]], found

    def _learnt(self, clusters: Clusters, words: Symbols) -> Rates:
        if self._rates is None:
            few = np.arange(min(_SAMPLE_SYMBOLS // self._length // ceil(self.coverage), len(words)))
            assumed = Rates.typical(self._length, self._noise.error_rate)
            self._rates = learn(assumed, clusters[few], words[few])
        return self._rates

    def trial(self, tree: Tree, count: int, seed: int) -> Trial:
        """One narrow beam that never prunes the true word shows the reach that each one needs."""
        rng = np.random.default_rng(seed)
        words = tree.encode(rng.integers(2, size=(count, tree.bits.sum()), dtype=np.uint8))
        clusters, found = self._clusters(words, np.random.default_rng([seed, 1]))
        words = words[found]
        rates = self._learnt(clusters, words)
        guided = kernel.decode(tree, rates, clusters, FIRST_REACH, both_ways=True, guides=words)
        is_offered, is_right = guided.odds >= OFFERED_ODDS, (guided.words == words).all(axis=1)
        needs = np.full(count, np.inf)
        needs[found] = np.where(is_offered & is_right, guided.reaches_needed, np.inf)

        hard = np.flatnonzero(needs[found] > _MEASURED_REACH - REACH_STEP)
        hard = hard[: max(int(_MEASURED_READS / self.coverage), 4)]
        steps = kernel.decode(tree, rates, clusters[hard], _MEASURED_REACH, both_ways=True).steps
        pass_seconds = _PASS_SECONDS * self._length * self.coverage
        return Trial(
            needs,
            int((is_offered & ~is_right).sum()),
            self.least_seconds + beam_seconds(guided.steps.sum() / count, self.coverage),
            pass_seconds,
            beam_seconds(steps.sum() / max(len(hard), 1), self.coverage),
        )

    @property
    def least_seconds(self) -> float:
        """For a strand, up to the end of a first pass that takes no steps."""
        noise = self._noise
        clustering = _CLUSTERING_SECONDS * noise.error_rate if noise.coverage > 1 else 0
        preparing = max(noise.coverage, 1) * (_LOADING_SECONDS + clustering)
        trimming = max(noise.coverage, 1) * _TRIMMING_SECONDS if self._flanks else 0
        return self._length * (preparing + self.coverage * _PASS_SECONDS) + trimming

    def learning_seconds(self, strands: float) -> float:
        return _LEARNING_SECONDS * min(strands * self._length * self.coverage, LESSON_SYMBOLS)

    def manifests_missed(self, style: Style, count: int, seed: int) -> int:
        """Of so many manifest words that were read, how many the search does not find."""
        rng = np.random.default_rng(seed)
        words = style.random_words(count, self._length, rng)
        clusters = self._clusters(words, rng)[0]
        return count - len(manifest_words.search(clusters, (style,))[0])
