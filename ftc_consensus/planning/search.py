"""Choosing gains on a few runs."""

from typing import NamedTuple

import numpy as np

from .pace import Pace
from .trials import SEARCH_COST, Simulator, Trial, is_restless, tuned

# The ideal law's time, as a share of what the fleet needs anyway: the gentlest first.
_FAST = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 64)
# The same as a share of the time aimed at.
_GENTLE = (2.8, 2, 1.4, 1, 0.7, 0.5, 0.35)
_NO_FASTER = 1.02
_BRIEF = 2.0  # s added to each step, so that one tick of a brief step does not choose the gains
_SLOWEST = 3  # times the fastest time: the most to aim for where a slow fleet is costly to confirm
_GROWTHS = {"rho", "mu", "gain"}
_RANDOM, _AWKWARD = 8, 12  # starts of each kind
_LARGE = 100  # robots: a larger fleet gets fewer starts, since even placing it takes long
_STREAM = 0
_LONGER, _TRIES = 4, 3  # how much the horizon grows when runs are cut short, and the most tries
_FOR_A_MISSION = 3, 2  # those two: its runs are long, and most of their time is known beforehand


class Choice(NamedTuple):
    """A set of gains, and the runs on which it was tried."""

    gains: dict[str, float]
    trial: Trial


class Search:
    """Tries ladders of gains, all on the same few starts."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        counts = (1, 2) if simulator.scenario.size > _LARGE else (_RANDOM, _AWKWARD)
        self._cases = simulator.draw(_STREAM, *counts)
        arena, start = simulator.scenario.goal.arena, simulator.scenario.robots.start
        if arena and ((start < arena[0]) | (start > arena[1])).any():
            self._cases.insert(0, simulator.scenario)  # it must be on time too, and may be slowest
        self.pace = Pace(self._cases)

    def fastest(self, given: dict[str, float]) -> Choice:
        """The gentlest gains that stronger ones do not beat. The deadline plays no part."""
        ladder = self._ladder([self.pace.gathering * share for share in _FAST], given)
        likely = 3 * self.pace.time(ladder[-1])
        # A restless fleet's runs never end early, so they begin short.
        restless = is_restless(self._simulator.scenario)
        horizon = self._simulator.horizon(3 * self.pace.floor if restless else likely)
        growth, tries = _FOR_A_MISSION if self._simulator.scenario.mission else (_LONGER, _TRIES)
        for _ in range(tries):
            choices = self._try(ladder, horizon)
            best = min(choices, key=lambda c: (c.trial.failures, c.trial.mean)).trial
            watched = min(horizon + best.longest_hold, self._simulator.longest_watch)
            longer = self._simulator.horizon(max(growth * horizon, likely, watched))
            if not _cut_short(best) or longer <= horizon:
                break
            horizon, ladder = longer, ladder[::-2][::-1]
        if best.failures == len(best.cases):
            return min(choices, key=lambda c: c.trial.shortfall)
        if self._simulator.scenario.mission:
            return _best_at_every_step([c for c in choices if c.trial.failures == best.failures])
        return next(
            choice
            for choice in choices
            if choice.trial.failures == best.failures
            and choice.trial.mean <= _NO_FASTER * best.mean
        )

    def gentlest(self, given: dict[str, float], aim: float, fastest: Choice) -> Choice | None:
        """The gentlest gains whose runs all arrive by `aim`, if they are gentler than `fastest`."""
        aim = min(aim, self._simulator.longest_watch / 2)
        aim = min(aim, max(self._simulator.cheap_to_confirm, _SLOWEST * fastest.trial.worst))
        if fastest.trial.worst >= aim:
            return None
        ladder = self._ladder([aim * share for share in _GENTLE], given)
        ladder = [g for g in ladder if any(g[k] < fastest.gains[k] for k in g.keys() & _GROWTHS)]
        horizon = self._simulator.horizon(aim + max(aim / 4, fastest.trial.longest_hold))
        choices = self._try(ladder, horizon) if ladder else []
        return next((choice for choice in choices if choice.trial.worst <= aim), None)

    def _ladder(self, times: list[float], given: dict[str, float]) -> list[dict[str, float]]:
        ladder = [self.pace.gains(time, given) for time in times]
        return [gains for i, gains in enumerate(ladder) if gains not in ladder[:i]]

    def _try(self, ladder: list[dict[str, float]], horizon: float) -> list[Choice]:
        """Every rung on the same cases. A costly fleet gets fewer cases, and then fewer rungs."""
        runs = self._simulator.affordable(horizon, SEARCH_COST)
        if runs < len(ladder):
            ladder = ladder[:: -(len(ladder) // runs)][:runs][::-1]
        cases = self._cases[: runs // len(ladder)]
        trials = self._simulator.run([tuned(cases, gains) for gains in ladder], horizon)
        return [Choice(*pair) for pair in zip(ladder, trials, strict=True)]


def _best_at_every_step(choices: list[Choice]) -> Choice:
    """A long `travel` must not hide that some gains are slow at a short `form`."""
    trials = [choice.trial for choice in choices]
    means = np.array([np.minimum(t.step_times, 2 * t.horizon).mean(axis=0) for t in trials])
    regrets = ((means + _BRIEF) / (means.min(axis=0) + _BRIEF)).max(axis=1)
    return choices[int(np.argmax(regrets <= _NO_FASTER * regrets.min()))]


def _cut_short(trial: Trial) -> bool:
    """Whether more time might help: some run failed, and not by a collision."""
    return trial.failures > sum(result.collided for result in trial.results)
