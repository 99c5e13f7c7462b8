"""Measuring failure rates over a sweep of codes and channels."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from elision._arguments import integer, risk
from elision._frozen import Frozen
from elision._pickles import public
from elision._workers import Workers, workers
from elision.analysis.intervals import binomial_interval
from elision.analysis.results_table import VERSION, ResultsTable, Row
from elision.analysis.trials import AnyChannel, run_trials, takes_fresh_keys
from elision.codes.base import Code
from elision.codes.searched.base import SearchedCode
from elision.files.arguments import PathLike, Progress, no_progress
from elision.files.names import with_long_paths

# Batches start small, so that a high failure rate stops soon, and grow to about this much work.
_FIRST_BATCH = 32
_BATCH_CANDIDATES = 1 << 26
# What one trial costs beside its search, in candidates: per symbol, and in Python.
_SYMBOL_CANDIDATES = 16
_PYTHON_CANDIDATES = 1 << 18

_Item = TypeVar("_Item")


@public
@dataclass(frozen=True)
class SimulationResult:
    """How one code did on one channel.

    Attributes:
        code: The code's name.
        channel: The channel's name.
        trials: The messages that were sent.
        refusals: Those that the decoder refused.
        wrong: Those that it decoded wrongly.
        interval: The exact binomial interval for the rate of refusals and wrong answers together.
        epsilon: The code's proved bound, which applies while the channel keeps within its t errors.

    Example:
        >>> from elision import VTCode, channels
        >>> [result] = simulate([VTCode(k=8)], [channels.Burst(1)], trials=100)
        >>> result.trials, result.failure
        (100, 0.0)
    """

    code: str
    channel: str
    trials: int
    refusals: int
    wrong: int
    interval: tuple[float, float]
    epsilon: float

    @property
    def failure(self) -> float:
        return (self.refusals + self.wrong) / self.trials


def _identity(item: object) -> str:
    """What tells codes or channels apart in every process: arguments, keys too, or else a name."""
    if isinstance(item, Frozen) and item._is_frozen():
        arguments = ", ".join(f"{name}={_identity(v)}" for name, v in item._arguments.items())
        return f"{type(item).__name__}({arguments})"
    if isinstance(item, Code):
        return f"{item!r} {item.k} {item.n} {item.t} {item.q}"
    if isinstance(item, partial):
        return f"{_identity(item.func)}{item.args}{item.keywords}"
    if hasattr(item, "__qualname__"):
        return str(item.__qualname__)
    return type(item).__qualname__ if " at 0x" in repr(item) else repr(item)


def _named(kind: str, items: Iterable[_Item] | Mapping[str, _Item]) -> dict[str, _Item]:
    if isinstance(items, Mapping):
        return {str(name): item for name, item in items.items()}
    named: dict[str, _Item] = {}
    for item in items:
        name = repr(item) if isinstance(item, Frozen) else _identity(item)
        if name in named:
            raise ValueError(f"two {kind} are called {name}; pass a dict that names them apart")
        named[name] = item
    return named


def _batches(code: Code, trials: int) -> Iterator[tuple[int, int]]:
    """Numbers and sizes. They depend on the code alone, and not on the workers."""
    is_native = isinstance(code, SearchedCode) and not takes_fresh_keys(code)
    each = code.cost + _SYMBOL_CANDIDATES * code.n + (0 if is_native else _PYTHON_CANDIDATES)
    largest = max(_BATCH_CANDIDATES // each, 1)
    number = 0
    while trials > 0:
        size = min(_FIRST_BATCH << min(number, 20), largest, trials)
        yield number, size
        trials = trials - size
        number = number + 1


def _run_batch(
    code: Code, channel: AnyChannel, task: str, batch: tuple[int, int]
) -> tuple[int, int]:
    rng = np.random.default_rng([int(task[1:], 16), *batch])
    messages = rng.integers(code.q, size=(batch[1], code.k), dtype=np.uint8)
    return run_trials(code, channel, messages, rng, rekey=True)


@dataclass(frozen=True)
class _Sweep:
    trials: int
    failures: int | None
    seed: int
    confidence: float
    table: ResultsTable
    pool: Workers
    progress: Progress

    def point(
        self, name: str, code: Code, channel_name: str, channel: AnyChannel
    ) -> SimulationResult:
        """Run one code on one channel, batch by batch, skipping the batches that are stored."""
        identity = repr((name, _identity(code), channel_name, _identity(channel), self.seed))
        # The letter keeps a spreadsheet from reading the hash as a number.
        task = "t" + hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:16]

        def is_stored(batch: tuple[int, int]) -> bool:
            return self.table.counts.get((task, batch[0]), (0,))[0] == batch[1]

        due = (batch for batch in _batches(code, self.trials) if not is_stored(batch))
        trials = refusals = wrong = 0
        with closing(self.pool.map(partial(_run_batch, code, channel, task), due)) as results:
            for batch in _batches(code, self.trials):
                if is_stored(batch):
                    _, refused, mistaken = self.table.counts[task, batch[0]]
                else:
                    refused, mistaken = next(results)
                    counts = batch[0], batch[1], refused, mistaken
                    labels = self.seed, code.epsilon, name, channel_name
                    self.table.append(Row(VERSION, task, *counts, *labels))
                trials += batch[1]
                refusals += refused
                wrong += mistaken
                self.progress(f"{name} on {channel_name}", trials, self.trials)
                if self.failures is not None and refusals + wrong >= self.failures:
                    break
        interval = binomial_interval(refusals + wrong, trials, self.confidence)
        return SimulationResult(name, channel_name, trials, refusals, wrong, interval, code.epsilon)


@with_long_paths("csv")
def simulate(
    codes: Iterable[Code] | Mapping[str, Code],
    channels: Iterable[AnyChannel] | Mapping[str, AnyChannel],
    *,
    trials: int = 10_000,
    failures: int | None = 100,
    seed: int = 0,
    confidence: float = 0.95,
    csv: PathLike | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> list[SimulationResult]:
    """Send random messages through every code and every channel.

    Each pair runs for `trials`, or to the end of the batch that brings it to `failures`. A channel
    is one of `elision.channels` or any function of a word and a generator. A keyed code gets a
    fresh key for each trial. Batches are appended to `csv`, and those already there are not run
    again. The result depends on `seed`, and not on the workers.

    Args:
        codes: Codes, in a list or by name.
        channels: Channels, likewise.
        trials: The most messages for each pair.
        failures: The number of failures at which a pair stops, or None to go on.
        seed: The same seed gives the same result.
        confidence: The level of the confidence interval.
        csv: A table to append to, and to resume from.
        threads: How many threads work at once. By default, one for each core.
        executor: Runs the work in place of the threads, as on a Dask cluster. `threads` then says
            how many tasks it can run at once.
        progress: Called with the name of a stage, the work done in it, and its total if known.

    Returns:
        One result for each pair of a code and a channel.

    Raises:
        CostError: A code is too costly to run.
        FormatError: `csv` is not such a table.

    Example:
        >>> from elision import VTCode, channels
        >>> one, two = simulate([VTCode(k=32)], [channels.RandomDeletions(t) for t in (1, 2)])
        >>> (one.trials, one.failure), (two.failure, two.wrong)
        ((10000, 0.0), (1.0, 0))
    """
    named_codes = _named("codes", codes)
    named_channels = _named("channels", channels)
    for code in named_codes.values():
        if not isinstance(code, Code):
            raise TypeError(f"each code must be a Code, not {type(code).__name__}")
        code._require_affordable()
    if not all(map(callable, named_channels.values())):
        raise TypeError("each channel must be a function of a word and a generator")
    limits = (
        integer("trials", trials, 1),
        None if failures is None else integer("failures", failures, 1),
    )
    seed = integer("seed", seed, 0)
    confidence = risk(confidence, "confidence")
    with workers(threads, executor) as pool:
        sweep = _Sweep(*limits, seed, confidence, ResultsTable(csv), pool, progress)
        pairs = product(named_codes.items(), named_channels.items())
        return [sweep.point(*code, *channel) for code, channel in pairs]
