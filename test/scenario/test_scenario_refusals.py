"""A wrong scenario raises ScenarioError, with its file, line, key and cause."""

import contextlib
import copy
import gc
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator

from ftc_consensus.errors import ScenarioError
from ftc_consensus.loading.files import load
from ftc_consensus.scenario.read.coercion import coerce
from ftc_consensus.scenario.read.schema import rules, schema
from ftc_consensus.scenario.read.validation import validate

FULL = (Path(__file__).parents[1] / "data" / "version1.yaml").read_bytes()
TEXT = """\
version: 1
protocol:
  name: average
  lambda: 2
  rho: 1
graph:
  edges:
    - [ada, bob]
    - [bob, cy]
robots:
  ada: {start: [0, 0]}
  bob: {start: [1, 0]}
  cy:
    start: [2, 0]
"""
EDGES = "edges:\n    - [ada, bob]\n    - [bob, cy]"
LINE = TEXT.replace(", 0]", "]")


def swap(old, new, text=TEXT):
    assert old in text
    return text.replace(old, new, 1)


def cy(key):
    """With one more key for the last robot, on line 15."""
    return f"{TEXT}    {key}\n"


def matrix(*rows):
    return swap(EDGES, "adjacency:" + "".join(f"\n    - {row}" for row in rows))


def refusal(source):
    with pytest.raises(ScenarioError) as caught:
        load(source)
    return str(caught.value)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
