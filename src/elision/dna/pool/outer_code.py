"""The outer code: a file as Reed-Solomon blocks of shards, and back from enough of them."""

import hashlib
from collections.abc import Iterator
from itertools import islice

import numpy as np

from elision._workers import workers
from elision.algebra.reed_solomon.erasures import add_parity, restore_data
from elision.algebra.reed_solomon.locator import wrong_shards
from elision.codes.search.tables import random_bytes
from elision.dna.pool.shape import DIGEST_BYTES, Shape
from elision.words import Integers, Symbols

_MISSING = 255
# Each block takes about five times its size while it is decoded.
_MOST_THREADS = 8
# Added to the doubt in a shard when two words disagree on it.
_DISPUTED = 64
# Bytes that the last-resort guesses may decode in all.
_GUESSING_BUDGET = 1 << 27


def _whitening(manifest: Shape, block: int) -> Symbols:
    """Laid over a block after coding, so that all shards look unrelated whatever the file."""
    key = manifest.key_for("whitening")
    size = manifest.shards // manifest.blocks * manifest.shard_bytes
    return random_bytes(key, size, block).reshape(-1, manifest.shard_bytes)


def make_shards(manifest: Shape, data: memoryview) -> Symbols:
    """Shape (shards, shard bytes): block after block, each with its data and then its parity."""
    return shards_and_digest(manifest, data)[0]


def shards_and_digest(manifest: Shape, data: memoryview) -> tuple[Symbols, bytes]:
    """The digest is of the bytes that went into the shards, even if `data` changes meanwhile."""
    size = manifest.shard_bytes
    count = manifest.block_data
    shards = np.zeros((manifest.blocks, count + manifest.block_parity, size), np.uint8)
    rest = np.frombuffer(data, np.uint8)
    hasher = hashlib.sha256()
    closed = 0
    for block, rows in enumerate(shards):
        frame = rows[:count].reshape(-1)
        taken = rest[: len(frame)]
        rest = rest[len(frame) :]
        frame[: len(taken)] = taken
        hasher.update(frame[: len(taken)].data)
        # There is room only once the file has ended.
        closing = hasher.digest()[closed:DIGEST_BYTES][: len(frame) - len(taken)]
        frame[len(taken) :][: len(closing)] = list(closing)
        closed = closed + len(closing)
        add_parity(rows, count)
        rows ^= _whitening(manifest, block)
    return shards.reshape(-1, size), hasher.digest()


