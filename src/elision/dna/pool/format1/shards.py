"""A shard and its index as one word, and received words as shards again."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from elision.dna.pool import bits
from elision.dna.pool.format1.chain import Chain
from elision.dna.pool.format1.manifest import Manifest
from elision.dna.pool.messages import InnerCode
from elision.words import Integers, Symbols, Words


class Shards(NamedTuple):
    """What some received words held."""

    items: Integers
    """Which of the received words each shard came from."""
    indices: Integers
    payloads: Symbols
    seeds: Integers
    errors: Integers
    backward: int
    """How many were read from the other strand."""


class ShardCode(InnerCode):
    manifest: Manifest

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.manifest)

    def encode(self, indices: Integers, payloads: Symbols, seeds: Integers) -> Symbols:
        rows = self._messages.close(indices, payloads, seeds)
        width = self.manifest.alphabet.bits
        return self.chain.encode(bits.unpack(rows, width, self.manifest.message_bits // width))

    def decode(self, words: Words, fewest: int, most: int, both_ways: bool) -> Shards:
        """Take each word's nearest codeword, if it has one alone from `fewest` to `most` away."""
        count = len(words)
        if both_ways:
            words = words.both_ways()
        open_items = np.ones(len(words), bool)
        none = np.empty(0, np.int64)
        found = [(none, none, np.empty((0, self.manifest.shard_bytes), np.uint8), none, none)]
        for errors, guesses in self.chain.search(words, open_items, fewest, most):
            rows = bits.pack(guesses.messages, self.manifest.alphabet.bits)
            indices, payloads, seeds = self._messages.open(rows)
            valid = np.flatnonzero(indices < self.manifest.shards)
            items = guesses.items[valid] % count
            open_items.reshape(-1, count)[:, items] = False
            unique, first, owner = np.unique(items, return_index=True, return_inverse=True)
            chosen = valid[first]
            if len(unique) < len(items):
                # One message can be reached along several borders between the parts.
                rivals = (guesses.messages[valid] != guesses.messages[chosen[owner]]).any(axis=1)
                chosen = np.delete(chosen, owner[rivals])
            distances = np.full(len(chosen), errors)
            held = indices[chosen], payloads[chosen], seeds[chosen]
            found.append((guesses.items[chosen], *held, distances))
        items, indices, payloads, seeds, distances = map(np.concatenate, zip(*found, strict=True))
        return Shards(
            items % max(count, 1), indices, payloads, seeds, distances, int((items >= count).sum())
        )
