import numpy as np
import pytest

import elision
from elision import verify


class Overconfident(elision.Code):
    """A real code with a weak check, which claims a much smaller epsilon than it has."""

    model = "oblivious"

    def __init__(self, k, guesses=False):
        self.inner, self.guesses = elision.ObliviousCode(k, 1, 0.9), guesses
        self.k, self.n, self.t = k, self.inner.n, 1
        self.epsilon, self.seed_count = 0.9 if guesses else 0.001, self.inner.seed_count

    def encode(self, message, rng=None):
        return self.inner.encode(message, rng)

    def codewords(self, message):
        return self.inner.codewords(message)

    def decode(self, received):
        try:
            return self.inner.decode(received)
        except elision.AmbiguousError:
            if self.guesses:
                return np.asarray(received[: self.k])
            raise


class OneBlindSpot(elision.Code):
    """Repetition, except that one message is refused when its word loses the first bit."""

    k, n, t = 5, 10, 1

    def encode(self, message, rng=None):
        return np.repeat(message, 2)

    def decode(self, received):
        if list(received) == [1, 0, 0, 1, 1, 1, 1, 0, 0]:
            raise elision.NoMatchError
        return np.asarray(received[::2])


def test_an_exact_check_names_the_one_bad_case():
    result = verify(OneBlindSpot())
    assert (result.exact, result.failure, result.holds) == (True, 1, False)
    assert (result.message, result.pattern) == ((1, 0, 1, 1, 0), elision.channels.Pattern([0]))
    assert (result.trials, result.refusals, result.wrong) == (32 * 11, 2, 0)


def test_sampling_a_deterministic_code_ends_at_its_first_failure():
    result = verify(OneBlindSpot(), exact=False, trials=3000, rng=1)
    assert (result.message, result.failure, result.holds) == ((1, 0, 1, 1, 0), 1, False)
    sound = verify(elision.AdversarialCode(40, 2), trials=200, rng=1)
    assert (sound.trials, sound.pattern, sound.holds) == (200, None, True)


def test_sampling_catches_a_weakened_code_and_passes_the_honest_one():
    weak = verify(Overconfident(40), trials=3000, rng=1)
    assert (weak.exact, weak.holds, weak.wrong) == (False, False, 0)
    assert 0.001 < weak.interval[0] < weak.failure < weak.interval[1]
    assert verify(Overconfident(40).inner, trials=3000, rng=1).holds


def test_wrong_answers_are_counted_apart_and_break_the_claim():
    result = verify(Overconfident(40, guesses=True), trials=2000, rng=1)
    assert (result.refusals, result.holds) == (0, False)
    assert result.wrong > 0


def test_a_keyed_code_is_sampled_over_its_keys():
    code = elision.KeyedCode(6, 1, 0.5, key=1)
    result = verify(code, trials=1500, rng=1)
    assert result.holds
    assert 0 < result.failure < 1
    with pytest.raises(ValueError, match="only be sampled"):
        verify(code, exact=True)


def test_a_keyed_code_gets_fresh_keys_inside_a_composed_one():
    for key in range(2, 5):
        code = elision.ExchangeCode(elision.CodeExchange(elision.KeyedCode(16, 1, 0.3, key=key)))
        result = verify(code, trials=400, rng=0)
        assert result.holds
        assert 0 < result.failure < 1


class Coin(elision.Code):
    """It is randomized, and does not say so."""

    k, n, t = 2, 5, 1

    def encode(self, message, rng=None):
        return [*np.repeat(message, 2), np.random.default_rng(rng).integers(2)]

    def decode(self, received):
        return np.asarray(received[:4:2])


def test_one_draw_of_a_randomized_code_is_not_called_exact():
    assert not verify(Coin(), trials=50).exact
    with pytest.raises(ValueError, match="seed_count"):
        verify(Coin(), exact=True)


def test_every_pattern_of_edits_is_tried():
    code = elision.derandomize(elision.ObliviousCode(2, 1, 0.5, errors="edits"))
    assert verify(code, exact=True).trials == 4 * (2 * code.n + 2 * (code.n + 1))


def test_an_exact_check_that_is_too_large_is_refused():
    with pytest.raises(elision.CostError, match="let it sample"):
        verify(elision.ObliviousCode(64, 2), exact=True)
