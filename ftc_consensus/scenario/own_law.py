"""A user's law with its parameters, and what trying it on fixed gaps shows of it."""

import hashlib
import inspect
import io
import itertools
import tokenize
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..consensus.law_guard import called, checked_pull, checked_state
from ..consensus.law_interface import Definition, Law, has_state, instance, is_summed
from ..errors import LawError, ScenarioError
from .wording import listed, nearest

_SCALES = 10.0 ** np.arange(-3, 4)  # m
_ROWS = 16
_KEY = ("protocol", "parameters")


@dataclass(frozen=True, eq=False)
class OwnLaw:
    """A user's law that has been loaded and tried, with what the trial showed."""

    name: str
    definition: Definition
    keywords: dict[str, Any]
    state_size: int  # 0 for a law with no state
    summed: bool
    odd: bool  # it pulls a link's two ends equally and oppositely
    biased: bool  # it pulls at a gap of zero
    digest: str  # of its code, its parameters and its answers
    gains: tuple[tuple[float, float], ...]  # the pull over the gap, by the size of the gap

    def gain_at(self, sizes: np.ndarray) -> np.ndarray:
        """A rough guide. 1 for a law that showed no pull."""
        known = np.log([pair for pair in self.gains if pair[1] > 0] or [(1.0, 1.0)])
        return np.exp(np.interp(np.log(sizes), known[:, 0], known[:, 1]))

    def made(self) -> Law:
        """The `Law` to run, made from the definition and its parameters."""
        return _made(self.name, self.definition, self.keywords)


class _Probe(NamedTuple):
    """What a law answered for one set of gaps, and what that shows of it."""

    pull: np.ndarray
    odd: bool
    biased: bool
    repeatable: bool
    gain: tuple[float, float]


def own_law(
    name: str, definition: Definition, parameters: Mapping[str, Any], width: int, per_axis: bool
) -> OwnLaw:
    """`width` is the fleet's number of dimensions."""
    keywords, width = _keywords(name, definition, parameters), 1 if per_axis else width
    try:
        law = _made(name, definition, keywords)
        size = width if law.state_size is None else law.state_size
        if type(size) is not int or not 1 <= size <= (1 if per_axis else 3):
            allowed = "1 under `per_axis`" if per_axis else "1, 2 or 3"
            raise LawError(f"the law `{name}` has a state_size of {size!r}; it must be {allowed}")
        size *= has_state(law)
        probes = list(_probes(name, law, width, size))
    except LawError as error:
        raise ScenarioError(str(error), ("protocol", "name")) from error
    answers = [f"{v + 0.0:.4e}" for p in probes if p.repeatable for v in p.pull.round(12).ravel()]
    parts = [_code(definition), sorted(parameters.items()), size, answers]
    gains = dict(probe.gain for probe in probes[::-1])  # so each is that at the smallest states
    return OwnLaw(
        name=name,
        definition=definition,
        keywords=keywords,
        state_size=size,
        summed=is_summed(law),
        odd=all(probe.odd for probe in probes),
        biased=any(probe.biased for probe in probes),
        digest=hashlib.sha256(repr(parts).encode()).hexdigest()[:12],
        gains=tuple(sorted(gains.items())),
    )


def _made(name: str, definition: Definition, keywords: dict[str, Any]) -> Law:
    return called(name, partial(instance, definition, keywords))


def _keywords(name: str, definition: Definition, given: Mapping[str, Any]) -> dict[str, Any]:
    every = list(inspect.signature(definition).parameters.values())
    every = every if isinstance(definition, type) else every[1:]
    named = {p.name: p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in every)
    for key in () if takes_any else [key for key in given if key not in named]:
        meant = nearest(key, named)
        hint = f"did you mean `{meant}`?" if meant else f"it takes {listed([*named]) or 'none'}"
        raise ScenarioError(f"`{name}` has no such parameter; {hint}", (*_KEY, key))
    if lacking := [f"`{k}`" for k, p in named.items() if p.default is p.empty and k not in given]:
        raise ScenarioError(f"`{name}` needs {listed(lacking)}", _KEY)
    return {key: _typed(key, value, named.get(key)) for key, value in given.items()}


