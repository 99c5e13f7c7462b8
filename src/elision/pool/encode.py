"""From a file to its pool."""

from collections.abc import Callable
from dataclasses import dataclass, field

from elision import _files
from elision._arguments import Rng
from elision._files import PathLike, Progress, no_progress
from elision.files.inputs import changed, reading
from elision.files.outputs import check_output, open_output
from elision.files.streams import compressing
from elision.pool.layout.writer import Writer, write_pool
from elision.pool.options import PoolOptions
from elision.pool.planning import timing
from elision.seqio.writing import Form, form_of
from elision.words import Words


@dataclass(frozen=True)
class EncodeReport:
    size: int
    """Bytes in the file."""
    words: int
    length: int
    """Symbols in a word, without flanks."""
    parity_words: int
    manifest_words: int
    errors: str
    """What a word corrects: "deletions" or "edits"."""
    t: int
    """The most of them in one word; in format 2, which has no such limit, the mean planned for."""
    parts: int
    check_symbols: int
    bits_per_symbol: float
    """Bits of the file over all symbols but the flanks."""
    format_version: int = 1
    decoding_seconds: float | None = field(default=None, compare=False)
    """To expect on one core of this machine, for a pool that was planned for a channel."""
    pool_id: str = field(default="", compare=False)
    """By which `decode` can be told to take this pool from among others."""


def encode_pool(data: bytes, options: PoolOptions | None = None, *, rng: Rng = None) -> list[str]:
    """Turn `data` into words that `decode_pool` takes back in any order.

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

    DNA is written as FASTA, or as an order sheet if named `.csv` or `.tsv`. Other alphabets have
    one word a line.
    """
    check_output(output, force, [source])
    with reading() as inputs:
        data = inputs.map(source)
        pool = write_pool(data, options, rng, progress)
        if not pool.is_of_the_file:
            raise changed(source)
        with open_output(output, force, inputs) as file, compressing(output, file) as write:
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
