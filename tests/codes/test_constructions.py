"""The paper's results, on every message and pattern of small codes."""

from math import sqrt

import numpy as np
import pytest
from support import all_words, hard_messages, subsequences

import elision
from elision import verify
from elision.codes.equivalence import inner_code


@pytest.mark.parametrize(
    "code",
    [
        *(elision.VTCode(k) for k in (1, 2, 4, 5, 8)),
        elision.RepetitionCode(4, 3),
        elision.MarkerCode(7, 1),
        elision.MarkerCode(5, 2),
        elision.MarkerCode(2, 3),
        elision.AdversarialCode(6, 1),
        elision.AdversarialCode(3, 2),
        elision.ExchangeCode(elision.MultilevelExchange(6, 1)),
    ],
    ids=repr,
)
def test_adversarial_codes_never_fail(code):
    assert (code.model, code.epsilon) == ("adversarial", 0)
    for message in all_words(code.k):
        word = code.encode(message)
        assert (word == code.encode(message)).all()
        received = [short for t in range(code.t + 1) for short in subsequences(word, t)]
        result = code.decode_batch(received)
        assert result.ok.all()
        assert (result.messages == message).all()


def test_redundancies_are_the_published_or_promised_ones():
    assert [elision.VTCode(k).redundancy for k in (256, 1024, 4096)] == [9, 11, 13]
    assert [elision.ExplicitCode(1024, t).redundancy for t in (2, 3, 4)] == [164, 222, 289]


def test_the_inner_code_adds_a_vanishing_share():
    for k in (100, 1000, 10_000):
        assert inner_code(k, 2).redundancy < 3 * 2 * sqrt(k) + 20


@pytest.mark.parametrize("k", range(1, 11))
def test_guruswami_hastad_lists_hold_the_message_and_at_most_one_more(k):
    code, expected = elision.GuruswamiHastadCode(k), {}
    for message in all_words(k):
        tail = tuple(code.encode(message)[k:].tolist())
        for head in (short for t in range(min(k, 2) + 1) for short in subsequences(message, t)):
            expected.setdefault(head + tail, set()).add(bytes(message))
    for received, messages in expected.items():
        listed = list(map(bytes, code.list_decode(received)))
        assert sorted(listed) == sorted(messages)
        assert len(listed) <= 2


class TwinCode:
    """A user's list code: it leaves the last bit of the message unprotected."""

    k, n, t, list_size = 5, 9, 1, 2

    def encode(self, message):
        return [*np.repeat(message[:4], 2), message[4]]

    def list_decode(self, received):
        return [[*received[:8:2], last] for last in (0, 1)]


@pytest.mark.parametrize(
    "code",
    [
        elision.ObliviousCode(2, 1, 0.5),
        elision.FromListCode(TwinCode(), 0.5),
        elision.RandomCode(20, 2, 0.5),
        elision.RandomCode(14, 1, 0.5),
    ],
    ids=lambda code: type(code).__name__,
)
def test_oblivious_codes_stay_under_epsilon_exactly(code):
    result = verify(code, exact=True)
    assert (result.wrong, code.model) == (0, "oblivious")
    assert result.failure <= code.epsilon <= 0.5


def test_the_tag_settles_every_list_of_two_often_enough():
    code, settled = elision.TwoDeletionCode(9, 0.4), 0
    for message in all_words(9)[::5]:
        for head in subsequences(message, 2):
            if len(code.list_code.list_decode([*head, *code.list_code.encode(message)[9:]])) == 2:
                result = code.decode_batch([[*head, *word[9:]] for word in code.codewords(message)])
                assert (result.messages == message)[result.ok].all()
                assert (~result.ok).mean() <= code.epsilon
                settled += 1
    assert settled > 5


def test_two_deletions_in_a_million_bits():
    code = elision.TwoDeletionCode(10**6)
    for message in hard_messages(10**6)[::2]:
        assert (code.decode(np.delete(code.encode(message), [5, 654_321])) == message).all()


def test_the_random_code_prunes_under_any_key():
    for key in range(8):
        code = elision.RandomCode(14, 1, 0.1, key=key)
        balls = [subsequences(code.encode(message), 1) for message in all_words(code.k)]
        assert sum(map(len, balls)) == len(set().union(*balls))
    with pytest.raises(ValueError, match="n must be at least 18"):
        elision.RandomCode(10, 2, 0.5)
    with pytest.raises(elision.CostError, match="n = 26"):
        elision.RandomCode(64, 2, 0.5).decode([0] * 62)


def test_a_derandomized_code_keeps_its_bound_on_average():
    oblivious = elision.ObliviousCode(8, 1, 0.2)
    code = elision.derandomize(oblivious)
    result = verify(code, exact=True)
    assert (result.wrong, result.message) == (0, None)
    assert 0 < result.failure <= oblivious.epsilon <= code.epsilon <= 2 * sqrt(oblivious.epsilon)
    assert elision.derandomize(elision.ObliviousCode(64, 2)).epsilon < 1.01e-6
    with pytest.raises(ValueError, match="keyed"):
        elision.derandomize(elision.KeyedCode(8, 1, key=1))


def test_equivalence_works_both_ways_with_any_inner_code():
    exchange = elision.CodeExchange(elision.KeyedCode(40, 2, key=1, q=4))
    code = elision.ExchangeCode(exchange, elision.ObliviousCode(exchange.size, 2, q=4))
    assert (code.model, code.epsilon) == ("keyed", exchange.epsilon + code.inner.epsilon)
    message = hard_messages(40, 4)[4]
    assert (code.decode(np.delete(code.encode(message), [3, 60])) == message).all()
    with pytest.raises(ValueError, match="not systematic"):
        elision.CodeExchange(elision.VTCode(8))
    with pytest.raises(ValueError, match="inner code needs"):
        elision.ExchangeCode(elision.ExplicitExchange(8, 2), elision.RepetitionCode(3, 2))
    with pytest.raises(TypeError, match="list_decode"):
        elision.FromListCode(elision.VTCode(8))
