"""`ftc run --interactive`, operated from a second terminal with the lines that it prints."""

import json
import shlex
import sys

import pytest

import ftc_consensus
from rigs import trio
from rigs.simulated import FTC

pytestmark = pytest.mark.ros


def test_a_second_terminal_checks_starts_and_stops_a_simulated_fleet(lab, tmp_path):
    keys = trio.scenario(
        a={"pose_source": "tf", "mount": [0.05, -0.03, 2.0], "up": "y"},
        b={"pose_source": "odometry", "command": "twist", "mount": [0.1, 0, 0]},
        c={"pose_source": "amcl"},
    )
    keys["defaults"] |= {"max_speed": 0.5, "actual": {"max_speed": 0.3, "lag": 0.05}}
    file, out = lab.write(keys, "my fleet; $(x).yaml"), tmp_path / "run"
    # It must find a domain of its own, and cut off the way to the lab's robots.
    outside = ["env", "-u", "ROS_DOMAIN_ID", "ROS_DISCOVERY_SERVER=127.0.0.1:9"]
    run = lab.start(*outside, *FTC, "run", file, "--interactive", "--out", str(out), "--json")
    lab.until(lambda: "ftc stop" in lab.said(run))
    unset, export, check, start, stop = lab.said(run).split("terminal:\n")[1].splitlines()[:5]
    assert f"ROS_DOMAIN_ID={lab.environment['ROS_DOMAIN_ID']} " not in export

    def second_terminal(line):
        ftc = f'ftc() {{ {shlex.quote(sys.executable)} -m ftc_consensus "$@"; }}'
        script = "\n".join([ftc, unset, export, f"{line} --json"])
        status, printed, _ = lab.finish(lab.start(*outside, "sh", "-c", script))
        assert status == 0, printed
        return json.loads(printed)

    def all_have_said(text, times=1):
        lab.until(
            lambda: all(lab.said(run).count(f"[{n}.controller]: {text}") >= times for n in "abc")
        )

    all_have_said("ready")
    assert second_terminal(check)["controllers"] == 3
    assert "moving" not in lab.said(run)
    assert second_terminal(start)["started"] == ["a", "b", "c"]
    all_have_said("moving")
    assert second_terminal(stop)["stopped"] == ["a", "b", "c"]
    second_terminal(start)
    lab.until(lambda: all(last_word(lab.said(run), name).startswith("resting") for name in "abc"))
    lab.throughout(0.5)
    status, printed, _ = lab.finish(run, interrupt=True)
    result, trace = json.loads(printed), ftc_consensus.read_run(out).trace
    assert status == 0 and result["arrived"] and result["contacts"] == 0
    assert result["final"] == pytest.approx(trio.CENTRE, abs=0.01)
    # The bases have a limit of their own, which the controllers were not told.
    apart = trace.position[20:] - trace.position[:-20]
    fastest = ((apart**2).sum(axis=2).max(axis=1) ** 0.5 / (trace.t[20:] - trace.t[:-20])).max()
    assert result["peak_speed"] > 0.45 and 0.25 < fastest < 0.4


def last_word(log, name):
    return log.rpartition(f"[{name}.controller]: ")[2]


@pytest.mark.parametrize("source", ["pose", "tf"])
def test_it_launches_nothing_in_a_domain_with_real_robots(lab, source):
    from rigs.drivers import Drivers

    keys = trio.scenario()
    if source == "tf":  # and their odometry goes by another name
        robots = trio.populate(lab, **{n: {"prefix": f"/base/{n}"} for n in "abc"})
        keys["defaults"] |= {"pose_source": "tf", "topics": {"cmd_vel": "/base/{name}/cmd_vel"}}
        Drivers(lab).bodies(robots, "map")
    else:
        robots = trio.populate(lab)
    status, _, said = lab.ftc("run", lab.write(keys), "--interactive", "--start")
    assert status == 2 and "perhaps a real robot" in said and "Traceback" not in said
    assert not any(robot.commands for robot in robots)
