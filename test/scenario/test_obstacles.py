"""Obstacles and maps as they are loaded: ways, places, shifts and refusals."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ftc_consensus import ScenarioError, load
from ftc_consensus.geometry import roadmap
from ftc_consensus.geometry.outlines import Outlines, depth_of
from ftc_consensus.mission.course import course_of
from ftc_consensus.mission.step_checks import rehearsed
from ftc_consensus.scenario.build.room import build_room
from ftc_consensus.scenario.room import room as rooms
from rigs.buildings import BOUNDS, solids, wall_with_door
from rigs.maps import offices, two_rooms_map, write_map
from rigs.rooms import in_room

PAIR = [[-2, 0], [2, 0]]
PILLAR = {"centre": [0, 0], "radius": 0.5}
KEEP = 0.1 + 0.04  # from a place to the walls


def among(obstacles, starts=PAIR, offsets=None, bounds=BOUNDS, mission=None, **sections):
    room = {"obstacles": obstacles} | ({"bounds": bounds} if bounds else {})
    steps = {"mission": mission} if mission else {}
    return in_room(None, starts, offsets, **sections) | {"room": room} | steps


def at(point):
    return {"protocol": {"name": "sliding"}, "defaults": {"anchor": point}}


@pytest.mark.parametrize("bounds", [BOUNDS, None], ids=["walled", "endless"])
def test_the_travel_limit_is_that_of_the_way_round_a_pillar(bounds):
    scenario = load(among([PILLAR], PAIR, PAIR[::-1], bounds))
    kept = 0.5 + 0.1 + 0.02
    way = 2 * math.sqrt(2**2 - kept**2) + 2 * kept * math.asin(kept / 2)
    assert scenario.travel_limit(np.zeros(2)) == pytest.approx(way, abs=0.005)


def test_places_go_to_the_robots_with_the_shortest_ways():
    screen = {"polygon": [[-0.05, -3], [0.05, 2]]}
    starts = [[0.3, -2.5], [0.5, 2.6]]  # the first is nearer to the left place, but for the screen
    keys = among([screen], starts, formation={"spacing": 3}, **at([0, -2.5]))
    assert load(keys).robots.offset[:, 0].tolist() == [1.5, -1.5]
    assert load(keys | {"room": {"bounds": BOUNDS}}).robots.offset[:, 0].tolist() == [-1.5, 1.5]


def test_the_laws_point_is_shifted_off_a_pillar():
    scenario = load(among([PILLAR], [[-2, 0.1], [2, 0.1]]))
    assert_allclose(scenario.expected, [0, math.sqrt((0.5 + KEEP) ** 2 - 0.25**2)], atol=0.003)


def test_the_laws_point_is_not_put_in_a_shut_cupboard(tmp_path):
    keys = in_room(None, PAIR, formation={"spacing": 0.3}, **at([-2.6, 1.4]))
    scenario = load(keys | {"room": {"map": two_rooms_map(tmp_path)}})
    assert_allclose(scenario.expected, [-2.6, 1 - KEEP], atol=1e-6)


def test_a_waypoint_between_two_gaps_is_not_skipped():
    screens = [{"polygon": [[x, -2], [x + 0.05, 2]]} for x in (-0.65, 0.6)]
    travel = {"travel": {"through": [[0, 0.3], [2, 0]]}}
    scenario = load(among(screens, [[-2, 0], [-1.5, 0]], mission=[travel]))
    course = course_of(scenario.staged(rehearsed(scenario)[0]))
    assert course.leaps.sum() == 2
    assert np.linalg.norm(course.centre.T + np.array([2, -0.3]), axis=1).min() < 0.1


REFUSED = {
    "half a circle": (among([{"centre": [0, 0]}]), "a `centre` and a `radius`, or else"),
    "both kinds": (among([PILLAR | {"polygon": BOUNDS}]), "or else a `polygon`"),
    "no size": (among([PILLAR | {"radius": 0}]), r"obstacles\[0\].radius: must be at least"),
    "a line": (among([{"polygon": [[0, 0], [0, 1]]}]), "has no thickness"),
    "bow tie": (among([{"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}]), "cross or touch"),
    "everything": (among([PILLAR | {"radius": 9}]), "leave no floor"),
    "a start on it": (
        among([PILLAR | {"centre": [0, 2]}, PILLAR], [[0.55, 0], [2, 0]]),
        r"r0 starts at .* 50 mm inside room.obstacles\[1\]",
    ),
    "a shut door": (
        among(wall_with_door(0.2), PAIR, PAIR[::-1]),
        r"r0 cannot reach its place at \(2",
    ),
    "a blocked place": (
        among([PILLAR], mission=[{"form": {"at": [0.8, 0]}}]),
        r"mission\[0\].*r0's place at \(0.55, 0\) is blocked by room.obstacles\[0\]",
    ),
    "a place beyond a shut door": (
        among(wall_with_door(0.2), [[-2, 0], [-1, 0]], mission=[{"form": {"at": [2, 0]}}]),
        r"r0 cannot reach its place at \(1.75, 0\)",
    ),
    "a journey through a shut door": (
        among(wall_with_door(0.2), [[-2, 0], [-1, 0]], mission=[{"travel": {"through": [[2, 0]]}}]),
        "r0 cannot reach its place",
    ),
    "a waypoint in a pillar": (
        among([PILLAR], [[-2, 0], [-1, 0]], mission=[{"travel": {"through": [[0, 0], [2, 2]]}}]),
        r"the point \(0, 0\) is inside room.obstacles\[0\]",
    ),
    "a waypoint by the wall of a plain room": (
        among([], [[-2, 0], [-1, 0]], mission=[{"travel": {"through": [[0, 2.95], [2, 2]]}}]),
        r"at \(0, 2.95\), the formation would leave the room",
    ),
    "a lidar on a point": (
        among([], defaults={"radius": 0, "topics": {"scan": "scan"}}),
        "r0 needs a `radius`",
    ),
    "one lidar for two": (among([], defaults={"topics": {"scan": "/scan"}}), "would share"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_what_is_at_fault(case):
    with pytest.raises(ScenarioError, match=REFUSED[case][1]):
        load(REFUSED[case][0])


def brute_force_ways(floor, points):
    """By SciPy's search over every pair of the floor's corners, with Shapely's line of sight."""
    from scipy.sparse.csgraph import dijkstra
    from shapely.geometry import LineString
    from shapely.prepared import prep

    rings = [ring.coords[:-1] for ring in (floor.exterior, *floor.interiors)]
    nodes, covers = np.vstack([points, *rings]), prep(floor.buffer(1e-6)).covers
    links = np.zeros((len(nodes), len(nodes)))
    for a, b in itertools.combinations(range(len(nodes)), 2):
        links[a, b] = math.dist(nodes[a], nodes[b]) * covers(LineString(nodes[[a, b]]))
    return dijkstra(links, directed=False, indices=range(len(points)))[:, : len(points)]


