"""A packet and its index as one word, and received words as packets again."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elision._arguments import derive_key
from elision.pool import bits
from elision.pool.chain import Chain
from elision.pool.manifest import Manifest
from elision.search.tables import random_stream
from elision.words import Integers, Symbols, Words


class Packets(NamedTuple):
    """What some received words held."""

    items: Integers
    """Which of the received words each packet came from."""
    indices: Integers
    payloads: Symbols
    errors: Integers
    backward: int
    """How many were read from the other strand."""


def random_bytes(key: bytes, count: int, seed: int = 0) -> Symbols:
    stream = random_stream(key, -(-count // 8), seed=seed)
    return stream.astype("<u8", copy=False).view(np.uint8)[:count]


@dataclass(frozen=True)
class PacketCode:
    """A message is the packet, its index and a seed. The seed picks a mask for the other two."""

    manifest: Manifest

    def __reduce__(self) -> tuple[type, tuple[Manifest]]:
        return PacketCode, (self.manifest,)

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.manifest)

    @cached_property
    def _masks(self) -> tuple[Symbols, Integers]:
        manifest = self.manifest
        key, size = derive_key(manifest.pack(), "pool 1 masks"), manifest.packet_bytes
        masks = random_bytes(key, (size + 8) << manifest.seed_bits).reshape(-1, size + 8)
        numbers = masks[:, size:].copy().view("<u8")[:, 0]
        index_bits = manifest.label_bits - manifest.seed_bits
        return masks[:, :size], (numbers % np.uint64(1 << index_bits)).astype(np.int64)

    def encode(self, indices: Integers, payloads: Symbols, seeds: Integers) -> Symbols:
        manifest, (payload_masks, index_masks) = self.manifest, self._masks
        labels = (indices ^ index_masks[seeds]) << manifest.seed_bits | seeds
        tails = (labels.astype(np.uint64) << np.uint64(63 - manifest.label_bits) << 1).astype(">u8")
        rows = np.hstack([payloads ^ payload_masks[seeds], tails.view(np.uint8).reshape(-1, 8)])
        width = manifest.alphabet.bits
        return self.chain.encode(bits.unpack(rows, width, manifest.message_bits // width))

    def _open(self, messages: Symbols) -> tuple[Integers, Symbols]:
        manifest, (payload_masks, index_masks) = self.manifest, self._masks
        rows, size = bits.pack(messages, manifest.alphabet.bits), manifest.packet_bytes
        tails = np.zeros((len(rows), 8), np.uint8)
        tails[:, : rows.shape[1] - size] = rows[:, size:]
        labels = (tails.view(">u8")[:, 0] >> np.uint64(63 - manifest.label_bits) >> 1).astype(
            np.int64
        )
        seeds = labels % (1 << manifest.seed_bits)
        return labels >> manifest.seed_bits ^ index_masks[seeds], rows[:, :size] ^ payload_masks[
            seeds
        ]

    def decode(self, words: Words, fewest: int, most: int, both_ways: bool) -> Packets:
        """Take each word's nearest codeword, if it has one alone from `fewest` to `most` away."""
        count = len(words)
        if both_ways:
            words = words.both_ways()
        open_items = np.ones(len(words), bool)
        none = np.empty(0, np.int64)
        found = [(none, none, np.empty((0, self.manifest.packet_bytes), np.uint8), none)]
        for errors, guesses in self.chain.search(words, open_items, fewest, most):
            indices, payloads = self._open(guesses.messages)
            valid = np.flatnonzero(indices < self.manifest.packets)
            items = guesses.items[valid] % count
            open_items.reshape(-1, count)[:, items] = False
            unique, first, owner = np.unique(items, return_index=True, return_inverse=True)
            chosen = valid[first]
            if len(unique) < len(items):
                # One message can be reached along several borders between the parts.
                rivals = (guesses.messages[valid] != guesses.messages[chosen[owner]]).any(axis=1)
                chosen = np.delete(chosen, owner[rivals])
            distances = np.full(len(chosen), errors)
            found.append((guesses.items[chosen], indices[chosen], payloads[chosen], distances))
        items, indices, payloads, distances = map(np.concatenate, zip(*found, strict=True))
        return Packets(
            items % max(count, 1), indices, payloads, distances, int((items >= count).sum())
        )
