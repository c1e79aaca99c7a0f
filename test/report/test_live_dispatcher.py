"""What the live page shows and orders, with whole robots in virtual time."""

import json
import math

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.fleet.orders.directives import decode_switch, encode_switch
from ftc_consensus.fleet.orders.stop import ANY_TERMINAL
from ftc_consensus.fleet.state import FleetState, Switch, merge
from ftc_consensus.fleet.status import Code
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.report.live.dispatcher import Dispatcher
from ftc_consensus.report.live.log import Log
from ftc_consensus.report.live.view import FleetView
from ftc_consensus.report.live.wording import WORDS
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import trio
from rigs.live_page import presence
from rigs.sensing import HALL, crossing, obstacle
from rigs.virtual import fault, with_faults

WALL = 1.7e9
ROOM = {"room": {"bounds": [[0, 0], [6, 4]]}}
RING = {"graph": {"shape": "ring"}}
START, STOP = {"order": "start"}, {"order": "stop"}


def step(kind="form", **keys):
    return {"order": "step", "step": {kind: keys}}


class Operator:
    """While its link is `stalled` "up" or "down", orders or presences wait."""

    def __init__(self, *faults, state="ready", **sections):
        self.scenario = load(with_faults(*faults, keys=trio.scenario() | sections))
        self.fleet = VirtualFleet(self.scenario, self, scripted=False)
        self.view, self.sent = FleetView(self.scenario, Log(lambda: self.now)), []
        self.dispatcher = Dispatcher(self.scenario, self.view, self._publish)
        self.stalled, self._queues = (), {"up": [], "down": []}
        self.fleet.on_presence = self._queues["down"].append
        self._samples = self.fleet.samples()
        self.until(lambda: self.state == state)

    def on_command(self, now, robot, twist):
        self.drove_at = now if any(twist) else getattr(self, "drove_at", None)

    def on_order(self, now, robot, word):
        pass

    def on_crash(self, now, robot, error):
        raise error

    def _publish(self, robot, text):
        self.sent.append(text)
        self._queues["up"].append((robot, text))

    @property
    def now(self):
        return self.fleet.timeline.now

    @property
    def frame(self):
        frame = self.view.frame(self.now, self.dispatcher.unstopped)
        return json.loads(json.dumps(frame | self.dispatcher.frame(self.now), allow_nan=False))

    @property
    def state(self):
        return self.frame["fleet"]["state"]

    @property
    def states(self):
        return [robot["state"] for robot in self.frame["robots"]]

    @property
    def log(self):
        return [entry.text for entry in self.view.log.entries]

    def until(self, condition):
        while not condition():
            while "up" not in self.stalled and self._queues["up"]:
                self.fleet.send_order(*self._queues["up"].pop(0))
            self.sample = next(self._samples, None)
            assert self.sample, f"it never held: {self.frame}"
            while "down" not in self.stalled and self._queues["down"]:
                self.view.on_presence(self.now, self._queues["down"].pop(0))
            self.dispatcher.poll(self.now, WALL + self.now)
            self.view.look(self.now)

    def wait(self, seconds, throughout=lambda: True):
        end = self.now + seconds
        self.until(lambda: self.now >= end or not throughout())
        assert throughout()

    def press(self, request, ago=0.0):
        request = request | {"id": str(len(self.log)), "clock": self.now - ago}
        self.dispatcher.on_request(self.now, WALL + self.now, request)
        return request["id"]

    def outcome(self, request, ago=0.0):
        asked = self.press(request, ago)
        self.until(lambda: any(asked in answer["ids"] for answer in self.frame["answers"]))
        return next(each["text"] for each in self.frame["answers"] if asked in each["ids"])

    def preview(self, request):
        return self.dispatcher.preview(self.now, request)()

    def finish(self):
        self.until(lambda: self.state == "finished")
        return self.sample.position.T


def test_it_lists_a_missions_steps_and_estimates_its_end():
    mission = [{"wait": 1}, {"travel": {"through": [[4, 2]]}, "deadline": 30}]
    mission += [{"form": {"shape": "line", "spacing": 0.5, "at": [2.5, 2.5]}}]
    page = Operator(mission=mission, goal={"tolerance": 0.05, "deadline": 50}, **ROOM)

    def steps(key):
        return [row[key] for row in page.frame["mission"]["steps"]]

    assert steps("title") == ["Wait 1 s", "Travel to (4, 2)", "Form a line at (2.5, 2.5)"]
    assert steps("state") == ["ahead"] * 3 and steps("deadline") == [None, 30, None]
    assert page.outcome(START) == "Start: confirmed."
    page.until(lambda: steps("state") == ["done", "now", "ahead"])
    began = page.now
    page.wait(1.5)
    assert steps("time")[1] == pytest.approx(page.now - began, abs=0.5)
    assert page.frame["path"][-1] == [4, 2] and page.frame["mission"]["run"]["deadline"] == 50
    asked_at, estimate = page.now, page.frame["mission"]["toGo"]
    page.finish()
    assert estimate == pytest.approx(page.now - asked_at, rel=0.25)
    assert steps("state") == ["done"] * 3 and page.frame["mission"]["toGo"] is None

    page.outcome(step(at=[3, 2]))
    page.until(lambda: page.frame["mission"]["isReplaced"])
    assert page.outcome(START | {"fresh": True}) == "Start afresh: confirmed."
    page.until(lambda: steps("state")[-1] == "ahead")


