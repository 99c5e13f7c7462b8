import gzip
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from support import decode_lines, random_bytes, through

import elision
from elision import PoolOptions, channels, decode_pool, encode_pool
from elision.dna.pool.alphabet import BINARY
from elision.dna.pool.format1 import manifest as manifest_module
from elision.dna.pool.format1.manifest import Manifest
from elision.dna.pool.format1.manifest_words import ManifestCode
from elision.dna.pool.format1.shards import ShardCode
from elision.words import Words

DATA = random_bytes(30_000)


def shuffled(lines, seed=0):
    return list(np.random.default_rng(seed).permutation(lines))


class Opened:
    """A pool with its manifest read, as someone who forges words would have it."""

    def __init__(self, data, **options):
        self.words = encode_pool(data, PoolOptions(**options), rng=1)
        symbols = BINARY.read("\n".join(self.words).encode())
        places, numbers, _ = ManifestCode(BINARY).search(symbols, 0, "deletions")
        self.manifest = Manifest.unpack(*numbers, BINARY)
        self.manifest_words = [self.words[i] for i in places]
        shards = ShardCode(self.manifest).decode(symbols, 0, 0, False)
        self.by_index = dict(
            zip(shards.indices.tolist(), (self.words[i] for i in shards.items), strict=True)
        )

    def without(self, indices):
        return self.manifest_words + [w for i, w in self.by_index.items() if i not in indices]

    def forged(self, indices):
        payloads = np.frombuffer(
            random_bytes(len(indices) * self.manifest.shard_bytes, 9), np.uint8
        )
        indices = np.array(indices)
        words = ShardCode(self.manifest).encode(
            indices, payloads.reshape(len(indices), -1), indices * 0
        )
        return BINARY.write(Words.of_rows(words)).decode().split()

    def manifests(self, number, count):
        words = ManifestCode(BINARY).encode(
            number, 1024, count, bytes(16), lambda w: np.ones(len(w), bool)
        )
        return BINARY.write(Words.of_rows(words)).decode().split()


@pytest.fixture(scope="module")
def pool():
    return Opened(DATA)


@pytest.mark.parametrize("size", [0, 1, 103, 104, 105, 120, 121, 5000])
def test_files_of_any_size_come_back_from_shuffled_repeated_damaged_words(size):
    words = encode_pool(random_bytes(size))
    assert {len(word) for word in words} == {1024}
    reads = through(words * 2, channels.RandomDeletions(2), "binary")
    assert decode_pool(shuffled(reads)) == random_bytes(size)


@pytest.mark.parametrize(
    ("options", "channel"),
    [
        ({"length": 200, "deletions": 0, "parity": 0}, channels.Pattern()),
        ({"length": 201, "deletions": 1}, channels.Pattern([0])),
        ({"deletions": 4}, channels.Pattern([0, 1, 50, 150])),
        ({"length": 256, "deletions": 6}, channels.Burst(6)),
        ({"length": 20_000}, channels.RandomDeletions(2)),
        (
            {"length": 300, "edits": 3},
            channels.Pattern([5], insertions=[(60, 1)], substitutions=[(99, 1)], q=2),
        ),
        ({"length": 512, "error_rate": 0.004}, channels.IndependentEdits(0.004)),
    ],
)
@pytest.mark.quick("options0-channel0", "options2-channel2", "options5-channel5")
def test_the_words_alone_tell_their_parameters(options, channel):
    words = encode_pool(DATA[:1500], PoolOptions(**options), rng=1)
    assert decode_pool(through(words, channel, "binary")) == DATA[:1500]


@pytest.mark.parametrize("parity", [0.03, 0.5, 0.9])
@pytest.mark.parametrize("lose", ["first", "last", "random"])
def test_the_stated_share_of_words_may_be_lost(parity, lose):
    words = encode_pool(DATA, PoolOptions(parity=parity), rng=2)
    words = {"first": words, "last": words[::-1], "random": shuffled(words)}[lose]
    assert decode_pool(words[int(parity * len(words)) :]) == DATA


def test_losses_in_a_pool_of_several_blocks_fall_evenly():
    data = random_bytes(1_400_000)
    words = encode_pool(data, PoolOptions(length=200, deletions=0), rng=2)
    assert len(words) > 2**16
    lost = int(0.03 * len(words))
    every_other = set(range(0, 2 * lost, 2))
    assert decode_pool(word for i, word in enumerate(words) if i not in every_other) == data


