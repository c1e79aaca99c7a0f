"""A scenario's law and its gains."""

from dataclasses import dataclass, field
from typing import Any

from ..consensus.law_interface import BASELINES, EXACT, PAPERS_LAWS
from .own_law import OwnLaw

_GAINS = ("lam", "rho", "omega", "mu", "gain")  # the fields that set how fast some law runs
_KEYS = {"lam": "lambda"}  # the file's key, for each field that has another name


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

    @property
    def gain_fields(self) -> tuple[str, ...]:
        """The fields that set how fast this law runs, which `ftc plan` can choose."""
        return tuple(name for name in self._fields_read if name in _GAINS)

    def gains(self) -> dict[str, float]:
        """The values of those of `gain_fields` that have one, by the file's keys."""
        return self._by_key(self.gain_fields)

    def missing_gains(self) -> list[str]:
        """The file's keys for the gains that this law needs and lacks."""
        return [_KEYS.get(name, name) for name in self.gain_fields if getattr(self, name) is None]

    def settings(self) -> dict[str, Any]:
        """The gains, constants and parameters that this law reads, by the file's keys."""
        settings = self._by_key(self._fields_read)
        if self.is_users and self.parameters:
            settings["parameters"] = self.parameters
        return settings

    @property
    def _fields_read(self) -> tuple[str, ...]:
        if self.is_exact:
            return ()
        if self.name == "sliding":
            return "lam", "rho", "gamma", "omega", "mu", "d"
        if self.is_papers:
            return "lam", "rho", "gamma"
        if self.is_users or self.name == "linear":
            return ("gain",)
        return "gain", "exponent"

    def _by_key(self, fields: tuple[str, ...]) -> dict[str, Any]:
        values = {_KEYS.get(name, name): getattr(self, name) for name in fields}
        return {key: value for key, value in values.items() if value is not None}
