"""Telling a failure of DDS's discovery from a fault of the code under test.

Fast DDS now and then leaves a new process deaf to another for good. Each sign of that here is that
something which demonstrably runs and speaks is not heard at all. A robot that hears everyone and
still does not join shows none of them.
"""

import re
import signal
import subprocess
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

_NAMESPACE = "__ns:=/"
_UNHEARD_ROBOTS = re.compile(r"(?:no controller is heard from|no pose is known of) ([\w, ]+)")
_UNHEARD_TOPIC = re.compile(r"(?:no pose|no one listens) on (/[\w/]+)")


class Process(subprocess.Popen):
    """A process that writes to `log`.out and `log`.err, and can be started again in place."""

    def __init__(self, command: tuple[str, ...], environment: dict[str, str], log: Path) -> None:
        self.log, self._environment = log, environment
        self._launch(command)

    def restart(self) -> None:
        """End it as Ctrl-C would, and run its command again with empty logs."""
        self.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self.wait(15)
        self.kill()
        self.wait()
        self._launch(self.args)

    def robots(self) -> list[str]:
        """The robot of each live node that is this process or its child, in the lab's domain."""
        words: list[str] = []
        if self.poll() is None:
            with suppress(psutil.Error):
                own = psutil.Process(self.pid)
                for process in (own, *own.children(recursive=True)):
                    if process.environ().get("ROS_DOMAIN_ID") == self._environment["ROS_DOMAIN_ID"]:
                        words += process.cmdline()
        return [word.removeprefix(_NAMESPACE) for word in words if word.startswith(_NAMESPACE)]

    def _launch(self, command: tuple[str, ...]) -> None:
        out, err = self.log.with_suffix(".out"), self.log.with_suffix(".err")
        with out.open("w") as stdout, err.open("w") as stderr:
            super().__init__(command, env=self._environment, stdout=stdout, stderr=stderr)


def cut_off(
    running: list[str], discovered: list[str], statuses: dict[str, str], served: set[str]
) -> set[str]:
    """The robots that have a node which DDS has left unconnected.

    `running` and `discovered` give the robot of each live node, and of each in the lab's ROS graph.
    `statuses` are those that the lab has heard, and `served` the topics of its working devices.
    """
    found = set(Counter(running) - Counter(discovered))
    speaking = {robot for robot in running if statuses.get(robot)}
    for robot in speaking:
        names = re.findall(r"\w+", " ".join(_UNHEARD_ROBOTS.findall(statuses[robot])))
        topics = _UNHEARD_TOPIC.findall(statuses[robot])
        if speaking.intersection(names) or served.intersection(topics):
            found.add(robot)
    return found
