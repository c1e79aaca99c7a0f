"""The one change that would help most: screened on the slowest runs, then confirmed on new ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..consensus.law_interface import EXACT
from ..consensus.spectrum import slowest_mode
from ..mission.step_checks import rehearsed
from ..scenario.model import Scenario
from ..scenario.steps import Step
from ..scenario.wording import significant
from .agreement_time import exact_would_do
from .pace import Pace
from .step_changes import quicker_step, with_step
from .trials import SEARCH_COST, Simulator, Trial, tuned

_SCREENED, _CONFIRMED = 6, 100
_STREAM = 3
_HELPS = 0.95  # of the time without the change
_SIMPLER = 1.03  # an earlier change is preferred when it is this near the best
_FASTER = 1.5
_TO_SPARE = 1.2  # times the pace that would just meet a deadline
_PATIENCE = 12  # times what the fleet needs anyway: how long a cure may take to settle it


@dataclass(frozen=True)
class Advice:
    """A change to the scenario, and the time that the fleet took with it in `runs` runs."""

    kind: str  # gains, exact, link, speed, acceleration, rate, tolerance, step_speed or wait
    change: str
    gains: dict[str, float]  # those that it was run with
    predicted_time: float
    runs: int


class _Change(NamedTuple):
    """A change that is worth trying: in words, and as the sections of the file that it revises."""

    kind: str
    words: str
    sections: dict[str, dict[str, Any]]
    step: tuple[int, Step] | None = None  # in place of that step of the mission


def advise(
    simulator: Simulator,
    trial: Trial,
    given: dict[str, float],
    fastest: dict[str, float],
    cause: str,
    overrun: float = 1.0,
) -> Advice | None:
    """None if no change shortens the slowest run. `fastest` are the best gains, given or not.

    `cause` is what limits the fleet.
    `overrun` is a mission's earliest deadline over the one that it misses.
    """
    changes = [*_step_changes(trial, overrun), *_changes(trial, given, fastest, cause)]
    horizon = trial.horizon
    if trial.failures:
        horizon = min(horizon, simulator.horizon(_PATIENCE * Pace(trial.slowest(1)).floor))
    room = simulator.affordable(horizon, SEARCH_COST)
    changes = changes[: max(2, room)]
    slowest = trial.slowest(min(_SCREENED, max(1, room // len(changes))))
    appliers = [_applier(change, slowest, given) for change in changes]
    screened = simulator.run([apply(slowest) for apply in appliers], horizon, trial.step)
    best = min(found.mean for found in screened)
    index = next(i for i, found in enumerate(screened) if found.mean <= _SIMPLER * best)
    confirmed = screened[index]
    if not confirmed.worst < _HELPS * trial.worst:
        return None
    count = min(_CONFIRMED, room)
    awkward = count // 4 if simulator.scenario.goal.arena else 0
    cases = appliers[index](simulator.draw(_STREAM, count - awkward, awkward))
    worst = max(confirmed.worst, simulator.run([cases], horizon, trial.step)[0].worst)
    runs = len(confirmed.cases) + len(cases)
    if not worst < _HELPS * trial.worst:
        return None
    kind, words = changes[index][:2]
    return Advice(kind, words, confirmed.cases[0].protocol.gains(), worst, runs)


def _applier(
    change: _Change, slowest: list[Scenario], given: dict[str, float]
) -> Callable[[list[Scenario]], list[Scenario]]:
    """Makes the change to cases, and chooses anew the gains that were left to the planner."""

    def changed(cases: list[Scenario]) -> list[Scenario]:
        if change.step:
            return [with_step(case, *change.step) for case in cases]
        # A formation's places are assigned by speed.
        return [case.revised(**change.sections).placed(case.robots.start) for case in cases]

    if change.kind == "gains" or change.step:
        return changed
    gains = Pace(changed(slowest)).strong_gains(given)
    return lambda cases: tuned(changed(cases), gains)


def _step_changes(trial: Trial, overrun: float) -> Iterator[_Change]:
    """For the trial's own step, or else for the longest `travel` and `wait` that have any."""
    fleet, kinds = trial.slowest(1)[0], set()
    if not fleet.mission or trial.failures:
        return
    longest = np.argsort(-trial.step_times.max(axis=0), kind="stable").tolist()
    for index in longest if trial.step is None else [trial.step]:
        if fleet.mission[index].kind in kinds:
            continue
        if step := quicker_step(fleet, index, max(_FASTER, _TO_SPARE * overrun)):
            kinds.add(step.kind)
            kind, words = "wait", f"shorten step {index + 1}'s wait to {step.seconds:g}"
            if step.kind == "travel":
                kind, words = "step_speed", f"raise step {index + 1}'s speed to {step.speed:g}"
            yield _Change(kind, words, {}, (index, step))