def test_a_failure_says_how_much_is_missing_and_writes_nothing(pool, tmp_path):
    spare, needed = pool.manifest.block_parity, pool.manifest.block_data
    reads = pool.without(range(spare + 5)) + [word[3:] for word in pool.words[1:8]]
    with pytest.raises(
        elision.NoMatchError, match=f"{needed - 5} of the {needed} .* 5 are missing; 7 of"
    ):
        decode_lines(reads, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["reads"]


def test_words_may_be_spread_over_files_and_mixed_with_junk(pool, tmp_path):
    reads = through(pool.words, channels.RandomDeletions(2), "binary")
    noise = np.random.default_rng(0).integers(2, size=(1200, 1022))
    junk = ["# pool 1 of 1", "", "01" * 9000, *("".join(map(str, row)) for row in noise)]
    (tmp_path / "in/deeper").mkdir(parents=True)
    (tmp_path / "in/a.bin").write_bytes(random_bytes(50_000))
    (tmp_path / "in/b.txt").write_text("\n".join(junk + reads[:100]))
    (tmp_path / "in/deeper/c").write_bytes(gzip.compress("\r\n".join(reads[100:]).encode("utf-16")))
    report = elision.decode_file(tmp_path / "in", tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == DATA
    assert report.errors_seen == (0, 0, pool.manifest.shards)
    assert (report.reads_used, report.margin) == (len(reads), pool.manifest.block_parity)


@pytest.mark.quick("lines3")
@pytest.mark.parametrize("lines", [[], ["hello"], ["01" * 512] * 50, ["ACGT" * 40] * 50])
def test_input_without_a_pool_is_named_as_such(lines):
    with pytest.raises(elision.NoMatchError, match="no manifest"):
        decode_pool(lines)


def test_forged_words_in_the_place_of_real_ones_are_located(pool, tmp_path):
    indices = [0, 17, 100, pool.manifest.shards - 1][: pool.manifest.block_parity // 2]
    data, report = decode_lines(pool.forged(indices) + pool.without(indices), tmp_path)
    assert (data, report.words_wrong) == (DATA, len(indices))


def test_one_spare_word_outweighs_one_forged_word(pool):
    lost = range(40, 40 + pool.manifest.block_parity)
    assert decode_pool(pool.forged([40]) + pool.without(lost)) == DATA


def test_a_forged_word_beside_the_real_one_costs_nothing(pool):
    reads = through(
        pool.without(range(pool.manifest.block_parity)), channels.Pattern([9]), "binary"
    )
    assert decode_pool(pool.forged([50]) * 3 + reads) == DATA
    assert decode_pool(pool.forged(range(pool.manifest.block_parity)) + pool.words) == DATA


def test_too_many_forged_words_give_an_error_and_not_a_wrong_file(pool):
    with pytest.raises(elision.DecodeError, match="checksum fails"):
        decode_pool(pool.forged(range(30)) + pool.without(range(30)))


@pytest.mark.quick("change3", "change4")
@pytest.mark.parametrize(
    "change", [{"size": 29_999}, {"key": 5}, {"size": 2**36 - 1}, {"t": 7}, {"shard_pairs": 0}]
)
@pytest.mark.usefixtures("quick_failures")
def test_forged_manifests_do_not_hide_the_real_one(pool, change):
    forged = pool.manifests(replace(pool.manifest, **change).pack(), 40)
    assert decode_pool(forged + through(pool.words, channels.Pattern([3, 4]), "binary")) == DATA
    with pytest.raises((elision.DecodeError, elision.FormatError)):
        decode_pool(forged + list(pool.by_index.values()))


@pytest.mark.usefixtures("quick_failures")
def test_an_unknown_version_asks_for_an_upgrade(pool):
    number = pool.manifest.pack() + (1 << manifest_module.BITS - 4)
    with pytest.raises(elision.FormatError, match=r"version 2.*Upgrade"):
        decode_pool(pool.manifests(number, 3) + list(pool.by_index.values()))


def test_two_pools_mixed_give_an_error_or_the_whole_one(pool, tmp_path):
    other = encode_pool(random_bytes(30_000, 1), rng=1)
    with pytest.raises(elision.AmbiguousError, match="two whole pools"):
        decode_pool(shuffled(pool.words + other))
    data, report = decode_lines(other[:200] + pool.words, tmp_path)
    assert data == DATA
    assert "another pool" in report.warnings[0]
    assert decode_pool(encode_pool(DATA, rng=5) + pool.words) == DATA


def test_any_executor_gives_the_local_result(tmp_path):
    words = encode_pool(
        DATA[:9000], PoolOptions(alphabet="dna", error_rate=0.05, coverage=5), rng=1
    )
    reads = through(
        words, channels.Sequencer(channels.IndependentEdits(0.05, q=4), coverage=5), "dna"
    )
    local = decode_lines(reads, tmp_path, threads=1)
    assert decode_lines(reads, tmp_path, threads=3) == local
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert decode_lines(reads, tmp_path, executor=executor) == local
    assert local[0] == DATA[:9000]
