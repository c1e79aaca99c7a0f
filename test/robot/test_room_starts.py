"""Real robots judge their measured starts against the room, whatever the file's starts are."""

from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.sim.drills.referee import _is_a_tie
from rigs import trio, virtual
from rigs.fleets import ROOMS
from rigs.virtual import Virtual, fault


@pytest.fixture
def standing(monkeypatch):
    """A fleet whose robots stand where the trio's do, in a room that loading would refuse."""

    def make(bounds, *faults):
        room = load(trio.scenario() | {"room": {"bounds": [[0, 0], [9, 9]]}}).room
        walled = replace(room, bounds=bounds)
        monkeypatch.setattr(virtual, "load", lambda keys: replace(load(keys), room=walled))
        return Virtual(*faults)

    return make


def test_the_fleet_waits_until_a_robot_outside_is_carried_in(standing):
    fleet = standing([[1.95, 0], [5, 4]], fault("carried", "a", at=3, by=[0.3, 0]))
    fleet.run_to(2.9)
    assert not fleet.ever_moved() and "not wholly inside room.bounds" in fleet.status("a")
    assert "not ready: a" in fleet.status("b")
    fleet.assert_formed(trio.CENTRE + np.array([0.1, 0]))


def test_a_robot_that_touches_a_wall_starts(standing):
    standing([[2 - 0.105, 0], [5, 4]]).assert_formed()


def test_all_refuse_if_one_is_beyond_a_neck_until_it_is_moved(standing):
    partition = [[3.6, 0], [3.6, 3.9], [3.7, 3.9], [3.7, 0]]
    moved = fault("stop", at=3.1, span=4), fault("carried", "b", at=4, by=[-0.9, 0])
    fleet = standing([[1, 0], *partition, [5, 0], [5, 4], [1, 4]], *moved)
    fleet.run_to(3)
    assert not fleet.ever_moved()
    assert all("refused: b cannot reach its place" in fleet.status(name) for name in "abc")
    fleet.run_to(8)
    fleet.assert_formed(trio.CENTRE - np.array([0.3, 0]))


def test_either_of_two_equally_near_places_is_a_finish_but_no_other():
    room = {"room": {"bounds": ROOMS["horseshoe"]}}
    starts = {"a": [-2, 1], "b": [2, 1], "c": [2, 2], "d": [-2, 2]}
    robots = {n: {"start": s, "offset": [s[0] / 8, (s[1] - 1.5) / 2]} for n, s in starts.items()}
    scenario = load(trio.scenario() | room | {"robots": robots, "graph": {"shape": "ring"}})
    mirrored = scenario.expected * [-1, 1]
    assert abs(mirrored[0]) > 0.5 and _is_a_tie(scenario, mirrored)
    assert not _is_a_tie(scenario, np.add(mirrored, [0, 0.1]))
    assert not _is_a_tie(scenario, mirrored * [1.2, 1])
