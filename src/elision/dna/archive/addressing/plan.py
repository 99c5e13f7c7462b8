"""The address of every volume of a new archive."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from elision.dna.archive.addressing import choice
from elision.dna.archive.addressing.barcodes import barcodes
from elision.dna.archive.layout.header import (
    LONGEST_BARCODE,
    MOST_BARCODES,
    SHORTEST_BARCODE,
    Header,
    inner_bases,
)
from elision.dna.archive.layout.identity import Identity
from elision.dna.pool.planning.choice import share_allowed
from elision.dna.pool.planning.requirements import Requirements
from elision.dna.sequencing.channel import SequencingChannel
from elision.dna.strands.bases import to_letters
from elision.dna.strands.constraints import Constraints
from elision.dna.strands.flanks import SHORTEST_STRAND, Flanks

# The least bases of a strand of format 1, which a count of errors for each strand needs.
_SHORTEST_SEARCHED_STRAND = 100
_MOST_BARCODES_EACH = 8
# Shards grow in steps of eight bases, so a barcode that is a little longer may cost nothing.
_LENGTHS_TRIED = 0, 1, 2, 3, -1


@dataclass(frozen=True)
class Addresses:
    """What each volume's strands have around them, and what that does to the channel."""

    length: int
    """Of a strand with its barcode."""
    sites: list[Flanks]
    barcodes: list[bytes]
    """For each volume in turn. The barcodes may all be empty."""
    channel: SequencingChannel
    """As one volume's decoder sees it."""
    has_own_sites: bool = False
    barcodes_each: int = 0

    @property
    def barcode_length(self) -> int:
        return len(self.barcodes[0])

    def around(self, number: int) -> Flanks:
        """Return what stands before and after the words of a volume's pool."""
        sites = self.sites[number - 1]
        return Flanks(sites.left + self.barcodes[number - 1], sites.right)

    def requirements_of_pools(self, asked: Requirements) -> Requirements:
        """Return what each volume's pool is planned for, with the first one's address."""
        limits = asked.constraints and replace(asked.constraints, flanks=self.around(1))
        length = self.length - self.barcode_length
        return replace(asked, length=length, constraints=limits, channel=self.channel)

    def share_allowed(self, asked: Requirements) -> float:
        """Return the share of random words that keep the limits, in the worst volume."""
        limits = asked.constraints
        length = self.length - self.barcode_length
        numbers = range(1, len(self.sites) + 1)
        each = (limits and replace(limits, flanks=self.around(number)) for number in numbers)
        return min(share_allowed(volume_limits, length) for volume_limits in each)

    def header(self, identity: Identity, number: int) -> Header:
        return Header(
            identity,
            self.length,
            inner_bases(self.sites[number - 1]),
            number if self.has_own_sites else 0,
            self.barcode_length,
            self.barcodes_each,
        )


def by_primers(requirements: Requirements, pairs: list[Flanks]) -> Addresses:
    channel = requirements.rough_channel
    seen = choice.behind_primers(channel, pairs) if len(pairs) > 1 else channel
    return Addresses(requirements.length, pairs, [b""] * len(pairs), seen, has_own_sites=True)


def _allowed_barcodes(limits: Constraints, volumes: int, length: int) -> tuple[list[bytes], int]:
    """Return a barcode for each volume that keeps the limits, and the choices that this took."""
    left_site = Flanks(left=limits.flanks.left)
    for choices in range(1, min(_MOST_BARCODES_EACH, MOST_BARCODES // volumes) + 1):
        rows = barcodes(choices * volumes, length)
        is_allowed = limits.is_clean(left_site.around(rows)).reshape(choices, volumes)
        if is_allowed.any(axis=0).all():
            chosen = is_allowed.argmax(axis=0) * volumes + np.arange(volumes)
            return list(map(to_letters, rows[chosen])), choices
    raise ValueError("too few barcodes keep these limits on strands; loosen them")


def _with_barcodes(
    requirements: Requirements, limits: Constraints, volumes: int, length: int
) -> Addresses:
    chosen, choices = _allowed_barcodes(limits, volumes, length)
    rows = barcodes(choices * volumes, length)
    seen = choice.behind_barcodes(requirements.rough_channel, limits.flanks, rows, volumes)
    sites = [limits.flanks] * volumes
    return Addresses(requirements.length, sites, chosen, seen, barcodes_each=choices)


def by_barcodes(
    requirements: Requirements, limits: Constraints, volumes: int
) -> Iterator[Addresses]:
    """List the choices that are worth a plan, the likeliest first. A lone volume has no barcode."""
    channel = requirements.rough_channel
    if volumes == 1:
        yield Addresses(requirements.length, [limits.flanks], [b""], channel)
        return
    shortest_word = SHORTEST_STRAND if requirements.is_planned else _SHORTEST_SEARCHED_STRAND
    room = min(requirements.length - shortest_word, LONGEST_BARCODE)
    likeliest = choice.barcode_length(channel, limits.flanks, volumes, requirements.length, room)
    if likeliest > room:
        raise ValueError(
            f"strands of {requirements.length} nt have no room for the barcodes of {volumes:,} "
            f"volumes. Pass --length {shortest_word + likeliest} or more, --primers, or a larger "
            "--volume-size."
        )
    for change in _LENGTHS_TRIED:
        if SHORTEST_BARCODE <= likeliest + change <= room:
            yield _with_barcodes(requirements, limits, volumes, likeliest + change)
