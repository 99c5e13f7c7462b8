"""Only the volumes that are needed are decoded, and what is lost is named."""

from itertools import combinations

import pytest
from helpers.archives import TREE, decode, stored, tree_of
from helpers.lab import pool
from support import IS_WINDOWS, sequenced

import elision

pytestmark = pytest.mark.usefixtures("quick_failures")


def below(*roots):
    """The part of the tree with these paths, and the folders above them."""
    return {
        name: content
        for name, content in TREE.items()
        if any(f"{name}/".startswith(f"{root}/") or root.startswith(f"{name}/") for root in roots)
    }


def decoded_volumes(report):
    return [volume.number for volume in report.archive.volumes if volume.decoded is not None]


def test_one_file_takes_the_catalogue_and_its_own_volume(tmp_path):
    archive = stored()
    report = decode(archive.strands(), tmp_path, only="./photos/one.bin")
    assert (tmp_path / "out").read_bytes() == TREE["photos/one.bin"]
    assert decoded_volumes(report) == [*archive.volumes_of("photos/one.bin"), len(archive.volumes)]


@pytest.mark.parametrize(
    "only", [["photos/"], ["a.txt", "photos/none", "empty" if IS_WINDOWS else "link"]], ids=str
)
def test_subfolders_and_several_entries_keep_their_paths(only, tmp_path):
    decode(stored().strands(), tmp_path, only=only)
    assert tree_of(tmp_path / "out") == below(*(path.rstrip("/") for path in only))


@pytest.mark.quick("a.txt-barcodes", "photos-barcodes", "photos/large.bin-primers")
@pytest.mark.parametrize("address", ["barcodes", "primers"])
@pytest.mark.parametrize("path", ["a.txt", "photos", "photos/large.bin", "z é,=.bin"])
def test_the_reads_that_a_pcr_selects_are_enough(path, address, tmp_path):
    archive = stored(address)
    inside = [entry for entry in archive.report.archive.entries if entry.path.startswith(path)]
    numbers = sorted({number for entry in inside for number in entry.volumes})
    (tmp_path / "out").mkdir()
    decode(sequenced(archive.strands(only=numbers), 0.004, 2), tmp_path, only=path)
    assert tree_of(tmp_path / "out") == below(path)


LOSSES = [
    lost for count in range(1, 5) for lost in combinations(range(1, 6), count) if lost != (5,)
]


@pytest.mark.quick("(1,)", "(2,)", "(1, 2, 3)", "(1, 2, 4)", "(1, 2, 5)", "(1, 2, 4, 5)")
@pytest.mark.parametrize("lost", LOSSES, ids=str)
def test_partial_writes_exactly_the_files_whose_volumes_are_there(lost, tmp_path):
    archive = stored("primers")
    with pytest.raises(elision.IncompleteError, match="Sequence volume") as failure:
        decode(archive.strands(without=lost), tmp_path, partial=True)
    files = [entry for entry in archive.report.archive.entries if entry.kind == "file"]
    whole = {entry.path for entry in files if not set(entry.volumes) & set(lost)}
    written = tree_of(tmp_path / "out")
    assert written.items() <= TREE.items()
    assert {name.rstrip("*") for name, data in written.items() if isinstance(data, bytes)} == whole

    report = failure.value.report.archive
    assert {volume.number for volume in report.volumes if not volume.decoded} == set(lost)
    assert report.is_listing_complete == (5 not in lost)
    if report.is_listing_complete:
        named = {entry.path for entry in report.entries if not entry.recovered}
        assert named == {entry.path for entry in files} - whole


def test_a_subfolder_is_never_called_whole_while_a_volume_of_it_may_be_missing(tmp_path):
    archive = stored("primers")
    with pytest.raises(elision.IncompleteError):
        decode(archive.strands(only=archive.volumes_of("photos/one.bin")), tmp_path, only="photos")
    assert [path.name for path in tmp_path.iterdir()] == ["reads"]


def test_a_volume_with_too_few_strands_is_named_with_advice_and_nothing_is_written(tmp_path):
    archive = stored()
    with pytest.raises(elision.IncompleteError, match="Sequence volume 2 again") as failure:
        decode(archive.strands(without=[2]) + archive.volumes[2][::2], tmp_path)
    assert "are missing" in failure.value.__notes__[0]
    assert [path.name for path in tmp_path.iterdir()] == ["reads"]
    (listed,) = elision.inspect_reads(tmp_path / "reads").archives
    assert [entry.path for entry in listed.entries if not entry.recovered] == ["photos/large.bin"]


def test_a_path_that_the_archive_lacks_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"has no photos/on\.bin\. Is it photos/one\.bin"):
        decode(stored().strands(), tmp_path, only="photos/on.bin")
    with pytest.raises(ValueError, match="no archive"):
        decode(pool(1), tmp_path, only="a")
    assert [path.name for path in tmp_path.iterdir()] == ["reads"]
