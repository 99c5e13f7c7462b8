"""`thm:rand-obliv`, tuned: random tables for primes, and no inner code."""

from collections.abc import Iterator
from functools import cached_property
from math import ceil, comb, inf, log
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from elision import _seeds
from elision._arguments import PUBLIC_KEY, Key, Rng, derive_key, generator, risk
from elision.codes.searched import SearchedCode
from elision.search import cost
from elision.search.cost import Errors
from elision.search.kernel import Matches
from elision.search.tables import MOST_SEEDS, RandomTables
from elision.words import Symbols, Words, to_digits

# Each guard bit halves the wrong seeds that the decoder tries. With ten, about one is left at
# t = 2, where a wrong seed costs as much as the search itself.
_LEAST_GUARD_BITS = 10


class _Layout(NamedTuple):
    check: int
    seed: int
    guard: int


def _scripts(n: int, t: int, q: int, errors: Errors) -> int:
    """At most this many patterns of up to `t` errors apply to `n` symbols."""
    if errors == "deletions":
        return sum(comb(n, i) for i in range(t + 1))
    # Stored words depend on the simpler count, which is the larger for every code that can be run.
    return max(cost.edit_patterns(n, t, q), comb(2 * q * (n + 1) + t, t))


def _tail_bound(
    k: int, t: int, q: int, errors: Errors, layout: _Layout
) -> tuple[float, float, float]:
    """The logarithms of delta, of the seeds over R, and of the events in the union bound."""
    n = k + sum(layout)
    tail = layout.seed + layout.guard
    if errors == "deletions":
        readers = q**t * comb(tail, min(t, tail))
    else:
        readers = q ** (2 * t) * _scripts(tail, t, q, errors)
    return (
        log(cost.ball(n, t, q, errors)) - layout.check * log(q),
        layout.seed * log(q) - log(readers),
        _seeds.log_events(k, q, _scripts(n, t, q, errors)),
    )


def _shortest(k: int, t: int, epsilon: float, q: int, errors: Errors) -> _Layout:
    """Return the lengths of check, seed and guard that reach `epsilon` with the least in all."""

    def complete(check: int) -> _Layout | None:
        """Grow the seed and its guard until they suit this check; None if no seed does."""
        layout = _Layout(check, t, ceil(_LEAST_GUARD_BITS / log(q, 2)))
        while True:
            log_delta, log_seeds, events = _tail_bound(k, t, q, errors, layout)
            short = _seeds.log_seeds_needed(log_delta, epsilon, events) - log_seeds
            if short == inf:
                return None
            wrong_seeds = cost.ball(layout.seed + layout.guard, t, q, errors) // q**layout.guard
            wasted = wrong_seeds * k * (q - 1)
            searched = cost.half_candidates(k + sum(layout), t, q, errors)
            if short > 0:
                layout = layout._replace(seed=layout.seed + ceil(short / log(q)))
            elif wasted > searched:
                more = max(int((log(wasted) - log(searched)) / log(q)), 1)
                layout = layout._replace(guard=layout.guard + more)
            else:
                return layout

    check = max(1, int((log(cost.ball(k, t, q, errors)) - log(epsilon)) / log(q)))
    while complete(check) is None:
        check += 1
    # A longer check buys a shorter seed only while delta is near epsilon.
    return min(filter(None, map(complete, range(check, check + 6))), key=sum)


class ObliviousCode(SearchedCode):
    """The message, its check, and the fresh seed that selects the check's table.

    Nothing is shared or secret. For every message and every pattern of `t` errors that does not
    depend on the seed, decoding refuses with probability at most `epsilon` over the seed. The
    redundancy grows as (t + 1) log k. That takes the key's tables as random, which for a public
    key is a heuristic (docs/guarantees.md).

    Args:
        k: The symbols of a message.
        t: The errors that are corrected.
        epsilon: The failure probability that is allowed.
        q: The size of the alphabet.
        errors: "deletions", or "edits" for insertions and substitutions too.
        key: Bytes or an integer that select the random tables. Both ends need the same, and it may
            be public.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> code = ObliviousCode(k=1024, t=3)
        >>> word = code.encode([1] * 1024)
        >>> int(code.decode(np.delete(word, [0, 1030, code.n - 1])).sum())
        1024
    """

    model = "oblivious"

    def __init__(
        self,
        k: int,
        t: int,
        epsilon: float = 1e-6,
        *,
        q: int = 2,
        errors: Literal["deletions", "edits"] = "deletions",
        key: Key = PUBLIC_KEY,
    ) -> None:
        super().__init__(k, t, q, errors)
        k = self.k
        t = self.t
        q = self.q
        epsilon = risk(epsilon)
        check, seed, guard = layout = _shortest(k, t, epsilon, q, errors)
        self.n = k + sum(layout)
        self.seed_count = q**seed
        self.epsilon = _seeds.epsilon_achieved(*_tail_bound(k, t, q, errors, layout), epsilon)
        self._tables = RandomTables(derive_key(key, "oblivious 1", k, q, *layout), k, q, check)
        self._guard = RandomTables(derive_key(key, "guard 1", k, q, *layout), seed, q, guard)
        self._freeze(k=k, t=t, epsilon=epsilon, q=q, errors=errors, key=key)

    @cached_property
    def affordable(self) -> bool:
        tail = self._guard.k + self._guard.r
        fits = self.seed_count <= MOST_SEEDS and cost.is_affordable(
            tail, self.t, self.q, self.errors
        )
        return fits and cost.is_affordable(self.n, self.t, self.q, self.errors)

    @property
    def _is_conclusive(self) -> bool:
        return self._tables.is_conclusive and self._guard.is_conclusive

    def _assemble(self, messages: Symbols, seeds: Symbols) -> Symbols:
        checks = self._tables.checks(messages, seeds)
        return np.hstack([messages, checks, seeds, self._guard.checks(seeds)])

    def _encode(self, messages: Symbols, rng: Rng) -> Symbols:
        shape = (len(messages), self._guard.k)
        return self._assemble(messages, generator(rng).integers(self.q, size=shape, dtype=np.uint8))

    def _is_codeword(self, word: Symbols) -> bool:
        seed = word[None, self.k + self._tables.r :][:, : self._guard.k]
        return np.array_equal(self._assemble(word[None, : self.k], seed)[0], word)

    def _search(self, words: Words, t: int, *, limit: int, width: int, threads: int) -> Matches:
        return self._tables.search_seeded(
            self._guard, words, t, self.errors, limit=limit, width=width, threads=threads
        )

    def codewords(self, message: ArrayLike) -> Iterator[Symbols]:
        message = self._message(message)
        for first in range(0, self.seed_count, 4096):
            numbers = np.array(range(first, min(first + 4096, self.seed_count)), object)
            seeds = to_digits(numbers, self._guard.k, self.q)
            yield from self._assemble(np.tile(message, (len(seeds), 1)), seeds)
