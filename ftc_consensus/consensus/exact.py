"""`exact`: the weighted mean in a fixed number of hops, by sums along a spanning tree.

Along each link of the tree, a robot sends Σ p · anchor and Σ p over all that lies behind it. Its
reference is the ratio of its own sums. A message replaces the last one, so loss, repeats and
restarts do no harm. docs/explanations/exact.md proves the bound.
"""

import math
from bisect import bisect_left

import numpy as np

from .agreement import Agreement, Links
from .graph import Graph
from .sampling import Sampling

_WHOLE = 1 - 1e-9  # of the fleet's weight, to within rounding
_MOST_LOSSES = 2**30  # years of them, and still a length that a 32-bit Python can bisect


class ExactAgreement(Agreement):
    """Runs `exact` for some robots.

    `shares` are their weights p, which sum to 1 over each fleet. A link's total is Σ p · anchor,
    and then Σ p. `theta` is the share that a robot's reference covers.
    """

    def __init__(
        self,
        sampling: Sampling,
        links: Links,
        on_tree: np.ndarray,
        shares: np.ndarray,
        anchors: np.ndarray,
    ) -> None:
        super().__init__(sampling, links, anchors, 1, len(anchors) + 1)
        self._on_tree, self._shares = on_tree, shares
        self._taken = np.zeros(self.totals.shape)  # the sums from each link

    @property
    def law_state(self) -> dict[str, np.ndarray]:
        """It has no gain, so none is ever capped."""
        return {"cap_ratio": np.zeros(self.theta.shape)}

    def restart(self, rows: slice, anchors: np.ndarray) -> None:
        """Also forgets the sums that these robots have taken."""
        super().restart(rows, anchors)
        self._taken[:, self._links_of(rows)] = 0

    def resume(self, totals: np.ndarray, packets: np.ndarray, reference: np.ndarray | None) -> None:
        """The neighbours' last packets hold all that a robot needs."""
        self.heard = packets.copy()
        self._advance(self.two_way(), self._graph())

    def _advance(self, alive: np.ndarray, graph: int) -> None:
        """A sum never goes stale, so one from a link that is no longer `alive` still counts."""
        in_force = self._links.weight[graph] > 0
        self._taken = np.where(in_force & self._on_tree, self.heard[self.total_rows], self._taken)
        own = np.vstack([self.anchors * self._shares, self._shares])
        sums = own + self._by_robot(self._taken)
        self.totals = (sums.take(self._links.owner, axis=1) - self._taken) * self._on_tree
        estimate = np.vstack([sums[:-1] / sums[-1], sums[-1]])
        if not (is_whole := estimate[-1] > _WHOLE).all():
            estimate = np.where(is_whole, estimate, self._widest(estimate, in_force))
        self.reference, self.theta = estimate[:-1], estimate[-1:]

    def _widest(self, own: np.ndarray, in_force: np.ndarray) -> np.ndarray:
        """Of each robot's new estimate, its last and its neighbours', the one that covers most.

        So a robot that restarts disturbs no one, and a fleet whose tree is cut still meets at one
        point. An estimate is a column: a reference, and then the share that it covers.
        """
        last = np.vstack([self.reference, self.theta])
        theirs = np.vstack([self.heard[self.reference_rows], self.heard[self.theta_rows]])
        estimates = np.hstack([own, last, theirs[:, in_force]])
        robots = np.arange(own.shape[1])
        holder = np.concatenate([robots, robots, self._links.owner[in_force]])
        order = np.lexsort((*estimates, holder))  # by robot, then by share, then by coordinates
        last_of_each_robot = np.bincount(holder).cumsum() - 1
        return estimates[:, order[last_of_each_robot]]


def time_bound(tree: Graph, step: float, delay: float, loss: float, confidence: float) -> float:
    """The time by which every reference is exact, with this `confidence`.

    Each robot sends once in `step`. A message takes up to `delay`, or is lost by chance `loss`.
    """
    from scipy.special import betainc

    hops, leaves = tree.tree_diameter, int((tree.degree == 1).sum())
    risk = (1 - confidence) / (leaves * (leaves - 1))

    def is_enough(losses: int) -> bool:
        """Whether news on one way meets more losses than this with at most that risk."""
        return betainc(losses + 1, hops, loss) <= risk

    losses = bisect_left(range(_MOST_LOSSES), True, key=is_enough)
    return hops * (delay + step) + (losses + 1) * step if losses < _MOST_LOSSES else math.inf


def usual_time(tree: Graph, step: float, delay: float, loss: float) -> float:
    """The mean time that news takes to cross the tree."""
    return tree.tree_diameter * (delay + step / max(1 - loss, 1e-3))
