"""Putting off Ctrl-C and its like until what was received is safe."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from elision.files import system

_ENDING_SIGNALS = signal.SIGINT, *system.ENDING_SIGNALS


@contextmanager
def deferred_interrupts(is_wanted: bool = True) -> Iterator[list[int]]:
    """Give a list that gets the first signal to stop. Its handler runs when the block ends.

    A second signal acts at once. So does one that has no handler in Python.
    """
    received: list[int] = []
    can_defer = is_wanted and threading.current_thread() is threading.main_thread()
    all_handlers = {number: signal.getsignal(number) for number in _ENDING_SIGNALS if can_defer}
    handlers = {
        int(number): handler for number, handler in all_handlers.items() if callable(handler)
    }

    def note(number: int, frame: FrameType | None) -> None:
        if received:
            received.clear()
            handlers[number](number, frame)
        received.append(number)

    for number in handlers:
        signal.signal(number, note)
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            handlers[number](number, None)
