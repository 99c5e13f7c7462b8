"""What is known so far of the pools in a run.

Every manifest that turns up is followed up, so that a forged or foreign one hides nothing.
"""

from collections import Counter
from collections.abc import Callable

from elision.dna.pool.attempt import Attempt
from elision.dna.pool.decoder import Claim, Votes
from elision.dna.pool.decoding.discovery import TextDiscovery
from elision.dna.pool.decoding.flank_check import other_flanks
from elision.dna.pool.decoding.formats import attempts_to_decode
from elision.dna.reads.run import SequencingRun, TrimmedRun
from elision.dna.strands.flanks import Flanks
from elision.errors import FormatError

# With a smaller share of the reads explained, the rest is searched for a second pool.
_EXPLAINED_SHARE = 0.75
# Manifests that are followed up, whatever the input offers: for one file, and to list them all.
MOST_POOLS = 8
_MOST_LISTED = 64
# The number of reads that chance alone would not assign to a pool.
_CHANCE_READS = 2


class Findings:
    """The manifests that were seen, and how far their pools were decoded.

    `flanks`, the `pool` ID and `is_meant`, where given, say which pools may be taken. With
    `wants_all`, the aim is a list of the pools and not one file.
    """

    def __init__(
        self,
        run: SequencingRun,
        flanks: Flanks,
        pool: str | None,
        wants_all: bool,
        is_meant: Callable[[Claim], bool] | None = None,
    ) -> None:
        self.run = run
        self.flanks = flanks
        self.pool = pool
        self.wants_all = wants_all
        self._is_meant = is_meant
        self.text = TextDiscovery(run.sources, run.workers, run.progress)
        self.trimmed_runs: list[TrimmedRun] = []
        """Those whose single reads have been searched for DNA manifests."""
        self.attempts: dict[Claim, Attempt] = {}
        """The best for each pool."""
        self.strangers: dict[Claim, Flanks] = {}
        """The pools that have other flanks than those asked for."""
        self.unreadable: dict[Claim, FormatError] = {}
        self._votes: Votes = set()
        self._tried: set[tuple[Flanks, Claim]] = set()
        self._followed = 0

    @property
    def believed(self) -> Counter[Claim]:
        """The manifests that are no accident, with the words and reads that bear each out.

        One word can pass for a manifest by chance, so it takes another word or some strands.
        """
        support = Counter(claim for claim, _ in self._votes)
        for claim, attempt in self.attempts.items():
            if attempt.file is not None or attempt.usable_shards > _CHANCE_READS:
                support[claim] += attempt.reads_used
        return Counter({claim: count for claim, count in support.items() if count > 1})

    @property
    def decoded(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts.values() if attempt.file is not None]

    @property
    def is_settled(self) -> bool:
        """Whether no further manifest could change the outcome."""
        if self._followed >= (_MOST_LISTED if self.wants_all else MOST_POOLS):
            return True
        if self.wants_all:
            return False
        files = [attempt.file for attempt in self.decoded]
        is_ambiguous = any(file != files[0] for file in files[1:])
        has_the_chosen_pool = bool(files and (self.pool or self._is_meant))
        return is_ambiguous or has_the_chosen_pool

    def has_the_file(self, trimmed: TrimmedRun | None = None) -> bool:
        """Whether one file is wanted, and decoded pools account for most reads.

        If `trimmed` is given, only the pools that were found in it count.
        """
        shares = [one.share_used for one in self.decoded if trimmed in (None, one.trimmed)]
        return not self.wants_all and sum(shares) >= _EXPLAINED_SHARE

    def has_a_lead(self, trimmed: TrimmedRun | None = None) -> bool:
        """Whether some reads bear out a manifest. If `trimmed` is given, it must be one of its."""
        attempts = [one for one in self.attempts.values() if trimmed in (None, one.trimmed)]
        return any(one.file is not None or one.reads_used > _CHANCE_READS for one in attempts)

    def follow_up(self, votes: Votes, trimmed: TrimmedRun) -> None:
        """Decode the pool of each new manifest, the best supported first.

        The manifests that turn up meanwhile are added to `votes`, and followed up too.
        """
        self._votes |= votes
        while not self.is_settled:
            support = Counter(claim for claim, _ in votes if self._is_wanted(claim, trimmed))
            if not support:
                return
            best = max(support, key=lambda claim: (support[claim], claim.number))
            self._tried.add((trimmed.flanks, best))
            votes |= self._decode(best, trimmed)
            self._votes |= votes

    def may_take(self, claim: Claim) -> bool:
        return self.pool in (None, claim.id) and (self._is_meant is None or self._is_meant(claim))

    def _is_wanted(self, claim: Claim, trimmed: TrimmedRun) -> bool:
        is_decoded = claim in self.attempts and self.attempts[claim].file is not None
        is_new = (trimmed.flanks, claim) not in self._tried and claim not in self.unreadable
        return is_new and not is_decoded and self.may_take(claim)

    def _decode(self, claim: Claim, trimmed: TrimmedRun) -> Votes:
        """Keep the best attempt at a pool, and return the manifests that its decoders met."""
        met: Votes = set()
        was_tried = False
        try:
            for attempt in attempts_to_decode(claim, trimmed):
                if attempt.decoder is not None:
                    was_tried = True
                    met |= attempt.decoder.votes
                if claim not in self.attempts or attempt.rank > self.attempts[claim].rank:
                    self.attempts[claim] = attempt
                if attempt.file is not None:
                    break
        except FormatError as error:
            self.unreadable[claim] = error
            return met
        finally:
            self._followed += was_tried
        self._set_aside_if_its_flanks_differ(claim)
        return met

    def _set_aside_if_its_flanks_differ(self, claim: Claim) -> None:
        attempt = self.attempts[claim]
        if not (self.flanks and attempt.decoder and claim.alphabet.is_dna):
            return
        its_flanks = other_flanks(attempt.decoder, attempt.read_set)
        if its_flanks is not None:
            self.strangers[claim] = its_flanks
            del self.attempts[claim]
