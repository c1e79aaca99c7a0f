"""Robots whose localisers are off: by as much as the file says, in steps, or for good."""

import math

import pytest

from ftc_consensus import ScenarioError, load, simulate
from rigs import labs, trio
from rigs.sensing import ASIDE, HALL, Sensing, crossing, door
from rigs.virtual import Virtual, fault, with_faults

NO_LIDAR = {"topics": {}}


@pytest.mark.parametrize("declared", [0, 0.1])
def test_only_a_declared_error_keeps_two_robots_apart_if_one_is_10_cm_off(declared):
    keys = crossing(([-0.7, 0], [0.7, 0]), ([0.7, 0], [-0.7, 0]), **NO_LIDAR)
    keys["robots"]["a"]["pose_error"] = declared
    fleet = Sensing(fault("pose_jump", "a", by=[0, -0.1]), keys=keys)
    fleet.arrive(within=0.13)
    assert (fleet.closest > 0.21) == bool(declared)


@pytest.mark.parametrize("off", [0.1, -0.1])
def test_a_declared_error_keeps_a_robot_off_the_posts_of_a_narrow_door(off):
    keys = crossing(([-1, 0.7], [1, 0.7]), ASIDE, room=door(0.5), pose_error=0.1, **NO_LIDAR)
    fleet = Sensing(fault("pose_jump", "a", by=[0, off]), keys=keys)
    fleet.arrive(within=0.13)
    assert fleet.nearest > 0


@pytest.mark.parametrize(("width", "least"), [(1.0, 0.1), (0.4, 0.07)])
def test_a_route_keeps_well_clear_of_a_post_or_takes_the_middle_of_the_door(width, least):
    keys = crossing(([-1, 1], [1, 1]), ASIDE, room=door(width), **NO_LIDAR)
    result = simulate(keys | {"simulation": {"duration": 20}}).result
    assert result.arrived and result.min_clearance > least


@pytest.mark.parametrize("seed", range(3))
def test_on_a_noisy_localiser_robots_finish_and_rest_and_say_why(seed):
    mission = [{"form": {"shape": "circle", "spacing": 0.8}}, {"wait": 1}]
    keys = trio.scenario() | {"mission": mission}
    keys["defaults"] = keys["defaults"] | {"pose_source": "amcl"}
    steps = [fault("localiser_steps", name, by=0.1) for name in "abc"]
    fleet = Virtual(*steps, keys=keys, seed=seed)
    fleet.until(lambda: fleet.fleet.stage and fleet.fleet.stage.done)
    done = fleet.now
    fleet.run_to(done + 15)
    for name in "abc":
        moving = sum(any(twist) for time, twist in fleet.commands[name] if time > done)
        assert moving < 0.2 * 15 * 20
        assert any("goal.tolerance, 0.05 m, is finer than" in text for text in fleet.said[name])
    assert abs(fleet.sample.position - fleet.sample.target).max() < 0.2


def test_a_lone_correction_is_followed_to_the_end():
    keys = trio.scenario(a={"pose_source": "amcl"})
    fleet = Virtual(fault("localiser_wanders", "a", span=17, by=0.1), keys=keys)
    fleet.run_to(15)
    fleet.until(lambda: math.dist(fleet.position("a"), fleet.sample.target[:, 0]) < 0.02)
    assert fleet.now < 30


def test_a_robot_whose_localiser_is_silent_says_so_after_a_metre():
    keys = crossing(pose_source="amcl", actual={"odometry_scale": [1, 1.06]}, **NO_LIDAR)
    fleet = Sensing(fault("localiser_silent", "a", at=0, span=9), keys=keys)
    fleet.until(lambda: fleet.code("a") == "localiser_silent")
    assert 0 < fleet.position("a")[0] < 0.15 and "/a/amcl_pose" in fleet.status("a")
    assert not any("no fix" in text for text in fleet.said["b"])
    fleet.until(lambda: fleet.code("a") == "ok")


