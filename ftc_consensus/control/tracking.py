"""From the gap to a robot's target to the velocity that it would like."""

from typing import NamedTuple

import numpy as np

from ..consensus.agreement import Agreement
from ..consensus.sampling import Sampling
from ..geometry.vectors import anyone, length, shortened
from ..safety.bodies import Bodies
from .formation_tracker import Lanes
from .identification.predictor import Predictor

_NOISE_FILTER = 0.25  # s
_DRIFT_FILTER = 1.0  # s
_BRAKING = 0.7  # of its limit
_LINGER = 2.0  # s
_WAKE = 1.4  # rest radii: under √2, so a fleet at rest in the plane is still within its tolerance


class Demand(NamedTuple):
    """What the law, the route and the timetable ask of each robot at one tick."""

    gap: np.ndarray  # toward the next corner of its way, and as long as the whole way
    flow: np.ndarray  # the velocity of its target
    closing: np.ndarray  # the velocity that would bring it back to that target
    disagreement: np.ndarray  # m between its reference and the furthest neighbour's
    lanes: Lanes | None  # while the fleet travels in shape
    has_turn: np.ndarray  # it makes for a waypoint of a passage instead
    drift: np.ndarray | None  # under `sliding`, the disturbance as it is estimated
    push: np.ndarray | None  # a disturbance to add, for experiments


class Preferred(NamedTuple):
    """What each robot would do if it were alone on an endless floor."""

    velocity: np.ndarray
    gap: np.ndarray
    to_go: np.ndarray  # m
    is_still: np.ndarray  # it rests, and has no drift to lean against


class Tracker:
    """Turns a `Demand` into a velocity that a base with limits can follow, or into rest."""

    def __init__(self, agreement: Agreement, bodies: Bodies) -> None:
        self._agreement, self._sampling, self._bodies = agreement, agreement.sampling, bodies
        self._rest = Rest(agreement.sampling, bodies.rest)
        self._smoothed_flow = np.zeros_like(bodies.offset)
        self.resting = np.zeros(len(bodies.rest), dtype=bool)  # never, for ideal robots

    def idle(self) -> None:
        """Note a tick on which the robots must stand."""
        self._smoothed_flow = np.zeros_like(self._smoothed_flow)

    def step(self, demand: Demand, base: Predictor, pose_scatter: float) -> Preferred:
        """`pose_scatter` is the distance by which a real robot's pose keeps leaping."""
        bodies, anchored = self._bodies, self._sampling.anchored
        velocity, to_go, smoothed = self._to_target(demand) if anchored else self._with_flow(demand)
        is_still = self._rest.step(smoothed, pose_scatter)
        self.resting = is_still & ~bodies.ideal
        if demand.drift is not None:
            is_still = is_still & (length(demand.drift) < bodies.rest / bodies.response / 4)
        velocity = self._suited(velocity * ~is_still, to_go, base)
        if lanes := demand.lanes:
            velocity = np.where(lanes.kept, lanes.wanted * base.pace, velocity)
        gap = demand.gap if anchored else velocity * (to_go / (length(velocity) + 1e-300))
        if pose_scatter:  # or the others would make way for its pose's leaps
            gap = gap * ~is_still
        return Preferred(velocity, gap, to_go, is_still)

    def _to_target(self, demand: Demand) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With anchored feedback: the velocity, how far there is to go, and the same smoothed."""
        distance, smoothed = length(demand.gap), self._rest.filter(demand.gap)
        if demand.lanes:
            smoothed[demand.lanes.kept] = np.inf
        return (
            shortened(demand.closing, _approach_speed(distance, self._bodies)),
            distance,
            smoothed,
        )

    def _with_flow(self, demand: Demand) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The same with pose feedback, where a robot has its longest link to go."""
        bodies, agreement = self._bodies, self._agreement
        # Totals arrive in bursts, which a limit would cut and a steered robot could not follow.
        share = self._sampling.step / bodies.response * 2
        self._smoothed_flow += (demand.flow - self._smoothed_flow) * share
        distance = agreement.greatest(self._rest.filter(agreement.gaps))
        return shortened(self._smoothed_flow, _approach_speed(distance, bodies)), distance, distance

    def _suited(self, velocity: np.ndarray, to_go: np.ndarray, base: Predictor) -> np.ndarray:
        """`velocity`, slow enough for the base's lag, and either zero or beyond its dead-band."""
        if base.lagging:
            velocity = velocity * base.pace
        if anyone(least := base.least_speed):
            raised = np.maximum(least / (length(velocity) + 1e-100), 1.0)
            velocity = velocity * raised * ((least == 0) | (to_go > self._bodies.rest / 2))
        return velocity


