"""A short seeded run of the channel and the decoder, from which format 2 is planned."""

from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from elision._workers import IN_LINE
from elision.dna.beam import kernel, molecules
from elision.dna.beam.channel_estimator import LESSON_SYMBOLS
from elision.dna.beam.learning import learn
from elision.dna.beam.rates import Floats, Rates
from elision.dna.beam.tree import Tree
from elision.dna.pool.format2 import manifest_words
from elision.dna.pool.format2.decoder import FIRST_THRESHOLD, THOROUGH_THRESHOLD, THRESHOLD_STEP
from elision.dna.pool.format2.manifest_words import Style
from elision.dna.pool.format2.shards import OFFERED_ODDS, SETTLED_ODDS
from elision.dna.pool.planning.timing import beam_seconds
from elision.dna.reads import fragments
from elision.dna.reads.clustering import Seeding, link
from elision.dna.reads.clusters import Clusters
from elision.dna.reads.mapping import Index
from elision.dna.reads.trimming import Trimmer
from elision.dna.sequencing.base_errors import BaseErrors
from elision.dna.sequencing.channel import SequencingChannel
from elision.dna.sequencing.simulator import Simulator
from elision.dna.strands.flanks import Flanks
from elision.files.arguments import no_progress
from elision.words import Flags, Integers, Symbols, Words, as_words

# The work of later passes is measured at one threshold on a few strands. Its growth with each
# further bit of threshold is the same from 1% to 15% errors.
_MEASURED_THRESHOLD = 14
_MEASURED_READS = 48
_GROWTH = 1.78
# What one symbol of a read takes (`timing`): in each pass, beside the steps; to read and cluster it
# at all; and to cluster it among others of its strand, for each unit of error rate.
_PASS_SECONDS = 8e-7
_LOADING_SECONDS = 2e-7
_CLUSTERING_SECONDS = 4e-6
# What a read takes to trim, and a symbol of a fragment to assemble.
_TRIMMING_SECONDS = 1e-5
_ASSEMBLY_SECONDS = 1.5e-7
# The fragments that are simulated and assembled in the time that decoding one read takes.
_FRAGMENTS_A_READ = 6
# More fragments of a strand than this hardly add to it.
_MOST_FRAGMENTS = 200
# The threshold at which reads and molecules are compared.
_COMPARED_THRESHOLD = 18
# The reads of each manifest word that are also tried alone.
_SINGLE_READS = 6
# What a symbol of the decoder's lessons takes, over all of them.
_LEARNING_SECONDS = 3e-6
_SAMPLE_SYMBOLS = 40_000


@dataclass(frozen=True)
class Trial:
    """How some strands of one code fared, of those that were read at all."""

    needs: Floats
    """The threshold at which each is read, or infinity."""
    wrong: int
    """Those that gave another word."""
    first_seconds: float
    """For a strand, up to the end of the first pass."""
    pass_seconds: float
    measured_seconds: float
    """For an unread strand: what any pass takes, and its steps at the measured threshold."""

    def repeated(self, times: int) -> "Trial":
        """As if a sample larger by the factor `times` had fared the same."""
        return replace(self, needs=np.repeat(self.needs, times), wrong=self.wrong * times)

    def unread(self, threshold: float) -> int:
        return int((self.needs > threshold).sum())

    def spent(self, threshold: float) -> int:
        """Spare words that are used up. A wrong word takes a second one to locate."""
        # A strand that waits may settle on a wrong word before its own turns up.
        misled = self.unread(FIRST_THRESHOLD) * 2.0**-SETTLED_ODDS
        return min(self.unread(threshold) + self.wrong + round(2 * misled), len(self.needs))

    def seconds(self, loss: float, furthest: int) -> float:
        """For a strand, until they use up no more than this share of spare words."""
        total = self.first_seconds
        allowed = loss * len(self.needs) - self.wrong
        for threshold in range(FIRST_THRESHOLD + THRESHOLD_STEP, furthest + 1, THRESHOLD_STEP):
            before = self.unread(threshold - THRESHOLD_STEP)
            after = self.unread(threshold)
            if before <= allowed:
                break
            share_run = min((before - allowed) / max(before - after, 1), 1)
            each = self.pass_seconds + self.measured_seconds * _GROWTH ** (
                threshold - _MEASURED_THRESHOLD
            )
            total += share_run * each * before / len(self.needs)
        return total


class _Reading(NamedTuple):
    """What the beam search made of some clusters."""

    needs: Floats
    wrong: Flags
    steps: float
    measured_steps: float
    """For a cluster that the first passes leave unread."""
    reads: float
    """In a cluster."""


