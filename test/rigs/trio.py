"""Three TurtleBots in the stand-in lab, for the tests of real robots."""

import math
import time

import numpy as np

from rigs.simulated import FTC

STARTS = {"a": (2.0, 1.0, 1.2), "b": (4.2, 1.2, 2.5), "c": (3.1, 3.4, -1.4)}
OFFSETS = {"a": (-0.3, -0.2), "b": (0.3, -0.2), "c": (0.0, 0.4)}
CENTRE = np.mean([start[:2] for start in STARTS.values()], axis=0)


def scenario(**own):
    return {
        "version": 1,
        "protocol": {"name": "average", "lambda": 0.5, "rho": 1},
        "control": {"rate": 20, "max_delay": 0.1},
        "goal": {"tolerance": 0.05},
        "graph": {"shape": "path"},
        "defaults": {"profile": "turtlebot3_burger"},
        "robots": {
            name: {
                "start": [x, y],
                "heading": yaw,
                "offset": list(OFFSETS[name]),
                **own.get(name, {}),
            }
            for name, (x, y, yaw) in STARTS.items()
        },
    }


def zero_since(commands):
    """When the unbroken run of zeros began at the end of a list of times and commands."""
    since = math.inf
    for at, command in reversed(commands):
        if any(command):
            break
        since = at
    return since


def populate(lab, **own):
    from rigs.lab import Robot

    return [lab.add(Robot(name, *start, **own.get(name, {}))) for name, start in STARTS.items()]


def run(lab, file, *arguments):
    return lab.start(*FTC, "run", file, "--no-sim", *arguments)


def controller(lab, file, name, *arguments):
    return lab.start_node("controller", name, "-p", f"scenario:={file}", *arguments)


def launch(lab, file, *arguments):
    """Bare controllers that start by themselves, by name."""
    return {name: controller(lab, file, name, "-p", "start:=true", *arguments) for name in STARTS}


def await_watchdog(lab, topic):
    """Until the base has discovered the watchdog, which can take DDS a few seconds."""
    publishers = lab.node.get_publishers_info_by_topic
    lab.until(lambda: any(info.node_name == "watchdog" for info in publishers(topic)))


def all_say(lab, text, names=STARTS):
    lab.until(lambda: all(text in lab.robots[name].status for name in names))


def assert_formed(lab, centre=CENTRE, within=0.01):
    """They come to rest on their places around `centre`, never having touched."""
    robots = list(lab.robots.values())

    def centred():
        return np.array([np.subtract((r.x, r.y), OFFSETS[r.name]) for r in robots])

    def done():
        at_rest = all(r.zero_since() < time.monotonic() - 0.5 for r in robots)
        return at_rest and np.linalg.norm(np.ptp(centred(), axis=0)) < 0.05

    lab.until(done)
    assert math.dist(centred().mean(axis=0), centre) < within
    assert lab.closest > 0.21


def assert_stops(lab, robots, fault, lasting=1.0):
    """Once the robots drive, `fault` gives their bases a lasting zero within half a second."""
    lab.until(lambda: all(robot.driving for robot in robots))
    struck, stalled = time.monotonic(), lab.stalled
    fault()
    lab.throughout(0.5 + lasting)
    assert max(robot.zero_since() for robot in robots) - struck < 0.5 + lab.stalled - stalled
