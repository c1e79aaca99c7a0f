"""What the `operator` node does, on whole robots in virtual time."""

import math
from functools import partial

import numpy as np
import pytest

from ftc_consensus import UserError, load
from ftc_consensus.fleet.desk.centre import Centre
from ftc_consensus.fleet.desk.desk import Desk
from ftc_consensus.fleet.desk.goals import Goals, Located
from ftc_consensus.fleet.desk.journey import Journey
from ftc_consensus.fleet.overview import overview
from ftc_consensus.fleet.roster import Roster
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.geometry.polylines import thinned
from ftc_consensus.geometry.transforms import Transform
from ftc_consensus.sim.events.virtual_link import VirtualLink
from rigs import operated
from rigs.virtual import fault

ROOM = {"bounds": [[0, 0], [4, 3]], "obstacles": [{"centre": [3.5, 0.5], "radius": 0.2}]}


def poses(*points, frame="map"):
    """Each is x, y and perhaps a heading."""
    return Located([Transform.of(Pose(x, y, 0, *yaw or [0])) for x, y, *yaw in points], [frame])


class Node:
    """As the node polls and wires its parts."""

    def __init__(self, *faults, **sections):
        self.scenario = load(operated.scenario(*faults, room=ROOM, **sections))
        self.link, self.refusals, self.journeys = VirtualLink(self.scenario), [], []
        self.roster = self.link.roster
        self.desk = Desk(self.scenario, self.roster, "here", self.refusals.append)
        self.centre, self.goals = (
            Centre(self.scenario, self.roster),
            Goals(self.scenario, self.roster),
        )
        self.link._fleet.on_presence = lambda text: self.centre.seen.on_presence(self.now, text)

    @property
    def now(self):
        return self.link.now()

    @property
    def fleet(self):
        return overview(self.scenario, self.roster, self.now)

    @property
    def true_centre(self):
        return operated.centre(self.link.poses().values())

    def until(self, condition, within=40):
        end = self.now + within

        def poll():
            for robot, text in self.desk.poll(self.now, self.link.wall_time()):
                self.link.send(robot, text)
            for journey in self.journeys:
                journey.poll(self.now)
            return condition() or self.now > end

        self.link.until(poll)
        assert condition()

    def wait(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end)

    def answer(self, ticket):
        self.until(lambda: ticket.is_over)
        return ticket

    def started(self):
        assert self.answer(self.desk.start(self.now)).succeeded
        self.until(lambda: self.fleet.state == "finished")
        return self

    def give(self, read, *given):
        return self.desk.give_step("it", partial(read, *given))

    def carry_out(self, read, *given):
        assert self.answer(self.give(read, *given)).succeeded, self.refusals
        self.until(lambda: self.fleet.state == "finished")

    def navigate(self, *points):
        parts = self.roster, self.desk, self.centre, self.goals
        self.journeys.append(Journey(self.scenario, *parts, poses(*points)))
        return self.journeys[-1]


def test_the_fleets_state_goes_from_lost_to_finished():
    node = Node(mission=[{"form": {"at": [2, 2]}, "deadline": 20}])
    node.roster.last.clear()
    assert node.fleet.state == "lost" and node.fleet.level == "error"
    node.until(lambda: node.fleet.state == "ready")
    assert node.answer(node.desk.start(node.now)).message == "Confirmed by r1, r2, r3."
    node.until(lambda: node.fleet.state == "running")
    assert node.fleet.step == "step 1 of 1: form up at (2, 2)" and 18 < node.fleet.time_left <= 20
    assert node.answer(node.desk.stop(node.now)).succeeded and node.fleet.state == "stopped"
    node.started()
    assert math.dist(node.centre.pose(node.now)[:2], (2, 2)) < 0.05 and not node.refusals


def test_a_dead_robot_is_named_and_neither_a_stop_nor_a_start_succeeds():
    node = Node(fault("controller_killed", "r2", 6)).started()
    node.until(lambda: node.fleet.state == "waiting")
    assert node.fleet.values()["waiting_for"] == "r2" and node.centre.pose(node.now) is None
    stop = node.desk.stop(node.now)
    assert node.desk.start(node.now).message == "a stop has yet to be confirmed by r1, r2, r3"
    assert not node.answer(stop).succeeded and stop.message == "r2: no controller is heard"
    assert node.roster.state.switch.is_stopped and node.fleet.state == "waiting"
    assert node.answer(node.desk.start(node.now)).message == "r2: no controller is heard"


def test_a_start_that_waits_for_a_robot_does_not_outlive_a_stop():
    node = Node(fault("pose_silent", "r3", span=8))
    start = node.desk.start(node.now)
    node.wait(2)
    assert node.answer(node.desk.stop(node.now)).succeeded and start.succeeded is False
    node.wait(10)
    assert node.fleet.state == "stopped"
    assert [pose[:2] for pose in node.link.poses().values()] == [*operated.STARTS.values()]


def test_a_goal_places_and_a_dense_path_are_carried_out():
    node = Node().started()
    node.carry_out(node.goals.form_at, poses((2, 1.5, 1)))
    assert node.centre.pose(node.now) == pytest.approx((2, 1.5, 0, 1), abs=0.03)
    places = [(1, 1), (1.5, 2), (2.5, 1)]
    node.carry_out(node.goals.form_on, poses(*places))
    ends = sorted(pose[:2] for pose in node.link.poses().values())
    np.testing.assert_allclose(ends, places, atol=0.05)
    way = np.r_[np.linspace((1.7, 1.3), (1.7, 2), 400), np.linspace((1.7, 2), (2.7, 2), 400)]
    node.carry_out(node.goals.travel_along, poses(*way), node.centre.pose(node.now))
    np.testing.assert_allclose(node.roster.stage.step.through, [(1.7, 2), (2.7, 2)])
    assert math.dist(node.true_centre, (2.7, 2)) < 0.05


