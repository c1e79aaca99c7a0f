"""From the gap to a robot's target to the velocity that it would like."""

import numpy as np

from ..consensus.sampling import Sampling
from ..geometry.vectors import length, shortened
from ..safety.bodies import Bodies

_NOISE_FILTER = 0.25  # s
_DRIFT_FILTER = 1.0  # s
_BRAKING = 0.7  # of its limit
_LINGER = 2.0  # s
_WAKE = 1.4  # rest radii: under √2, so a fleet at rest in the plane is still within its tolerance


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


def approach_speed(distance: np.ndarray, bodies: Bodies) -> np.ndarray:
    """The speed from which a robot can stop at `distance`, without braking at its limit."""
    braking = np.sqrt(2 * _BRAKING * bodies.max_acceleration * (distance + 1e-300))
    return np.minimum(bodies.max_speed, braking)
