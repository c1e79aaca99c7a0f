"""A `Resolver` for each simulated fleet. It hears every pose, and each intent on its beat."""

from collections.abc import Sequence

import numpy as np

from ...background import BackgroundTask
from ...control.controller import Controller
from ...deadlock.resolver import LOOK_EVERY, FleetView, Resolver, may_deadlock
from ...safety.bodies import AIM
from ...scenario.model import Scenario
from .sequencer import Changes


def announced(controller: Controller) -> np.ndarray:
    """A column for each robot: its intent, and then its target."""
    return np.concatenate([controller.traffic.intents, controller.target])


class Deadlocks:
    """For fleets side by side. The controller is that of all their robots, or only of `robot`."""

    def __init__(self, fleets: Sequence[Scenario], robot: int | None = None) -> None:
        self._fleets, self._rate = fleets, fleets[0].control.rate
        self._first = np.cumsum([0, *(fleet.size for fleet in fleets)]).tolist()
        self._rows = slice(None) if robot is None else slice(robot, robot + 1)
        self._every = max(1, round(LOOK_EVERY * self._rate))
        dimensions = fleets[0].dimensions
        self._announced = np.full((AIM + 2 * dimensions, self._first[-1]), np.nan)
        self._intents, self._targets = np.split(self._announced, [AIM + dimensions])  # as views
        self._resolvers: dict[int, Resolver] = {}
        self.unsolved: tuple[int, ...] = ()  # the fleets that have found no way out
        for index, fleet in enumerate(fleets):
            self._begin(index, fleet)

    def begin(self, changes: Changes) -> None:
        """These fleets are on new stages."""
        for index, stage in changes:
            self._begin(index, self._fleets[index].staged(stage))

    def post(self, said: np.ndarray, speakers: list[int]) -> None:
        """What was `announced` on the last tick."""
        self._announced[:, speakers] = said[:, speakers]

    def step(self, tick: int, controller: Controller, position: np.ndarray) -> None:
        """Give the controller its waypoints, from every robot's measured position."""
        if tick % self._every or not (self._resolvers or controller.waypoints is not None):
            return
        waypoints = np.full(position.shape, np.nan)
        for index, resolver in self._resolvers.items():
            own = slice(*self._first[index : index + 2])
            fleet = FleetView(position[:, own].T, self._targets[:, own].T, self._intents[:, own])
            resolver.review(tick / self._rate, fleet)
            if resolver.passage:
                robots = range(len(fleet.position))
                waypoints[:, own].T[:] = [*map(resolver.passage.waypoint, robots)]
        self.unsolved = tuple(k for k, resolver in self._resolvers.items() if resolver.is_unsolved)
        controller.waypoints = None if np.isnan(waypoints).all() else waypoints[:, self._rows]

    def _begin(self, index: int, staged: Scenario) -> None:
        self._resolvers.pop(index, None)
        if may_deadlock(staged):
            self._resolvers[index] = Resolver(staged, BackgroundTask(None))