WRONG = [
    ("", " ", "empty"),
    ("# nothing\n---\n", " ", "empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "2: ", "binary"),
    ("- a\n", "1: ", "a scenario must be a section"),
    ("hello", " ", "a scenario must be a section"),
    (swap("[1, 0]}", "[1, 0}"), "12: ", "not valid YAML"),
    (swap("  rho", "\trho"), "5: ", "tab"),
    (TEXT + "---\n" + TEXT, "15: ", "second YAML document"),
    ("a: " + "[" * 50, "1: a[0][0]: ", "nested deeper"),
    ("a: " + "[" * 100_000, "1: ", " nest"),
    (BOMB, "", "32 MB"),
    (cy("offset: &x [*x]"), "15: robots.cy.offset[0]: ", "no complete &x"),
    (cy("<<: 3"), "15: robots.cy: ", "merges sections"),
    (cy("? [a]\n    : 1"), "15: robots.cy: ", "a key must be a word"),
    (cy("weight: !!python/object:os.x {}"), "15: robots.cy.weight: ", "tag"),
    (swap("lambda", "lamda"), "4: protocol.lamda: ", "did you mean `lambda`?"),
    (swap("protocol", "Protocol"), "2: Protocol: ", "did you mean `protocol`?"),
    (swap("  rho", "rho"), "5: rho: ", "belongs under `protocol`"),
    (cy("goal: {}"), "15: robots.cy.goal: ", "top level"),
    (swap("average", "avrage"), "3: protocol.name: ", "did you mean `average`?"),
    (cy("anchor: strat"), "15: robots.cy.anchor: ", "or `start`, not 'strat'"),
    (cy("anchor: [1, x]"), "15: robots.cy.anchor[1]: ", "a number"),
    (swap("rho", "lambda"), "5: protocol.lambda: ", "first given on line 4"),
    (swap("  cy:", "  ada:"), "13: robots.ada: ", "repeated"),
    (swap("version: 1\n", ""), "1: ", "`version` must be given"),
    (swap("version: 1", "bad: .nan\nversion: 2"), "2: version: ", "newer"),
    ("a: 1\na: [\nversion: 2\n", "3: version: ", "newer"),
    (swap("2", "-2"), "4: protocol.lambda: ", "above 0, not -2"),
    (swap("2", "0,2"), "4: protocol.lambda: ", "decimal point"),
    (swap("2", "yes"), "4: protocol.lambda: ", "a number, not 'yes'"),
    (swap("2", "1e-300"), "4: protocol.lambda: ", "too small"),
    (swap("[2, 0]", "[2, .NaN]"), "14: robots.cy.start[1]: ", "NaN"),
    (swap("[2, 0]", "[1e999, 0]"), "14: robots.cy.start[0]: ", "infinity"),
    (swap("[2, 0]", "[1e200, 0]"), "14: robots.cy.start[0]: ", "too large"),
    (swap("[2, 0]", "[1, 2, 3, 4]"), "14: robots.cy.start: ", "1 to 3 numbers, not a list of 4"),
    (swap("[2, 0]", "[]"), "14: robots.cy.start: ", "not a list of 0"),
    (cy("max_speed: 2 m/s"), "15: robots.cy.max_speed: ", "bare number"),
    (cy("max_speed:"), "15: robots.cy.max_speed: ", "empty value"),
    (TEXT + "simulation: {seed: 1.5}", "15: simulation.seed: ", "whole number"),
    (TEXT + "simulation: {loss: 30}", "15: simulation.loss: ", "at most 1"),
    (TEXT + "simulation: {duration: 1e7}", "15: simulation.duration: ", "100,000,000 steps"),
    (TEXT + "control: {rate: 1e7}", "15: control.rate: ", "100,000,000 steps"),
    (swap("  rho: 1\n", ""), "2: protocol: ", "needs `rho`"),
    (swap("average", "sliding"), "2: protocol: ", "`omega` and `mu`"),
    (swap("[bob, cy]", "[bobb, cy]"), "9: graph.edges[1][0]: ", "did you mean `bob`?"),
    (swap("[bob, cy]", "[cy, cy]"), "9: graph.edges[1]: ", "itself"),
    (swap("[bob, cy]", "[bob, ada, 2]"), "9: graph.edges[1]: ", "another weight: 1, then 2"),
    (swap("[bob, cy]", "[bob, cy, 0]"), "9: graph.edges[1][2]: ", "above 0"),
    (swap("[bob, cy]", "bob"), "9: graph.edges[1]: ", "`[a, b]`"),
    (swap("[bob, cy]", "[bob, ada]"), "7: graph.edges: ", "cy is cut off"),
    (swap("[ada, bob]", "[cy, bob]"), "7: graph.edges: ", "ada is cut off"),
    (swap(EDGES, "edges: []"), "7: graph.edges: ", "bob and cy are cut off"),
    (swap("edges:", "shape: ring\n  edges:"), "6: graph: ", "exactly one"),
    (swap(EDGES, "{}"), "6: graph: ", "exactly one"),
    (matrix([0, 1, 0], [1, 0, 2], [0, 1, 0]), "9: graph.adjacency[1][2]: ", "symmetric"),
    (matrix([0, 1, 0], [1, 0, 1], [0, 1, 1]), "10: graph.adjacency[2][2]: ", "itself"),
    (matrix([0, 1, 0], [1, 0], [0, 1, 0]), "9: graph.adjacency[1]: ", "has 2"),
    (matrix([0, 1], [1, 0]), "7: graph.adjacency: ", "3 robots"),
    (swap("  bob: {start: [1, 0]}\n  cy:\n    start: [2, 0]\n", ""), "10: robots: ", "at least 2"),
    (swap("start: [2, 0]", "heading: 1"), "13: robots.cy: ", "`start` must be given"),
    (swap("[0, 0]", "0"), "11: robots.ada.start: ", "cannot be mixed"),
    (cy("offset: 1"), "15: robots.cy.offset: ", "cannot be mixed"),
    (TEXT + "defaults: {anchor: [1, 2, 3]}", "15: defaults.anchor: ", "cannot be mixed"),
    (cy("disturbance: {amplitude: 1}"), "15: robots.cy.disturbance.amplitude: ", "mixed"),
    (TEXT + "goal: {arena: [[0, 0], [1]]}", "15: goal.arena[1]: ", "cannot be mixed"),
    (TEXT + "goal: {arena: [[0, 2], [1, 1]]}", "15: goal.arena: ", "inverted: y"),
    (cy("disturbance: {amplitude: [1, 0], phase: 1, time: 2}"), "15: ", "`step` disturbance"),
    (cy("disturbance: {amplitude: [1, 0], kind: step, period: 2}"), "15: ", "this one is `step`"),
    (swap("  cy:", "  tb-3:"), "13: robots.tb-3: ", "ROS forbids"),
    (swap("  cy:", "  3:"), "13: robots.3: ", "ROS forbids"),
    (swap("  cy:", "  é:").encode("cp1252"), "13: ", "ROS forbids"),
    (swap("  cy:", f"  {'x' * 201}:"), "13: ", "200 characters"),
    *(
        (cy(f"topics: {{odom: '{topic}'}}"), "15: robots.cy.topics.odom: ", "ROS forbids")
        for topic in ["", "a b", "a//b", "a/", "a/1b", "{robot}/a", "x" * 246]
    ),
    (TEXT + "defaults: {topics: {cmd_vel: /cmd_vel}}", "15: defaults.topics.cmd_vel: ", "share"),
    (cy("topics: {pose: /ada/pose}"), "15: robots.cy.topics.pose: ", "ada's pose and cy's pose"),
    (swap("0]}", "0], topics: {consensus_state: /cy/consensus_state}}"), "11: ", "share"),
    (TEXT + "defaults: {pose_source: odometry, topics: {odom: /odom}}", "15: ", "share"),
    (cy("offset: [1, 1]\nformation: {shape: line, spacing: 1}"), "15: robots.cy.offset: ", "one"),
    (LINE + "formation: {shape: grid, spacing: 1}", "15: formation.shape: ", "in 1-D"),
    (LINE + "defaults: {profile: jackal}", "15: defaults.profile: ", "moves in 2-D"),
    (TEXT + "defaults: {radius: 0.1}", "15: defaults.radius: ", "add `formation: {shape: circle"),
    (cy("radius: 1\n    offset: [1.09, 0]"), "16: robots.cy.offset: ", "at least 1.1 m"),
    (
        TEXT + "defaults: {radius: 0.1}\nformation: {shape: grid, spacing: 0.219}",
        "16: formation.spacing: ",
        "at least 0.22 m",
    ),
]


@pytest.mark.parametrize("parser", ["C", "Python"])
@pytest.mark.parametrize(
    ("content", "place", "cause"), WRONG, ids=[f"{place}{cause}" for _, place, cause in WRONG]
)
def test_wrong_file(content, place, cause, parser, tmp_path, monkeypatch):
    if parser == "Python":
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)
    path = tmp_path / "fleet.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    message = refusal(path)
    assert message.startswith(f"{path}:{place}")
    assert cause in message.removeprefix(str(path))
    assert "\n" not in message
    assert gc.isenabled()


