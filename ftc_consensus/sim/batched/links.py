"""Messages between simulated robots: late by `delay`, and lost with the chance `loss`.

`ftc simulate` passes every robot's messages through these classes. Under `ftc run`, each
controller passes through them the messages that ROS brought it, with the same outcome.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import joined, link_ends, range_of_sight
from ...control.controller import Controller
from ...geometry.near_pairs import NearPairs
from ...geometry.vectors import dot, indices
from ...safety.bodies import VELOCITY_WINDOW, Sightings
from ...safety.kernel import Command
from ...scenario.model import Scenario
from ..plant import random_streams
from .intents import Intents

_LONGEST_GAP = 40  # ticks: a longer run of lost poses counts as this long
_LONGEST_WINDOW = 2000  # ticks of poses kept for judging velocities


class SimulatedLinks:
    """What all the robots hear, or only `robot`."""

    def __init__(self, fleets: Sequence[Scenario], robot: int | None = None) -> None:
        first = fleets[0]
        late = min(round(first.simulation.delay * first.control.rate, 6), first.steps + 1)
        owner, other, _ = link_ends(fleets)
        mine = slice(None) if robot is None else owner == robot
        self._other = other[mine]
        self._loss = _PacketLoss(fleets)
        self._keys = self._loss.keys(owner[mine], self._other)
        # A state leaves after its tick's poses, so it is never in time for that tick.
        self._state_lag, self._pose_lag = math.floor(late) + 1, math.ceil(late)
        self._states: deque[np.ndarray] = deque()
        self._poses: deque[np.ndarray] = deque()
        self._offsets = joined(fleets, lambda s: s.robots.offset)[:, self._other]
        self._neighbours = np.full_like(self._offsets, np.nan) if first.feedback == "pose" else None
        self._rows = slice(None) if robot is None else slice(robot, robot + 1)
        self._sight = _Sight(fleets, robot, self._loss, self._pose_lag) if first.has_radii else None
        self._tick = 0

    def post(self, intents: np.ndarray) -> None:
        """Post the intents of the last tick. Only those of the `speakers` are read."""
        if self._sight:
            self._sight.intents.post(intents, self._tick)

    def speakers(self) -> list[int]:
        """The robots whose intents of the last tick will be heard."""
        return indices(self._sight.intents.speaking(self._tick)).tolist() if self._sight else []

    def send(self, packets: np.ndarray) -> None:
        """Post the packets of the last tick, each in the column of the link that will hear it."""
        self._states.append(packets)

    def step(self, controller: Controller, measured: np.ndarray, heading: np.ndarray) -> Command:
        """Step the controller on what gets through, given every robot's measured pose."""
        tick = self._tick
        if tick >= self._state_lag:
            arrived = self._loss.arrives(self._keys, tick - self._state_lag)
            controller.agreement.hear(self._states.popleft(), arrived)
        if self._neighbours is not None:
            self._poses.append(measured.take(self._other, axis=1) - self._offsets)
            if tick >= self._pose_lag:
                arrived = self._loss.arrives(self._keys, tick - self._pose_lag)
                self._neighbours = np.where(arrived, self._poses.popleft(), self._neighbours)
        seen = self._sight.step(measured, tick) if self._sight else None
        self._tick += 1
        return controller.step(measured[:, self._rows], heading[self._rows], self._neighbours, seen)


class _PacketLoss:
    """Whether what one robot sent at a tick reaches another."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        self._seed, self._index = random_streams.seeds_and_indices(fleets)
        self._chance = fleets[0].simulation.loss

    def keys(self, hearer: np.ndarray, sender: np.ndarray) -> np.ndarray:
        """The key of the random stream of each pair, to give to `arrives`."""
        return random_streams.keys(
            self._seed[hearer], random_streams.LOSS, self._index[hearer], self._index[sender]
        )

    def arrives(self, keys: np.ndarray, tick: int) -> np.ndarray:
        """For each pair's key, whether the packet that was sent at `tick` gets through."""
        if not self._chance or tick < 0:  # the robots stood still, and were heard, before the start
            return np.ones(len(keys), dtype=bool)
        return random_streams.uniform(keys, tick) >= self._chance

    def arrive_at(self, keys: np.ndarray, ticks: np.ndarray) -> np.ndarray:
        """`arrives`, with a tick for each."""
        return random_streams.uniform(random_streams.advanced(keys, ticks), 0) >= self._chance


