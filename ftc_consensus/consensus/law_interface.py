"""How a law is written, whether ours or a user's. docs/guides/your-own-law.md is the manual."""

import re
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..errors import LawError

Definition = Callable[..., Any]  # a function of the gap, or a subclass of Law
Total = Callable[[np.ndarray], np.ndarray]
Function = TypeVar("Function", bound=Definition)

PAPERS_LAWS = ("consensus", "average", "weighted", "sliding")
BASELINES = ("linear", "finite_time", "power_fixed_time")
EXACT = "exact"  # not a `Law`. A user's own law may have this name, and then comes first.
DEFINITIONS: dict[str, Definition] = {}  # by `protocol.name`
_OURS = f"{__package__}.laws"


class Law:
    """A law with a state, or one that acts on the summed error. Define `link` or `robot`.

    A subclass is registered under its `name`, or else under its own name in snake case. Its
    constructor gets `protocol.parameters`. Arrays have a row for each link or each robot.
    """

    name: ClassVar[str]
    state_size: int | None = None  # 1 to 3 numbers for each robot; one per dimension if None

    def __init_subclass__(cls) -> None:
        if cls.link is not Law.link and cls.robot is not Law.robot:
            raise LawError(f"{cls.__name__} defines both `link` and `robot`; a law has only one")
        snake = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__)
        is_whole = cls.link is not Law.link or cls.robot is not Law.robot
        if is_whole and not snake.startswith("_"):
            _register(vars(cls).get("name", snake), cls)

    def update(
        self, state: np.ndarray, gap: np.ndarray, total: Total, dt: np.ndarray
    ) -> np.ndarray:
        """Each robot's state after `dt` seconds. `total(v)` is Σ_j a_ij v_ij, for each robot."""
        return state

    def link(self, gap: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Each link's pull, given x_j − x_i and the states of i and j. u_i is Σ_j a_ij · this."""
        raise NotImplementedError

    def robot(self, error: np.ndarray, state: np.ndarray) -> np.ndarray:
        """u_i, given Σ_j a_ij (x_j − x_i) and the state of i."""
        raise NotImplementedError


def link_law(function: Function) -> Function:
    """Register a function of the gap x_j − x_i, as (links, dimensions), under its own name.

    u_i is Σ_j a_ij times what it returns. Its other arguments are `protocol.parameters`.
    """
    if isinstance(function, type) or not callable(function):
        raise LawError("write `@link_law`, with no brackets, above a function of the gap")
    _register(getattr(function, "__name__", ""), function)
    return function


def instance(definition: Definition, keywords: Mapping[str, Any]) -> Law:
    if isinstance(definition, type):
        return definition(**keywords)
    return _OfTheGap(definition, keywords)


def is_summed(law: Law) -> bool:
    return type(law).robot is not Law.robot


def has_state(law: Law) -> bool:
    return type(law).update is not Law.update


class _OfTheGap(Law):
    """Makes a `Law` of a plain function of the gap."""

    def __init__(self, function: Definition, keywords: Mapping[str, Any]) -> None:
        self._function, self._keywords = function, keywords

    def link(self, gap: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return self._function(gap, **self._keywords)


def _register(name: object, definition: Definition) -> None:
    """A later law replaces an earlier one of the same name, as when a notebook's cell is rerun."""
    if not (isinstance(name, str) and name.isidentifier()):
        raise LawError(f"{name!r} cannot name a law; use letters, digits and underscores")
    name = name.lower()
    if name in PAPERS_LAWS + BASELINES and definition.__module__ != _OURS:
        raise LawError(f"`{name}` is one of the package's own laws; give yours another name")
    DEFINITIONS[name] = definition
