"""What `ftc check --live` makes of three seconds of a lab's messages."""

import math
import random
from collections import defaultdict

import pytest

from ftc_consensus import load
from ftc_consensus.fleet.roster import Roster
from ftc_consensus.geometry.transforms import Stamped, Transform
from ftc_consensus.robot.core import RobotCore
from ftc_consensus.robot.inspection.findings import findings
from ftc_consensus.robot.inspection.survey import Endpoint, Survey
from ftc_consensus.sim.events.lidars import Lidars
from ftc_consensus.sim.events.timeline import Timeline
from rigs import trio
from rigs.virtual import Virtual, fault

POSE = "geometry_msgs/msg/PoseStamped"
COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"


def z_up(x, y, yaw, height=0.15):
    return Transform(x, y, height, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))


def y_up(x, y, yaw, height=0.15):
    return Transform(x, height, -y, 0, math.sin(yaw / 2), 0, math.cos(yaw / 2))


def in_millimetres(x, y, yaw):
    return z_up(1000 * x, 1000 * y, yaw, 150)


class Lab:
    """A sound lab of three robots at rest, until a test spoils it."""

    def __init__(self, keys=None, noise=3e-4, starts=trio.STARTS, sim_time=False):
        self.survey = Survey(load(keys or trio.scenario()), self, sim_time)
        self.noise, self.starts, self.now, self.rng = noise, dict(starts), 0.0, random.Random(1)
        self.published = defaultdict(
            list, {f"/{n}/pose": [Endpoint("/mocap", POSE)] for n in "abc"}
        )
        self.subscribed = defaultdict(list)
        self.trackers = dict.fromkeys("abc", z_up)
        self.also = lambda: None

    def publishers(self, topic):
        return self.published[topic]

    def subscribers(self, topic):
        return self.subscribed[topic]

    def listeners(self, topic):
        return ["twist"]

    def send(self, name, key, transform, stamp=None):
        message = Stamped(transform, self.now if stamp is None else stamp, "map")
        self.survey.streams["abc".index(name)].take(self.now, key, message)

    def link(self, parent, child, transform):
        stream = self.survey.streams[0]
        link = Stamped(transform, self.now, parent, child)
        if message := stream.source.tf.take(self.now, "/tf", [link]):
            stream.take(self.now, "tf", message)

    def findings(self, rate=20):
        for step in range(1, 3 * rate + 1):
            self.now = step / rate
            for name, tracker in self.trackers.items():
                x, y, yaw = (v + self.rng.gauss(0, self.noise) for v in self.starts[name])
                if transform := tracker(x, y, yaw):
                    self.send(name, "pose", transform)
            self.also()
        found = findings(self.survey, self.now)
        self.text = " ".join(f"{finding.problem}; {finding.fix}." for finding in found)
        return {(finding.robot, finding.kind) for finding in found}


def everyone(kind):
    return {(name, kind) for name in "abc"}


@pytest.mark.parametrize("seed", range(40))
def test_a_sound_lab_raises_no_alarm(seed):
    rng = random.Random(seed)
    origin = rng.choice([(0, 0), (-3, 0), (500_000, 5_400_000)])
    spacing, in_line = rng.choice([0.5, 3, 20]), rng.random() < 0.5
    starts = {
        name: (origin[0] + n * spacing, origin[1], 0.0)
        if in_line
        else (origin[0] + n * spacing, origin[1] + rng.uniform(-2, 2), rng.uniform(-4, 4))
        for n, name in enumerate("abc")
    }
    up = rng.choice("yz")
    keys = trio.scenario(**{n: {"up": up, "mount": [0.05, 0, rng.uniform(-4, 4)]} for n in "abc"})
    lab = Lab(keys, rng.choice([0, 1e-5, 0.01]), starts)
    for name in "abc":
        height = rng.choice([0, 0.2, 0.9])
        lab.trackers[name] = lambda *pose, h=height: (y_up if up == "y" else z_up)(*pose, h)
    assert lab.findings(rng.choice([10, 100])) == set(), lab.text


@pytest.mark.parametrize("who", ["a", "bc", "abc"])
@pytest.mark.parametrize(
    ("tracker", "kind", "fix"),
    [(in_millimetres, "wrong_units", "publish metres"), (y_up, "wrong_up", "`up: y`")],
)
def test_wrong_units_and_axes_are_named_on_those_who_have_them(who, tracker, kind, fix):
    lab = Lab()
    lab.trackers |= dict.fromkeys(who, tracker)
    assert lab.findings() == {(name, kind) for name in who} and fix in lab.text


def test_y_up_shows_in_the_heights_of_robots_that_all_face_along_x():
    lab = Lab(starts={"a": (0, 0, 0), "b": (0, 1, 0), "c": (1, 2, 0)})
    lab.trackers = dict.fromkeys("abc", y_up)
    assert lab.findings() == everyone("wrong_up")


