"""Fleets in corridors and dead ends. A search of every position says which can finish."""

import math
from functools import partial

import numpy as np
import pytest
from shapely.geometry import box

from ftc_consensus import load, simulate
from ftc_consensus.background import BackgroundTask
from ftc_consensus.deadlock import exhaustive, lacam, prioritised
from ftc_consensus.deadlock.passage import Passage
from ftc_consensus.deadlock.problem import Problem
from ftc_consensus.deadlock.resolver import FleetView, Resolver
from ftc_consensus.deadlock.search import find_visits
from ftc_consensus.deadlock.spots import Layout, Spots
from ftc_consensus.mission.stages import first_stage
from ftc_consensus.records.summary import verdict
from ftc_consensus.sim.batched.batches import run_all
from rigs import mapf
from rigs.buildings import BOUNDS, travel_through_a_door, wall_with_door
from rigs.sensing import Sensing, crossing, door, obstacle
from rigs.simulated import ROOT, changed
from rigs.virtual import fault

DEAD_END = ROOT / "examples" / "dead_end.yaml"
CORRIDOR = {"bounds": [[0, 0], [2, 0], [2, 1.5], [1.65, 1.5], [1.65, 0.35], [0, 0.35]]}
SWAP = [[0.5, 0.175], [1.5, 0.175]]


def two_doors(thickness, *posts):
    """A wall at x = 0, which is solid between each pair of heights."""
    walls = [{"polygon": [[-thickness / 2, low], [thickness / 2, high]]} for low, high in posts]
    return {"bounds": [[-1.5, -1], [1.5, 1.2]], "obstacles": walls}


def corridor(width, length):
    return {"bounds": BOUNDS, "obstacles": wall_with_door(width, 0, length)}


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
    puzzles = [mapf.puzzle(seed) for seed in [*range(12), 33, 1479]]
    puzzles += [mapf.puzzle(seed, mapf.NEARLY_TWO_ABREAST) for seed in (101, 135)]
    results = run_all([load(keys) for keys in puzzles], workers=1, hold=0.5)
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


@pytest.mark.parametrize(
    "room", [CORRIDOR, {"bounds": [[-1, 0], [3, 0.4]]}], ids=["bent", "straight"]
)
@pytest.mark.parametrize("faults", [{}, {"faults": []}], ids=["batched", "whole robots"])
def test_robots_that_cannot_pass_say_so(faults, room):
    keys = mapf.sent(SWAP, SWAP[::-1], [0, math.pi], room, duration=20)
    keys["simulation"] |= faults
    run = simulate(keys)
    assert run.result.deadlocked and not run.result.contacts
    assert "block each other" in verdict(run.result)
    assert not faults or {e.robot for e in run.events if "block each" in e.message} == {"r1", "r2"}


def test_small_robots_take_turns_in_a_door_that_a_large_one_could_not_pass():
    walls = [{"polygon": [[-0.3, low], [0.3, high]]} for low, high in ((-1, -0.18), (0.18, 1))]
    starts = [[-1, 0], [1, 0], [-2, 0.5]]
    room = {"bounds": [[-2.5, -1], [2, 1]], "obstacles": walls}
    keys = mapf.sent(starts, [[1.5, 0.5], [-1, -0.5], starts[2]], [0, math.pi, 0], room)
    keys["robots"]["r3"]["radius"] = 0.25
    keys["simulation"]["faults"] = []
    run = simulate(keys, until_settled=True)
    said = " ".join(event.message for event in run.events)
    assert run.result.succeeded and "takes turns" in said and "block each" not in said


@pytest.mark.parametrize(
    "faults",
    [
        [fault("controller_killed", "r1"), fault("left_out", "r1", at=0)],
        [fault("base_gone", "r1", at=0.5)],
        [fault("controller_killed", "r1", at=0.5)],
    ],
    ids=["left out", "held", "dead"],
)
def test_robots_take_another_door_than_the_one_in_which_a_robot_stands(faults):
    starts, goals = [[0, 0], [-1, 0], [-1, -0.5]], [[0, 0], [1, 0], [1, -0.5]]
    keys = mapf.sent(starts, goals, [0, 0, 0], two_doors(0.1, (-1, -0.25), (0.25, 0.6)))
    del keys["mission"][0]["go"]["r1"]
    keys["simulation"] |= {"faults": faults, "duration": 40}
    run = simulate(keys, until_settled=True)
    assert np.allclose(run.trace.position[-1], goals, atol=0.05) and not run.result.contacts
    assert (run.trace.position[:, 1:, 1].max(axis=0) > 0.7).all()


