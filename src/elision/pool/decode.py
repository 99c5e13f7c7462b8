"""From reads back to the file."""

from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass

from elision import _files
from elision._files import PathLike, Progress, no_progress
from elision._workers import Workers, workers
from elision.dna.flanks import Flanks
from elision.errors import AmbiguousError, DecodeError, FormatError, NoMatchError
from elision.pool.alphabet import Alphabet
from elision.pool.format1.decoder import Decoder
from elision.pool.format1.discovery import Discovery, Votes
from elision.pool.format1.effort import candidates
from elision.pool.format1.manifest import MOST_CANDIDATES, Manifest
from elision.reads.sources import Sources, open_sources

# Manifests that are followed up, whatever the input offers.
_MOST_POOLS = 8
# The text of a pool is random, so even compressed it is no smaller than its file. A manifest may
# ask for this many times the input (parity alone can be 64 times the file), and so many bytes more.
_MOST_GROWTH, _SPARE_BYTES = 100, 1 << 28


@dataclass(frozen=True)
class DecodeReport:
    """What decoding saw. It stops when the digest holds, so `margin` is a lower bound."""

    size: int
    """Bytes in the file."""
    reads: int
    reads_used: int
    errors_seen: tuple[int, ...]
    """Entry i counts the reads, or consensus sequences, that took i repairs."""
    clusters: int
    """Words that came from a consensus."""
    words: int
    """Data and parity words in the pool."""
    words_missing: int
    words_wrong: int
    """Words that passed their check, and that the outer code then found to be wrong."""
    margin: int
    """How many more words could have been lost."""
    warnings: tuple[str, ...]


def _shortfall(decoder: Decoder) -> NoMatchError:
    manifest, store = decoder.manifest, decoder.store
    needed = manifest.blocks * manifest.block_data
    if store.margin >= 0:
        problem = (
            f"recovered {store.held:,} words where {needed:,} are needed, but the digest fails: "
            f"some are wrong, and {store.margin:,} spare ones are too few to tell which"
        )
    else:
        problem = (
            f"recovered {store.usable:,} of the {needed:,} words needed, so "
            f"{needed - store.usable:,} are missing; {decoder.reads - decoder.reads_used:,} of "
            f"{decoder.reads:,} reads had more than {manifest.most} {manifest.errors} or "
            "were not from this pool"
        )
    return NoMatchError(f"{problem}. Add more reads of the same pool.")


def _no_manifest(discovery: Discovery, flanks: Flanks) -> DecodeError:
    hint = "They are not from an Elision pool, or too few of them are left, or too damaged."
    if discovery.looks_like_dna:
        hint += " Check the flanks." if flanks else " If the strands have flanks, name them."
    return NoMatchError(f"found no manifest word among {discovery.lines:,} lines or reads. {hint}")


class _Search:
    """Follows up each manifest in the reads, so that a forged or foreign one hides nothing."""

    def __init__(self, sources: Sources, flanks: Flanks, pool: Workers, progress: Progress) -> None:
        self._sources, self._flanks, self._pool, self._progress = sources, flanks, pool, progress
        self._votes: Votes = Counter()
        self._tried: set[tuple[Alphabet, int]] = set()
        self._decoders = self._most_used = 0
        self._file: tuple[memoryview, Decoder] | None = None
        self._failures: list[tuple[int, Exception]] = []

    def _follow(self, alphabet: Alphabet, number: int) -> None:
        try:
            manifest = Manifest.unpack(number, alphabet)
        except FormatError as error:
            self._failures.append((self._votes[alphabet, number], error))
            return
        if candidates(manifest).sum() > 4 * MOST_CANDIDATES:
            self._failures.append((0, FormatError("the manifest asks for a search past the limit")))
            return
        if (
            manifest.packets * (manifest.packet_bytes + 1)
            > _MOST_GROWTH * self._sources.size + _SPARE_BYTES
        ):
            claim = f"the pool holds a file of {manifest.size:,} bytes"
            error_text = f"{claim}, and the reads have only {self._sources.size:,}. Add the others."
            self._failures.append((0, NoMatchError(error_text)))
            return
        self._decoders += 1
        decoder = Decoder(manifest, self._pool, self._progress)
        file = decoder.run(self._sources, self._flanks)
        self._votes |= Counter({(alphabet, n): count for n, count in decoder.manifests.items()})
        self._most_used = max(self._most_used, decoder.reads_used)
        if file is None:
            self._failures.append((decoder.reads_used, _shortfall(decoder)))
        elif self._file is None:
            self._file = file, decoder
        elif self._file[0] != file:
            raise AmbiguousError(
                f"the reads hold two whole pools, of files with {len(self._file[0]):,} and "
                f"{len(file):,} bytes. Decode the reads of each pool apart."
            )

    def run(self) -> tuple[memoryview, DecodeReport]:
        discovery = Discovery(self._sources, self._flanks, self._pool, self._progress)
        for votes in discovery.run():
            self._votes |= votes
            while self._decoders < _MOST_POOLS and (new := self._votes.keys() - self._tried):
                best = max(new, key=lambda found: (self._votes[found], found[1]))
                self._tried.add(best)
                self._follow(*best)
            # A manifest that few reads bear out may be a stray, and the real one still to come.
            if self._file or self._decoders >= _MOST_POOLS or self._most_used > 2:
                break
        if self._file is None:
            failure = max(
                self._failures,
                key=lambda f: f[0],
                default=(0, _no_manifest(discovery, self._flanks)),
            )[1]
            if len(self._failures) > 1:
                failure.add_note(
                    f"The reads hold manifests of {len(self._failures)} different pools."
                )
            for warning in self._sources.warnings:
                failure.add_note(warning)
            raise failure
        return self._file[0], self._report(self._file[1])

    def _report(self, decoder: Decoder) -> DecodeReport:
        manifest, store, warnings = decoder.manifest, decoder.store, self._sources.warnings
        if self._failures:
            warnings.append("the reads also hold words of another pool, which cannot be decoded")
        return DecodeReport(
            size=manifest.size,
            reads=decoder.reads,
            reads_used=decoder.reads_used,
            errors_seen=tuple(decoder.errors[e] for e in range(max(decoder.errors) + 1)),
            clusters=decoder.clusters,
            words=manifest.packets,
            words_missing=manifest.packets - store.held,
            words_wrong=store.wrong,
            margin=max(store.margin - 2 * store.wrong, 0),
            warnings=tuple(warnings),
        )


def decode_pool(
    words: Iterable[str],
    *,
    flanks: tuple[str, str] | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> bytes:
    """Return the data that these lines were made from, or raise `DecodeError`.

    >>> from elision import encode_pool
    >>> decode_pool(word[1:-1] for word in reversed(encode_pool(b"two bits short")))
    b'two bits short'
    """
    with workers(threads, executor) as pool:
        return bytes(
            _Search(Sources.of_lines(words), Flanks.of(flanks), pool, no_progress).run()[0]
        )


def decode_file(
    reads: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    flanks: tuple[str, str] | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> DecodeReport:
    """Write the file that the reads hold, or raise `DecodeError` and write nothing.

    `reads` names files or folders of FASTQ, FASTA or plain lines, compressed or not.
    """
    ends = Flanks.of(flanks)
    with open_sources(reads) as sources, workers(threads, executor) as pool:
        _files.check_output(output, force, sources.names)
        data, report = _Search(sources, ends, pool, progress).run()
    with _files.open_output(output, force) as file:
        file.write(data)
    return report
