"""The sampled consensus law: it moves each robot's reference z by running totals on its links.

Totals, unlike increments, survive loss, delay and repeats, so Σ p z always returns to its first
value. docs/protocols.md derives each step.
"""

import math
from dataclasses import dataclass

import numpy as np

from .bodies import length
from .laws import Law, LeakyIntegrator

TICK, ECHO, PROGRESS = 0, 1, 2
_SPARE_TICKS = 4  # how much older than a round trip an echo may be


def link_lag(step: float, delay: float) -> float:
    """H = 2h + delay: the age of the news that the law must be stable on, in any unit of time."""
    return 2 * step + delay


@dataclass(frozen=True, eq=False)
class Links:
    """The links of the robots being controlled, from their own end, sorted by owner."""

    owner: np.ndarray
    weight: np.ndarray
    cap: np.ndarray  # the largest gain that is stable with this step and delay, in 1/s


class Agreement:
    """The references of some robots, and the state of their links.

    Packets are (fields, links): TICK, ECHO, PROGRESS, `theta_rows`, `reference_rows` and
    `total_rows`.
    """

    def __init__(self, law: Law, links: Links, shares: np.ndarray, anchors: np.ndarray) -> None:
        dimensions, count = len(anchors), len(links.owner)
        thetas = dimensions if law.per_axis else 1
        self.theta_rows = slice(3, 3 + thetas)
        self.reference_rows = slice(3 + thetas, 3 + thetas + dimensions)
        self.total_rows = slice(3 + thetas + dimensions, 3 + thetas + 2 * dimensions)
        self._law, self._links, self._shares = law, links, shares
        self._first = np.flatnonzero(np.diff(links.owner, prepend=-1))
        self._round_trip = 2 * (math.ceil(law.max_delay / law.step) + 1) + _SPARE_TICKS
        self._baseline_gain = law.gain[links.owner]
        self.theta = LeakyIntegrator(law.lam, law.rho, law.step, thetas)
        self.anchors = anchors.copy()
        self.reference = anchors.copy()
        self.totals = np.zeros((dimensions, count))
        self.tick = 0
        self.progress = np.zeros(len(shares))  # s of its course that each allows; see convoy.py
        self.heard = np.zeros((self.total_rows.stop, count))
        self.heard[[TICK, ECHO]] = -1
        self._heard_at = np.full(count, -np.inf)
        self._began_at = np.zeros(len(shares))
        # News also stands for the ticks that went without, so that loss slows the law less. Up to
        # the lag that the cap allows for, a step still ends short of the neighbours.
        self._most_ticks = min(3.0, link_lag(1.0, law.max_delay / law.step))
        self._news_for = np.zeros(count)  # ticks; zero on a link with no news
        self.gaps = np.zeros((dimensions, count))  # Δ, or zero where the neighbour is silent

    def hear(self, packets: np.ndarray, arrived: np.ndarray) -> None:
        """Take the packets that arrived, unless they are no newer than the last."""
        newer = arrived & (packets[TICK] > self.heard[TICK])
        self.heard = np.where(newer, packets, self.heard)
        gap = np.minimum(self.tick - self._heard_at, self._most_ticks)
        gap[self._heard_at < 0] = 1.0  # nothing was missed before the first
        self._news_for = np.where(newer, np.maximum(gap, self._news_for), self._news_for)
        self._heard_at = np.where(newer, self.tick, self._heard_at)

    def packets(self) -> np.ndarray:
        """What to send along each link after a step."""
        packets = np.empty(self.heard.shape)
        packets[TICK] = self.tick - 1
        packets[ECHO] = self.heard[TICK]
        packets[PROGRESS] = self.progress[self._links.owner]
        packets[self.theta_rows] = self.theta.value.take(self._links.owner, axis=1)
        packets[self.reference_rows] = self.reference.take(self._links.owner, axis=1)
        packets[self.total_rows] = self.totals
        return packets

    def least_progress(self, grace: float) -> np.ndarray:
        """The least that each robot's neighbours may have made by now.

        One that has gone silent is taken to have carried on for up to `grace` seconds.
        """
        law = self._law
        silence = np.minimum((self.tick - self._heard_at) * law.step, grace)
        least = np.minimum.reduceat(self.heard[PROGRESS] + silence, self._first)
        return least + link_lag(law.step, law.max_delay)

    def silent_for(self) -> np.ndarray:
        """The longest that any of each robot's neighbours has gone unheard, in s."""
        since = np.maximum(np.minimum.reduceat(self._heard_at, self._first), self._began_at)
        return (self.tick - since) * self._law.step

    def longest_gap(self) -> np.ndarray:
        """Each robot's greatest disagreement with a neighbour."""
        return np.maximum.reduceat(length(self.gaps), self._first)

    def restart(self, rows: slice, anchors: np.ndarray) -> None:
        """Run the law afresh for these robots. Packets that are still on their way are dropped."""
        links = (rows.start <= self._links.owner) & (self._links.owner < rows.stop)
        self.reference = self.reference.copy()
        self.anchors[:, rows] = self.reference[:, rows] = anchors
        self.theta.value[:, rows] = self.progress[rows] = 0
        self.totals[:, links] = self.heard[:, links] = self._news_for[links] = 0
        self.heard[TICK, links], self.heard[ECHO, links] = self.tick - 1, -1
        self._heard_at[links], self._began_at[rows] = -np.inf, self.tick

    def two_way(self) -> np.ndarray:
        """The links whose far end has lately shown that it hears this one."""
        return self.heard[ECHO] >= self.tick - self._round_trip

    def step(self, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Advance one tick on the states that the law sees, per robot and per link.

        Returns the change of the references. `others` is NaN where it is unknown.
        """
        law, links = self._law, self._links
        gaps = others - own.take(links.owner, axis=1)
        alive = (self._heard_at >= self.tick - self._round_trip) & (gaps[0] == gaps[0])
        gaps = self.gaps = np.where(alive, gaps, 0.0)
        squares = law.squares(gaps)
        if law.adaptive:
            self.theta.step(self._by_robot(links.weight * squares))
        before = self.reference
        if law.name == "consensus":
            self.reference = before + law.step * self._consensus(gaps)
        else:
            self._flow(gaps, squares)
            self.reference = self.anchors + self._net_flow()
        self.tick += 1
        self._news_for = np.zeros(len(self._news_for))
        return self.reference - before

    def resume(self, totals: np.ndarray, packets: np.ndarray, reference: np.ndarray | None) -> None:
        """Carry on after a restart, from the totals that the neighbours last heard and their own.

        With a `reference`, the anchor gives way so that the robot carries on from there.
        """
        self.totals = totals.copy()
        self.heard = packets.copy()
        if reference is not None:
            self.anchors = reference - self._net_flow()
        self.reference = self.anchors + self._net_flow()

    def _consensus(self, gaps: np.ndarray) -> np.ndarray:
        error = self._by_robot(self._links.weight * gaps)
        gain = self._law.link_gain(self._law.squares(error), self.theta.value)
        return np.minimum(gain, self._links.cap[self._first]) * error

    def _flow(self, gaps: np.ndarray, squares: np.ndarray) -> None:
        law, links = self._law, self._links
        drive = self._baseline_gain
        if law.adaptive:
            drive = self.theta.value.take(links.owner, axis=1) + self.heard[self.theta_rows]
        gain = np.minimum(links.weight * law.link_gain(squares, drive), links.cap)
        # A one-way link must pause, or its total would reach the deaf end as a leap.
        flowing = self._news_for * self.two_way()
        self.totals = self.totals + (gain * (law.step * flowing)) * gaps

    def _net_flow(self) -> np.ndarray:
        return self._by_robot(self.totals - self.heard[self.total_rows]) / (2 * self._shares)

    def _by_robot(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._first, axis=1)
