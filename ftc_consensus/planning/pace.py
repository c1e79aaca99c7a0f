"""First guesses: how long a fleet needs, and the gains that take about a given time."""

import math
from collections.abc import Sequence

import numpy as np

from ..assembly.link_caps import capped_rate
from ..consensus import exact
from ..consensus.agreement import link_lag
from ..consensus.spectrum import slowest_mode
from ..control.dwell import LEAST_STAY
from ..mission.course import course_of
from ..mission.step_checks import rehearsed
from ..scenario.bounds import proved_stiffness, published_stiffness
from ..scenario.model import Scenario
from ..scenario.read.limits import LARGEST, SMALLEST

_KEYS = {"lam": "lambda"}


def gains_of(scenario: Scenario) -> dict[str, float]:
    """The gains that this law uses and the scenario has, by the file's keys."""
    values = {_KEYS.get(n, n): getattr(scenario.protocol, n) for n in _names(scenario)}
    return {key: value for key, value in values.items() if value is not None}


def given_gains(scenario: Scenario) -> dict[str, float]:
    """The gains that the user chose, by field. The default `gain` is not one.

    Whoever gives their own law any parameter has tuned it.
    """
    if not ((protocol := scenario.protocol).is_papers or protocol.is_exact):
        written = "gain" in scenario.document.get("protocol", {})
        return {"gain": protocol.gain} if written or (protocol.own and protocol.parameters) else {}
    values = {name: getattr(scenario.protocol, name) for name in _names(scenario)}
    return {name: value for name, value in values.items() if value is not None}


def is_tuned(scenario: Scenario) -> bool:
    """Whether the user left no gain to choose."""
    return len(given_gains(scenario)) == len(_names(scenario))


def lag(scenario: Scenario) -> float:
    return link_lag(1 / scenario.control.rate, scenario.longest_delay)


def heard_share(scenario: Scenario) -> float:
    """Of a law's pace. A link makes up for a lost message, but not for a long run of them."""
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
        tolerance = fleet.goal.tolerance
        missions = [staged_steps(case) for case in cases]
        gatherings = [s for stages in missions for s in stages if needs_agreement(s)]
        self._gatherings = len(gatherings) // len(cases)
        self._width = max([tolerance, *map(_width, gatherings)])
        self._decays = 1 + math.log(self._width / tolerance)
        if fleet.protocol.is_exact:
            waits = sum(fleet.graph.spans) * fleet.graph.tree.tree_diameter
            self.link_time = exact_time(fleet) + waits
        else:
            self.link_time = self._decays / (capped_rate(fleet) * heard_share(fleet))
        self.drive_time = max(map(drive_time, gatherings), default=0.0)
        self.floor = self.gathering = max(self.link_time, self.drive_time, 5 * lag(fleet))
        if fleet.mission:
            drives = np.array([[_step_time(staged) for staged in stages] for stages in missions])
            links = self.link_time * np.array([needs_agreement(staged) for staged in missions[0]])
            self.drive_time = float(drives.sum(axis=1).max())
            self.link_time = float(links.sum())
            steps = np.maximum(drives, links) + 5 * lag(fleet) + LEAST_STAY
            self.floor = float(steps.sum(axis=1).max())
        self._baseline = not fleet.protocol.is_papers
        self._stiffness = (
            slowest_mode(fleet.graph, fleet.shares).rate
            if self._baseline
            else proved_stiffness(fleet)
        )

    def gains(self, time: float, given: dict[str, float]) -> dict[str, float]:
        """Gains, by field, with which the ideal law takes about `time`. `given` ones are kept.

        Each decay is at most half of what the theorems allow. It is also slow enough for θ to
        last while the fleet is still on its way.
        """
        if self._fleet.protocol.is_exact:
            return {}
        if self._baseline:
            return {"gain": _tidy(self._unit_gain_time() / time)} | given
        pace, slow = (2 / time) ** 2, 2 / max(time, self.gathering)
        weakest = min(self._stiffness, published_stiffness(self._fleet))
        least_rho = given.get("lam", 0) ** 2 / weakest / 2
        rho = given.get("rho", max(pace / self._stiffness, least_rho))
        gains = {"lam": min(math.sqrt(weakest * rho), slow), "rho": rho}
        if self._fleet.protocol.name == "sliding":
            mu = given.get("mu", max(pace, given.get("omega", 0) ** 2 / 2))
            gains |= {"omega": min(math.sqrt(mu), slow), "mu": mu}
        return {name: _tidy(value) for name, value in gains.items()} | given

    def strong_gains(self, given: dict[str, float]) -> dict[str, float]:
        """Gains that leave the links and the robots to set the time."""
        return self.gains(self.gathering / 16, given)

    def time(self, gains: dict[str, float]) -> float:
        """Roughly how long the fleet takes with these gains."""
        time = self._law_time(gains)
        if self._fleet.mission:
            return self.floor + self._gatherings * max(time - self.gathering, 0.0)
        return max(self.floor, time)

    def _law_time(self, gains: dict[str, float]) -> float:
        if self._fleet.protocol.is_exact:
            return 0.0
        if self._baseline:
            return self._unit_gain_time() / gains["gain"]
        pairs = [(gains["lam"], gains["rho"] * self._stiffness)]
        pairs += [(gains["omega"], gains["mu"])] if "mu" in gains else []
        return max(max(2 / growth**0.5, decay / growth) for decay, growth in pairs)

    def _unit_gain_time(self) -> float:
        name, slack = self._fleet.protocol.name, 1 - self._fleet.protocol.exponent
        times = {"linear": self._decays, "finite_time": min(1 / slack, self._decays)}
        times["power_fixed_time"] = times["finite_time"] * min(self._width**slack, 1)
        times["finite_time"] *= self._width**slack
        return (times[name] if name in times else self._own_laws_time()) / self._stiffness

    def _own_laws_time(self) -> float:
        """As if it were linear between each two sizes of gap, with the gain that it shows there."""
        own = self._fleet.protocol.own
        assert own
        sizes = np.geomspace(self._fleet.goal.tolerance, self._width, 8)
        return self._decays * float(np.mean(1 / own.gain_at(sizes)))


def _names(scenario: Scenario) -> tuple[str, ...]:
    if scenario.protocol.is_exact:
        return ()
    if not scenario.protocol.is_papers:
        return ("gain",)
    return ("lam", "rho", "omega", "mu") if scenario.protocol.name == "sliding" else ("lam", "rho")


def _tidy(gain: float) -> float:
    return float(f"{min(max(gain, SMALLEST), LARGEST):.3g}")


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
