"""From reads back to the file, or to the files of an archive."""

import re
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import combinations, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from elision._pickles import public
from elision._wording import counted
from elision._workers import workers
from elision.dna.archive.decoding.discovery import Archive, archives_behind, find_archives, the_only
from elision.dna.archive.reports import ArchiveReport
from elision.dna.pool.attempt import Attempt
from elision.dna.pool.decoder import Decoder
from elision.dna.pool.decoding.findings import Findings
from elision.dna.pool.decoding.flank_check import oriented_flanks
from elision.dna.pool.decoding.hypotheses import find_pools
from elision.dna.pool.shape import ID_DIGITS
from elision.dna.reads.read_set import AssembledReadSet
from elision.dna.reads.run import SequencingRun
from elision.dna.seqio.sources import Sources, open_sources
from elision.dna.strands.flanks import Flanks
from elision.errors import AmbiguousError
from elision.files.arguments import PathLike, Progress, no_progress
from elision.files.descriptors import read_file
from elision.files.inputs import Inputs, reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_file_or_folder, open_output

if TYPE_CHECKING:
    from elision.dna.archive.decoding.volumes import Volumes


@public
@dataclass(frozen=True)
class DecodeReport:
    """What decoding saw. It stops once the checksum is verified, so `margin` is a lower bound.

    Attributes:
        size: Bytes in the file.
        reads: After pairs are merged, strands cut out and fragments put together.
        reads_used: Those that gave a word of this pool.
        errors_seen: Entry i counts the reads, or consensus sequences, that took i repairs.
        clusters: Words that came from several reads together.
        words: Data and parity words in the pool.
        words_missing: Those that had not been read when decoding stopped.
        words_wrong: Words that passed their check, and that the outer code then found to be wrong.
        margin: How many more words could have been lost.
        warnings: What the user should know, though the call succeeded.
        format_version: The pool's format.
        error_rate: Edits per symbol, as format 2 learnt them from the reads that it could decode.
        pool_id: The pool's ID.
        flanks: The primer sites at which the reads were trimmed.
        pairs_merged: Paired-end reads that were merged.
        fragments: That were put together, if the strands were broken.
        archive: If the reads hold an archive, its volumes and the entries that were asked for. The
            counts are then sums over the volumes that were decoded, `margin` is the least of them,
            and `size` is that of the files that were recovered.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> report = decode_file("pool.txt", "copy.txt")
        >>> report.size, report.words_wrong
        (1100, 0)
    """

    size: int
    reads: int
    reads_used: int
    errors_seen: tuple[int, ...]
    clusters: int
    words: int
    words_missing: int
    words_wrong: int
    margin: int
    warnings: tuple[str, ...]
    format_version: int = 1
    error_rate: float | None = None
    pool_id: str = field(default="", compare=False)
    flanks: tuple[str, str] | None = field(default=None, compare=False)
    pairs_merged: int = 0
    fragments: int = 0
    archive: ArchiveReport | None = None


def _pool_id(pool: str | None) -> str | None:
    if pool is None:
        return None
    if not isinstance(pool, str):
        raise TypeError(f"pool must be text, not {type(pool).__name__}")
    if not re.fullmatch(f"[0-9a-f]{{{ID_DIGITS}}}", name := pool.strip().lower()):
        raise ValueError(
            f"a pool's ID is the {ID_DIGITS} hexadecimal digits that `encode` and `inspect` print, "
            f"not {pool!r}"
        )
    return name


def _report(findings: Findings, attempt: Attempt, decoder: Decoder) -> DecodeReport:
    """Describe the attempt that gave the file, with a warning for each pool that did not."""
    store = decoder.store
    manifest = attempt.manifest
    read_set = attempt.read_set
    flanks = read_set.flanks if manifest.alphabet.is_dna else Flanks()
    if flanks and not findings.flanks:
        flanks = oriented_flanks(decoder, read_set)
    warnings = findings.run.sources.warnings
    for claim in findings.believed:
        other = findings.attempts.get(claim)
        is_tried = other is not None or claim in findings.unreadable
        if is_tried and (other is None or other.file is None):
            warnings.append(
                f"the reads also hold words of another pool, {claim.id}, which cannot be decoded"
            )
    return DecodeReport(
        size=manifest.size,
        reads=decoder.reads,
        reads_used=decoder.reads_used,
        errors_seen=tuple(decoder.errors[e] for e in range(max(decoder.errors, default=0) + 1)),
        clusters=decoder.clusters,
        words=manifest.words,
        words_missing=max(manifest.words - store.held, 0),
        words_wrong=store.wrong,
        margin=max(store.margin - 2 * store.wrong, 0),
        warnings=tuple(warnings),
        format_version=manifest.version,
        error_rate=decoder.error_rate,
        pool_id=manifest.id,
        flanks=flanks.texts() if flanks else None,
        pairs_merged=attempt.tally.merged,
        fragments=attempt.tally.pieces if isinstance(read_set, AssembledReadSet) else 0,
    )


