"""Putting into words why a robot may not move as it is told, and what would fix that."""

import cmath
import math
from collections.abc import Sequence

from ...geometry.frames import Pose
from ...scenario.model import Scenario
from .command_log import ACROSS, ALONG, GAINS, TURN, UP
from .motion_track import Excess, Step

HELD_UP = "its base does not follow its commands, as under a collision monitor or with motors off"
DRIVEN = "something else drives its base, such as a joystick; it carries on when that ends"
BOXED_IN = (
    "its pose stood still as it drove, so it nudges itself until its pose shows that; "
    "if it has no room to, move it by hand"
)
_NEAR_START = 0.3  # m
_LEVEL = 0.03  # rad from 0 or π: a turn about the wrong axis gives no other heading
_WIRING = "its wheels may be swapped or reversed"
DRIVES_FOR_A_TURN = f"it drives when it is told to turn: {_WIRING}"
_QUARTER = math.pi / 2
_SNAP = 0.15  # rad: a body is nearly always defined along one of the robot's axes


class Causes:
    """Each method that returns text words one symptom, for a robot's status."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots = scenario.robots
        self._scenario, self._robot = scenario, robot
        self.tracked = robots.is_tracked(robot)
        self._mount = robots.mount[robot].tolist()
        self._other_up = "y" if robots.up[robot] == "z" else "z"
        self._key = "`frames`" if robots.pose_source[robot] == "tf" else "`topics.pose`"

    def stands_on_its_start(self, pose: Pose) -> bool:
        """Whether the pose is near its `start` in the file, and nearer than to any other."""
        return self._start_under(pose) == self._robot

    def stands_on_its_start_sideways(self, pose: Pose) -> bool:
        """Whether it does so only if its height is taken for its y."""
        swapped = (pose._replace(y=sign * pose.z) for sign in (-1, 1))
        return not self.stands_on_its_start(pose) and any(map(self.stands_on_its_start, swapped))

    def is_level(self, pose: Pose) -> bool:
        """Whether a tracker gives a heading of 0 or π, which is all that the wrong axis shows."""
        if not (self.tracked and self._scenario.dimensions == 2):
            return False
        return abs(math.remainder(pose.yaw + self._mount[2], math.pi)) < _LEVEL

    def is_tilted(self, steps: Sequence[Step]) -> bool:
        """Whether the heading flips between 0 and π, or the floor seems to be a wall."""
        flips = any(abs(step.move[TURN]) > math.pi - 2 * _LEVEL for step in steps)
        climbs = abs(sum(step.move[UP] for step in steps)) > 0.015
        return (flips or climbs) and all(self.is_level(step.pose) for step in steps)

    def wrong_axis(self) -> str:
        """For a floor that seems to be a wall."""
        return f"its tracker seems to have another vertical axis: write `up: {self._other_up}`"

    def frozen(self) -> str:
        """For a noisy pose that has lost its noise."""
        return "its tracker repeats one pose, as if it had frozen or lost the body"

    def stalled(self, pose: Pose, first: Pose, wheels_turn: bool) -> str:
        """For a pose that stands still. `first` is where it set off."""
        causes = f"its tracker may be frozen, or follow another body ({self._key})"
        if self.is_level(pose):
            causes += f", or need `up: {self._other_up}`"
        if wheels_turn:
            return f"its wheels turn, but its pose stands still: {causes}{self._swap(first)}"
        return (
            f"it was told to move, but its pose stands still: {causes}; or its motors are off, "
            f"something holds it up, or its `lag` is very long{self._swap(first)}"
        )

    def heading_jumped(self, angle: float) -> str:
        """For a heading that leapt by `angle` between two poses."""
        text = f"its heading jumped by {math.degrees(angle):.0f}°"
        if not self.tracked:
            return f"{text}: check its odometry"
        return f"{text}: its markers may be ambiguous; if that stays, write {self._remount(angle)}"

    def contradicted(self) -> str:
        """For a localiser whose corrections all lead one way."""
        return (
            "its localiser keeps undoing what its odometry shows: its wheels may be reversed, "
            "or AMCL may be lost and need its initial pose again"
        )

    def astray(
        self, beyond: Excess, steps: Sequence[Step], first: Pose, told_turn: float, base_obeys: bool
    ) -> str:
        """`first` is where it set off. `told_turn` is since then.

        `base_obeys` if its odometry shows that.
        """
        if swap := self._swap(first):
            return f"it does not move as told{swap}"
        others = f"another robot's body ({self._key})" if self.tracked else "faulty odometry"
        if not base_obeys:
            others += ", or something else that drives it"
        turn = math.remainder(steps[-1].pose.yaw - first.yaw, math.tau)
        if beyond.axis == TURN or (abs(turn) < 0.05 and 0.8 < abs(told_turn) < 5):
            return self._turns_wrongly(steps, others)
        gain = self.gain(steps)
        if gain and abs(angle := -cmath.phase(gain)) > 0.2 and 0.4 < abs(gain) < 1.6:
            return self.drives_askew(angle)
        if gain and abs(cmath.phase(gain)) < 0.5 and not GAINS[0] < abs(gain) < GAINS[1]:
            return (
                f"it moves {abs(gain):.2g} times as far as told: its poses may not be in metres, "
                f"or its base not reach `max_speed`; or it is {others}"
            )
        mount = ", a tracked point far from the axle (`mount`)" if self.tracked else ""
        return (
            f"it does not move as told: the cause may be a very long `lag`{mount}, "
            f"a reversed wheel, or {others}"
        )

    def gain(self, steps: Sequence[Step]) -> complex | None:
        """The move over the commands, as a ratio and an angle; None if it was told nothing."""
        moved = sum(complex(step.move[ALONG], step.move[ACROSS]) for step in steps)
        bounds = [(s.envelope.low[ALONG], s.envelope.high[ALONG], s.span) for s in steps]
        told = sum(max(low, high, key=abs) / GAINS[1] * span for low, high, span in bounds)
        return moved / told if abs(told) > 0.01 else None

    def drives_askew(self, angle: float) -> str:
        """It drives `angle` to the right of where it is told to."""
        backward = abs(_snapped(angle)) == math.pi
        way = "backward when told forward" if backward else f"{abs(math.degrees(angle)):.0f}° askew"
        if not self.tracked:
            return f"its odometry shows it driving {way}: check its base's driver and wiring"
        wheels = "; or its wheels are reversed" if backward else ""
        return f"it drives {way}: its heading seems turned, so write {self._remount(angle)}{wheels}"

    def _turns_wrongly(self, steps: Sequence[Step], others: str) -> str:
        if abs(sum(step.move[TURN] for step in steps)) > 0.1:
            return f"it does not turn as told: {_WIRING}, or it is {others}"
        axis = f", or need `up: {self._other_up}`" if self.tracked else ""
        return (
            f"it was told to turn, but its heading does not change: its poses may have no "
            f"rotation{axis}; or {_WIRING}, or it is {others}"
        )

    def _remount(self, angle: float) -> str:
        x, y, yaw = self._mount
        yaw = _snapped(yaw + angle)
        return f"`mount: [{x:g}, {y:g}, {round(yaw, 2) + 0.0:g}]`"

    def _swap(self, first: Pose) -> str:
        other = self._start_under(first)
        if other in (None, self._robot) or not self.tracked:
            return ""
        name = self._scenario.robots.names[other]
        return f"; it set off from the start of {name}, so the bodies may be swapped ({self._key})"

    def _start_under(self, pose: Pose) -> int | None:
        starts = self._scenario.robots.start.tolist()
        distances = [math.dist(start, pose[: len(start)]) for start in starts]
        return distances.index(least) if (least := min(distances)) < _NEAR_START else None


def _snapped(angle: float) -> float:
    """Within (−π, π], and a whole number of right angles if it is nearly one."""
    quarters = round(angle / _QUARTER)
    if abs(angle - quarters * _QUARTER) < _SNAP:
        return ((quarters + 1) % 4 - 1) * _QUARTER
    return math.remainder(angle, math.tau)
