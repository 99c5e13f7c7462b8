"""From a file or a folder to its pool, or to an archive of several."""

import hashlib
import io
import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from elision._arguments import Rng, derive_key, generator
from elision._pickles import public
from elision.dna.archive.reports import ArchiveReport
from elision.dna.pool.plan import Plan
from elision.dna.pool.planning import timing
from elision.dna.pool.planning.choice import choose
from elision.dna.pool.planning.options import PoolOptions
from elision.dna.pool.writer import Writer, settled_writer
from elision.dna.seqio.writing import check_form, form_of, writing
from elision.files.arguments import PathLike, Progress, as_bytes, is_stream, no_progress
from elision.files.inputs import Inputs, changed, reading
from elision.files.names import with_long_paths
from elision.files.outputs import check_output, is_streamed, open_output
from elision.words import Symbols, Words

if TYPE_CHECKING:
    from elision.dna.archive.writer import ArchiveWriter

# A larger file of DNA becomes an archive.
LARGEST_LONE_POOL = 16_000_000
_MOST_KEYS = 200


@public
@dataclass(frozen=True)
class EncodeReport:
    """What `encode_file` wrote.

    Attributes:
        size: Bytes in the file.
        words: All words of the pool.
        length: Symbols in a word, without flanks.
        parity_words: Those that are the outer code's parity.
        manifest_words: Those that describe the pool.
        errors: What a word corrects: "deletions" or "edits".
        t: The most of them in one word; in format 2, which has no such limit, the mean planned for.
        parts: The parts of a word that each end with a check.
        check_symbols: The symbols that a word spends on correcting errors.
        bits_per_symbol: Bits of the file over all symbols but the flanks.
        format_version: The pool's format.
        decoding_seconds: To expect on one core of this machine, for a pool that was planned for a
            channel.
        pool_id: By which `decode` can be told to take this pool from among others.
        archive: If an archive was written, its volumes and entries. The counts of words are then
            those of all volumes, and the fields that describe a word are those of the first.
        warnings: What the user should know, though the call succeeded.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> report = encode_file("notes.txt", "pool.txt")
        >>> report.size, report.length, report.t
        (1100, 1024, 2)
    """

    size: int
    words: int
    length: int
    parity_words: int
    manifest_words: int
    errors: str
    t: int
    parts: int
    check_symbols: int
    bits_per_symbol: float
    format_version: int = 1
    decoding_seconds: float | None = field(default=None, compare=False)
    pool_id: str = field(default="", compare=False)
    archive: ArchiveReport | None = None
    warnings: tuple[str, ...] = ()


def _checked(options: PoolOptions | None) -> PoolOptions:
    if options is None:
        return PoolOptions()
    if not isinstance(options, PoolOptions):
        raise TypeError(f"options must be PoolOptions, not {type(options).__name__}")
    return options


def write_pool(data: memoryview, options: PoolOptions, rng: Rng, progress: Progress) -> Writer:
    """Plan the pool, and draw keys until one gives words that keep the limits."""
    # The digest keeps two files apart even when they are encoded with the same seed.
    digest = hashlib.sha256(data).digest()
    entropy = generator(rng).bytes(16) + digest
    progress("planning", 0, None)
    plan = choose(len(data), options)
    key_count = 2 ** plan.manifest.field_bits["key"]
    drawn = (derive_key(entropy, "pool key", attempt) for attempt in range(_MOST_KEYS))
    keys = (int.from_bytes(key) % key_count for key in drawn)
    writer = settled_writer(plan, options._constraints, data, keys, progress)
    writer.is_of_the_file = writer._digest == digest
    return writer


def encode_pool(data: bytes, options: PoolOptions | None = None, *, rng: Rng = None) -> list[str]:
    """Turn `data` into words that `decode_pool` takes back in any order.

    Args:
        data: Any bytes.
        options: How to write the pool. By default it is binary.
        rng: A seed or a NumPy generator, which makes the result repeatable.

    Returns:
        The words, as text.

    Raises:
        ValueError: No pool survives the channel that the options describe.

    Example:
        >>> words = encode_pool(b"a small file", PoolOptions(alphabet="dna"))
        >>> len(words[0]), set(words[0]) == set("ACGT")
        (150, True)
    """
    options = _checked(options)
    content = as_bytes("data", data)
    if _asks_for_archive(options):
        from elision.dna.archive import writer

        items = writer.file_items(io.BytesIO(content), "-")
        archive = writer.ArchiveWriter(items, False, options, io.BytesIO(), rng, no_progress)
        batches: Iterable[Symbols] = (words for _, words in archive.batches())
    else:
        batches = write_pool(content, options, rng, no_progress).batches()
    texts = (options._alphabet.write(Words.of_rows(words)).decode() for words in batches)
    return [word for text in texts for word in text.split()]


def _asks_for_archive(options: PoolOptions) -> bool:
    return options.volume_size is not None or options.primers is not None


def _write(
    batches: Iterable[tuple[str, Symbols]],
    options: PoolOptions,
    pool_id: str,
    output: PathLike,
    force: bool,
    inputs: Inputs,
) -> None:
    """Write batches of words, each of which comes with what the names of its strands say."""
    form = form_of(output)
    is_sheet = form in ("csv", "tsv")
    written = 0
    with open_output(output, force, inputs) as file, writing(output, file) as write:
        for label, words in batches:
            name = f"pool_{pool_id}_{label}" if is_sheet else f"{label}strand"
            write(
                options._alphabet.write_file(
                    Words.of_rows(words), name.encode(), written + 1, form if is_sheet else "fasta"
                )
            )
            written += len(words)


