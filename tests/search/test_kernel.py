import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from elision import KeyedCode, channels


def damaged(code, count):
    messages = np.random.default_rng(0).integers(2, size=(count, code.k), dtype=np.uint8)
    return messages, channels.RandomDeletions(code.t).apply_batch(code.encode_batch(messages), 0)


@pytest.mark.parametrize("threads", [1, 3])
def test_an_interrupt_ends_a_search_that_would_take_hours(threads):
    code = KeyedCode(800, 6, key=1)
    _, received = damaged(code, 5000)
    # The timer's thread can only run if the search has released the GIL.
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    # A shell starts a background job with this signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        code.decode_batch(received, threads=threads)
    timer.join()
    signal.signal(signal.SIGINT, before)


def test_threads_inside_and_outside_change_nothing():
    code = KeyedCode(100, 3, 0.3, key=1)
    _, received = damaged(code, 1500)
    with ThreadPoolExecutor(3) as pool:
        one, *others = pool.map(lambda threads: code.decode_batch(received, threads), [1, 2, 7])
    assert 0 < one.ok.sum() < 1500
    for other in others:
        assert (other.messages == one.messages).all()
        assert (other.errors == one.errors).all()


@pytest.mark.parametrize(("k", "t"), [(2**20, 2), (4096, 4), (256, 6)])
def test_the_largest_promised_searches_decode(k, t):
    code = KeyedCode(k, t, key=1)
    messages, received = damaged(code, 1)
    assert (code.decode(received[0]) == messages[0]).all()
