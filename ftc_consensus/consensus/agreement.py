"""Agreement over links: each robot's *reference* z, and the latest that its neighbours have sent.

This keeps the links. How a reference moves is in law_agreement.py and in exact.py.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ..geometry.vectors import length
from .sampling import Sampling

TICK, ECHO, PROGRESS = 0, 1, 2
STRIDE = 0.75  # with no link totals: the most of its way to its neighbours that a robot goes in H
_SPARE_TICKS = 4  # how much older than a round trip an echo may be
_ROUNDING = 1e-9  # s


def link_lag(step: float, delay: float) -> float:
    """H = 2h + delay: the age of the news that the law must be stable on, in any unit of time."""
    return 2 * step + delay


@dataclass(frozen=True, eq=False)
class Links:
    """The links of the robots being controlled, from their own end, sorted by owner."""

    owner: np.ndarray
    weight: np.ndarray  # (graphs, links); zero where the owner's law does not hear the other end
    switches: tuple[float, ...]  # when each graph of a schedule ends, in s


class Agreement(ABC):
    """The references of some robots, and the state of their links.

    Packets are (fields, links): TICK, ECHO, PROGRESS, `theta_rows`, `reference_rows`, and from
    `total_rows` on, the `totals` that differ from link to link.
    """

    def __init__(
        self, sampling: Sampling, links: Links, anchors: np.ndarray, thetas: int, totals: int
    ) -> None:
        """`thetas` and `totals` are the numbers of rows in θ and in a link's total."""
        (dimensions, robots), count = anchors.shape, len(links.owner)
        self.theta_rows = slice(3, 3 + thetas)
        self.reference_rows = slice(self.theta_rows.stop, self.theta_rows.stop + dimensions)
        self.total_rows = slice(self.reference_rows.stop, self.reference_rows.stop + totals)
        self.sampling, self._links = sampling, links
        self._first = np.flatnonzero(np.diff(links.owner, prepend=-1))
        self._round_trip = 2 * (math.ceil(sampling.max_delay / sampling.step) + 1) + _SPARE_TICKS
        self._heeded = None if links.weight.all() else links.weight > 0
        self.time: float | None = None  # s since the start, for a robot whose ticks do not tell it
        self.tick = 0
        self.anchors = anchors.copy()
        self.reference = anchors.copy()
        self.theta = np.zeros((thetas, robots))  # the law's state
        self.totals = np.zeros((totals, count))
        self.progress = np.zeros(robots)  # s of its course that each allows; see FormationTracker
        self.gaps = np.zeros((dimensions, count))  # Δ, or zero where the neighbour is silent
        self.heard = np.zeros((self.total_rows.stop, count))
        self.heard[[TICK, ECHO]] = -1
        self._heard_at = np.full(count, -np.inf)
        self._began_at = np.zeros(robots)

    @property
    @abstractmethod
    def law_state(self) -> dict[str, np.ndarray]:
        """The law's workings by name, each as (numbers, robots)."""

    @abstractmethod
    def _advance(self, alive: np.ndarray, graph: int) -> None:
        """Give `reference` a new array, from the `gaps` of the links that are `alive`."""

    @abstractmethod
    def resume(self, totals: np.ndarray, packets: np.ndarray, reference: np.ndarray | None) -> None:
        """Carry on after a restart, from the totals that the neighbours last heard and their own.

        With a `reference`, the anchor gives way so that the robot carries on from there.
        """

    def hear(self, packets: np.ndarray, arrived: np.ndarray) -> None:
        """Take the packets that arrived, unless they are no newer than the last."""
        newer = arrived & (packets[TICK] > self.heard[TICK])
        self.heard = np.where(newer, packets, self.heard)
        self._heard_at = np.where(newer, self.tick, self._heard_at)

    def step(self, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Advance one tick on the states that the law sees, per robot and per link.

        Returns the change of the references. `others` is NaN where it is unknown.
        """
        graph, before = self._graph(), self.reference
        gaps = others - own.take(self._links.owner, axis=1)
        alive = (self._heard_at >= self.tick - self._round_trip) & ~np.isnan(gaps[0])
        if self._heeded is not None:
            alive &= self._heeded[graph]
        self.gaps = np.where(alive, gaps, 0.0)
        self._advance(alive, graph)
        self.tick += 1
        return self.reference - before

    def packets(self) -> np.ndarray:
        """What to send along each link after a step."""
        packets = np.empty(self.heard.shape)
        packets[TICK] = self.tick - 1
        packets[ECHO] = self.heard[TICK]
        packets[PROGRESS] = self.progress[self._links.owner]
        packets[self.theta_rows] = self.theta.take(self._links.owner, axis=1)
        packets[self.reference_rows] = self.reference.take(self._links.owner, axis=1)
        packets[self.total_rows] = self.totals
        return packets

    def least_progress(self, grace: float) -> np.ndarray:
        """The least `progress` that each robot's neighbours may have made by now.

        One that has gone silent is taken to have carried on for up to `grace` seconds.
        """
        sampling = self.sampling
        silence = np.minimum((self.tick - self._heard_at) * sampling.step, grace)
        least = np.minimum.reduceat(self.heard[PROGRESS] + silence, self._first)
        return least + link_lag(sampling.step, sampling.max_delay)

    def silent_for(self) -> np.ndarray:
        """The longest that any of each robot's neighbours has gone unheard, in s."""
        since = np.maximum(np.minimum.reduceat(self._heard_at, self._first), self._began_at)
        return (self.tick - since) * self.sampling.step

    def longest_gap(self) -> np.ndarray:
        """Each robot's greatest disagreement with a neighbour."""
        return self.greatest(length(self.gaps))

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """The greatest value over each robot's links, which lie along the last axis."""
        return np.maximum.reduceat(values, self._first, -1)

    def restart(self, rows: slice, anchors: np.ndarray) -> None:
        """Run the law afresh for these robots. Packets that are still on their way are dropped."""
        links = self._links_of(rows)
        self.reference, self.theta = self.reference.copy(), self.theta.copy()
        self.anchors[:, rows] = self.reference[:, rows] = anchors
        self.theta[:, rows] = self.progress[rows] = 0
        self.totals[:, links] = self.heard[:, links] = 0
        self.heard[TICK, links], self.heard[ECHO, links] = self.tick - 1, -1
        self._heard_at[links], self._began_at[rows] = -np.inf, self.tick

    def two_way(self) -> np.ndarray:
        """The links whose far end has lately shown that it hears this one."""
        return self.heard[ECHO] >= self.tick - self._round_trip

    def _graph(self) -> int:
        """The index of the schedule's graph that is in force, or 0 if there is no schedule."""
        if not (switches := self._links.switches):
            return 0
        time = self.tick * self.sampling.step if self.time is None else self.time
        return bisect_right(switches, (time + _ROUNDING) % switches[-1]) % len(switches)

    def _links_of(self, rows: slice) -> np.ndarray:
        return (rows.start <= self._links.owner) & (self._links.owner < rows.stop)

    def _by_robot(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._first, axis=1)
