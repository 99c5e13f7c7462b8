"""Pools of format 2, from reads back to the file."""

import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from support import FLANKS, decode_lines, random_bytes, random_dna, sequenced, through

import elision
from elision import PoolOptions, channels, decode_pool, encode_pool
from elision.dna.beam import kernel
from elision.dna.pool import shape
from elision.dna.pool.alphabet import DNA
from elision.dna.pool.format2 import manifest_words
from elision.dna.pool.format2.manifest import BITS, MOST_THRESHOLD, Manifest
from elision.dna.pool.planning.choice import choose
from elision.dna.reads import read_set
from elision.dna.reads.clusters import Clusters
from elision.dna.sequencing.base_errors import BaseErrors
from elision.dna.sequencing.channel import SequencingChannel
from elision.words import Words

pytestmark = pytest.mark.usefixtures("quick_failures")
DATA = random_bytes(4000)


def pool_for(data=DATA, seed=1, **channel):
    return encode_pool(data, PoolOptions(alphabet="dna", **channel), rng=seed)


class Opened:
    """A pool with its manifest read, as someone who forges strands would have it."""

    def __init__(self, **channel):
        self.strands = pool_for(**channel)
        clusters = Clusters.singles(DNA.read("\n".join(self.strands).encode()))
        places, pieces = manifest_words.search(clusters)
        self.manifest = Manifest.unpack(*manifest_words.assemble(Counter(pieces)), DNA)
        self.data_strands = np.delete(self.strands, places).tolist()


def manifest_strands(number, copies):
    allows = lambda words: np.ones(len(words), bool)  # noqa: E731
    words = manifest_words.STYLES[0].encode(number, 150, copies, bytes(16), allows)
    return DNA.write(Words.of_rows(words)).decode().split()


@pytest.fixture(scope="module")
def single():
    return Opened(error_rate=0.06)


@pytest.fixture(scope="module")
def fivefold():
    return Opened(error_rate=0.1, coverage=5)


@pytest.fixture
def steps(monkeypatch):
    """The work of the beam, which stands in for time."""
    counts, decode = [], kernel.decode

    def counting(*arguments, **options):
        found = decode(*arguments, **options)
        counts.append(found.steps.sum())
        return found

    monkeypatch.setattr(kernel, "decode", counting)
    return counts


def test_the_report_says_what_was_seen(fivefold, tmp_path):
    data, report = decode_lines(sequenced(fivefold.strands, 0.1, 5), tmp_path)
    assert (data, report.format_version, report.warnings) == (DATA, 2, ())
    assert report.reads == 5 * len(fivefold.strands) >= report.reads_used > 0.85 * report.reads
    assert report.words == len(fivefold.data_strands) >= report.clusters
    assert report.error_rate == pytest.approx(0.1, rel=0.15)
    assert np.average(range(len(report.errors_seen)), weights=report.errors_seen) == pytest.approx(
        14.5, rel=0.1
    )


@pytest.mark.quick("cut short", "substitutions", "insertions")
@pytest.mark.parametrize(
    "channel",
    [
        channels.Pattern(),
        channels.IndependentDeletions(0.07),
        channels.Burst(4),
        channels.Pattern(range(146, 150)),
        BaseErrors(SequencingChannel(error_rate=0.06, shares=(1, 0, 0), recurring=0)),
        BaseErrors(SequencingChannel(error_rate=0.06, shares=(0.1, 0, 0.9), recurring=0)),
    ],
    ids=["clean", "deletions", "a burst", "cut short", "substitutions", "insertions"],
)
def test_a_channel_that_was_not_planned_for_is_learnt(single, channel):
    assert decode_pool(through(single.strands, channel, "dna")) == DATA


def test_more_reads_make_up_for_more_errors(single):
    assert decode_pool(sequenced(single.strands, 0.18, 6)) == DATA


@pytest.mark.parametrize("are_telling", [True, False])
@pytest.mark.quick("False")
def test_qualities_in_fastq_rescue_a_pool_only_if_they_mark_the_errors(
    single, are_telling, tmp_path
):
    rng = np.random.default_rng(0)
    words = DNA.read("\n".join(single.strands).encode()).symbols.reshape(-1, 150)
    is_poor = rng.random(words.shape) < 0.24
    wrong = is_poor * rng.integers(4, size=words.shape, dtype=np.uint8)
    # The manifest is read before anything is known of the qualities, so it comes clean.
    reads = DNA.write(Words.of_rows((words + wrong) % 4)).decode().split()
    marks = np.where(is_poor if are_telling else rng.permuted(is_poor, axis=1), "#", "I")
    records = [f"@r\n{read}\n+\n{''.join(mark)}" for read, mark in zip(reads, marks, strict=True)]
    records += [f"@m\n{s}\n+\n{'I' * 150}" for s in manifest_strands(single.manifest.pack(), 2)]
    if are_telling:
        assert decode_lines(records, tmp_path)[0] == DATA
    else:
        with pytest.raises(elision.NoMatchError, match="missing"):
            decode_lines(records, tmp_path)


