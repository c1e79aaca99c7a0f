"""Correct scenarios, however they are spelt, give the same clean values."""

import json
import re
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
import yaml

from ftc_consensus.loading.files import bundled_folder, find, load, to_dict

DATA = Path(__file__).parents[1] / "data"
INF = float("inf")
TEXT = """\
# Café, 20 °C…
version: 1
protocol: {name: average, lambda: 2, rho: 0.5, gamma: 0.000001, coupling: per_axis}
graph:
  edges: [[a, b], [b, c, 2]]
robots:
  a: {start: [-1], max_speed: 3}
  b: {start: [10], max_speed: 3}
  c:
    start: [4]
"""


@pytest.fixture(params=["C", "Python"])
def read(request, tmp_path, monkeypatch):
    if request.param == "Python":
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)

    def read(content):
        path = tmp_path / "fleet.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path)

    return read


def assert_is_the_example(scenario):
    assert to_dict(scenario) == to_dict(load(yaml.safe_load(TEXT)))
    assert scenario.robots.start.tolist() == [[-1], [10], [4]]
    assert scenario.graph.weights.tolist() == [1, 2]
    assert type(scenario.protocol.lam) is type(scenario.control.rate) is float
    assert type(scenario.simulation.seed) is type(scenario.document["version"]) is int


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_encodings_and_line_ends(read, encoding, end):
    assert_is_the_example(read(TEXT.replace("\n", end).encode(encoding)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.000001", "1e-6"),
        ("0.5", '" .5"'),
        ("version: 1", "version: '1.0'"),
        ("[10]", "[010]"),
        ("[10]", "+10"),
        ("[-1]", "[−1]"),
        ("average", "“AVERAGE”"),
        ("per_axis", "Per-Axis"),
        ("start: [4]", "start:\t4\t# tabs\n\t"),
        ("    start: [4]", "\u00a0\u00a0\u00a0\u00a0start: [4]"),
        ("graph:", "control:\ngoal: {deadline: ~}\nformation:\ndefaults: {}\ngraph:"),
        ("version: 1", "---\nversion: 1"),
        ("[4]\n", "[4]\n---\n"),
        ("[4]\n", "[4]\n```\n"),
        ("[4]", "!!python/tuple [4]"),
        ("3}\n  b: {start: [10], max_speed: 3}", "&top 3}\n  b: {start: 10, max_speed: *top}"),
        (
            "{start: [-1], max_speed: 3}\n  b: {start: [10], max_speed: 3}",
            "&a {start: -1, max_speed: 3}\n  b: {start: 10, <<: [*a, {max_speed: 9}]}",
        ),
    ],
)
def test_spellings(read, old, new):
    assert old in TEXT
    assert_is_the_example(read(TEXT.replace(old, new)))


FREE_TEXTS = ["lab–2", "1−2", "a\u00a0b", "Bob’s", "the“new”one", "a\u200bb", "a\u2028b", "a\tb"]


@pytest.mark.parametrize("form", ["{}", "'{}'", '"{}"', "“{}”", "&name {}", ">-\n      {}"])
def test_free_text_keeps_its_characters_in_a_file_that_was_pasted(read, form):
    pasted = TEXT.replace("[-1]", "[\u200b−1]").replace("  c:", "\u00a0\u00a0c:")
    for text in FREE_TEXTS:
        parameters = f"\n  parameters:\n    k: −2\n    note: {form.format(text)}\ngraph:"
        protocol = "protocol:\n  name: “linear”" + parameters
        scenario = read(re.sub("protocol: .*\ngraph:", protocol, pasted))
        assert scenario.document["protocol"]["parameters"] == {"k": -2, "note": text}
        assert scenario.robots.start.tolist() == [[-1], [10], [4]]


def test_a_frame_keeps_its_characters(read):
    scenario = read(TEXT + "defaults: {frames: {<<: {shared: “lab–1”}, body: it’s}}\n")
    assert scenario.document["defaults"]["frames"] == {"shared": "lab–1", "body": "it’s"}


def test_json(read):
    assert_is_the_example(read(json.dumps(yaml.safe_load(TEXT), indent=2)))


def test_a_link_listed_from_both_ends_is_one_link(read):
    graph = read(TEXT.replace("[a, b]", "[a, b], [b, a, 1], [c, b, 2]")).graph
    assert (graph.edges.tolist(), graph.weights.tolist()) == ([[0, 1], [1, 2]], [1, 2])


def test_names_that_yaml_would_type(read):
    scenario = read(
        "version: 1\nprotocol: {name: linear}\ngraph: {edges: [[no, on], [on, null]]}\n"
        "defaults: {start: 0}\nrobots:\n  no:\n  on:\n  null:\n"
    )
    assert scenario.robots.names == ("no", "on", "null")