def _typed(key: str, value: Any, parameter: inspect.Parameter | None) -> Any:
    """A file's numbers are all floats, and its lists become arrays."""
    if isinstance(value, list):
        try:
            return np.array(value, dtype=float)
        except ValueError:
            raise ScenarioError("the rows must be equally long", (*_KEY, key)) from None
    is_count = parameter and (
        type(parameter.default) is int or parameter.annotation in (int, "int")
    )
    return int(value) if is_count and type(value) is float and value.is_integer() else value


def _probes(name: str, law: Law, width: int, size: int) -> Iterator[_Probe]:
    """A law may refuse some gaps and states, which a run need never meet, but not all of them."""
    failures = []
    # Spread evenly and irregularly, and the same with any version of NumPy.
    noise = np.arange(1, 7 * _ROWS + 1).reshape(7, -1).T ** 2 * (5**0.5 - 1) / 2 % 1
    wide = 10 ** (12 * noise - 6)
    states = [noise, wide, wide * np.sign(np.sin(53 * noise))] if size else [0 * noise]
    for scale, state in itertools.product(_SCALES, states):
        gap = scale * (1 + 9 * noise[:, 6:]) * np.sin(41 * noise[:, :width])
        own, other = (part[:, : max(size, 1)] for part in (state, state[::-1, 3:]))
        try:
            probe, mixes = _probe(name, law, gap, own, other)
        except LawError as error:
            failures.append(error)
            continue
        if mixes:
            raise LawError(
                f"the law `{name}` lets one row of its argument change the answer for another, but "
                "each row is another link or robot; for a length, write "
                "np.linalg.norm(gap, axis=1, keepdims=True)"
            )
        yield probe
    if len(failures) == len(_SCALES) * len(states):
        raise failures[len(_SCALES) // 2 * len(states)]


def _probe(
    name: str, law: Law, gap: np.ndarray, own: np.ndarray, other: np.ndarray
) -> tuple[_Probe, bool]:
    """What it shows, and whether the law mixes its rows."""
    live = np.ones((len(gap), 1), dtype=bool)

    def pull(gap: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        if is_summed(law):
            answer = called(name, law.robot, gap, own)
        else:
            answer = called(name, law.link, gap, own, other)
        return checked_pull(name, answer, gap, live[: len(gap)])

    def same(a: np.ndarray, b: np.ndarray) -> bool:
        return bool((np.abs(a - b) <= 1e-9 * np.abs(a).max(axis=1, keepdims=True)).all())

    first = answers = pull(gap, own, other)
    repeatable = same(first, pull(gap, own, other))
    alone = np.vstack([pull(gap[k : k + 2], own[k : k + 2], other[k : k + 2]) for k in (0, 2)])
    odd = not is_summed(law) and same(first, -pull(-gap, other, own))
    try:
        biased = bool(pull(0 * gap, own, other).any())
    except LawError:  # it may refuse a gap of zero
        biased = False
    if has_state(law):
        state = called(name, law.update, own, gap, np.copy, 0.01 * live)
        answers = np.hstack([first, checked_state(name, state, own, live)])
    size = float(np.abs(gap).mean())
    gain = size, float(np.abs(first).mean()) / size
    return _Probe(answers, odd, biased, repeatable, gain), repeatable and not same(first[:4], alone)


def _code(definition: Definition) -> str:
    """Without comments or layout. Empty where Python has no source, as at its prompt."""
    try:
        tokens = tokenize.generate_tokens(io.StringIO(inspect.getsource(definition)).readline)
        return "".join(token.string.strip() for token in tokens if token.type != tokenize.COMMENT)
    except (OSError, TypeError, SyntaxError, tokenize.TokenError):
        return ""
