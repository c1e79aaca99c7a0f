"""The one controller. A node runs it for one robot, and the simulator for all of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..consensus.agreement import Agreement
from ..consensus.laws import Reaching
from ..consensus.leaders import Leaders
from ..consensus.second_order import SecondOrder
from ..geometry.outlines import Outlines
from ..geometry.roadmap import Roadmap
from ..geometry.vectors import anyone, length, rotated, shortened
from ..safety.bodies import Bodies, Sightings
from ..safety.kernel import Command, Kernel, Limits
from ..safety.occupancy import Poses
from ..safety.robots import RobotLimit
from ..safety.scans import Kind, ScanPoints
from .berth import berth_turn, skirting_turn
from .courses import Course
from .dwell import DwellTimer
from .final_heading import FinalHeadings
from .formation_tracker import FormationTracker, Guide, Lanes
from .identification.lag import LONGEST_LAG
from .identification.predictor import Predictor
from .routes import Choices, Routes
from .steering import Steering, along_walls
from .tracking import Drift, Rest, approach_speed
from .traffic.avoidance import Preferences, Traffic

_UNOBSTRUCTED = np.zeros((2, 0))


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
        self.meeting_area = meeting_area
        # These two come with the first step of a mission.
        self.formation_tracker: FormationTracker | None = None
        self.dwell: DwellTimer | None = None
        self._final_headings: FinalHeadings | None = None  # once a step has given any
        self.agreement, sampling, anchors = agreement, agreement.sampling, agreement.anchors
        self.resting = np.zeros(len(bodies.rest), dtype=bool)  # never, for ideal robots
        self._gap = np.zeros_like(anchors)
        self._rest = Rest(sampling, bodies.rest)
        self.kernel = Kernel(bodies, sampling, plan.walls if plan else None)
        # A real robot sets these two before each step.
        self.scanned: ScanPoints | None = None
        self.pose_scatter = 0.0  # m by which its pose keeps leaping, or is seen to be off
        # While a deadlock is resolved: the point that each robot makes for instead, or else NaN.
        self.waypoints: np.ndarray | None = None
        self.obstruction = _UNOBSTRUCTED  # (2, n), the lidar's points that stop it
        self._sampling, self._bodies = sampling, bodies
        self._roadmaps: list[Choices] = plan.roadmaps if plan else [[None]]
        self._detour: Roadmap | None = None
        self._has_corners = np.array([any(choices) for choices in self._roadmaps])
        has_corners = anyone(self._has_corners)
        self._routes = Routes(self._roadmaps, bodies, sampling.step) if has_corners else None
        self._reaching, self._leaders, self._second_order = options
        self._all_ideal, self._any_ideal = bodies.ideal.all(), bodies.ideal.any()
        self._drift = Drift(sampling, anchors.shape)
        self.traffic = Traffic(bodies, sampling.step)
        self._steering = Steering(bodies)
        self.predictor = None if self._all_ideal else Predictor(bodies, sampling.step)
        self._no_turn = np.zeros(len(bodies.rest))
        self._lead = np.zeros_like(anchors)
        self._owed: np.ndarray | None = None  # what the neighbours moved it by while it stood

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
        return self.predictor.pace == 0 if self.predictor else np.zeros_like(self.resting)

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

    @property
    def obstructed(self) -> bool:
        """Whether what its lidar sees stops it."""
        return self.obstruction.size > 0

    def _hold(self, heading: np.ndarray) -> Command:
        """Pass a tick without the law, and return the kernel's command for it."""
        agreement, command = self.agreement, self.kernel.command
        moved = agreement.step(agreement.reference, np.full_like(agreement.gaps, np.nan))
        if not (self._sampling.anchored or self._reaching):  # those make for the reference anyway
            self._owed = moved if self._owed is None else self._owed + moved
        self._lead = np.zeros_like(moved)
        self.traffic.idle()
        self.obstruction = _UNOBSTRUCTED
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
        tracker, headings = self.formation_tracker, self._final_headings
        finished = tracker.finished if tracker else np.ones_like(self.resting)
        return finished & headings.is_facing if headings else finished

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
        position = poses.predicted
        sampling, agreement = self._sampling, self.agreement
        own = position - self._bodies.offset
        gap = self._meeting_point() - own
        lanes = self._lanes(gap) if self.formation_tracker else None
        if lanes and self.waypoints is not None:
            is_free = np.isnan(self.waypoints[0])
            lanes = lanes._replace(kept=lanes.kept & is_free, under_way=lanes.under_way & is_free)
        if lanes:  # a robot in its lane needs no route, and is in no jam
            gap = lanes.gap * ~lanes.kept
        if self.waypoints is not None:
            gap = np.where(np.isnan(self.waypoints), gap, self.waypoints - position)
        if self._routes:
            gap = self._routes.routed(position + self._map_shift(), gap)
        if lanes:
            gap = np.where(lanes.kept, lanes.gap, gap)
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
            return self._unless_passive(Command(_exact(flow, closing, push), self._no_turn))
        command = self._drive(poses, gap, flow, closing, seen, push, lanes)
        if self._any_ideal:
            exact = _exact(flow, closing, push)
            command = command._replace(
                velocity=np.where(self._bodies.ideal, exact, command.velocity)
            )
        return self._unless_passive(command)

    def _map_shift(self) -> np.ndarray | float:
        """From the robot's pose to where its scans put it among the walls."""
        return 0.0 if not self.scanned or self.scanned.map_shift is None else self.scanned.map_shift

    def _lanes(self, gap: np.ndarray) -> Lanes | None:
        assert self.formation_tracker
        if self._detour:
            end = self._meeting_point() + self._bodies.offset + self._map_shift()
            self.formation_tracker.skip_blocked_lane(end, self._detour.floor, self.obstructed)
        return self.formation_tracker.step(gap, self.predictor, self.pose_scatter)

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

    def _drive(
        self,
        poses: Poses,
        gap: np.ndarray,
        flow: np.ndarray,
        closing: np.ndarray,
        seen: Sightings | None,
        push: np.ndarray | None,
        lanes: Lanes | None,
    ) -> Command:
        """The command for robots with limits: track, go round others, steer, and stay safe."""
        bodies, predictor = self._bodies, self.predictor
        assert predictor
        wanted, to_go, resting = (
            self._track(gap, closing, lanes) if self._sampling.anchored else self._follow(flow)
        )
        self.resting, drift = resting & ~bodies.ideal, None
        if self._reaching:
            drift = self._drift.velocity
            resting = resting & (length(drift) < bodies.rest / bodies.response / 4)
        wanted = self._suited(wanted * ~resting, to_go, predictor)
        if lanes:
            wanted = np.where(lanes.kept, lanes.wanted * predictor.pace, wanted)
        if not self._sampling.anchored:
            gap = wanted * (to_go / (length(wanted) + 1e-300))
        kernel, in_lane = self.kernel, lanes.kept if lanes else None
        limits = kernel.survey(poses, predictor, seen, self.scanned, drift, to_go, in_lane)
        walls = limits.gaps_to(Kind.FIXED)
        if walls and anyone(is_free := self._may_give_berth(limits, lanes)):
            turn = berth_turn(wanted, to_go, walls, bodies.radius, is_free)
            wanted, gap = rotated(wanted, turn), rotated(gap, turn)
        if self.pose_scatter:  # or the others would make way for its pose's leaps
            gap = gap * ~resting

        under_way = lanes.under_way if lanes else np.zeros_like(resting)
        # With no pace, a robot tells the others that it will not give way.
        pace = predictor.pace * ~self._leaders.passive if self._leaders else predictor.pace
        position, heading, last = poses.predicted, poses.predicted_heading, kernel.command
        has_turn = (
            np.zeros_like(resting) if self.waypoints is None else ~np.isnan(self.waypoints[0])
        )
        own = Preferences(position, heading, last.velocity, wanted, gap, pace, under_way, has_turn)
        wanted = self.traffic.step(own, limits.robots, walls)

        # While it disagrees with a neighbour its target will move on, so it must not back up.
        to_go = np.maximum(to_go, self.agreement.longest_gap())
        if lanes:  # nor in its lane
            to_go = np.where(lanes.kept, np.inf, to_go)
        scan = limits.scan
        self.obstruction = scan.obstruction(wanted, last.velocity) if scan else _UNOBSTRUCTED
        if limits.robots and anyone(has_turn):
            skirting = rotated(wanted, skirting_turn(wanted, to_go, limits.robots))
            wanted = np.where(has_turn, skirting, wanted)
        wanted = _sliding_past(wanted, limits)
        if drift is not None:
            wanted, to_go = _escaping(wanted, to_go, limits.robots)
            wanted = wanted - drift * ~resting
        if push is not None:
            wanted = wanted + push
        headings = self._final_headings
        to_turn = headings.error(heading, self.resting & (length(wanted) == 0)) if headings else 0.0
        twist = self._steering.step(wanted, heading, to_go, predictor.response, last, to_turn)
        return kernel.admit(self._unless_passive(twist))

    def _may_give_berth(self, limits: Limits, lanes: Lanes | None) -> np.ndarray:
        """Who has corners to pass, and is neither in its lane nor in a jam."""
        has_corners = self._has_corners | bool(limits.scan)
        is_free = has_corners & (self.traffic.right_of_way.claim == 0)
        return is_free & ~lanes.kept if lanes else is_free

    def _suited(self, wanted: np.ndarray, to_go: np.ndarray, predictor: Predictor) -> np.ndarray:
        """`wanted`, slow enough for the base's lag, and either zero or beyond its dead-band."""
        if predictor.lagging:
            wanted = wanted * predictor.pace
        if anyone(least := predictor.least_speed):
            raised = np.maximum(least / (length(wanted) + 1e-100), 1.0)
            wanted = wanted * raised * ((least == 0) | (to_go > self._bodies.rest / 2))
        return wanted

    def _track(
        self, gap: np.ndarray, closing: np.ndarray, lanes: Lanes | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With anchored feedback: the wanted velocity, how far there is to go, and who rests."""
        distance = length(gap)
        wanted = shortened(closing, approach_speed(distance, self._bodies))
        smooth = self._rest.filter(gap)
        if lanes:
            smooth[lanes.kept] = np.inf
        return wanted, distance, self._rest.step(smooth, self.pose_scatter)

    def _follow(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With pose feedback: the wanted velocity, how far there is to go, and who rests."""
        bodies, agreement = self._bodies, self.agreement
        # Totals arrive in bursts, which a limit would cut and a steered robot could not follow.
        self._lead += (flow - self._lead) * (self._sampling.step / bodies.response * 2)
        distance = agreement.greatest(self._rest.filter(agreement.gaps))
        wanted = shortened(self._lead, approach_speed(distance, bodies))
        return wanted, distance, self._rest.step(distance, self.pose_scatter)


def _sliding_past(wanted: np.ndarray, limits: Limits) -> np.ndarray:
    """`wanted`, turned to run along the walls and the scanned robots that would stop it."""
    is_binding = limits.scan or (limits.walls and limits.walls.is_binding)
    near = limits.gaps_to(Kind.FIXED, Kind.ROBOT) if is_binding else None
    return along_walls(wanted, near) if near else wanted


def _escaping(
    wanted: np.ndarray, to_go: np.ndarray, others: RobotLimit | None
) -> tuple[np.ndarray, np.ndarray]:
    """A robot that drifts into another flees instead. With nothing to go, it may reverse."""
    if others is None:
        return wanted, to_go
    away = others.escape()
    escaping = away.any(axis=0)
    return np.where(escaping, away, wanted), np.where(escaping, 0.0, to_go)


def _as_measured(command: Command, poses: Poses) -> Command:
    """The base gets its command in its own frame, by way of the heading that was measured."""
    turn = poses.measured_heading - poses.predicted_heading
    return command._replace(velocity=rotated(command.velocity, turn))


def _exact(flow: np.ndarray, closing: np.ndarray, push: np.ndarray | None) -> np.ndarray:
    """The law's command as it is, for ideal robots."""
    return flow + closing if push is None else flow + closing + push
