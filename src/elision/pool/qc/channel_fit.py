"""The channel that a pool went through, from its reads and its strands (docs/planning.md)."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from elision.beam import kernel
from elision.beam.learning import DOUBLE_INSERTION, learn
from elision.beam.rates import DELETION, INSERTION, SUBSTITUTION, Floats, Rates
from elision.pool.damage import Damage
from elision.pool.decoding.attempt import Attempt
from elision.pool.measured import MeasuredChannel
from elision.pool.noise import RANGES, Noise, unnamed
from elision.pool.qc import coverage
from elision.pool.qc.coverage import Coverage
from elision.pool.qc.decoded_strands import DecodedStrands
from elision.pool.qc.read_mapping import MOST_READS, Placement, Sample, place_run
from elision.pool.sampling import Run, chance_kept
from elision.reads.clusters import Clusters
from elision.reads.distance import distances
from elision.reads.mapping import Index, Places
from elision.reads.read_set import AssembledReadSet
from elision.words import Flags, Integers, Symbols, Words, each_of

_KNOWN_BASES = 1 << 22
# The ends of a fragment may be a tail or a trace of adapter, and so many bases are left out.
_DOUBTFUL_BASES = 9
# So much of its tail lies within the strand, on average.
_TAIL_BASES = 4
# An end is ragged if it lacks its last base so much more often; so many bases then do not count.
_RAGGED = 0.1
_RAGGED_BASES = 10
# Weak spots make two reads share this much of the errors made there: E[w²] / E[w].
_SHARED_AT_WEAK_SPOTS = 2 / 7
# If two reads share more of their errors than this, they are taken to be of few molecules.
_MOST_RECURRING = 0.08
_QUARTILES = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True)
class Measurement:
    reads: int
    """Of this pool, in the whole run."""
    reads_per_strand: Integers
    """Entry i counts the sampled strands that have i reads."""
    by_place: Floats
    """Shape (3, length): the rates of substitutions, deletions and insertions."""
    usual_span: int
    """The bases of its strand that the median read covers."""
    is_broken: bool
    """Whether most reads are short, and of many lengths."""
    are_flanks_turned: bool
    coverage: Coverage
    channel: MeasuredChannel


def _completed(index: Index, sample: Sample, is_broken: bool) -> tuple[Clusters, Flags]:
    """Each read alone, filled up with its strand's bases; and the places that are its own."""
    count = len(sample.reads)
    length = index.strands.shape[1]
    places = Places(np.arange(count), sample.strands, sample.backward, sample.offsets)
    firsts, lasts = index.spans(places, sample.reads.lengths)
    is_whole = (lasts - firsts == length) & (not is_broken)
    firsts, lasts = np.clip([-sample.offsets, sample.reads.lengths - sample.offsets], 0, length)
    firsts = np.where(is_whole, 0, firsts + _DOUBTFUL_BASES)
    lasts = np.where(is_whole, length, lasts - _DOUBTFUL_BASES)
    is_own = (np.arange(length) >= firsts[:, None]) & (np.arange(length) < lasts[:, None])
    rows = index.strands[sample.strands]
    turned = places.turned(sample.reads)
    items, at = np.nonzero(is_own & ~is_whole[:, None])
    rows[items, at] = turned.symbols[turned.starts[items] + sample.offsets[items] + at]
    reads = Words.joined([sample.reads, Words.of_rows(rows)])[np.arange(count) + count * ~is_whole]
    return Clusters(reads, sample.backward & is_whole, np.ones(count, np.int64)), is_own


def _events(clusters: Clusters, words: Symbols) -> tuple[Symbols, Flags]:
    """What became of each base, and which reads could be aligned at all."""
    edits = distances(Words.of_rows(words), clusters.reads, clusters.flipped)
    rates = Rates.typical(words.shape[1], min(float(np.median(edits)) / words.shape[1], 0.3))
    rates = learn(rates, clusters, words, rounds=3)
    events, firsts = kernel.align(rates, clusters, words, np.random.default_rng(0))
    return events, firsts >= 0


