"""A run folder is read whatever is in it, under any names and in any order."""

import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections import Counter

import numpy as np
import openpyxl
import pytest
from helpers import lab
from helpers.lab import DATA, decoded, fastq, tarred, turned, zipped
from support import IS_WINDOWS, limited, random_bytes, random_dna, run, sequenced

import elision
from elision.dna.seqio import repeats
from elision.dna.seqio.lines import Lines
from elision.files.streams import zstd

STRANDS = lab.pool(2, flanks=None)
# They just meet, and do not overlap, so each is useless alone.
ONES = [strand[:75] for strand in STRANDS]
OTHERS = [turned(strand)[:75] for strand in STRANDS]
RNG = np.random.default_rng(0)


def fasta(reads):
    return "".join(f">r{number}\n{read}\n" for number, read in enumerate(reads)).encode()


def plain(reads):
    return "\n".join(reads).encode()


NO_READS = {
    "MD5.txt": b"0123456789abcdef0123456789abcdef  run/S_R1.fa\n" * 2,
    "Report.html": b"<!DOCTYPE html>\n<td>" + STRANDS[0].encode(),
    "Stats.json": b'{"reads": 12}',
    "Summary.tsv": b"read_id\tduration\n" + b"0a1b-22\t1.25\n" * 20,
    "I1.fq": fastq([random_dna(RNG, 8) for _ in STRANDS]),
    "Header.sam": b"@CO\tmade by a basecaller\n" * 9,
    "Photo.jpg": b"\xff\xd8\xff" + random_bytes(200_000),
    "Empty.fq": b"",
}


def test_files_without_reads_are_skipped_and_named(tmp_path):
    files = NO_READS | {"Notes.txt": b"trimmed\n"}
    data, report = decoded(tmp_path, files | {"x": fasta(ONES), "y": fasta(OTHERS)})
    assert data == DATA
    assert sorted(
        re.split(r"[/\\]", warning.split(": skipped")[0])[-1] for warning in report.warnings
    ) == sorted(files)
    assert elision.inspect_reads(tmp_path / "run").reads == 2 * len(STRANDS)


@pytest.mark.parametrize("name", NO_READS)
def test_with_nothing_else_such_a_file_is_refused(name, tmp_path):
    with pytest.raises(elision.FormatError, match=f"found no reads; .*{name}: skipped, since it"):
        decoded(tmp_path, {name: NO_READS[name]})


@pytest.mark.parametrize("write", [fasta, fastq, plain])
@pytest.mark.parametrize(
    "names", [("S_R1_val_1.fa", "S_R2_val_2.fa"), ("S_1P.fq", "S_2P.fq"), ("z", "a/b")], ids=str
)
@pytest.mark.quick("('z', 'a/b')-plain")
def test_mates_are_found_under_any_names_beside_a_umi_and_in_archives(write, names, tmp_path):
    umis = fastq([random_dna(RNG, 12) for _ in STRANDS])
    members = {names[0]: write(ONES), "S_R2.fq": umis, names[1]: gzip.compress(write(OTHERS))}
    pack = tarred if write is fastq else zipped
    assert decoded(tmp_path, {"archive": pack(members)})[0] == DATA


def test_lanes_are_paired_by_their_record_names_in_any_order_of_files(tmp_path):
    half = len(STRANDS) // 2
    lanes = [(slice(half), "A:1"), (slice(half, None), "A:2")]
    for number, (reads, (part, lane)) in enumerate(
        (r, one) for r in (ONES, OTHERS) for one in lanes
    ):
        names = [f"{lane}:{place}" for place in range(len(reads[part]))]
        (tmp_path / str(number)).write_bytes(fastq(reads[part], names=names))
    for order in ("0123", "3120"):
        elision.decode_file([tmp_path / name for name in order], tmp_path / order)
        assert (tmp_path / order).read_bytes() == DATA


def test_single_end_files_that_count_their_reads_alike_are_no_mates(tmp_path):
    files = {name: fasta(sequenced(STRANDS, 0.02, seed=seed)) for seed, name in enumerate("ab")}
    assert decoded(tmp_path, files)[1].pairs_merged == 0
    assert elision.inspect_reads(tmp_path / "run").pairs == 0