def test_odometry_that_miscounts_is_simulated_without_any_fault():
    keys = crossing(pose_source="odometry", actual={"odometry_scale": [1.25, 1]}, **NO_LIDAR)
    run = simulate(keys | {"simulation": {"duration": 12}})
    assert run.trace.position[-1, 0] == pytest.approx([-1 + 2 / 1.25, 0], abs=0.01)
    assert not run.result.succeeded and run.result.on_odometry is None


def test_touching_a_scripted_obstacle_is_a_contact_only_while_it_is_there():
    def result(span):
        box = fault("obstacle", span=span, centre=[0, 0], radius=0.1)
        return simulate(with_faults(box, keys=crossing(**NO_LIDAR), duration=7)).result

    hit = result(span=20)
    assert (hit.contacts, hit.obstacle_contacts, result(span=5).contacts) == (1, 1, 0)
    assert hit.failure.endswith("a came into contact with an obstacle")


@pytest.mark.parametrize(("kind", "seed"), [("lidars", 2), ("pose_error", 2), ("odometry", 2)])
def test_a_lab_is_crossed_with_nothing_touched(kind, seed):
    outcome = labs.outcome(labs.KINDS[kind](seed))
    assert outcome.least_gap > 0.01
    assert kind == "odometry" or (outcome.relative_time < 1.7 and not outcome.held)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (crossing(room=door(0.44)), r"narrower than the 0\.45 m"),
        (crossing(([-1, 0], [0, 0]), ([1, 0], [0.44, 0])), r"at least 0\.451 m"),
        (trio.scenario() | {"mission": [{"form": {"shape": "line", "spacing": 0.4}}]}, "too tight"),
        (crossing(room=HALL) | {"mission": [{"form": {"at": [1.85, 0.55]}}]}, r"within 0\.14 m"),
    ],
    ids=["gap", "offsets", "step", "place"],
)
def test_what_is_too_tight_for_the_declared_error_is_refused_by_name(keys, words):
    load(keys)
    with pytest.raises(ScenarioError, match=f"{words}.*a `pose_error` of 0.1 m"):
        load(keys | {"defaults": keys["defaults"] | {"pose_error": 0.1}})


def test_robots_whose_files_differ_in_pose_error_do_not_run_together():
    assert load(crossing()).fingerprint() != load(crossing(pose_error=0.05)).fingerprint()


def test_a_formation_travels_steadily_on_a_localiser_that_keeps_leaping():
    starts = {"a": [0, 0], "b": [0, 0.8], "c": [-0.8, 0]}
    robots = {name: {"start": at, "offset": at} for name, at in starts.items()}
    mission = [{"travel": {"through": [[4, 0.27]]}}]
    defaults = {"profile": "turtlebot3_burger", "pose_source": "amcl"}
    keys = trio.scenario() | {"robots": robots, "defaults": defaults, "mission": mission}
    fleet = Virtual(*(fault("localiser_steps", name, by=0.1) for name in starts), keys=keys)
    fleet.until(lambda: fleet.position("a")[0] > 1)
    began = fleet.now
    fleet.until(lambda: fleet.position("a")[0] > 4)
    assert fleet.now - began < 1.35 * 3 / 0.21


def test_a_wide_tolerance_does_not_keep_a_robot_in_a_lane_that_is_behind_a_wall():
    starts = {"a": [-1.3, 0.4], "b": [-1.3, -0.25]}
    robots = {name: {"start": at, "offset": at} for name, at in starts.items()}
    keys = crossing(room=door(0.6, -0.25), **NO_LIDAR) | {"robots": robots}
    keys |= {"goal": {"tolerance": 0.4}, "mission": [{"travel": {"through": [[1.8, 0.075]]}}]}
    fleet = Virtual(keys=keys)
    fleet.until(lambda: fleet.fleet.stage and fleet.fleet.stage.done)
    assert fleet.now < 25


def test_a_robot_that_is_obstructed_beside_its_free_lane_goes_round():
    outcome = labs.outcome(labs.with_lidars(6006))
    assert outcome.relative_time < 2 and outcome.least_gap > 0.01
