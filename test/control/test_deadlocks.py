"""Fleets in corridors and dead ends. A search of every position says which can finish."""

import math
from functools import partial

import numpy as np
import pytest
from shapely.geometry import box

from ftc_consensus import load, simulate
from ftc_consensus.deadlock import exhaustive, lacam, prioritised
from ftc_consensus.deadlock.passage import Passage
from ftc_consensus.deadlock.search import find_visits
from ftc_consensus.deadlock.spots import Layout, Spots
from ftc_consensus.mission.stages import first_stage
from ftc_consensus.records.summary import verdict
from ftc_consensus.sim.batched.batches import run_all
from rigs import mapf
from rigs.simulated import ROOT, changed

DEAD_END = ROOT / "examples" / "dead_end.yaml"
CORRIDOR = {"bounds": [[0, 0], [2, 0], [2, 1.5], [1.65, 1.5], [1.65, 0.35], [0, 0.35]]}
SWAP = [[0.5, 0.175], [1.5, 0.175]]


def assert_leads_to(goals, starts, moves, neighbours):
    nodes = list(starts)
    for robot, node in moves:
        assert node in neighbours[nodes[robot]] and node not in nodes
        nodes[robot] = node
    assert tuple(nodes) == goals


@pytest.mark.parametrize(
    "solve", [partial(lacam.solve, seed=0, most_steps=10**6), exhaustive.solve]
)
def test_moves_are_found_exactly_when_there_are_any(solve):
    rng, answers = np.random.default_rng(0), []
    for _ in range(60):
        cells = mapf.corridors(rng, int(rng.integers(5, 9)))
        starts, goals = (tuple(rng.choice(len(cells), 3, replace=False).tolist()) for _ in "sg")
        moves = solve(mapf.beside(cells), starts, goals)
        answers.append(moves is not None)
        assert answers[-1] == mapf.can_finish(cells, starts, goals)
        if moves is not None:
            assert_leads_to(goals, starts, moves, mapf.beside(cells))
    assert 10 < sum(answers) < 50


@pytest.mark.parametrize("seed", range(5))
def test_prioritised_moves_can_be_made_one_by_one(seed):
    spots = Spots(box(0, 0, 3, 2).difference(box(1.4, 0.1, 1.6, 1.9)), 0.21, Layout(1.4, 1.2), seed)
    rng = np.random.default_rng(seed)
    starts, goals = (tuple(rng.choice(len(spots.points), 8, replace=False).tolist()) for _ in "sg")
    moves = prioritised.solve(spots, starts, goals, [0.2] * 8, rounds=30)
    assert_leads_to(goals, starts, moves, spots.neighbours)


def test_a_robot_is_let_on_to_a_spot_only_once_the_one_before_has_left_it():
    visits = [(0, 0.0, 0.0), (1, 1.0, 1.0), (0, 1.0, 0.0), (0, 2.0, 0.0), (1, 1.0, 0.0)]
    passage = Passage(visits, 0.21, now=0)
    for first, waypoint in ([0, 0], (1, 1)), ([1, 0], (1, 1)), ([1.9, 0], (1, 0)):
        passage.track(0, np.array([first, [1, 1]]))
        assert passage.waypoint(1) == waypoint
    assert not passage.is_over and passage.longest_stall(5) == 5


def test_random_puzzles_are_finished():
    results = run_all(
        [load(mapf.puzzle(seed)) for seed in [*range(12), 33, 1479]], workers=1, hold=0.5
    )
    assert all(result.succeeded for result in results)


@pytest.mark.parametrize("seed", [7, 12])
def test_whole_robots_finish_them_too(seed):
    keys = mapf.puzzle(seed)
    keys["simulation"]["faults"] = []
    run = simulate(keys, until_settled=True)
    assert run.result.succeeded and any("takes turns" in event.message for event in run.events)


def test_a_dead_end_is_filled_from_the_back_with_no_robot_backing_out():
    run = simulate(DEAD_END, until_settled=True)
    x = run.trace.position[run.trace.t < run.result.steps[0]["ended"], :, 0]
    assert run.result.succeeded and ((np.maximum.accumulate(x) - x)[x > 0.1] < 0.3).all()
    assert run.result.steps[0]["ended"] < 1.8 * run.result.steps[0]["travel_limit"]