class ShardStore:
    """The shards received so far, each with how much it is doubted."""

    def __init__(self, manifest: Shape, threads: int) -> None:
        self.manifest = manifest
        self._threads = threads
        self._payloads = np.zeros((manifest.shards, manifest.shard_bytes), np.uint8)
        self._doubts = np.full(manifest.shards, _MISSING, np.uint8)
        self._rivals: dict[int, Symbols] = {}
        self._held = np.zeros(manifest.blocks, np.int64)
        self.wrong = 0
        """Shards that passed their check and were then found to be wrong."""

    @property
    def held(self) -> int:
        return int(self._held.sum())

    @property
    def usable(self) -> int:
        """Shards that count towards the file: a block's surplus cannot help another block."""
        return int(np.minimum(self._held, self.manifest.block_data).sum())

    @property
    def margin(self) -> int:
        """The spare shards of the poorest block, or less than zero."""
        return int(self._held.min()) - self.manifest.block_data

    def among(self, indices: Integers) -> tuple[Integers, Symbols]:
        """Those of these shards that are held, and their payloads."""
        held = indices[self._doubts[indices] != _MISSING]
        return held, self._payloads[held]

    def add(self, indices: Integers, payloads: Symbols, doubts: Integers) -> None:
        """A doubt is below 64, and only ranks shards: a count of errors will do."""
        order = np.lexsort((doubts, indices))
        best = order[np.diff(indices[order], prepend=-1) != 0]
        new = best[self._doubts[indices[best]] == _MISSING]
        self._payloads[indices[new]] = payloads[new]
        self._doubts[indices[new]] = doubts[new]
        per_block = self.manifest.shards // self.manifest.blocks
        self._held += np.bincount(indices[new] // per_block, minlength=len(self._held))
        if len(new) == len(indices):
            return
        differs = (self._payloads[indices] != payloads).any(axis=1)
        repeats = ~differs
        repeats[new] = False
        # A second word that agrees is better evidence than any count of errors.
        self._doubts[indices[repeats]] &= _DISPUTED
        for row in np.flatnonzero(differs).tolist():
            index = int(indices[row])
            rival = payloads[row].copy()
            if doubts[row] < self._doubts[index] % _DISPUTED:
                self._payloads[index], rival = rival, self._payloads[index].copy()
                self._doubts[index] = doubts[row]
            self._doubts[index] |= _DISPUTED
            self._rivals[index] = rival

    def withdraw(self, index: int, payload: Symbols) -> None:
        """Take back a shard that its source no longer stands by."""
        rival = self._rivals.get(index)
        if self._doubts[index] == _MISSING or not np.array_equal(self._payloads[index], payload):
            if rival is not None and np.array_equal(rival, payload):
                del self._rivals[index]
                self._doubts[index] %= _DISPUTED
        elif rival is not None:
            self._payloads[index] = self._rivals.pop(index)
            self._doubts[index] = _DISPUTED - 1
        else:
            self._doubts[index] = _MISSING
            self._held[index * self.manifest.blocks // self.manifest.shards] -= 1

    def _block(self, block: int) -> Symbols:
        rows = _whitening(self.manifest, block)
        rows ^= self._payloads[block * len(rows) :][: len(rows)]
        return rows

    def _surest_first(self, block: int) -> Integers:
        doubts = self._doubts.reshape(self.manifest.blocks, -1)[block]
        # Data shards that are merely as sure as parity come first, and need no decoding.
        return np.argsort(doubts, kind="stable")[: self._held[block]]

    def _file(self, choices: list[Integers]) -> memoryview | None:
        """Decode each block from the first of its chosen shards, and check the digest."""
        manifest = self.manifest
        count = self.manifest.block_data
        frame = np.empty((manifest.blocks, count, manifest.shard_bytes), np.uint8)

        def restore(block: int) -> None:
            rows = self._block(block)
            restore_data(rows, count, np.sort(choices[block][:count]))
            frame[block] = rows[:count]

        whole = frame.reshape(-1).data
        hasher = hashlib.sha256()
        file = whole[: manifest.size]
        step = count * manifest.shard_bytes
        with workers(min(self._threads, len(choices), _MOST_THREADS), None) as local:
            # Each block is hashed while the next ones are restored.
            for block, _ in enumerate(local.map(restore, range(len(choices)))):
                hasher.update(file[block * step :][:step])
        return (
            file
            if hasher.digest()[:DIGEST_BYTES] == whole[manifest.size :][:DIGEST_BYTES]
            else None
        )

    def _without_wrong(self, block: int, shards: Integers, rng: np.random.Generator) -> Integers:
        """Locating a wrong shard takes two spare ones, and leaving out a suspect only one."""
        count = self.manifest.block_data
        spare = len(shards) - count
        for suspects in sorted({0, spare // 4, spare // 2, 3 * spare // 4}):
            kept = shards[: len(shards) - suspects]
            if len(kept) - count >= 2:
                rows = self._block(block)[kept]
                wrong = wrong_shards(count, self.manifest.block_parity, kept, rows, rng)
                if wrong is not None:
                    self.wrong += len(wrong)
                    return np.delete(kept, wrong)
        return shards

    def _last_resorts(self, surest: list[Integers]) -> Iterator[list[Integers]]:
        """With too few spares to locate a wrong shard, try each rival and each omission."""
        for index, rival in self._rivals.items():
            held = self._payloads[index].copy()
            self._payloads[index] = rival
            try:
                yield surest
            finally:
                self._payloads[index] = held
        for block, shards in enumerate(surest):
            if len(shards) == self.manifest.block_data + 1:
                for omitted in reversed(range(len(shards) - 1)):
                    yield [*surest[:block], np.delete(shards, omitted), *surest[block + 1 :]]

    def _choices(self, final: bool) -> Iterator[list[Integers]]:
        surest = [self._surest_first(block) for block in range(self.manifest.blocks)]
        yield [np.sort(shards) for shards in surest]
        yield surest
        # A random mix of a shard's elements hides an error once in 2^16, so there are two tries.
        rng = np.random.default_rng(0)
        for _ in range(1 + final):
            self.wrong = 0
            yield [self._without_wrong(block, shards, rng) for block, shards in enumerate(surest)]
        if final:
            self.wrong = 1
            work = self.manifest.shards * (self.manifest.shard_bytes + 256) + (1 << 14)
            yield from islice(self._last_resorts(surest), max(_GUESSING_BUDGET // work, 8))

    def recover(self, final: bool) -> memoryview | None:
        """The file, if its digest holds. A `final` attempt also tries the costly guesses."""
        if self.margin < 0:
            return None
        self.wrong = 0
        return next((f for f in map(self._file, self._choices(final)) if f is not None), None)