def _damage(events: Symbols, is_own: Flags) -> tuple[Floats, Damage]:
    """Return the error rates by position, and the model that fits the alignments' events."""
    doubles = events == DOUBLE_INSERTION
    insertions = (events >= INSERTION).astype(np.int64) + doubles
    kinds = np.array([events == SUBSTITUTION, events == DELETION, insertions]) * is_own
    by_place = kinds.sum(axis=1) / np.maximum(is_own.sum(axis=0), 1)
    ragged = float(by_place[1, [0, -1]].mean() - np.median(by_place[1]))
    if ragged > _RAGGED:
        inner = slice(_RAGGED_BASES, -_RAGGED_BASES)
        kinds = kinds[:, :, inner]
        is_own = is_own[:, inner]
        doubles = doubles[:, inner]

    errors = kinds.sum(axis=0)
    bases = is_own.sum(axis=1)
    rate = errors.sum() / max(bases.sum(), 1)
    follow = ((errors[:, 1:] > 0) & (errors[:, :-1] > 0)).sum() + (doubles & is_own).sum()
    run = float(np.clip((follow / (errors.sum() + 1) - rate) / (1 - rate), 0, 0.9))
    # Runs alone make the reads' counts of errors vary by this many times their mean.
    expected = rate * bases
    scatter = (1 + run) / (1 - run)
    excess = ((errors.sum(axis=1) - expected) ** 2 - scatter * expected).sum()
    unevenness = float(np.clip(excess / ((expected**2).sum() + 1), 0, 1) ** 0.5)
    substitutions, deletions, insertions = (kinds.sum(axis=(1, 2)) + 1e-9) / (errors.sum() + 3e-9)
    shares = float(substitutions), float(deletions), float(insertions)
    damage = Damage(float(rate), shares, run, unevenness, recurring=0)
    return by_place, replace(damage, ragged=ragged if ragged > _RAGGED else 0)


def _pairs(strands: Integers) -> tuple[Integers, Integers]:
    """Each two reads of one strand."""
    firsts = np.searchsorted(strands, strands)
    ones, earlier = each_of(np.arange(len(strands)) - firsts)
    return ones, firsts[ones] + earlier


def _shared(reads: Words, flipped: Flags, words: Symbols, strands: Integers) -> float:
    """The share of a read's edits that another read of its strand seems to have too."""
    ones, others = _pairs(strands)
    own = distances(Words.of_rows(words), reads, flipped)
    apart = distances(reads[ones], reads[others], flipped[ones] ^ flipped[others])
    return float((own[ones] + own[others] - apart).sum() / ((own[ones] + own[others]).sum() + 20))


def _sharing(clusters: Clusters, words: Symbols, strands: Integers, damage: Damage) -> float:
    """Edits also cancel by chance, so the same is measured on reads that share nothing."""
    run = Run.of(Noise(min(damage.error_rate, 1), 1, 0, damage))
    once = np.ones(len(words), np.int64)
    control = run.reads(Words.of_rows(words), once, once, np.random.default_rng(0))[0]
    by_chance = _shared(control, np.zeros(len(control), bool), words, strands)
    seen = _shared(clusters.reads, clusters.flipped, words, strands)
    return max(seen - by_chance, 0) / (1 - by_chance)


def _fragment_counts(length: int, breakage: float) -> Floats:
    """Entry i is the mean number of kept fragments of i bases, from one single strand."""
    sizes = np.arange(length + 1)
    counts = (2 * breakage + (length - sizes - 1) * breakage**2) * (1 - breakage) ** sizes
    counts[-1] = (1 - breakage) ** length
    return np.asarray(counts * chance_kept(sizes))


def _breakage(placement: Placement) -> tuple[float, float]:
    """The rate of breaks, and the copies."""
    sizes = np.arange(len(placement.spans))
    sample = placement.sample
    mean = np.average(sizes, weights=placement.spans) - _TAIL_BASES

    def misfit(rate: float) -> float:
        return float(abs(np.average(sizes, weights=_fragment_counts(sizes[-1], rate)) - mean))

    breakage = min(np.geomspace(1e-4, 0.2, 200).tolist(), key=misfit)
    # Two reads are of the same fragment once in as many times as a strand has fragments.
    ones, others = _pairs(sample.strands)
    marks = np.array([sample.offsets, sample.reads.lengths])
    fragments = (len(ones) + 1) / ((marks[:, ones] == marks[:, others]).all(axis=0).sum() + 1)
    return breakage, float(fragments / (2 * _fragment_counts(sizes[-1], breakage).sum()))