@pytest.mark.parametrize("kind", ["controller_killed", "stop"])
def test_robots_that_are_held_up_in_a_passage_still_finish(kind):
    fault = {"kind": kind, "at": 8, "for": 2} | ({} if kind == "stop" else {"robot": "r1"})
    keys = changed(DEAD_END, simulation={"faults": [fault]})
    keys["mission"] = keys["mission"][:1]
    assert simulate(keys, until_settled=True).result.succeeded


@pytest.mark.parametrize("faults", [{}, {"faults": []}], ids=["batched", "whole robots"])
def test_robots_that_cannot_pass_say_so(faults):
    keys = mapf.sent(SWAP, SWAP[::-1], [0, math.pi], CORRIDOR, duration=20)
    keys["simulation"] |= faults
    run = simulate(keys)
    assert run.result.deadlocked and not run.result.contacts
    assert "block each other" in verdict(run.result)
    assert not faults or {e.robot for e in run.events if "block each" in e.message} == {"r1", "r2"}


def test_small_robots_that_get_through_by_themselves_are_not_called_deadlocked():
    """No passage is found, since spots are laid out for the largest robot."""
    walls = [{"polygon": [[-0.3, low], [0.3, high]]} for low, high in ((-1, -0.18), (0.18, 1))]
    starts = [[-1, 0], [1, 0], [-2, 0.5]]
    room = {"bounds": [[-2.5, -1], [2, 1]], "obstacles": walls}
    keys = mapf.sent(starts, [[1.5, 0.5], [-1, -0.5], starts[2]], [0, math.pi, 0], room)
    keys["robots"]["r3"]["radius"] = 0.25
    keys["simulation"]["faults"] = []
    run = simulate(keys, until_settled=True)
    assert run.result.succeeded and not any("block each" in e.message for e in run.events)


def test_robots_take_another_door_than_the_one_that_a_dead_robot_shuts():
    walls = [{"polygon": [[-0.05, low], [0.05, high]]} for low, high in ((-1, -0.25), (0.25, 0.6))]
    room = {"bounds": [[-1.5, -1], [1.5, 1.2]], "obstacles": walls}
    keys = mapf.sent([[0, 0], [-1, 0], [-1, -0.5]], [[0, 0], [1, 0], [1, -0.5]], [0, 0, 0], room)
    del keys["mission"][0]["go"]["r1"]
    dead = [
        {"kind": "controller_killed", "robot": "r1"},
        {"kind": "left_out", "robot": "r1", "at": 0},
    ]
    keys["simulation"] |= {"faults": dead, "duration": 40}
    run = simulate(keys, until_settled=True)
    assert run.result.succeeded and (run.trace.position[:, 1:, 1].max(axis=0) > 0.7).all()


def test_on_an_endless_floor_only_the_beginning_of_each_way_is_planned():
    walls = [{"polygon": [[-1, low], [1, high]]} for low, high in ((-3, -0.2), (0.2, 3))]
    starts, goals = np.array([[-0.3, 0], [0.3, 0]]), np.array([[60.0, 0], [-60, 0]])
    scenario = load(mapf.sent(starts, goals, [0, 0], {"obstacles": walls}))
    visits = find_visits(scenario.staged(first_stage(scenario)), starts, goals, attempt=0)
    ends = {robot: x for robot, x, _ in visits}
    assert 5 < ends[0] < 15 and -15 < ends[1] < -5


def test_moving_ais_files_give_a_fleet_on_the_middles_of_their_cells(tmp_path):
    grid, tasks = tmp_path / "t.map", tmp_path / "t.scen"
    grid.write_bytes(b"type octile\r\nheight 2\r\nwidth 3\r\nmap\r\n.T.\r\n...\r\n")
    tasks.write_text("version 1\n0\tt.map\t3\t2\t0\t0\t2\t0\t4\n0\tt.map\t3\t2\t2\t1\t0\t1\t2\n")
    fleet = load(mapf.moving_ai(mapf.read_grid(grid), mapf.read_tasks(tasks), 0.5, tmp_path))
    assert fleet.robots.start.tolist() == [[0.25, 0.75], [1.25, 0.25]]
    assert fleet.mission[0].goals == {"r1": [1.25, 0.75], "r2": [0.25, 0.25]}
    assert fleet.room.space.area == pytest.approx(5 * 0.5**2)
    with pytest.raises(ValueError, match="rows of one length"):
        mapf.read_grid(tasks)
