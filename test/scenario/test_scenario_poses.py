"""The keys `mount`, `up`, `frames` and `topics.tf`, as read, saved and simulated."""

from pathlib import Path

import numpy as np
import pytest

from ftc_consensus import ScenarioError, load, simulate
from ftc_consensus.loading.export import to_dict
from ftc_consensus.loading.writing import to_yaml
from ftc_consensus.scenario.build.names import tf_layouts
from ftc_consensus.sim.drills.rehearsal import Rehearsal
from rigs import trio
from rigs.virtual import fault, with_faults

FROZEN = Path(__file__).parents[1] / "data" / "version1_poses.yaml"
MOUNT = [0.06, -0.04, 3.0]


def test_the_frozen_file_reads_as_it_did():
    scenario = load(FROZEN)
    assert scenario.robots.mount.tolist() == [[0.03, -0.02, 1.57], [0, 0, 0], [0, 0, 0]]
    assert scenario.robots.up == ("y", "z", "z")
    assert tf_layouts(scenario, 1) == [("/tf", "world", ("b/base_footprint",))]
    assert tf_layouts(scenario, 2) == [("/c/tf", "world", ("base_link",))]


def test_revised_keys_survive_saving(tmp_path):
    changes = {"mount": np.eye(3), "up": ("z", "y", "y"), "frames": ({}, {"body": "x"}, {})}
    (tmp_path / "saved.yaml").write_text(to_yaml(to_dict(load(FROZEN).revised(robots=changes))))
    robots = load(tmp_path / "saved.yaml").robots
    assert np.array_equal(robots.mount, np.eye(3))
    assert (robots.up, robots.frames) == (changes["up"], changes["frames"])


def test_a_boolean_is_read_and_saved_as_one(tmp_path):
    text = to_yaml(to_dict(load(FROZEN.with_name("version1_odometry.yaml"))))
    (tmp_path / "saved.yaml").write_text(text)
    assert "odometry: false" in text
    assert load(tmp_path / "saved.yaml").robots.actual[0].odometry is False


ON_TF = {"pose_source": "tf", "topics": {"tf": "/tf"}, "frames": {"body": "base_link"}}


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"a": {"mount": [0.1, 0]}}, "mount: must be a list of 3 numbers"),
        ({"a": {"up": "x"}}, "must be `z` or `y`"),
        ({"a": {"actual": {"odometry": 2}}}, "must be `true` or `false`"),
        ({"a": {"frames": {"body": "{robot}/base"}}}, "frames.body: .* cannot name a frame"),
        ({"a": {"frames": {"shared": ""}}}, "frames.shared: .* cannot name a frame"),
        ({"a": ON_TF | {"frames": {"body": "/map"}}}, "are both 'map'"),
        ({"a": ON_TF, "c": ON_TF}, "a and c would both be the frame 'base_link' on /tf"),
        ({"a": ON_TF | {"topics": {"tf": "/b/pose"}}}, "would share the topic /b/pose"),
        ({"a": ON_TF | {"topics": {"cmd_vel": "ftc/pose"}}}, "would share the topic /a/ftc/pose"),
    ],
)
def test_a_wrong_key_is_refused(own, words):
    with pytest.raises(ScenarioError, match=words):
        load(trio.scenario(**own))


def test_robots_with_one_plain_frame_look_only_on_their_own_topics():
    plain = {"pose_source": "tf", "frames": {"body": "base_link"}}
    assert tf_layouts(load(trio.scenario(a=plain, b=plain)), 0) == [
        ("/a/tf", "map", ("base_link",))
    ]


def test_files_must_agree_on_a_mounting_only_where_the_others_read_the_tracker():
    def fingerprint(**keys):
        return load(trio.scenario(a=keys)).fingerprint()

    assert len({fingerprint(), fingerprint(mount=MOUNT), fingerprint(up="y")}) == 3
    assert fingerprint(mount=[0, 0, -0.0], up="z") == fingerprint()
    assert fingerprint(pose_source="tf", mount=MOUNT, up="y") == fingerprint()


def trace(**keys):
    return simulate(trio.scenario(a=keys) | {"simulation": {"duration": 4}}).trace.position


def test_a_simulated_robot_is_mounted_as_declared_and_feels_only_the_difference():
    plain = trace(actual={"lag": 0})
    assert np.array_equal(trace(mount=MOUNT, up="y", actual={"lag": 0}), plain)
    assert np.array_equal(trace(mount=MOUNT, pose_source="tf", actual={"mount": MOUNT}), plain)
    # A frame 3 cm ahead and facing left is taken to be 2 cm ahead, so the axle seems 1 cm ahead.
    wrong = trace(mount=[0.02, 0, np.pi / 2], actual={"mount": [0.03, 0, np.pi / 2]})
    assert wrong == pytest.approx(trace(actual={"mount": [0.01, 0, 0]}), abs=1e-6)
    assert np.abs(wrong - plain).max() > 1e-3


def test_whole_robots_form_up_with_each_key_and_a_y_up_tracker_is_no_fault_once_declared():
    keys = trio.scenario(
        a={"up": "y"},
        b={"mount": MOUNT, "actual": {"mount": MOUNT}},
        c={"pose_source": "tf", "mount": MOUNT},
    )
    rehearsal = Rehearsal(
        load(with_faults(fault("pose_y_up", "a", 1, 4), keys=keys)), lambda _: None
    )
    referee = rehearsal.referee
    last = next(sample for sample in rehearsal.samples() if referee.finished or referee.failure)
    assert referee.failure is None
    places = trio.CENTRE + np.array(list(trio.OFFSETS.values()))
    assert last.position == pytest.approx(places.T, abs=0.05)
