"""NumPy integers work wherever an integer does, and give the very same result."""

import dataclasses
import inspect
import json

import numpy as np
import pytest

import elision as e
from elision import bounds, channels

WORD, DATA = [0, 1, 1] * 8, bytes(range(100))


def shown(value):
    """It would name a NumPy type that had leaked into a result."""
    if isinstance(value, e.Code):
        return repr(value), value.n, value.cost, value.encode([1] * value.k, rng=1).tolist()
    if isinstance(value, e.Exchange):
        return repr(value), value.size, value.cost, value.sketch([1] * value.k, rng=1).tolist()
    if isinstance(value, channels.Channel):
        return repr(value), [word.tolist() for word in value.apply_batch([WORD], 1)]
    if isinstance(value, e.PoolOptions):
        return json.dumps(dataclasses.asdict(value)), e.encode_pool(DATA, value, rng=1)
    return value.tolist() if isinstance(value, np.ndarray) else value


def corrupted(i):
    e.encode_file(__file__, "pool", rng=i(1), force=True)
    report = e.corrupt_file("pool", "reads", deletions=i(2), coverage=i(2), rng=i(1), force=True)
    return report, e.decode_file("reads", "back", threads=i(1), force=True)


CALLS = [
    lambda i: e.KeyedCode(i(100), i(2), key=i(7), q=i(4)),
    lambda i: e.ObliviousCode(i(100), i(2), q=i(3), key=i(7)),
    lambda i: e.ExplicitCode(i(100), i(2)),
    lambda i: e.SampledPrimeCode(i(100), i(2), key=i(7)),
    lambda i: e.AdversarialCode(i(100), i(1), key=i(7)),
    lambda i: e.TwoDeletionCode(i(100)),
    lambda i: e.GuruswamiHastadCode(i(100)),
    lambda i: e.RandomCode(i(12), i(1), 0.5, key=i(7)),
    lambda i: e.derandomize(e.ObliviousCode(20, 1), key=i(7)),
    lambda i: e.TreeCode(i(20), i(120), key=i(7), q=i(4)),
    lambda i: e.ScreenedCode(i(100), i(2), key=i(7)),
    lambda i: e.ManyDeletionCode(i(127), i(100), key=i(7)),
    lambda i: e.ManyDeletionExchange(i(127), i(3)),
    lambda i: e.RandomCode(i(16), i(1), 0.5, words=i(2)),
    lambda i: e.verify(["0011", "0101"], t=i(127)),
    lambda i: e.VTCode(i(127)),
    lambda i: e.MarkerCode(i(100), i(2)),
    lambda i: e.RepetitionCode(i(100), i(2)),
    lambda i: e.MultilevelExchange(i(100), i(2)),
    lambda i: e.VTCode(24).decode_batch([e.VTCode(24).encode(WORD, i(1))], i(2)).messages,
    lambda i: e.Fingerprint([[i(0), i(100)]] * 24, i(101))(WORD),
    lambda i: np.array(
        e.Fingerprint([[0, n] for n in range(24)], i(101)).search(WORD[1:], i(7), i(1), limit=i(9))
    ),
    lambda i: e.PoolOptions(deletions=i(2), parity=i(0)),
    lambda i: e.PoolOptions(alphabet="dna", edits=i(1), length=i(120), max_run=i(3), strands=i(99)),
    corrupted,
    lambda i: e.reconstruct(["ACGT" * 30] * 2, i(120)),
    lambda i: e.sketch_bytes(DATA * 99, size=i(120), rng=i(1)),
    lambda i: e.sketch_bytes(DATA * 99, changes=i(127), rng=i(1)),
    lambda i: e.plan(i(100), i(2)),
    lambda i: e.verify(e.VTCode(8), trials=i(100), rng=i(1)),
    lambda i: e.simulate(
        [e.VTCode(8)], [channels.Burst(2)], trials=i(100), failures=i(99), seed=i(1), threads=i(1)
    ),
    lambda i: channels.Pattern([i(1)], insertions=[(i(2), i(1))], q=i(2)),
    lambda i: channels.RandomDeletions(i(2)),
    lambda i: channels.RandomEdits(i(2), q=i(4)),
    lambda i: channels.Burst(i(2)),
    lambda i: channels.IndependentEdits(0.1, q=i(4)),
    lambda i: channels.Sequencer(channels.Burst(1), coverage=i(2)),
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: "-".join(call.__code__.co_names[:2]))
def test_the_narrowest_integers_give_the_same_result(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert repr(shown(call(np.int8))) == repr(shown(call(int)))


@pytest.mark.parametrize("name", bounds.__all__)
def test_the_bounds_take_them_too(name):
    def of(kind):
        parameters = inspect.signature(function := getattr(bounds, name)).parameters
        values = {"t": kind(2), "q": kind(4), "epsilon": 0.01}
        return repr(function(**{name: values.get(name, kind(100)) for name in parameters}))

    assert of(np.int8) == of(int)
