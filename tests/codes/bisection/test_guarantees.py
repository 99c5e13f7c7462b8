"""`BisectionCode` and `BisectionExchange`: their sizes, their bounds and their hard inputs."""

import signal
import subprocess
import sys
import time
from itertools import combinations
from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import all_words, hard_messages, not_on_windows

import elision
from elision.codes.bisection import transform
from elision.codes.bisection.layout import Layout, log_rivals, log_rivals_of_random_word
from elision.codes.bisection.tables import Tables


def patterns_that_hurt(n, t):
    middle = n // 2
    return [
        np.arange(t),
        n - 1 - np.arange(t),
        middle - t // 2 + np.arange(t),
        middle + 3 * np.arange(t),
        np.arange(t) // 2 * (2 * n // (t + 1)) + np.arange(t) % 2,
        np.arange(t) * (n - 1) // (t - 1),
    ]


@pytest.mark.parametrize(
    ("k", "t", "code", "exchange"),
    [(2**16, 4, 360, 280), (2**20, 4, 390, 310), (10**4, 10, 760, 420), (2**20, 10, 1000, 640)],
)
def test_the_sizes_stay_under_the_promised_ones(k, t, code, exchange):
    assert elision.BisectionCode(k, t).redundancy <= code
    assert elision.BisectionExchange(k, t).size <= exchange
    assert elision.BisectionCode(k, t).epsilon <= 1e-6
    assert elision.BisectionExchange(k, t).epsilon <= 1e-6


@settings(max_examples=40)
@given(k=st.integers(1, 3000), t=st.integers(1, 8), kind=st.integers(0, 4), seed=st.integers(0, 99))
def test_any_size_comes_back(k, t, kind, seed):
    rng = np.random.default_rng(seed)
    message = hard_messages(k)[kind]
    code = elision.BisectionCode(k, t)
    lost = rng.choice(code.n, rng.integers(t + 1), replace=False)
    assert (code.decode(np.delete(code.encode(message, rng), lost)) == message).all()
    exchange = elision.BisectionExchange(k, t)
    received = np.delete(message, rng.choice(k, min(len(lost), k), replace=False))
    sketch = exchange.sketch(message, rng)
    assert len(sketch) == exchange.size
    assert (exchange.recover(received, sketch) == message).all()


@pytest.mark.parametrize("t", [12, pytest.param(15, marks=pytest.mark.thorough)])
def test_many_deletions_are_undone_wherever_they_fall(t):
    message = hard_messages(5000)[-1]
    code = elision.BisectionCode(5000, t)
    word = code.encode(message, rng=0)
    for lost in patterns_that_hurt(code.n, t):
        assert (code.decode(np.delete(word, lost)) == message).all()