def _locate(run: SequencingRun, flanks: Flanks, pool: str | None) -> Archive | Findings:
    """Return the archive that the run holds, or else what became of its lone pools."""
    archives = find_archives(run, flanks, pool)
    if archives:
        return the_only(archives)
    findings = find_pools(run, flanks, pool, wants_all=False)
    archives = archives_behind(findings)
    if pool and not (archives or findings.attempts or run.survey.starts_with_dna):
        # Without header strands, only a volume that is decoded shows the ID of its archive.
        everything = find_pools(run, flanks, None, wants_all=True)
        return next((a for a in archives_behind(everything) if a.identity.id == pool), findings)
    has_lone_pool = len(findings.decoded) > sum(len(archive.payloads) for archive in archives)
    return the_only(archives) if archives and not has_lone_pool else findings


def _the_file(findings: Findings) -> tuple[memoryview, DecodeReport]:
    """Return the one file that the run holds, or raise the error that says why there is none."""
    for first, other in combinations(findings.decoded, 2):
        if first.file != other.file:
            one, two = (f"{a.manifest.id} ({a.manifest.size:,} bytes)" for a in (first, other))
            raise AmbiguousError(
                f"the reads hold two whole pools, {one} and {two}. Choose one with --pool ID."
            )
    for attempt in findings.attempts.values():
        if attempt.file is not None and attempt.decoder:
            return attempt.file, _report(findings, attempt, attempt.decoder)
    # Measuring takes a while to import, and only a failure needs it.
    from elision.dna.pool.decoding.diagnosis import failure

    raise failure(findings)


def _volume_report(findings: Findings, attempt: Attempt, _: bool) -> DecodeReport | None:
    if attempt.file is None or attempt.decoder is None:
        return None
    return _report(findings, attempt, attempt.decoder)


def _archive_report(
    volumes: "Volumes", archive: ArchiveReport, warnings: list[str]
) -> DecodeReport:
    """Add up the reports on the volumes."""
    parts = [one.description for one in volumes.outcomes.values() if one.description]
    rates = [(part.error_rate, part.reads_used) for part in parts if part.error_rate is not None]
    rated_reads = sum(reads for _, reads in rates)
    errors_seen = zip_longest(*(part.errors_seen for part in parts), fillvalue=0)
    summed = "reads", "reads_used", "clusters", "words", "words_missing", "words_wrong"
    counts = {name: sum(getattr(part, name) for part in parts) for name in summed}
    before_sorting = volumes.sorting
    shared = volumes.archive.headers.get(0)
    if volumes.resumed:
        warnings = [*warnings, f"{counted(volumes.resumed, 'volume')} came from an earlier run"]
    return DecodeReport(
        size=sum(entry.size for entry in archive.entries if entry.recovered),
        errors_seen=tuple(map(sum, errors_seen)),
        margin=min((part.margin for part in parts), default=0),
        warnings=tuple(warnings),
        format_version=parts[0].format_version if parts else 1,
        error_rate=sum(rate * reads for rate, reads in rates) / rated_reads
        if rated_reads
        else None,
        pool_id=archive.id,
        flanks=shared.flanks.texts() if shared and shared.flanks else None,
        pairs_merged=(before_sorting.pairs_merged if before_sorting else 0)
        + sum(part.pairs_merged for part in parts),
        fragments=(before_sorting.fragments if before_sorting else 0)
        + sum(part.fragments for part in parts),
        archive=archive,
        **counts,
    )


def _extract(
    run: SequencingRun,
    archive: Archive,
    choice: tuple[Flanks, str | None],
    output: PathLike,
    inputs: Inputs,
    *,
    only: PathLike | Iterable[PathLike] | None = None,
    partial: bool = False,
    force: bool = False,
) -> DecodeReport:
    """Write the entries of an archive that were asked for."""
    from elision.dna.archive.decoding.contents import Selection
    from elision.dna.archive.decoding.extraction import Extraction
    from elision.dna.archive.decoding.volumes import Volumes
    from elision.dna.archive.decoding.workspace import open_workspace

    with open_workspace(output) as workspace:
        volumes = Volumes(run, archive, workspace, _volume_report, choice)
        extraction = Extraction(volumes, Selection.of(only))
        extraction.decode_volumes()
        extraction.unpack(run.progress)
        extraction.check_selection()
        warnings = list(run.sources.warnings)
        is_written = False
        if extraction.is_complete or partial:
            is_written = extraction.write(output, force, inputs, warnings.append, run.progress)
        report = _archive_report(volumes, extraction.report(), warnings)
        if not extraction.is_complete:
            error = extraction.failure(is_written)
            error.report = report
            raise error
    return report


