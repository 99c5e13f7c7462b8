"""What a sequencing run holds: its pools, their primers, and the channel that they went through."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from elision._pickles import public
from elision._workers import workers
from elision.dna.archive.decoding.contents import Selection
from elision.dna.archive.decoding.discovery import Archive, archives_behind, find_archives
from elision.dna.archive.decoding.extraction import Extraction
from elision.dna.archive.decoding.volumes import Volumes
from elision.dna.archive.decoding.workspace import open_workspace
from elision.dna.archive.reports import ArchiveReport
from elision.dna.pool.attempt import Attempt
from elision.dna.pool.decoding.diagnosis import Advice, advise, described
from elision.dna.pool.decoding.findings import Findings
from elision.dna.pool.decoding.flank_check import oriented_flanks
from elision.dna.pool.decoding.hypotheses import find_pools
from elision.dna.pool.qc.measurement import measure
from elision.dna.reads.qualities import scored_reads
from elision.dna.reads.run import SequencingRun
from elision.dna.seqio.sources import Sources, open_sources
from elision.dna.sequencing.measured import REPORT_VERSION, MeasuredChannel, as_measured
from elision.dna.strands.flanks import Flanks
from elision.files.arguments import PathLike, Progress, no_progress
from elision.files.inputs import reading
from elision.files.names import with_long_paths

# Primers that no pool of ours has are listed if this share of some sample has them.
_WORTH_LISTING = 0.05
# Lone pools are sought beside whole archives that leave this share of the reads unexplained. That
# search holds its reads in memory, which limits the bytes of the run.
_UNEXPLAINED = 0.25
_MOST_SEARCHED_BYTES = 1 << 27


@public
@dataclass(frozen=True, kw_only=True)
class PrimerReport:
    """Two constant sequences between which the reads differ.

    Attributes:
        left: The primer site before the insert.
        right: The one after it. Either is empty if the reads do not show it.
        insert_length: The commonest number of bases between them.
        error_rate: Edits per base of the primers themselves.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> primers = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"
        >>> options = elision.PoolOptions(alphabet="dna", flanks=primers)
        >>> _ = elision.encode_file("notes.txt", "pool.fasta", options, rng=1)
        >>> _ = elision.corrupt_file("pool.fasta", "reads.fq", error_rate=0.005, coverage=5, rng=1)
        >>> inspect_reads("reads.fq").primers[0].insert_length
        150
    """

    left: str
    right: str
    insert_length: int
    error_rate: float


@public
@dataclass(frozen=True, kw_only=True)
class PoolReport:
    """One pool of ours. What is measured needs DNA, and some strands that could be read.

    Attributes:
        id: The pool's ID.
        size: Bytes in its file.
        format_version: Its format.
        length: The symbols of a word, without primer sites.
        flanks: Its primer sites, if it has any.
        decodable: Whether these reads give its file.
        words: Its data and parity words.
        words_needed: How many of them decoding needs.
        words_read: Decoding stops once there are enough, so for a decodable pool this is a lower
            bound.
        reads: The reads that are of this pool.
        more_reads: Of the whole run, that would be enough: 0 if it is decodable, None if no number
            is known.
        advice: What to do, if it is not decodable.
        channel: The channel that was measured on its reads. If the pool is not decodable, the
            errors are those of the strands that were decoded, which have the fewest.
        reads_per_strand: Entry i counts the strands with i reads, in a sample if the pool is large.
        substitutions: The rate at each base of the strand.
        deletions: The same for deletions.
        insertions: The same for insertions.
        assumed: The numbers of the channel that these reads could not show, by name.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> pool = inspect_reads("pool.txt").pools[0]
        >>> pool.size, pool.decodable, pool.more_reads
        (1100, True, 0)
    """

    id: str
    size: int
    format_version: int
    length: int
    flanks: tuple[str, str] | None
    decodable: bool
    words: int
    words_needed: int
    words_read: int
    reads: int
    more_reads: int | None
    advice: str
    channel: MeasuredChannel | None
    reads_per_strand: tuple[int, ...]
    substitutions: tuple[float, ...]
    deletions: tuple[float, ...]
    insertions: tuple[float, ...]
    assumed: tuple[str, ...] = ()


@public
@dataclass(frozen=True, kw_only=True)
class InspectReport:
    """What `inspect_reads` saw.

    Attributes:
        version: The version of this report's format.
        reads: Or lines. Both reads of a pair count.
        pairs: The pairs among the reads, if they are paired-end.
        read_lengths: Each number of bases that a read has, and how many have it.
        primers: The pairs of primers that were seen.
        pools: Those with the most reads first.
        channel: That of the first pool that has one. `PoolOptions` takes it.
        warnings: What the user should know, though the call succeeded.
        archives: Each with its volumes and entries, and which of those the reads give. The first
            volume of each that has reads is also measured, and is among the `pools`.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> report = inspect_reads("pool.txt")
        >>> len(report.pools), report.pairs
        (1, 0)
    """

    version: int = REPORT_VERSION
    reads: int
    pairs: int
    read_lengths: tuple[tuple[int, int], ...]
    primers: tuple[PrimerReport, ...]
    pools: tuple[PoolReport, ...]
    channel: MeasuredChannel | None
    warnings: tuple[str, ...]
    archives: tuple[ArchiveReport, ...] = ()


def _pool(attempt: Attempt) -> PoolReport:
    """Measure the reads of one pool, and report on it."""
    manifest = attempt.manifest
    seen = measure(attempt)
    flanks = attempt.read_set.flanks if manifest.alphabet.is_dna else Flanks()
    if flanks and seen and attempt.decoder:
        flanks = oriented_flanks(attempt.decoder, attempt.read_set)
    advice = advise(attempt, seen) if attempt.file is None else Advice("", 0)
    by_place = np.round(seen.by_place, 5).tolist() if seen else [[]] * 3
    return PoolReport(
        id=manifest.id,
        size=manifest.size,
        format_version=manifest.version,
        length=manifest.length,
        flanks=flanks.texts() if flanks else None,
        decodable=attempt.file is not None,
        words=manifest.words,
        words_needed=manifest.words_needed,
        words_read=attempt.decoder.store.held if attempt.decoder else 0,
        reads=max(seen.reads if seen else 0, attempt.reads_used),
        more_reads=advice.more_reads,
        advice=advice.text,
        channel=as_measured(seen.channel) if seen else None,
        assumed=seen.assumed if seen else (),
        reads_per_strand=tuple(seen.reads_per_strand.tolist() if seen else ()),
        substitutions=tuple(by_place[0]),
        deletions=tuple(by_place[1]),
        insertions=tuple(by_place[2]),
    )


def _primers(run: SequencingRun, pools: list[PoolReport]) -> Iterable[PrimerReport]:
    """Only a pool of ours shows which way round its primers are."""
    ours = {Flanks.of(pool.flanks) for pool in pools}
    for primers in [*run.survey.primers, *run.further_primers]:
        flanks = primers.flanks.turned() if primers.flanks.turned() in ours else primers.flanks
        is_common = primers.share >= _WORTH_LISTING
        if flanks in ours or (is_common and run.survey.encloses_different_strands(flanks)):
            left, right = flanks.texts()
            rate = round(primers.error_rate, 4)
            yield PrimerReport(
                left=left, right=right, insert_length=primers.length, error_rate=rate
            )


def _census(sources: Sources, progress: Progress) -> tuple[int, int, Counter[int]]:
    """The reads, the pairs, and the reads of each length."""
    reads = 0
    pairs = 0
    lengths = Counter[int]()
    for lines in sources.lines("counting reads", progress, scored=False):
        sizes = scored_reads(lines).lengths
        reads += sum(map(bool, lines.text.split(b"\n")))
        pairs += lines.pairs
        values, counts = np.unique(sizes[sizes > 0], return_counts=True)
        lengths.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
    return reads, pairs, lengths


def _measured_volume(_: Findings, attempt: Attempt, in_detail: bool) -> PoolReport | None:
    return _pool(attempt) if in_detail else None


def _examined(run: SequencingRun, archive: Archive) -> tuple[ArchiveReport, list[PoolReport], int]:
    """Decode all volumes. Returns the archive, the volume that was measured, and the reads used."""
    with open_workspace(None) as workspace:
        volumes = Volumes(run, archive, workspace, _measured_volume, choice=None)
        volumes.decode(archive.identity.numbers)
        extraction = Extraction(volumes, Selection())
        extraction.unpack(run.progress)
        report = extraction.report()
    measured = [
        replace(outcome.description, flanks=report.volumes[number - 1].flanks)
        for number, outcome in volumes.outcomes.items()
        if outcome.description
    ]
    return report, measured, sum(outcome.reads_used for outcome in volumes.outcomes.values())


def _is_volume(attempt: Attempt, archives: list[Archive]) -> bool:
    key = attempt.manifest.key, attempt.manifest.field_bits["key"]
    return any(one.identity.volume_of(*key) in one.identity.numbers for one in archives)


@with_long_paths("paths")
def inspect_reads(
    paths: PathLike | Iterable[PathLike],
    *,
    flanks: tuple[str, str] | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> InspectReport:
    """Say what the reads hold. It takes what `decode_file` takes, and writes nothing.

    Args:
        paths: One path or several; "-" is standard input.
        flanks: The left and right primer sites, as they are written in a strand. By default they
            are found in the reads.
        threads: How many threads work at once. By default, one for each core.
        progress: Called with the name of a stage, the work done in it, and its total if known.

    Returns:
        The reads, primers and pools that were found, and the channel that was measured.

    Raises:
        FormatError: The reads cannot be read.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> primers = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"
        >>> options = elision.PoolOptions(alphabet="dna", flanks=primers)
        >>> _ = elision.encode_file("notes.txt", "pool.fasta", options, rng=1)
        >>> _ = elision.corrupt_file("pool.fasta", "reads.fq", error_rate=0.005, coverage=5, rng=1)
        >>> report = inspect_reads("reads.fq")
        >>> report.pools[0].decodable, round(report.channel.coverage)
        (True, 5)
    """
    ends = Flanks.of(flanks)
    with (
        reading() as inputs,
        open_sources(paths, inputs) as sources,
        workers(threads, None) as task_runner,
    ):
        run = SequencingRun(sources, task_runner, progress)
        reads, pairs, lengths = _census(sources, progress)
        archives = find_archives(run, ends, None, wants_all=True)
        findings = Findings(run, ends, None, wants_all=True)
        if not archives:
            findings = find_pools(run, ends, None, wants_all=True)
            archives = archives_behind(findings)
        examined = [_examined(run, archive) for archive in archives]
        all_decoded = all(volume.decoded for report, _, _ in examined for volume in report.volumes)
        unexplained = reads - pairs - sum(reads_used for _, _, reads_used in examined)
        is_worth_searching = (
            unexplained > _UNEXPLAINED * (reads - pairs) and sources.size <= _MOST_SEARCHED_BYTES
        )
        if archives and all_decoded and is_worth_searching and not findings.attempts:
            findings = find_pools(run, ends, None, wants_all=True)
        believed = findings.believed
        pools = [pool for _, measured, _ in examined for pool in measured]
        for claim, attempt in findings.attempts.items():
            if claim in believed and not _is_volume(attempt, archives):
                pools.append(_pool(attempt))
        pools.sort(key=lambda pool: -pool.reads)
        is_dna = run.survey.starts_with_dna or findings.text.has_dna
        primers = tuple(_primers(run, pools))
        inputs.check()
    warnings = [
        *(
            f"pool {c.id} has {described(seen)}, not those asked for"
            for c, seen in findings.strangers.items()
        ),
        *(str(error) for claim, error in findings.unreadable.items() if claim in believed),
        *sources.warnings,
    ]
    return InspectReport(
        reads=reads,
        pairs=pairs,
        read_lengths=tuple(sorted(lengths.items())) if is_dna else (),
        primers=primers,
        pools=tuple(pools),
        channel=next((pool.channel for pool in pools if pool.channel), None),
        warnings=tuple(warnings),
        archives=tuple(report for report, _, _ in examined),
    )