@pytest.mark.parametrize(
    "request_",
    [
        step(at=[2, 2]),
        step(shape="line", spacing=0.6, heading=1.0, at=[3.5, 2]),
        step(shape="wedge", spacing=0.5),
        step("travel", through=[[4, 2], [4, 3]], turn=True),
    ],
    ids=["point", "shape", "by the law", "way"],
)
def test_a_preview_sends_nothing_and_shows_where_each_robot_then_stands(request_):
    page = Operator(**ROOM)
    assert page.preview(request_)["refusal"] == "The fleet has not been started."
    page.outcome(START)
    page.finish()
    page.sent.clear()
    preview = page.preview(request_)
    assert preview["refusal"] is None and not page.sent
    assert page.outcome(request_).endswith(": confirmed.")
    page.wait(1)
    np.testing.assert_allclose(page.finish(), preview["places"], atol=0.05)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (step(at=[7, 2]), "would leave the room"),
        (step(at=[5.9, 2]), "would leave the room"),
        (step(at=[1, 3]), "blocked"),
        (step(shape="line", spacing=0.1), "too tight"),
        (step(spacing=-1), "pacing"),
        (step("travel", through=[]), "hrough"),
        (START | {"leaveOut": ["a", "b"]}, "ewer than two"),
        (START | {"leaveOut": ["z"]}, "z"),
    ],
)
def test_what_does_not_fit_is_refused_as_its_preview_said(request_, cause):
    page = Operator(room=ROOM["room"] | {"obstacles": [{"centre": [1, 3], "radius": 0.4}]})
    page.outcome(START)
    before = page.view.roster.state.orders
    assert cause in page.preview(request_)["refusal"]
    assert ": refused. " in (answer := page.outcome(request_)) and cause in answer
    assert answer in page.log and page.view.roster.state.orders == before


@pytest.mark.parametrize("request_", [START, START | {"fresh": True}, step(at=[2, 2])], ids=str)
@pytest.mark.parametrize("held", ["in the browser", "up", "both ways"])
def test_an_order_that_is_held_up_expires(request_, held):
    page = Operator()
    page.outcome(START)
    page.finish()
    if request_["order"] == "start":
        page.outcome(STOP)
    page.wait(1)
    before, pressed = page.view.roster.state.orders, page.now
    if held == "in the browser":
        assert "has expired" in page.outcome(request_, ago=2.1)
    else:
        page.stalled = ("up", "down") if held == "both ways" else ("up",)
        assert "not confirmed, and dropped" in page.outcome(request_)
        assert 2 < page.now - pressed < 4
    page.stalled = ()
    page.wait(4)
    assert page.drove_at < pressed and page.view.roster.state.orders == before


def test_an_order_is_pending_and_changes_no_state_until_the_robots_have_it():
    page = Operator()
    page.stalled = ("up",)
    page.press(START)
    page.wait(1, lambda: page.state == "ready" and page.frame["pending"][0]["title"] == "Start")
    page.stalled = ()
    page.until(lambda: page.state == "running" and not page.frame["pending"])


def test_it_never_says_stopped_of_robots_that_have_not_confirmed_the_last_stop():
    page = Operator()
    page.outcome(STOP)
    page.stalled = ("down",)
    page.press(START)
    page.wait(0.3)
    page.stalled = ("up", "down")
    page.press(STOP)
    page.wait(1, lambda: page.state == "waiting")
    page.wait(8, lambda: page.state != "stopped" and page.frame["unstopped"] == ["a", "b", "c"])
    assert page.drove_at > 5 and page.state == "lost"
    assert "Stop not delivered to a, b, c. It is still being sent." in page.log
    page.stalled = ()
    page.until(lambda: page.state == "stopped")
    assert page.log.count("Stop: confirmed.") == 2 and not page.frame["unstopped"]


def test_a_stop_for_a_lost_fleet_is_sent_until_that_is_back():
    page = Operator(*(fault("outage", name, 1, 30) for name in "abc"))
    page.outcome(START)
    page.until(lambda: page.state == "lost")
    page.press(STOP)
    page.press(STOP)
    page.until(lambda: page.now > 30)
    assert len(page.frame["pending"]) == 1 and page.frame["unstopped"] == ["a", "b", "c"]
    assert "a stop has yet to be confirmed by a, b, c" in page.outcome(START).lower()
    page.until(lambda: page.state == "stopped")
    assert page.now < 32.5 and len(page.frame["answers"][-1]["ids"]) == 2


def test_a_presence_that_has_sat_in_a_queue_is_not_shown_as_the_present():
    scenario = load(trio.scenario())
    view = FleetView(scenario, Log())
    for now in range(12):
        for name in "abc":
            view.on_presence(now, presence(scenario, name, clock=50 + now - 5.0 * (now > 5)))
        assert view.frame(now, [])["fleet"]["state"] == ("ready" if now < 8 else "lost")


