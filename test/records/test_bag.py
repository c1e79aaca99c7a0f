"""Bags written from a known run must give that run back."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml

from ftc_consensus import UserError, simulate
from ftc_consensus.cli.main import main
from ftc_consensus.records.source import read_source
from ftc_consensus.records.summary import verdict
from rigs import bags
from rigs.bags import START, header, new, pose, stamp, twist

pytestmark = bags.needs_rosbags
MONTH = 2_600_000
FLEET = {
    "version": 1,
    "protocol": {"name": "average", "lambda": 2, "rho": 8},
    "control": {"rate": 10},
    "goal": {"tolerance": 0.05},
    "graph": {"shape": "ring"},
    "defaults": {"profile": "turtlebot3_burger"},
    "robots": {
        "a": {"start": [2, 1], "heading": 1, "offset": [-0.4, 0]},
        "b": {"start": [4, 1.4], "heading": -2, "offset": [0.4, 0], "topics": {"pose": "/cam/b"}},
        "c": {"start": [3, 3], "heading": 3, "offset": [0, 0.6]},
    },
    "simulation": {"duration": 8},
}


def diagnosis(name, level, text):
    status = new("diagnostic_msgs/DiagnosticStatus", level, name, text, name.split("/")[-1], [])
    return new("diagnostic_msgs/DiagnosticArray", header(MONTH), [status])


@pytest.fixture(scope="module")
def truth():
    run = simulate(FLEET)
    assert run.result.settled
    return run


def traffic(run, simulated=False, keys=("pose", "cmd_vel", "consensus_state")):
    """(time of receipt, topic, message). Real robots wait for 3 s, and their clocks differ."""
    trace, robots, rows = run.trace, run.scenario.robots, []
    for tick in range(0 if simulated else -30, len(trace.t)):
        k, t = max(tick, 0), tick / 10
        received = 3 * t if simulated else t  # a simulation on a busy machine
        if simulated:
            rows.append((received - 0.02, "/clock", new("rosgraph_msgs/Clock", stamp(t))))
        for i in range(run.scenario.size):
            head = header(t if simulated else START + t + i * MONTH)
            (x, y), yaw = trace.position[k, i], trace.heading[k, i]
            command = twist(0, 0)
            if tick >= 0:
                forward = trace.command[k, i] @ [math.cos(yaw), math.sin(yaw)]
                command = twist(forward, trace.turn_rate[k, i])
            driven = complex(x, y) - complex(*robots.start[i])
            driven *= np.exp(-1j * robots.heading[i])
            reading = pose(driven.real, driven.imag, yaw - robots.heading[i])
            messages = {
                "pose": new("geometry_msgs/PoseStamped", head, pose(x, y, yaw)),
                "cmd_vel": new("geometry_msgs/TwistStamped", head, command) if i else command,
                "odom": new(
                    "nav_msgs/Odometry",
                    head,
                    "base_link",
                    new("geometry_msgs/PoseWithCovariance", reading, np.zeros(36)),
                    new("geometry_msgs/TwistWithCovariance", command, np.zeros(36)),
                ),
            }
            if tick >= 0:
                own, none = np.zeros(12), np.zeros(0)
                own[0] = tick
                own[5:7] = trace.target[min(k + 1, len(trace.t) - 1), i] - robots.offset[i]
                messages["consensus_state"] = new(
                    "sensor_msgs/JointState", head, [], own, none, none
                )
            rows += [
                (received, run.scenario.topic(i, k), messages[k]) for k in messages if k in keys
            ]
    return rows


def record(path, rows, storage="MCAP", scenario=FLEET):
    return bags.record(path, rows, scenario, storage)


def assert_same(run, truth):
    for name in ("t", "position", "command", "turn_rate"):
        np.testing.assert_allclose(getattr(run.trace, name), getattr(truth.trace, name), atol=1e-6)
    np.testing.assert_allclose(run.trace.target[1:], truth.trace.target[1:], atol=1e-6)
    np.testing.assert_allclose(np.cos(run.trace.heading - truth.trace.heading), 1)
    assert run.result.settling_time == pytest.approx(truth.result.settling_time)
    assert run.result.expected == pytest.approx([3, 1.6])


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("simulated", [False, True])
def test_a_bag_its_lone_file_and_a_folder_without_metadata(tmp_path, truth, storage, simulated):
    bag = record(tmp_path / "bag", traffic(truth, simulated), storage)
    run, notes = read_source(bag, None)
    assert_same(run, truth)
    assert notes == [] and run.events == () and run.result.scenario == "bag"
    (bag / "metadata.yaml").unlink()
    assert_same(read_source(bag, None)[0], truth)
    assert_same(read_source(next(bag.glob("bag*")), None)[0], truth)


def test_a_bag_is_measured_against_the_room_from_its_own_starts(tmp_path, truth):
    room = {"room": {"bounds": [[1.95, 0], [5, 4]]}}  # a starts at x = 2, and its radius is 0.105
    run, _ = read_source(record(tmp_path / "bag", traffic(truth), scenario=FLEET | room), None)
    least = truth.trace.position[..., 0].min() - 0.105 - 1.95
    assert run.result.min_clearance == pytest.approx(least) and least < 0
    assert run.result.held and not run.result.succeeded and run.result.shift is None


def test_a_bags_targets_are_shifted_as_the_controllers_were(tmp_path, truth):
    room = {"room": {"bounds": [[1, 0.5], [5, 2.2]]}}  # c's place is 0.6 m above the reference
    run, _ = read_source(record(tmp_path / "bag", traffic(truth), scenario=FLEET | room), None)
    highest = 2.2 - 0.105 - 0.04 - 0.6
    assert run.result.shift == pytest.approx([0, highest - 1.6])
    assert run.trace.target[-1, 0] == pytest.approx([3 - 0.4, highest], abs=0.01)


def test_a_humble_bag_has_no_type_definitions(tmp_path, truth):
    bag = record(tmp_path / "bag", traffic(truth), "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;"
            "ALTER TABLE topics DROP COLUMN type_description_hash;"
        )
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["version"] = 5
    for topic in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]:
        del topic["topic_metadata"]["type_description_hash"]
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    assert_same(read_source(bag, None)[0], truth)


def test_odometry_is_placed_by_start_and_heading(tmp_path, truth):
    rows = traffic(truth, keys=("odom", "cmd_vel", "consensus_state"))
    assert_same(read_source(record(tmp_path / "bag", rows), None)[0], truth)


def test_real_robots_start_where_they_stood_not_where_the_file_says(tmp_path, truth):
    robots = {name: r | {"start": [9 * r["heading"], 0]} for name, r in FLEET["robots"].items()}
    bag = record(tmp_path / "bag", traffic(truth), scenario=FLEET | {"robots": robots})
    assert_same(read_source(bag, None)[0], truth)


@pytest.mark.parametrize("simulated", [False, True])
def test_a_recording_that_began_late(tmp_path, truth, simulated):
    rows = [row for row in traffic(truth, simulated) if row[0] > (5.9 if simulated else 1.95)]
    run, notes = read_source(record(tmp_path / "bag", rows), None)
    assert run.result.settling_time == pytest.approx(
        truth.result.settling_time - 2 * (not simulated)
    )
    assert any("began after" in note for note in notes) != simulated


def test_without_states_the_first_command_or_else_the_first_poses_mark_the_start(tmp_path, truth):
    moved = truth.trace.t[truth.trace.turn_rate.any(axis=1).argmax()]
    for keys, shift in ((("pose", "cmd_vel"), -moved), (("pose",), 3)):
        bag = record(tmp_path / keys[-1], traffic(truth, keys=keys))
        run, notes = read_source(bag, None)
        assert run.result.settling_time == pytest.approx(truth.result.settling_time + shift)
        assert np.isnan(run.trace.target).all() and "Times count from the first" in notes[0]
    assert main(["report", str(bag), "--json"]) == 0
    text = (bag / "report.html").read_text(encoding="utf-8")
    assert "No cmd_vel was recorded for a, b and c." in text
    assert "largest command" not in text and 'id="commands"' not in text


@pytest.mark.parametrize("lost", [None, (math.nan, 1, 0), (5, 5, 0, 0), (0, 0, 0)])
def test_a_lost_pose_is_held_and_shown_as_a_fault(tmp_path, truth, lost):
    rows = []
    for received, topic, message in traffic(truth):
        if topic != "/cam/b" or not 1.05 < received < 2.95:
            rows.append((received, topic, message))
        elif lost:
            rows.append((received, topic, new("geometry_msgs/PoseStamped", header(1), pose(*lost))))
    run, notes = read_source(record(tmp_path / "bag", rows), None)
    expected = truth.trace.position.copy()
    expected[11:30, 1] = expected[10, 1]
    np.testing.assert_allclose(run.trace.position, expected)
    assert [(round(e.t, 6), e.robot, e.level) for e in run.events] == [
        (1, "b", "error"),
        (3, "b", "ok"),
    ]
    assert "from b;" in notes[0]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_change_of_level_or_state_is_an_event(tmp_path, truth, simulated):
    statuses = [
        (-2.0, "ftc/a", 2, "holding: no pose yet"),
        (-1.0, "ftc/a", 1, "waiting: for the others"),
        (-1.0, "ftc/c", 2, "refused: another scenario"),
        (0.5, "ftc/a", 0, "driving: 2 m to go"),
        (1.0, "ftc/a", 0, "driving: 1 m to go"),
        (1.5, "a", 2, "battery: not ours"),
        (1.5, "ftc/z", 2, "stopped: another fleet's"),
        (2.0, "ftc/a", 1, "driving: b is unheard"),
        (2.5, "ftc/b", 3, "stale"),
        (3.0, "ftc/a", 1, "waiting: b is unheard"),
    ]
    pace = 3 if simulated else 1
    rows = [(pace * t, "/diagnostics", diagnosis(*status)) for t, *status in statuses]
    run, _ = read_source(record(tmp_path / "bag", traffic(truth, simulated) + rows), None)
    assert [(round(event.t, 6), *event[1:]) for event in run.events] == [
        (0.0, "c", "error", "refused: another scenario"),
        (0.5, "a", "ok", "driving: 2 m to go"),
        (2.0, "a", "warning", "driving: b is unheard"),
        (2.5, "b", "error", "stale"),
        (3.0, "a", "warning", "waiting: b is unheard"),
    ]


def test_a_damaged_message_is_skipped_and_counted(tmp_path, truth):
    bag = record(tmp_path / "bag", traffic(truth), "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript("UPDATE messages SET data = substr(data, 1, 9) WHERE id IN (8, 9)")
    run, notes = read_source(bag, None)
    assert_same(run, truth)
    assert notes == ["2 damaged message(s) were skipped."]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_damaged_file_or_another_fleets_scenario_is_refused(tmp_path, truth, storage):
    bag = record(tmp_path / "bag", traffic(truth), storage)
    with pytest.raises(UserError, match=r"no usable pose of r1.* /r1/pose.* /cam/b"):
        read_source(bag, "hexagon_turtlebots")
    file = next(bag.glob("bag*"))
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(UserError, match="cannot be read as a bag"):
        read_source(bag, None)


def test_two_simulated_runs_in_one_bag_are_refused(tmp_path, truth):
    rows = traffic(truth, simulated=True)
    bag = record(tmp_path / "bag", rows + [(received + 100, *rest) for received, *rest in rows])
    with pytest.raises(UserError, match="/clock runs backwards"):
        read_source(bag, None)


def test_a_bag_is_read_with_each_robots_mount_and_topics(tmp_path, truth):
    """a's tracker is mounted and sends Odometry. c is on tf, beside slam_toolbox."""
    robots = FLEET["robots"] | {
        "a": FLEET["robots"]["a"] | {"mount": [0.1, 0, math.pi / 2]},
        "c": FLEET["robots"]["c"] | {"pose_source": "tf", "mount": [0.2, 0, 1]},
    }
    rows = []
    for received, topic, message in traffic(truth):
        if topic == "/a/pose":
            p, q = message.pose.position, message.pose.orientation
            yaw = 2 * math.atan2(q.z, q.w)
            seen = pose(p.x + 0.1 * math.cos(yaw), p.y + 0.1 * math.sin(yaw), yaw + math.pi / 2)
            still = new("geometry_msgs/TwistWithCovariance", twist(0, 0), np.zeros(36))
            seen = new("geometry_msgs/PoseWithCovariance", seen, np.zeros(36))
            message = new("nav_msgs/Odometry", message.header, "a", seen, still)
        elif topic == "/c/pose":
            rows.append((received, "/c/ftc/pose", message))
            stale = new("geometry_msgs/PoseWithCovariance", pose(9, 9, 0), np.zeros(36))
            message = new("geometry_msgs/PoseWithCovarianceStamped", message.header, stale)
        rows.append((received, topic, message))
    bag = record(tmp_path / "bag", rows, scenario=FLEET | {"robots": robots})
    assert_same(read_source(bag, None)[0], truth)


