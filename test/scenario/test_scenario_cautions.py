"""Doubtful scenarios load, and say why they are doubtful."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from ftc_consensus.errors import ScenarioError
from ftc_consensus.geometry.overlap import overlapping_pair
from ftc_consensus.loading.cautions import cautions, require_simulable
from ftc_consensus.loading.files import bundled_folder, load, to_dict

SLIDING = {"name": "sliding", "lambda": 1, "rho": 1, "omega": 1, "mu": 1, "d": 0.45}
PUSHED = {"disturbance": {"amplitude": [0.3, 0.4]}}
CROWDED = {"defaults": {"radius": 0.6}, "formation": {"shape": "line", "spacing": 2}}
SIZED = {"defaults": {"radius": 0.1}, "formation": {"shape": "line", "spacing": 0.85}}
JUMP = {"kind": "pose_jump", "robot": "a", "by": [0.1, 0]}


def fleet(**sections):
    robots = {"a": {"start": [0, 0]}, "b": {"start": [1, 0]}}
    keys = {"protocol": {"name": "linear"}, "graph": {"shape": "path"}, "robots": robots}
    return load({"version": 1, **keys, **sections})


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"simulation": {"delay": 0.1}}, "above control.max_delay"),
        ({"protocol": SLIDING, "defaults": PUSHED}, "reaches 0.5 m/s"),
        ({"protocol": SLIDING, "defaults": {"max_speed": 0.45}}, "not below a's max_speed"),
        ({"protocol": SLIDING | {"feedback": "pose"}, "defaults": {"max_speed": 1}}, "`anchored`"),
        ({"protocol": {"name": "exact", "feedback": "pose"}}, "on which `exact` cannot run"),
        ({"protocol": {"name": "exact", "rho": 8, "gain": 3}}, "ignores rho and gain"),
        ({"goal": {"deadline": 61}}, "past simulation.duration"),
        (CROWDED, "a and b start 1 m apart"),
        ({"robots": {"a": {"start": 0, "weight": 2}, "b": {"start": 1}}}, "only `weighted`"),
        ({"defaults": {"anchor": "start"}}, "only `sliding`"),
        ({"defaults": {"mount": [-4, 3, 0]}}, "a's tracked frame is 5 m from its axle"),
        ({"defaults": {"mount": [0, 0, -90]}}, "it is in radians"),
        ({"defaults": {"heading": 90}}, "90 degrees is 1.571"),
        (SIZED | {"defaults": {"radius": 0.1, "pose_source": "amcl"}}, "keeps a and b from touch"),
        (SIZED | {"defaults": {"radius": 0.1, "pose_source": "odometry"}}, "drifts without bound"),
        (SIZED | {"simulation": {"faults": [JUMP]}}, "a stands when its pose jumps"),
        (SIZED | {"defaults": {"profile": "dingo"}}, "a `dingo` needs 0.41 m"),
        ({"defaults": {"frames": {"shared": "world"}}}, "only `tf` uses"),
    ],
)
def test_each_caution(sections, words):
    [caution] = cautions(fleet(**sections))
    assert words in caution


def test_sound_scenarios_have_none():
    assert not cautions(fleet(protocol=SLIDING | {"coupling": "per_axis"}, defaults=PUSHED))
    for path in bundled_folder().glob("*.yaml"):
        assert not cautions(load(path))
        if path.stem != "hexagon_deadline":  # its gains are left to the planner
            require_simulable(load(path))


def test_the_default_gain_of_a_saved_file_is_not_taken_for_a_choice():
    assert not cautions(load(to_dict(fleet(protocol={"name": "exact"}))))


def test_what_cannot_be_simulated():
    with pytest.raises(ScenarioError, match=r"robots\.b\.start: .*move them apart"):
        require_simulable(fleet(**CROWDED))
    with pytest.raises(ScenarioError, match="ftc plan"):
        require_simulable(fleet(protocol={"name": "average"}, goal={"deadline": 9}))


@pytest.mark.parametrize("size", [5, 200])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_overlap_is_found_just_when_all_pairs_show_one(size, dimensions, seed):
    random = np.random.default_rng(seed)
    centres = random.normal(size=(size, dimensions))
    radius = random.lognormal(sigma=seed / 3, size=size)
    if seed % 2:
        centres[1], radius[:2] = centres[0], 0  # points may coincide
    with np.errstate(divide="ignore", invalid="ignore"):
        room = squareform(pdist(centres)) / (radius[:, None] + radius)
    np.fill_diagonal(room, np.inf)
    touching = radius * np.nanmin(room)
    assert overlapping_pair(centres, touching) is None
    a, b = overlapping_pair(centres, 1.001 * touching)
    assert a < b
    assert room[a, b] < 1.001 * np.nanmin(room)


@pytest.mark.parametrize("scatter", [0, 1e-6])
def test_a_swarm_on_one_spot_lists_no_billions_of_pairs(scatter):
    centres = scatter * np.random.default_rng(0).normal(size=(100_000, 2))
    assert overlapping_pair(centres, np.full(100_000, 0.1))
    centres[0], radius = 5, np.zeros(100_000)
    radius[0] = 1
    assert overlapping_pair(centres, radius) is None


def test_a_point_with_no_limits_and_a_long_lag_is_warned_of():
    late = fleet(control={"rate": 100}, defaults={"lag": 0.2})
    assert [text[:24] for text in cautions(late)] == ["lag: a is an ideal point"]
    assert not cautions(fleet(control={"rate": 100}, defaults={"lag": 0.2, "max_speed": 1}))


@pytest.mark.parametrize("cure", [{"pose_error": 0.1}, {"topics": {"scan": "scan"}}])
def test_a_lidar_or_a_declared_error_answers_for_a_pose_that_may_be_wrong(cure):
    defaults = {"radius": 0.1, "pose_source": "amcl"} | cure
    assert cautions(fleet(**SIZED | {"defaults": defaults}, simulation={"faults": [JUMP]})) == []


@pytest.mark.parametrize(("spacing", "radius"), [(0.91, 0.41), (0.85, 0.38)])
def test_a_file_of_dingos_that_fits_only_their_former_radius_still_opens(spacing, radius):
    def dingos(spacing):
        return fleet(defaults={"profile": "dingo"}, formation={"shape": "line", "spacing": spacing})

    assert dingos(spacing).robots.radius.tolist() == [radius] * 2
    with pytest.raises(ScenarioError, match=r"at least 0\.902 m"):
        dingos(0.8)
