"""Checking a code's claim: exactly if it is small, else by hunting for its worst case."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice, pairwise, product
from math import comb

import numpy as np

from elision._arguments import Rng, generator, integer, risk
from elision._files import Progress, no_progress
from elision.analysis.intervals import binomial_interval
from elision.analysis.trials import outcomes, run_trials
from elision.channels import Channel, Pattern, RandomDeletions, RandomEdits
from elision.codes.base import Code
from elision.codes.searched import SearchedCode
from elision.errors import CostError
from elision.words import Symbols, Words, as_words

# Decodings in an exact check of a code that decodes natively: up to about a minute. One that
# decodes in Python gets fewer. Unasked, an exact check runs only if it is quick.
_MOST_DECODINGS, _PYTHON_SLOWDOWN, _QUICK_SHARE = 1 << 25, 64, 8
_BATCH_SYMBOLS = 1 << 22


@dataclass(frozen=True)
class Verification:
    """The worst case found.

    No case is named for a code of the average model, or for a deterministic one that sampling
    never saw fail. The rate is then the one over all the cases tried.
    """

    exact: bool
    failure: float
    """The chance of a refusal or a wrong answer."""
    interval: tuple[float, float]
    """Where that chance lies, at the confidence asked for. A single point if `exact`."""
    message: tuple[int, ...] | None
    pattern: Pattern | None
    trials: int
    """Decodings in all, which the next two count among."""
    refusals: int
    wrong: int
    epsilon: float
    """What the code claims."""

    @property
    def holds(self) -> bool:
        """No answer was wrong, and nothing shows the failure rate to exceed the claim."""
        return self.wrong == 0 and self.interval[0] <= self.epsilon * (1 + 1e-9)


def _pattern(code: Code, edits: tuple[tuple[str, int, int], ...]) -> Pattern:
    return Pattern(
        [at for kind, at, _ in edits if kind == "delete"],
        insertions=[(at, symbol) for kind, at, symbol in edits if kind == "insert"],
        substitutions=[(at, offset) for kind, at, offset in edits if kind == "replace"],
        q=code.q if code.errors == "edits" else None,
    )


def _all_patterns(code: Code) -> Iterator[Pattern]:
    sizes = [code.t] if code.model == "average" else range(code.t + 1)
    if code.errors == "deletions":
        yield from (Pattern(at) for size in sizes for at in combinations(range(code.n), size))
        return
    changes = [("delete", 0), *(("replace", offset) for offset in range(1, code.q))]
    insertions = [("insert", at, v) for at in range(code.n + 1) for v in range(code.q)]
    for size in sizes:
        for count in range(size + 1):
            for places, kinds in product(
                combinations(range(code.n), count), product(changes, repeat=count)
            ):
                changed = tuple(
                    (kind, at, by) for at, (kind, by) in zip(places, kinds, strict=True)
                )
                for added in product(insertions, repeat=size - count):
                    if all(a[1] <= b[1] for a, b in pairwise(added)):
                        yield _pattern(code, changed + added)


def _exact_size(code: Code) -> int:
    per_place = 1 if code.errors == "deletions" else 2 * code.q
    patterns = sum(comb(code.n * per_place + per_place - 1, size) for size in range(code.t + 1))
    slowdown = 1 if isinstance(code, SearchedCode) else _PYTHON_SLOWDOWN
    return int(code.q ** min(code.k, 64)) * code.seed_count * patterns * slowdown


def _exactly(code: Code, progress: Progress) -> Verification:
    patterns = list(_all_patterns(code))
    worst: tuple[float, tuple[int, ...], Pattern] = -1.0, (), patterns[0]
    total_rate = 0.0
    trials = refusals = wrong = 0
    for done, symbols in enumerate(product(range(code.q), repeat=code.k)):
        progress("trying every message", done, code.q**code.k)
        message = np.array(symbols, np.uint8)
        words = Words.of(list(code.codewords(message)))
        step = max(_BATCH_SYMBOLS // len(words.symbols), 1)
        for group in (patterns[first : first + step] for first in range(0, len(patterns), step)):
            received = Words.joined([as_words(p.apply_batch(words, 0), code.q, "") for p in group])
            refused, mistaken = outcomes(code, message, received)
            rates = (refused | mistaken).reshape(len(group), -1).mean(axis=1)
            if rates.max() > worst[0]:
                worst = float(rates.max()), symbols, group[rates.argmax()]
            total_rate += float(rates.sum())
            trials += len(received)
            refusals += int(refused.sum())
            wrong += int(mistaken.sum())
    counts = trials, refusals, wrong, code.epsilon
    if code.model == "average":
        mean = total_rate / len(patterns) / code.q**code.k
        return Verification(True, mean, (mean, mean), None, None, *counts)
    return Verification(True, worst[0], (worst[0], worst[0]), worst[1], worst[2], *counts)


def _hard_cases(code: Code, rng: np.random.Generator) -> list[tuple[Symbols, Pattern]]:
    """Repetitive and random messages, under patterns at the ends, the borders and spread out."""
    places, k, n, t = np.arange(code.k), code.k, code.n, code.t
    messages = [places * 0, places * 0 + code.q - 1, places % code.q, places // 2 % 2]
    messages += [2 * places // k, rng.integers(code.q, size=k)]
    firsts = [0, k // 2, k - t, k - (t + 1) // 2, k, (k + n) // 2, n - t]
    spots = [np.arange(t) + np.clip(first, 0, n - t) for first in firsts]
    spots += [np.arange(t) * (n - 1) // max(t - 1, 1), rng.choice(n, t, replace=False)]
    spots.append(n - 1 - rng.choice(max(n - k, t), t, replace=False))
    kinds = ["delete"] if code.errors == "deletions" else ["delete", "insert", "replace"]
    # One kind of edit throughout, or the kinds in turn.
    mixes = [[kind] * t for kind in kinds] + [(kinds * t)[:t]]
    patterns = {
        _pattern(code, tuple(zip(mix, at.tolist(), [1] * t, strict=True))): None
        for at in spots
        for mix in mixes
    }
    return [(message.astype(np.uint8), pattern) for message in messages for pattern in patterns]


class _Hunt:
    def __init__(
        self, code: Code, trials: int, rng: np.random.Generator, progress: Progress
    ) -> None:
        self._code, self._budget, self._rng, self._progress = code, trials, rng, progress
        self.trials = self.refusals = self.wrong = 0

    def failures(self, message: Symbols | None, channel: Channel, count: int) -> int:
        """Try one message, or random ones, `count` times."""
        code, before = self._code, self.refusals + self.wrong
        step = max(min(_BATCH_SYMBOLS // code.n, (1 << 26) // code.cost, 1024), 1)
        for first in range(0, count, step):
            shape = min(step, count - first), code.k
            drawn = self._rng.integers(code.q, size=shape) if message is None else message
            messages = np.broadcast_to(drawn, shape).astype(np.uint8)
            refused, wrong = run_trials(code, channel, messages, self._rng, rekey=True)
            self.refusals, self.wrong = self.refusals + refused, self.wrong + wrong
            self.trials += len(messages)
            self._progress("hunting for the worst case", self.trials, self._budget)
        return self.refusals + self.wrong - before

    def first_failure(self) -> tuple[Symbols, Pattern] | None:
        """Repeating a case of a deterministic code shows nothing new, so try many once."""
        code, rng = self._code, self._rng
        drawn = (
            (
                rng.integers(code.q, size=code.k, dtype=np.uint8),
                Pattern(rng.choice(code.n, code.t, replace=False)),
            )
            for _ in range(self._budget)
        )
        cases = islice(chain(_hard_cases(code, rng), drawn), self._budget)
        return next((case for case in cases if self.failures(case[0], case[1], 1)), None)

    def worst_case(self) -> tuple[Symbols, Pattern]:
        """Spend half the trials: each round keeps the worse quarter of the cases."""
        cases = _hard_cases(self._code, self._rng)
        share = self._budget // 2 // max((len(cases) - 1).bit_length() + 1 >> 1, 1)
        while len(cases) > 1:
            count = max(share // len(cases), 1)
            cases = sorted(cases, key=lambda case: -self.failures(case[0], case[1], count))[
                : -(-len(cases) // 4)
            ]
        return cases[0]


def _by_sampling(hunt: _Hunt, code: Code, trials: int, confidence: float) -> Verification:
    if code.model != "adversarial":
        message, pattern = (None, None) if code.model == "average" else hunt.worst_case()
    elif case := hunt.first_failure():
        message, pattern = case
    else:
        interval = binomial_interval(0, hunt.trials, confidence)
        return Verification(False, 0.0, interval, None, None, hunt.trials, 0, 0, code.epsilon)
    at_random = RandomEdits(code.t, q=code.q) if code.errors == "edits" else RandomDeletions(code.t)
    # Fresh trials, so that having picked the worst does not inflate its rate.
    count = max(trials - hunt.trials, 1)
    failures = hunt.failures(message, pattern or at_random, count)
    interval = binomial_interval(failures, count, confidence)
    symbols = None if message is None else tuple(message.tolist())
    counts = hunt.trials, hunt.refusals, hunt.wrong, code.epsilon
    return Verification(False, failures / count, interval, symbols, pattern, *counts)


def verify(
    code: Code,
    *,
    exact: bool | None = None,
    trials: int = 10_000,
    confidence: float = 0.999,
    rng: Rng = None,
    progress: Progress = no_progress,
) -> Verification:
    """Find the message and pattern on which `code` fails most often.

    An exact check decodes every word of every message under every pattern; by default it is used
    when it is quick. Otherwise about `trials` decodings go to hard cases and then to the worst
    of them. A keyed code is always sampled, with a fresh key for each trial.

    >>> from elision import VTCode
    >>> result = verify(VTCode(k=6))
    >>> result.exact, result.failure, result.holds
    (True, 0.0, True)
    """
    if not isinstance(code, Code):
        raise TypeError(f"code must be a Code, not {type(code).__name__}")
    trials, confidence = integer("trials", trials, 1), risk(confidence, "confidence")
    code._require_affordable()
    size = _exact_size(code)
    if exact and code.model == "keyed":
        raise ValueError("a keyed code's guarantee is over all keys, and can only be sampled")
    if exact and size > _MOST_DECODINGS:
        raise CostError(
            f"an exact check of {code!r} is 2^{(size // _MOST_DECODINGS).bit_length()} times past "
            "the limit. Lower k or t, raise epsilon, or let it sample."
        )
    if exact is None:
        # A user's randomized code may leave `seed_count` at 1, and then cannot be listed.
        is_listed = code.seed_count > 1 or code.model != "oblivious" or code.epsilon == 0
        exact = is_listed and code.model != "keyed" and size * _QUICK_SHARE <= _MOST_DECODINGS
    if exact:
        return _exactly(code, progress)
    return _by_sampling(_Hunt(code, trials, generator(rng), progress), code, trials, confidence)