def test_the_laws_own_state_comes_from_its_topic(tmp_path, truth):
    rows, trace, none = traffic(truth), truth.trace, np.zeros(0)
    for k, robot in np.ndindex(len(trace.t) - 1, 3):
        values = np.r_[trace.theta[k + 1, robot], trace.cap_ratio[k + 1, robot]]
        state = new("sensor_msgs/JointState", header(0), ["theta", "cap_ratio"], values, none, none)
        rows.append((k / 10, truth.scenario.topic(robot, "ftc/law_state"), state))
    run, _ = read_source(record(tmp_path / "bag", rows), None)
    np.testing.assert_array_equal(run.trace.theta, trace.theta)
    assert run.result.capped == truth.result.capped > 0
    assert read_source(record(tmp_path / "bare", traffic(truth)), None)[0].result.capped is None


@pytest.mark.parametrize("key", ["odom", "pose"])
def test_a_verdict_that_rests_on_odometry_says_so(tmp_path, truth, key):
    run, _ = read_source(record(tmp_path / "bag", traffic(truth, keys=(key,))), None)
    assert ("rests on the odometry of" in verdict(run.result)) == (key == "odom")


def test_a_compressed_bag_with_no_metadata_is_refused_with_the_cure(tmp_path, truth):
    bag = record(tmp_path / "bag", traffic(truth))
    (bag / "metadata.yaml").unlink()
    for file in bag.glob("*.mcap"):
        file.rename(file.with_suffix(".mcap.zstd"))
    with pytest.raises(UserError, match=r"no metadata\.yaml.*zstd -d"):
        read_source(bag, None)
