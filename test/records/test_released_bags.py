"""Recordings of earlier releases open whole, with the results that those releases gave.

Each folder holds a bag's messages, its scenario, and what its release rebuilt from them. The first
is a simulated gathering. In the second, whole robots on a mission are stopped, given a step, go on
without r2, and start afresh. Never write these again with later code.
"""

import json
import lzma

import numpy as np
import pytest

from ftc_consensus.fleet import presence
from ftc_consensus.records.source import read_source
from rigs import bags
from rigs.bags import header, new
from rigs.simulated import ROOT

pytestmark = bags.needs_rosbags
DATA = ROOT / "test" / "data"


def recorded(release):
    """Each message's time, topic and content."""
    lines = lzma.decompress((DATA / release / "messages.jsonl.xz").read_bytes()).splitlines()
    return [json.loads(line) for line in lines]


def saved(release, name):
    return json.loads((DATA / release / f"{name}.json").read_text())


def message(time, topic, content):
    if topic == presence.TOPIC:
        return new("std_msgs/String", content)
    if topic.endswith("/consensus_state"):
        fingerprint, *arrays = content
        head = new("std_msgs/Header", bags.stamp(max(time, 0)), fingerprint)
        return new("sensor_msgs/JointState", head, [], *map(np.array, arrays))
    return new("geometry_msgs/PoseStamped", header(time), bags.pose(*content))


def assert_includes(found, expected):
    """Later releases may add keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_includes(found[key], value)
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            assert_includes(one, other)
    else:
        assert found == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_the_last_releases_presence_is_read_with_its_stop():
    said = [
        presence.decode(text)
        for _, topic, text in recorded("bag_release2")
        if topic == presence.TOPIC
    ]
    assert all(
        each.fleet.switch.is_stopped == (each.state == "stopped")
        for each in said
        if each.state != "holding"
    )
    assert {"stopped", "moving"} < {each.state for each in said}


@pytest.mark.parametrize("release", ["bag_release1", "bag_release2"])
def test_a_released_bag_gives_what_its_release_gave(tmp_path, release):
    rows = [(row[0], row[1], message(*row)) for row in recorded(release)]
    run, notes = read_source(bags.record(tmp_path / "bag", rows, saved(release, "scenario")), None)
    found = {"notes": notes, "samples": len(run.trace.t), "result": run.result.to_dict()}
    assert_includes(found, saved(release, "rebuilt"))