def test_a_read_that_stands_in_two_files_counts_once(tmp_path):
    reads = sequenced(STRANDS, 0.02, coverage=2)
    records = [(f"M:1:{number}", 4, read) for number, read in enumerate(reads)]
    files = {
        "pass.fq": fastq(reads),
        "0.bam": lab.bam(records[:99:-1]),
        "1.bam": lab.bam(records[:100]),
    }
    assert decoded(tmp_path, files)[0] == DATA
    report = elision.inspect_reads(tmp_path / "run")
    assert (report.reads, report.pairs) == (len(reads), 0)
    assert report.channel.coverage == pytest.approx(2, rel=0.05)


def test_copies_of_both_mates_count_once(tmp_path):
    files = {
        f"{copy}{mate}": fastq(reads) for copy in "ab" for mate, reads in enumerate((ONES, OTHERS))
    }
    assert decoded(tmp_path, files)[0] == DATA
    assert elision.inspect_reads(tmp_path / "run").pairs == len(STRANDS)


# Without parity, so that misreading a single strand loses the file.
BARE = lab.pool(1, flanks=None, edits=0, parity=0)


def v7_tar(content):
    archive = bytearray(tarred({"reads": content})[tarfile.BLOCKSIZE :])
    archive[257:265] = bytes(8)
    archive[148:156] = b" " * 8
    archive[148:156] = b"%06o\0 " % sum(archive[: tarfile.BLOCKSIZE])
    return bytes(archive)


def long_window(content):
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    return compressor.compress(content) + compressor.flush()


