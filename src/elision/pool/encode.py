"""From a file to its pool."""

from collections.abc import Callable
from dataclasses import dataclass, field

from elision import _files
from elision._arguments import Rng
from elision._files import PathLike, Progress, no_progress
from elision.files.inputs import changed, reading
from elision.files.outputs import check_output, open_output
from elision.pool.layout.writer import Writer, write_pool
from elision.pool.options import PoolOptions
from elision.pool.planning import timing
from elision.seqio.writing import Form, check_form, form_of, writing
from elision.words import Words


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
    pool = write_pool(_files.as_bytes("data", data), options, rng, no_progress)
    alphabet = pool.plan.manifest.alphabet
    texts = (alphabet.write(Words.of_rows(words)).decode() for words in pool.batches())
    return [word for text in texts for word in text.split()]


def _write(pool: Writer, form: Form, write: Callable[[bytes], object], progress: Progress) -> None:
    manifest = pool.plan.manifest
    written = 0
    name = f"pool_{manifest.id}_".encode()
    if form not in ("csv", "tsv"):
        form = "fasta"
        name = b"strand"
    for words in pool.batches():
        progress("writing words", written, pool.plan.words)
        write(manifest.alphabet.write_file(Words.of_rows(words), name, written + 1, form))
        written += len(words)


def encode_file(
    source: PathLike,
    output: PathLike,
    options: PoolOptions | None = None,
    *,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> EncodeReport:
    """Write the pool of a file, compressed if it is named `.gz`, `.bz2`, `.xz` or `.zst`.

    DNA is written as FASTA, or as an order sheet if named `.csv`, `.tsv` or `.xlsx`. Other
    alphabets have one word a line.

    Args:
        source: The file, or "-" for standard input.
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
    check_output(output, force, [source])
    check_form(output, is_dna=isinstance(options, PoolOptions) and options._alphabet.is_dna)
    with reading() as inputs:
        data = inputs.map(source)
        pool = write_pool(data, options, rng, progress)
        if not pool.is_of_the_file:
            raise changed(source)
        with open_output(output, force, inputs) as file, writing(output, file) as write:
            _write(pool, form_of(output), write, progress)
    plan = pool.plan
    manifest = pool.plan.manifest
    return EncodeReport(
        size=manifest.size,
        words=plan.words,
        length=manifest.length,
        parity_words=plan.words - plan.copies - manifest.words_needed,
        manifest_words=plan.copies,
        **plan.protection._asdict(),
        bits_per_symbol=8 * manifest.size / (plan.words * manifest.length),
        format_version=manifest.version,
        decoding_seconds=plan.seconds and float(f"{plan.seconds * timing.slowness():.2g}"),
        pool_id=manifest.id,
    )
