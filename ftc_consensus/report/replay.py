"""The data that replay.js plays: a bounded number of robots and frames, as 16-bit numbers."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..consensus.graph import Graph
from ..records.folder.run_folder import Event, Run
from ..records.metrics.history import spans
from ..records.metrics.step_log import on_the_floor
from ..records.metrics.step_words import circumstances, name_of
from ..scenario.wording import significant
from .contacts import Contact
from .faults import Spell
from .legs import Leg, legs_of
from .paths import corners_in_view, room_for_a_page
from .style import COLOURS, evenly
from .time_axis import eventful_time

_MOST_ROBOTS, _MOST_LINKS, _MOST_FRAMES, _MOST_POSES = 500, 2000, 1500, 50_000
_MOST_SPELLS, _MOST_STATES, _MOST_CONTACTS = 5000, 5000, 500
_LONGEST_STATE = 200
_UNKNOWN = 0xFFFF


def replay_data(run: Run, spells: list[Spell], touches: Sequence[Contact] = ()) -> dict[str, Any]:
    scenario, trace, robots = run.scenario, run.trace, run.scenario.robots
    shown = evenly(scenario.size, _MOST_ROBOTS)
    frames = _frames(run, min(_MOST_FRAMES, _MOST_POSES // len(shown)))
    picked = np.ix_(frames, shown)
    position, target = trace.position[picked], trace.target[picked]
    legs = legs_of(run)
    for samples, stage in spans(run.changes, trace.t[frames]):
        if stage:
            position[samples, ~on_the_floor(stage)[shown]] = np.nan
            target[samples, ~stage.active[shown]] = np.nan
    rosters = list(dict.fromkeys([(), *(leg.stage.without for leg in legs if leg.stage)]))
    links = [_links(scenario.graph.without(without), shown) for without in rosters]
    names = [robots.names[robot] for robot in shown]
    rows = {name: index for index, name in enumerate(names)}

    # A wild target must not shrink the robots to a dot, so the view holds the poses, the goal
    # and the room.
    goal = np.array(run.result.expected or run.result.final)
    last = scenario.staged(run.changes[-1].stage) if run.changes else scenario
    places = (goal + last.robots.offset[shown])[last.active[shown]]
    ways = [leg.stage.path for leg in legs if leg.stage]
    seen = np.vstack([goal, places, corners_in_view(run), *ways, *position])
    seen = seen[np.isfinite(seen).all(axis=1)]
    margin = max(0.06 * np.ptp(seen, axis=0).max(), scenario.goal.tolerance) + robots.radius.max()
    low, high = seen.min(axis=0) - margin, seen.max(axis=0) + margin
    spread, end = run.spread[frames], float(trace.t[-1])
    turns = trace.heading[picked] / (2 * np.pi)  # NumPy 1.21 warns of `%` on NaN, but not of floor
    return {
        "names": names,
        "size": scenario.size,
        "colours": COLOURS,
        "radius": robots.radius[shown].tolist(),
        "turns": (robots.drive[shown] != "point").tolist(),
        "links": links[0],
        "linksWithout": links[1:],
        "steps": [_step(leg, rosters) for leg in legs],
        "allLinks": len(scenario.graph.edges),
        "promised": run.result.expected,
        "room": room_for_a_page(scenario.room),
        "unmapped": [
            {
                "centre": each.centre,
                "radius": each.radius,
                "from": each.at,
                "to": min(each.end, end),
            }
            for each in scenario.scripted("obstacle")
        ],
        "low": low.tolist(),
        "high": high.tolist(),
        "t": trace.t[frames].tolist(),
        "spread": [significant(value) if np.isfinite(value) else None for value in spread],
        "eventful": eventful_time(run),
        "position": _packed((position - low) / (high - low)),
        "target": _packed((target - low) / (high - low)),
        "heading": _packed(turns - np.floor(turns)),
        "spells": [[rows[s.robot], *s[1:]] for s in spells if s.robot in rows][:_MOST_SPELLS],
        "states": _states(run, rows),
        "stops": _stops(run),
        "contacts": [touch._asdict() for touch in touches[:_MOST_CONTACTS]],
    }


def _states(run: Run, rows: dict[str, int]) -> list[tuple[float, int, str]]:
    """When each robot said what. Of too many, only those are kept that change its state's name."""
    events = [event for event in _by_time(run) if event.robot in rows]
    if len(events) <= _MOST_STATES:
        return [(e.t, rows[e.robot], e.message[:_LONGEST_STATE]) for e in events]
    states, last = [], dict.fromkeys(rows, "")
    for event in events:
        if (state := event.message.partition(":")[0][:_LONGEST_STATE]) != last[event.robot]:
            states.append((event.t, rows[event.robot], state))
            last[event.robot] = state
    return states


def _stops(run: Run) -> list[list[float]]:
    """From and until when any robot said that it was stopped. One that goes silent says no more."""
    stops: list[list[float]] = []
    stopped: set[str] = set()
    end = float(run.trace.t[-1])
    for event in (event for event in _by_time(run) if event.robot):
        if event.message.startswith("stopped"):
            if not stopped:
                stops.append([event.t, end])
            stopped.add(event.robot)
        elif event.robot in stopped:
            stopped.remove(event.robot)
            stops[-1][1] = end if stopped else event.t
    return stops


def _by_time(run: Run) -> list[Event]:
    return sorted((e for e in run.events if math.isfinite(e.t)), key=lambda event: event.t)


def _links(graph: Graph, shown: np.ndarray) -> list[list[int]]:
    row = np.full(graph.size, -1)
    row[shown] = np.arange(len(shown))
    links = row[graph.edges]
    links = links[(links >= 0).all(axis=1)]
    return links[evenly(len(links), _MOST_LINKS)].tolist()


def _step(leg: Leg, rosters: list[tuple[int, ...]]) -> dict[str, Any]:
    step, stage = leg.step, leg.stage
    return {
        "name": ", ".join(filter(None, [name_of(step), circumstances(step)])),
        "began": step["began"],
        "ended": step["ended"],
        "deadline": step["deadline"],
        "promised": step["expected"],
        "way": stage.path.tolist() if stage else [],
        "roster": rosters.index(stage.without) if stage else 0,
    }


def _frames(run: Run, most: int) -> np.ndarray:
    """Half of them cover the whole run, and half the part in which the fleet moves."""
    count = len(run.trace.t)
    if count <= most:
        return np.arange(count)
    eventful = min(count, int(np.searchsorted(run.trace.t, eventful_time(run))) + 1)
    if eventful == count:
        return evenly(count, most)
    return np.union1d(evenly(count, most // 2), evenly(eventful, most // 2))


def _packed(fractions: np.ndarray) -> str:
    """Numbers from 0 to 1. Any other is out of view, or unknown."""
    known = (fractions >= 0) & (fractions <= 1)
    steps = np.where(known, np.round(fractions * (_UNKNOWN - 1)), _UNKNOWN)
    return base64.b64encode(steps.astype("<u2").tobytes()).decode()