class _Sight:
    """The last pose that each robot heard from each other robot within its range of sight."""

    def __init__(
        self, fleets: Sequence[Scenario], robot: int | None, loss: _PacketLoss, lag: int
    ) -> None:
        self._robot, self._loss, self._lag = robot, loss, lag
        self._step = 1 / fleets[0].control.rate
        self.intents = Intents(fleets, lag)
        self._radius = joined(fleets, lambda s: s.robots.inflated_radius)
        self._speed = joined(fleets, lambda s: s.top_speeds)
        self._braking = joined(fleets, lambda s: s.robots.max_acceleration)
        self._range = joined(fleets, lambda s: np.full(s.size, range_of_sight(s)))
        self._reach = float(self._range.max())
        group = np.repeat(np.arange(len(fleets)), [fleet.size for fleet in fleets])
        self._near = NearPairs(group, skin=self._reach / 2)
        self._missed = np.zeros(0, dtype=np.intp)  # for each listed pair: poses lost in a row
        self._window = min(math.ceil(VELOCITY_WINDOW / self._step), _LONGEST_WINDOW)
        depth = lag + _LONGEST_GAP + self._window + 1
        self._past = np.empty((fleets[0].dimensions, depth, len(group)))

    def step(self, measured: np.ndarray, tick: int) -> Sightings:
        """Take this tick's measured positions, and return what each robot has heard of others."""
        dimensions, depth, robots = self._past.shape
        self._past[:, tick % depth if tick else slice(None)] = (
            measured if tick else measured[:, None]
        )
        if self._near.update(measured, self._reach):
            self._relist(tick - self._lag)
        else:
            arrived = self._loss.arrives(self._keys, tick - self._lag)
            self._missed = np.minimum(self._missed + 1, _LONGEST_GAP) * ~arrived
            self._beat[arrived & self.intents.speaking(tick - self._lag)[self._other]] = (
                tick - self._lag
            )
        apart = measured.take(self._other, axis=1) - measured.take(self._owner, axis=1)
        within = indices(dot(apart, apart) < self._range_squared)
        other, age = self._other[within], self._missed[within] + self._lag
        past = self._past.reshape(dimensions, -1)
        position = past.take((tick - age) % depth * robots + other, axis=1)
        # A real robot takes whichever pose it heard about then; here that one is never lost.
        before = past.take((tick - age - self._window) % depth * robots + other, axis=1)
        return Sightings(
            owner=self._owner[within] - (self._robot or 0),
            position=position,
            velocity=(position - before) / (self._window * self._step),
            age=age * self._step,
            radius=self._radius[other],
            max_speed=self._speed[other],
            max_acceleration=self._braking[other],
            intent=self.intents.said(other, self._beat[within], tick - self._lag),
        )

    def _relist(self, sent: int) -> None:
        owner, other = np.hstack([self._near.pairs, self._near.pairs[::-1]])
        keep = self._radius[owner] + self._radius[other] > 0
        if self._robot is not None:
            keep &= owner == self._robot
        self._owner, self._other = owner[keep], other[keep]
        self._range_squared = self._range[self._owner] ** 2
        self._keys = self._loss.keys(self._owner, self._other)
        self._missed = np.zeros(len(self._keys), dtype=np.intp)
        beats = np.maximum(self.intents.last_beats(self._other, sent), 0)
        self._beat = (beats * self._loss.arrive_at(self._keys, beats)).max(axis=0)  # the last heard
        unheard = np.arange(len(self._keys))
        for back in range(_LONGEST_GAP):
            unheard = unheard[~self._loss.arrives(self._keys[unheard], sent - back)]
            if not len(unheard):
                break
            self._missed[unheard] += 1