def _batches_of(pool: Writer, progress: Progress) -> Iterable[tuple[str, Symbols]]:
    written = 0
    for words in pool.batches():
        progress("writing words", written, pool.plan.words)
        written += len(words)
        yield "", words


def _report(plans: list[Plan], size: int, length: int, header_words: int = 0) -> EncodeReport:
    """Describe one pool, or all the volumes of an archive."""
    words = sum(plan.words for plan in plans) + header_words
    manifest_words = sum(plan.copies for plan in plans) + header_words
    seconds = sum(plan.seconds or 0 for plan in plans)
    return EncodeReport(
        size=size,
        words=words,
        length=length,
        parity_words=words - manifest_words - sum(plan.manifest.words_needed for plan in plans),
        manifest_words=manifest_words,
        **plans[0].protection._asdict(),
        bits_per_symbol=8 * size / (words * length),
        format_version=plans[0].manifest.version,
        decoding_seconds=float(f"{seconds * timing.slowness():.2g}") if seconds else None,
        pool_id=plans[0].manifest.id,
    )


def _write_archive(
    archive: "ArchiveWriter",
    options: PoolOptions,
    output: PathLike,
    sheet: str | None,
    force: bool,
    inputs: Inputs,
) -> EncodeReport:
    """Write the strands and any sheet of primers: both, or neither."""
    from elision.dna.archive.primer_sheet import sheet_of

    described = replace(archive.report(), primer_sheet=sheet)
    batches = ((f"volume{number}_", words) for number, words in archive.batches())
    with ExitStack() as stack:
        if sheet is not None:
            stack.enter_context(open_output(sheet, force, inputs)).write(sheet_of(described))
        _write(batches, options, described.id, output, force, inputs)
    warnings = archive.warnings
    if options.primers is not None and sheet is None:
        warnings.append("no sheet of primers is written beside a stream; the report has them")
    report = _report(archive.plans, archive.size, options._length, sum(archive.header_words))
    return replace(report, pool_id=described.id, archive=described, warnings=tuple(warnings))


@with_long_paths("source", "output")
def encode_file(
    source: PathLike,
    output: PathLike,
    options: PoolOptions | None = None,
    *,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> EncodeReport:
    """Write the pool of a file or folder, compressed if it is named `.gz`, `.bz2`, `.xz` or `.zst`.

    DNA is written as FASTA, or as an order sheet if named `.csv`, `.tsv` or `.xlsx`. Other
    alphabets have one word a line.

    It is an archive of volumes (docs/dna/archives.md) for a folder or over 16 MB of DNA,
    or if the options have `volume_size` or `primers`. With `primers`, a sheet of them is written
    beside the output, with `.primers.csv` for its suffix.

    Args:
        source: The file or folder, or "-" for standard input.
        output: Where to write, or "-" for standard output.
        options: How to write the pool. By default it is binary.
        rng: A seed or a NumPy generator, which makes the result repeatable.
        force: Replace the output if it exists.
        progress: Called with the name of a stage, the work done in it, and its total if known.

    Returns:
        The pool's sizes, its density and its ID.

    Raises:
        ValueError: No pool survives the channel that the options describe.
        OSError: A file cannot be read or written, or an input changed meanwhile.

    Example:
        >>> import elision, pathlib
        >>> _ = pathlib.Path("notes.txt").write_text("to be kept " * 100)
        >>> report = encode_file("notes.txt", "order.csv", PoolOptions(alphabet="dna"))
        >>> report.length, pathlib.Path("order.csv").read_text().split()[0]
        (150, 'Name,Sequence')
    """
    options = _checked(options)
    check_output(output, force, [source])
    check_form(output, is_dna=options._alphabet.is_dna)
    with reading() as inputs:
        is_folder = not is_stream(source) and Path(source).is_dir()
        file = None if is_folder else inputs.open_seekable(source)
        if file is not None:
            is_large = (
                options._alphabet.is_dna and os.fstat(file.fileno()).st_size > LARGEST_LONE_POOL
            )
            if not (is_large or _asks_for_archive(options)):
                pool = write_pool(inputs.mapped(file, source), options, rng, progress)
                if not pool.is_of_the_file:
                    raise changed(source)
                manifest = pool.plan.manifest
                _write(_batches_of(pool, progress), options, manifest.id, output, force, inputs)
                return _report([pool.plan], manifest.size, manifest.length)

        from elision.dna.archive import primer_sheet, writer

        sheet = None
        if options.primers is not None and not is_streamed(output):
            sheet = primer_sheet.sheet_path(output)
            check_output(sheet, force, [source, options.primers])
        warnings: list[str] = []
        if file is None:
            items = writer.folder_items(source, inputs, [output, sheet or output], warnings)
        else:
            items = writer.file_items(file, source)
        archive = writer.ArchiveWriter(items, is_folder, options, inputs.temporary(), rng, progress)
        archive.warnings += warnings
        return _write_archive(archive, options, output, sheet, force, inputs)