class Drift:
    """Estimates the disturbance from how a robot moved and what it was told.

    A real robot cannot switch within one tick as the paper's does, and would stand off its target
    by d times its response time. Cancelling the estimate removes that.
    """

    def __init__(self, sampling: Sampling, shape: tuple[int, ...]) -> None:
        # Clipping a noisy estimate at d itself would leave a disturbance of d partly uncancelled.
        self._step, self._bound = sampling.step, 1.5 * sampling.d
        self._share = min(0.25, sampling.step / _DRIFT_FILTER)
        self._last: np.ndarray | None = None
        self._smoothing = min(0.25, sampling.step / _NOISE_FILTER)
        self._rough, self._estimate, self.velocity = np.zeros((3, *shape))

    def step(self, position: np.ndarray, told: np.ndarray) -> None:
        """Update `velocity` from the new position, and the velocity commanded since the last."""
        if self._last is not None:
            surprise = (position - self._last) / self._step - told
            self._rough = self._rough + self._share * (surprise - self._rough)
            self._estimate = self._estimate + self._smoothing * (self._rough - self._estimate)
        self._last = position
        self.velocity = shortened(self._estimate, self._bound)

    def forget(self) -> None:
        """Drop the last position, so that no move is measured across a pause."""
        self._last = None


class Rest:
    """Decides who stands still, with hysteresis and on a filtered gap, so noise wakes no one."""

    def __init__(self, sampling: Sampling, radius: np.ndarray) -> None:
        self._step, self._radius = sampling.step, radius
        self._waking = radius * (_WAKE if sampling.anchored else 1.0)
        self._share = min(0.2, sampling.step / _NOISE_FILTER)
        self._near_for = np.zeros(len(radius))
        self._filtered: np.ndarray | None = None
        self.resting = np.ones(len(radius), dtype=bool)
        self._has_arrived = ~self.resting

    def filter(self, gaps: np.ndarray) -> np.ndarray:
        """The lengths of the gaps once they are smoothed."""
        last = gaps if self._filtered is None else self._filtered
        self._filtered = last + self._share * (gaps - last)
        return length(self._filtered)

    def step(self, distance: np.ndarray, scatter: float) -> np.ndarray:
        """Who rests at this tick, given each robot's distance from its target.

        A robot whose pose leaps by `scatter` gets as near as it can, and then ignores such leaps.
        """
        near = distance < self._radius + scatter
        self._near_for = (self._near_for + self._step) * near
        # A base that ignores tiny commands may never get closer, so lingering near will do.
        arrived = (distance < self._radius / 4) | (self._near_for > _LINGER)
        self._has_arrived = self._has_arrived | arrived
        waking = self._waking + 2 * scatter * self._has_arrived if scatter else self._waking
        self.resting = (self.resting & (distance < waking)) | arrived
        return self.resting


def _approach_speed(distance: np.ndarray, bodies: Bodies) -> np.ndarray:
    """The speed from which a robot can stop at `distance`, without braking at its limit."""
    braking = np.sqrt(2 * _BRAKING * bodies.max_acceleration * (distance + 1e-300))
    return np.minimum(bodies.max_speed, braking)
