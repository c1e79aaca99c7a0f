"""Whether a deadline is met, on runs that played no part in choosing the gains.

For a deadline that is refused, neither the gains nor the runs depend on the deadline. That is why
the earliest deadline of one plan is accepted by the next.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from ..scenario.model import Scenario
from ..scenario.wording import significant
from .allowance import with_allowance
from .pace import given_gains, is_tuned
from .search import Choice, Search
from .trials import CONFIRMATION_COST, Simulator, Trial, is_restless, tuned

_MARGIN = 1.05  # the deadline over the slowest run, but for the slowest 1% of many random ones
CONFIDENCE = 0.95
_RISK = (1 - CONFIDENCE) / 2  # gentle gains and then the fastest are two chances to be lucky
_RUNS = 736  # all but one on time shows that 99.2% are, and leads one to expect 99.7%
_AWKWARD = 1 / 5  # starts, for each random one
_AIM, _AIM_IN_ARENA = 1.15, 1.3  # the deadline over the slowest run in the search for gentle gains
_COVER = 1.1  # a planned duration over the deadline
_FASTEST_STREAM, _GENTLE_STREAM = 1, 2


@dataclass(frozen=True)
class Verdict:
    """The times that a trial of one set of gains lets the planner promise."""

    scenario: Scenario  # as written, with the gains
    trial: Trial
    reliability: float  # with CONFIDENCE, this share of runs is no slower than `predicted`
    many: slice | None = None  # the trial's random runs, if there is the full number of them

    @property
    def predicted(self) -> float:
        """Traffic has a long tail, so one freak run in the full number does not set the time."""
        return self._slowest(self.trial.times, excused=1)

    def _slowest(self, times: np.ndarray, excused: int) -> float:
        times = times.copy()
        if self.many and not self.trial.failures:
            random = times[self.many]
            random[np.argsort(random)[-excused:]] = 0
        return float(times.max())

    @cached_property
    def travel_limit(self) -> float | None:
        """The longest time that any run needs for its driving alone, in s, if that is known."""
        limits = [result.travel_limit for result in self.trial.results if result.held]
        if self.scenario.feedback == "anchored" and not self.scenario.mission:
            points = ((case, case.expected) for case in self.trial.cases)
            limits += [case.travel_limit(point) for case, point in points if point is not None]
        return max((limit for limit in limits if limit is not None), default=None)

    @property
    def earliest(self) -> float:
        """The earliest deadline that these runs support; infinite if one failed."""
        times = self.trial.times
        if self.scenario.mission and not self.trial.failures:
            steps = self.trial.step_times
            times = times + (with_allowance(self.scenario, steps) - steps).sum(axis=1)
        return self._earliest(times, self.travel_limit)

    def _earliest(self, times: np.ndarray, limit: float | None) -> float:
        tick = 1 / self.scenario.control.rate
        usual = _MARGIN * self._slowest(times, excused=_RUNS // 100)
        return _rounded_up(max(usual, self._slowest(times, excused=1), limit or 0, tick))

    @cached_property
    def step_predicted(self) -> list[float]:
        """As `predicted`, for each step of the mission."""
        return [self._slowest(times, excused=1) for times in self.trial.step_times.T]

    @cached_property
    def step_limits(self) -> list[float | None]:
        """As `travel_limit`, for each step of the mission."""
        runs = ([step["travel_limit"] for step in r.steps or ()] for r in self.trial.results)
        return [max(filter(None, limits), default=None) for limits in zip(*runs, strict=True)]

    @cached_property
    def step_earliest(self) -> list[float]:
        """As `earliest`, for each step of a mission."""
        if self.trial.failures or not self.scenario.mission:
            return [math.inf] * len(self.scenario.mission)
        allowed = with_allowance(self.scenario, self.trial.step_times).T
        return list(map(self._earliest, allowed, self.step_limits))

    @property
    def missed_steps(self) -> list[int]:
        """The indices of the steps whose deadlines are earlier than can be promised."""
        steps = enumerate(self.scenario.mission)
        return [i for i, step in steps if step.deadline and step.deadline < self.step_earliest[i]]

    def meets(self, deadline: float | None) -> bool:
        """Whether the whole meets this deadline, and each step of a mission its own."""
        if self.missed_steps:
            return False
        return self.earliest <= deadline if deadline else math.isfinite(self.earliest)

    def planned(self, deadline: float | None) -> Scenario:
        """The scenario to run, for long enough to see the deadline met and the fleet stay."""
        if not self.meets(deadline):
            return self.scenario
        latest = deadline or self.earliest
        held = latest + self.trial.longest_hold + 1 / self.scenario.control.rate
        needed = _rounded_up(max(_COVER * latest, held))
        duration = max(self.scenario.simulation.duration, needed)
        return self.scenario.revised(goal={"deadline": deadline}, simulation={"duration": duration})


class Judge:
    """Judges deadlines for one scenario, and makes the runs that they have in common once."""

    def __init__(self, simulator: Simulator, search: Search) -> None:
        self._simulator, self._search, self._scenario = simulator, search, simulator.scenario
        self._given = given_gains(self._scenario)
        self._verdicts: dict[tuple[object, ...], Verdict] = {}
        self.fastest = search.fastest(self._given)

    def verdict(self, deadline: float | None) -> Verdict:
        """On the gentlest gains that meet the deadline, or failing that, on the fastest.

        A mission always gets the fastest, so that one step's deadline never moves another's time.
        """
        if deadline and not (is_tuned(self._scenario) or self._scenario.mission):
            aim = deadline / (_AIM_IN_ARENA if self._scenario.goal.arena else _AIM)
            if gentle := self._search.gentlest(self._given, aim, self.fastest):
                verdict = self._confirmed(gentle, _GENTLE_STREAM, deadline)
                if verdict.meets(deadline):
                    return verdict
        return self._confirmed(self.fastest, _FASTEST_STREAM, deadline)

    def _confirmed(self, choice: Choice, stream: int, deadline: float | None) -> Verdict:
        scenario, tried = self._scenario, choice.trial
        horizon = tried.horizon
        if not tried.failures:
            # Runs that stay settled end early, so a generous horizon costs little.
            spare = 4 if scenario.goal.arena and not is_restless(scenario) else 2
            horizon = max(horizon, self._simulator.horizon(spare * tried.worst))
        if deadline and is_restless(scenario):
            horizon = max(
                horizon, min(_rounded_up(_COVER * deadline), self._simulator.longest_watch)
            )
        key = (horizon, *choice.gains.items(), stream)
        if key not in self._verdicts:
            self._verdicts[key] = self._run(choice, stream, horizon)
        return self._verdicts[key]

    def _run(self, choice: Choice, stream: int, horizon: float) -> Verdict:
        simulator, (gains, tried) = self._simulator, choice
        # The file's own run with the assumed lag, and the very run that `ftc simulate` will make.
        own = tuned(list(dict.fromkeys([self._scenario, simulator.written])), gains)
        scenario = own[-1]
        if tried.failures == len(tried.cases) or (tried.failures and scenario.mission):
            return Verdict(scenario, tried, 0.0)  # more runs would only fail too
        length = horizon if is_restless(scenario) else min(horizon, 1.5 * tried.worst)
        room = simulator.affordable(length, CONFIRMATION_COST)
        share = _AWKWARD if scenario.goal.arena else 0
        count = min(_RUNS, math.ceil(room / (1 + share)))
        cases = [*tuned(simulator.draw(stream, count, math.ceil(share * count)), gains), *own]
        first = len(cases) - len(own) - count  # of the random runs
        (trial,) = simulator.run([cases], horizon)
        many = slice(first, first + count) if count == _RUNS else None
        reliability = _reliability(count, int(count == _RUNS), _deadlines(scenario))
        return Verdict(scenario, trial, reliability, many)


def _deadlines(scenario: Scenario) -> int:
    """How many the plan speaks for. A file with none is told the earliest for the whole."""
    given = [scenario.goal.deadline, *(step.deadline for step in scenario.mission)]
    return max(sum(deadline is not None for deadline in given), 1)


def _reliability(runs: int, late: int, deadlines: int) -> float:
    """The share of runs that meet every deadline at once, if each was met by all but `late`.

    For one deadline this is Clopper and Pearson's bound. Each deadline may have been copied from
    these very runs, so each uses up `late` + 1 of them (Wald's tolerance limits).
    """
    used = deadlines * (late + 1)
    return float(betaincinv(runs + 1 - used, used, _RISK)) if used <= runs else 0.0


def _rounded_up(seconds: float) -> float:
    """To three figures, so that what is printed can be copied into the file."""
    if math.isinf(seconds):
        return seconds
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 2)
    return significant(math.ceil(seconds / unit) * unit)