def test_a_z_up_tracker_that_is_declared_y_up_is_named():
    lab = Lab(trio.scenario(b={"up": "y"}))
    assert lab.findings() == {("b", "wrong_up")} and "`up: z`" in lab.text


@pytest.mark.parametrize(
    ("tracker", "kind"),
    [
        (lambda x, y, yaw: z_up(x + 5e6, y, yaw), "absurd_pose"),
        (lambda x, y, yaw: z_up(x + 70, y, yaw), "absurd_pose"),  # which its controller refuses
        (lambda x, y, yaw: Transform(x, 3.0, 0, 0, 0.707, 0, 0.707), "no_heading"),
        (lambda x, y, yaw: z_up(2, 1, 0), "frozen_pose"),
        (lambda x, y, yaw: Transform(), "frozen_pose"),
        (lambda x, y, yaw: z_up(x, y, yaw) if x > 2 else Transform(), "bad_pose"),
        (lambda x, y, yaw: z_up(x, y + (x > 2), yaw), "two_drivers"),
        (lambda x, y, yaw: None, "no_pose"),
    ],
)
def test_one_trackers_fault_is_named_and_no_one_elses(tracker, kind):
    lab = Lab()
    lab.trackers["a"] = tracker
    assert lab.findings() == {("a", kind)}


def test_without_noise_only_a_stamp_or_odometry_shows_a_frozen_tracker():
    lab = Lab(noise=0)
    del lab.trackers["b"]

    def also():
        lab.send("a", "odom", z_up(0.1 * lab.now, 0, 0))
        lab.send("b", "pose", z_up(4, 1, 0), stamp=12.0)
        lab.send("c", "odom", z_up(0, 0, 0))

    lab.also = also
    assert lab.findings() == {("a", "frozen_pose"), ("b", "frozen_pose")}


def test_a_robot_partly_outside_the_room_is_named():
    lab = Lab(trio.scenario() | {"room": {"bounds": [[0, 0], [5, 4]]}})
    lab.starts |= {"a": (0.05, 1, 0), "b": (4.85, 1, 0)}
    assert lab.findings() == {("a", "outside_room")}


def test_other_publishers_are_named_but_not_the_fleets_own():
    lab = Lab()
    lab.published["/a/pose"] *= 2
    lab.published["/b/pose"] += [Endpoint("/b/slam_toolbox", COVARIANCE)]
    lab.published["/ftc/presence"] = [Endpoint("/c/renamed", "")]
    lab.subscribed["/c/heartbeat"] = [Endpoint("/c/dog", "")]
    lab.published["/c/cmd_vel"] = [Endpoint("/c/renamed", ""), Endpoint("/c/dog", "")]
    lab.published["/b/cmd_vel"] = [Endpoint("/b/watchdog", ""), Endpoint("/teleop", "")]
    assert lab.findings() == {("a", "two_drivers"), ("b", "type_clash"), ("b", "foreign_command")}
    assert "/b/cmd_vel: /teleop;" in lab.text and "/b/slam_toolbox" in lab.text


@pytest.mark.parametrize(
    ("type_", "fix"), [("vicon_receiver/msg/Position", "convert it"), (COVARIANCE, "source: tf")]
)
def test_a_silent_topics_type_suggests_the_fix(type_, fix):
    lab = Lab()
    lab.published["/a/pose"] = [Endpoint("/driver", type_)]
    del lab.trackers["a"]
    assert lab.findings() == {("a", "no_pose")} and fix in lab.text


@pytest.mark.parametrize(
    ("clock", "words"),
    [(None, "nothing is heard on /clock"), (lambda t: min(t, 1.5), "has stopped at 1.5 s")],
)
def test_a_missing_or_stopped_clock_matters_only_to_those_on_simulated_time(clock, words):
    for sim_time, named in [(False, {("b", "no_clock")}), (True, everyone("no_clock"))]:
        lab = Lab(sim_time=sim_time)
        lab.subscribed["/clock"] = [Endpoint("/b/controller", ""), Endpoint("/a/amcl", "")]
        if clock:
            lab.also = lambda lab=lab: lab.survey.clock.add(lab.now, clock(lab.now))
        assert lab.findings() == named and words in lab.text


def test_poses_from_a_slow_simulator_are_judged_by_its_clock():
    lab = Lab(sim_time=True)
    lab.also = lambda: lab.survey.clock.add(lab.now, lab.now / 4)
    assert lab.findings(rate=5) == set()
    assert Lab().findings(rate=5) == everyone("slow_pose")


@pytest.mark.parametrize(
    ("links", "kinds", "words"),
    [
        ({("map", "a/odom"): 3, ("a/odom", "a/base_link"): 3}, [], ""),
        ({}, ["no_pose"], "no link is heard"),
        ({("a/odom", "a/base_link"): 3}, ["broken_tf"], "nothing links 'map' to 'a/odom'"),
        ({("map", "a/odom"): 1, ("a/odom", "a/base_link"): 3}, ["broken_tf"], "has stopped"),
        ({("map", "a/base_link"): 3, ("a/odom", "a/base_link"): 3}, ["broken_tf"], "from both"),
    ],
)
def test_a_tf_chain_beside_slam_toolbox(links, kinds, words):
    lab = Lab(trio.scenario(a={"pose_source": "tf"}))
    lab.published["/a/pose"] += [Endpoint("/a/slam_toolbox", COVARIANCE)]
    del lab.trackers["a"]
    lab.also = lambda: [lab.link(*ends, z_up(1, 0, 0)) for ends, t in links.items() if lab.now <= t]
    assert lab.findings() == {("a", kind) for kind in kinds} and words in lab.text


