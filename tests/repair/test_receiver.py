import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_bytes

import elision
from elision import repair_bytes, sketch_bytes
from elision._files import no_progress
from elision.repair import receiver, sender
from elision.repair.layout import HEADER_BYTES, Header, Layout
from elision.repair.reader import Reader

FILE = random_bytes(300_000)
KINDS = {
    "random": random_bytes,
    "zeros": bytes,
    "one line": lambda size: (b"the same line again\n" * size)[:size],
    "ones": lambda size: b"\xff" * size,
    "sparse": lambda size: b"".join(
        bytes(997) + b"%3d" % (i % 1000) for i in range(size // 1000 + 1)
    )[:size],
}


@pytest.fixture(params=["as a small copy", "as a large copy"])
def either_search(request, monkeypatch):
    if request.param == "as a large copy":
        monkeypatch.setattr(receiver, "_SMALL_COPY", 0)


def used(original, copy, **options):
    """Repair, and return the bytes of sketch that it took."""
    stream = io.BytesIO(sketch_bytes(original, rng=1, **options))
    pieces, report = receiver._repair(memoryview(copy), Reader(stream), no_progress)
    assert b"".join(pieces) == original
    assert stream.tell() == report.sketch_used
    return report.sketch_used


def changed(data, count, longest, rng):
    """Replace `count` stretches of up to `longest` bytes each with other bytes."""
    for at in sorted(rng.integers(len(data) + 1, size=count), reverse=True):
        data = (
            data[:at]
            + rng.bytes(rng.integers(longest + 1))
            + data[at + rng.integers(longest + 1) :]
        )
    return data


@pytest.mark.usefixtures("either_search")
@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from([0, 1, 63, 64, 65, 129]) | st.integers(0, 60_000),
    st.integers(0, 12),
    st.integers(0, 999),
)
def test_a_sketch_for_k_changes_repairs_any_k(kind, size, changes, seed):
    original = KINDS[kind](size)
    copy = changed(original, changes, 64, np.random.default_rng(seed))
    assert repair_bytes(copy, sketch_bytes(original, changes=changes, rng=seed)) == original


def test_one_round_repairs_every_single_byte_edit():
    original = FILE[:300]
    sketch = sketch_bytes(original, size=Layout(300).bytes_for(1))
    for at in range(301):
        for removed, added in ((0, b"x"), (1, b""), (1, b"x")):
            assert (
                repair_bytes(original[:at] + added + original[at + removed :], sketch) == original
            )


@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize(
    ("copy", "most"),
    [
        (FILE, HEADER_BYTES),
        (FILE + b"more", HEADER_BYTES),
        (random_bytes(99_999, 1) + FILE + random_bytes(77_777, 2), 500),
        (FILE[500:], 1700),
        (FILE[:-500], 1700),
        (FILE[:100_000] + random_bytes(50_000, 1) + FILE[100_000:], 250),
        (FILE[:9000] + FILE[200_001:250_000] + FILE[9000:200_001] + FILE[250_000:], 900),
        (FILE[:5000] + bytes(1000) + FILE[6000:], 2600),
    ],
    ids=[
        "intact",
        "grown end",
        "grown at both ends",
        "cut start",
        "cut end",
        "long insertion",
        "move",
        "burst",
    ],
)
def test_each_kind_of_damage_costs_about_its_own_size(copy, most):
    assert used(FILE, copy, size=50_000) <= most


@pytest.mark.parametrize(
    ("count", "width", "most"), [(1, 1, 400), (10, 1, 2200), (100, 1, 17_000), (10, 100, 4000)]
)
def test_sixteen_mebibytes_take_the_promised_sketch(count, width, most):
    original = random_bytes(16 << 20)
    places = np.random.default_rng(count).integers(len(original) - width, size=count)
    copy = np.delete(np.frombuffer(original, np.uint8), places[:, None] + np.arange(width))
    assert used(original, copy.tobytes(), size=most) <= most


@pytest.mark.parametrize("kind", ["zeros", "one line", "sparse"])
def test_large_repetitive_files_cost_no_more_than_their_edits(kind):
    original = KINDS[kind](6 << 20)
    copy = changed(original, 10, 1, np.random.default_rng(0))
    assert used(original, copy, size=100_000) < 4000


