"""Sending a pool or a stream through a simulated channel."""

from dataclasses import dataclass

from elision._arguments import Rng, generator
from elision._pickles import public
from elision.dna.corrupt import PoolDamage, corrupt_pool
from elision.dna.sequencing.measured import ChannelLike
from elision.files.arguments import PathLike, Progress, no_progress
from elision.files.names import with_long_paths
from elision.link.stream.corrupt import StreamDamage, corrupt_stream


@public
@dataclass(frozen=True)
class CorruptReport:
    """What `corrupt_file` did.

    Attributes:
        words: The words of the pool.
        reads: The reads of them that were written.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> report = corrupt_file("pool.txt", "reads.txt", coverage=2)
        >>> report.reads == 2 * report.words
        True
    """

    words: int
    reads: int


@public
@dataclass(frozen=True)
class StreamCorruptReport(CorruptReport):
    """What `corrupt_file` did with a `unit`. The file counts as one word, which is read once.

    Attributes:
        words: Always 1.
        reads: Always 1.
        units: The bytes or bits of the file.
        deleted: The units that were deleted, those in a gap included.
        inserted: The units that were inserted.
        substituted: The units that were changed.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> report = corrupt_file("notes.txt", "damaged", unit="byte", gaps=0.1)
        >>> report.units, report.deleted
        (1100, 110)
    """

    units: int
    deleted: int
    inserted: int
    substituted: int


@with_long_paths("pool", "output")
def corrupt_file(
    pool: PathLike,
    output: PathLike,
    *,
    deletions: int | None = None,
    edits: int | None = None,
    error_rate: float | None = None,
    coverage: float | None = None,
    dropout: float | None = None,
    reverse: float | None = None,
    channel: ChannelLike | None = None,
    spread: float | None = None,
    copies: float | None = None,
    unit: str | None = None,
    bit_order: str | None = None,
    deletion_rate: float | None = None,
    insertion_rate: float | None = None,
    substitution_rate: float | None = None,
    burst: int | None = None,
    gaps: float | None = None,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> CorruptReport:
    """Write damaged reads of a pool's words.

    With no damage named, it is what a default pool of that alphabet is made for. `channel`,
    `spread` and `copies` are as in `PoolOptions`. DNA comes out shuffled and, unless `reverse`
    says otherwise, half reverse-complemented; as FASTQ or a sheet if the output is named so, else
    as FASTA.

    With a `unit`, any file is damaged as one run of bytes or bits. The arguments from `unit` to
    `gaps` are then those of `StreamOptions`, and the gaps are one stretch at a random place.

    Args:
        pool: The pool, or with a `unit` any file; "-" is standard input.
        output: Where to write, or "-" for standard output.
        deletions: The number of symbols deleted from each read.
        edits: The number of edits of any kind in each read.
        error_rate: Edit each symbol with this chance.
        coverage: The number of reads of each word.
        dropout: Lose each word with this chance.
        reverse: Reverse-complement this share of the reads.
        channel: The name of a sequencing channel, a `MeasuredChannel`, or the path of a report.
        spread: Draw the reads at random, with log-normal shares of this deviation.
        copies: The mean molecules kept of a word.
        unit: "byte" or "bit".
        bit_order: For bits, "msb" or "lsb".
        deletion_rate: The share of the units that is deleted.
        insertion_rate: The units inserted for each one sent.
        substitution_rate: The share of the units that is changed.
        burst: The longest run of deleted units; each length from 1 up is as likely.
        gaps: The share of the units that is lost in one stretch.
        rng: A seed or a NumPy generator, which makes the result repeatable.
        force: Replace the output if it exists.
        progress: Called with the name of a stage, the work done in it, and its total if known.

    Returns:
        The counts of words and reads; with a `unit`, a `StreamCorruptReport`.

    Raises:
        ValueError: An argument is out of range, or is not for this kind of file.
        FormatError: The pool holds no words.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> _ = corrupt_file("pool.txt", "reads.txt", deletions=2)
        >>> len(pathlib.Path("reads.txt").read_text().split()[0])
        1022
    """
    rng = generator(rng)
    to_pool = PoolDamage(
        deletions, edits, error_rate, coverage, dropout, reverse, channel, spread, copies
    )
    to_stream = StreamDamage(
        bit_order, deletion_rate, insertion_rate, substitution_rate, burst, gaps
    )
    if unit is None:
        if to_stream != StreamDamage():
            raise ValueError(
                "rates by the unit, bursts and gaps need a unit: pass --unit byte or bit"
            )
        return CorruptReport(*corrupt_pool(pool, output, to_pool, rng, force, progress))
    if to_pool != PoolDamage():
        raise ValueError(
            "with a unit, give the deletion, insertion and substitution rates; "
            "the other kinds of damage are for pools"
        )
    counts = corrupt_stream(pool, output, unit, to_stream, rng, force, progress)
    return StreamCorruptReport(1, 1, *counts)