def test_a_refused_order_gives_its_cause_and_the_one_just_before_it_stands():
    node = Node().started()
    good = node.give(node.goals.form_at, poses((2.5, 2)))
    node.until(lambda: True)
    bad = node.give(node.goals.form_at, poses((3.5, 0.5)))
    assert not node.answer(bad).succeeded and good.succeeded
    assert len(node.refusals) == 1 and "it: at (3.5, 0.5)" in node.refusals[0]
    node.until(lambda: node.fleet.state == "finished")
    assert math.dist(node.true_centre, (2.5, 2)) < 0.05


def test_a_path_that_a_topic_repeats_is_driven_once_through_and_only_then_again():
    node, loop = Node().started(), poses((2.5, 1.2), (2.5, 2), (1.3, 1.2))
    tickets = []
    for _ in range(13):
        tickets.append(node.desk.give_once("path", loop, partial(node.goals.travel_through, loop)))
        node.wait(1)
    numbers = [ticket.number for ticket in tickets]
    assert len(set(numbers[:7])) == 1 and len(set(numbers)) == 2


def test_of_a_burst_of_goals_the_last_counts():
    node = Node().started()
    for x in np.linspace(1, 3, 30):
        last = node.give(node.goals.form_at, poses((x, 2)))
        node.until(lambda: True)
    assert node.answer(last).succeeded and node.roster.stage.step.at == [3, 2]
    assert not node.refusals


@pytest.mark.parametrize(
    ("method", "given", "cause"),
    [
        ("form_at", poses((1, 1), frame="r1/odom"), "in the frame 'r1/odom'"),
        ("form_at", poses((math.nan, 1)), "not finite"),
        ("form_at", Located([Transform(1, 1, w=0)], [""]), "no rotation"),
        ("form_at", poses((9, 1)), "would leave the room"),
        ("travel_through", poses(), "no pose"),
        ("form_on", poses((1, 1), (2, 2)), "each of the 3 robots, but has 2"),
        ("form_on", poses((1, 1), (2, 2), (2, 2.1)), "0.1 m"),
    ],
)
def test_what_no_fleet_could_do_is_refused_at_once(method, given, cause):
    scenario = load(operated.scenario(room=ROOM))
    with pytest.raises(UserError, match=cause):
        getattr(Goals(scenario, Roster(scenario)), method)(given)


@pytest.mark.parametrize("seed", range(5))
def test_a_thinned_path_is_within_its_tolerance_by_shapely(seed):
    from shapely.geometry import LineString

    rng = np.random.default_rng(seed)
    way = 0.02 * np.exp(1j * rng.normal(0, 0.1, 1000).cumsum()).cumsum()
    way = np.column_stack([way.real, way.imag])
    corners = thinned(way, 0.05)
    assert len(corners) < 100 and LineString(way).hausdorff_distance(LineString(corners)) <= 0.05


def test_a_path_that_doubles_back_keeps_its_turns():
    way = np.interp(np.arange(301), [0, 100, 200, 300], [0, 2, 1, 3])[:, None]
    assert thinned(way, 0.05)[:, 0].tolist() == [0, 2, 1, 3]


def test_a_journey_passes_its_poses_in_shape_and_ends_on_the_last_heading():
    node = Node().started()
    journey, left, sides = node.navigate((1.3, 2.2), (3, 2.2, 1.5)), [], []

    def is_over():
        left.extend(filter(None, [journey.remaining()]))
        if node.roster.stage and node.roster.stage.step.kind == "travel":
            sides.extend(operated.gaps(node.link.poses().values()))
        return journey.ticket.is_over

    node.until(is_over)
    assert journey.ticket.succeeded and np.ptp(sides) < 0.1
    assert node.centre.pose(node.now) == pytest.approx((3, 2.2, 0, 1.5), abs=0.03)
    assert left[0] == pytest.approx((1.03 + 1.7, 2.73 / 0.49, 2), abs=0.1)
    assert left[-1].distance < 0.05 and left[-1].poses == 1


@pytest.mark.parametrize("after", [0, 0.03, 1.5])
def test_a_cancelled_journey_halts_the_formation(after):
    node = Node().started()
    journey = node.navigate((3.3, 2))
    node.wait(after)
    journey.is_cancelled, here = True, node.true_centre
    assert not node.answer(journey.ticket).succeeded and journey.has_halted
    node.wait(6)
    assert math.dist(node.true_centre, here) < 0.25 and node.fleet.state == "finished"


def test_a_newer_journey_takes_over_unless_it_is_refused():
    node = Node().started()
    first = node.navigate((3.3, 2))
    node.wait(1)
    assert "at (3.5, 0.5)" in node.answer(node.navigate((3.5, 0.5)).ticket).message
    node.wait(0.5)
    assert not first.ticket.is_over
    assert node.answer(node.navigate((1, 2)).ticket).succeeded
    assert first.ticket.message == "the fleet was given a newer order"
    assert math.dist(node.true_centre, (1, 2)) < 0.05


def test_a_journey_that_a_stop_has_ended_is_not_resumed_by_the_next_start():
    node = Node().started()
    journey = node.navigate((3.3, 2))
    node.wait(1)
    node.desk.stop(node.now)
    assert node.answer(journey.ticket).message == "the fleet is stopped"
    assert node.answer(node.navigate((3, 1)).ticket).message == "the fleet is stopped"
    node.wait(1)
    here = node.true_centre
    node.started().wait(3)
    assert math.dist(node.true_centre, here) < 0.15
