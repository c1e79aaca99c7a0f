"""Whole robots on a map, in virtual time."""

from concurrent.futures import Future
from functools import partial

import numpy as np
import pytest

from ftc_consensus import FleetError, connect, load
from ftc_consensus.robot.core import RobotCore
from ftc_consensus.sim.events import loop as event_loop
from ftc_consensus.sim.events import nodes
from rigs import trio
from rigs.maps import two_rooms_map
from rigs.virtual import Virtual, fault, with_faults


@pytest.fixture
def keys(tmp_path):
    starts = {"a": [-2, -1.2], "b": [-1.2, -1.3], "c": [-1.6, -0.4]}
    own = {name: {"start": start} for name, start in starts.items()}
    return trio.scenario(**own) | {"room": {"map": str(two_rooms_map(tmp_path))}}


def centre(fleet):
    return fleet.sample.position.mean(axis=1)


def test_orders_lead_through_a_door_and_bad_places_are_refused_by_name(keys):
    with connect(with_faults(keys=keys), simulated=True) as fleet:
        fleet.start()
        with pytest.raises(FleetError, match=r"c's place at \(1.5, 1\) is blocked by room.map"):
            fleet.form(at=(1.5, 0.6))
        with pytest.raises(FleetError, match="cannot reach its place"):
            fleet.form("line", spacing=0.28, at=(-2.52, 1.5))
        fleet.travel([(1.5, -1)])
        assert np.mean([*fleet.poses.values()], axis=0)[:2] == pytest.approx([1.5, -1], abs=0.03)


def test_a_formation_follows_its_leader_through_a_wall_by_way_of_the_door(keys):
    fleet = Virtual(fault("follow", at=5, span=100, by=[0.1, 0]), keys=keys)
    fleet.until(lambda: fleet.sample.position[0].min() > 0.5)
    shape = fleet.scenario.robots.offset
    fleet.until(lambda: np.ptp(fleet.sample.position.T - shape, axis=0).max() < 0.05)
    assert fleet.closest > 0.21


def test_robots_whose_maps_differ_refuse_to_start(keys, tmp_path, monkeypatch):
    other = load(with_faults(keys=keys | {"room": {"map": two_rooms_map(tmp_path, 0.7, "other")}}))

    def launch(fleet, scenario, robot):
        return nodes.ControllerNode(fleet, other if robot == 1 else scenario, robot)

    monkeypatch.setattr(event_loop, "ControllerNode", launch)
    fleet = Virtual(keys=keys)
    fleet.run_to(4)
    assert "the map of b differs" in fleet.status("a") and not fleet.ever_moved()


def test_a_robot_that_is_measured_on_a_wall_keeps_the_fleet_waiting(keys):
    fleet = Virtual(fault("stop", at=1, span=3), fault("carried", "c", 2, by=[3.1, 1.4]), keys=keys)
    fleet.all_say("not on the free floor of `room.map`", "c")
    fleet.run_to(6)
    assert fleet.zero_since("c") < 2


class SlowExecutor:
    """Its jobs are done only when the test says."""

    def __init__(self):
        self.jobs = []

    def submit(self, job):
        self.jobs.append((future := Future(), job))
        return future

    def finish(self):
        while self.jobs:
            future, job = self.jobs.pop(0)
            if future.set_running_or_notify_cancel():
                future.set_result(job())


def test_commands_and_a_stop_do_not_wait_for_an_order_to_be_worked_out(keys, monkeypatch):
    slow = SlowExecutor()
    monkeypatch.setattr(nodes, "RobotCore", partial(RobotCore, executor=slow))
    far, near = ({"form": {"at": point}} for point in ([1.5, -1], [-1.5, -1]))
    orders = [fault("order", at=2, step=far), fault("order", at=6, step=near)]
    fleet = Virtual(*orders, fault("stop", at=7, span=2), keys=keys)
    fleet.until(lambda: slow.finish() or fleet.now > 5.9)
    fleet.assert_stops("a", 7)
    assert slow.jobs and fleet.core("a").stage.step.at == [1.5, -1]
    assert np.diff([at for at, _ in fleet.commands["a"] if at > 0]).max() < 0.051
    fleet.run_to(10)
    slow.finish()
    fleet.all_say("finding its way")
    assert not any(fleet.driving(name) for name in fleet.names)
    fleet.until(lambda: slow.finish() or abs(centre(fleet) - (-1.5, -1)).max() < 0.02)
