"""Work that may take longer than a robot's tick, such as finding ways across a large map."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


class BackgroundTask:
    """One job at a time. With no executor, each is done at once.

    A job must only read what it shares with the robot. What follows it runs in `poll`.
    """

    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor
        self._pending: tuple[Future[Any], Callable[[float, Any], None]] | None = None

    @property
    def busy(self) -> bool:
        """Whether a job has been started whose result has yet to be handed over."""
        return self._pending is not None

    def begin(
        self, now: float, job: Callable[[], Outcome], then: Callable[[float, Outcome], None]
    ) -> None:
        """Any earlier job is dropped. `then` is given the time and the outcome."""
        self.drop()
        if self._executor:
            self._pending = self._executor.submit(job), then
        else:
            then(now, job())

    def drop(self) -> None:
        """Give up the present job. If it is already running, its result is ignored."""
        if self._pending:
            self._pending[0].cancel()
        self._pending = None

    def poll(self, now: float) -> bool:
        """Whether a job has just ended."""
        if not (self._pending and self._pending[0].done()):
            return False
        (future, then), self._pending = self._pending, None
        then(now, future.result())
        return True
