"""The sampled consensus law: it moves each robot's reference z, by what its links bring.

Where the law keeps the mean, it does so by running totals on the links. Totals, unlike increments,
survive loss, delay and repeats, so Σ p z always returns to its first value. Elsewhere z is the
integral of the command. docs/explanations/paper.md derives each step.
"""

from typing import NamedTuple

import numpy as np

from .agreement import Agreement, Links, link_lag
from .sampled_law import SampledLaw


class Caps(NamedTuple):
    """What limits the law's gain on each link."""

    gain: np.ndarray  # (graphs, links): the largest stable one before the weight is applied, in 1/s
    least_gap: np.ndarray  # below this, the cap is only how a law's singularity is sampled


class LawAgreement(Agreement):
    """Runs the paper's laws, the baselines and users' own. `shares` are the robots' weights p."""

    def __init__(
        self,
        law: SampledLaw,
        links: Links,
        caps: Caps,
        shares: np.ndarray,
        anchors: np.ndarray,
        has_totals: bool,
    ) -> None:
        super().__init__(law.sampling, links, anchors, law.rows, len(anchors))
        self._law, self._shares, self._has_totals = law, shares, has_totals
        self._cap = caps.gain / law.pace[links.owner]
        self._stride = law.sampling.step * law.pace[links.owner] * links.weight
        self._least_gap = caps.least_gap[self._first] if law.summed else caps.least_gap
        # Of the last step: each gain over its cap, and the length of each gap.
        self._over_cap = [np.zeros((1, len(self._least_gap)))] * 2
        # News also stands for the ticks that went without, so that loss slows the law less. Up to
        # the lag that the cap allows for, a step still ends short of the neighbours.
        self._most_ticks = min(3.0, link_lag(1.0, law.sampling.max_delay / law.sampling.step))
        self._news_for = np.zeros(len(links.owner))  # ticks; zero on a link with no news

    @property
    def law_state(self) -> dict[str, np.ndarray]:
        """θ if the law has one, and the last step's greatest gain over its cap, on open gaps."""
        ratio, sizes = self._over_cap
        ratio = ratio * (sizes > self._least_gap)
        ratio = ratio if self._law.summed else self.greatest(ratio)
        state = {"cap_ratio": ratio if len(ratio) == 1 else ratio.max(axis=0, keepdims=True)}
        return state | {"theta": self.theta} if self._law.has_state else state

    def hear(self, packets: np.ndarray, arrived: np.ndarray) -> None:
        """Also notes for how many ticks each link's news stands."""
        before = self._heard_at
        super().hear(packets, arrived)
        missed = np.minimum(self.tick - before, self._most_ticks)
        missed[before < 0] = 1.0  # nothing was missed before the first
        self._news_for = np.maximum(missed * (self._heard_at > before), self._news_for)

    def restart(self, rows: slice, anchors: np.ndarray) -> None:
        """Also forgets these robots' news."""
        super().restart(rows, anchors)
        self._news_for[self._links_of(rows)] = 0

    def resume(self, totals: np.ndarray, packets: np.ndarray, reference: np.ndarray | None) -> None:
        """The totals hold all that has flowed, so the reference follows from them."""
        self.totals = totals.copy()
        self.heard = packets.copy()
        if reference is not None:
            self.anchors = reference - self._net_flow()
        self.reference = self.anchors + self._net_flow()

    def _advance(self, alive: np.ndarray, graph: int) -> None:
        law, links, gaps = self._law, self._links, self.gaps
        weight, hearing = links.weight[graph], alive
        if law.is_users:  # the package's own laws give zero for a gap of zero, and need no masks
            hearing = np.logical_or.reduceat(alive, self._first)

        def total(values: np.ndarray) -> np.ndarray:
            heard = np.where(alive, values, 0.0) if law.is_users else values
            return self._by_robot(weight * heard)

        self.theta = law.updated(self.theta, gaps, total, hearing)
        if law.summed:
            cap = self._cap[graph, self._first]
            pull, *self._over_cap = law.capped(total(gaps), [self.theta], cap, hearing)
            self.reference = self.reference + self.sampling.step * law.pace * pull
        else:
            states = [self.theta.take(links.owner, axis=1), self.heard[self.theta_rows]]
            pull, *self._over_cap = law.capped(gaps, states, self._cap[graph], alive)
            self._flow(self._stride[graph] * pull)
        self._news_for = np.zeros(len(self._news_for))

    def _flow(self, moves: np.ndarray) -> None:
        """`moves` is what each link pulls in one tick."""
        if not self._has_totals:
            self.reference = self.reference + self._by_robot(moves) / self._shares
            return
        # A link that works only one way pauses, or its total would reach the deaf end as a leap.
        self.totals = self.totals + moves * (self._news_for * self.two_way())
        self.reference = self.anchors + self._net_flow()

    def _net_flow(self) -> np.ndarray:
        return self._by_robot(self.totals - self.heard[self.total_rows]) / (2 * self._shares)