@pytest.mark.parametrize("in_range", [None, 12], ids=["every link", "short links and posts"])
def test_ways_are_as_short_as_a_plain_search_finds(in_range, monkeypatch):
    from shapely.geometry import box

    if in_range:
        monkeypatch.setattr(roadmap, "_ALL_PAIRS", 20)
        monkeypatch.setattr(roadmap, "_IN_RANGE", in_range)
    walls = [{"polygon": [[x, -3 + up], [x + 0.2, 2 + up]]} for x, up in [(-2, 0), (0, 1), (2, 0)]]
    obstacles = [*walls, {"polygon": [[-1.2, -1], [-0.6, 0], [-1.3, 0.5]]}]
    points = np.array([[-3.5, -2.5], [-1.5, 0], [-0.3, 0.5], [1, 2.5], [3.5, -2], [1.2, -2.6]])
    floor = box(*np.ravel(BOUNDS)).difference(solids(obstacles)).buffer(-0.12, 4)
    found = rooms.Room(BOUNDS, obstacles).ways(points, points, 0.1)
    assert_allclose(found, brute_force_ways(floor, points), rtol=0.04 if in_range else 0.002)


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    return write_map(tmp_path_factory.mktemp("map"), offices(400))


def test_the_edges_at_hand_tell_what_all_of_them_would(office):
    walls = build_room({"map": office.name}, office.parent).walls
    rng = np.random.default_rng(0)
    walks = rng.uniform(0, 20, (2, 8)) + rng.normal(0, 0.15, (40, 2, 8)).cumsum(axis=0)
    near, whole = Outlines([walls], 8), Outlines([walls], 8, whole=True)
    depths = [whole.depth(points) for points in walks]
    assert_allclose([near.depth(points) for points in walks], depths, atol=1e-12)
    assert_allclose(depth_of(walls, np.hstack(walks).T), np.ravel(depths), atol=1e-12)
    assert np.min(depths) < 0 < np.max(depths)


@pytest.mark.parametrize("anchor", [[5, 5.1], [10.05, 7], [-6, 9]])
def test_on_a_large_map_the_shift_is_that_which_the_whole_map_gives(anchor, office, monkeypatch):
    keys = in_room(None, [[2, 2], [3, 2], [4, 2]], **at(anchor)) | {"room": {"map": office}}
    scenario = load(keys)
    assert scenario.room.is_large and scenario.shift
    monkeypatch.setattr(rooms, "_LARGE", math.inf)
    assert_allclose(scenario.expected, load(keys).expected, atol=2e-3)
