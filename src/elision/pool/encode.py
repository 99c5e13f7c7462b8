"""From a file to its pool."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import ceil, log, log2

import numpy as np

from elision import _files
from elision._arguments import Rng, derive_key, generator
from elision._files import PathLike, Progress, no_progress
from elision.errors import CostError
from elision.pool.format1.manifest import FIELD_BITS, Manifest
from elision.pool.format1.manifest_words import ManifestCode
from elision.pool.format1.packets import PacketCode
from elision.pool.options import PoolOptions
from elision.pool.outer.blocks import make_packets
from elision.pool.planning.format1 import Noise, plan_for_channel
from elision.pool.planning.sizing import DEFAULT_PARITY, Plan, plan_for_errors
from elision.reads.records import as_records
from elision.reads.text import open_text_output
from elision.search.tables import random_bytes
from elision.words import Flags, Integers, Symbols, Words

_BATCH_SYMBOLS = 1 << 21
# The decoder tells a symbol from a slip of the hand by its count.
_LEAST_OCCURRENCES = 4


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
    """The most of them in one word."""
    parts: int
    check_symbols: int
    bits_per_symbol: float
    """Bits of the file over all symbols but the flanks."""


def _plan(size: int, options: PoolOptions) -> Plan:
    if size >> FIELD_BITS["size"]:
        raise CostError(
            f"a pool holds less than 64 GiB, and this file has {size:,} bytes; split it"
        )
    alphabet, seed_bits = options._alphabet, 0
    if options._constraints:
        # Enough seeds that one key in ten, at most, leaves some strand without a good one.
        miss = 1 - 0.9 * options._constraints.share_allowed(options._length)
        seed_bits = max(ceil(log2(log(0.1 / (size / 8 + 16)) / log(miss))), 1)
    share = DEFAULT_PARITY if options.parity is None else options.parity
    noise = Noise(
        0.01 if options.error_rate is None else options.error_rate,
        options.coverage or 1,
        options.dropout or 0,
    )
    blank = Manifest(alphabet, 0, size, options._length, 1, 0, seed_bits, edits=True, t=0)
    if options._fixed_t is None and (alphabet.is_dna or options.error_rate is not None):
        return plan_for_channel(blank, noise, share)
    t = 2 if options._fixed_t is None else options._fixed_t
    edits = options.edits is not None or (options.deletions is None and alphabet.q > 2)
    lost = 1 - (1 - noise.dropout) * min(noise.coverage, 1)
    return plan_for_errors(replace(blank, edits=edits, t=t, most=t), share, lost)


class _Pool:
    """The words of one file under one key, made a batch at a time."""

    def __init__(self, plan: Plan, options: PoolOptions, data: memoryview) -> None:
        self.plan, self._constraints = plan, options._constraints
        self._code = PacketCode(plan.manifest)
        self._packets = make_packets(plan.manifest, data)
        self._seeds = np.zeros(plan.manifest.packets, np.uint16)
        self._batch = max(_BATCH_SYMBOLS // plan.manifest.length, 1)

    def _words(self, indices: Integers) -> Symbols:
        seeds = self._seeds[indices].astype(np.int64)
        return self._code.encode(indices, self._packets[indices], seeds)

    def _allows(self, words: Symbols) -> Flags:
        return self._constraints.allows(words) if self._constraints else np.ones(len(words), bool)

    def settle(self, progress: Progress) -> bool:
        """Find each strand's first seed that keeps the limits. False calls for another key."""
        manifest = self.plan.manifest
        for first in range(0, manifest.packets if self._constraints else 0, self._batch):
            progress("screening strands", first, manifest.packets)
            waiting = np.arange(first, min(first + self._batch, manifest.packets))
            while len(waiting := waiting[~self._allows(self._words(waiting))]):
                self._seeds[waiting] += 1
                if self._seeds[waiting[0]] >> manifest.seed_bits:
                    return False
        if self.plan.words * manifest.length > 64 * manifest.alphabet.q:
            return True
        symbols = np.concatenate([words.ravel() for words in self.batches()])
        return bool(np.bincount(symbols, minlength=manifest.alphabet.q).min() >= _LEAST_OCCURRENCES)

    def batches(self) -> Iterator[Symbols]:
        """The blocks take turns, and manifest words are spread evenly from the first line on."""
        manifest, copies = self.plan.manifest, self.plan.copies
        number, blocks = manifest.pack(), manifest.blocks
        manifest_words = ManifestCode(manifest.alphabet).encode(
            number, manifest.length, copies, manifest.key_for("filler"), self._allows
        )
        places = np.arange(copies) * (manifest.packets - 1) // (copies - 1)
        per_block = manifest.packets // blocks
        # Each turn starts at a random block, so no fixed set of lines favours one of them.
        turns = random_bytes(manifest.key_for("order"), 4 * per_block).view("<u4")
        for first in range(0, manifest.packets, self._batch):
            lines = np.arange(first, min(first + self._batch, manifest.packets))
            indices = (lines + turns[lines // blocks]) % blocks * per_block + lines // blocks
            here = (places >= first) & (places <= lines[-1])
            words = np.insert(
                self._words(indices), places[here] - first, manifest_words[here], axis=0
            )
            yield self._constraints.flanks.around(words) if self._constraints else words


def _pool(data: memoryview, options: PoolOptions | None, rng: Rng, progress: Progress) -> _Pool:
    options = PoolOptions() if options is None else options
    if not isinstance(options, PoolOptions):
        raise TypeError(f"options must be PoolOptions, not {type(options).__name__}")
    plan = _plan(len(data), options)
    # The digest keeps two files apart even when they are encoded with the same seed.
    entropy = generator(rng).bytes(16) + hashlib.sha256(data).digest()
    for attempt in count():
        key = int.from_bytes(derive_key(entropy, "pool key", attempt)) % 2 ** FIELD_BITS["key"]
        pool = _Pool(replace(plan, manifest=replace(plan.manifest, key=key)), options, data)
        if pool.settle(progress):
            break
        if attempt == 200:
            raise ValueError("too few strands keep these limits; loosen them")
    return pool


def encode_pool(data: bytes, options: PoolOptions | None = None, *, rng: Rng = None) -> list[str]:
    """Turn `data` into words that `decode_pool` takes back in any order.

    >>> words = encode_pool(b"a small file", PoolOptions(alphabet="dna"))
    >>> len(words[0]), set(words[0]) == set("ACGT")
    (150, True)
    """
    pool = _pool(_files.as_bytes("data", data), options, rng, no_progress)
    alphabet = pool.plan.manifest.alphabet
    texts = (alphabet.write(Words.of_rows(words)).decode() for words in pool.batches())
    return [word for text in texts for word in text.split()]


def encode_file(
    source: PathLike,
    output: PathLike,
    options: PoolOptions | None = None,
    *,
    rng: Rng = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> EncodeReport:
    """Write the pool of a file: FASTA for DNA, else one word a line; gzipped if named `.gz`."""
    _files.check_output(output, force, [source])
    pool = _pool(_files.map_input(source), options, rng, progress)
    plan, manifest, written = pool.plan, pool.plan.manifest, 0
    with open_text_output(output, force) as file:
        for words in pool.batches():
            progress("writing words", written, plan.words)
            text = manifest.alphabet.write(Words.of_rows(words))
            file.write(
                as_records(text, b"strand", written + 1) if manifest.alphabet.is_dna else text
            )
            written += len(words)
    return EncodeReport(
        size=manifest.size,
        words=plan.words,
        length=manifest.length,
        parity_words=manifest.blocks * manifest.block_parity,
        manifest_words=plan.copies,
        errors=manifest.errors,
        t=manifest.most,
        parts=manifest.more_parts + 1,
        check_symbols=sum(manifest.checks),
        bits_per_symbol=8 * manifest.size / (plan.words * manifest.length),
    )
