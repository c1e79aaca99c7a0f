"""The controllers of `ftc run`, one for each robot and joined by their messages, with no ROS."""

import math
import random

import numpy as np
import pytest

from ftc_consensus import load, simulate
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.geometry.vectors import padded
from ftc_consensus.sim.batched.lockstep import LockstepRobot
from ftc_consensus.sim.plant.bases import Bases
from ftc_consensus.sim.plant.disturbances import Disturbances
from rigs import operated, six_agents, trio
from rigs.simulated import BASELINES, ROOT, changed, spread


def positions(keys):
    """Each tick's messages come in a random order, and each robot must answer exactly once."""
    scenario, shuffle = load(keys), random.Random(0).shuffle
    robots = [LockstepRobot(scenario, robot) for robot in range(scenario.size)]
    bases, pushes, answers, trace = Bases([scenario]), Disturbances([scenario]), [], []
    for tick in range(scenario.steps + 1):
        trace.append(bases.position.T)
        read, states = bases.read(), [answer.state for answer in answers]
        poses = [
            Pose(*padded(p), yaw) for p, yaw in zip(read.position.T, read.heading, strict=True)
        ]
        answers, intents = [], [answer.intent for answer in answers if answer.intent]
        for robot in robots:
            post = [(robot.on_pose, j, tick, poses[j]) for j in robot.watched]
            post += [(robot.on_state, j, states[j]) for j in robot.heard if states]
            post += [(robot.on_intent, intent) for intent in intents]
            shuffle(post)
            (answer,) = filter(None, [deliver(*message) for deliver, *message in post])
            answers.append(answer)
        twists = np.array([answer.command for answer in answers]).T
        push = pushes.at(tick / scenario.control.rate) if pushes else None
        bases.drive(twists[:3], twists[3], push)
    return np.array(trace)


def meeting_point(keys):
    """The robots must settle, and move just as they do in `ftc simulate`."""
    trace, alone = positions(keys), simulate(keys)
    np.testing.assert_allclose(trace, alone.trace.position, atol=1e-6)
    centred = trace[-1] - alone.scenario.robots.offset
    assert alone.result.succeeded and spread(centred) < alone.scenario.goal.tolerance
    return centred.mean(axis=0)


@pytest.mark.parametrize("protocol", six_agents.PROTOCOLS)
def test_six_agents_meet(protocol):
    point = meeting_point(changed(f"six_agents_{protocol}", simulation={"duration": 1}))
    if protocol in six_agents.PROMISED:
        assert math.dist(point, six_agents.PROMISED[protocol]) < 0.01
    else:
        assert (six_agents.STARTS.min(axis=0) < point).all()
        assert (point < six_agents.STARTS.max(axis=0)).all()


@pytest.mark.parametrize(
    ("name", "promised"),
    [("example1_case2", None), ("example2_case2", -5), ("example3", 4), ("example4_shifted", -1)],
)
def test_the_papers_examples_at_1_khz(name, promised):
    (point,) = meeting_point(changed(name, control={"rate": 1000}, simulation={"duration": 1}))
    assert -30 < point < 10 if promised is None else point == pytest.approx(promised, abs=0.01)


@pytest.mark.parametrize("protocol", BASELINES)
def test_the_baselines_on_lossy_links(protocol):
    links = {"duration": 15, "delay": 0.1, "loss": 0.3, "noise": 0.002}
    keys = trio.scenario() | {"protocol": {"name": protocol, "gain": 1}, "simulation": links}
    assert meeting_point(keys) == pytest.approx(trio.CENTRE, abs=0.01)


def test_a_mission_goes_as_in_one_process():
    keys = operated.mission()
    alone = simulate(keys)
    np.testing.assert_allclose(positions(keys), alone.trace.position, atol=1e-6)
    assert alone.result.succeeded and all(step["ended"] for step in alone.result.steps)


def test_robots_take_turns_in_a_dead_end_under_exact():
    keys = changed(ROOT / "examples" / "dead_end.yaml", simulation={"duration": 30})
    keys["mission"] = keys["mission"][:1]
    trace = positions(keys)
    np.testing.assert_allclose(trace, simulate(keys).trace.position, atol=1e-6)
    np.testing.assert_allclose(trace[-1], [[0.7, 0], [1.2, 0], [1.7, 0]], atol=0.03)
