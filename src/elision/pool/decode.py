"""From reads back to the file."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from elision import _files
from elision._files import PathLike, Progress, no_progress
from elision._workers import workers
from elision.dna.flanks import Flanks
from elision.errors import AmbiguousError, DecodeError, FormatError, NoMatchError
from elision.pool.decoder import Claim, Decoder, Votes
from elision.pool.discovery import Discovery
from elision.pool.format1 import manifest as format1
from elision.pool.format1.decoder import decoder_for
from elision.pool.format2 import manifest as format2
from elision.pool.format2.decoder import BeamDecoder
from elision.pool.shape import Shape
from elision.reads.sources import Sources, open_sources
from elision.reads.tube import Tube

_FORMATS: dict[int, tuple[type[Shape], Callable[[Any, Tube], Decoder]]] = {
    1: (format1.Manifest, decoder_for),
    2: (format2.Manifest, BeamDecoder),
}
# With a smaller share of the reads explained, the rest is searched for a second pool.
_EXPLAINED = 0.75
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
    """Words that came from several reads together."""
    words: int
    """Data and parity words in the pool."""
    words_missing: int
    words_wrong: int
    """Words that passed their check, and that the outer code then found to be wrong."""
    margin: int
    """How many more words could have been lost."""
    warnings: tuple[str, ...]
    format_version: int = 1
    error_rate: float | None = None
    """Edits per symbol, as format 2 learnt them from the reads that it could decode."""


def _shortfall(decoder: Decoder) -> NoMatchError:
    store = decoder.store
    manifest = store.manifest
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
            f"{decoder.reads:,} reads {decoder.why_unread} or were not from this pool"
        )
    return NoMatchError(f"{problem}. Add more reads of the same pool.")


def _no_manifest(discovery: Discovery, flanks: Flanks) -> DecodeError:
    hint = "They are not from an Elision pool, or too few of them are left, or too damaged."
    if discovery.looks_like_dna:
        hint += " Check the flanks." if flanks else " If the strands have flanks, name them."
    return NoMatchError(f"found no manifest word among {discovery.lines:,} lines or reads. {hint}")


class _Search:
    """Follows up each manifest in the reads, so that a forged or foreign one hides nothing."""

    def __init__(self, tube: Tube) -> None:
        self._tube, self._discovery = tube, Discovery(tube)
        self._votes: Votes = Counter()
        self._tried: set[Claim] = set()
        self._decoders = self._most_used = 0
        self._file: tuple[memoryview, Decoder] | None = None
        self._failures: list[tuple[int, Exception]] = []
        self._unreadable: dict[Claim, FormatError] = {}

    def _decoder(self, claim: Claim) -> Decoder:
        kind, decoder = _FORMATS[claim.format_version]
        manifest, size = kind.unpack(claim.number, claim.alphabet), self._tube.sources.size
        if manifest.packets * (manifest.packet_bytes + 1) > _MOST_GROWTH * size + _SPARE_BYTES:
            raise NoMatchError(
                f"the pool holds a file of {manifest.size:,} bytes, and the reads have only "
                f"{size:,}. Add the others."
            )
        return decoder(manifest, self._tube)

    def _follow(self, claim: Claim) -> None:
        try:
            decoder = self._decoder(claim)
        except FormatError as error:
            self._unreadable[claim] = error
            return
        except NoMatchError as error:
            self._failures.append((0, error))
            return
        self._decoders += 1
        file = decoder.run()
        self._votes |= decoder.votes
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

    def _is_over(self, is_cheap: bool) -> bool:
        """While the search is cheap, it goes on for as long as many reads are unexplained."""
        if self._decoders >= _MOST_POOLS:
            return True
        if self._file is not None:
            decoder = self._file[1]
            return not is_cheap or decoder.reads_used >= _EXPLAINED * decoder.reads
        # A manifest that few reads bear out may be a stray, and the real one still to come.
        return not is_cheap and self._most_used > 2

    def _follow_all(self, stage: Iterator[Votes], is_cheap: bool) -> None:
        for votes in stage if not self._is_over(is_cheap) else ():
            self._votes |= votes
            while self._decoders < _MOST_POOLS and (new := self._votes.keys() - self._tried):
                best = max(new, key=lambda claim: (self._votes[claim], claim.number))
                self._tried.add(best)
                self._follow(best)
            if self._is_over(is_cheap):
                return

    def _failure(self) -> Exception:
        failure = max(
            self._failures,
            key=lambda f: f[0],
            default=(0, _no_manifest(self._discovery, self._tube.flanks)),
        )[1]
        if len(self._failures) > 1:
            failure.add_note(f"The reads hold manifests of {len(self._failures)} different pools.")
        for warning in self._tube.sources.warnings:
            failure.add_note(warning)
        return failure

    def run(self) -> tuple[memoryview, DecodeReport]:
        self._follow_all(self._discovery.in_single_reads(), is_cheap=True)
        self._follow_all(self._discovery.in_clusters(), is_cheap=False)
        self._follow_all(self._discovery.further_away(), is_cheap=False)
        # One word can pass for a manifest by chance, so nothing is blamed on its word alone.
        votes = self._votes
        self._failures += [(votes[c], e) for c, e in self._unreadable.items() if votes[c] > 1]
        if self._file is None:
            raise self._failure()
        return self._file[0], self._report(self._file[1])

    def _report(self, decoder: Decoder) -> DecodeReport:
        store, warnings = decoder.store, self._tube.sources.warnings
        manifest = store.manifest
        if self._failures:
            warnings.append("the reads also hold words of another pool, which cannot be decoded")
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
        tube = Tube(Sources.of_lines(words), Flanks.of(flanks), pool, no_progress)
        return bytes(_Search(tube).run()[0])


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
        data, report = _Search(Tube(sources, ends, pool, progress)).run()
    with _files.open_output(output, force) as file:
        file.write(data)
    return report