def test_flanks_are_found_in_noisy_reads_with_adapters():
    rng = np.random.default_rng(0)
    strands = pool_for(error_rate=0.1, coverage=3, flanks=FLANKS)
    inside = [random_dna(rng, 25) + strand + random_dna(rng, 10) for strand in strands]
    assert decode_pool(sequenced(inside, 0.1, 3), flanks=FLANKS) == DATA


def test_a_pool_among_three_times_as_many_foreign_reads_decodes(single):
    rng = np.random.default_rng(0)
    foreign = [random_dna(rng, 150) for _ in range(3 * len(single.strands))]
    assert decode_pool(foreign + sequenced(single.strands, 0.06)) == DATA


def test_strands_that_were_clustered_together_are_both_read(fivefold, monkeypatch):
    cluster = read_set.cluster

    def in_pairs(*arguments, **_options):
        found = cluster(*arguments)
        return Clusters.labelled(found.reads, found.flipped, found.owners // 2)

    monkeypatch.setattr(read_set, "cluster", in_pairs)
    assert decode_pool(sequenced(fivefold.strands, 0.03, 5)) == DATA


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.quick("True")
def test_of_a_deep_run_only_as_much_is_read_as_needed(is_sorted, monkeypatch, tmp_path):
    monkeypatch.setattr(read_set, "_FIRST_PORTION", 1000)
    strands = pool_for(DATA[:500], error_rate=0.06, coverage=5)
    reads = sequenced(strands, 0.01, 800, shuffle=not is_sorted)
    data, report = decode_lines(reads, tmp_path)
    assert data == DATA[:500]
    assert (report.reads > len(reads) / 2) == is_sorted


@pytest.mark.quick("0.06-0.6")
@pytest.mark.parametrize(("rate", "kept"), [(0.12, 1), (0.25, 1), (0.06, 0.6)])
def test_hopeless_reads_fail_clearly_and_soon(single, rate, kept, steps, tmp_path):
    decode_pool(sequenced(single.strands, 0.06))
    usual = sum(steps)
    reads = sequenced(single.data_strands, rate, kept) + manifest_strands(single.manifest.pack(), 3)
    with pytest.raises(elision.NoMatchError, match=r"are missing; .* had too many errors"):
        decode_lines(reads, tmp_path)
    assert sum(steps) < 10 * usual
    assert not (tmp_path / "back").exists()


@pytest.mark.quick("{'size': 68719476735, 'shard_pairs': 1, 'parity': 65535}", "{'shard_pairs': 0}")
@pytest.mark.parametrize(
    "change",
    [
        {"size": 2**36 - 1},
        {"size": 2**36 - 1, "shard_pairs": 1, "parity": 2**16 - 1},
        {"size": 10**7, "block_words": 60_000, "parity": 900},
        {"size": 0, "threshold": MOST_THRESHOLD, "block_words": 1},
        {"key": 5, "threshold": MOST_THRESHOLD, "noise": 63, "tail": 0},
        {"threshold": 31},
        {"length": 1023},
        {"shard_pairs": 0},
    ],
    ids=str,
)
def test_a_forged_manifest_buys_little_and_hides_nothing(single, change, steps):
    forged = manifest_strands(replace(single.manifest, **change).pack(), 40)
    tracemalloc.start()
    with pytest.raises((elision.DecodeError, elision.FormatError)):
        decode_pool(forged + single.data_strands, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert sum(steps) < 2**20 * len(single.strands)
    assert decode_pool(forged + single.strands) == DATA


def test_a_later_version_asks_for_an_upgrade_but_never_on_one_words_say(single):
    number = single.manifest.pack() + (1 << BITS - 4)
    with pytest.raises(elision.FormatError, match=r"version 3.*Upgrade"):
        decode_pool(manifest_strands(number, 2) + single.data_strands[:20])
    with pytest.raises(elision.NoMatchError, match="no manifest"):
        decode_pool(manifest_strands(number, 1) + single.data_strands[:20])


@pytest.mark.parametrize(
    "other", [{"error_rate": 0.06}, {"edits": 2}], ids=["format 2", "format 1"]
)
def test_two_whole_pools_are_refused(single, other):
    strands = single.strands + pool_for(random_bytes(4000, 1), 2, **other)
    with pytest.raises(elision.AmbiguousError, match="two whole pools"):
        decode_pool(sequenced(strands, 0))


def test_the_whole_pool_is_read_beside_a_part_of_another(single, tmp_path):
    part = pool_for(random_bytes(4000, 1), 2, error_rate=0.06)[:180]
    data, report = decode_lines(sequenced(single.strands + part, 0.03), tmp_path)
    assert data == DATA
    assert "another pool" in report.warnings[0]


def test_a_pool_of_several_blocks_survives_the_stated_loss(monkeypatch):
    monkeypatch.setattr(shape, "block_fits", lambda data, parity: data + parity <= 200)
    strands = pool_for(random_bytes(9000), error_rate=0.05, coverage=3, parity=0.1)
    manifest = choose(
        9000, PoolOptions(alphabet="dna", error_rate=0.05, coverage=3, parity=0.1)
    ).manifest
    assert (manifest.version, manifest.blocks > 2) == (2, True)
    assert decode_pool(strands[len(strands) // 10 :] * 3) == random_bytes(9000)
