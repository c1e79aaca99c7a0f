"""A room that shifts the formation, on real processes: its marker, targets and result."""

import json

import numpy as np
import pytest

import ftc_consensus
from rigs import mapf, trio
from rigs.simulated import FTC, changed

pytestmark = pytest.mark.ros
# At the law's point, a's place would be on the wall at x = 2.8.
WALLS = [[1.6, 0.6], [4.6, 0.6], [4.6, 3.8], [2.8, 3.8], [2.8, 1.5], [1.6, 1.5]]
KEYS = trio.scenario() | {"room": {"bounds": WALLS}}


def test_real_robots_are_drawn_and_measured_in_their_room(lab, tmp_path):
    from visualization_msgs.msg import MarkerArray

    trio.populate(lab)
    file, markers, expected = lab.write(KEYS), {}, ftc_consensus.load(KEYS).expected
    lab.node.create_subscription(
        MarkerArray, "/ftc/markers", lambda m: markers.update({k.ns: k for k in m.markers}), 10
    )
    run = trio.run(lab, file, "--start", "--out", str(tmp_path / "run"), "--json")
    trio.assert_formed(lab, expected, within=0.02)
    trio.all_say(lab, "resting")
    assert sorted([p.x, p.y] for p in markers["room"].points) == sorted(2 * WALLS)

    result = json.loads(lab.finish(run, interrupt=True)[1])
    assert result["shift"] == pytest.approx([0.145, 0], abs=0.005)
    assert result["arrived"] and 0 < result["min_clearance"] < 0.06
    trace = ftc_consensus.read_run(tmp_path / "run").trace
    np.testing.assert_allclose(trace.target[-1], trace.position[-1], atol=0.02)


def test_real_robots_that_are_sent_past_each_other_take_turns_in_a_corridor(lab):
    from rigs.lab import Robot

    starts = [[0.9, 0], [0.4, 0]]
    room = {"bounds": [[-1, -0.6], [0, -0.6], [0, -0.18], [1.2, -0.18], [1.2, 0.18], [0, 0.18]]}
    room["bounds"] += [[0, 0.6], [-1, 0.6]]
    file = lab.write(mapf.sent(starts, starts, [3.14, 3.14], room))
    r1, r2 = (lab.add(Robot(f"r{k + 1}", *start, 3.14)) for k, start in enumerate(starts))
    trio.run(lab, file, "--start")
    trio.all_say(lab, "resting", lab.robots)
    order = lab.start(*FTC, "go", file, "r1=0.4,0,1.57", "r2=0.9,0", "--wait", "--json")
    trio.all_say(lab, "takes turns", lab.robots)
    status, printed, said = lab.finish(order)
    assert status == 0 and json.loads(printed)["arrived"], said
    np.testing.assert_allclose([[r1.x, r1.y], [r2.x, r2.y]], starts[::-1], atol=0.05)
    assert np.sin(r1.yaw) > 0.99 and lab.closest > 0.21


@pytest.mark.lockstep
def test_the_simulator_node_records_the_shifted_targets(lab, tmp_path):
    keys = changed(KEYS, simulation={"duration": 3, "real_time_factor": 100})
    run = lab.start(*FTC, "run", lab.write(keys), "--out", str(tmp_path / "run"))
    lab.until(lambda: run.poll() is not None, 120)
    on_nodes, alone = ftc_consensus.read_run(tmp_path / "run"), ftc_consensus.simulate(keys)
    np.testing.assert_allclose(on_nodes.trace.target, alone.trace.target, atol=1e-6)
    assert on_nodes.result.min_clearance == pytest.approx(alone.result.min_clearance, abs=1e-4)