def decode_pool(
    words: Iterable[str],
    *,
    flanks: tuple[str, str] | None = None,
    pool: str | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> bytes:
    """Return the data that these lines were made from, or raise `DecodeError`.

    Args:
        words: The reads, in any order.
        flanks: The left and right primer sites, as they are written in a strand. By default they
            are found in the reads.
        pool: The ID of the pool to take from among others.
        threads: How many threads work at once. By default, one for each core.
        executor: Runs the work in place of the threads, as on a Dask cluster. `threads` then says
            how many tasks it can run at once.

    Returns:
        The data, with its checksum verified.

    Raises:
        NoMatchError: The reads do not suffice.
        AmbiguousError: They hold several whole pools, and none was chosen.
        FormatError: The pool is of a later format.

    Example:
        >>> from elision import encode_pool
        >>> decode_pool(word[1:-1] for word in reversed(encode_pool(b"two bits short")))
        b'two bits short'
    """
    ends = Flanks.of(flanks)
    name = _pool_id(pool)
    with workers(threads, executor) as task_runner:
        run = SequencingRun(Sources.of_lines(words), task_runner, no_progress)
        found = _locate(run, ends, name)
        if isinstance(found, Findings):
            return bytes(_the_file(found)[0])
        with TemporaryDirectory() as folder, reading() as inputs:
            output = Path(folder, "data")
            _extract(run, found, (ends, name), output, inputs)
            if output.is_dir():
                raise ValueError("the words hold an archive of a folder, which decode_file writes")
            return read_file(output)


@with_long_paths("reads", "output")
def decode_file(
    reads: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    flanks: tuple[str, str] | None = None,
    pool: str | None = None,
    only: PathLike | Iterable[PathLike] | None = None,
    partial: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> DecodeReport:
    """Write the file that the reads hold, or raise `DecodeError` and write nothing.

    `reads` names files, folders or archives, as the sequencer gave them (docs/dna/reads.md). Where
    they hold several pools, `flanks` or the `pool` ID chooses one, and no other is ever written.

    An archive of a folder becomes a folder (docs/dna/archives.md). A decode of an archive that
    is killed resumes from the volumes that it had finished.

    Args:
        reads: One path or several; "-" is standard input.
        output: Where to write, or "-" for standard output.
        flanks: The left and right primer sites, as they are written in a strand. By default they
            are found in the reads.
        pool: The ID of the pool or archive to take from among others.
        only: Of an archive, the files or subfolders to write. They keep their paths in the output,
            but a single file becomes the output itself, unless that names a folder.
        partial: If some of an archive is lost, write its other files, and then raise the error.
        threads: How many threads work at once. By default, one for each core.
        executor: Runs the work in place of the threads, as on a Dask cluster. `threads` then says
            how many tasks it can run at once.
        force: Replace the output if it exists.
        progress: Called with the name of a stage, the work done in it, and its total if known.

    Returns:
        What decoding saw.

    Raises:
        NoMatchError: The reads do not suffice. The message says what would help.
        IncompleteError: They do not suffice for all of an archive. It has the report.
        AmbiguousError: They hold several whole pools, and none was chosen.
        FormatError: They cannot be read, or the pool is of a later format.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> _ = elision.encode_file("notes.txt", "pool.txt", rng=1)
        >>> _ = decode_file("pool.txt", "copy.txt")
        >>> pathlib.Path("copy.txt").read_text()[:10]
        'to be kept'
    """
    ends = Flanks.of(flanks)
    name = _pool_id(pool)
    with reading() as inputs:
        with open_sources(reads, inputs) as sources, workers(threads, executor) as task_runner:
            check_file_or_folder(output, force, sources.names)
            run = SequencingRun(sources, task_runner, progress)
            found = _locate(run, ends, name)
            if isinstance(found, Archive):
                return _extract(
                    run,
                    found,
                    (ends, name),
                    output,
                    inputs,
                    only=only,
                    partial=partial,
                    force=force,
                )
            data, report = _the_file(found)
        if only:
            raise ValueError("the reads hold one nameless file and no archive, so leave out --only")
        with open_output(output, force, inputs) as file:
            file.write(data)
    return report
