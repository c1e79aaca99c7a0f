"""Bags of what whole robots really send on their steps, beside the simulator's own account."""

from functools import cache

import numpy as np
import pytest

from ftc_consensus import load, simulate
from ftc_consensus.fleet.roster import Roster
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.records.folder.run_folder import Run
from ftc_consensus.records.folder.trace import stack
from ftc_consensus.records.metrics.meter import Meter
from ftc_consensus.records.source import read_source
from ftc_consensus.records.stage_watch import StageWatch
from ftc_consensus.sim.batched.lockstep import LockstepRobot
from ftc_consensus.sim.drills.referee import Referee
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import bags
from rigs.bags import header, new
from rigs.short_missions import ORDERS, PATROL, POINTS
from rigs.simulated import changed

pytestmark = bags.needs_rosbags
KEYS = {
    "patrol": changed(PATROL, simulation={"faults": []}),
    "orders": ORDERS,
    "without": changed(PATROL, simulation={"faults": [{"kind": "left_out", "robot": "r1"}]}),
}


def state_message(time, state):
    head = new("std_msgs/Header", bags.stamp(time), state.fingerprint)
    return new("sensor_msgs/JointState", head, [], *map(np.array, state[2:]))


@cache
def recorded(name):
    """The run, and the rows of its bag."""
    scenario, rows = load(KEYS[name]), []

    class Tapped(VirtualFleet):
        def publish(self, node, output):
            now = self.timeline.now
            if state := output.state:
                message = state_message(now + 100, state)
                rows.append((now, scenario.topic(node.robot, "consensus_state"), message))
            if output.presence:
                rows.append((now, "/ftc/presence", new("std_msgs/String", output.presence)))
            super().publish(node, output)

    meter, kept = Meter([scenario]), list(Tapped(scenario, Referee(scenario)).samples())
    for sample in kept:
        meter.add(sample)
        for robot, (x, y) in enumerate(sample.position.T):
            message = new("geometry_msgs/PoseStamped", header(1), bags.pose(x, y, 0))
            rows.append((sample.time, scenario.topic(robot, "pose"), message))
    return Run(scenario, meter.results()[0], stack(kept)), rows


def from_bag(path, name, lacking=(), since=-np.inf):
    """The truth, the bag's run and notes, and the true time at which the bag's own is 0."""
    truth, rows = recorded(name)
    rows = [row for row in rows if not any(part in row[1] for part in lacking) and row[0] > since]
    run, notes = read_source(bags.record(path / "bag", rows, KEYS[name]), None)
    start = min((row[0] for row in rows if "state" in row[1]), default=0.0)
    return truth, run, " ".join(notes), start


def assert_same_steps(run, truth, start, within=0.25):
    for step, true in zip(run.result.steps, truth.result.steps, strict=True):
        for key in ("kind", "number", "on_time", "without", "fresh"):
            assert step[key] == true[key]
        ended = step["ended"] and step["ended"] + start
        assert ended == pytest.approx(true["ended"], abs=within)
        assert step["expected"] == pytest.approx(true["expected"], abs=0.02)
    assert run.result.succeeded == truth.result.succeeded


@pytest.mark.parametrize("lacking", [(), ("presence",)])
def test_a_missions_steps_and_moving_targets(tmp_path, lacking):
    truth, run, notes, start = from_bag(tmp_path, "patrol", lacking)
    assert truth.result.succeeded and ("No /ftc/presence" in notes) == bool(lacking)
    assert_same_steps(run, truth, start)
    travel = run.result.steps[1]
    on_way = (run.trace.t > travel["began"] + 0.2) & (run.trace.t < travel["ended"])
    centre = run.trace.target[on_way].mean(axis=1)
    assert np.linalg.norm(np.diff(centre, axis=0), axis=1).max() == pytest.approx(0.05, rel=0.1)
    assert centre[-1] == pytest.approx(POINTS[1], abs=0.01)
    assert np.abs(run.trace.s[on_way]).max() < 0.15


