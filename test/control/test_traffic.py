"""Crowds, doors and corridors. Shapely judges what was touched."""

import numpy as np
import pytest
from shapely.geometry import LineString

from ftc_consensus import load, simulate
from ftc_consensus.sim.batched.batches import run_all
from rigs import traffic
from rigs.buildings import BOUNDS, corridor_fleet, random_building, solids, wall_with_door
from rigs.fleets import crowd, lagged, random_fleet
from rigs.maps import clearance_on, two_rooms, two_rooms_map
from rigs.missions import on_mission, run_to_the_end, stretch
from rigs.simulated import changed, simulate_all


def arrived(fleets, duration=150):
    """The scenarios, results and positions. All must arrive, having touched nothing."""
    scenarios = [load(changed(keys, simulation={"duration": duration})) for keys in fleets]
    runs = [(s, *run) for s, run in zip(scenarios, run_to_the_end(scenarios), strict=True)]
    assert [result.succeeded for _, result, _ in runs] == [True] * len(runs)
    for scenario, _, position in runs:
        if scenario.room and scenario.room.obstacles:
            solid = solids(scenario.room.obstacles)
            for way, radius in zip(position.swapaxes(0, 1), scenario.robots.radius, strict=True):
                assert solid.distance(LineString(way[::2])) > radius
    return runs


def to_places(starts, places, obstacles=None, **own):
    """Burgers, each of which makes for its own place."""
    keys = changed(random_fleet(0), protocol={"name": "sliding", "omega": 1, "mu": 1, "d": 0})
    robots = {
        f"r{i}": {"start": start, "offset": place} | own.get(f"r{i}", {})
        for i, (start, place) in enumerate(zip(starts, places, strict=True))
    }
    keys |= {"robots": robots, "graph": {"shape": "path"}}
    keys |= {"defaults": {"profile": "turtlebot3_burger"}}
    return keys | ({"room": {"bounds": BOUNDS, "obstacles": obstacles}} if obstacles else {})


# Few fleets, so a little above the medians that the benchmark asks of many.
@pytest.mark.parametrize(
    ("kind", "seeds", "median"),
    [
        ("crowded", range(12), 1.3),
        ("scattered", range(3), 1.05),
        ("swapping", range(3), 1.22),
        ("create3", range(12), 1.25),
        ("jackal", range(16), 1.8),
    ],
)
def test_traffic_costs_little(kind, seeds, median):
    runs = arrived(map(traffic.KINDS[kind], seeds), 60)
    assert np.median([traffic.ratio(scenario, result) for scenario, result, _ in runs]) <= median


def test_robots_that_drive_side_by_side_do_not_veer():
    ring = 0.45 * np.column_stack([np.cos(np.arange(6)), np.sin(np.arange(6))])
    ((_, _, position),) = arrived([to_places(ring.tolist(), (ring + np.array([4, 0])).tolist())])
    assert abs(position[:, :, 1] - ring[:, 1]).max() < 0.1


def test_noise_makes_no_robot_of_a_tight_ring_step_aside():
    """That would be at half its top speed or more. Closing a gap of the rest radius is slower."""
    fleets = [traffic.KINDS["crowded"](seed) for seed in range(2000, 2012)]
    for run in simulate_all(changed(keys, simulation={"duration": 35}) for keys in fleets):
        assert run.result.succeeded
        assert np.linalg.norm(run.trace.command[-450:], axis=2).max() < 0.095


def test_fleets_cross_rooms_and_doors_nearly_by_the_shortest_ways():
    fleets = [random_building(seed) for seed in range(12)]
    runs = arrived([*fleets[:8], *(lagged(keys, 0.65) for keys in fleets[8:])])
    assert np.median([result.settling_time / result.travel_limit for _, result, _ in runs]) <= 1.2


@pytest.mark.filterwarnings("error")
def test_points_with_no_limits_go_round_obstacles_too():
    obstacles = [{"centre": [-1, 0], "radius": 0.5}, {"polygon": [[1, -3], [1.1, 1]]}]
    keys = to_places([[-2, 0], [2, 0]], [[2, 0], [-2, 0]], obstacles) | {"defaults": {}}
    arrived([keys], 20)


def test_a_target_that_creeps_behind_a_corner_does_not_hold_a_robot_at_it():
    arrived([random_building(3055)], 20)


def test_robots_that_meet_in_a_corridor_take_turns():
    arrived([corridor_fleet(seed) for seed in range(3)], 200)


def test_exact_symmetry_does_not_keep_two_robots_in_a_door():
    fleets = []
    for width, thickness in [(0.3, 0.1), (0.4, 0.1), (0.5, 0.1), (0.36, 1)]:
        for drive in ("holonomic", "differential"):
            wall = wall_with_door(width, 0, thickness)
            keys = to_places([[-1, 0], [1, 0]], [[1, 0], [-1, 0]], wall, r1={"heading": np.pi})
            exact = {"delay": 0, "loss": 0, "noise": 0}
            fleets.append(changed(keys, simulation=exact, defaults={"drive": drive}))
    arrived(fleets, 45)