def test_every_prefix_is_a_smaller_sketch_and_the_one_used_is_the_least():
    copy, whole = (
        changed(FILE, 5, 30, np.random.default_rng(0)),
        sketch_bytes(FILE, size=9000, rng=1),
    )
    for size in range(HEADER_BYTES, 9000, 431):
        smaller = sketch_bytes(FILE, size=size, rng=1)
        assert whole.startswith(smaller)
        assert size - 300 < len(smaller) <= size
    least = used(FILE, copy, size=9000)
    assert repair_bytes(copy, whole[: least + 7]) == FILE
    with pytest.raises(elision.ShortSketchError):
        repair_bytes(copy, whole[: least - 1])


def test_a_complete_sketch_needs_no_copy():
    assert repair_bytes(b"", sketch_bytes(FILE[:20_000], size=10**9)) == FILE[:20_000]


def test_the_estimate_of_a_short_sketch_is_enough_and_not_far_over():
    copy = changed(FILE, 40, 1, np.random.default_rng(0))
    with pytest.raises(elision.ShortSketchError, match="needs about") as short:
        repair_bytes(copy, sketch_bytes(FILE, changes=12))
    assert short.value.estimate < 2 * used(FILE, copy, size=short.value.estimate)


def test_a_hash_collision_gives_an_error_and_not_a_wrong_file(monkeypatch):
    # At the point 1, the hash is the sum of the bytes, and cannot see two of them swap.
    unlucky = SimpleNamespace(integers=lambda *_, **__: 1)
    monkeypatch.setattr(sender, "generator", lambda rng: unlucky)
    with pytest.raises(elision.NoMatchError, match="collision"):
        repair_bytes(FILE[1::-1] + FILE[2:], sketch_bytes(FILE))


def test_the_key_is_fresh_for_each_sketch():
    assert sketch_bytes(FILE)[HEADER_BYTES:] != sketch_bytes(FILE)[HEADER_BYTES:]


def test_each_bad_sketch_has_its_own_message():
    sketch, copy = sketch_bytes(FILE, rng=1), FILE[:1000] + FILE[1001:]
    header = Header.unpack(sketch[:HEADER_BYTES])

    def flipped(at):
        return sketch[:at] + bytes([sketch[at] ^ 1]) + sketch[at + 1 :]

    for bad, error, text in (
        (b"", elision.FormatError, "has 0 bytes"),
        (FILE, elision.FormatError, "not an Elision sketch"),
        (sketch[:4] + b"\2" + sketch[5:], elision.FormatError, "version 2"),
        (flipped(20), elision.FormatError, "header of the sketch is damaged"),
        (flipped(60), elision.NoMatchError, "damaged after byte 46"),
        (sketch_bytes(random_bytes(300_000, 1)), elision.ShortSketchError, "another file"),
        (replace(header, size=2**38).pack(), elision.NoMatchError, "another file"),
        (replace(header, size=2**40 - 1).pack(), elision.FormatError, "past the limit"),
        (replace(header, point=0).pack(), elision.FormatError, "damaged"),
        (replace(header, digest=bytes(16)).pack() + sketch[46:], elision.NoMatchError, "digest"),
    ):
        with pytest.raises(error, match=text):
            repair_bytes(copy, bad)
    assert repair_bytes(copy, flipped(len(sketch) - 5)) == FILE


def test_bad_requests_for_a_sketch_are_refused():
    for options, text in (
        ({"size": 45}, "at least 46"),
        ({"size": 99, "changes": 1}, "not both"),
        ({"changes": 10**6}, "at most 16,384"),
    ):
        with pytest.raises(ValueError, match=text):
            sketch_bytes(bytes(8 << 20), **options)


def test_offsets_past_four_gibibytes(tmp_path):
    size, mark = (1 << 32) + 5000, (1 << 32) + 100
    for name, text in (("file", b"original"), ("copy", b"modified")):
        with (tmp_path / name).open("wb") as file:
            file.truncate(size)
            file.seek(mark)
            file.write(text)
    elision.sketch_file(tmp_path / "file", tmp_path / "sketch", changes=1)
    report = elision.repair_file(tmp_path / "copy", tmp_path / "sketch", "/dev/null")
    assert (report.size, report.from_sketch) == (size, 64)
