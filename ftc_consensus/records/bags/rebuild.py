"""A run, rebuilt from a recording: one clock, one start, and a sample per control step."""

import math
from dataclasses import replace

import numpy as np

from ...errors import UserError
from ...fleet.pose_filter import is_false_origin
from ...geometry.frames import Pose, carried_forward
from ...geometry.vectors import padded, rotated
from ...scenario.model import Scenario
from ...scenario.wording import listed
from ..folder.run_folder import Event, Run, measure
from ..folder.trace import MOST_ROWS, Trace
from ..metrics.history import Change, spans
from .bag import Recording
from .bag_steps import Heard, recorded_changes

_SAME = 1e-6  # s between moments that count as one, since stamps are rounded
_GAP = 0.5  # s without a pose that is worth telling of, unless the robot's poses are that slow
_LATE = 1.0  # s


def rebuild(scenario: Scenario, recording: Recording) -> tuple[Run, list[str]]:
    """The run, and notes on what the recording lacked."""
    clock, robots = _Clock(recording), range(scenario.size)
    spare = _left_out(scenario, recording)
    poses = [_poses(scenario, recording, clock, robot, robot in spare) for robot in robots]
    posed = np.array([len(table) > 0 for table in poses])
    commands = [clock.timed(recording.table("cmd_vel", robot)) for robot in robots]
    states = [clock.timed(recording.table("consensus_state", robot)) for robot in robots]
    seen = [table for table in poses if len(table)]
    start, notes = _start(scenario, clock.simulated, seen, commands, states)
    moments = _moments(scenario, start, seen, recording)
    dimensions = scenario.dimensions

    pose = _held(poses, moments + _SAME)
    position, heading = pose[:, :, :dimensions], pose[:, :, 3]
    for robot in np.flatnonzero(~posed).tolist():
        position[:, robot], heading[:, robot] = spare[robot], scenario.robots.heading[robot]
    if start > 0 or not clock.simulated:
        scenario = scenario.placed(position[0], heading[0])
    command, turn_rate = _in_shared_frame(_held(commands, moments + _SAME, before=0.0), heading)
    # A state holds the reference for the step after the one in which it was sent.
    target = scenario.targets(_held(states, moments - _SAME)[:, :, :dimensions])
    aim, stand, stay = (
        _of_steps(scenario, recording, clock, key, moments) for key in ("target", "stand", "stay")
    )
    target = np.where(np.isnan(aim[:, :, :1]), target, aim[:, :, :dimensions])
    heard = Heard(moments - start, position, heading, target, aim[:, :, 3], stand, stay[:, :, 0])
    changes, guesses = recorded_changes(
        scenario, recording, heard, lambda time: float(clock.at(np.array(time))) - start, posed
    )
    _complete_targets(changes, heard)
    law = _law_quantities(scenario, recording, clock, moments)
    command = command[:, :, :dimensions]
    trace = Trace(moments - start, position, heading, command, turn_rate, target, **law)

    gaps = [
        _gaps(name, table, moments, start) if len(table) else []
        for name, table in zip(scenario.robots.names, poses, strict=True)
    ]
    events = _events(recording, clock, start)
    diagnosed = {event.robot for event in events}
    events += [event for own in gaps for event in own if event.robot not in diagnosed]
    events.sort(key=lambda event: event.t)
    notes += guesses + _lacks(scenario, changes, gaps, commands, states)
    if recording.unreadable:
        notes.append(f"{recording.unreadable:,} damaged message(s) were skipped.")
    result = measure(scenario, trace, changes=changes)
    result = replace(result, on_odometry=_on_odometry(scenario, recording, posed) or None)
    return Run(scenario, result, trace, tuple(events), changes), notes


