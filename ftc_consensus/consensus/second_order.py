"""Holding a double integrator on its reference in a fixed time, despite disturbances.

The agent is x' = v + d₁, v' = u + d₂, and only x is measured. So x'' = u + δ, with δ = d₁' + d₂.
Each axis is on its own. docs/explanations/double-integrators.md gives the laws and their proofs.

Every step is linearly implicit: each power is written as a gain times its argument, with the gain
taken at the present value and the argument at the next. No gain, however high, then overshoots.
"""

import numpy as np

from ..geometry.vectors import clipped

_TINY = 1e-100


class Differentiator:
    """Estimates q in y' = q + a, q' = b + Δ from y, where a and b are known and |Δ| ≤ `bound`."""

    def __init__(self, rate: np.ndarray, bound: np.ndarray, pace: np.ndarray, step: float) -> None:
        self.rate = rate
        self._value: np.ndarray | None = None
        self._step, self._gain = step, step * np.maximum(2 * np.sqrt(bound), pace)  # hκ

    def step(self, measured: np.ndarray, a: np.ndarray | float, b: np.ndarray | float) -> None:
        """Take the next sample of y, and update `rate`, which is the estimate of q."""
        if self._value is None:
            self._value = measured
            return
        rate = self.rate + self._step * b
        surprise = measured - self._value - self._step * (rate + a)
        # The sign is implicit: it takes up all of a small surprise, and so does not chatter.
        taken = clipped(surprise, -(self._gain**2), self._gain**2)
        size = np.abs(surprise - taken) + _TINY
        first, second = 2 * self._gain * (1 + size) / np.sqrt(size), self._gain**2 * (4 + 3 * size)
        error = (surprise - taken) / (1 + first + second)
        self._value, self.rate = measured - error, rate + (taken + second * error) / self._step


class SecondOrder:
    """`velocity` is the agents' at the start. `bounds` are those of |δ| and of |δ'|."""

    def __init__(
        self, velocity: np.ndarray, pace: np.ndarray, bounds: list[np.ndarray], step: float
    ) -> None:
        self._step, self._pace = step, pace * step
        self._motion = Differentiator(velocity, bounds[0], pace, step)
        self._push = Differentiator(np.zeros_like(velocity), bounds[1], pace, step)
        self._observed = bounds[1] > 0
        self._last = self._before = np.zeros_like(velocity)  # commands

    @property
    def estimate(self) -> np.ndarray:
        """Of δ."""
        return self._push.rate * self._observed

    def step(self, position: np.ndarray, gap: np.ndarray, lead: np.ndarray | float) -> np.ndarray:
        """The acceleration. `gap` is to the target, and `lead` any known velocity of that."""
        # From positions comes the mean velocity over a tick, which two commands have changed.
        told = (self._last + self._before) / 2
        self._motion.step(position, 0.0, told)
        self._push.step(self._motion.rate, told, 0.0)
        estimate = self.estimate
        velocity = self._motion.rate + self._step / 2 * (self._last + estimate)
        command = self._steered(-gap, velocity - lead) - estimate
        self._before, self._last = self._last, command
        return command

    def _steered(self, error: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """u = −ω² (sig(e)^⅓ + sig(e)³) − 2ω² (sig(w/ω)^½ + sig(w/ω)^1½)"""
        pace, stride = self._pace, self._step * velocity
        error = error + stride / 2  # under a held command, this is what moves by h times the next w
        square, root = error * error + _TINY, np.sqrt(np.abs(stride) / pace + _TINY)
        # The low powers' gains are infinite at zero. Uncapped, an agent at rest would never leave.
        spring = np.minimum(pace**2 / np.cbrt(square), 1.0) + pace**2 * square
        damper = np.minimum(2 * pace / root, 1.0) + 2 * pace * root
        following = (stride - spring * error) / (1 + damper + spring)
        return (following - stride) / self._step**2