@pytest.mark.parametrize(
    "addition",
    [
        "defaults: {radius: 0.1}\nformation: {shape: circle, spacing: 0.22}",
        "    radius: 1\n    offset: [1.1, 0]",
        "defaults: {topics: {odom: /unused}}",
        "simulation: {duration: 5e6}",
    ],
)
def test_just_inside_a_rule(addition):
    assert load(yaml.safe_load(TEXT + addition)).size == 3


def test_a_deadline_lets_gains_wait():
    keys = yaml.safe_load(TEXT) | {"protocol": {"name": "average"}, "goal": {"deadline": 9}}
    assert load(keys).protocol.missing_gains() == ["lambda", "rho"]


def test_what_is_not_a_file(tmp_path):
    assert "did you mean `hexagon_turtlebots`?" in refusal("hexagon_turtlebot")
    assert "example3, example4" in refusal("zzz")
    assert "folder" in refusal(tmp_path)
    assert "no such file" in refusal("a\0" + "x" * 5000)
    assert "a path, a name or a dictionary" in refusal(None)


def test_size_limits(tmp_path):
    path = tmp_path / "big.yaml"
    with path.open("wb") as file:
        file.truncate(2**25 + 1)
    assert "32 MB" in refusal(path)
    path.write_text("robots:\n" + "".join(f" r{i}:\n" for i in range(100_001)) + "[")
    assert "100,000 robots" in refusal(path)

    keys = yaml.safe_load(TEXT) | {"defaults": {"start": 0}}
    assert "100,000 robots" in refusal(keys | {"robots": dict.fromkeys(range(100_001))})
    assert "2,000,000 links" in refusal(keys | {"graph": {"edges": [("ada", "bob")] * 2_000_001}})
    assert "32 MB" in refusal(keys | {"graph": {"adjacency": np.broadcast_to(0, (10**5, 10**5))}})
    keys |= {"graph": {"shape": "complete"}, "robots": {f"r{i}": {} for i in range(2001)}}
    assert "2,000,000 links" in refusal(keys)


def paths(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from paths(node[key], (*path, key))


KEYS = yaml.safe_load(FULL)
LOOP = []
LOOP.append(LOOP)
ODD = [
    *[None, True, "", "start", "a", "pose", b"1", 1j, 10**5000, float("nan"), {1}, object(), LOOP],
    *[-1, 0, 0.5, 1, 2, [], [-1], [0] * 5, ["a", "b", -1], ["a", "b"], {}, {None: 1}, {"x": LOOP}],
    *[np.array(None), np.zeros((2, 2)), np.array([]), np.bool_(True), np.ma.masked, range(10**30)],
]


@pytest.mark.parametrize("value", ODD, ids=[str(i) for i in range(len(ODD))])
def test_any_value_anywhere_loads_or_is_refused_as_whole_validation_would(value):
    whole = Draft7Validator(schema())
    for *parents, last in paths(KEYS):
        node = keys = copy.deepcopy(KEYS)
        for part in parents:
            node = node[part]
        node[last] = value
        with contextlib.suppress(ScenarioError):
            document = coerce(keys)
            try:
                validate(document)
            except ScenarioError:
                assert not whole.is_valid(document)
            else:
                assert whole.is_valid(document)
                load(keys)


def test_the_schema_uses_only_keywords_that_shapes_tell_apart():
    Draft7Validator.check_schema(schema())
    robot, graph = schema()["definitions"]["robot"], schema()["properties"]["graph"]
    assert set(robot) == {"type", "additionalProperties", "properties"}
    assert all(
        set(graph["properties"][form]) <= {"type", "items", "description"}
        for form in ("edges", "adjacency", "laplacian")
    )
    for rule in rules(robot) + rules(graph):
        assert rule.get("type") != "integer"
        assert set(rule) <= {
            *["type", "enum", "anyOf", "default", "description", "items", "minItems", "maxItems"],
            *["properties", "additionalProperties", "required", "minimum", "exclusiveMinimum"],
            "maximum",
        }


SCRAPS = [
    b"",
    b"\n",
    b"\t",
    b"&x ",
    b"*x",
    b"<<: ",
    b"? ",
    b"- ",
    b'"\\U',
    b"!",
    b"%",
    b"|",
    b"\xff",
]


@settings(max_examples=200, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(FULL)),
            st.integers(0, 9),
            st.sampled_from(SCRAPS) | st.binary(max_size=3),
        ),
        max_size=3,
    )
)
def test_a_damaged_file_loads_or_is_refused(tmp_path_factory, edits):
    data = FULL
    for at, length, scrap in edits:
        data = data[:at] + scrap + data[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(data)
    with contextlib.suppress(ScenarioError):
        load(path)
