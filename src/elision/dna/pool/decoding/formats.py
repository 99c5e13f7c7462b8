"""Decoding the pool that a manifest describes, with the decoder of its format."""

from collections.abc import Callable, Iterator
from typing import Any

from elision.dna.pool.attempt import Attempt
from elision.dna.pool.decoder import Claim, Decoder
from elision.dna.pool.format1 import manifest as format1
from elision.dna.pool.format1.decoder import decoder_for
from elision.dna.pool.format2 import manifest as format2
from elision.dna.pool.format2.decoder import BeamDecoder
from elision.dna.pool.shape import Shape
from elision.dna.reads.read_set import ReadSet
from elision.dna.reads.run import TrimmedRun
from elision.words import to_fields

_FORMATS: dict[int, tuple[type[Shape], Callable[[Any, ReadSet], Decoder]]] = {
    1: (format1.Manifest, decoder_for),
    2: (format2.Manifest, BeamDecoder),
}
# The text of a pool is random, so even compressed it is no smaller than its file. A manifest may
# ask for a multiple of the input (parity alone can be 64 times the file), and some spare bytes.
_MOST_GROWTH = 100
_SPARE_BYTES = 1 << 28


def manifest_key(claim: Claim) -> tuple[int, int]:
    """Return the key of a manifest that has not been checked, and the bits of that key."""
    field_bits = _FORMATS[claim.format_version][0].field_bits
    return to_fields(claim.number, field_bits)["key"], field_bits["key"]


def attempts_to_decode(claim: Claim, trimmed: TrimmedRun) -> Iterator[Attempt]:
    """Decode the pool from each set of reads that may hold it, the likeliest first.

    Raises:
        FormatError: The manifest is not valid, or is of a later format.
    """
    manifest_type, make_decoder = _FORMATS[claim.format_version]
    manifest = manifest_type.unpack(claim.number, claim.alphabet)
    room = _MOST_GROWTH * trimmed.reads.sources.size + _SPARE_BYTES
    if manifest.shards * (manifest.shard_bytes + 1) > room:
        yield Attempt(manifest, trimmed, trimmed.reads, decoder=None)
        return
    read_sets = trimmed.to_decode(manifest.length) if claim.alphabet.is_dna else [trimmed.reads]
    for read_set in read_sets:
        decoder = make_decoder(manifest, read_set)
        yield Attempt(manifest, trimmed, read_set, decoder, file=decoder.run())
