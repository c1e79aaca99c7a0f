"""The laws of Chen, Wang and Wang, and three baselines. docs/explanations/paper.md states them.

The paper's gains are columns with a row for each robot, so that fleets with different gains can be
stepped side by side. A baseline's gain k is applied to it as to any user's law.
"""

import numpy as np

from .law_interface import Law, Total, link_law

_TINY = 1e-150  # stands in for a squared length of zero, where the gain is capped anyway


class LeakyIntegrator:
    """θ' = −decay θ + growth · input, stepped exactly for a held input."""

    def __init__(
        self, decay: np.ndarray | float, growth: np.ndarray | float, step: np.ndarray | float
    ) -> None:
        self._keep = np.exp(-decay * step)
        self._take = -np.expm1(-decay * step) * growth / decay

    def stepped(self, value: np.ndarray, held: np.ndarray | float) -> np.ndarray:
        """θ one step after it was `value`, with the input at `held` meanwhile."""
        return self._keep * value + self._take * held


class _Adaptive(Law):
    """θ_i' = −λ θ_i + ρ Σ_j a_ij |Δ_ij|²"""

    state_size = 1

    def __init__(self, lam: np.ndarray, rho: np.ndarray, gamma: float) -> None:
        self._lam, self._rho, self._gamma = lam, rho, max(gamma, _TINY)
        self._theta: LeakyIntegrator | None = None

    def update(
        self, state: np.ndarray, gap: np.ndarray, total: Total, dt: np.ndarray
    ) -> np.ndarray:
        """Each robot's θ after a step of `dt`."""
        self._theta = self._theta or LeakyIntegrator(self._lam, self._rho, dt)
        return self._theta.stepped(state, total(_squared(gap)))


class Consensus(_Adaptive):
    """Theorem 3."""

    def robot(self, error: np.ndarray, state: np.ndarray) -> np.ndarray:
        """θ_i e_i / (|e_i|² + γ), where e_i is the robot's `error`."""
        return state / (_squared(error) + self._gamma) * error


class Average(_Adaptive):
    """Theorem 4."""

    def link(self, gap: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """(θ_i + θ_j) Δ_ij / (|Δ_ij|² + γ), which pulls both ends equally and oppositely."""
        return (own + other) / (_squared(gap) + self._gamma) * gap


class Weighted(Average):
    """Theorem 5. Its links pull as Theorem 4's do, on robots whose masses are the weights p."""


class Sliding(Average):
    """Theorem 6. This moves the manifold, and `Reaching` holds the robots on it."""


class Reaching:
    """The reaching law of `sliding`: η' = −ω η + μ |s|, and a switching term of η + d."""

    def __init__(self, omega: np.ndarray, mu: np.ndarray, d: float, step: float, rows: int) -> None:
        self._d, self._integrator = d, LeakyIntegrator(omega, mu, step)
        self.eta = np.zeros((rows, len(mu)))

    def step(
        self, gap: np.ndarray, size: np.ndarray, response: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        """The switching term for gap = −s. The sign is implicit: it never carries s past zero."""
        size = size + 1e-300
        self.eta = self._integrator.stepped(self.eta, size)
        return gap * (np.minimum(self.eta + self._d + extra, size / response) / size)


@link_law
def linear(gap: np.ndarray) -> np.ndarray:
    """Olfati-Saber and Murray: Δ."""
    return gap


@link_law
def finite_time(gap: np.ndarray, exponent: float) -> np.ndarray:
    """Wang and Xiao: sig(Δ)^α."""
    return (_squared(gap) + _TINY) ** ((exponent - 1) / 2) * gap


@link_law
def power_fixed_time(gap: np.ndarray, exponent: float) -> np.ndarray:
    """Polyakov; Zuo and Tie: sig(Δ)^α + sig(Δ)^(2−α)."""
    low = (_squared(gap) + _TINY) ** ((exponent - 1) / 2)
    return (low + 1 / low) * gap


def _squared(rows: np.ndarray) -> np.ndarray:
    squares = rows * rows
    return squares if rows.shape[1] == 1 else np.add.reduce(squares, 1, keepdims=True)