class MonteCarloRun:
    def __init__(
        self, length: int, flanks: Flanks, channel: SequencingChannel, strands: int
    ) -> None:
        """`strands` is about how many the pool has, since clustering is harder among more."""
        self._length = length
        self._flanks = flanks
        self._channel = channel
        self._simulator = Simulator.of(channel)
        self._total_reads = ceil(strands * channel.coverage)
        self._rates: dict[str, tuple[int, Rates]] = {}
        """For reads and for molecules: the bases that were learnt from, and the result."""
        self._useful = kernel.useful_reads(channel.error_rate)
        self._depth = channel.reads_kept / (1 - channel.absent)
        """The reads of a strand that has any."""
        self._most_reads = self._useful
        if channel.copies is not None:
            self._most_reads = max(self._useful, molecules.MOST_READS)
        self.coverage = min(max(self._depth, 1), self._useful)
        """As far as the decoder looks at them."""
        self.effort = (self.coverage + min(max(self._depth, 1), self._most_reads)) / 2
        """What a strand takes to simulate, over what one read takes."""
        if channel.breakage:
            self._most_reads = _MOST_FRAGMENTS
            self.coverage = 1
            self.effort = 1 + min(self._depth, _MOST_FRAGMENTS) / _FRAGMENTS_A_READ

    def _reads(self, words: Symbols, rng: np.random.Generator) -> tuple[Words, Integers]:
        """At least one read of each strand, and the strand of each."""
        channel = self._channel
        sent = Words.of_rows(self._flanks.around(words))
        if channel.is_even and not (channel.ragged or channel.read_loss):
            counts = (self.coverage + rng.random(len(words))).astype(np.int64)
            strands = np.repeat(np.arange(len(words)), counts)
            reads = as_words(
                BaseErrors(channel).apply_batch(sent[strands].packed(), rng), 4, "reads"
            )
        else:
            kept, counts = self._simulator.counts_of_strands_read(len(words), rng)
            reads, strands = self._simulator.reads(
                sent, kept, np.minimum(counts, self._most_reads), rng
            )
        return reads, strands

    def _assembled(self, words: Symbols, reads: Words) -> tuple[Clusters, Integers]:
        found = fragments.assembled(reads, self._flanks, fragments.kmer_length(self._total_reads))
        offered = fragments.likely_strands(found, self._flanks, self._length)
        offered = offered[kernel.may_come_from(offered.lengths, self._length)]
        places = Index(words).place(offered)
        return Clusters.singles(offered[places.items]).turned(places.backward), places.strands

    def _clusters(self, words: Symbols, rng: np.random.Generator) -> tuple[Clusters, Integers]:
        """What the beam search gets, running forward; and the strand of each.

        That is the largest cluster of each strand, or all that its fragments make up.
        """
        reads, strands = self._reads(words, rng)
        if self._channel.breakage:
            return self._assembled(words, reads)
        pieces = Trimmer(self._flanks).cut(reads, self._length)
        reads = pieces.of(reads)
        strands = strands[pieces.owners]
        is_usable = kernel.may_come_from(reads.lengths, self._length)
        reads = reads[is_usable]
        strands = strands[is_usable]
        labels = strands
        if self.coverage > 1:
            seeding = Seeding.suited_to(self._total_reads, self._length)
            labels = link(reads, IN_LINE, no_progress, seeding)[0]
        names = strands * len(is_usable) + labels
        clusters = Clusters.labelled(reads, np.zeros(len(reads), bool), names)
        owners = np.unique(names) // len(is_usable)
        largest_first = np.argsort(-clusters.sizes, kind="stable")
        found, chosen = np.unique(owners[largest_first], return_index=True)
        return clusters[largest_first[chosen]], found

    def _learnt(self, kind: str, clusters: Clusters, words: Symbols) -> Rates:
        """A first probe has too few reads to learn an uneven channel from, so it is relearnt."""
        count = int(
            np.searchsorted(np.cumsum(clusters.sizes) * self._length, _SAMPLE_SYMBOLS, "right")
        )
        few = np.arange(count)
        before, rates = self._rates.get(kind, (0, None))
        bases = int(clusters.sizes[few].sum()) * self._length
        if rates is None or (not self._channel.is_even and bases > 2 * before):
            prior = self._channel.beam_prior(self._length)
            rates = learn(prior, clusters[few], words[few])
            self._rates[kind] = bases, rates
        return rates

    def _read(self, kind: str, tree: Tree, clusters: Clusters, words: Symbols) -> _Reading:
        """A narrow beam that never prunes the true word shows the threshold that each needs."""
        clusters = clusters.capped(self._useful)
        reads = len(clusters.reads) / max(len(clusters), 1)
        rates = self._learnt(kind, clusters, words)
        guided = kernel.decode(tree, rates, clusters, FIRST_THRESHOLD, both_ways=True, guides=words)
        is_offered = guided.odds >= OFFERED_ODDS
        is_right = (guided.words == words).all(axis=1)
        needs = np.where(is_offered & is_right, guided.thresholds_needed, np.inf)

        hard = np.flatnonzero(needs > _MEASURED_THRESHOLD - THRESHOLD_STEP)
        hard = hard[: max(int(_MEASURED_READS / max(reads, 1)), 4)]
        steps = kernel.decode(
            tree, rates, clusters[hard], _MEASURED_THRESHOLD, both_ways=True
        ).steps
        measured = steps.sum() / max(len(hard), 1)
        return _Reading(needs, is_offered & ~is_right, guided.steps.sum(), measured, reads)

    def _with_molecules(
        self, tree: Tree, clusters: Clusters, words: Symbols, first: _Reading
    ) -> _Reading:
        """If that is better, what the cheap passes leave is read as molecules."""
        items = np.flatnonzero((first.needs > THOROUGH_THRESHOLD) & (clusters.sizes > 1))
        if not len(items):
            return first
        found = molecules.molecules(self._length, clusters[items])
        second = self._read("molecules", tree, found, words[items])
        if (second.needs > _COMPARED_THRESHOLD).sum() >= (
            first.needs[items] > _COMPARED_THRESHOLD
        ).sum():
            return first
        needs = first.needs.copy()
        wrong = first.wrong.copy()
        needs[items] = second.needs
        wrong[items] = wrong[items] | second.wrong
        return second._replace(needs=np.where(wrong, np.inf, needs), wrong=wrong, steps=first.steps)

    def trial(self, tree: Tree, count: int, seed: int) -> Trial:
        """Simulate and decode `count` random strands, and return the threshold that each needed."""
        rng = np.random.default_rng(seed)
        words = tree.encode(rng.integers(2, size=(count, tree.bits.sum()), dtype=np.uint8))
        clusters, strands = self._clusters(words, np.random.default_rng([seed, 1]))
        read = self._read("reads", tree, clusters, words[strands])
        if self._channel.copies is not None:
            read = self._with_molecules(tree, clusters, words[strands], read)
        needs = np.full(count, np.inf)
        np.minimum.at(needs, strands, read.needs)
        # A wrong word beside the right one uses up two spare ones, and in its place only one more.
        wrong = read.wrong.sum() + (needs[strands[read.wrong]] < np.inf).sum()
        return Trial(
            needs,
            int(wrong),
            self.least_seconds + beam_seconds(read.steps / count, self.coverage),
            _PASS_SECONDS * self._length * read.reads,
            beam_seconds(read.measured_steps, read.reads),
        )

    @property
    def least_seconds(self) -> float:
        """For a strand, up to the end of a first pass that takes no steps."""
        channel = self._channel
        reads = max(self._depth, 1)
        grouping = _CLUSTERING_SECONDS * channel.error_rate if reads > 1 else 0
        grouping = _ASSEMBLY_SECONDS if channel.breakage else grouping
        each = self._length * (_LOADING_SECONDS + grouping) + (
            _TRIMMING_SECONDS if self._flanks else 0
        )
        return reads * each + self._length * self.coverage * _PASS_SECONDS

    def learning_seconds(self, strands: float) -> float:
        return _LEARNING_SECONDS * min(strands * self._length * self.coverage, LESSON_SYMBOLS)

    def manifests_missed(self, style: Style, count: int, seed: int) -> int:
        """Return how many of `count` manifest words with reads the search does not find."""
        rng = np.random.default_rng(seed)
        words = style.random_words(count, self._length, rng)
        clusters, strands = self._clusters(words, rng)
        found = strands[manifest_words.search(clusters.capped(self._useful), (style,))[0]]
        if self._channel.copies is not None or self._channel.ragged:
            # Errors that most reads of a cluster have are missing from some single reads.
            is_left = ~np.isin(strands, found)
            left = clusters[is_left].capped(_SINGLE_READS)
            singles = Clusters(left.reads, left.flipped, np.ones(len(left.reads), np.int64))
            items = manifest_words.search(singles, (style,))[0]
            found = np.append(found, strands[is_left][left.owners[items]])
        return count - len(np.unique(found))
