"""A saved scenario is the one that ran, in its author's keys."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from ftc_consensus.consensus.graph import from_links
from ftc_consensus.errors import ScenarioError
from ftc_consensus.loading.files import as_saved, bundled_folder, load, save, to_dict

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def saved(tmp_path):
    """Check that a scenario comes back whole, and give the file as PyYAML reads it."""

    def saved(scenario):
        path = tmp_path / "saved.yaml"
        save(scenario, path)
        again = load(path)
        assert again.fingerprint() == scenario.fingerprint()
        assert again.simulation == scenario.simulation
        np.testing.assert_equal(vars(again.robots), vars(scenario.robots))
        keys = yaml.safe_load(path.read_text())
        maps = {key: keys["room"][key] for key in (scenario.room.maps if scenario.room else ())}
        assert keys == as_saved(scenario, maps)
        return keys

    return saved


@pytest.mark.parametrize(
    "path",
    sorted([*bundled_folder().glob("*.yaml"), *DATA.glob("version1*.yaml")]),
    ids=lambda path: path.stem,
)
def test_the_authors_keys_are_kept(saved, path):
    keys, written = saved(load(path)), load(path).document
    for section in ("graph", "formation", "defaults", "robots"):
        assert keys.get(section) == written.get(section)


def test_revisions_and_defaults_are_written_out(saved):
    keys = saved(
        load("hexagon_turtlebots").revised(
            protocol={"lam": np.float64(1e-7), "rho": 3},
            goal={"arena": np.array([[0, 0], [1, 1]])},
            simulation={"seed": np.int64(7)},
        )
    )
    assert (keys["protocol"]["lambda"], keys["protocol"]["coupling"]) == (1e-7, "euclidean")
    assert keys["simulation"]["seed"] == 7


def test_new_starts_keep_the_formation(saved):
    scenario = load(DATA / "version1_formation.yaml")
    keys = saved(scenario.placed(np.array([[0.1 + 0.2], [5], [9]]), np.array([0, 1.0, 0])))
    assert keys["robots"]["b"] == {"start": [5], "heading": 1}
    assert saved(replace(scenario, formation=None))["robots"]["a"]["offset"] == [2]


def test_a_changed_graph_is_written_as_edges(saved):
    scenario = load(DATA / "version1_formation.yaml")
    keys = saved(replace(scenario, graph=from_links(3, {(0, 1): 1, (0, 2): 3})))
    assert keys["graph"] == {"edges": [["a", "b"], ["a", "c", 3]]}


def test_a_faster_robot_overrides_its_profile(saved):
    scenario = load("hexagon_turtlebots")
    speeds = scenario.robots.max_speed.copy()
    speeds[2] = 5
    keys = saved(scenario.revised(robots={"max_speed": speeds}))
    assert keys["defaults"] == scenario.document["defaults"] and "max_speed" not in keys["defaults"]
    assert [own.get("max_speed") for own in keys["robots"].values()] == [None, None, 5, *[None] * 3]


@pytest.mark.parametrize(
    "change", [{"max_speed": np.full(4, np.inf)}, {"disturbances": {}}, {"topics": ({},) * 4}]
)
def test_what_is_taken_away_stays_away(saved, change):
    saved(load(DATA / "version1.yaml").revised(robots=change))


def test_names_that_yaml_would_type_are_quoted(saved):
    keys = to_dict(load("example3")) | {"graph": {"edges": [["no", "Null"]]}}
    saved(load(keys | {"robots": {"no": {"start": 1}, "Null": {"start": 2}}}))


def test_the_dictionary_is_the_callers_own():
    scenario = load("example3")
    to_dict(scenario)["graph"]["edges"][0].clear()
    assert to_dict(scenario)["graph"]["edges"][0] == ["r1", "r2"]


def test_a_path_that_cannot_be_written(tmp_path):
    with pytest.raises(ScenarioError, match="cannot be written"):
        save(load("example3"), tmp_path / "missing" / "saved.yaml")
