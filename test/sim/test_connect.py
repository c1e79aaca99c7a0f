"""`connect`, on whole robots in virtual time."""

import runpy
import subprocess
import sys

import numpy as np
import pytest

from ftc_consensus import FleetError, ScenarioError, UserError, connect
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import operated
from rigs.operated import centre, gaps, scenario
from rigs.simulated import ENVIRONMENT, ROOT
from rigs.virtual import fault


def test_the_patrol_example_imports_no_ros():
    code = (
        "import runpy, sys; runpy.run_path('examples/patrol.py'); "
        "assert not [m for m in sys.modules if m.startswith('rclpy') or '_msgs' in m]"
    )
    command = [sys.executable, "-c", code, "--simulated"]
    printed = subprocess.check_output(command, cwd=ROOT, env=ENVIRONMENT, text=True)
    operated.assert_patrolled(operated.printed_poses(printed))


def test_the_shapes_example(monkeypatch, capsys, caplog):
    monkeypatch.setattr(sys, "argv", ["shapes.py", "--simulated"])
    runpy.run_path(str(ROOT / "examples" / "shapes.py"))
    operated.assert_lined_up_without_r4(operated.printed_poses(capsys.readouterr().out))
    assert "r4 is left out, and is taken to stand still at" in caplog.text


def test_steps_take_numpy_values_and_outlast_the_files_duration():
    with connect(scenario(), simulated=True) as fleet:
        assert fleet.poses["r2"] == (1.6, 1.0, 0.0)
        fleet.start()
        fleet.wait()
        assert gaps(fleet.poses.values()) == pytest.approx([0.5] * 3, abs=0.05)
        fleet.form(places=np.array([[0, 0], [4, 0], [0, 3]]) / 10, at=(np.float32(1), np.int64(1)))
        assert gaps(fleet.poses.values()) == pytest.approx([0.3, 0.4, 0.5], abs=0.05)
        fleet.travel(np.array([[1.5, 1]]), speed=np.float64(0.3), turn=np.True_, wait=False)
        assert centre(fleet.poses.values()) == pytest.approx([1, 1], abs=0.1)
        fleet.wait()
        fleet.wait(np.float64(0.5))
        assert centre(fleet.poses.values()) == pytest.approx([1.5, 1], abs=0.03)
    with pytest.raises(UserError, match="closed"):
        fleet.start()


def test_wait_sees_the_files_mission_out_and_fresh_repeats_it():
    mission = [{"form": {"at": [1, 1]}}, {"travel": {"through": [[1.5, 1]]}}]
    with connect(scenario(mission=mission), simulated=True) as fleet:
        fleet.start()
        fleet.wait()
        assert centre(fleet.poses.values()) == pytest.approx([1.5, 1], abs=0.03)
        fleet.form(at=(1.5, 1.4))
        fleet.start(fresh=True)
        fleet.wait()
        assert centre(fleet.poses.values()) == pytest.approx([1.5, 1], abs=0.03)


def test_a_bad_or_refused_step_leaves_the_old_one_standing():
    with connect(scenario(room={"bounds": [[0, 0], [3, 3]]}), simulated=True) as fleet:
        for too_early in (fleet.form, fleet.wait):
            with pytest.raises(FleetError, match="has not been started"):
                too_early()
        fleet.start()
        fleet.travel([(2, 1.5)], wait=False)
        with pytest.raises(ScenarioError, match="finite"):
            fleet.form(at=(np.nan, 0))
        with pytest.raises(ScenarioError, match="too tight"):
            fleet.form(places=[(0, 0), (0.1, 0), (1, 1)])
        with pytest.raises(ScenarioError, match="no robot is named 'r9'"):
            fleet.start(without="r9")
        with pytest.raises(FleetError, match=r"refused.*leave the room"):
            fleet.form(at=(2.95, 1))
        fleet.wait()
        assert centre(fleet.poses.values()) == pytest.approx([2, 1.5], abs=0.03)


@pytest.mark.parametrize(
    ("faults", "deadline", "cause"),
    [
        ([], 1, "missed its deadline of 1 s"),
        ([fault("controller_killed", "r2", at=2)], None, "no controller is heard from r2"),
        ([fault("pose_silent", "r3", at=2)], None, "r3 is holding: no pose"),
        (
            [fault("partition", at=2, robots=["r1", "r2"]), fault("outage", "r3", at=2)],
            None,
            "no controller is heard, so the fleet may still be driving",
        ),
    ],
)
def test_a_fleet_that_cannot_arrive_says_why(faults, deadline, cause):
    with connect(scenario(*faults), simulated=True) as fleet:
        fleet.start()
        with pytest.raises(FleetError, match=cause):
            fleet.travel([(4, 1)], deadline=deadline)


def test_a_short_fault_is_waited_out():
    with connect(scenario(fault("outage", "r2", at=1.5, span=4)), simulated=True) as fleet:
        fleet.start()
        fleet.travel([(2.5, 1)])
        assert centre(fleet.poses.values()) == pytest.approx([2.5, 1], abs=0.03)


def test_a_fleet_that_is_free_to_drive_but_gets_nowhere_ends_the_wait():
    keys = scenario(protocol={"name": "linear", "gain": 1e-6})
    with connect(keys, simulated=True) as fleet:
        fleet.start()
        with pytest.raises(FleetError, match="come no nearer for 30 s"):
            fleet.wait()


def test_a_silent_leader_ends_the_wait():
    with connect(scenario(), simulated=True) as fleet:
        fleet.start()
        fleet.follow("leader")
        with pytest.raises(FleetError, match="stopped: the followed topic /leader is silent"):
            fleet.wait()


def test_an_interrupted_call_stops_the_fleet_which_can_then_go_on(monkeypatch):
    fleet, send, sent = connect(scenario(), simulated=True), VirtualFleet.send_order, []

    def send_and_interrupt(virtual, robot, text):
        send(virtual, robot, text)
        sent.append(text)
        if len(sent) == 1:
            raise KeyboardInterrupt

    fleet.start()
    fleet.wait()
    monkeypatch.setattr(VirtualFleet, "send_order", send_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        fleet.travel([(2, 1)])
    with fleet:
        with pytest.raises(FleetError, match="the fleet is stopped"):
            fleet.wait()
        fleet.start()
        fleet.wait()
        assert centre(fleet.poses.values()) == pytest.approx([2, 1], abs=0.03)
