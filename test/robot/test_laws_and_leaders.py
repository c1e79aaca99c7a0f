"""Whole robots under a user's law, on a directed or switching graph, and behind a leader."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import ScenarioError, connect, link_law, load, simulate
from ftc_consensus.robot.messages import STOP, Twist
from rigs import own_laws, trio
from rigs.simulated import changed
from rigs.virtual import Virtual, fault, with_faults

LEADERS_POINT = np.subtract(trio.STARTS["a"][:2], trio.OFFSETS["a"])


def under(name, **parameters):
    return trio.scenario() | {"protocol": {"name": name, "parameters": parameters}}


def led(**leader):
    return trio.scenario(a={"leader": True, **leader}) | {"protocol": {"name": "linear", "gain": 2}}


@link_law
def repelling(gap):
    return -5 * gap


@pytest.mark.parametrize("keys", [under("tanh", gain=2), under("copy_of_average", lam=0.5, rho=1)])
def test_a_users_law_keeps_the_mean_through_a_restart(keys):
    Virtual(fault("controller_killed", "b", 0.6, 1), keys=keys).assert_formed()


def test_a_state_may_be_negative():
    fleet = Virtual(keys=under("pi", kp=2, ki=0.3))
    fleet.run_to(3)
    assert fleet.sample.law["theta"].min() < -0.1
    assert {fleet.values(name)["dropped_malformed"] for name in "abc"} == {"0"}


@pytest.mark.parametrize(("how", "words"), [("raise", "ValueError: too near"), ("return", "NaN")])
def test_a_law_that_fails_stops_its_robot_at_once_and_then_the_fleet(how, words):
    fleet = Virtual(keys=under(own_laws.fails_when_near.__name__, how=how))
    fleet.until(lambda: any("stopped" in fleet.status(name) for name in "abc"))
    failed_at = fleet.now
    assert fleet.ever_moved()
    fleet.run_to(failed_at + 3)
    assert max(map(fleet.zero_since, "abc")) < failed_at + 0.5
    for name in "abc":
        assert "the law `fails_when_near`" in fleet.status(name) and words in fleet.status(name)


def test_a_law_that_diverges_stops_the_fleet():
    fleet = Virtual(keys=under("repelling"))
    fleet.all_say("the law `repelling` diverges")
    assert fleet.now < 5 and fleet.closest > 0.21


def test_robots_whose_laws_differ_refuse_to_start():
    fleet = Virtual(keys=under("tanh"))
    scenario, virtual = load(with_faults(keys=under("tanh"))), fleet.fleet
    other = scenario.revised(protocol={"own": replace(scenario.protocol.own, digest="another")})
    virtual._end(virtual.controllers[2], last_zero=True)
    virtual.controllers[2] = virtual._launch(other, 2)
    fleet.all_say("or the law `tanh` of a, b differs", "c")
    fleet.run_to(5)
    assert not any(any(twist) for _, twist in fleet.commands["c"])


@pytest.mark.parametrize("robot", ["a", "b"])
def test_on_a_directed_graph_they_come_to_the_root_through_a_restart(robot):
    keys = changed(trio.scenario(), graph={"directed": True})
    Virtual(fault("controller_killed", robot, 2, 1), keys=keys).assert_formed(LEADERS_POINT, 0.02)


def test_a_one_way_link_needs_nothing_back():
    keys = changed(trio.scenario(), graph={"directed": True})
    fleet = Virtual(fault("one_way_outage", "b", 0.5, 1000, other="c"), keys=keys)
    fleet.run_to(8)
    assert fleet.reference("c") == pytest.approx(LEADERS_POINT, abs=0.01)


def test_a_schedule_runs_on_the_fleets_time_and_keeps_the_mean():
    schedule = [{"for": 6, "edges": [["a", "b"]]}, {"for": 60, "shape": "path"}]
    keys = trio.scenario() | {"graph": {"schedule": schedule}}
    fleet = Virtual(fault("controller_killed", "c", 1, 1), keys=keys)
    fleet.run_to(5.5)
    assert math.dist(fleet.position("c"), trio.STARTS["c"][:2]) < 0.01
    fleet.run_to(8)
    assert fleet.driving("c")
    fleet.assert_formed()


def test_a_leader_that_is_driven_from_outside_is_left_alone_followed_and_stopped():
    fleet = Virtual(fault("stop", at=32, span=5), keys=led())
    fleet.run_to(20)
    sent, set_off = len(fleet.commands["a"]), fleet.position("a").copy()
    fleet.fleet._obey(0, Twist(forward=-0.1))
    fleet.run_to(31.9)
    assert len(fleet.commands["a"]) == sent
    assert math.dist(fleet.position("a"), set_off) > 1 and fleet.closest > 0.21
    assert fleet.status("a").endswith("it leads, and sends no commands")
    assert math.dist(fleet.reference("c"), fleet.position("a") - trio.OFFSETS["a"]) < 0.25
    fleet.run_to(32.6)
    assert fleet.commands["a"][sent][0] < 32.5 and fleet.commands["a"][-1][1] == STOP
    assert not any("no nearer" in text for name in "abc" for text in fleet.said[name])


def test_the_promised_point_is_withdrawn_once_a_leader_has_been_moved():
    assert simulate(with_faults(keys=led(), duration=25)).result.expected == pytest.approx(
        LEADERS_POINT
    )
    push = fault("foreign_command", "a", 1, 3, by=[-0.1])
    assert simulate(with_faults(push, keys=led(), duration=6)).result.expected is None


def test_a_leader_with_a_velocity_waits_while_the_fleet_is_stopped():
    fleet = Virtual(fault("stop", at=10, span=10), keys=led(velocity=[-0.05, 0]))
    fleet.run_to(30)
    assert fleet.reference("a") == pytest.approx(LEADERS_POINT + np.array([-1, 0]), abs=0.1)


def test_a_led_fleet_takes_no_step():
    with connect(led(), simulated=True) as fleet:
        fleet.start()
        with pytest.raises(ScenarioError, match="takes no steps"):
            fleet.travel([(0, 0)])


def test_a_script_lets_time_pass_behind_a_leader():
    with connect(led(velocity=[-0.05, 0]), simulated=True) as fleet:
        fleet.start()
        fleet.wait(20)
        assert fleet.poses["a"].x == pytest.approx(trio.STARTS["a"][0] - 1, abs=0.1)


def test_burgers_with_no_offsets_are_contained_and_a_script_can_wait_for_that():
    keys = led() | {"goal": {"tolerance": 0.05}}
    starts = {"a": [0, 0], "b": [1, 1], "c": [3, 0]}
    keys["robots"] = {name: {"start": at, "leader": name != "b"} for name, at in starts.items()}
    with connect(keys, simulated=True) as fleet:
        fleet.start()
        fleet.wait()
        assert fleet.poses["b"][:2] == pytest.approx((1.5, 0), abs=0.05)
