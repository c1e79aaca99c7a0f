"""The sampled consensus law: it moves each robot's reference z, by what its links bring.

Where the law keeps the mean, it does so by running totals on the links. Totals, unlike increments,
survive loss, delay and repeats, so Σ p z always returns to its first value. Elsewhere z is the
integral of the command. docs/explanations/paper.md derives each step.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ..geometry.vectors import length
from .sampled_law import SampledLaw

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
    cap: np.ndarray  # likewise: the largest stable gain before the weight is applied, in 1/s
    least_gap: np.ndarray  # below this, the cap is only how a law's singularity is sampled
    switches: tuple[float, ...]  # when each graph of a schedule ends, in s
    has_totals: bool


class Agreement:
    """The references of some robots, and the state of their links.

    Packets are (fields, links): TICK, ECHO, PROGRESS, `theta_rows`, `reference_rows` and
    `total_rows`.
    """

    def __init__(
        self, law: SampledLaw, links: Links, shares: np.ndarray, anchors: np.ndarray
    ) -> None:
        dimensions, count, thetas = len(anchors), len(links.owner), law.rows
        self.theta_rows = slice(3, 3 + thetas)
        self.reference_rows = slice(3 + thetas, 3 + thetas + dimensions)
        self.total_rows = slice(3 + thetas + dimensions, 3 + thetas + 2 * dimensions)
        self.law, self._links, self._shares = law, links, shares
        sampling = self._sampling = law.sampling
        self._first = np.flatnonzero(np.diff(links.owner, prepend=-1))
        self._round_trip = 2 * (math.ceil(sampling.max_delay / sampling.step) + 1) + _SPARE_TICKS
        self._cap = links.cap / law.pace[links.owner]
        self._stride = sampling.step * law.pace[links.owner] * links.weight
        self._heeded = None if links.weight.all() else links.weight > 0
        self._least_gap = links.least_gap[self._first] if law.summed else links.least_gap
        self.time: float | None = None  # s since the start, for a robot whose ticks do not tell it
        self.theta = np.zeros((thetas, len(shares)))  # the law's state
        self._over_cap = [np.zeros((1, len(shares) if law.summed else count))] * 2
        self.anchors = anchors.copy()
        self.reference = anchors.copy()
        self.totals = np.zeros((dimensions, count))
        self.tick = 0
        self.progress = np.zeros(
            len(shares)
        )  # s of its course that each allows; see FormationTracker
        self.heard = np.zeros((self.total_rows.stop, count))
        self.heard[[TICK, ECHO]] = -1
        self._heard_at = np.full(count, -np.inf)
        self._began_at = np.zeros(len(shares))
        # News also stands for the ticks that went without, so that loss slows the law less. Up to
        # the lag that the cap allows for, a step still ends short of the neighbours.
        self._most_ticks = min(3.0, link_lag(1.0, sampling.max_delay / sampling.step))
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
        packets[self.theta_rows] = self.theta.take(self._links.owner, axis=1)
        packets[self.reference_rows] = self.reference.take(self._links.owner, axis=1)
        packets[self.total_rows] = self.totals
        return packets

    def least_progress(self, grace: float) -> np.ndarray:
        """The least that each robot's neighbours may have made by now.

        One that has gone silent is taken to have carried on for up to `grace` seconds.
        """
        sampling = self._sampling
        silence = np.minimum((self.tick - self._heard_at) * sampling.step, grace)
        least = np.minimum.reduceat(self.heard[PROGRESS] + silence, self._first)
        return least + link_lag(sampling.step, sampling.max_delay)

    def silent_for(self) -> np.ndarray:
        """The longest that any of each robot's neighbours has gone unheard, in s."""
        since = np.maximum(np.minimum.reduceat(self._heard_at, self._first), self._began_at)
        return (self.tick - since) * self._sampling.step

    def longest_gap(self) -> np.ndarray:
        """Each robot's greatest disagreement with a neighbour."""
        return self.greatest(length(self.gaps))

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """Over each robot's links, which lie along the last axis."""
        return np.maximum.reduceat(values, self._first, -1)

    @property
    def cap_ratio(self) -> np.ndarray:
        """(1, robots): the greatest gain of the last step over its cap, on gaps that are open."""
        ratio, sizes = self._over_cap
        ratio = ratio * (sizes > self._least_gap)
        ratio = ratio if self.law.summed else self.greatest(ratio)
        return ratio if len(ratio) == 1 else ratio.max(axis=0, keepdims=True)

    def restart(self, rows: slice, anchors: np.ndarray) -> None:
        """Run the law afresh for these robots. Packets that are still on their way are dropped."""
        links = (rows.start <= self._links.owner) & (self._links.owner < rows.stop)
        self.reference, self.theta = self.reference.copy(), self.theta.copy()
        self.anchors[:, rows] = self.reference[:, rows] = anchors
        self.theta[:, rows] = self.progress[rows] = 0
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
        law, links, graph = self.law, self._links, self._graph()
        gaps = others - own.take(links.owner, axis=1)
        alive = (self._heard_at >= self.tick - self._round_trip) & (gaps[0] == gaps[0])
        if self._heeded is not None:
            alive &= self._heeded[graph]
        gaps = self.gaps = np.where(alive, gaps, 0.0)
        weight, hearing = links.weight[graph], alive
        if law.name:  # the package's own laws give zero for a gap of zero, and need no masks
            hearing = np.logical_or.reduceat(alive, self._first)

        def total(values: np.ndarray) -> np.ndarray:
            return self._by_robot(weight * (np.where(alive, values, 0.0) if law.name else values))

        self.theta, before = law.updated(self.theta, gaps, total, hearing), self.reference
        if law.summed:
            cap = self._cap[graph, self._first]
            pull, *self._over_cap = law.capped(total(gaps), [self.theta], cap, hearing)
            self.reference = before + self._sampling.step * law.pace * pull
        else:
            states = [self.theta.take(links.owner, axis=1), self.heard[self.theta_rows]]
            pull, *self._over_cap = law.capped(gaps, states, self._cap[graph], alive)
            self._flow(self._stride[graph] * pull)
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

    def _graph(self) -> int:
        """The one in force."""
        if not (switches := self._links.switches):
            return 0
        time = self.tick * self._sampling.step if self.time is None else self.time
        return bisect_right(switches, (time + _ROUNDING) % switches[-1]) % len(switches)

    def _flow(self, moves: np.ndarray) -> None:
        """`moves` is what each link pulls in one tick."""
        if not self._links.has_totals:
            self.reference = self.reference + self._by_robot(moves) / self._shares
            return
        # A link that works only one way pauses, or its total would reach the deaf end as a leap.
        self.totals = self.totals + moves * (self._news_for * self.two_way())
        self.reference = self.anchors + self._net_flow()

    def _net_flow(self) -> np.ndarray:
        return self._by_robot(self.totals - self.heard[self.total_rows]) / (2 * self._shares)

    def _by_robot(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._first, axis=1)
