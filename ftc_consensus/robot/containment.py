"""Keeping a real robot's occupancy set true, and telling the fleet of it.

The kernel holds the set. This gives it the motion check's evidence, and what the fleet remembers of
an earlier process. The others keep off the `bound` that the robot announces.
"""

import cmath
import math

from ..control.controller import Controller
from ..fleet.peers import SAME_PLACE
from ..fleet.presence import Presence
from ..fleet.status import Cause, Code
from ..geometry.frames import Pose
from ..geometry.vectors import padded
from ..safety.expiry import TIMEOUT
from ..safety.kernel import Kernel
from ..safety.occupancy import NO_EVIDENCE, UNLOCALISED, Evidence
from ..scenario.model import Scenario
from .lidar.lidar import Lidar
from .localisation.own_pose import Localisation
from .messages import STOP
from .monitor.motion_check import MotionCheck
from .pose_error import PoseError

# A healthy robot has some unconfirmed travel between its poses, which the others' margins cover.
_USUAL_TRAVEL = 0.04  # m
_LEAST_TRAVEL, _OVERDUE = 0.015, 0.5  # m that count once they have gone unconfirmed for so many s
_GROWTH, _SHRINKAGE = 0.03, 0.1  # m of change in the bound that are announced at once


class Containment:
    """Call `update` at each wake, before the controller steps."""

    def __init__(
        self, scenario: Scenario, robot: int, own: Localisation, lidar: Lidar | None
    ) -> None:
        self._name, self._own, self._lidar = scenario.robots.names[robot], own, lidar
        self.warning: Cause | None = None
        self.motion = MotionCheck(scenario, robot)
        self._error = PoseError(scenario, robot, self.motion, lidar)
        self.bound = 0.0  # m that the robot may be from its pose
        self.unconfirmed = False  # whether that is because it drove on while its pose stood still
        self._announced, self._unconfirmed_since = 0.0, math.inf
        self._remembered: dict[str, tuple[Pose, float]] = {}  # by each other robot: where, and m
        self._kernel: Kernel | None = None

    @property
    def has_news(self) -> bool:
        """Whether the fleet should hear of the bound before the next beat."""
        change = self.bound - self._announced
        return change > _GROWTH or change < -_SHRINKAGE or (change < 0 and not self.bound)

    @property
    def radius(self) -> float | None:
        """Of a disc round its pose that holds its centre, once it has joined."""
        return float(self._kernel.position_bound()[0]) if self._kernel else None

    def announce(self) -> float:
        """The bound, for a presence that is about to be sent."""
        self._announced = self.bound
        return round(self.bound, 3)

    def on_presence(self, said: Presence) -> None:
        """Until it joins, note how far the others remember that it may have driven unseen."""
        if self._kernel:
            return
        self._remembered.pop(said.robot, None)
        if self._name in said.bounds and self._name in said.last_seen:
            seen = Pose(*said.last_seen[self._name])
            self._remembered[said.robot] = seen, said.bounds[self._name]

    def join(self, controller: Controller) -> None:
        """Take on the bound that the fleet remembers, and stay held, unless the pose has moved."""
        self._kernel, pose = controller.kernel, self._own.pose
        assert pose
        self._kernel.weigh(self._evidence())
        remembered = self._remembered.values()
        bounds = [bound for seen, bound in remembered if pose.distance(seen) < SAME_PLACE]
        if bound := max(bounds, default=0.0):
            self.motion.resume_hold(pose, unlocalised=bound >= UNLOCALISED)
            self._kernel.occupancy.widen(bound if bound < UNLOCALISED else 0.0)
            self.bound, self.unconfirmed = bound, True

    def on_start(self, controller: Controller | None, was_standing: bool) -> None:
        """`ftc start` releases a hold. It confirms nothing, and the robot may have been handled."""
        misled = self.motion.misled
        self.motion.release()
        if self._lidar:
            self._lidar.on_start()
        if not controller:
            return
        if was_standing:
            controller.kernel.direction.reset()
        if self.motion.misled > misled or controller.waits_for_lag[0]:
            controller.unlearn(self.motion.shown_lag if self.motion.misled > misled else 0.0)

    def on_expiry(self, last_beat: float) -> None:
        """The process was frozen, so its watchdog has ended the last command."""
        self.motion.note(last_beat + TIMEOUT, STOP)
        if self._kernel:
            self._kernel.expire()

    def update(self, now: float, controller: Controller | None, pose: Pose | None) -> None:
        """`pose` is None while it is not believed."""
        own, motion, misled = self._own, self.motion, self.motion.misled
        motion.judge(now, pose, own.filter.time)
        if own.filter.has_jumped:
            motion.note_jump()
        if motion.take_heading_leap() and controller:
            controller.kernel.direction.reset()
        if controller:
            self._tell_controller(controller, was_misled=motion.misled > misled)
            self._tell_motion_check(now, controller.kernel, is_lost=not pose)
        self._measure_bound(now, is_lost=not pose)
        if pose:
            own.filter.leeway = self._leeway(controller)

    def _evidence(self) -> Evidence:
        evidence = self.motion.evidence
        return evidence if evidence is NO_EVIDENCE else evidence._replace(error=self._error.seen())

    def _tell_controller(self, controller: Controller, was_misled: bool) -> None:
        controller.kernel.weigh(self._evidence())
        controller.pose_scatter = self._error.scatter()
        self.warning = self._error.warning() if controller.resting[0] else None
        if was_misled:
            controller.unlearn(self.motion.shown_lag)
        if controller.predictor and self.motion.corrected:
            controller.predictor.note_correction()

    def _tell_motion_check(self, now: float, kernel: Kernel, is_lost: bool) -> None:
        """A robot that the kernel keeps standing is held, so that the user gets the cause."""
        if kernel.occupancy.unconfirmed_travel > _LEAST_TRAVEL:
            self._unconfirmed_since = min(self._unconfirmed_since, now)
            if not is_lost:  # which would be the cause, and may pass
                self.motion.note_unconfirmed(self._unconfirmed_since)
        else:
            self._unconfirmed_since = math.inf
        creep = kernel.limits.creep
        if creep and creep.speed[0] == 0 and kernel.direction.refuted[0]:
            told, moved = (complex(*padded(move[:, 0])[:2]) for move in kernel.direction.refutation)
            self.motion.note_refuted(cmath.phase(told * moved.conjugate()) if told else None)

    def _measure_bound(self, now: float, is_lost: bool) -> None:
        self.bound, self.unconfirmed = self._error.seen(), False
        if self.motion.unlocalised:
            self.bound, self.unconfirmed = UNLOCALISED, True
        elif self._kernel:
            is_unusual = self._kernel.occupancy.unconfirmed_travel > _USUAL_TRAVEL
            contradicted = is_unusual and self._own.filter.time > self.motion.confirmed_at
            overdue = now - self._unconfirmed_since > _OVERDUE
            if is_lost or contradicted or overdue:
                self.bound = float(self._kernel.position_bound()[0])
                self.unconfirmed = is_unusual or not is_lost

    def _leeway(self, controller: Controller | None) -> float:
        """How far its pose may leap, as a frozen one does when it thaws."""
        inhibit = self.motion.inhibit
        stalled = inhibit and inhibit.code in (Code.POSE_STALLED, Code.HELD_UP)
        if stalled and controller and not controller.predictor:  # no kernel counts its travel
            return math.inf
        if self.motion.unlocalised and not inhibit:  # it has just jumped, which is no thaw
            return self._error.seen()
        return self.bound
