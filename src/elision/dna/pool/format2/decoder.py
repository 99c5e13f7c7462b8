"""Decoding the strands of one known pool: widen the beam, over the whole pool, until it is read."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from math import sqrt

import numpy as np

from elision.dna.beam import kernel
from elision.dna.beam.channel_estimator import ChannelEstimator
from elision.dna.beam.molecules import molecules
from elision.dna.beam.rates import Rates
from elision.dna.pool.decoder import Decoder
from elision.dna.pool.format2.discovery import Collector
from elision.dna.pool.format2.manifest import (
    MOST_THRESHOLD,
    NOISE_STEP,
    THRESHOLD_RESERVE,
    Manifest,
)
from elision.dna.pool.format2.pending import PendingClusters
from elision.dna.pool.format2.shards import OFFERED_ODDS, SETTLED_ODDS, Readings, ShardCode
from elision.dna.pool.outer_code import ShardStore
from elision.dna.reads.clustering import cluster
from elision.dna.reads.clusters import Clusters
from elision.dna.reads.read_set import ReadSet
from elision.files.arguments import Notice
from elision.words import Flags, Integers, Words

# The decoder makes passes over the unread clusters, each with a higher pruning threshold: the bits
# by which a prefix may fall behind before the beam search drops it (docs/dna/beam.md). None of
# these numbers is part of the format. They trade time against strands, on the benchmarks' channels.
FIRST_THRESHOLD = 10
# The rise from pass to pass. It about doubles the work, and reads a third of what is left.
THRESHOLD_STEP = 2
# The highest threshold at which a pass is cheap enough to try every cluster.
THOROUGH_THRESHOLD = 12
# The threshold at which every plan reads most strands. A pool that has given none by it never will.
_GIVE_UP_THRESHOLD = 16
# The mean prefixes at a position below which the fixed work for a read outweighs that for its beam.
_NARROW_BEAM_PREFIXES = 5
# The clusters in a row that add no shard before a dearer pass leaves the rest of their class.
_MOST_FRUITLESS_CLUSTERS = 128
# The largest ratio seen between the shards that a pass gains and those of the pass before it.
_MOST_GAIN_RATIO = 0.85
# Small clusters are put off as foreign: those of up to this number of reads, where the clusters of
# one size outnumber by this factor the strands that the larger ones leave.
_LARGEST_FOREIGN_CLUSTER = 3
_FOREIGN_EXCESS = 3
# The reads for each strand that are tried first, of a very deep run.
_AMPLE_COVERAGE = 48
# The steps of the beam search in one task, which take under a second, and its most reads.
_TASK_STEPS = 1 << 22
_MOST_TASK_READS = 1024
# The factor by which a task gets fewer reads than the last pass's pace allows. This pass takes up
# to four times the steps, and short tasks let decoding stop soon after the file is whole.
_TASK_SHRINKAGE = 32
# The reads in one task of telling molecules apart.
_MOLECULE_TASK_READS = 8192
# The odds, in bits, that settle a word on which two passes agree.
_CONFIRMED_ODDS = 2
# The top of the scale, from 1 up, by which the outer code ranks doubtful shards.
_MOST_DOUBT = 63
# Decoding is far past its estimate once the passes that the plan holds in reserve have taken this
# multiple of the first pass's steps, and at least the steps of about a second.
_OVERRUN_FACTOR = 4
_LEAST_OVERRUN_STEPS = 1 << 25


def _shuffled(clusters: Clusters) -> Clusters:
    """Early clusters are the large ones, and the shuffle makes any stretch a fair sample."""
    return clusters[np.random.default_rng(0).permutation(len(clusters))]


class BeamDecoder(Decoder):
    def __init__(self, manifest: Manifest, read_set: ReadSet) -> None:
        super().__init__(manifest, read_set)
        self._manifest = manifest
        self._code = ShardCode(manifest)
        self._planned = Rates.typical(manifest.length, manifest.noise * NOISE_STEP)
        self._estimator = self._estimator_of_reads = ChannelEstimator(self._planned)
        self._strays: list[Words] = []
        """Reads that did not fit the word of their cluster."""
        self.last_threshold = FIRST_THRESHOLD
        """The highest pruning threshold that a pass has started with."""
        self.cluster_sizes: Integers = np.empty(0, np.int64)
        """The reads in each cluster, before any is decoded."""
        self._steps_by_threshold: Counter[int] = Counter()
        self._reads_by_threshold: Counter[int] = Counter()
        self._has_overrun = False

    @property
    def error_rate(self) -> float | None:
        estimators = (
            estimator
            for estimator in (self._estimator_of_reads, self._estimator)
            if estimator.has_learnt
        )
        return next((estimator.rates.error_rate for estimator in estimators), None)

    @property
    def code(self) -> ShardCode:
        return self._code

    @property
    def why_unread(self) -> str:
        if self.error_rate is None:
            return "had too many errors"
        planned = self._manifest.noise * NOISE_STEP
        return (
            f"had too many errors (those that were read had {self.error_rate:.1%}, and the pool "
            f"was planned for {planned:.1%})"
        )

    def _offer(self, pending: PendingClusters, items: Integers, read: Readings) -> Flags:
        """Hand the shards to the outer code, and say which clusters need no wider beam."""
        odds = read.verdicts.odds
        before = pending.offered[items]
        is_offered = odds >= OFFERED_ODDS
        is_same = (read.indices == before) & (read.payloads == pending.payloads[items]).all(axis=1)
        for item in items[(before >= 0) & ~(is_offered & is_same)]:
            self.store.withdraw(int(pending.offered[item]), pending.payloads[item])
        is_new = is_offered & ~is_same
        doubts = np.clip(_MOST_DOUBT - 2 * odds[is_new], 1, _MOST_DOUBT).astype(np.int64)
        self.store.add(read.indices[is_new], read.payloads[is_new], doubts)
        self.seeds[read.indices[is_new]] = read.seeds[is_new]
        pending.offered[items] = np.where(is_offered, read.indices, -1)
        pending.payloads[items] = read.payloads
        # What doubt is left of a word that a wider beam confirms, no wider one will remove.
        return np.asarray(odds >= np.where(is_same, _CONFIRMED_ODDS, SETTLED_ODDS))

    def _take(
        self, pending: PendingClusters, items: Integers, batch: Clusters, read: Readings
    ) -> None:
        """Note what the beam search made of `batch`: the first reads of those clusters."""
        found = read.verdicts
        is_settled = self._offer(pending, items, read)
        pending.masses[items] = found.masses
        pending.backward[items] ^= found.backward
        pending.is_tried[items] = True
        pending.is_settled[items] = is_settled
        self._strays.append(batch.reads[is_settled[batch.owners] & ~found.fits].packed())
        self._estimator.note(batch, found)

        is_first = (found.odds >= OFFERED_ODDS) & ~pending.is_counted[items]
        pending.is_counted[items[is_first]] = True
        used = is_first[batch.owners] & found.fits
        unlooked_at = (pending.reads[items] - batch.sizes)[is_first]
        self.errors.update(read.edits[used].tolist())
        self.reads_used += int(used.sum() + unlooked_at.sum())
        self.clusters += int((pending.reads[items[is_first]] > 1).sum())

    def _task_reads(self, threshold: int) -> int:
        """How many reads make a task. The last pass shows how much of its room the beam takes."""
        reads = _TASK_STEPS >> threshold
        before = max((bits for bits in self._reads_by_threshold if bits < threshold), default=0)
        if steps := self._steps_by_threshold[before]:
            at_last_pace = _TASK_STEPS * self._reads_by_threshold[before] // steps
            reads = max(reads, at_last_pace // _TASK_SHRINKAGE)
        return min(max(reads, 1), _MOST_TASK_READS)

    def _count_steps(self, threshold: int, steps: int) -> None:
        """Add up the work, and say once if it is far more than the plan foresaw."""
        self.last_threshold = max(self.last_threshold, threshold)
        counts = self._steps_by_threshold
        counts[threshold] += steps
        usual = max(self._manifest.threshold - THRESHOLD_RESERVE, FIRST_THRESHOLD)
        overrun = sum(count for bits, count in counts.items() if bits > usual)
        allowed = max(_OVERRUN_FACTOR * counts[FIRST_THRESHOLD], _LEAST_OVERRUN_STEPS)
        if overrun > allowed and not self._has_overrun:
            self._has_overrun = True
            notice = Notice(
                "decoding is taking far longer than its estimate, since the reads are fewer, less "
                "even or noisier than the pool was planned for. More reads would be quicker."
            )
            self._read_set.progress(notice, 0, None)

    def _try(self, pending: PendingClusters, items: Integers, threshold: int) -> Iterator[int]:
        """Run the beam search on these clusters. After each task, count the fruitless in a row."""
        rates = self._estimator.rates
        clusters = pending.clusters[items].turned(pending.backward[items])
        clusters = clusters.capped(kernel.useful_reads(rates.error_rate))
        tasks = list(clusters.batches(self._task_reads(threshold)))
        are_oriented = bool(pending.is_tried[items].all())
        search = partial(self._code.decode, rates, threshold, are_oriented=are_oriented)
        results = self._read_set.workers.map(search, tasks)
        done = in_vain = 0
        with closing(results):
            for batch, read in zip(tasks, results, strict=True):
                held = self.store.held
                self._take(pending, items[done : done + len(batch)], batch, read)
                self._count_steps(threshold, int(read.verdicts.steps @ batch.sizes))
                self._reads_by_threshold[threshold] += len(batch.reads)
                done += len(batch)
                in_vain = 0 if self.store.held > held else in_vain + len(batch)
                self._read_set.progress(
                    f"beam search, pruning at {threshold} bits", done, len(items)
                )
                yield in_vain

    def _pass(self, pending: PendingClusters, threshold: int, is_thorough: bool) -> Iterator[None]:
        """Try the unsettled clusters, the most promising first, and pause after each task."""
        for items in pending.by_promise():
            held = self.store.held
            for in_vain in self._try(pending, items, threshold):
                yield
                if not is_thorough and in_vain >= _MOST_FRUITLESS_CLUSTERS:
                    # A class that has given nothing at all is given up.
                    pending.is_settled[items] |= self.store.held <= held
                    break

    def _study(self, clusters: Clusters) -> None:
        self._estimator = ChannelEstimator(self._planned)
        self._estimator.start(self._manifest.tree, clusters)

    def _first_pass(self, pending: PendingClusters) -> None:
        for _ in self._try(pending, np.flatnonzero(pending.is_due), FIRST_THRESHOLD):
            pass

    def _set_manifests_aside(self, pending: PendingClusters) -> None:
        unread = np.flatnonzero(pending.is_due & ~pending.is_counted)
        collector = Collector(self._read_set.workers)
        items = collector.search(pending.clusters[unread])
        self.votes |= collector.votes
        self.reads_used += int(pending.clusters.sizes[unread[items]].sum())
        pending.is_settled[unread[items]] = True

    def _regrouped(self, pending: PendingClusters) -> PendingClusters:
        """Cluster what is left anew. Fewer reads allow shorter seeds, and strays find their kin."""
        if pending.clusters.sizes.max(initial=0) < 2:
            return pending
        # A cluster that has given a shard stays as it is, so that it is not counted twice.
        keeps = ~pending.is_settled & pending.is_counted
        loose = pending.clusters[~pending.is_settled & ~keeps].reads.packed()
        reads = Words.joined([loose, *self._strays])
        self._strays = []
        clusters = cluster(reads, self._read_set.workers, self._read_set.progress)
        return pending.renewed(keeps, clusters)

    def _is_hopeless(self, pending: PendingClusters, threshold: int, gained: int) -> bool:
        """Whether to stop after a pass that gained a number of shards."""
        manifest = self._manifest
        store = self.store
        missing = manifest.words_needed - store.usable
        if missing > np.count_nonzero(pending.is_due):
            return True
        if not store.held:
            return threshold >= _GIVE_UP_THRESHOLD
        if threshold >= manifest.threshold:
            # The plan is spent, and only a file that is all but read is worth more.
            return gained <= max(missing, 0)
        # Each pass gains less than the one before, give or take three standard deviations.
        passes = range(1, (manifest.threshold - threshold) // THRESHOLD_STEP + 2)
        return missing > sum((gained + 3 * sqrt(gained + 1)) * _MOST_GAIN_RATIO**i for i in passes)

    def _is_narrow(self, threshold: int) -> bool:
        """Whether that pass kept few prefixes, so that a far wider one would cost little more."""
        places = self._reads_by_threshold[threshold] * self._manifest.length
        return self._steps_by_threshold[threshold] < _NARROW_BEAM_PREFIXES * places

    def _widen(self, pending: PendingClusters, most_threshold: int) -> Iterator[None]:
        threshold = FIRST_THRESHOLD
        while threshold < most_threshold:
            is_thorough = threshold < THOROUGH_THRESHOLD
            step = 2 * THRESHOLD_STEP if self._is_narrow(threshold) else THRESHOLD_STEP
            threshold = min(threshold + step, most_threshold)
            held = self.store.held
            self._estimator.review()
            yield from self._pass(pending, threshold, is_thorough)
            gained = self.store.held - held
            if threshold > THOROUGH_THRESHOLD and self._is_hopeless(pending, threshold, gained):
                return

    def _fewest_reads_of_ours(self, sizes: Integers) -> int:
        """Return the size below which clusters are mostly foreign, and the file may do without.

        That shows where there are far more of one size than strands are left for them.
        """
        manifest = self._manifest
        for size in range(1, _LARGEST_FOREIGN_CLUSTER + 1):
            larger = int(np.count_nonzero(sizes > size))
            strands_left = max(manifest.words - larger, 0)
            are_too_many = np.count_nonzero(sizes == size) > _FOREIGN_EXCESS * strands_left
            if larger < manifest.words_needed or not are_too_many:
                return size
        return _LARGEST_FOREIGN_CLUSTER + 1

    def _small_clusters(self, pending: PendingClusters, most_threshold: int) -> Iterator[None]:
        """Try the clusters that were put off, since the others were not enough."""
        pending.is_settled |= pending.reads >= pending.fewest_reads
        pending.fewest_reads = 1
        self._first_pass(pending)
        yield
        yield from self._widen(pending, most_threshold)

    def _as_molecules(self, pending: PendingClusters, most_threshold: int) -> Iterator[None]:
        """Reads that share an error outvote the code, so let each molecule speak once."""
        unread = _shuffled(pending.clusters[~pending.is_counted & (pending.clusters.sizes > 1)])
        if not len(unread):
            return
        length = self._manifest.length
        workers = self._read_set.workers
        self._study(
            molecules(length, unread[np.arange(min(len(unread), _MOST_FRUITLESS_CLUSTERS))])
        )
        if not self._estimator.has_learnt:
            return
        found: list[Clusters] = []
        for batch in workers.map(partial(molecules, length), unread.batches(_MOLECULE_TASK_READS)):
            self._read_set.progress("telling molecules apart", sum(map(len, found)), len(unread))
            found.append(batch)
        pending = PendingClusters(Clusters.joined(found), self._manifest.shard_bytes)
        pending.reads = unread.sizes
        self._first_pass(pending)
        yield
        yield from self._widen(pending, most_threshold)

    def _steps(self) -> Generator[None, None, None]:
        """Decode ever larger portions of the run, each with an ever wider beam."""
        manifest = self._manifest
        for portion in self._read_set.portions(manifest.length, _AMPLE_COVERAGE * manifest.words):
            self.store = ShardStore(manifest, self._read_set.workers.count)
            self.reads = portion.reads
            self.reads_used = 0
            self.clusters = 0
            self.errors = Counter()
            self._strays = []
            is_usable = kernel.may_come_from(portion.clusters.reads.lengths, manifest.length)
            pending = PendingClusters(
                _shuffled(portion.clusters.only(is_usable)), manifest.shard_bytes
            )
            self.cluster_sizes = pending.reads
            pending.fewest_reads = self._fewest_reads_of_ours(pending.reads)
            self._study(pending.clusters[pending.is_due])
            self._estimator_of_reads = self._estimator
            self._first_pass(pending)
            self._set_manifests_aside(pending)
            yield
            # More reads are a cheaper cure than a wider beam.
            most_threshold = MOST_THRESHOLD if portion.is_all else THOROUGH_THRESHOLD
            pending = self._regrouped(pending)
            yield from self._widen(pending, most_threshold)
            if pending.fewest_reads > 1:
                yield from self._small_clusters(pending, most_threshold)
            yield from self._as_molecules(pending, most_threshold)