def _changes(
    trial: Trial, given: dict[str, float], fastest: dict[str, float], cause: str
) -> Iterator[_Change]:
    """The changes to the fleet that are worth trying, the easiest first."""
    fleet = trial.slowest(1)[0]
    robots, rate = fleet.robots, fleet.control.rate
    if given:
        gains = fleet.revised(protocol=fastest).protocol.gains()
        words = ", ".join(f"{key}: {value:g}" for key, value in gains.items())
        yield _Change("gains", f"use the gains {words}", {"protocol": fastest})
    # Another law is no cure for a researcher whose own only needs more gain.
    if cause == "link_rate" and exact_would_do(fleet):
        words = "use `protocol: {name: exact}`"
        yield _Change("exact", words, {"protocol": {"name": EXACT}})
    if fleet.graph.heard is None and (link := _best_link(fleet)):
        a, b = (robots.names[end] for end in link)
        edges = np.vstack([fleet.graph.edges, link])
        order = np.lexsort(edges.T[::-1])
        weight = float(np.median(fleet.graph.weights))
        graph = {"edges": edges[order], "weights": np.append(fleet.graph.weights, weight)[order]}
        written = f"[{a}, {b}]" if weight == 1 else f"[{a}, {b}, {weight:g}]"
        words = f"add the link {written}"
        yield _Change("link", words, {"graph": graph})
    yield _Change("rate", f"raise control.rate to {2 * rate:g}", {"control": {"rate": 2 * rate}})
    if np.isfinite(robots.max_speed).any():
        last = int((_drives(trial, fleet) / robots.max_speed).argmax())
        if np.isfinite(robots.max_speed[last]):
            speed = robots.max_speed.copy()
            speed[last] = significant(speed[last] * _FASTER)
            words = f"raise {robots.names[last]}'s max_speed to {speed[last]:g}"
            yield _Change("speed", words, {"robots": {"max_speed": speed}})
    for kind in ("speed", "acceleration"):
        if np.isfinite(limit := getattr(robots, f"max_{kind}")).any():
            words = f"make every robot's max_{kind} {_FASTER:g} times as high"
            yield _Change(kind, words, {"robots": {f"max_{kind}": _FASTER * limit}})
    if trial.failures and fleet.goal.tolerance / 2 < trial.shortfall < 10 * fleet.goal.tolerance:
        wider = significant(3 * trial.shortfall, 2)
        words = f"raise goal.tolerance to {wider:g}"
        yield _Change("tolerance", words, {"goal": {"tolerance": wider}})


def _drives(trial: Trial, fleet: Scenario) -> np.ndarray:
    """How far each robot must go. Over a way that the fleet shares, all go about as far."""
    result, index = trial.results[trial.cases.index(fleet)], trial.step
    final = result.final
    if fleet.mission:
        if index is None or fleet.mission[index].has_timetable or not result.steps:
            return np.ones(fleet.size)
        fleet, final = fleet.staged(rehearsed(fleet)[index]), result.steps[index]["final"] or final
    return np.linalg.norm(np.array(final) + fleet.robots.offset - fleet.robots.start, axis=1)


def _best_link(fleet: Scenario) -> tuple[int, int] | None:
    """The missing link across which the slowest mode differs most, which raises λ₂ most."""
    shape = slowest_mode(fleet.graph, fleet.shares).shape
    best, link = 0.0, None
    for end in int(shape.argmin()), int(shape.argmax()):
        gap = np.abs(shape - shape[end])
        gap[fleet.graph.neighbours(end)] = 0
        if gap[other := int(gap.argmax())] > best:
            best, link = gap[other], (min(end, other), max(end, other))
    return link