def repetitive_messages(k):
    rng = np.random.default_rng(0)
    places = np.arange(k)
    noise = rng.integers(2, size=k)
    return {
        "zeros": places * 0,
        "ones": places * 0 + 1,
        "alternating": places % 2,
        "period 3": places % 3 == 0,
        "period 7": places % 7 % 2,
        "two runs": 2 * places // k,
        "sparse": rng.random(k) < 20 / k,
        "periodic in the middle": np.where(abs(places - k // 2) < k // 4, places % 2, noise),
    }


@pytest.mark.parametrize("name", repetitive_messages(8))
def test_repetitive_messages_keep_the_list_short(name):
    k, t = 2**15, 6
    message = repetitive_messages(k)[name].astype(np.uint8)
    exchange = elision.BisectionExchange(k, t)
    sketch = exchange.sketch(message, rng=1)
    for lost in [*patterns_that_hurt(k, t), np.flatnonzero(message)[:t]]:
        received = np.delete(message, lost)
        assert exchange._listing(received, sketch).hypotheses < 100_000
        assert (exchange.recover(received, sketch) == message).all()


def test_a_second_periodic_stretch_is_warned_of():
    message = np.append(np.arange(40_000) % 2, np.arange(40_000) % 3 == 0)
    with pytest.warns(RuntimeWarning, match="second long stretch with a period of 3"):
        elision.BisectionExchange(len(message), 9).sketch(message)


@pytest.mark.parametrize(("k", "t"), [(1, 1), (5, 2), (7, 3)])
def test_a_tiny_exchange_never_fails(k, t):
    exchange = elision.BisectionExchange(k, t)
    assert exchange.epsilon == 0
    for message in all_words(k)[:: 1 + k // 3]:
        sketch = exchange.sketch(message)
        for received in set(combinations(message.tolist(), k - t)):
            assert (exchange.recover(np.array(received, np.uint8), sketch) == message).all()


def refusals(decode, message, inputs):
    """Count the refusals. A wrong answer fails the test."""
    refused = 0
    for given_input in inputs:
        try:
            assert (decode(*given_input) == message).all()
        except elision.AmbiguousError:
            refused += 1
    return refused


def test_the_exchange_stays_under_a_large_epsilon_on_the_patterns_that_hurt():
    exchange = elision.BisectionExchange(96, 2, 0.5)
    for message in hard_messages(96)[[0, 2, 4]]:
        sketches = [exchange.sketch(message, rng=seed) for seed in range(30)]
        for lost in patterns_that_hurt(96, 2):
            inputs = ((np.delete(message, lost), sketch) for sketch in sketches)
            assert refusals(exchange.recover, message, inputs) <= exchange.epsilon * len(sketches)


def test_the_code_stays_under_a_large_epsilon_with_deletions_in_the_seed_too():
    code = elision.BisectionCode(40, 2, 0.5)
    seed_start = code._layout.length
    patterns = [*patterns_that_hurt(code.n, 2), [seed_start - 1, seed_start], [5, seed_start + 9]]
    for message in hard_messages(40)[[0, 4]]:
        words = [code.encode(message, rng=seed) for seed in range(25)]
        for lost in patterns:
            inputs = ([np.delete(word, lost)] for word in words)
            assert refusals(code.decode, message, inputs) <= code.epsilon * len(words)


def mean_rivals(layout, word_for, lost, seeds):
    """Count the other supersequences with the word's tree, which has no check."""
    rivals = 0
    for seed in range(seeds):
        tables = Tables(layout, bytes(16), seed)
        leaves = word_for(tables)
        received = np.delete(transform.bits_of(leaves), lost)
        rivals += len(tables.list_words(received, tables.sketch_of(leaves), 1 << 20).words) - 1
    return rivals / seeds


def test_the_bound_on_the_rivals_of_any_word_holds_and_a_constant_word_comes_near_it():
    # Without weights, a rival of this word differs in two leaves, which is the worst case.
    layout = Layout(3, 2, weight_bits=0)
    measured = mean_rivals(layout, lambda _: np.zeros(3, np.uint8), [0, 1], 600)
    assert exp(log_rivals(layout)) / 20 < measured <= exp(log_rivals(layout))


def test_a_random_word_has_few_rivals_where_a_constant_one_has_many():
    layout = Layout(2**14, 2, weight_bits=0)
    bound = exp(log_rivals_of_random_word(layout))
    assert bound < exp(log_rivals(layout))
    for lost in patterns_that_hurt(layout.length, 2):
        # The bound allows each deletion 64 ways to hide in a leaf, and few of them are taken.
        assert mean_rivals(layout, Tables.mask, lost, 10) <= bound / 64**2
    small = Layout(512, 2, weight_bits=0)
    constant = mean_rivals(small, lambda _: np.zeros(512, np.uint8), [0, 1], 10)
    assert constant > 5 * mean_rivals(small, Tables.mask, [0, 1], 50)


def test_the_words_of_one_message_look_random():
    code = elision.BisectionCode(200, 2)
    words = code.encode_batch(np.zeros((200, 200), int), rng=0)
    ones = words[:, : code._layout.length].mean(axis=0)
    assert 0.33 < ones.min() < ones.max() < 0.67


def test_too_many_deletions_a_flipped_bit_and_another_key_are_refused():
    code = elision.BisectionCode(2000, 3)
    word = code.encode(hard_messages(2000)[-1], rng=0)
    flipped = word ^ (np.arange(code.n) == 700)
    for received in (np.delete(word, range(4)), flipped, np.delete(flipped, [5, 1500])):
        with pytest.raises(elision.NoMatchError):
            code.decode(received)
    with pytest.raises(elision.NoMatchError):
        elision.BisectionCode(2000, 3, key=1).decode(word)


@pytest.mark.parametrize("kind", [elision.BisectionCode, elision.BisectionExchange])
def test_past_the_limits_only_the_arithmetic_works(kind):
    assert kind(2**24, 15).affordable
    assert not kind(2**25, 4).affordable
    assert not kind(2**200, 64).affordable
    costly = kind(100, 16)
    with pytest.raises(elision.CostError, match="t = 15"):
        (costly.encode if kind is elision.BisectionCode else costly.sketch)(np.zeros(100, int))


@not_on_windows("signal that one process can send another")
def test_a_long_search_can_be_interrupted():
    script = """
import numpy as np, warnings, elision
warnings.simplefilter("ignore")
message = np.arange(2**16) % 2
message[40_000:] ^= 1
exchange = elision.BisectionExchange(2**16, 12)
sketch = exchange.sketch(message)
print(flush=True)
exchange.recover(message[:-12], sketch)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert b"KeyboardInterrupt" in errors