def test_a_door_that_a_held_robot_shuts_is_not_called_a_deadlock_and_is_passed_once_it_is_free():
    keys = mapf.sent([[0, 0], [-1, 0]], [[0, 0], [1, 0]], [0, 0], door(0.4))
    keys["simulation"] |= {"faults": [fault("base_gone", "r1", at=0.5, span=25)], "duration": 50}
    run = simulate(keys, until_settled=True)
    assert run.result.succeeded and not any("block each" in e.message for e in run.events)


def test_no_passage_is_sought_for_points_that_claim_the_way_past_a_held_robot():
    starts, goals = np.array([[0, 0], [-0.3, 0], [0.3, 0]]), np.array([[0, 0], [1, 0], [-1, 0]])
    keys = mapf.sent(starts, goals, [0, 0, 0], corridor(0.36, 0.6)) | {"defaults": {"max_speed": 1}}
    keys["robots"]["r1"]["radius"] = 0.1
    scenario = load(keys)
    resolver = Resolver(scenario.staged(first_stage(scenario)), BackgroundTask(None))
    intents = np.vstack([[np.nan, 5, 6], np.zeros(3), goals.T])
    for now in range(20):
        resolver.review(now, FleetView(starts, goals, intents))
    assert not (resolver.passage or resolver.is_unsolved)


def test_a_passage_goes_round_what_a_lidar_has_seen():
    keys = crossing(
        ([-1, 0], [1, 0]), ([1, 0], [-1, 0]), room=two_doors(0.6, (-1, -0.3), (0.3, 0.8))
    )
    fleet = Sensing(obstacle(0, 0, 0.2), keys=keys)
    fleet.arrive()
    assert fleet.ever_said("takes turns") and fleet.nearest > 0.01 and fleet.closest > 0.21


def test_followers_take_turns_in_a_corridor_while_their_leader_stands():
    starts, places = [[-2.5, 2], [-2, 0], [2, 0]], [[-2.5, 2], [2, 1], [-2, -1]]
    keys = mapf.sent(starts, places, [0, 0, math.pi], corridor(0.34, 3), duration=60)
    del keys["mission"]
    keys["protocol"] = {"name": "linear", "gain": 1}
    for robot, place in zip(keys["robots"].values(), places, strict=True):
        robot["offset"] = place
    keys["robots"]["r1"]["leader"] = True
    keys["simulation"]["faults"] = []
    run = simulate(keys, until_settled=True)
    assert run.result.succeeded and any("takes turns" in e.message for e in run.events)


def test_formations_that_jam_in_a_corridor_as_they_travel_get_through():
    fleets = [load(travel_through_a_door(seed)) for seed in (14, 28)]
    for result in run_all(fleets, workers=1, hold=0.5):
        assert result.succeeded and result.arrival_time < 3 * result.travel_limit


@pytest.mark.parametrize("width", np.arange(0.02, 0.4, 0.02).round(2))
def test_every_spot_of_a_corridor_is_in_straight_reach_from_either_side(width):
    spots = Spots(box(0, 0, 4, width), 0.21, Layout(1.4, 1.2), seed=0)
    sides = np.array([[2, 0], [2, width]])
    straight = np.linalg.norm(spots.points - sides[:, None], axis=2)
    assert (spots.drives_from(sides) < 1.2 * straight + 0.1).all()


def test_on_an_endless_floor_only_the_beginning_of_each_way_is_planned():
    walls = [{"polygon": [[-1, low], [1, high]]} for low, high in ((-3, -0.2), (0.2, 3))]
    starts, goals = np.array([[-0.3, 0], [0.3, 0]]), np.array([[60.0, 0], [-60, 0]])
    room = load(mapf.sent(starts, goals, [0, 0], {"obstacles": walls})).room
    problem = Problem(room, np.arange(2), starts, goals, np.full(2, 0.105), np.full(2, 0.22), ())
    visits = find_visits(problem, attempt=0)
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
