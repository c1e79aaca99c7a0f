"""Real processes on an outside /clock that is late, slow, paused, stopped or reset."""

import csv
import fcntl
import json
import os
import shutil
import subprocess
import time

import pytest

from rigs import trio

pytestmark = pytest.mark.ros


class OutsideClock:
    """It advances by `step` at each of the lab's ticks. The lab's bases move by the wall."""

    def __init__(self, lab):
        from rosgraph_msgs.msg import Clock

        self.reading, self.step = 1000.0, 0.05
        self._publisher = lab.node.create_publisher(Clock, "/clock", 1)
        lab.on_tick = self._tick

    def _tick(self):
        if self.step:
            self.reading += self.step
            message = self._publisher.msg_type()
            message.clock.sec, message.clock.nanosec = divmod(round(self.reading * 1e9), 10**9)
            self._publisher.publish(message)


def populate(lab):
    from geometry_msgs.msg import Twist

    return trio.populate(lab, **{name: {"takes": Twist} for name in "abc"})


def test_a_run_outlives_a_clock_that_is_late_jumps_stops_and_is_reset(lab, tmp_path):
    robots, file = populate(lab), lab.write(trio.scenario())
    run = trio.run(lab, file, "--use-sim-time", "--json", "--out", str(tmp_path / "run"))
    trio.all_say(lab, "waiting for /clock")
    assert lab.said(run).count("waiting for /clock") == 3
    clock = OutsideClock(lab)
    trio.all_say(lab, "ready")
    clock.reading -= 100
    assert lab.ftc("start", file)[0] == 0
    began = clock.reading

    trio.assert_stops(lab, robots, lambda: setattr(clock, "step", 0), lasting=3)
    trio.all_say(lab, "/clock has stopped")
    status, out, _ = lab.ftc("stop", file, "--json")
    assert status == 0 and json.loads(out)["stopped"] == ["a", "b", "c"]
    clock.step = 0.05
    trio.all_say(lab, "stopped: until")
    assert lab.ftc("start", file)[0] == 0

    lab.until(lambda: all(robot.driving for robot in robots))
    before_reset, clock.reading = clock.reading - began, 0.0
    for robot in robots:
        robot.x, robot.y, robot.yaw = trio.STARTS[robot.name]
    trio.all_say(lab, "/clock jumped back")
    trio.assert_formed(lab)
    lab.throughout(2.0)
    simulated = before_reset + clock.reading
    status, out, _ = lab.finish(run, interrupt=True)
    assert status == 0 and json.loads(out)["settled"]

    with (tmp_path / "run" / "trace.csv").open() as trace:
        times = [float(row["t"]) for row in csv.DictReader(trace)]
    assert times == sorted(times) and times[-1] == pytest.approx(simulated, abs=1.5)
    events = (tmp_path / "run" / "events.csv").read_text()
    assert "/clock has stopped" in events and "/clock jumped back" in events
    assert "silent" not in events


def test_on_a_slow_clock_orders_and_the_watchdog_go_by_wall_time(lab):
    (a, b, _), file, clock = populate(lab), lab.write(trio.scenario()), OutsideClock(lab)
    controllers = trio.launch(lab, file, "-p", "use_sim_time:=true")
    lab.start_node("watchdog", "a", "-p", "use_sim_time:=true")
    trio.await_watchdog(lab, "/a/cmd_vel")
    lab.until(lambda: a.driving and b.driving)
    for robot in lab.robots.values():
        robot.on_blocks = True
    clock.step, slowed_at = 0.002, time.monotonic()

    def undisturbed_for():
        zeros = [at for at, command in a.commands if not any(command)]
        return time.monotonic() - max([slowed_at, *zeros]) if a.driving else 0

    # Heartbeats by this clock would be 2.5 s apart, and the watchdog would never be quiet for long.
    lab.until(lambda: undisturbed_for() > 1.5)

    status, out, _ = lab.ftc("stop", file, "--json")
    assert status == 0 and json.loads(out)["stopped"] == ["a", "b", "c"] and not b.driving
    assert lab.ftc("start", file)[0] == 0

    def kill_and_pause():
        controllers["a"].kill()
        clock.step = 0

    trio.assert_stops(lab, [a], kill_and_pause)


@pytest.mark.parametrize("file", ["fleet", "robot"])
def test_the_launch_files_put_every_node_on_the_clock(lab, file):
    found = shutil.which("ros2") and subprocess.run(["ros2", "pkg", "prefix", "ftc_consensus"])
    if not found or found.returncode:
        pytest.skip("needs `ros2 launch`: source ROS 2 and this package's workspace")
    robots, scenario = populate(lab), lab.write(trio.scenario())
    command = "ros2", "launch", "ftc_consensus", f"{file}.launch.py", f"scenario:={scenario}"
    parts = ["sim:=false"] if file == "fleet" else [f"robot:={name}" for name in "abc"]
    launches = [lab.start(*command, part, "start:=true", "use_sim_time:=true") for part in parts]
    try:
        trio.all_say(lab, "waiting for /clock")
        for name in "abc":
            trio.await_watchdog(lab, f"/{name}/cmd_vel")
            assert "/clock" in lab.subscribed_by(f"/{name}", "watchdog")
        clock = OutsideClock(lab)
        trio.assert_stops(lab, robots, lambda: setattr(clock, "step", 0))
        clock.step = 0.05
        trio.assert_formed(lab)
    finally:
        for launch in launches:  # killing it would leave its nodes running
            lab.finish(launch, interrupt=True)


def test_a_watchdog_whose_log_is_blocked_keeps_sending_zeros(lab):
    from std_msgs.msg import String

    from rigs.lab import NODE

    a, _, _ = populate(lab)
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    arguments = [*NODE, "watchdog", "--ros-args", "-r", "__ns:=/a"]
    watchdog = subprocess.Popen(arguments, env=lab.environment, stderr=writer)
    try:
        heartbeat = lab.node.create_publisher(String, "/a/heartbeat", 1)
        lab.on_tick = lambda: heartbeat.publish(String(data="twist /a/cmd_vel"))
        lab.until(heartbeat.get_subscription_count)
        trio.await_watchdog(lab, "/a/cmd_vel")
        lab.until(lambda: not a.commands or a.commands[-1][0] < time.monotonic() - 0.5)
        lab.throughout(0.5)
        drained(reader)
        os.write(writer, b" " * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
        lab.on_tick = lambda: None
        a.commands.clear()
        lab.until(lambda: len(a.commands) > 5, timeout=10)
        lab.until(lambda: b"the controller is silent" in drained(reader))
    finally:
        watchdog.kill()
        watchdog.wait()
        os.close(reader)
        os.close(writer)


def drained(pipe):
    try:
        return os.read(pipe, 1 << 20)
    except BlockingIOError:
        return b""