def joined_archives(content):
    half = content.index(b"\n", len(content) // 2)
    return b"".join(gzip.compress(tarred({"r": part})) for part in (content[:half], content[half:]))


@pytest.mark.parametrize(
    "pack",
    [
        v7_tar,
        long_window,
        joined_archives,
        zlib.compress,
        lambda text: lzma.compress(text, lzma.FORMAT_ALONE),
    ],
)
def test_rarer_kinds_of_packing_are_read(pack, tmp_path):
    assert decoded(tmp_path, {"file": pack(plain(BARE))})[0] == DATA


def test_deflate64_is_named(tmp_path):
    content = bytearray(zipped({"big": plain(BARE)}))
    content[8] = content[content.rfind(b"PK\1\2") + 10] = 9
    with pytest.raises(elision.FormatError, match=r"big: it is encrypted, or packed in a rare way"):
        decoded(tmp_path, {"file": bytes(content)})


def workbook(cells):
    book = openpyxl.Workbook()
    for number, cell in enumerate(cells):
        book.active.append([f"oligo {number}", cell])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def csv(cells):
    return "".join(f'cat {number},"{cell}"\n' for number, cell in enumerate(cells)).encode()


NOTATIONS = {
    "modified": lambda strand: f"[Phos]{strand}",
    "bonds": lambda strand: f"{strand[0]}*{strand[1]}*{strand[2:]}",
    "primes": lambda strand: f"5\u2019-{strand}-3\u2019",
    "ambiguous": lambda strand: strand[:40] + strand[40:].replace("A", "R", 1),
    "wrapped": lambda strand: f"{strand[:60]}\n{strand[60:120]}\n{strand[120:]}",
}


@pytest.mark.parametrize("write", [workbook, csv])
@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.quick("bonds-workbook", "primes-csv", "wrapped-csv")
def test_a_vendors_notation_gives_whole_strands_to_decode_and_to_corrupt(write, notation, tmp_path):
    assert decoded(tmp_path, {"order": write(map(NOTATIONS[notation], BARE))})[0] == DATA
    elision.corrupt_file(tmp_path / "run", tmp_path / "reads.tsv", edits=0, reverse=0)
    assert sorted((tmp_path / "reads.tsv").read_text().split()[3::2]) == sorted(BARE)


def test_an_output_is_what_its_name_says_or_the_user_is_told(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    elision.encode_file(tmp_path / "file", tmp_path / "s.xlsx", elision.PoolOptions(alphabet="dna"))
    header, first, *_ = openpyxl.load_workbook(tmp_path / "s.xlsx").active.values
    assert (header, len(first[1])) == (("Name", "Sequence"), 150)
    assert decoded(tmp_path, {"order": (tmp_path / "s.xlsx").read_bytes()})[0] == DATA
    assert "Pass --alphabet dna" in run("encode", "file", "-o", "s.fasta", cwd=tmp_path).stderr


def with_member(name, content):
    """A workbook with one of its parts replaced."""
    with zipfile.ZipFile(io.BytesIO(workbook(BARE))) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    return zipped(members | {name: content(members[name]) if name in members else content(b"")})


def cap():
    return {} if IS_WINDOWS else limited("DATA", 700 << 20)


def long_name():
    header = tarfile.TarInfo("././@LongLink")
    header.type = tarfile.GNUTYPE_LONGNAME
    header.size = 900 << 20
    return zstd.compress(header.tobuf(tarfile.GNU_FORMAT)) + zstd.compress(b"a" * (1 << 20)) * 900


def repeated(start, unit, megabytes=800):
    """A small compressed file that unpacks to more than the cap on memory."""
    megabyte = unit * ((1 << 20) // len(unit))
    return zstd.compress(start) + zstd.compress(megabyte) * megabytes


def counted_reads():
    """Reads that all differ, and yet compress far better than real ones."""
    digits = bytes.maketrans(b"0123456789", b"ACGTNRYKMS")
    reads = (READ * 20 + (b"%05d\n" % number).translate(digits) for number in range(70_000))
    return zstd.compress(b"".join(reads))


READ = BARE[0].encode()
BOMBS = {
    "different reads": ("inspect", counted_reads, "which no sequencing run does"),
    "report": (
        "encode file -o out --alphabet dna --channel",
        lambda: repeated(b'{"a": [', b"[1],\n"),
        "is not what",
    ),
    "codebook": (
        "verify --t 1 --codebook",
        lambda: gzip.compress(b"0110\n" * (1 << 20)) * 40,
        "a codebook may",
    ),
    "texts": (
        "decode -o out",
        lambda: with_member("xl/sharedStrings.xml", lambda _: b"<si><t>a</t></si>" * 3_000_000),
        "a workbook may have",
    ),
    "long name": ("decode -o out", long_name, "cut short or damaged"),
}


@pytest.mark.parametrize("kind", BOMBS)
@pytest.mark.quick("long name")
def test_a_file_past_a_limit_is_refused_within_a_cap_on_memory(kind, tmp_path):
    command, content, message = BOMBS[kind]
    (tmp_path / "file").write_bytes(content())
    assert message in run(*command.split(), "file", cwd=tmp_path, status=2, **cap()).stderr


ENDLESS = {
    "one read": (b"", READ + b"\n", 400),
    "one FASTQ record": (b"", b"@r\n%b\n+\n%b\n" % (READ, b"F" * len(READ)), 400),
    "a line": (b">a\n" + READ + b"\n>b\n", READ),
    "a FASTA record": (b">a\n", b"ACGTTGCA" * 10 + b"\n", 200),
    "a BAM record": (b"BAM\1" + bytes(8) + (800 << 20).to_bytes(4, "little"), b"\x11"),
}


@pytest.mark.parametrize("kind", ENDLESS)
@pytest.mark.quick("a line")
def test_reads_beside_an_endless_file_decode_within_a_cap_on_memory(kind, tmp_path):
    (tmp_path / "endless").write_bytes(repeated(*ENDLESS[kind]))
    (tmp_path / "reads").write_bytes(fastq(BARE))
    arguments = "decode", "endless", "reads", "-o", "-", "--threads", 1
    assert run(*arguments, cwd=tmp_path, **cap()).stdout == DATA


def test_copies_are_thinned_only_in_files_that_unpack_to_far_more_than_reads_do(monkeypatch):
    monkeypatch.setattr(repeats, "_FREE_BYTES", 0)
    lines = Lines.of([b"AC", b"AC", b"GT", b"GG"] * 100, [b"FF", b"FF", b"##", b"!!"] * 100)
    warnings = []
    thinning = repeats.RepeatFilter(50, warnings.append)
    assert (thinning(lines), warnings) == (lines, [])
    kept = thinning(lines)
    reads = Counter(zip(kept.text.split(), kept.qualities.split(), strict=True))
    assert reads == dict.fromkeys([(b"AC", b"FF"), (b"GT", b"##"), (b"GG", b"!!")], 48)
    assert len(warnings) == 1


def test_a_row_number_past_the_end_of_a_sheet_ends_it(tmp_path):
    far_row = b'<row r="9000000000"></row></sheetData>'
    content = with_member(
        "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</sheetData>", far_row)
    )
    assert decoded(tmp_path, {"order": content})[0] == DATA