def _in_shared_frame(twists: np.ndarray, heading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The velocities and turn rates of (moments, robots, 4) twists in the robots' own frames."""
    axis_first = twists.transpose(2, 0, 1)
    return rotated(axis_first[:3], heading).transpose(1, 2, 0), axis_first[3]


def _law_quantities(
    scenario: Scenario, recording: Recording, clock: "_Clock", moments: np.ndarray
) -> dict[str, np.ndarray]:
    """Those that were recorded, such as θ, by name."""
    quantities = {}
    for name, width in recording.widths.items():
        tables = [clock.timed(recording.table(name, robot)) for robot in range(scenario.size)]
        quantities[name] = _held(tables, moments - _SAME, before=0.0)[:, :, :width]
    return quantities


def _lacks(
    scenario: Scenario,
    changes: tuple[Change, ...],
    gaps: list[list[Event]],
    commands: list[np.ndarray],
    states: list[np.ndarray],
) -> list[str]:
    """A note for each kind of message that is missing from a robot that ever took part."""
    took_part = np.any([c.stage.active for c in changes], axis=0) if changes else scenario.active
    lacks = {
        "Poses are missing for a while from {}; the last known pose stands in.": map(bool, gaps),
        "No cmd_vel was recorded for {}.": (not len(table) for table in commands),
        "No consensus_state, and so no target, was recorded for {}.": (not len(t) for t in states),
    }
    names, notes = scenario.robots.names, []
    for text, lacking in lacks.items():
        if who := [names[robot] for robot, lack in enumerate(lacking) if lack and took_part[robot]]:
            notes.append(text.format(listed(who)))
    return notes


def _on_odometry(scenario: Scenario, recording: Recording, posed: np.ndarray) -> list[str]:
    """The robots whose recorded places are their odometry. A lockstep run has true poses."""
    robots = scenario.robots
    declared = [] if recording.lockstep else robots.on_odometry
    return [
        name
        for robot, name in enumerate(robots.names)
        if posed[robot] and (name in declared or not recording.rows.get(("pose", robot)))
    ]


def _left_out(scenario: Scenario, recording: Recording) -> dict[int, np.ndarray]:
    """The robots that need no pose, since they never took part, and where they are said to be."""
    stages = [given.stage for given in recording.stages.values()]
    robots = range(scenario.size)
    if stages:
        return {j: stages[-1].start[j] for j in robots if all(j in s.without for s in stages)}
    if recording.has_presence or not any(recording.table("target", j)[:, 5].any() for j in robots):
        return {}
    silent = (j for j in robots if not len(recording.table("consensus_state", j)))
    return {j: scenario.robots.start[j] for j in silent}


def _of_steps(
    scenario: Scenario, recording: Recording, clock: "_Clock", key: str, moments: np.ndarray
) -> np.ndarray:
    """One of the fields that a state has only on a step, at each moment. NaN if it is unknown."""
    tables = [clock.timed(recording.table(key, robot)) for robot in range(scenario.size)]
    if not any(map(len, tables)):  # a gathering needs no memory for them
        return np.broadcast_to(np.nan, (len(moments), scenario.size, 4))
    return _held(tables, moments - _SAME, before=np.nan)


def _complete_targets(changes: tuple[Change, ...], heard: Heard) -> None:
    """A robot that is left out, or has yet to send its first state on a step, aims to stand."""
    for samples, stage in spans(changes, heard.t):
        if stage and not stage.is_gathering:
            target = heard.target[samples]
            standing = (np.isnan(heard.tag[samples]) & np.isfinite(target[:, :, 0])) | ~stage.active
            target[standing] = heard.position[samples][standing]


class _Clock:
    """The simulator's /clock, or else the recorder's, since robots' may be months apart."""

    def __init__(self, recording: Recording) -> None:
        self._received, self._time = recording.table("clock")[:, :2].T
        self.simulated = len(self._time) > 0
        if (np.diff(self._time) < -_LATE).any():
            raise UserError(f"{recording.path}: /clock runs backwards; record one run in a bag")

    def at(self, received: np.ndarray) -> np.ndarray:
        """This clock's time at each of the recorder's times `received`."""
        if not self.simulated:
            return received
        return self._time[np.maximum(np.searchsorted(self._received, received, "right") - 1, 0)]

    def timed(self, table: np.ndarray) -> np.ndarray:
        """A recording's table with one time, in order, in place of its two."""
        time, stamp = self.at(table[:, 0]), table[:, 1]
        if self.simulated:
            time = np.where(stamp <= self._time[-1] + _LATE, stamp, time)
        return np.column_stack([np.maximum.accumulate(time), table[:, 2:]])


def _poses(
    scenario: Scenario, recording: Recording, clock: _Clock, robot: int, spare: bool
) -> np.ndarray:
    robots = scenario.robots
    if len(table := clock.timed(recording.table("pose", robot))):
        return _without_false_origins(table, float(robots.max_speed[robot]))
    if not len(table := clock.timed(recording.table("odom", robot))):
        if spare:
            return table
        raise UserError(
            f"{recording.path} has no usable pose of {robots.names[robot]}: no PoseStamped on "
            f"{scenario.topic(robot, 'pose')}, and no Odometry on {scenario.topic(robot, 'odom')}. "
            f"Its topics are {listed(sorted(recording.topics)) if recording.topics else 'none'}"
        )
    x, y, z = padded(robots.start[robot])
    home, first = Pose(x, y, z, robots.heading[robot]), Pose(*table[0, 1:])
    table[:, 1:] = [carried_forward(home, first, Pose(*row)) for row in table[:, 1:].tolist()]
    return table


def _without_false_origins(table: np.ndarray, speed: float) -> np.ndarray:
    """Motion capture may put a lost body exactly at the origin, further than it could have gone."""
    at_origin = ~table[:, 1:4].any(axis=1)
    kept, usual = np.ones(len(table), dtype=bool), _usual_interval(table)
    for first, after in np.flatnonzero(np.diff(np.r_[0, at_origin, 0])).reshape(-1, 2):
        inside, outside = (first, first - 1) if first else (after - 1, after)
        if outside < len(table):
            elapsed = float(abs(table[inside, 0] - table[outside, 0]))
            # A robot that starts at the origin may drive off while the recorder misses its poses.
            interval = usual if first else usual + elapsed
            distance = math.hypot(*table[outside, 1:4])
            kept[first:after] = not is_false_origin(distance, speed, elapsed, interval)
    return table[kept]


def _usual_interval(poses: np.ndarray) -> float:
    return float(np.median(np.diff(poses[:, 0]))) if len(poses) > 1 else 0.0


def _start(
    scenario: Scenario,
    simulated: bool,
    poses: list[np.ndarray],
    commands: list[np.ndarray],
    states: list[np.ndarray],
) -> tuple[float, list[str]]:
    """When t = 0 was, on the recording's clock, and any doubt about it."""
    rate = scenario.control.rate
    if firsts := [(table[0, 0], table[0, 4] / rate) for table in states if len(table)]:
        time, age = min(firsts)
        if simulated and abs(time - age) < 0.5 / rate:
            return 0.0, []
        late = "The recording began after the fleet had started; times count from its first state."
        return time, [late] if age > _LATE else []
    moving = [table[table[:, 1:].any(axis=1), 0] for table in commands]
    moved = [times[0] for times in moving if len(times)]
    time = min(moved) if moved else max(table[0, 0] for table in poses)
    if simulated and time < _LATE:
        return 0.0, []
    return time, [f"Times count from the first {'command to move' if moved else 'poses'}."]


def _moments(
    scenario: Scenario, start: float, poses: list[np.ndarray], recording: Recording
) -> np.ndarray:
    """Control steps over the time that poses cover, thinned as a trace is."""
    rate = scenario.control.rate
    begin, end = min(table[0, 0] for table in poses), max(table[-1, 0] for table in poses)
    if end < start - _SAME:
        raise UserError(f"{recording.path} has no pose from after the fleet started")
    first = max(0, math.floor((begin - start + _SAME) * rate))
    last = math.floor((end - start + _SAME) * rate)
    stride = math.ceil((last - first + 1) / max(2, MOST_ROWS // scenario.size))
    return start + np.arange(first, last + 1, stride) / rate


def _held(tables: list[np.ndarray], moments: np.ndarray, before: float | None = None) -> np.ndarray:
    """(moments, robots, 4): each robot's latest row, else `before` or its first, else NaN."""
    held = np.full((len(moments), len(tables), 4), np.nan)
    for robot, table in enumerate(tables):
        if len(table):
            latest = np.searchsorted(table[:, 0], moments, "right") - 1
            held[:, robot] = table[np.maximum(latest, 0), 1:]
            if before is not None:
                held[latest < 0, robot] = before
    return held


def _events(recording: Recording, clock: _Clock, start: float) -> list[Event]:
    """Of those before the start, only each robot's last, unless it was waiting for that start."""
    times = clock.at(np.array([event.t for event in recording.events])) - start
    events = [e._replace(t=t) for e, t in zip(recording.events, times.tolist(), strict=True)]
    standing = {event.robot: event._replace(t=0.0) for event in events if event.t <= 0}
    kept = [event for event in standing.values() if not event.message.startswith("waiting:")]
    return kept + [event for event in events if event.t > 0]


def _gaps(name: str, poses: np.ndarray, moments: np.ndarray, start: float) -> list[Event]:
    usual = _usual_interval(poses)
    times = np.r_[moments[0], poses[:, 0].clip(moments[0], moments[-1]), moments[-1]] - start
    events = []
    for k in np.flatnonzero(np.diff(times) > max(_GAP, 3 * usual)):
        events.append(Event(float(times[k]), name, "error", "no usable pose in the recording"))
        if k < len(poses):
            events.append(Event(float(times[k + 1]), name, "ok", "poses are back"))
    return events
