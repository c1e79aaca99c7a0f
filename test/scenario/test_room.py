"""A room as it is loaded: what is refused, and where the formation is shifted to."""

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from ftc_consensus import ScenarioError, load, to_dict
from ftc_consensus.loading.cautions import cautions
from rigs.rooms import BOX, ELL, depth, dumbbell, in_room

PAIR = [[1, 1], [1.5, 2]]
APART = [[1, 1.5], [1, 2.5], [6, 1.5]]  # the last is in a dumbbell's other square
KEEP = 0.1 + 0.04  # from a place to the walls
CONSENSUS = {"name": "consensus"}
BOUNDS = ("room", "bounds")


def start(name):
    return ("robots", name, "start")


REFUSED = {
    "one dimension": (in_room(BOX, [[1], [2]]), BOUNDS, "starts in 1-D"),
    "three dimensions": (in_room(BOX, [[1, 1, 1], [2, 1, 1]]), BOUNDS, "starts in 3-D"),
    "flat box": (in_room([[0, 1], [4, 1]], PAIR), BOUNDS, "no floor"),
    "one line": (in_room([[0, 0], [0.1, 0.3], [0.3, 0.9]], PAIR), BOUNDS, "no floor"),
    "one point": (in_room([[1, 1]] * 3, PAIR), BOUNDS, "no floor"),
    "there and back": (in_room([[0, 0], [4, 3], [0, 0]], PAIR), BOUNDS, "no floor"),
    "bow tie": (in_room([[0, 0], [4, 0], [0, 3], [4, 3]], PAIR), BOUNDS, "other at (2, 1.5)"),
    "spike": (in_room([[0, 0], [4, 0], [4, 5], [4, 3], [0, 3]], PAIR), BOUNDS, "cross or touch"),
    "twice round": (in_room(ELL * 2, PAIR), BOUNDS, "once round"),
    "too wide": (in_room([[0, 0], [4e5, 3]], PAIR), BOUNDS, "limit of 100 km"),
    "too far": (in_room([[0, 0], [1e15, 3]], PAIR), (*BOUNDS, 1), "from the origin"),
    "too small": (in_room([[0, 0], [1e-3, 1e-3]], PAIR), ("formation", "spacing"), "not fit"),
    "long line": (
        in_room(BOX, PAIR, formation={"spacing": 3.73}),
        ("formation", "spacing"),
        "it takes 4.01 by 0.28 m",
    ),
    "offsets": (in_room(BOX, PAIR, [[0, 0], [0, 2.73]]), BOUNDS, "room spans 4 by 3 m;"),
    "wrong shape": (in_room(ELL, PAIR, [[0, 0], [3, 3]]), BOUNDS, "a shape that cannot hold"),
    "centre outside": (in_room(BOX, [[1, 1], [5, 1]]), start("r1"), "edge is 1.1 m outside"),
    "edge outside": (in_room(BOX, [[1, 0.099], [2, 1]]), start("r0"), "edge is 1 mm outside"),
    "in the notch": (in_room(ELL, [[1, 1], [4, 3]]), start("r1"), "edge is 1.1 m outside"),
    "on a corner": (in_room(ELL, [[1, 1], [1.97, 1.96]]), start("r1"), "edge is 50 mm outside"),
    "neck": (in_room(dumbbell(0.19), APART), start("r2"), "r2 cannot reach its place"),
    "neck, with no point": (
        in_room(dumbbell(0.19), APART, protocol=CONSENSUS),
        start("r2"),
        "narrower than the 0.24 m",
    ),
    "arena": (in_room(ELL, PAIR, goal={"arena": [[3, 3], [6, 6]]}), ("goal", "arena"), "no robot"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_gives_the_cause_and_its_line(case, tmp_path):
    keys, key, cause = REFUSED[case]
    text = yaml.safe_dump(to_plain(keys), default_flow_style=None)
    (path := tmp_path / "fleet.yaml").write_text(text)
    with pytest.raises(ScenarioError) as caught:
        load(path)
    error = caught.value
    assert error.key == key and cause in error.cause
    assert ("bounds:" if key[0] == "room" else f"{key[-1]}:") in "".join(
        text.splitlines()[error.line - 1 - 2 * (len(key) > 2 and key[0] == "room") : error.line]
    )


def to_plain(keys):
    """With no list in two places, which YAML would write as an alias."""
    return yaml.safe_load(str(keys))


@pytest.mark.parametrize(
    "keys",
    [
        in_room(BOX, [[0.1, 0.1], [3.9, 2.9]]),
        in_room(BOX, PAIR, formation={"spacing": 3.71}),
        in_room(dumbbell(0.25), APART),
        in_room(dumbbell(0.25), APART, protocol=CONSENSUS),
        in_room(dumbbell(0.19), PAIR),
        in_room(dumbbell(0.19), [[1, 1], [6, 1]], [[-2, 0], [2, 0]], protocol=CONSENSUS),
    ],
    ids=["touching", "tight", "door", "door, with no point", "unused neck", "a place each side"],
)
def test_what_only_just_works_is_accepted_without_a_warning(keys):
    assert cautions(load(keys)) == []


@pytest.mark.parametrize(
    "bounds",
    [
        [[4, 3], [0, 0]],
        [[0, 3], [4, 0]],
        [[0, 0], [0, 3], [4, 3], [4, 0]],
        [[0, 0], [4, 0], [4, 3], [0, 3], [0, 0]],
        [[0, 0], [2, 0], [4, 0], [4, 0], [4, 3], [0, 3]],
    ],
    ids=["reversed", "other diagonal", "clockwise", "closed", "extra corners"],
)
def test_one_room_may_be_written_in_many_ways(bounds):
    scenario = load(in_room(bounds, [[0.2, 1], [0.2, 2]]))
    assert_allclose(scenario.expected, [0.25 + KEEP, 1.5])
    assert to_dict(scenario)["room"] == {"bounds": bounds}


def test_a_room_may_lie_on_a_map_grid():
    far = np.array([5e5, 5.4e6])
    scenario = load(in_room(far + BOX, far + np.array([[0.2, 1], [0.2, 2]])))
    assert_allclose(scenario.expected - far, [0.25 + KEEP, 1.5], atol=1e-6)


def test_the_largest_robot_must_fit_on_every_place_of_a_formation():
    keys = in_room(BOX, [[0.5, 1], [2, 1], [3.5, 1]], formation={"spacing": 1.8})
    keys["robots"]["r1"]["radius"] = 0.3
    with pytest.raises(ScenarioError, match=r"it takes 4\.28 by 0\.68 m"):
        load(keys)


def test_a_start_that_stands_in_for_a_measured_one_may_be_outside():
    keys = in_room(BOX, [[0, 0], [0, 0], [1, 1]])
    assert "cannot be simulated" in cautions(load(keys))[0]
    keys["robots"]["r1"]["pose_source"] = "odometry"
    with pytest.raises(ScenarioError, match="r1 starts at"):
        load(keys)


def test_a_formation_that_fits_is_not_shifted():
    scenario = load(in_room(BOX, PAIR))
    assert scenario.shift is None and scenario.expected.tolist() == [1.25, 1.5]


def test_an_anchor_outside_the_room_is_brought_into_its_corner():
    keys = in_room(BOX, PAIR, protocol={"name": "sliding"}, defaults={"anchor": [9, -1]})
    assert_allclose(load(keys).shift, [4 - 0.25 - KEEP - 9, KEEP + 1])


def test_a_point_beyond_a_neck_is_shifted_to_the_side_that_the_robots_are_on():
    keys = in_room(
        dumbbell(0.19), PAIR, protocol={"name": "sliding"}, defaults={"anchor": [6, 0.5]}
    )
    assert_allclose(load(keys).expected, [3 - 0.25 - KEEP, 0.5])


def test_consensus_has_no_point_to_shift():
    scenario = load(in_room(BOX, [[0.2, 1], [0.2, 2]], protocol=CONSENSUS))
    assert scenario.expected is scenario.shift is None


@pytest.mark.parametrize("bounds", [ELL, [[0, 0], [6, 1], [1, 6]]], ids=["concave", "triangle"])
@pytest.mark.parametrize("anchor", [[3, 3.5], [4, 2.5], [-1, 3], [7, 7]])
def test_no_point_of_a_grid_is_nearer_than_the_shifted_one(bounds, anchor):
    offsets = np.array([[0, 0], [0.7, 0], [0, 0.6], [-0.6, -0.3]])
    radius = np.array([0.3, 0.1, 0.2, 0.1])
    starts = [[1, 1], [1.7, 1], [1, 1.7], [1.7, 1.6]]
    keys = in_room(bounds, starts, offsets.tolist(), protocol={"name": "sliding"})
    for own, size in zip(keys["robots"].values(), radius.tolist(), strict=True):
        own |= {"radius": size, "anchor": anchor}
    expected = load(keys).expected

    def spare(points):
        return (depth(bounds, points[..., None, :] + offsets) - radius - 0.04).min(axis=-1)

    assert spare(expected) == pytest.approx(0, abs=2e-3)
    grid = np.random.default_rng(0).uniform(0, 6, (1500, 2))
    nearer = np.linalg.norm(grid - anchor, axis=1) < np.linalg.norm(expected - anchor)
    assert nearer.any() and (spare(grid[nearer]) < 0).all()


def test_a_room_in_millimetres_and_a_gale_are_warned_of():
    assert "corners are in metres" in cautions(load(in_room([[0, 0], [4000, 3000]], PAIR)))[0]
    gale = {"disturbance": {"amplitude": [0.8, 0.8]}}
    assert "pushed through a wall" in cautions(load(in_room(BOX, PAIR, defaults=gale)))[0]
