"""A scenario's law and its gains."""

from dataclasses import dataclass, field
from typing import Any

from ..consensus.law_interface import BASELINES, EXACT, PAPERS_LAWS
from .own_law import OwnLaw


@dataclass(frozen=True)
class Protocol:
    """The file's `protocol`. `lam` is its `lambda`, and a gain that is None was not given."""

    name: str
    gamma: float
    d: float
    gain: float
    exponent: float
    feedback: str
    coupling: str
    lam: float | None = None
    rho: float | None = None
    omega: float | None = None
    mu: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)
    own: OwnLaw | None = field(default=None, compare=False)  # None too if it was not loaded

    @property
    def is_papers(self) -> bool:
        """Whether the law is one of the paper's."""
        return self.name in PAPERS_LAWS

    @property
    def is_exact(self) -> bool:
        """Whether it is the package's `exact`, which has no gains."""
        return self.name == EXACT and not self.own

    @property
    def is_weighted(self) -> bool:
        """Whether it meets at the mean that the robots' `weight` gives."""
        return self.name == "weighted" or self.is_exact

    @property
    def is_users(self) -> bool:
        """Whether the law is a user's own, and not one of the package's."""
        return not (self.name in PAPERS_LAWS + BASELINES or self.is_exact)

    @property
    def is_odd(self) -> bool:
        """Whether it pulls each link's two ends equally and oppositely."""
        return bool(self.own and self.own.odd) if self.is_users else self.name != "consensus"

    def settings(self) -> dict[str, Any]:
        """The gains and parameters that this law reads, by the file's keys."""
        if self.is_exact:
            return {}
        values = vars(self) | {"lambda": self.lam}
        keys = ["lambda", "rho", "gamma"] if self.is_papers else ["gain"]
        if self.name == "sliding":
            keys += ["omega", "mu", "d"]
        if self.name in BASELINES and self.name != "linear":
            keys.append("exponent")
        found = {key: values[key] for key in keys if values[key] is not None}
        return found | (
            {"parameters": self.parameters} if self.is_users and self.parameters else {}
        )

    def missing_gains(self) -> list[str]:
        """The file's keys for the gains that this law needs and lacks."""
        needed = {"lambda": self.lam, "rho": self.rho} if self.is_papers else {}
        if self.name == "sliding":
            needed |= {"omega": self.omega, "mu": self.mu}
        return [key for key, value in needed.items() if value is None]
