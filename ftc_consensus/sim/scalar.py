"""The scalar law of Theorem 1."""

import math

import numpy as np

from ..consensus.laws import LeakyIntegrator
from ..scenario.read.limits import MAX_STEPS


def scalar_law(
    start: float, lam: float, rho: float, duration: float, rate: float = 10_000
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """t, x and θ for x' = −θ sgn x, θ' = −λθ + ρ|x|, with the sign taken implicitly."""
    for name, value in {"lam": lam, "rho": rho, "duration": duration, "rate": rate}.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")
    if not math.isfinite(start):
        raise ValueError(f"start must be finite, not {start}")
    if duration * rate > MAX_STEPS:
        raise ValueError(f"duration × rate is more than the limit of {MAX_STEPS:,} steps")
    t = np.arange(round(duration * rate) + 1) / rate
    x, theta = np.full(len(t), float(start)), np.zeros(len(t))
    integrator = LeakyIntegrator(float(lam), float(rho), 1 / rate)
    for k in range(1, len(t)):
        theta[k] = integrator.stepped(theta[k - 1], abs(x[k - 1]))
        x[k] = np.sign(x[k - 1]) * max(abs(x[k - 1]) - theta[k] / rate, 0.0)
    return t, x, theta
