from itertools import combinations

import gmpy2
import numpy as np
import pytest

from elision.algebra import bch
from elision.algebra.bch import BCHCode
from elision.algebra.binary_field import ALPHA, PRIMITIVE_POLYNOMIALS, BinaryField


def flipped(word, bits):
    return (int.from_bytes(word) ^ sum(1 << int(bit) for bit in bits)).to_bytes(len(word))


@pytest.mark.parametrize("degree", PRIMITIVE_POLYNOMIALS)
def test_alpha_generates_each_field(degree):
    field = BinaryField(degree)
    divisors = [d for d in range(1, 1 << ((degree + 1) // 2)) if field.order % d == 0]
    primes = [p for d in divisors for p in (d, field.order // d) if gmpy2.is_prime(p)]
    assert field.multiply(field.power(ALPHA, field.order - 1), ALPHA) == 1
    assert all(field.power(ALPHA, field.order // prime) != 1 for prime in primes)


@pytest.mark.parametrize(("degree", "t", "length"), [(8, 3, 1), (9, 3, 44), (22, 11, 300)])
def test_the_native_remainder_equals_long_division(degree, t, length):
    word = int.from_bytes(BCHCode(degree, t).encode(np.random.default_rng(0).bytes(length)))
    generator = bch._generator(BinaryField(degree), t)
    while word.bit_length() >= generator.bit_length():
        word ^= generator << (word.bit_length() - generator.bit_length())
    assert word == 0


def test_every_pattern_of_up_to_t_errors_is_corrected():
    code = BCHCode(degree=8, t=2)
    word = code.encode(b"abc")
    for count in range(3):
        for bits in combinations(range(8 * len(word)), count):
            assert code.decode(flipped(word, bits)) == b"abc"


@pytest.mark.parametrize(("degree", "t"), [(14, 7), (17, 10), (20, 11)])
def test_a_long_word_survives_t_errors_and_shows_more(degree, t):
    rng = np.random.default_rng(degree)
    code = BCHCode(degree, t)
    message = rng.bytes(1 << (degree - 4))
    word = code.encode(message)
    ends = [0, 8 * len(word) - 1]
    places = [*ends, *rng.choice(np.arange(1, ends[1]), t + 1, replace=False)]
    assert code.decode(flipped(word, places[:t])) == message
    assert code.decode(flipped(word, places)) is None
