import csv
import gzip
import io
import re
from itertools import combinations

import numpy as np
import openpyxl
import pytest
import seqfold
from helpers.archives import stored
from helpers.lab import DATA, turned
from support import edit_distance

import elision
from elision.dna.primers import checks
from elision.dna.primers.design import design_pairs
from elision.dna.primers.lists import read_pairs
from elision.dna.strands.flanks import Flanks

LIMITS = elision.PoolOptions(alphabet="dna", forbid=("GATC",))._constraints
PAIRS = design_pairs(5, LIMITS, np.random.default_rng(0))
ROWS = [[primer.decode() for primer in pair.openers] for pair in PAIRS]


@pytest.mark.parametrize("count", [20, 60, pytest.param(4096, marks=pytest.mark.thorough)])
def test_designed_primers_keep_every_stated_rule(count):
    pairs = design_pairs(count, LIMITS, np.random.default_rng(count))
    primers = {primer.decode() for pair in pairs for primer in pair.openers}
    assert len(set(pairs)) == count
    assert len(primers) == 2 * count if count <= 32 else len(primers) < count
    for primer in primers:
        assert len(primer) == 20
        assert 9 <= len(re.findall("[GC]", primer)) <= 11
        assert not re.search(r"(.)\1{3}|GATC", primer)
        assert not -100 < seqfold.dg(primer) < -0.5
    assert np.ptp([seqfold.tm(primer) for primer in primers]) <= 5
    for one, other in combinations(primers, 2):
        assert min(edit_distance(one, way) for way in (other, turned(other))) >= 6
    assert checks.faults_of(pairs[:100]) == []


def test_the_sheet_says_which_primers_fetch_which_file(tmp_path):
    archive = stored("primers")
    rows = list(csv.DictReader(io.StringIO(archive.sheet)))
    for row in rows:
        for strand in archive.volumes[int(row["Volume"])]:
            assert (strand[:20], turned(strand[-20:])) == (
                row["Forward primer"],
                row["Reverse primer"],
            )
    of_large = tuple(int(row["Volume"]) for row in rows if row["File"] == "photos/large.bin")
    assert of_large == archive.volumes_of("photos/large.bin")
    (tmp_path / "sheet").write_text(archive.sheet)
    flanks = [volume.flanks for volume in archive.report.archive.volumes]
    assert [pair.texts() for pair in read_pairs(tmp_path / "sheet")] == flanks


def lines(border, *, title="", second=str):
    return title + "".join(
        f"pair {i}{border}{a}{border}{second(b)}\n" for i, (a, b) in enumerate(ROWS)
    )


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Forward", "Reverse"], *ROWS]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        lines(",", title="Our primers\n\nName,Forward,Reverse\n").encode("utf-8-sig"),
        lines("\t").lower().replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(lines(" ").encode(), mtime=0),
        lines(";", title="Name;Left;Right\n", second=turned).encode(),
        "".join(f">F{i}\n{a}\n>R{i}\n5'-{b}-3'\n" for i, (a, b) in enumerate(ROWS)).encode(),
        workbook(),
        ("Reverse,Forward\n" + "".join(f"{b},{a}\n" for a, b in ROWS)).encode(),
    ],
    ids=["csv", "utf-16", "gzip", "sites", "fasta", "xlsx", "reverse first"],
)
def test_a_list_is_read_however_it_was_saved(content, tmp_path):
    (tmp_path / "list").write_bytes(content)
    assert read_pairs(tmp_path / "list") == PAIRS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nothing here", "holds no primers"),
        (f"Name,Forward,Reverse\na,,{ROWS[0][1]}\nb,,{ROWS[1][1]}", "needs both primers"),
        (lines(",") + ROWS[0][0], "line 6: it has 1 of"),
        (lines(",").replace(ROWS[1][0], ROWS[1][0][:-1] + "N"), "line 2: a primer may hold only"),
        (lines(",").replace(ROWS[2][0], "ACGTACGTACG"), "line 3: a primer has 15 to"),
        (",".join(ROWS[0]), "needs 4 primer pairs, one of them for its catalogue"),
        (",".join(ROWS[0][::-1]) + "\n" + lines(","), "pairs 1 and 2 cannot be told apart"),
    ],
)
def test_a_list_that_will_not_do_is_refused_by_name(text, message, tmp_path):
    (tmp_path / "list").write_text(text)
    options = elision.PoolOptions(alphabet="dna", primers=tmp_path / "list", volume_size=1200)
    with pytest.raises(ValueError, match=message):
        elision.encode_pool(DATA, options)


@pytest.mark.parametrize(
    ("primer", "fault"),
    [
        ("ATATTACATTAATGATTATA", "10% GC"),
        ("GGCGCATGCTTTTGCATGCGCC", "hairpin"),
        ("ACTGACAAAAAGTCCGATGC", "homopolymer of 5"),
        (turned(ROWS[1][0])[:-2] + "AT", "edits apart"),
        (turned(ROWS[0][1]), "form a dimer"),
        ("ACTGACTTAGTCAGA", "melting temperatures"),
    ],
)
def test_poor_primers_get_a_warning(primer, fault):
    assert fault in " ".join(checks.faults_of([Flanks(primer.encode(), PAIRS[0].right), PAIRS[1]]))


def test_a_labs_own_primers_of_any_length_are_used_in_order_with_warnings(tmp_path):
    rows = [
        [ROWS[0][0][:16], ROWS[0][1]],
        ["ACACTCTTTCCCTACACGAC" + ROWS[1][0], ROWS[1][1]],
        *ROWS[2:],
    ]
    (tmp_path / "list").write_text("\n".join(map(",".join, rows)))
    (tmp_path / "file").write_bytes(DATA)
    options = elision.PoolOptions(
        alphabet="dna", edits=1, primers=tmp_path / "list", volume_size=1200
    )
    done = elision.encode_file(tmp_path / "file", tmp_path / "pool", options)
    assert [volume.flanks[0] for volume in done.archive.volumes] == [row[0] for row in rows[:4]]
    assert "has 16 nt" in done.warnings[0]
    assert elision.decode_pool((tmp_path / "pool").read_text().split()) == DATA
