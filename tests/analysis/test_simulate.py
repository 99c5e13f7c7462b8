import csv
import gzip
import lzma
import re

import numpy as np
import pytest

import elision
from elision import channels, simulate

CODES = [elision.ObliviousCode(32, 2, 0.3), elision.KeyedCode(32, 2, 0.3, key=1)]
CHANNELS = [channels.RandomDeletions(2), channels.Burst(1)]


def flip_first(word, rng):
    return np.concatenate([1 - word[:1], word[1:]])


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    one = simulate(CODES, CHANNELS, trials=1500, failures=40, threads=1)
    assert one == simulate(CODES, CHANNELS, trials=1500, failures=40, threads=5)
    assert one != simulate(CODES, CHANNELS, trials=1500, failures=40, seed=1)
    for result in one:
        assert result.trials == 1500 or result.refusals >= 40
        assert result.wrong == 0
        assert result.interval[0] <= min(result.failure, result.epsilon)
    assert min(result.trials for result in one) < 1500


def test_an_own_channel_shows_wrong_answers_apart():
    (result,) = simulate([elision.ExplicitCode(8, 1)], [lambda word, rng: word], trials=40)
    assert (result.trials, result.failure) == (40, 0)
    (result,) = simulate(
        [elision.VTCode(8)], [lambda w, rng: flip_first(w, rng)[:-1]], failures=None, trials=200
    )
    assert result.wrong > 100


def test_an_interrupted_run_resumes_where_it_was(tmp_path):
    calls = []

    def counted(word, rng):
        calls.append(1)
        if len(calls) == 300:
            raise KeyboardInterrupt
        return channels.RandomDeletions(2)(word, rng)

    options = {"trials": 600, "failures": None, "threads": 1}
    table = tmp_path / "results.csv"
    with pytest.raises(KeyboardInterrupt):
        simulate(CODES[:1], [counted], csv=table, **options)
    with table.open("a") as file:
        file.write("1,t12ab,3,25")
    resumed = simulate(CODES[:1], [counted], csv=table, **options)
    assert len(calls) == 300 + 600 - (32 + 64 + 128)
    assert resumed == simulate(CODES[:1], [counted], **options)
    with table.open() as file:
        assert sum(int(row["trials"]) for row in csv.DictReader(file)) == 600


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: ("My results\n\n" + text.replace(",", ";").upper()).encode(),
    ],
)
def test_a_table_that_a_spreadsheet_saved_is_resumed_and_extended(tmp_path, resave):
    table, codes, named = tmp_path / "results.csv", {"=cmd()\n": CODES[0]}, {"two": CHANNELS[0]}
    first = simulate(codes, named, trials=96, csv=table)
    assert ",'=cmd(),two" in table.read_text()
    table.write_bytes(resave(table.read_text()))
    assert simulate(codes, named, trials=96, csv=table) == first
    lines = table.read_bytes().count(b"\n")
    for _ in range(2):
        assert simulate(codes, named, trials=224, csv=table) == simulate(codes, named, trials=224)
        assert table.read_bytes().count(b"\n") == lines + 1


@pytest.mark.parametrize("module", [gzip, lzma, None])
def test_a_table_keeps_the_users_text_and_compression(tmp_path, module):
    table = tmp_path / {gzip: "results.csv.gz", lzma: "results.csv", None: "results.csv"}[module]
    simulate(CODES[:1], CHANNELS[:1], trials=96, csv=tmp_path / "first")
    text = "Ren\xe9e\u2019s run, 5 \u20ac\n" + (tmp_path / "first").read_text()
    saved = text.replace("\n", "\r\n").encode("cp1252")
    table.write_bytes(module.compress(saved + b"1,t12") if module else saved + b"1,t12")
    simulate(CODES[:1], CHANNELS[:1], trials=224, csv=table)
    now = module.decompress(table.read_bytes()) if module else table.read_bytes()
    assert now.startswith(saved)
    assert re.fullmatch(rb"1,t[^\n]+\r\n", now.removeprefix(saved))


def test_another_file_is_not_taken_for_a_table(tmp_path):
    (tmp_path / "notes.csv").write_text("name,age\n")
    with pytest.raises(elision.FormatError, match="not a table of simulation results"):
        simulate(CODES, CHANNELS, csv=tmp_path / "notes.csv")
    assert (tmp_path / "notes.csv").read_text() == "name,age\n"


def test_channels_that_cannot_be_told_apart_need_names():
    with pytest.raises(ValueError, match="pass a dict"):
        simulate(CODES, [lambda word, rng: word, lambda word, rng: word[1:]])