@pytest.mark.parametrize("before", [START, step(at=[3, 2])], ids=str)
def test_a_stop_goes_at_once_and_beats_any_other_order(before):
    page = Operator()
    page.outcome(START)
    page.press(before)
    page.sent.clear()
    page.press(STOP)
    assert [text.split()[0] for text in page.sent].count("stop") == 3
    page.until(lambda: not page.frame["pending"])
    page.wait(2, lambda: page.states == ["Stopped"] * 3)


def test_a_stop_outranks_a_start_on_its_way_when_this_clock_is_behind_the_fleets():
    page = Operator()
    ahead = Switch().stopped_by(ANY_TERMINAL, int(2000 * WALL))
    page.fleet.send_order(0, encode_switch("stop", ahead))
    page.until(lambda: page.state == "stopped")
    page.press(START)
    page.press(STOP)
    start, stop = (FleetState(decode_switch(page.sent[k].split()[1])) for k in (0, -1))
    assert start.switch.is_running and merge(start, stop).switch.is_stopped


def test_it_blames_only_a_dead_robot_goes_on_without_it_and_takes_it_back():
    mission = [{"travel": {"through": [[5, 2]]}}]
    page = Operator(fault("controller_killed", "b", 9, 25), mission=mission, **RING)
    page.outcome(START)
    page.until(lambda: page.frame["fleet"]["headline"] == "Waiting for b")
    page.wait(3)
    assert page.states == ["Waiting", "Not heard", "Waiting"] and page.frame["unfit"] == ["b"]
    assert [robot["level"] for robot in page.frame["robots"]] == ["ok", "error", "ok"]
    assert "leave it out" in page.frame["robots"][1]["advice"]
    page.press(STOP)
    page.wait(2)
    assert page.frame["unstopped"] == ["b"] and page.frame["fleet"]["headline"] == "Waiting for b"
    assert "confirmed by b" in page.outcome(START)

    leave_out = START | {"leaveOut": ["b"]}
    places = page.preview(leave_out)["places"]
    assert page.outcome(leave_out) == "Go on without b: confirmed." and places[1] is None
    np.testing.assert_allclose(page.finish()[[0, 2]], places[::2], atol=0.05)
    assert page.frame["links"] == [[0, 2]] and not page.frame["pending"]
    page.until(lambda: page.frame["robots"][1]["heard"])
    assert page.outcome(STOP).startswith("Stop: confirmed") and "confirmed" in page.outcome(START)
    assert page.states[1] == "Left out"
    assert page.outcome(START | {"takeBack": ["b"]}).startswith("Take b back: confirmed.")
    page.wait(1)
    assert math.dist(page.finish().mean(axis=0), [5, 2]) < 0.05
    assert "b: Not heard." in page.log
    assert [text for text in page.log if text.startswith(("a:", "c:"))] == []


def test_one_press_goes_on_without_a_robot_that_never_appeared():
    gone = fault("controller_killed", "c"), fault("pose_silent", "c")
    page = Operator(*gone, state="waiting", **RING)
    page.until(lambda: page.frame["unfit"] == ["c"])
    assert page.outcome(START | {"leaveOut": ["c"]}) == "Go on without c: confirmed."


def test_it_shows_what_a_lidar_stops_for_and_a_disc_that_holds_the_body():
    page = Operator(obstacle(0, 0, 0.15), **crossing(room=HALL))
    page.outcome(START)

    def is_stopped():
        row = page.frame["robots"][0]
        assert (
            math.dist(row["position"], page.sample.position[:, 0]) + 0.105 < row["occupancy"] + 0.1
        )
        return row["state"] == "Something in its way" and row["stoppedBy"]

    page.until(is_stopped)
    row = page.frame["robots"][0]
    assert np.linalg.norm(row["stoppedBy"], axis=1) == pytest.approx(0.15, abs=0.05)
    assert 0.105 <= row["occupancy"] < 0.3 and "go round" in row["advice"]


def test_every_code_has_words_and_the_page_names_no_command_or_law():
    assert WORDS.keys() == set(Code)
    page = Operator(fault("pose_silent", "a", 3, 2), fault("motors_stopped", "b", 2, 6))
    page.outcome(START)
    page.wait(10, lambda: not any(word in str(page.frame) for word in ("`", "law", "lockstep")))
    assert any(text.startswith("a: No position.") for text in page.log)


def test_poses_move_a_robot_between_its_presences_unless_the_tracker_has_lost_it():
    scenario = load(trio.scenario())
    view = FleetView(scenario, Log())
    assert view.frame(0, [])["fleet"]["headline"] == "No robot heard yet"
    view.on_presence(0, presence(scenario, "a", fingerprint="other"))
    assert view.frame(0, [])["robots"][0]["state"] == "Files differ"
    poses = [Pose(2 + k / 100, 1, 0, 0) for k in range(4)] + [None] + [Pose(0, 0, 0, 0)] * 4
    for k, pose in enumerate(poses):
        view.on_pose(k / 20, 0, pose)
    assert view.frame(0.45, [])["robots"][0]["position"] == [2.03, 1]
