"""Reading a mission, choosing each step's places, and refusing what cannot be done."""

import json
import math
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc_consensus import ScenarioError, load
from ftc_consensus.mission import stages
from ftc_consensus.mission.course import course_of, dynamics_of
from ftc_consensus.mission.stage_text import decode_stage, encode_stage
from ftc_consensus.mission.step_checks import refusal, rehearsed, roster_refusal
from ftc_consensus.scenario.build.steps import read_step
from ftc_consensus.scenario.formation import places
from ftc_consensus.scenario.steps import Orders, Step
from rigs.missions import distances, on_mission

DATA = Path(__file__).parents[1] / "data"
LINE = {"form": {"shape": "line", "spacing": 0.5}}
ELL = {"bounds": [[-3, -3], [5, -3], [5, 5], [2, 5], [2, 2], [-3, 2]]}


def test_the_frozen_files_keep_their_meaning():
    assert load(DATA / "version1_mission.yaml").mission == (
        Step("form", shape="wedge", spacing=0.6),
        Step("travel", through=[[3, 0], [3, 2]], speed=0.12, turn=True),
        Step("wait", seconds=2),
        Step("form", 40, places=[[0, 0], [1, 0], [0, 1]], at=[0, 2], heading=1.57),
        Step("form"),
    )
    order, left_out, fresh = load(DATA / "version1_orders.yaml").simulation.faults
    assert (order.robot, order.step) == (1, Step("form", 9, "line", 1))
    assert (left_out.robot, left_out.end, fresh.kind, fresh.at) == (2, 7, "fresh", 12)


def test_robots_whose_missions_differ_do_not_agree():
    missions = [[LINE], [LINE, {"wait": 1}], [LINE | {"deadline": 9}], [{"form": {}}]]
    assert len({load(on_mission(*steps)).fingerprint() for steps in missions}) == 4


def test_a_wedge_points_along_x_and_its_neighbours_are_the_spacing_apart():
    wedge = places("wedge", 2, 5, 2)
    root = math.sqrt(3)
    corners = [[0, 0], [-root, 1], [-root, -1], [-2 * root, 2], [-2 * root, -2]]
    assert wedge - wedge[0] == pytest.approx(np.array(corners))


@pytest.mark.parametrize("heading", [0, 1.57, -2])
def test_each_new_shape_is_assigned_for_the_shortest_longest_drive(heading):
    form = {"shape": "line", "spacing": 0.7, "at": [2, 1], "heading": heading}
    _, second = rehearsed(
        load(on_mission({"form": {"shape": "grid", "spacing": 1}}, {"form": form}))
    )
    along = [math.cos(heading), math.sin(heading)]
    line = np.add([2, 1], np.outer([-1.05, -0.35, 0.35, 1.05], along))
    best = min(np.linalg.norm(p - second.start, axis=1).max() for p in permutations(line))
    taken = np.add([2, 1], second.offset)
    assert np.sort(taken, axis=0) == pytest.approx(np.sort(line, axis=0))
    assert np.linalg.norm(taken - second.start, axis=1).max() == pytest.approx(best)


def test_what_a_form_leaves_out_is_kept():
    steps = {"at": [4, 4]}, {"spacing": 1}, {"shape": "circle"}
    tilted = {"form": {"shape": "wedge", "spacing": 0.5, "heading": 1}}
    first, moved, wider, ring = rehearsed(load(on_mission(tilted, *({"form": s} for s in steps))))
    assert moved.offset == pytest.approx(first.offset)
    assert np.sort(wider.offset, axis=0) == pytest.approx(2 * np.sort(first.offset, axis=0))
    assert np.sort(distances(ring.offset)) == pytest.approx([1] * 4 + [math.sqrt(2)] * 2)


def test_a_fleet_with_no_shape_travels_as_it_stands():
    scenario = load(on_mission({"travel": {"through": [[5, 5]]}}))
    assert distances(rehearsed(scenario)[0].offset) == pytest.approx(
        distances(scenario.robots.start)
    )


@pytest.mark.parametrize("bend", [0.3, 1.57, 2.8, math.pi])
@pytest.mark.parametrize("profile", ["turtlebot3_burger", "jackal"])
def test_a_course_passes_its_corner_and_keeps_to_the_speed(bend, profile):
    corner = np.array([6.0, 0])
    end = corner + 5 * np.array([math.cos(bend), math.sin(bend)])
    travel = {"travel": {"through": [corner, end], "speed": 0.15, "turn": True}}
    form = {"form": {"shape": "line", "spacing": 1, "at": [0, 0]}}
    scenario = load(on_mission(form, travel, defaults={"profile": profile}))
    stage = rehearsed(scenario)[1]
    course = course_of(scenario.staged(stage))
    way = course.centre.T + end
    assert np.linalg.norm(way - corner, axis=1).min() <= 0.3
    assert (np.linalg.norm(np.diff(way, axis=0), axis=1) / np.diff(course.time)).max() < 0.150001
    assert way[0] == pytest.approx([0, 0]) and stage.heading == pytest.approx(bend)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({}, "exactly one of `form`, `go`, `travel` and `wait`"),
        ({"wait": 1, "form": {}}, "not form and wait; begin each with a dash"),
        ({"follow": "/x"}, "unknown key"),
        ({"form": {"at": [math.nan, 0]}}, r"form.at\[0\]: must be a finite number"),
        ({"form": {"at": [1, 2, 3]}}, "has 3 coordinates"),
        ({"form": {"shape": "wegde"}}, "did you mean `wedge`"),
        ({"form": {"deadline": 3}}, "belongs beside `form`"),
        ({"form": {"spacing": 0.2}}, "too tight.* at least 0.231 m"),
        ({"form": {"places": [[0, 0], [1, 0]]}}, "a place for each of the 4 robots"),
        ({"form": {"places": [[0, 0], [1, 0], [2, 0], [2, 0.1]]}}, "too tight"),
        ({"form": {"places": [[0, 0]] * 4, "shape": "line"}}, "one or the other"),
        ({"form": {"spacing": 3}}, "does not fit anywhere"),
        ({"form": {"at": [4.5, 0]}}, r"leave the room.* at \(4.105, 0\)"),
        ({"travel": {}}, "`through` must be given"),
        ({"travel": {"through": [[1, 0]], "speed": 0}}, "must be above 0"),
        ({"travel": {"through": [[0, 3], [3.5, 4]]}}, r"way, the point \(0, 3\) is outside room.b"),
        ({"wait": -1}, "at least 0"),
    ],
)
def test_a_step_that_cannot_be_done_is_refused_at_its_key(step, words):
    with pytest.raises(ScenarioError, match=words) as caught:
        load(on_mission(LINE, step, room=ELL))
    assert caught.value.key[:2] == ("mission", 1)