def test_numpy_values_and_tuples():
    keys = yaml.safe_load(TEXT)
    keys["version"] = np.int64(1)
    keys["protocol"] |= {"name": np.str_("average"), "lambda": np.array(2), "rho": np.float32(0.5)}
    keys["goal"] = {"deadline": None}
    keys["graph"] = {"edges": (np.array(["a", "b"]), ("b", "c", np.uint8(2)))}
    for robot, start in zip("abc", [np.array([-1]), np.float64(10), (4,)], strict=True):
        keys["robots"][robot]["start"] = start
    assert_is_the_example(load(keys))
    keys["graph"] = {"adjacency": ~np.eye(3, dtype=bool)}
    assert load(keys).graph.edges.tolist() == [[0, 1], [0, 2], [1, 2]]


@pytest.mark.parametrize(
    ("shape", "edges"),
    [
        ("path", [[0, 1], [1, 2], [2, 3]]),
        ("ring", [[0, 1], [0, 3], [1, 2], [2, 3]]),
        ("star", [[0, 1], [0, 2], [0, 3]]),
        ("complete", [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]),
    ],
)
def test_shapes(shape, edges):
    keys = yaml.safe_load(TEXT) | {"graph": {"shape": shape}}
    keys["robots"]["d"] = {"start": 0}
    assert load(keys).graph.edges.tolist() == edges


def test_version_1_keeps_its_meaning():
    scenario = load(DATA / "version1.yaml")
    assert vars(scenario.protocol) == {
        **{"name": "sliding", "lam": 2, "rho": 3, "gamma": 1e-4, "omega": 4, "mu": 5, "d": 0.06},
        **{"gain": 7, "exponent": 0.25, "feedback": "pose", "coupling": "per_axis"},
        **{"parameters": {}, "own": None},
    }
    assert astuple(scenario.control) == (50, 0.2)
    assert astuple(scenario.goal) == (0.02, 30, [[-5, -6], [7, 8]])
    assert astuple(scenario.simulation) == (40, 2**53 + 1, 0.1, 0.2, 0.003, 4, None)
    assert scenario.graph.edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert scenario.graph.weights.tolist() == [1, 2.5, 1]
    columns = {
        "start": [[1, 2], [3, 4], [-1, -2], [-3, -4]],
        "heading": [0.5, 0, 0, 0],
        "offset": [[-1, 0], [1, 0], [0, 1], [0, 0]],
        "weight": [2, 1, 1, 1],
        "drive": ["differential", "holonomic", "point", "point"],
        "max_speed": [0.15, 0.3, 0.15, 0.15],
        "max_turn_rate": [4, 1.5, INF, INF],
        "radius": [0.4, 0, 0, 0],
        "pose_source": ["amcl", "odometry", "pose", "pose"],
        "command": ["twist_stamped", "twist", "auto", "auto"],
    }
    assert {key: np.array(getattr(scenario.robots, key)).tolist() for key in columns} == columns
    assert scenario.robots.max_acceleration[1:].tolist() == [0.7, INF, INF]
    assert scenario.anchors.tolist() == [[2, 2], [0.5, 0.25], [0, 0], [0, 0]]
    assert [astuple(each) for each in scenario.robots.disturbances.values()] == [
        ("sine", [0.01, 0.02], 3, 0.4, 0, 1),
        ("step", [0.03, 0], 0, 0, 6, 1),
        ("random", [0, 0.04], 0, 0, 0, 2),
        ("constant", [0.05, 0], 0, 0, 0, 1),
    ]
    keys = ["pose", "odom", "amcl_pose", "cmd_vel", "consensus_state", "disturbance"]
    assert [" ".join(scenario.topic(robot, key) for key in keys) for robot in (0, 1)] == [
        "/mocap/a/pose /a/platform/odom /a/fix /base_a/cmd_vel /a/consensus_state /a/disturbance",
        "/b/where /b/odom /b/amcl_pose /b/cmd_vel /b/state /b/push",
    ]


def test_version_1_keeps_its_formations_and_defaults():
    scenario = load(DATA / "version1_formation.yaml")
    assert scenario.robots.offset.tolist() == [[2], [-2], [0]]
    assert scenario.graph.weights.tolist() == [1, 0.5]
    assert astuple(scenario.protocol)[1:7] == (1e-6, 0, 1, 0.5, "anchored", "euclidean")
    assert (*astuple(scenario.control), scenario.goal.tolerance) == (20, 0, 0.05)
    assert astuple(scenario.simulation) == (60, 0, 0, 0, 0, 1, None)


@pytest.mark.parametrize("path", sorted(bundled_folder().glob("*.yaml")), ids=lambda p: p.stem)
def test_bundled_files_read_as_pyyaml_reads_them(path):
    assert load(path.stem).document == yaml.safe_load(path.read_text(encoding="utf-8"))


def test_a_file_wins_over_a_bundled_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("example3").mkdir()
    Path("example4").write_text(TEXT, encoding="utf-8")
    assert find("example3") == find("example3.yaml") == bundled_folder() / "example3.yaml"
    assert find("example4") == Path("example4")


def test_a_small_fleet_needs_no_scipy_or_matplotlib():
    code = (
        "import sys; from ftc_consensus.loading import cautions, files\n"
        "cautions.cautions(files.load('hexagon_turtlebots'))\n"
        "assert not {'scipy', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=DATA.parents[2])
