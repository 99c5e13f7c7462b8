"""The outcome of one attempt to decode a pool."""

from dataclasses import dataclass

from elision.dna.pool.decoder import Decoder
from elision.dna.pool.shape import Shape
from elision.dna.reads.preparation import Tally
from elision.dna.reads.read_set import AssembledReadSet, ReadSet
from elision.dna.reads.run import TrimmedRun

# The candidates that assembling fragments makes for each real strand, roughly.
_CANDIDATES_PER_STRAND = 2


@dataclass(frozen=True)
class Attempt:
    """How far one pool was decoded, and from which reads."""

    manifest: Shape
    trimmed: TrimmedRun
    read_set: ReadSet
    decoder: Decoder | None
    """None if the file is far larger than the reads."""
    file: memoryview | None = None

    @property
    def reads_used(self) -> int:
        return self.decoder.reads_used if self.decoder else 0

    @property
    def usable_shards(self) -> int:
        return self.decoder.store.usable if self.decoder else 0

    @property
    def tally(self) -> Tally:
        return self.read_set.tally(self.manifest.length)

    @property
    def share_used(self) -> float:
        """The share of the reads that this pool accounts for."""
        reads: float = max(self.decoder.reads if self.decoder else 0, 1)
        if isinstance(self.read_set, AssembledReadSet):
            reads /= _CANDIDATES_PER_STRAND
        return self.reads_used / reads

    @property
    def rank(self) -> tuple[bool, int]:
        """A key by which the attempt that got further is the greater."""
        return self.file is not None, self.usable_shards
