"""A law on the controller's arrays, with its gain capped.

The controller keeps a column for each link or robot, and a law sees a row. Under `per_axis` each
axis gets rows of its own, so no law needs to know of the coupling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.vectors import anyone
from .law_guard import called, checked_pull, checked_state
from .law_interface import Law, has_state, is_summed
from .sampling import Sampling

_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class SampledLaw:
    """One law, with all that is needed to step it for many robots at the control rate."""

    law: Law
    sampling: Sampling
    dimensions: int
    rows: int  # of the state
    pace: np.ndarray  # k: how many times as fast each robot runs the law
    name: str | None = None  # of a user's law, which is not trusted
    biased: bool = False  # whether it may pull at a gap of zero

    @property
    def is_users(self) -> bool:
        """Whether it is a user's law, whose every call and answer is checked."""
        return bool(self.name)

    @cached_property
    def summed(self) -> bool:
        """Whether the law defines `robot`, and so acts on the sum over each robot's links."""
        return is_summed(self.law)

    @cached_property
    def has_state(self) -> bool:
        """Whether the law defines `update`, and so keeps a state such as θ."""
        return has_state(self.law)

    @cached_property
    def _dt(self) -> np.ndarray:
        return self._for_rows(self.sampling.step * self.pace)

    def updated(
        self,
        state: np.ndarray,
        gaps: np.ndarray,
        total: Callable[[np.ndarray], np.ndarray],
        live: np.ndarray,
    ) -> np.ndarray:
        """`total` sums columns by robot. `live` says which robots hear anyone."""
        if not self.has_state:
            return state
        rows = self._as_rows(state)

        def summed(values: np.ndarray) -> np.ndarray:
            if values.ndim == 1:
                return summed(values[:, None])[:, 0]
            return self._as_rows(total(self._as_columns(values)))

        arguments = rows, self._as_rows(gaps), summed, self._dt
        if not self.name:
            return self._as_columns(self.law.update(*arguments))
        if not anyone(live):
            return state
        answer = called(self.name, self.law.update, *arguments)
        return self._as_columns(checked_state(self.name, answer, rows, self._for_rows(live)))

    def capped(
        self, gaps: np.ndarray, states: list[np.ndarray], cap: np.ndarray, live: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pulls, each cut to `cap` times its gap; their gains over the cap; the gaps' lengths.

        The gaps are those of links, or the robots' summed errors. What a law pulls at a gap of zero
        is no gain, and is left whole.
        """
        pull, sizes = self._pull(gaps, states, live), self.sampling.lengths(gaps)
        if self.biased:
            pull = pull - (bias := self._pull(0 * gaps, states, live))
        ratio = self.sampling.lengths(pull) / (cap * sizes + _TINY)
        pull = pull / np.maximum(ratio, 1.0)
        return pull + bias if self.biased else pull, ratio, sizes

    def _pull(self, gaps: np.ndarray, states: list[np.ndarray], live: np.ndarray) -> np.ndarray:
        method: Callable[..., np.ndarray] = self.law.robot if self.summed else self.law.link
        rows = self._as_rows(gaps)
        if not self.name:
            return self._as_columns(method(rows, *map(self._as_rows, states)))
        if not anyone(live):  # so a robot that stands for a fault of its law does not meet it again
            return np.zeros_like(gaps)
        answer = called(self.name, method, rows, *map(self._as_rows, states))
        return self._as_columns(checked_pull(self.name, answer, rows, self._for_rows(live)))

    def _as_rows(self, columns: np.ndarray) -> np.ndarray:
        return columns.reshape(-1, 1) if self.sampling.per_axis else columns.T

    def _as_columns(self, rows: np.ndarray) -> np.ndarray:
        return rows.reshape(self.dimensions, -1) if self.sampling.per_axis else rows.T

    def _for_rows(self, values: np.ndarray) -> np.ndarray:
        return (np.tile(values, self.dimensions) if self.sampling.per_axis else values)[:, None]
