"""Moving the references of leaders, which the law leaves alone."""

import numpy as np

from ..geometry.vectors import length
from .agreement import Agreement

_LEASH = 0.2, 2.0  # m, and s of its velocity: how far a leader may be behind its reference


class Leaders:
    """A leader with a velocity drives at it. A `passive` one gets no command at all."""

    def __init__(self, passive: np.ndarray, velocity: np.ndarray, step: float) -> None:
        self.passive = passive
        self._stride = velocity * step
        self._leash = _LEASH[0] + _LEASH[1] * length(velocity)

    def locate(self, agreement: Agreement, own: np.ndarray) -> None:
        """A passive leader's reference is wherever it is, whatever has moved it there."""
        agreement.reference = np.where(self.passive, own, agreement.reference)

    def advance(self, agreement: Agreement, gap: np.ndarray) -> np.ndarray:
        """Returns the change. The reference of one that is held up waits, and so does its fleet."""
        moved = self._stride * (length(gap) < self._leash)
        agreement.reference = agreement.reference + moved
        return moved
