"""What went wrong in a run, even one that succeeded: the causes that go beside its verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..records.folder.run_folder import Event, Run
from ..records.metrics import step_words
from ..scenario.wording import listed, metres
from .contacts import Contact, contacts
from .faults import spells

_MOST_CAUSES = 6
_BRIEF = 1.0  # s: a hold that passes sooner is only in the events
_LONGEST = 300  # letters of a robot's reason


class Judgement(NamedTuple):
    """`level` is good, bad, or mixed for a run that succeeded in spite of its `causes`."""

    level: str
    causes: list[str]


def judge(run: Run, touches: list[Contact] | None = None) -> Judgement:
    """`touches` saves finding the run's contacts again."""
    touches = contacts(run) if touches is None else touches
    causes = [f"{touch.text} at {touch.time:.1f} s." for touch in touches]
    causes += [text for _, text in sorted([*_faults(run), *_left_out(run)])]
    if not (run.result.succeeded or causes):
        causes = [*_last_warnings(run)] or [*_straggler(run)]
    if len(causes) > _MOST_CAUSES:
        more = len(causes) - _MOST_CAUSES + 1
        causes = [*causes[: _MOST_CAUSES - 1], f"The events have {more:,} more."]
    return Judgement("bad" if not run.result.succeeded else "mixed" if causes else "good", causes)


def _faults(run: Run) -> Iterator[tuple[float, str]]:
    """Each robot's longest error, and each of the fleet's own that is not scripted."""
    end, longest = float(run.trace.t[-1]), {}
    errors = [spell for spell in spells(run) if spell.level == "error" and spell.robot]
    for spell in sorted(errors, key=lambda spell: spell.end - spell.start):
        if spell.end - spell.start >= _BRIEF or spell.end == end:
            longest[spell.robot] = spell
    for robot, spell in longest.items():
        own = (event for event in run.events if event.robot == robot and event.level == "error")
        said = [event.message for event in own if spell.start <= max(event.t, 0.0) <= spell.end]
        what = "was lost" if any(text.startswith("silent") for text in said) else "was held"
        until = "" if spell.end == end else f", until {spell.end:.1f} s"
        reason = f" ({_reason(said[0])})" if said else ""
        yield spell.start, f"{robot} {what} at {spell.start:.1f} s{reason}{until}."
    for event in run.events:
        is_told = event.message.startswith(("scripted:", "failed:")) or "a wall" in event.message
        if event.level == "error" and not (event.robot or is_told):
            yield event.t, f"At {event.t:.1f} s, {event.message[:_LONGEST]}."


def _left_out(run: Run) -> Iterator[tuple[float, str]]:
    names: set[str] = set()
    for step, _ in step_words.begun(run.result.steps, run.result.duration):
        if new := [name for name in step["without"] or () if name not in names]:
            names.update(new)
            yield (
                step["began"],
                f"The fleet went on without {listed(new)} at {step['began']:.1f} s.",
            )


def _last_warnings(run: Run) -> Iterator[str]:
    """Those that robots still gave at the end."""
    last: dict[str, Event] = {e.robot: e for e in sorted(run.events, key=lambda event: event.t)}
    robots: dict[str, list[str]] = {}
    for robot, event in last.items():
        if robot and event.level != "ok":
            robots.setdefault(_reason(event.message), []).append(robot)
    return (f"{listed(names, most=4)}: {reason}." for reason, names in robots.items())


def _straggler(run: Run) -> Iterator[str]:
    """For a fleet that did not arrive, and whose robots gave no reason."""
    if run.result.held or run.result.interrupted:
        return
    last = run.scenario.staged(run.changes[-1].stage) if run.changes else run.scenario
    places = np.array(run.result.expected or run.result.final) + last.robots.offset
    gaps = np.nan_to_num(np.linalg.norm(run.trace.position[-1] - places, axis=1)) * last.active
    if gaps.max() > run.scenario.goal.tolerance:
        name = run.scenario.robots.names[int(gaps.argmax())]
        yield f"When the run ended, {name} was farthest from its place: {metres(gaps.max())}."


def _reason(message: str) -> str:
    """A robot's event is its state, and then its reason."""
    return message.split(": ", 1)[-1][:_LONGEST]
