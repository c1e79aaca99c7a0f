"""The laws, each as a link's gain w: robot i's command is Σ_j w_ij (x_j − x_i) / p_i.

Every function takes the squared lengths |Δ|² of the links and their `drive`, which is θ_i + θ_j
for the paper's laws and the gain k for the baselines. The link's weight a_ij is applied later.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Stands in for a length of zero, where the gain is capped anyway.
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Law:
    """A protocol as sampled. The gains have one entry per robot."""

    name: str
    step: float
    max_delay: float
    anchored: bool
    per_axis: bool
    gamma: float
    d: float
    exponent: float
    lam: np.ndarray
    rho: np.ndarray
    omega: np.ndarray
    mu: np.ndarray
    gain: np.ndarray

    @property
    def adaptive(self) -> bool:
        """Whether this is one of the paper's laws, which keep a θ."""
        return self.name not in _BASELINES

    def squares(self, vectors: np.ndarray) -> np.ndarray:
        """|·|² as the coupling has it: (1, n) for `euclidean`, (dimensions, n) for `per_axis`."""
        squares = vectors * vectors
        return squares if self.per_axis or len(squares) == 1 else np.add.reduce(squares)[None]

    def link_gain(self, squares: np.ndarray, drive: np.ndarray) -> np.ndarray:
        return _BASELINES.get(self.name, _fixed_time)(self, squares, drive)


def _fixed_time(law: Law, squares: np.ndarray, drive: np.ndarray) -> np.ndarray:
    """Chen, Wang and Wang: θ Δ / (|Δ|² + γ)."""
    return drive / (squares + max(law.gamma, _TINY))


def _linear(law: Law, squares: np.ndarray, drive: np.ndarray) -> np.ndarray:
    """Olfati-Saber and Murray: k Δ."""
    return drive * np.ones_like(squares)


def _finite_time(law: Law, squares: np.ndarray, drive: np.ndarray) -> np.ndarray:
    """Wang and Xiao: k sig(Δ)^α."""
    return drive * (squares + _TINY) ** ((law.exponent - 1) / 2)


def _power_fixed_time(law: Law, squares: np.ndarray, drive: np.ndarray) -> np.ndarray:
    """Polyakov; Zuo and Tie: k (sig(Δ)^α + sig(Δ)^(2−α))."""
    low = (squares + _TINY) ** ((law.exponent - 1) / 2)
    return drive * (low + 1 / low)


_BASELINES: dict[str, Callable[[Law, np.ndarray, np.ndarray], np.ndarray]] = {
    "linear": _linear,
    "finite_time": _finite_time,
    "power_fixed_time": _power_fixed_time,
}


class LeakyIntegrator:
    """θ' = −decay θ + growth · input, from zero, stepped exactly for a held input."""

    def __init__(self, decay: np.ndarray, growth: np.ndarray, step: float, rows: int) -> None:
        self._keep = np.exp(-decay * step)
        self._take = -np.expm1(-decay * step) * growth / decay
        self.value = np.zeros((rows, len(decay)))

    def step(self, held: np.ndarray) -> np.ndarray:
        self.value = self._keep * self.value + self._take * held
        return self.value