def test_a_run_in_lockstep_has_its_steps_to_the_tick(tmp_path):
    truth, rows, states = simulate(changed(PATROL, simulation={"duration": 12})), [], []
    scenario, trace = truth.scenario, truth.trace
    robots, intents = [LockstepRobot(scenario, robot) for robot in range(3)], []
    for tick, t in enumerate(trace.t):
        poses = [
            Pose(*xy, 0.0, yaw)
            for xy, yaw in zip(trace.position[tick], trace.heading[tick], strict=True)
        ]
        for i, robot in enumerate(robots):
            for j, state in enumerate(states):
                assert i == j or not robot.on_state(j, state)
            assert not any(robot.on_intent(intent) for intent in intents)
        answers = [[own.on_pose(j, tick, poses[j]) for j in range(3)][-1] for own in robots]
        states, intents = [a.state for a in answers], [a.intent for a in answers if a.intent]
        rows.append((t, "/clock", new("rosgraph_msgs/Clock", bags.stamp(t))))
        rows += [(t, "/ftc/presence", new("std_msgs/String", robots[0].presence()))] * (
            tick % 20 == 0
        )
        for i, (x, y, _, yaw) in enumerate(poses):
            pose = new("geometry_msgs/PoseStamped", header(t), bags.pose(x, y, yaw))
            rows += [
                (t, f"/r{i}/pose", pose),
                (t, f"/r{i}/consensus_state", state_message(t, states[i])),
            ]
    for name in ("presence", "nothing"):
        kept = [row for row in rows if name not in row[1]]
        run, _ = read_source(bags.record(tmp_path / name, kept, PATROL), None)
        assert_same_steps(run, truth, 0.0, within=1e-6)
        np.testing.assert_allclose(run.trace.target[1:], trace.target[1:], atol=1e-6)
    assert truth.result.succeeded


def test_with_poses_alone_the_steps_are_guessed_and_said_to_be(tmp_path):
    truth, run, notes, start = from_bag(tmp_path, "patrol", ("presence", "state"))
    assert "their times are rough" in notes
    assert_same_steps(run, truth, start, within=1.5)


def test_a_late_recording_has_the_steps_that_it_saw(tmp_path):
    since = recorded("patrol")[0].result.steps[1]["began"] + 1
    _, run, notes, _ = from_bag(tmp_path, "patrol", since=since)
    assert [step["number"] for step in run.result.steps] == [2, 3, 4]
    assert "begins during step 2 (travel)" in notes


def test_orders_come_from_presence(tmp_path):
    truth, run, _, start = from_bag(tmp_path, "orders")
    assert len(truth.result.steps) == 4
    assert_same_steps(run, truth, start)


def test_without_presence_an_order_is_judged_by_its_last_targets(tmp_path):
    truth, run, notes, _ = from_bag(tmp_path, "orders", ("presence",))
    assert "3 step(s)" in notes and "any deadline or fresh start" in notes
    assert [step["without"] for step in run.result.steps] == [[], [], ["r2"], []]
    assert run.result.steps[2]["expected"] == pytest.approx(truth.result.steps[2]["expected"])
    assert run.result.arrived and run.result.final == pytest.approx(truth.result.final, abs=0.01)


@pytest.mark.parametrize("name", KEYS)
def test_an_onlooker_follows_the_stages_as_they_come(name):
    truth, rows = recorded(name)
    roster = Roster(truth.scenario)
    watch, seen = StageWatch(truth.scenario, roster), []
    for now, _, message in (row for row in rows if "presence" in row[1]):
        roster.on_presence(now, message.data)
        watch.look()
        if not watch.stage and roster.elapsed(now) is not None and watch.is_informed():
            watch.begin(truth.scenario)
        seen += [(now, stage) for _, stage in watch.news()]
    began = {(stage.orders, stage.index): now for now, stage in reversed(seen)}
    steps = truth.result.steps
    assert sorted(began.values()) == pytest.approx([step["began"] for step in steps], abs=0.3)
    assert seen[-1][1].done and seen[-1][0] == pytest.approx(steps[-1]["ended"], abs=0.3)


def test_a_robot_that_never_took_part_needs_no_topics(tmp_path):
    truth, run, notes, start = from_bag(tmp_path, "without", ("/r1/",))
    assert_same_steps(run, truth, start)
    assert run.result.steps[0]["without"] == ["r1"] and "r1" not in notes