def _channel(damage: Damage, spread: Coverage) -> MeasuredChannel:
    def rounded(name: str, number: float) -> float:
        return float(f"{np.clip(number, *RANGES.get(name, (0, 1))):.3g}")

    kinds = np.array(damage.shares) * damage.error_rate
    numbers = {
        **dict(zip(("substitutions", "deletions", "insertions"), kinds, strict=True)),
        **{name: number for name, number in vars(damage).items() if name != "shares"},
        "coverage": spread.mean,
        "dropout": spread.dropout,
        "spread": spread.spread,
        "copies": spread.copies,
    }
    given = {name: rounded(name, number) for name, number in numbers.items() if number is not None}
    return MeasuredChannel(**given)


def _broken_channel(damage: Damage, spread: Coverage, placement: Placement) -> MeasuredChannel:
    breakage, copies = _breakage(placement)
    # Few copies already make the coverage uneven.
    rest = max((spread.spread or 0) ** 2 - 1 / copies, 0) ** 0.5
    return _channel(replace(damage, breakage=breakage), replace(spread, spread=rest, copies=copies))


def _coverage(counts: Integers, strands: float, sharing: float) -> Coverage:
    """Of a pool whose strands are all known."""
    # Only a simulation gives its strands reads that vary far less than chance.
    if 4 * counts.var() < counts.mean() and 2 * len(counts) > strands:
        return Coverage(float(counts.mean()), None, 1 - len(counts) / strands)
    if sharing <= _MOST_RECURRING:
        return coverage.of_all_strands(counts, strands)
    fewest, *others = coverage.of_few_molecules(counts, strands)
    possible = (fit for fit in others if fit.chance_of_one_molecule(MOST_READS) >= 0.9 * sharing)
    return max([fewest, *possible], key=lambda fit: fit.likelihood)


def _with_sharing(damage: Damage, spread: Coverage, sharing: float) -> Damage:
    usual = unnamed(damage.error_rate).damage
    if spread.copies is None:
        recurring = max(sharing / _SHARED_AT_WEAK_SPOTS, usual.recurring)
        return replace(damage, recurring=recurring, synthesis=usual.synthesis)
    synthesis = min(sharing / spread.chance_of_one_molecule(MOST_READS), 1)
    return replace(damage, recurring=usual.recurring, synthesis=synthesis)


def measure(attempt: Attempt) -> Measurement | None:
    """None if no read of a strand was found."""
    manifest = attempt.manifest
    decoder = attempt.decoder
    if decoder is None or not decoder.store.held or not manifest.alphabet.is_dna:
        return None
    known = DecodedStrands(decoder, attempt.file, _KNOWN_BASES)
    read_set = attempt.trimmed.reads
    placement = place_run(known.index, read_set, isinstance(attempt.read_set, AssembledReadSet))
    counts = placement.counts[placement.counts > 0]
    sample = placement.sample
    if not len(counts):
        return None
    low, usual, high = np.searchsorted(np.cumsum(placement.spans), counts.sum() * _QUARTILES)
    # Reads that are cut short by the sequencer all have about one length.
    is_partial = usual < manifest.length
    is_broken = bool(is_partial and 8 * (high - low) > usual)

    clusters, is_own = _completed(known.index, sample, is_partial)
    words = known.index.strands[sample.strands]
    events, fits = _events(clusters, words)
    by_place, damage = _damage(events[fits], is_own[fits])
    sharing = (
        0 if is_partial else _sharing(clusters[fits], words[fits], sample.strands[fits], damage)
    )
    strands = max(manifest.words * known.share, len(counts))
    if attempt.file is None:
        others = read_set.tally(manifest.length).pieces * known.share - counts.sum()
        if attempt.read_set is read_set:
            others = min(others, (decoder.reads - decoder.reads_used) * known.share)
        spread = coverage.of_strands_read(counts, strands, max(others, 0))
    else:
        spread = _coverage(counts, strands, sharing)
    damage = _with_sharing(damage, spread, sharing)
    channel = _broken_channel(damage, spread, placement) if is_broken else _channel(damage, spread)

    histogram = np.bincount(counts)
    histogram[0] = round(strands - len(counts))
    reads = ceil(counts.sum() / known.share)
    is_turned = placement.are_flanks_turned
    return Measurement(
        reads, histogram, by_place, int(usual), is_broken, is_turned, spread, channel
    )
