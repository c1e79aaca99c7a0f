"""What the live page shows and orders, with whole robots in virtual time."""

import json
import math

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.fleet.directives import decode_switch, encode_switch
from ftc_consensus.fleet.orders import ANY_TERMINAL, StartOrder
from ftc_consensus.fleet.state import FleetState, Switch, merge
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.report.live.dispatcher import Dispatcher
from ftc_consensus.report.live.view import FleetView
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import trio
from rigs.live_page import presence
from rigs.virtual import fault, with_faults

WALL = 1.7e9
ROOM = {"room": {"bounds": [[0, 0], [6, 4]]}}


class Operator:
    def __init__(self, *faults, **sections):
        self.scenario = load(with_faults(*faults, keys=trio.scenario() | sections))
        self.fleet = VirtualFleet(self.scenario, self, scripted=False)
        self.view, self.sent = FleetView(self.scenario), []
        self.dispatcher = Dispatcher(self.scenario, self.view.roster, self._publish)
        self.fleet.on_presence = lambda text: self.view.on_presence(self.now, text)
        self._samples = self.fleet.samples()
        self.until(lambda: self.states == ["ready"] * 3)

    def on_command(self, now, robot, twist):
        pass

    def on_order(self, now, robot, word):
        pass

    def on_crash(self, now, robot, error):
        raise error

    def _publish(self, robot, text):
        self.sent.append(text)
        self.fleet.send_order(robot, text)

    @property
    def now(self):
        return self.fleet.timeline.now

    @property
    def frame(self):
        return json.loads(json.dumps(self.view.frame(self.now), allow_nan=False))

    @property
    def states(self):
        return [robot["state"] for robot in self.frame["robots"]]

    def until(self, condition):
        while not condition():
            self.sample = next(self._samples, None)
            assert self.sample, f"it never held: {self.frame}"
            self.dispatcher.poll(self.now, WALL + self.now)

    def press(self, order, **more):
        self.dispatcher.on_request(self.now, WALL + self.now, json.dumps({"order": order, **more}))

    def outcome(self, order, **more):
        self.press(order, **more)
        self.until(lambda: not self.dispatcher.notice(self.now).text.endswith("…"))
        return self.dispatcher.notice(self.now).text


def test_it_shows_a_missions_steps_and_time_left_and_a_click_replaces_the_mission():
    mission = [{"wait": 1}, {"travel": {"through": [[4, 2]]}, "deadline": 30}]
    page = Operator(mission=mission, goal={"tolerance": 0.05, "deadline": 50}, **ROOM)
    assert page.frame["step"] == "not started"
    assert "not been started" in page.outcome("send", at=[3, 2])
    assert page.outcome("start") == "Started."
    started = page.now
    page.until(lambda: page.frame["step"] == "step 2 of 2: travel to (4, 2)")
    began = page.now
    page.until(lambda: page.now > began + 1.5)
    assert page.frame["clocks"] == [
        {"name": "Step", "time": pytest.approx(1.5, abs=0.5), "deadline": 30},
        {"name": "Run", "time": pytest.approx(page.now - started, abs=0.5), "deadline": 50},
    ]
    assert page.frame["path"][-1] == [4, 2]

    assert "leave the room" in page.outcome("send", at=[7, 2])
    assert page.frame["step"].startswith("step 2 of 2")
    assert page.outcome("send", at=[3, 2]) == "Sent."
    page.until(lambda: page.frame["step"] == "form up at (3, 2)")
    assert [clock["deadline"] for clock in page.frame["clocks"]] == [None]
    page.until(lambda: page.frame["step"].endswith("done"))
    assert math.dist(page.sample.position.mean(axis=1), [3, 2]) < 0.05
    for key in ("position", "target"):
        shown = [robot[key] for robot in page.frame["robots"]]
        np.testing.assert_allclose(shown, page.sample.position.T, atol=0.06)

    assert page.outcome("stop") == "Stopped."
    assert "sets off on Start" in page.outcome("send", at=[2, 2])
    assert page.states == ["stopped"] * 3


@pytest.mark.parametrize("before", [{"order": "start"}, {"order": "send", "at": [3, 2]}])
def test_a_stop_goes_at_once_and_ends_any_other_order(before):
    page = Operator()
    page.outcome("start")
    page.press(**before)
    page.sent.clear()
    page.press("stop")
    assert len(page.sent) == 3
    assert page.outcome(**before) == "Stopped."
    stopped = page.now
    page.until(lambda: page.now > stopped + 1)
    assert {text.split()[0] for text in page.sent} == {"stop"}
    assert page.states == ["stopped"] * 3


def test_a_stop_outranks_a_start_on_its_way_when_this_clock_is_behind_the_fleets():
    page = Operator()
    page.fleet.send_order(
        0, encode_switch("stop", Switch().stopped_by(ANY_TERMINAL, int(2000 * WALL)))
    )
    page.until(lambda: page.states == ["stopped"] * 3)
    page.press("start")
    page.press("stop")
    start, stop = (FleetState(decode_switch(page.sent[k].split()[1])) for k in (0, -1))
    assert start.switch.is_running and merge(start, stop).switch.is_stopped
    assert page.dispatcher.notice(page.now).text == "Stopping…"


def test_a_silent_robot_is_named_and_stays_left_out_once_it_is():
    page = Operator(fault("controller_killed", "b", at=2), graph={"shape": "ring"})
    page.outcome("start")
    page.until(lambda: page.frame["contact"]["text"] == "Not heard: b")
    assert page.states[1] == "silent" and page.frame["robots"][1]["position"]
    assert page.outcome("stop").endswith("may be driving:\nb: no controller is heard")

    order = StartOrder(page.scenario, page.now, 20, ["b"], roster=page.view.roster)

    def has_started():
        for sending in order.poll(page.now, WALL + page.now):
            page.fleet.send_order(*sending)
        return order.over and page.states[1] == "left out"

    page.until(has_started)
    assert page.frame["links"] == [[0, 2]] and page.frame["contact"]["level"] == "ok"
    assert (page.outcome("stop"), page.outcome("start")) == ("Stopped.", "Started.")
    assert page.states[1] == "left out"


def test_poses_move_a_robot_between_its_presences_unless_the_tracker_has_lost_it():
    scenario = load(trio.scenario())
    view = FleetView(scenario)
    assert view.frame(0)["contact"]["text"] == "No robot has been heard yet."
    view.on_presence(0, presence(scenario, "a", fingerprint="other"))
    assert view.frame(0)["contact"]["text"] == "This page's file differs from that of a."
    poses = [Pose(2 + k / 100, 1, 0, 0) for k in range(4)] + [None] + [Pose(0, 0, 0, 0)] * 4
    for k, pose in enumerate(poses):
        view.on_pose(k / 20, 0, pose)
    assert view.frame(0.45)["robots"][0]["position"] == [2.03, 1]
