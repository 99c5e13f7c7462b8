import numpy as np
import pytest
from support import edit_distance, random_dna, sequenced

import elision
from elision import reconstruct
from elision.dna.strands.bases import reverse_complement


@pytest.mark.parametrize(
    ("count", "rate", "least"),
    [(1, 0, 40), (3, 0.03, 25), (5, 0.06, 34), (20, 0.2, 34), (80, 0.1, 40)],
)
def test_most_strands_come_back_exactly(count, rate, least):
    rng = np.random.default_rng(0)
    strands = [random_dna(rng, 110) for _ in range(40)]
    guesses = [
        reconstruct(sequenced([s], rate, count, i, reverse=0), 110) for i, s in enumerate(strands)
    ]
    assert {len(guess) for guess in guesses} == {110}
    assert sum(map(str.__eq__, guesses, strands)) >= least


def test_reads_may_be_untidy_turned_or_foreign():
    rng = np.random.default_rng(1)
    strand = random_dna(rng, 90)
    turned = reverse_complement(strand.encode()).decode()
    untidy = [f" {strand[:40].lower()}N{strand[41:]}\r\n", strand.replace("T", "U")]
    assert reconstruct(iter([*untidy, turned, random_dna(rng, 90), "", "ACGT"]), 90) == strand
    assert reconstruct([turned, strand, strand], np.int64(90)) == turned


@pytest.mark.parametrize("count", [1, 2])
def test_a_long_strand_with_countless_likely_rivals_still_gets_its_best_guess(count):
    strand = random_dna(np.random.default_rng(3), 4096)
    guess = reconstruct(sequenced([strand], 0.03, count, reverse=0), 4096)
    assert edit_distance(guess, strand) < 0.05 * 4096


def test_the_length_settles_what_all_reads_lack():
    strand = random_dna(np.random.default_rng(2), 60)
    assert len(reconstruct([strand] * 5, 61)) == 61


@pytest.mark.parametrize(
    ("reads", "length", "error", "text"),
    [
        ([], 4, ValueError, "at least one read"),
        ("ACGT", 4, TypeError, "not one text"),
        ([[0, 1]], 2, TypeError, "must be text"),
        (["AC!T"], 4, ValueError, "holds '!'"),
        (["ACGT"], 0, ValueError, "between 1 and 4,096"),
        (["ACGT"], 100, elision.NoMatchError, "half to twice"),
    ],
)
def test_bad_calls_name_their_cause(reads, length, error, text):
    with pytest.raises(error, match=text):
        reconstruct(reads, length)
