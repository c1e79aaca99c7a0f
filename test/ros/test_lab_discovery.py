"""The lab starts a process again if DDS never connected it, and for no other cause."""

import sys

import pytest

from rigs import trio
from rigs.discovery import cut_off

# A watchdog whose first launch never reaches DDS.
DEAF_AT_FIRST = """
import pathlib, signal, sys
from ftc_consensus.ros.executables import watchdog
if not (tried := pathlib.Path(sys.argv.pop(1))).exists():
    tried.touch()
    signal.pause()
sys.exit(watchdog())
"""


@pytest.mark.parametrize(
    ("discovered", "status", "expected"),
    [
        ("aab", "waiting: not ready: b", ""),
        ("aab", "ready: waiting for the start", ""),
        ("aab", "waiting: no controller is heard from c", ""),
        ("aab", "waiting: no pose on /a/odom", ""),
        ("ab", "ready: waiting for the start", "a"),
        ("aa", "ready: waiting for the start", "b"),
        ("aab", "waiting: no controller is heard from b, c", "a"),
        ("aab", "waiting: no pose on /a/pose", "a"),
    ],
)
def test_only_deafness_to_what_runs_and_speaks_is_put_down_to_dds(discovered, status, expected):
    statuses = {"a": status, "b": "ready: waiting for the start", "c": "its last words"}
    assert cut_off(list("aab"), list(discovered), statuses, {"/a/pose"}) == set(expected)


@pytest.mark.ros
@pytest.mark.lockstep
def test_a_process_is_started_again_only_if_it_is_never_discovered(lab, tmp_path):
    from geometry_msgs.msg import Twist

    a, _, _ = trio.populate(lab, a={"takes": Twist})
    tried = tmp_path / "tried"
    arguments = str(tried), "--ros-args", "-r", "__ns:=/a"
    watchdog = lab.start(sys.executable, "-c", DEAF_AT_FIRST, *arguments)
    first = watchdog.pid
    lab.until(tried.exists)
    with pytest.warns(UserWarning, match="DDS"):
        lab.until(lambda: a.commands, timeout=0)
    second = watchdog.pid
    trio.await_watchdog(lab, "/a/cmd_vel")
    with pytest.raises(TimeoutError):
        lab.until(lambda: a.ever_moved, timeout=0)
    assert first != second == watchdog.pid
