"""Real Gazebo, with a stand-in for ros_gz_bridge and a judge that hears only Gazebo.

`FTC_TEST_GAZEBO` names a conda environment that has gz-sim8 and gz-transport-python.
"""

import json
import os
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.ros.running.gazebo import gazebo_command, isolated_gazebo
from rigs.simulated import FTC

PREFIX = Path(os.environ.get("FTC_TEST_GAZEBO", ""))
needs_gazebo = pytest.mark.skipif(
    not (PREFIX / "bin" / "gz").exists() or "FTC_TEST_GAZEBO" not in os.environ,
    reason="needs Gazebo: set FTC_TEST_GAZEBO as docs/reference/commands.md says",
)
_RIGS = Path(__file__).parent


class Gazebo:
    """Runs what `ftc gazebo` has written in `folder`, in a `Lab`, which ends it all."""

    def __init__(self, lab, folder):
        self._lab, self.file = lab, str(folder / "fleet.yaml")
        self.names = load(self.file).robots.names
        lab.environment.update(isolated_gazebo(lab.environment))
        self._in_conda = (
            "env",
            f"PATH={PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}",
            f"OGRE2_RESOURCE_PATH={PREFIX / 'lib' / 'OGRE-Next'}",
            f"FTC_TEST_SITE={sysconfig.get_paths()['purelib']}",
            "PYTHONPATH=",
        )
        self.server = lab.start(*self._in_conda, *gazebo_command(folder / "world.sdf", gui=False))
        config = f"config_file:={folder / 'bridge.yaml'}"
        self._python("gz_bridge.py", "--ros-args", "-p", config)
        self._log = self._python("gz_judge.py", *self.names).log.with_suffix(".out")
        self._read = 0
        self.times, self.poses, self.contacts = [], [], set()
        lab.on_tick = self._hear
        lab.until(lambda: self.times, 120)

    @property
    def time(self):
        return self.times[-1]

    @property
    def positions(self):
        """(samples, robots, 2)."""
        return np.array(self.poses)[..., :2]

    def run(self, *flags):
        """Start the fleet's own nodes."""
        return self._lab.start(*FTC, "run", self.file, "--no-sim", "--use-sim-time", *flags)

    def until(self, condition, seconds):
        """Wait for at most so many simulated seconds, however slow the machine."""
        end = self.time + seconds
        self._lab.until(lambda: condition() or self.time > end, 60 + 20 * seconds)
        assert condition(), self._lab.logs()

    def wait(self, seconds):
        end = self.time + seconds
        self.until(lambda: self.time >= end, seconds)

    def control(self, request):
        """As the window's buttons do: `pause: true`, or `reset: {all: true}`."""
        self._call("control", "WorldControl", request)

    def set_speed(self, real_time_factor):
        self._call("set_physics", "Physics", f"max_step_size: 0.01 {real_time_factor=}")

    def _call(self, service, kind, request):
        command = ["gz", "service", "-s", f"/world/ftc/{service}", "--reqtype", f"gz.msgs.{kind}"]
        command += ["--reptype", "gz.msgs.Boolean", "--timeout", "20000"]
        asking = self._lab.start(*self._in_conda, *command, "--req", request.replace("=", ": "))
        assert "data: true" in self._lab.finish(asking)[1]

    def _python(self, script, *arguments):
        return self._lab.start(*self._in_conda, "python", "-P", str(_RIGS / script), *arguments)

    def _hear(self):
        with self._log.open("rb") as log:
            log.seek(self._read)
            whole_lines = log.read().rpartition(b"\n")[0]
        self._read += len(whole_lines)
        for said in map(json.loads, filter(None, whole_lines.splitlines())):
            if "contact" in said:
                self.contacts.add(tuple(said["contact"]))
            elif len(said["poses"]) == len(self.names):
                self.times.append(said["time"])
                self.poses.append([said["poses"][name] for name in self.names])


def in_gazebo(lab, file):
    assert lab.ftc("gazebo", str(file), "--out", str(lab.folder / "world"))[0] == 0
    return Gazebo(lab, lab.folder / "world")


def distances_from_places(lab, file, first, last):
    """Each sample's distance of each robot from its place, between two times after setting off."""
    gazebo, scenario = in_gazebo(lab, file), load(file)
    gazebo.run("--start", "--disturb")
    gazebo.until(lambda: abs(gazebo.positions[-1] - scenario.robots.start).max() > 0.02, 60)
    gazebo.wait(first)
    since = len(gazebo.times)
    gazebo.wait(last - first)
    assert gazebo.contacts == set()
    places = scenario.expected + scenario.robots.offset
    return np.linalg.norm(gazebo.positions[since:] - places, axis=2)
