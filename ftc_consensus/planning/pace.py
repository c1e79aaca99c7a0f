"""First guesses: how long a fleet needs, and the gains that take about a given time."""

from collections.abc import Sequence

import numpy as np

from ..assembly.link_caps import capped_rate
from ..consensus import exact
from ..consensus.agreement import link_lag
from ..control.dwell import LEAST_STAY
from ..mission.course import course_of
from ..mission.step_checks import rehearsed
from ..scenario.model import Scenario
from .gain_guesses import Gains, guesses_for, time_constants

_SETTLING_LAGS = 5  # link lags: the least that any gathering takes, and what each step adds


def given_gains(scenario: Scenario) -> Gains:
    """The gains that the user chose, by field.

    The default `gain` is not one, but whoever gives their own law any parameter has tuned it.
    """
    protocol = scenario.protocol
    gains = {name: getattr(protocol, name) for name in protocol.gain_fields}
    is_written = "gain" in scenario.document.get("protocol", {})
    if not (is_written or (protocol.own and protocol.parameters)):
        gains.pop("gain", None)
    return {name: value for name, value in gains.items() if value is not None}


def is_tuned(scenario: Scenario) -> bool:
    """Whether the user left no gain to choose."""
    return len(given_gains(scenario)) == len(scenario.protocol.gain_fields)


def lag(scenario: Scenario) -> float:
    """The age of the news that the law acts on, at the longest delay, in s."""
    return link_lag(1 / scenario.control.rate, scenario.longest_delay)


def heard_share(scenario: Scenario) -> float:
    """The share of a law's pace that loss leaves. Links make up only for short runs of losses."""
    return max(1 - scenario.simulation.loss**2, 0.05)


def exact_time(scenario: Scenario) -> float:
    """The mean time that `exact` would take on these links, if all were always in force."""
    step, loss = 1 / scenario.control.rate, scenario.simulation.loss
    return exact.usual_time(scenario.graph.tree, step, scenario.longest_delay, loss)


def staged_steps(scenario: Scenario) -> list[Scenario]:
    """Each step of the mission as a gathering of its own, or else the file's one gathering."""
    return [scenario.staged(stage) for stage in rehearsed(scenario)] or [scenario]


class Pace:
    """Guesses for one fleet over some of its starts. Only simulation says what is true.

    The gains act where the law must agree on a point, so in a mission they are guessed for the
    `form` steps that have no `at`. `gathering` is the time that one of those needs whatever the
    gains, and `floor` is that of the whole.
    """

    def __init__(self, cases: Sequence[Scenario]) -> None:
        fleet = self._fleet = cases[0]
        missions = [staged_steps(case) for case in cases]
        gatherings = [s for stages in missions for s in stages if needs_agreement(s)]
        self._gatherings = len(gatherings) // len(cases)
        width = max([fleet.goal.tolerance, *map(_width, gatherings)])
        settling = _SETTLING_LAGS * lag(fleet)
        self.link_time = _link_time(fleet, width)
        self.drive_time = max(map(drive_time, gatherings), default=0.0)
        self.floor = self.gathering = max(self.link_time, self.drive_time, settling)
        if fleet.mission:
            drives = np.array([[_step_time(staged) for staged in stages] for stages in missions])
            links = self.link_time * np.array([needs_agreement(staged) for staged in missions[0]])
            self.drive_time = float(drives.sum(axis=1).max())
            self.link_time = float(links.sum())
            steps = np.maximum(drives, links) + settling + LEAST_STAY
            self.floor = float(steps.sum(axis=1).max())
        self._law = guesses_for(fleet, width, self.gathering)

    def gains(self, time: float, given: Gains) -> Gains:
        """Gains, by field, with which the ideal law takes about `time`. `given` ones are kept."""
        return self._law.gains(time, given)

    def strong_gains(self, given: Gains) -> Gains:
        """Gains that leave the links and the robots to set the time."""
        return self.gains(self.gathering / 16, given)

    def time(self, gains: Gains) -> float:
        """Roughly how long the fleet takes with these gains."""
        time = self._law.time(gains)
        if self._fleet.mission:
            return self.floor + self._gatherings * max(time - self.gathering, 0.0)
        return max(self.floor, time)


def _link_time(fleet: Scenario, width: float) -> float:
    """About the least time in which the links can close a disagreement of `width` metres."""
    if fleet.protocol.is_exact:  # on a schedule, each hop may wait for a whole round of it
        return exact_time(fleet) + sum(fleet.graph.spans) * fleet.graph.tree.tree_diameter
    return time_constants(fleet, width) / (capped_rate(fleet) * heard_share(fleet))


def needs_agreement(case: Scenario) -> bool:
    """Whether the law must find its point."""
    return not (case.stage and case.stage.is_pinned)


def _step_time(staged: Scenario) -> float:
    assert staged.stage
    if not staged.stage.step.has_timetable:
        return drive_time(staged)
    # A base that is slower than it was declared holds the whole fleet back.
    actual = _actual_limit(staged, "max_speed", staged.top_speeds).min()
    way = np.linalg.norm(np.diff(staged.stage.path, axis=0), axis=1).sum()
    return float(max(course_of(staged).time[-1], way / actual))


def _width(case: Scenario) -> float:
    """The diagonal of the box round the points that the robots must agree from, in m."""
    points = np.vstack([case.robots.start - case.robots.offset, case.anchors])
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def drive_time(case: Scenario) -> float:
    """About the longest that a robot needs to turn and drive straight to its place."""
    robots, point = case.robots, case.expected
    point = case.anchors.mean(axis=0) if point is None else point
    drive = np.linalg.norm(point + robots.offset - robots.start, axis=1)
    speed = _actual_limit(case, "max_speed", case.top_speeds)
    acceleration = _actual_limit(case, "max_acceleration", robots.max_acceleration)
    turn_rate = _actual_limit(case, "max_turn_rate", robots.max_turn_rate)
    straight = np.maximum(drive / speed, 2 * np.sqrt(drive / acceleration))
    late = max((actual.whole_lag for actual in robots.actual.values()), default=0.0)
    return late + float((straight + np.pi / turn_rate * (robots.drive == "differential")).max())


def _actual_limit(case: Scenario, key: str, declared: np.ndarray) -> np.ndarray:
    """The controller keeps to the declared limit and the base to its own, so the lower holds."""
    limit = declared.astype(float)
    for robot, actual in case.robots.actual.items():
        limit[robot] = min(limit[robot], getattr(actual, key) or np.inf)
    return limit
