"""Faults in who publishes and who listens."""

from collections import Counter
from collections.abc import Iterator

from ...fleet import presence
from ...scenario.wording import listed
from .survey import Endpoint, Fault, Survey

CLOCK = "/clock"
_SCAN = "sensor_msgs/msg/LaserScan"
# A TurtleBot 4 runs this as it is sold. It sends only while its button is held.
_JOYSTICK = "/teleop_twist_joy_node"
_STOPPED = 1.0  # s
_OFF_PACE = 1.6


class WiringChecks:
    """Judges the publishers and subscribers that a survey shows at `now`."""

    def __init__(self, survey: Survey, now: float) -> None:
        self._survey, self._scenario, self._graph = survey, survey.scenario, survey.graph
        self._now = now
        self._controllers = {p.node for p in self._graph.publishers(presence.TOPIC)}
        spaces = {node.rpartition("/")[0] for node in self._controllers if node}
        spaces |= {f"/{name}" for name in self._scenario.robots.names}
        # A node may have been renamed, so it is also known by what it does.
        self._ours = self._controllers | {
            *(f"{space}/{node}" for space in spaces for node in ("controller", "watchdog")),
            *(s.node for space in spaces for s in self._graph.subscribers(f"{space}/heartbeat")),
        }
        self._ours |= {""} if self._controllers else set()
        self._on_sim_time = {s.node for s in self._graph.subscribers(CLOCK)} & self._ours

    def pace(self, robot: int) -> float:
        """How fast a robot's clock runs, or would if its controller followed /clock."""
        follows = self._follows_clock(robot) or not self._controllers
        return min(self._survey.clock_pace(self._now) or 1.0, 1.0) if follows else 1.0

    def clock(self, robot: int) -> Iterator[Fault]:
        """Faults of /clock: it is ignored, silent, stopped or published twice."""
        if not self._follows_clock(robot):
            yield from self._ignored_clock(robot)
            return
        survey = self._survey
        if not survey.clock:
            fix = "start the simulator and bridge its /clock; on real robots, drop use_sim_time"
            yield "no_clock", "it follows simulated time, but nothing is heard on /clock", fix
        elif len(publishers := self._graph.publishers(CLOCK)) > 1:
            yield _two_drivers(CLOCK, publishers, "end all but one simulator or bridge")
        elif not survey.clock_pace(self._now, _STOPPED):
            last = survey.clock[-1][1]
            problem = f"it follows simulated time, but /clock has stopped at {last:.1f} s"
            yield "no_clock", problem, "unpause the simulator, or restart it"

    def inputs(self, robot: int) -> Iterator[Fault]:
        """Any number of nodes may publish on tf."""
        for key, topic in self._survey.streams[robot].source.topics.items():
            publishers = [] if key == "tf" else self._graph.publishers(topic)
            if len(types := Counter(p.type for p in publishers)) > 1:
                who = [f"{p.type} from {_named(p)}" for p in sorted(set(publishers))]
                fix = f"remap one of them, and name the right one in topics.{key}"
                yield "type_clash", f"{topic} carries {listed(who)}", fix
            elif sum(types.values()) > 1:
                fix = "give each driver its robot's namespace, or end the spare one"
                yield _two_drivers(topic, publishers, fix)

    def lidar(self, robot: int) -> Iterator[Fault]:
        """The fault of a robot's lidar: it is silent, blind, or at odds with its pose."""
        if not (scans := self._survey.scans.get(robot)):
            return
        topic = self._scenario.topic(robot, "scan")
        if not any(p.type == _SCAN for p in self._graph.publishers(topic)):
            fix = "start its lidar's driver, or name the right topic in topics.scan"
            yield "no_scan", f"no LaserScan is published on {topic}", fix
        elif self._now - scans.heard_at > _STOPPED / self.pace(robot):
            yield "no_scan", f"no scan comes on {topic}", "check that its lidar spins"
        elif problem := scans.check.problem:
            yield problem

    def base(self, robot: int) -> Iterator[Fault]:
        """Faults on `cmd_vel`: no base listens in the right type, or something else publishes."""
        topic, wanted = self._scenario.topic(robot, "cmd_vel"), self._scenario.robots.command[robot]
        if not (kinds := self._graph.listeners(topic)):
            fix = "start its base in its namespace, or name the right topic in topics.cmd_vel"
            yield "no_listener", f"no one listens on {topic}", fix
        elif wanted not in ("auto", *kinds):
            problem = f"the base takes {kinds[0]} on {topic}, not {wanted}"
            yield "no_listener", problem, "set command: auto"
        if self._scenario.robots.passive[robot]:  # such a leader is there to be driven
            return
        foreign = (p for p in self._graph.publishers(topic) if p.node not in self._ours)
        if others := {_named(p) for p in foreign if not p.node.endswith(_JOYSTICK)}:
            yield (
                "foreign_command",
                f"something else publishes on {topic}: {listed(sorted(others))}",
                "end it, or join the two with twist_mux and name its input in topics.cmd_vel",
            )

    def _ignored_clock(self, robot: int) -> Iterator[Fault]:
        """A controller on wall time, whose poses are stamped by a /clock that runs otherwise."""
        survey, messages = self._survey, self._survey.streams[robot].messages
        if not (survey.clock and messages and robot in survey.roster.present(self._now)):
            return
        pace = survey.clock_pace(self._now)
        simulated = abs(messages[-1][1].stamp - survey.clock[-1][1]) < 1 + pace
        if simulated and pace and not 1 / _OFF_PACE < pace < _OFF_PACE:
            problem = f"its simulator runs at {pace:.2g} times real time, and it follows wall time"
            yield "wrong_clock", problem, "launch it with --use-sim-time, or use_sim_time:=true"

    def _follows_clock(self, robot: int) -> bool:
        """Only a node with `use_sim_time` subscribes to /clock."""
        space = f"/{self._scenario.robots.names[robot]}/"
        return self._survey.sim_time or any(node.startswith(space) for node in self._on_sim_time)


def _two_drivers(topic: str, publishers: list[Endpoint], fix: str) -> Fault:
    who = listed(sorted({_named(p) for p in publishers}))
    return "two_drivers", f"{topic} has {len(publishers)} publishers, in {who}", fix


def _named(endpoint: Endpoint) -> str:
    return endpoint.node or "a node with no name"
