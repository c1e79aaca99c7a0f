"""Robots' memberships with no physics, that hear each other only when a test says so."""

from itertools import permutations

from ftc_consensus import load
from ftc_consensus.background import BackgroundTask
from ftc_consensus.fleet.orders.directives import Directive
from ftc_consensus.fleet.peers import Peers
from ftc_consensus.fleet.status import Code, Status
from ftc_consensus.robot.localisation.own_pose import POSE_TIMEOUT, Localisation
from ftc_consensus.robot.membership import Membership
from rigs import trio

KEYS = trio.scenario() | {"graph": {"shape": "ring"}}
ORIGINS = [[x, y, 0.0, yaw, 0.0, 0.0, 0.0, 0.0] for x, y, yaw in trio.STARTS.values()]
_READY = Status("ok", "ready", Code.AWAITING_START, "waiting for the start")


class Members:
    """The trio, started and on its first stage. `files` gives a robot other keys than `keys`."""

    def __init__(self, keys=KEYS, executor=None, **files):
        self.scenario, self.now = load(keys), 0.0
        self._members, self._launches, self._executor = {}, 0, executor
        for name in "abc":
            self.launch(name, files.get(name))
            self.order(name, "start")
        self.meet()
        for member in self._members.values():
            assert not member.order_handler.begin(self.now, ORIGINS)
            member.order_handler.task.poll(self.now)

    def __getitem__(self, name):
        return self._members[name]

    def launch(self, name, keys=None):
        """A new controller, which knows nothing."""
        scenario = load(keys) if keys else self.scenario
        robot, self._launches = scenario.index(name), self._launches + 1
        own, peers = Localisation(scenario, robot, POSE_TIMEOUT), Peers(scenario, robot)
        session = f"launch {self._launches}"
        self._members[name] = Membership(
            scenario,
            robot,
            session,
            False,
            own,
            peers,
            BackgroundTask(self._executor),
            lambda: self.now,
        )

    def order(self, name, given):
        text = given.encode() if isinstance(given, Directive) else given
        self[name].on_order(self.now, text)

    def presence(self, name, **more):
        return self[name].announce(self.now, _READY, True, [], **more)

    def hear(self, name, text):
        if heard := self[name].roster.read(text):
            self[name].on_presence(self.now, *heard)

    def meet(self, names="abc"):
        """These robots hear each other until there is no more to tell."""
        for _ in range(3):
            for sender, hearer in permutations(names, 2):
                self.hear(hearer, self.presence(sender))

    def carry_out(self, order, names="abc", wall_time=1e9):
        """An operator who is in reach of these robots gives the order to its end."""
        for _ in range(20):
            for name in names:
                order.on_presence(self.now, self.presence(name))
            for robot, text in order.poll(self.now, wall_time):
                if "abc"[robot] in names:
                    self.order("abc"[robot], text)
            if order.over:
                break
            self.meet(names)
        return order.outcome(self.now)

    def driving(self):
        """The names of those that the fleet's state lets drive."""
        members = self._members.items()
        return "".join(name for name, member in members if member.started and not member.left_out)