def test_y_up_shows_by_the_starts_where_headings_and_heights_would_pass():
    starts = {"a": (0, 0, 0), "b": (1, -0.6, 0), "c": (2, -1.2, 0)}
    lab = Lab(trio.scenario(**{n: {"start": list(s[:2])} for n, s in starts.items()}), 3e-4, starts)
    lab.trackers = dict.fromkeys("abc", y_up)
    assert lab.findings() == everyone("wrong_up")


def test_centimetres_are_told_by_the_starts():
    lab = Lab()
    lab.trackers = dict.fromkeys("abc", lambda x, y, yaw: z_up(100 * x, 100 * y, yaw, 15))
    assert lab.findings() == everyone("wrong_units") and "divide by 100 " in lab.text


@pytest.mark.parametrize(("pace", "named"), [(0.3, True), (0.9, False), (3, True)])
def test_a_controller_on_wall_time_is_named_if_its_simulator_keeps_another_pace(pace, named):
    lab = Lab(noise=0)
    del lab.trackers["a"]
    core = RobotCore(lab.survey.scenario, 0, "session", lambda: 0.0, False, 0.3, "/a/cmd_vel")

    def also():
        lab.survey.clock.add(lab.now, 100 + pace * lab.now)
        lab.send("a", "pose", z_up(2, 1, 0), stamp=100 + pace * lab.now)
        lab.survey.roster.on_presence(lab.now, core.wake(lab.now).presence or "")

    lab.also = also
    assert {who for who, kind in lab.findings() if kind == "wrong_clock"} == set("a" * named)


@pytest.mark.parametrize("left_out", [True, False])
def test_a_dead_robot_is_no_fault_of_a_fleet_that_runs_without_it(left_out):
    faults = [fault("controller_killed", "c", 0.6), *[fault("left_out", "c", 0.7)] * left_out]
    lab, fleet = Lab(), Virtual(*faults, loss=0)
    del lab.trackers["c"]
    fleet.run_to(3.5)
    roster = lab.survey.roster = Roster(fleet.scenario)
    fleet.fleet.on_presence = lambda text: roster.on_presence(lab.now, text)
    lab.also = lambda: fleet.run_to(3.5 + lab.now)
    assert (("c", "no_controller") in (found := lab.findings())) != left_out
    assert bool(found) != left_out and lab.survey.left_out(lab.now) == ["c"] * left_out


def lab_with_a_lidar(*faults, off=0.0, **a):
    """Its scans are simulated. Its tracker is off along x by `off`."""
    keys = trio.scenario(a={"topics": {"scan": "scan"}} | a)
    keys |= {"room": {"bounds": [[0.5, 0], [4.5, 4]]}, "simulation": {"faults": list(faults)}}
    lab = Lab(keys)
    lab.published["/a/scan"] = [Endpoint("/a/lidar", "sensor_msgs/msg/LaserScan")]
    lab.trackers["a"] = lambda x, y, yaw: z_up(x + off, y, yaw)
    scenario = lab.survey.scenario
    lidars, robots = Lidars(scenario, Timeline(scenario.simulation.faults)), scenario.robots

    def scan():
        for robot, scan in lidars.scans(lab.now, robots.start.T, robots.heading):
            lab.survey.on_scan(lab.now, robot, scan)

    lab.also = scan
    return lab


@pytest.mark.parametrize(
    ("lab", "kind", "words"),
    [
        (lambda: lab_with_a_lidar(fault("scan_blind", "a")), "blind_lidar", "sees nothing"),
        (lambda: lab_with_a_lidar(fault("scan_silent", "a")), "no_scan", "no scan comes"),
        (lambda: lab_with_a_lidar(actual={"scan_mount": [0, 0, 1.57]}), "lidar_mount", "by 90°"),
        (lambda: lab_with_a_lidar(off=0.5), "pose_off_map", "only 0.5 m from its pose"),
    ],
)
def test_a_lidar_that_is_blind_or_at_odds_with_the_room_is_named(lab, kind, words):
    lab = lab()
    assert lab.findings() == {("a", kind)} and words in lab.text


def test_a_turtlebot4_passes_as_it_is_sold():
    lab = lab_with_a_lidar(profile="turtlebot4", actual={"scan_mount": [-0.04, 0, 1.5708]}, off=0.1)
    lab.published["/a/cmd_vel"] = [Endpoint("/a/teleop_twist_joy_node", "")]
    assert lab.findings() == set()