def test_a_way_round_the_corner_is_accepted():
    travel = {"travel": {"through": [[3.5, 0], [3.5, 4]]}}
    assert len(load(on_mission(LINE, travel, room=ELL)).mission) == 2


def test_a_formation_in_1d_cannot_turn():
    with pytest.raises(ScenarioError, match="1-D cannot turn"):
        read_step({"form": {"heading": 1}}, load("example3").robots)


@pytest.mark.parametrize("topic", ["", "/a b", "/1", "//a", 7, "/a" * 200])
def test_a_topic_that_ros_forbids_is_not_followed(topic):
    with pytest.raises(ScenarioError, match="ROS forbids"):
        read_step({"follow": topic}, load(on_mission(LINE)).robots)


def test_a_fleet_does_not_follow_one_of_its_own():
    scenario = load(on_mission(LINE))
    first = stages.first_stage(scenario)
    here = stages.PoseSnapshot(first.start, first.yaw)
    step = read_step({"follow": "b/pose"}, scenario.robots)
    assert "chase itself" in refusal(
        scenario, stages.ordered_stage(scenario, first, 0, step, here, Orders(step=1))
    )


@pytest.mark.parametrize(
    ("shape", "links"),
    [("path", [[1, 2], [2, 3]]), ("star", [[1, 2], [1, 3]]), ("ring", [[1, 2], [1, 3], [2, 3]])],
)
def test_a_graphs_shape_is_drawn_again_without_a_robot(shape, links):
    assert (
        load(on_mission(LINE, graph={"shape": shape})).graph.without((0,)).edges.tolist() == links
    )


def test_a_roster_that_cuts_the_graph_is_refused_with_the_link_that_mends_it():
    edges = [["a", "b"], ["b", "c"], ["c", "d"]]
    scenario = load(on_mission(LINE, graph={"edges": edges}))
    assert roster_refusal(scenario, (3,)) is None
    assert "cut in two; add the link [a, c]" in roster_refusal(scenario, (1,))
    assert "fewer than two" in roster_refusal(scenario, (0, 1, 2))
    assert not roster_refusal(load(on_mission(LINE, graph={"edges": [*edges, ["a", "c"]]})), (1,))


@pytest.mark.parametrize("room", [{}, {"room": ELL}])
def test_the_formation_closes_up_clear_of_a_robot_that_stands_on_a_place(room):
    scenario = load(on_mission({"form": {"shape": "line", "spacing": 0.5, "at": [0, 0]}}, **room))
    first = stages.first_stage(scenario)
    start = np.array([[0, 0], *first.start[1:]])
    here = stages.PoseSnapshot(start, first.yaw, (0,), ((0, 0.0),))
    stage = stages.stage_for_roster(scenario, first, 0, here, Orders(roster=1))
    rest = scenario.staged(stage).expected + stage.offset[1:]
    assert np.sort(distances(rest)) == pytest.approx([0.5, 0.5, 1])
    assert 0.3 < np.linalg.norm(rest, axis=1).min() < 0.32


SCENARIO = load(DATA / "version1_mission.yaml")
STAGES = rehearsed(SCENARIO)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


def test_a_stage_comes_through_json_whole():
    for stage in [
        *STAGES,
        replace(STAGES[1], order=5, without=(1,), parked=((1, 0.2),), done=True),
        replace(STAGES[1], order=5, roster=6, dynamics=dynamics_of(SCENARIO)),
    ]:
        copy = decode_stage(json.loads(json.dumps(encode_stage(stage))), SCENARIO)
        assert copy.key == stage.key and encode_stage(copy) == encode_stage(stage)


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(
    st.sampled_from(STAGES),
    st.sampled_from([*encode_stage(STAGES[0]), "roster", "dynamics"]),
    values,
)
def test_a_mangled_stage_is_dropped_or_can_be_carried_out(stage, key, value):
    if copy := decode_stage(encode_stage(stage) | {key: value}, SCENARIO):
        assert np.isfinite(course_of(SCENARIO.staged(copy)).time).all()
        assert stages.next_stage(SCENARIO, copy, copy.start, copy.yaw).key > copy.key
