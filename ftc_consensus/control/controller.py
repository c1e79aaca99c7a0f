"""The one controller. A node runs it for one robot, and the simulator for all of them.

Each tick, the `Predictor` carries the pose forward by the lag, and the `Agreement` moves the target
by the law. `Routes` and the `FormationTracker` make that into a `Demand`. The `Tracker` gives the
preferred velocity, the `LocalPlanner` bends it past what is near, `Steering` makes it a twist, and
the `Kernel` slows that to what is safe. Ideal robots get the law's command as it is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..consensus.agreement import Agreement
from ..consensus.laws import Reaching
from ..consensus.leaders import Leaders
from ..consensus.second_order import SecondOrder
from ..geometry.outlines import Outlines
from ..geometry.roadmap import Roadmap
from ..geometry.vectors import length, rotated, shortened
from ..safety.bodies import Bodies, Sightings
from ..safety.kernel import Command, Kernel
from ..safety.occupancy import Poses
from ..safety.scans import ScanPoints
from .courses import Course
from .dwell import DwellTimer
from .final_heading import FinalHeadings
from .formation_tracker import FormationTracker, Guide, Lanes
from .identification.lag import LONGEST_LAG
from .identification.predictor import Predictor
from .local_planner import LocalPlanner
from .routes import Choices, Routes
from .steering import Steering
from .tracking import Demand, Drift, Tracker


class FloorPlan(NamedTuple):
    """What each robot needs of its room."""

    walls: Outlines
    roadmaps: list[Choices]


class Options(NamedTuple):
    """What only some fleets have."""

    reaching: Reaching | None  # under `sliding`
    leaders: Leaders | None
    second_order: SecondOrder | None


class Controller:
    """Each tick: `agreement.hear` the packets that came, `step`, and send `agreement.packets()`."""

    def __init__(
        self,
        agreement: Agreement,
        bodies: Bodies,
        options: Options,
        plan: FloorPlan | None = None,
        meeting_area: Outlines | None = None,
    ) -> None:
        """`meeting_area` holds the references at which the whole formation fits."""
        sampling, robots = agreement.sampling, len(bodies.rest)
        self.agreement, self.meeting_area = agreement, meeting_area
        self._sampling, self._bodies = sampling, bodies
        self._reaching, self._leaders, self._second_order = options
        self._all_ideal, self._any_ideal = bodies.ideal.all(), bodies.ideal.any()
        self._roadmaps: list[Choices] = plan.roadmaps if plan else [[None]]
        has_corners = np.array([any(choices) for choices in self._roadmaps])

        self.predictor = None if self._all_ideal else Predictor(bodies, sampling.step)
        self._drift = Drift(sampling, bodies.offset.shape)
        self._routes = Routes(self._roadmaps, bodies, sampling.step) if has_corners.any() else None
        self._tracker = Tracker(agreement, bodies)
        self.local_planner = LocalPlanner(bodies, sampling.step, has_corners)
        self.traffic = self.local_planner.traffic
        self._steering = Steering(bodies)
        self.kernel = Kernel(bodies, sampling, plan.walls if plan else None)
        # These come with the first step of a mission that needs them.
        self.formation_tracker: FormationTracker | None = None
        self.dwell: DwellTimer | None = None
        self._final_headings: FinalHeadings | None = None

        # A real robot sets these two before each step.
        self.scanned: ScanPoints | None = None
        self.pose_scatter = 0.0  # m by which its pose keeps leaping, or is seen to be off
        # While a deadlock is resolved: the point that each robot makes for instead, or else NaN.
        self.waypoints: np.ndarray | None = None

        self._gap = np.zeros_like(bodies.offset)
        self._detour: Roadmap | None = None
        self._owed: np.ndarray | None = None  # what the neighbours moved it by while it stood
        self._no_turn, self._nobody = np.zeros(robots), np.zeros(robots, dtype=bool)

    @property
    def target(self) -> np.ndarray:
        """The meeting point plus the offset. For `sliding`, s is the position less this."""
        place = self._meeting_point() + self._bodies.offset
        return place + self.formation_tracker.displacement() if self.formation_tracker else place

    @property
    def to_go(self) -> np.ndarray:
        """The length of each robot's way to its target, as of the last step."""
        return length(self._gap)

    @property
    def resting(self) -> np.ndarray:
        """Who has come to rest, on its target or its waypoint. Ideal robots never do."""
        return self._tracker.resting

    @property
    def law_state(self) -> dict[str, np.ndarray]:
        """What the next step begins with, each as (numbers, robots). See assembly/law_state.py."""
        state = self.agreement.law_state
        if self._reaching:
            state["eta"] = self._reaching.eta
        if self._second_order:
            state["estimate"] = self._second_order.estimate
        return state

    @property
    def waits_for_lag(self) -> np.ndarray:
        """Who stands still because its lag is too long to drive with."""
        return self.predictor.pace == 0 if self.predictor else self._nobody

    @property
    def is_on_detour(self) -> bool:
        """Whether the roadmap that was given to `go_round` has a way to its target."""
        return bool(self._detour and self._routes and self._routes.in_use(0) is self._detour)

    def _meeting_point(self) -> np.ndarray:
        """The reference, moved to where the formation fits in the room."""
        reference = self.agreement.reference
        return reference + self.meeting_area.way_in(reference) if self.meeting_area else reference

    def begin(
        self, rows: slice, offset: np.ndarray, anchors: np.ndarray, guide: Course | Guide
    ) -> None:
        """Put these robots on a step."""
        bodies = self._bodies
        bodies.offset[:, rows] = offset
        self.agreement.restart(rows, anchors)
        self.traffic.restart(rows)
        self.dwell = self.dwell or DwellTimer(self._sampling, bodies)
        self.dwell.restart(rows)
        if self.formation_tracker or not isinstance(guide, Course) or guide.time[-1]:
            self.formation_tracker = self.formation_tracker or FormationTracker(
                self._sampling, bodies, self.agreement
            )
            self.formation_tracker.begin(rows, guide)

    def end_facing(self, rows: slice, yaw: np.ndarray) -> None:
        """Have these robots turn to `yaw` once they are on their places, unless it is NaN."""
        if self._final_headings or not np.isnan(yaw).all():
            self._final_headings = self._final_headings or FinalHeadings(len(self.resting))
            self._final_headings.assign(rows, yaw)

    def take_over(self, other: "Controller") -> None:
        """Keep what another controller of the same robots has learnt, and their present speed."""
        self.predictor, self.kernel, self._drift = other.predictor, other.kernel, other._drift

    def go_round(self, detour: Roadmap | None) -> None:
        """Have one robot prefer this roadmap, which keeps clear of things that are on no map."""
        if detour is not self._detour:
            self._detour, choices = detour, [detour, *self._roadmaps[0]]
            self._routes = Routes([choices], self._bodies, self._sampling.step)

    def unlearn(self, least_lag: float = 0.0) -> None:
        """Begin afresh on the lag, tracked point and dead-band, from a guess of at least this."""
        if self.predictor:
            guess = np.maximum(self._bodies.lag, min(least_lag, LONGEST_LAG))
            self.predictor = Predictor(replace(self._bodies, lag=guess), self._sampling.step)

    def idle(self) -> Command:
        """A tick on which the robots must stand still. Their links stay up, with no flow."""
        self.kernel.halt()
        return self._hold(self._no_turn)

    def nudge(
        self, position: np.ndarray, heading: np.ndarray, twist: Command, seen: Sightings | None
    ) -> Command:
        """`idle`, but with a small move that the kernel allows. `twist` is in the robot's frame."""
        if not self.predictor:  # ideal robots have nothing to run into
            self.idle()
            return twist._replace(velocity=rotated(twist.velocity, heading))
        poses = self.predictor.predict(position, heading)
        self.kernel.survey(poses, self.predictor, seen, self.scanned, None, self.to_go)
        self.kernel.admit(twist._replace(velocity=rotated(twist.velocity, poses.predicted_heading)))
        return _as_measured(self._hold(poses.predicted_heading), poses)

    def _hold(self, heading: np.ndarray) -> Command:
        """Pass a tick without the law, and return the kernel's command for it."""
        agreement, command = self.agreement, self.kernel.command
        moved = agreement.step(agreement.reference, np.full_like(agreement.gaps, np.nan))
        if not (self._sampling.anchored or self._reaching):  # those make for the reference anyway
            self._owed = moved if self._owed is None else self._owed + moved
        self._tracker.idle()
        self.local_planner.idle()
        if self.predictor:
            self.predictor.idle(command.velocity, heading, command.turn_rate)
        self._drift.forget()
        if self.formation_tracker:
            self.formation_tracker.idle()
        if self.dwell:
            self.dwell.restart(slice(None))
        return command

    def step(
        self,
        position: np.ndarray,
        heading: np.ndarray,
        neighbours: np.ndarray | None = None,
        seen: Sightings | None = None,
        push: np.ndarray | None = None,
    ) -> Command:
        """The command for one tick.

        `neighbours` is each link's far position less its offset, for pose feedback. `push` is a
        velocity to add to the command as a disturbance; limits and spacing still hold.
        """
        if self._leaders:
            self._leaders.locate(self.agreement, position - self._bodies.offset)
        command = self._predicted(position, heading, neighbours, seen, push)
        if self.dwell:
            if self.pose_scatter:  # as far as it can tell, a robot that rests is on its place
                to_place = shortened(self.target - position, 2 * self.pose_scatter)
                position = position + to_place * self.resting
            self.dwell.step(position, heading, self._miss, self._may_be_there())
        return command

    def _miss(self, position: np.ndarray) -> np.ndarray:
        """How far each robot is from its place; with pose feedback, its longest link."""
        if self._sampling.anchored:
            return length(self._meeting_point() + self._bodies.offset - position) * ~self.resting
        return self.agreement.longest_gap() * ~self.resting

    def _may_be_there(self) -> np.ndarray:
        """Who is at the end of its course, faces as it should, and waits for no turn."""
        may_be = ~self._has_turn()
        if self.formation_tracker:
            may_be = may_be & self.formation_tracker.finished
        return may_be & self._final_headings.is_facing if self._final_headings else may_be

    def _has_turn(self) -> np.ndarray:
        return self._nobody if self.waypoints is None else ~np.isnan(self.waypoints[0])

    def _predicted(
        self,
        position: np.ndarray,
        heading: np.ndarray,
        neighbours: np.ndarray | None,
        seen: Sightings | None,
        push: np.ndarray | None,
    ) -> Command:
        """The command, worked out from where the robots will be when it takes effect."""
        if not (predictor := self.predictor):
            return self._command(
                Poses(position, heading, position, heading), neighbours, seen, push
            )
        poses = predictor.step(position, heading)
        if self._reaching:
            told = self.kernel.command.velocity
            self._drift.step(poses.predicted, told if push is None else told - push)
            poses = poses._replace(predicted=poses.predicted + self._drift.velocity * predictor.lag)
        command = self._command(poses, neighbours, seen, push)
        predictor.record(command.velocity, poses.predicted_heading, command.turn_rate)
        return _as_measured(command, poses) if predictor.lagging else command

    def _command(
        self,
        poses: Poses,
        neighbours: np.ndarray | None,
        seen: Sightings | None,
        push: np.ndarray | None,
    ) -> Command:
        """Step the law, and drive toward the reference that it gives."""
        position, sampling, agreement = poses.predicted, self._sampling, self.agreement
        own = position - self._bodies.offset
        gap, lanes = self._way(position, self._meeting_point() - own)
        self._gap = gap
        if sampling.anchored:
            moved = agreement.step(agreement.reference, agreement.heard[agreement.reference_rows])
        else:
            assert neighbours is not None
            moved = agreement.step(own, neighbours)
        if self._owed is not None:
            moved, self._owed = moved + self._owed, None
        led = self._leaders.advance(agreement, gap) if self._leaders else 0.0
        if self._second_order:
            acceleration = self._second_order.step(position, gap, led / sampling.step)
            return self._unless_passive(Command(acceleration, self._no_turn))
        flow = (moved + led) / sampling.step
        closing = self._closing(gap, flow)
        if lanes:
            flow = flow + lanes.velocity
        if self._all_ideal:
            return self._unless_passive(Command(_unlimited(flow, closing, push), self._no_turn))
        demand = Demand(
            gap=gap,
            flow=flow,
            closing=closing,
            disagreement=agreement.longest_gap(),
            lanes=lanes,
            has_turn=self._has_turn(),
            drift=self._drift.velocity if self._reaching else None,
            push=push,
        )
        command = self._drive(demand, poses, seen)
        if self._any_ideal:
            ideal = _unlimited(flow, closing, push)
            command = command._replace(
                velocity=np.where(self._bodies.ideal, ideal, command.velocity)
            )
        return self._unless_passive(command)

    def _way(self, position: np.ndarray, gap: np.ndarray) -> tuple[np.ndarray, Lanes | None]:
        """The straight `gap` to each last place, led along a lane, to a waypoint or round walls."""
        lanes = self._lanes(gap) if self.formation_tracker else None
        if lanes:  # a robot in its lane needs no route, and is in no jam
            gap = lanes.gap * ~lanes.kept
        if self.waypoints is not None:
            gap = np.where(self._has_turn(), self.waypoints - position, gap)
        if self._routes:
            gap = self._routes.routed(position + self._map_shift(), gap)
        return np.where(lanes.kept, lanes.gap, gap) if lanes else gap, lanes

    def _map_shift(self) -> np.ndarray | float:
        """From the robot's pose to where its scans put it among the walls."""
        return 0.0 if not self.scanned or self.scanned.map_shift is None else self.scanned.map_shift

    def _lanes(self, gap: np.ndarray) -> Lanes | None:
        """A robot that takes turns leaves its lane."""
        tracker = self.formation_tracker
        assert tracker
        if self._detour:
            end = self._meeting_point() + self._bodies.offset + self._map_shift()
            tracker.skip_blocked_lane(end, self._detour.floor, self.local_planner.is_obstructed)
        if not (lanes := tracker.step(gap, self.predictor, self.pose_scatter)):
            return None
        is_free = ~self._has_turn()
        return lanes._replace(kept=lanes.kept & is_free, under_way=lanes.under_way & is_free)

    def _unless_passive(self, command: Command) -> Command:
        if not self._leaders:
            return command
        passive = self._leaders.passive
        return Command(*(np.where(passive, 0.0, part) for part in command))

    def _closing(self, gap: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """The part of the command that brings the robot back to its reference."""
        bodies = self._bodies
        response = self.predictor.response if self.predictor else bodies.response
        if self._reaching:
            # Robots with limits do not follow the flow's jitter, and get its speed here instead.
            extra = self._no_turn if self._all_ideal else length(flow) * ~bodies.ideal
            response = np.where(bodies.ideal, self._sampling.step, response)
            return self._reaching.step(gap, self._sampling.lengths(gap), response, extra)
        return gap / response if self._sampling.anchored else np.zeros(gap.shape)

    def _drive(self, demand: Demand, poses: Poses, seen: Sightings | None) -> Command:
        """The command for robots with limits: track, go round others, steer, and stay safe."""
        kernel, base, last = self.kernel, self.predictor, self.kernel.command
        assert base
        preferred = self._tracker.step(demand, base, self.pose_scatter)
        in_lane = demand.lanes.kept if demand.lanes else None
        limits = kernel.survey(
            poses, base, seen, self.scanned, demand.drift, preferred.to_go, in_lane
        )
        pace = base.pace * ~self._leaders.passive if self._leaders else base.pace
        velocity, to_go = self.local_planner.step(demand, preferred, poses, limits, last, pace)
        heading = poses.predicted_heading
        to_turn = self._final_turn(heading, velocity)
        twist = self._steering.step(velocity, heading, to_go, base.response, last, to_turn)
        return kernel.admit(self._unless_passive(twist))

    def _final_turn(self, heading: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """The angle by which each robot is to turn on its place."""
        if not self._final_headings:
            return self._no_turn
        stands = self.resting & ~self._has_turn() & (length(velocity) == 0)
        return self._final_headings.error(heading, stands)


def _as_measured(command: Command, poses: Poses) -> Command:
    """The base gets its command in its own frame, by way of the heading that was measured."""
    turn = poses.measured_heading - poses.predicted_heading
    return command._replace(velocity=rotated(command.velocity, turn))


def _unlimited(flow: np.ndarray, closing: np.ndarray, push: np.ndarray | None) -> np.ndarray:
    """The law's command as it is, for ideal robots."""
    return flow + closing if push is None else flow + closing + push
