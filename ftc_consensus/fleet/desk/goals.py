"""From the poses in a goal, a path or a list of places to the step that they ask for."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import UserError
from ...geometry.frames import DEFAULT_FRAME, Pose, pose_from
from ...geometry.polylines import thinned
from ...geometry.transforms import Transform
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..live_steps import is_fleets_frame, live_step
from ..roster import Roster

_THINNING = 0.05  # m by which a path may be changed, which is a costmap's usual cell
_BEGUN = 0.25  # m from the centre, within which a path's first point only says where it begins


class Located(NamedTuple):
    """Poses as a message gives them, and every frame that it names."""

    poses: Sequence[Transform]
    frames: Collection[str]


class Goals:
    """Each method refuses with a `UserError`. `frame` is that of the robots' poses."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._scenario, self._roster = scenario, roster
        self.frame = DEFAULT_FRAME

    def form_at(self, given: Located) -> Step:
        """The formation, at the last pose and with its heading."""
        point, last = self._points(given)[-1], given.poses[-1]
        if not (goal := pose_from(*last[:3], last[3:])):
            raise UserError("the goal has no rotation; give it an orientation with w: 1")
        heading = goal.yaw if self._scenario.dimensions > 1 else None
        return live_step(self._scenario, "form", {"at": point, "heading": heading})

    def travel_through(self, given: Located) -> Step:
        """Through every one of the poses."""
        return live_step(self._scenario, "travel", {"through": self._points(given)})

    def travel_along(self, given: Located, centre: Pose | None) -> Step:
        """Through the corners of a path, however dense."""
        first, *rest = corners = thinned(self._points(given), _THINNING)
        if rest and centre and math.dist(first, centre[: len(first)]) < _BEGUN:
            corners = corners[1:]
        return live_step(self._scenario, "travel", {"through": corners})

    def form_on(self, given: Located) -> Step:
        """A robot on each of the points. The fleet chooses who takes which."""
        if left_out := self._roster.left_out:
            raise UserError(
                f"places are for the whole fleet, and it leaves out {', '.join(left_out)}"
            )
        points = self._points(given)
        if len(points) != (size := self._scenario.size):
            raise UserError(
                f"it needs a place for each of the {size} robots, but has {len(points)}"
            )
        return live_step(self._scenario, "form", {"places": points, "at": points.mean(axis=0)})

    def _points(self, given: Located) -> np.ndarray:
        if others := [frame for frame in given.frames if not is_fleets_frame(frame, self.frame)]:
            raise UserError(
                f"it is in the frame {others[0][:40]!r}, not the fleet's, {self.frame!r}"
            )
        if not given.poses:
            raise UserError("it holds no pose")
        points = np.array(given.poses)[:, : self._scenario.dimensions]
        if not (np.abs(points) < 1e15).all():
            raise UserError("a position in it is not finite")
        return points
