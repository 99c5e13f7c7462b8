"""`lem:equiv`: systematic codes and document exchanges are the same thing."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from elision._arguments import Rng, generator
from elision.codes import marker
from elision.codes.base import Code
from elision.codes.repetition import RepetitionCode
from elision.codes.vt import VTCode
from elision.exchange.base import Exchange
from elision.words import Symbols


def inner_code(k: int, t: int) -> Code:
    """The shortest explicit code that we have for a sketch of `k` bits."""
    codes: list[Code] = [VTCode(k) if t == 1 else RepetitionCode(k, t)]
    if k <= marker.MOST_K:
        codes.append(marker.MarkerCode(k, t))
    return min(codes, key=lambda code: code.n)


def split(received: Symbols, head: int, tail: int) -> tuple[Symbols, Symbols]:
    """Cut out what surely came from the first `head` and from the last `tail` symbols."""
    lost = head + tail - len(received)
    return received[: max(head - lost, 0)], received[head:]


class ExchangeCode(Code):
    """The message, then its sketch under an inner code that never fails.

    The default inner code adds O(t sqrt r) bits to a sketch of r, which is o(log k) for every
    sketch of O(log k) bits.

    >>> from elision import MultilevelExchange
    >>> code = ExchangeCode(MultilevelExchange(k=5000, t=3))
    >>> int(code.decode(code.encode([1] * 5000)[3:]).sum()), code.model
    (5000, 'adversarial')
    """

    systematic = True

    def __init__(self, exchange: Exchange, inner: Code | None = None) -> None:
        if not isinstance(exchange, Exchange):
            raise TypeError(f"exchange must be an Exchange, not {type(exchange).__name__}")
        if inner is not None and not isinstance(inner, Code):
            raise TypeError(f"inner must be a Code, not {type(inner).__name__}")
        self.exchange = exchange
        self.inner = inner_code(exchange.size, exchange.t) if inner is None else inner
        if self.inner.k != exchange.size or self.inner.q != exchange.q or self.inner.t < exchange.t:
            raise ValueError(
                f"the inner code needs k = {exchange.size}, q = {exchange.q} and t of at least "
                f"{exchange.t}, but has k = {self.inner.k}, q = {self.inner.q}, t = {self.inner.t}"
            )
        if self.inner.model == "average":
            raise ValueError("the inner code must work for every message, not only on average")
        self.k, self.t, self.q = exchange.k, exchange.t, exchange.q
        self.n = self.k + self.inner.n
        self.epsilon = min(exchange.epsilon + self.inner.epsilon, 1.0)
        weakest_last = ["adversarial", "oblivious", "keyed", "average"]
        self.model = max(exchange.model, self.inner.model, key=weakest_last.index)
        self.seed_count = exchange.seed_count * self.inner.seed_count
        self._freeze(exchange=exchange, inner=inner)

    @property
    def cost(self) -> int:
        return max(self.exchange.cost, self.inner.cost)

    def encode(self, message: ArrayLike, rng: Rng = None) -> Symbols:
        message = self._message(message)
        rng = None if rng is None else generator(rng)
        sketch = self.exchange.sketch(message, rng=rng)
        return np.concatenate([message, self.inner.encode(sketch, rng=rng)])

    def codewords(self, message: ArrayLike) -> Iterator[Symbols]:
        message = self._message(message)
        for sketch in self.exchange.sketches(message):
            yield from (np.concatenate([message, tail]) for tail in self.inner.codewords(sketch))

    def decode(self, received: ArrayLike) -> Symbols:
        head, tail = split(self._received(received), self.k, self.inner.n)
        return self.exchange.recover(head, self.inner.decode(tail))


class CodeExchange(Exchange):
    """The exchange whose sketch is what a systematic code appends to the message.

    >>> from elision import ObliviousCode
    >>> exchange = CodeExchange(ObliviousCode(k=64, t=2))
    >>> exchange.recover([0] * 62, exchange.sketch([1] + [0] * 63))[:2].tolist()
    [1, 0]
    """

    def __init__(self, code: Code) -> None:
        if not isinstance(code, Code):
            raise TypeError(f"code must be a Code, not {type(code).__name__}")
        if not code.systematic:
            raise ValueError(f"{code!r} is not systematic: its words do not start with the message")
        self.code = code
        self.k, self.t, self.q, self.size = code.k, code.t, code.q, code.redundancy
        self.epsilon, self.model, self.seed_count = code.epsilon, code.model, code.seed_count
        self._freeze(code=code)

    @property
    def cost(self) -> int:
        return self.code.cost

    def sketch(self, message: ArrayLike, rng: Rng = None) -> Symbols:
        return self.code.encode(message, rng=rng)[self.k :]

    def sketches(self, message: ArrayLike) -> Iterator[Symbols]:
        return (word[self.k :] for word in self.code.codewords(message))

    def recover(self, received: ArrayLike, sketch: ArrayLike) -> Symbols:
        received = self._received(received, self.t if self.code.errors == "edits" else 0)
        return self.code.decode(np.concatenate([received, self._sketch(sketch)]))
