"""Running tasks on threads, or on any executor, with their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from elision._arguments import thread_count

_WAIT_SECONDS = 0.2
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def _result(future: Future[_Result]) -> _Result:
    """Wait in short turns, since on some systems Ctrl-C cannot end one."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_WAIT_SECONDS)
    return future.result()


@dataclass(frozen=True)
class Workers:
    executor: Executor | None
    count: int
    window: int
    is_remote: bool = False
    """Whether it is the caller's executor, whose tasks may run on other machines."""

    def map(
        self, function: Callable[[_Task], _Result], tasks: Iterable[_Task]
    ) -> Generator[_Result, None, None]:
        """Take tasks only a little ahead of the results, and cancel the rest when closed.

        The order makes every outcome independent of the number of workers.
        """
        if self.executor is None:
            yield from map(function, tasks)
            return
        pending: deque[Future[_Result]] = deque()
        try:
            for task in tasks:
                pending.append(self.executor.submit(function, task))
                if len(pending) >= self.window:
                    yield _result(pending.popleft())
            while pending:
                yield _result(pending.popleft())
        finally:
            for future in pending:
                future.cancel()

    def share(self, function: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> list[_Result]:
        """Run the tasks in the calling thread, which may be a worker, helped by any idle ones."""
        if self.executor is None:
            return list(map(function, tasks))
        futures = [self.executor.submit(function, task) for task in tasks]
        # The helpers start at the first task, and this thread at the last.
        own = {i: function(tasks[i]) for i in reversed(range(len(tasks))) if futures[i].cancel()}
        return [own[i] if i in own else future.result() for i, future in enumerate(futures)]


# Runs each task in the calling thread.
IN_LINE = Workers(None, 1, 1)


@contextmanager
def workers(threads: int | None, executor: Executor | None) -> Iterator[Workers]:
    """With an executor, `threads` says how many tasks it can run at once."""
    count = thread_count(threads)
    if executor is not None:
        if not isinstance(executor, Executor):
            raise TypeError(f"executor must be an Executor, not {type(executor).__name__}")
        yield Workers(executor, count, 8 * count, is_remote=True)
    elif count == 1:
        yield IN_LINE
    else:
        pool = ThreadPoolExecutor(count)
        try:
            yield Workers(pool, count, 2 * count + 1)
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def local_workers(given: Workers) -> Iterator[Workers]:
    """Return the same workers, or in the place of remote ones, threads of this machine."""
    if not given.is_remote:
        yield given
        return
    with workers(min(given.count, thread_count(None)), None) as threads:
        yield threads