def test_no_robot_enters_a_corridor_against_traffic():
    ends = [[-1.8, 0], [3.3, 0]]
    keys = to_places(ends, [[3, 1], [-3, 1]], wall_with_door(0.36, 0, 3), r1={"heading": 3.14})
    ((_, _, position),) = arrived([keys])
    is_inside = np.abs(position[:, :, 0]) < 1.4
    assert is_inside.any(axis=0).all() and not is_inside.all(axis=1).any()


def test_robots_that_meet_in_a_door_that_is_wide_enough_for_two_do_not_wait():
    keys = to_places(
        [[-1, 0], [1, 0]], [[1, 0], [-1, 0]], wall_with_door(0.6), r1={"heading": 3.14}
    )
    ((_, result, _),) = arrived([keys])
    assert result.arrival_time < 1.3 * result.travel_limit


def test_robots_that_meet_in_a_bend_take_turns():
    inner = {"polygon": [[-1, 0.19], [0.62, 3]]}
    outer = {"polygon": [[-1, -3], [1.5, -3], [1.5, 1], [1, 1], [1, -0.19], [-1, -0.19]]}
    arrived([to_places([[-1.3, 0], [1.3, 2.2]], [[2.5, 2], [-2.5, 1]], [inner, outer])])


def test_a_robot_that_is_parked_in_a_door_or_a_corridor_lets_another_through():
    walls = [wall_with_door(0.4, 0, thickness) for thickness in (0.1, 0.4, 3)]
    arrived([to_places([[0, 0], [-2.5, 0.5]], [[0, 0], [3, 1]], wall) for wall in walls], 60)


def test_a_robot_finds_its_way_out_of_a_pocket_of_robots_that_cannot_move():
    cup = [[-0.27, -0.45], [-0.09, -0.15], [-0.09, 0.15], [-0.27, 0.45]]
    stuck = {f"r{i}": {"max_speed": 1e-6} for i in range(4)}
    run = simulate(to_places([*cup, [-1.5, 0]], [*cup, [1.5, 0]], **stuck))
    assert run.result.succeeded


@pytest.mark.parametrize("through", [[[1.5, -0.8]], [[0, 0], [1.5, -0.8]]], ids=["past", "into"])
def test_a_formation_breaks_up_for_a_door_and_forms_again(through, tmp_path):
    form = {"form": {"shape": "line", "spacing": 0.5, "at": [-1.5, -0.5], "heading": np.pi / 2}}
    travel = {"travel": {"through": [*through, [2.6, -0.8]]}}
    keys = on_mission(form, travel, room={"map": str(two_rooms_map(tmp_path))})
    keys["robots"] = {f"r{i}": {"start": [-2.2, -1.4 + 0.5 * i]} for i in range(4)}
    ((_, result, position),) = arrived([keys])
    points = position[::5].reshape(-1, 2)
    least = clearance_on(two_rooms(), [-3.5, -2.5], points).min() - 0.105
    assert 0 < result.min_clearance - 1e-9 <= least < result.min_clearance + 0.01
    way = position[round(result.steps[1]["began"] * 20) :]
    centre = way[:, :, 0].mean(axis=1)
    assert stretch(way[centre < -0.4]) < 0.1 and stretch(way[centre > 1.3]) < 0.1
    assert stretch(way) > 0.3
    assert (
        1
        < (result.steps[1]["ended"] - result.steps[1]["began"]) / result.steps[1]["travel_limit"]
        < 1.7
    )


def test_a_file_of_robots_passes_a_door_in_shape():
    form = {"form": {"shape": "line", "spacing": 0.5, "at": [-1.5, 0]}}
    room = {"bounds": BOUNDS, "obstacles": wall_with_door(0.6)}
    keys = on_mission(form, {"travel": {"through": [[1.5, 0]]}}, room=room)
    keys["robots"] = {f"r{i}": {"start": [-2.2 + 0.5 * i, 0.3]} for i in range(4)}
    ((_, result, position),) = arrived([keys])
    assert stretch(position[round(result.steps[1]["began"] * 20) :]) < 0.1


def test_a_grid_with_3_cm_between_its_robots_closes_up_without_scattering():
    fleets = []
    for seed in range(5):
        keys, rng = lagged(crowd(16, "turtlebot3_burger"), 0.3), np.random.default_rng(seed)
        for robot in keys["robots"].values():
            del robot["offset"]
            robot["start"] = (0.7 * np.array(robot["start"]) + rng.uniform(-0.02, 0.02, 2)).tolist()
        keys |= {"formation": {"shape": "grid", "spacing": 0.24}, "protocol": {"name": "exact"}}
        fleets.append(load(keys).revised(simulation={"duration": 40, "seed": seed}))
    results = run_all(fleets, workers=1, hold=1.0)
    assert all(result.succeeded for result in results)
    assert np.median([r.settling_time / r.travel_limit for r in results]) < 3.5
