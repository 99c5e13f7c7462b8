"""`lem:explicit`: the hash modulo a random prime, and that prime."""

from collections.abc import Iterator
from math import exp

from numpy.typing import ArrayLike

from elision._arguments import Rng, generator, risk
from elision.bounds import supersequence_count
from elision.exchange.base import Exchange
from elision.exchange.primes import PrimeRange
from elision.exchange.scheme import error_count, message_length, only
from elision.exchange.unique_hash import HashName, make_hash
from elision.words import Symbols


class ExplicitExchange(Exchange):
    """An oblivious exchange that rests on no key and no assumption.

    Each of the V(k, t) - 1 other supersequences agrees with the message modulo few primes of the
    range. The sketch has about 2t log k bits with the multilevel hash, and 2(t + 1) log k with
    the identity, which is the one that decodes fast.

    Args:
        k: The bits of a message.
        t: The deletions that are corrected.
        epsilon: The failure probability that is allowed.
        unique_hash: "identity" or "multilevel": the hash of the message that is reduced modulo the
            prime.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> exchange = ExplicitExchange(k=1024, t=2)
        >>> sketch = exchange.sketch([1, 0] * 512)
        >>> len(sketch), exchange.recover([1, 0] * 511, sketch)[-4:].tolist()
        (100, [1, 0, 1, 0])
    """

    model = "oblivious"

    def __init__(
        self, k: int, t: int, epsilon: float = 1e-6, *, unique_hash: HashName = "identity"
    ) -> None:
        self.k = k = message_length(k)
        self.t = t = error_count(t)
        self._hash = make_hash(unique_hash, k, t)
        rivals = supersequence_count(k, min(t, k)) - 1
        self._primes = PrimeRange.smallest(rivals, self._hash.bits, risk(epsilon))
        self.epsilon = min(exp(self._primes.log_bad_share(rivals, self._hash.bits)), epsilon)
        self.size = self._primes.name_bits + self._primes.bits
        self.seed_count = 1 << self._primes.name_bits
        self._freeze(k=k, t=t, epsilon=epsilon, unique_hash=unique_hash)

    @property
    def cost(self) -> int:
        return self._hash.cost

    def sketch(self, message: ArrayLike, rng: Rng = None) -> Symbols:
        number = self._hash.number(self._message(message))
        return self._primes.write(self._primes.draw(generator(rng).bytes), number)

    def sketches(self, message: ArrayLike) -> Iterator[Symbols]:
        number = self._hash.number(self._message(message))
        return (self._primes.write(prime, number) for prime in self._primes)

    def recover(self, received: ArrayLike, sketch: ArrayLike) -> Symbols:
        received = self._received(received)
        return only(self._hash.search(received, *self._primes.read(self._sketch(sketch))), self.t)
