"""Running jobs on all cores, or on the user's own executor, and ending cleanly on any failure."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing import connection
from multiprocessing.process import BaseProcess
from numbers import Integral
from typing import Any, TypeVar

from ..errors import UserError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_CLUSTER = 32  # workers: the guess for an executor, which does not tell its size
_LOOK_EVERY = 0.1  # s between looks for a dead worker
_ENDINGS = {signal.SIGINT, signal.SIGTERM}
_calls: Sequence[Callable[[], Any]] = ()  # in a worker: all the jobs of its pool


def map_jobs(
    function: Callable[[Job], Outcome],
    jobs: Iterable[Job],
    workers: int | None = None,
    executor: futures.Executor | None = None,
) -> Generator[Outcome, None, None]:
    """`function` of each job, in order, as the outcomes arrive. Both must be picklable.

    Closing the generator abandons the remaining jobs, so hold it in `contextlib.closing`. An
    `executor` is never shut down. Without one, a single worker or job runs in this process.
    """
    calls = [partial(function, job) for job in jobs]
    count = min(worker_count(workers, executor), len(calls))
    if executor is not None:
        return _on_executor(calls, executor)
    return _on_own_pool(calls, count) if count > 1 else (call() for call in calls)


def worker_count(workers: int | None, executor: futures.Executor | None = None) -> int:
    """How many workers to divide the work between."""
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise UserError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if workers is None:
        return _cores() if executor is None else _CLUSTER
    if not isinstance(workers, Integral) or workers < 1:
        raise UserError(f"workers must be a whole number of at least 1, not {workers!r}")
    return int(workers)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_executor(
    calls: Sequence[Callable[[], Outcome]], executor: futures.Executor
) -> Generator[Outcome, None, None]:
    submitted: list[futures.Future[Outcome]] = []
    try:
        submitted.extend(executor.submit(call) for call in calls)
        for future in submitted:
            yield future.result()
    except futures.BrokenExecutor as error:
        raise UserError(f"the executor lost a worker: {error}") from error
    except futures.CancelledError as error:
        raise UserError("the executor cancelled the work; was it shut down?") from error
    finally:
        for future in submitted:
            future.cancel()


def _on_own_pool(
    calls: Sequence[Callable[[], Outcome]], count: int
) -> Generator[Outcome, None, None]:
    # Forking spares a user's script the `__main__` guard. The workers inherit the jobs and are
    # sent only indices: before Python 3.11.5, a pool that breaks while it sends a large job hangs.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pool = futures.ProcessPoolExecutor(count, context, _become_worker, (calls,))
    # The pool has no public way to end a busy worker, or to tell how one died.
    processes, answers = pool._processes, pool._result_queue
    try:
        with _endings_deferred():
            submitted = [pool.submit(_call, index) for index in range(len(calls))]
        # With this end open, the pool would wait for ever for the rest of a dead worker's answer.
        answers._writer.close()  # type: ignore[attr-defined]
        for future in submitted:
            while not futures.wait([future], _LOOK_EVERY).done:
                if _dead(processes.values()):
                    raise futures.BrokenExecutor
            yield future.result()
        return
    except futures.BrokenExecutor:
        dead = _dead(processes.values())
    finally:
        with _endings_deferred():
            for process in list(processes.values()):
                process.kill()
            pool.shutdown()
    raise UserError(f"a worker process {_fate(dead)}, so the work was abandoned")


def _dead(processes: Iterable[BaseProcess]) -> list[BaseProcess]:
    return [process for process in list(processes) if connection.wait([process.sentinel], 0)]


def _fate(dead: list[BaseProcess]) -> str:
    # A broken pool sends SIGTERM to the survivors, so any other ending came first.
    codes = [process.exitcode for process in dead if process.exitcode is not None]
    code = min(codes, key=lambda code: code == -signal.SIGTERM, default=None)
    if code is None:
        return "gave an answer that could not be read"
    if code >= 0:
        return f"exited with status {code}"
    name = {number.value: number.name for number in signal.Signals}.get(-code, f"signal {-code}")
    hint = " (perhaps for lack of memory)" if name == "SIGKILL" else ""
    return f"was killed by {name}{hint}"


@contextmanager
def _endings_deferred() -> Iterator[None]:
    """Keeps Ctrl-C and SIGTERM from a pool that is half made or half ended."""
    caught: list[int] = []
    try:
        with ExitStack() as undo:
            # The mask covers only this thread and its forks. If another thread takes the signal,
            # Python still runs the handler here, and a fork hook would swallow its exception.
            if threading.current_thread() is threading.main_thread():
                for ending in _ENDINGS:
                    if callable(handler := signal.getsignal(ending)):
                        undo.callback(signal.signal, ending, handler)
                        signal.signal(ending, lambda number, _: caught.append(number))
            if hasattr(signal, "pthread_sigmask"):
                before = signal.pthread_sigmask(signal.SIG_BLOCK, _ENDINGS)
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            yield
    finally:
        for number in caught:
            signal.raise_signal(number)


def _become_worker(calls: Sequence[Callable[[], Any]]) -> None:
    global _calls
    _calls = calls
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _ENDINGS)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _call(index: int) -> Any:
    return _calls[index]()
