"""Each scripted fault does what the manual says. test/robot has what robots then do about it."""

import math

import numpy as np
import pytest

from ftc_consensus import load, read_run, save, simulate, sweep
from ftc_consensus.robot.core import RobotCore
from ftc_consensus.scenario.build.faults import KINDS
from rigs import trio
from rigs.simulated import changed, ftc
from rigs.virtual import Virtual, fault, with_faults

X, Y, YAW = trio.STARTS["a"]
EXACT = {"keys": changed(trio.scenario(), defaults={"actual": {}}), "noise": 0, "loss": 0}
PARKED = fault("controller_killed", "c")  # so that the fleet never sets off


@pytest.fixture
def heard(monkeypatch):
    """For each robot's core: the poses that it was given, and the times on its clock."""
    heard, on_reading = {}, RobotCore.on_reading

    def note(core, now, key, reading):
        if key != "odom" or core.own.source.kind != "pose":
            heard.setdefault(core, []).append((now, reading.pose))
        on_reading(core, now, key, reading)

    monkeypatch.setattr(RobotCore, "on_reading", note)
    return heard


@pytest.mark.parametrize(
    ("kind", "keys", "poses"),
    [
        ("pose_silent", {}, []),
        ("pose_nan", {}, [None]),
        ("pose_no_rotation", {}, [None]),
        ("pose_origin", {}, [(0, 0, 0, YAW)]),
        ("pose_jump", {"by": [1, -2]}, [(X + 1, Y - 2, 0, YAW)]),
        ("pose_drift", {"by": [0.2, 0]}, [(X + 0.1, Y, 0, YAW)]),
        ("pose_turned", {"by": 1.5}, [(X, Y, 0, YAW + 1.5)]),
        ("pose_scaled", {"by": 1000}, [(1000 * X, 1000 * Y, 0, YAW)]),
        ("pose_y_up", {}, [(X, 0, -Y, 0)]),
        ("pose_swapped", {"other": "b"}, [(4.2, 1.2, 0, 2.5)]),
        ("pose_doubled", {"other": "b"}, [(X, Y, 0, YAW), (4.2, 1.2, 0, 2.5)]),
    ],
)
def test_a_pose_is_spoilt_while_the_fault_lasts(kind, keys, poses, heard):
    run = Virtual(PARKED, fault(kind, "a", 0.5, 1, **keys), **EXACT)
    given = heard[run.core("a")]
    for time, expected in [(0.4, [(X, Y, 0, YAW)]), (1, poses), (1.6, [(X, Y, 0, YAW)])]:
        run.run_to(time - 0.05)
        given.clear()
        run.run_to(time)
        assert [pose for _, pose in given] == [pose and pytest.approx(pose) for pose in expected]


def test_a_frozen_pose_is_repeated_while_the_robot_drives_on(heard):
    run = Virtual(fault("pose_frozen", "a", 2), **EXACT)
    run.run_to(2)
    then = run.position("a")
    run.run_to(2.4)
    assert {pose[:2] for _, pose in heard[run.core("a")][-8:]} == {tuple(then)}
    assert math.dist(run.position("a"), then) > 0.05


@pytest.mark.parametrize(
    ("kind", "keys", "passed"), [("clock_jump", {"by": -100}, -99), ("clock_stopped", {}, 0.25)]
)
def test_the_nodes_clock_jumps_or_stops(kind, keys, passed):
    run = Virtual(PARKED, fault(kind, at=0.25, **keys), **EXACT)
    before = run.fleet.timeline.clock()
    run.run_to(1)
    assert run.fleet.timeline.clock() - before == pytest.approx(passed)


def test_stopped_motors_ignore_their_commands():
    run = Virtual(fault("motors_stopped", "a", 2, 1), **EXACT)
    run.run_to(2.25)  # to brake
    then = run.position("a")
    run.run_to(2.95)
    assert run.driving("a") and (run.position("a") == then).all()
    run.run_to(4)
    assert math.dist(run.position("a"), then) > 0.05


def test_late_commands_set_a_robot_off_that_much_later():
    def sets_off(*faults):
        run = Virtual(*faults, **EXACT)
        run.until(lambda: run.sample.heading[0] != YAW)
        return run.now

    assert sets_off(fault("command_late", "a", by=0.5)) - sets_off() == pytest.approx(0.5)


def test_a_foreign_command_moves_a_robot_that_sends_only_zeros():
    run = Virtual(PARKED, fault("foreign_command", "a", 0, 2, by=0.1), **EXACT)
    run.run_to(3)
    x, y = run.position("a") - (X, Y)
    assert not run.ever_moved() and math.atan2(y, x) == pytest.approx(YAW)
    assert 0 < math.hypot(x, y) < 0.2


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_every_kind_plays_in_any_dimension_without_an_error_of_the_simulators(dimensions):
    starts = {"a": [1, 0, 1], "b": [3, 1, 1], "c": [5, -1, 2]}
    keys = trio.scenario() | {"defaults": {"max_speed": 0.3, "actual": {}}}
    keys["robots"] = {name: {"start": start[:dimensions]} for name, start in starts.items()}
    keys["robots"]["a"]["pose_source"] = "amcl"
    wheeled = dimensions == 2
    keys["robots"]["a"]["drive"] = "differential" if wheeled else "point"
    if wheeled:
        keys["robots"]["a"] |= {"radius": 0.1, "offset": [-1, 0], "topics": {"scan": "scan"}}
    planar = [name for name in KINDS if "_wheel_" in name or name.startswith(("scan_", "obstacle"))]
    kinds = {name: kind for name, kind in KINDS.items() if wheeled or name not in planar}
    faults = []
    for place, (name, kind) in enumerate(kinds.items()):
        by = [0.5] * dimensions if kind.by == "vector" else 0.5
        values = {"robot": "a", "other": "b", "robots": ["a"], "for": 0.3, "by": by}
        values |= {"centre": [2, 2], "radius": 0.1}
        values["step"] = {"travel": {"through": [[4] * dimensions]}}
        given = {key: values[key] for key in kind.keys.replace("?", "").split()}
        faults.append({"kind": name, "at": place / 4, **given})
    run = simulate(with_faults(*faults, keys=keys, duration=12))
    assert np.isfinite(run.trace.position).all() and "crashed with" not in str(run.result.failure)
    told = " ".join(event.message for event in run.events)
    assert all(f"scripted: {name}" in told for name in kinds)


def test_a_scripted_leader_is_followed_and_recorded_and_its_loss_is_put_right(tmp_path):
    script = fault("follow", None, 7, 6, by=[0.1, -0.05])
    save(load(with_faults(script, duration=21)), tmp_path / "fleet.yaml")
    assert ftc("simulate", "fleet.yaml", "--out", "run", cwd=tmp_path).returncode == 0
    run = read_run(tmp_path / "run")
    assert run.result.succeeded
    assert [step["kind"] for step in run.result.steps] == ["form", "follow", "form"]
    way = np.subtract(run.result.final, trio.CENTRE)
    assert way == pytest.approx(
        [0.55, -0.275], abs=0.06
    )  # it holds about 0.5 s short of the leader
    assert any("stopped: the followed topic" in event.message for event in run.events)


def test_the_seed_decides_everything_and_a_sweep_plays_the_faults_too():
    keys = with_faults(fault("controller_killed", "b", 1, 1), duration=4)
    first, again, other = (simulate(keys, seed) for seed in (1, 1, 2))
    assert (first.trace.position == again.trace.position).all() and first.events == again.events
    assert (first.trace.position != other.trace.position).any()
    assert sweep(keys, [1, 2], workers=1) == [first.result, other.result]
