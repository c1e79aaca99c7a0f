"""Huge and mangled scenario files are refused early and clearly, and valid ones never are."""

import json
from random import Random

import pytest

from ftc_consensus import ScenarioError, load, to_dict
from ftc_consensus.scenario.read import parsing
from ftc_consensus.scenario.read.limits import MAX_MISFITS
from ftc_consensus.scenario.read.schema import schema
from rigs.mangling import mangled
from rigs.simulated import ROOT

MANY = 2 * MAX_MISFITS
FULL = """\
version: 1
protocol: {name: sliding, lambda: 2, rho: 8, omega: 4, mu: 10}
goal: {arena: [-5, 5], deadline: ~}
control:
graph: {edges: [[a, b], [b, c, 2]]}
robots:
  a: &first {start: 0, anchor: start, actual: {lag: 0.1, slip: 0.1}}
  b: {<<: *first, start: [1], anchor: 2, topics: {pose: "/mocap/{name}"}}
  c: {<<: [*first, {weight: 2}], start: 2, actual: , disturbance: {amplitude: 0.1}}
simulation:
  faults:
    - {kind: partition, robots: [a, b], at: 1, for: 2}
    - {kind: pose_jump, robot: a, by: [1]}
    - {kind: clock_jump, by: -100}
    - {kind: outage, robot: a, other: b}
"""


def loaded(tmp_path, text):
    (path := tmp_path / "fleet.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
    return load(path)


def early_refusal(tmp_path, text):
    """The text ends in bad YAML, which a reader that gave up in time never meets."""
    with pytest.raises(ScenarioError) as caught:
        loaded(tmp_path, text + " ]]}}: [")
    assert "not valid YAML" not in str(caught.value) and len(caught.value.cause) < 400
    return caught.value


def openings(rule, opening=""):
    """For each place in the schema, the flow-style text that leads up to its value."""
    yield opening
    for name, inner in rule.get("properties", {}).items():
        yield from openings(inner, f"{opening}{{{name}: ")
    if inner := rule.get("additionalProperties"):
        yield from openings(inner, f"{opening}{{a: ")
    if inner := rule.get("items"):
        yield from openings(inner[0] if isinstance(inner, list) else inner, f"{opening}[")


@pytest.mark.parametrize("bulk", ["list", "section", "nesting"])
def test_bulk_in_any_place_is_refused_before_its_end(tmp_path, monkeypatch, bulk):
    for limit in ("MAX_MISFITS", "MAX_SIDE", "MAX_GOALS"):
        monkeypatch.setattr(parsing, limit, 20)
    text = {
        "list": "[" + "1, " * 400,
        "section": "{" + "".join(f"k{k}: 1, " for k in range(400)),
        "nesting": "[{a: " * 50 + " " * 1100,
    }[bulk]
    for opening in [*openings(schema()), "{unknown: ", "{<<: "]:
        assert early_refusal(tmp_path, opening + text).line == 1, opening


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("- 1\n" * MANY, "a scenario must be a section of `key: value` lines, not a list"),
        ("robots: [" + "a, " * MANY, "robots: must be a section"),
        ("graph: {edges: [" + "a, " * MANY, "graph.edges[0]: must be `[a, b]`"),
        ("".join(f"k{k}: 1\n" for k in range(MANY)), "k0: unknown key"),
        ("simulation: {faults: [" + "{kind: stop}, " * MANY, "limit of 1,000 faults"),
        ("simulation: {faults: [{robots: [" + "a, " * MANY, "fleets of up to 100 robots"),
        ("<<: [" + ("{<<: [" + "{<<: {}}, " * 90 + "]}, ") * 90, "inside another `<<`"),
        ("? " + "a" * MANY + "\n: 1\n", "over 1,024 characters"),
        ("version: *" + "a" * MANY + "\n", "has no complete &aaa"),
        ("---\n" * MANY, "too many empty YAML documents"),
    ],
    ids=lambda text: text[:24],
)
def test_a_huge_file_is_refused_with_its_first_fault(tmp_path, text, cause):
    assert cause in str(early_refusal(tmp_path, text))


def test_nothing_in_a_valid_file_counts_as_out_of_place(tmp_path, monkeypatch):
    monkeypatch.setattr(parsing, "MAX_MISFITS", 0)
    scenario = loaded(tmp_path, FULL)
    assert len(scenario.simulation.faults) == 4
    assert to_dict(loaded(tmp_path, json.dumps(to_dict(scenario)))) == to_dict(scenario)
    for path in [*ROOT.glob("config/*.yaml"), *ROOT.glob("test/data/*.yaml")]:
        assert load(path).size >= 2


def test_a_valid_file_may_hold_more_values_than_may_be_out_of_place(tmp_path):
    size = MAX_MISFITS + 1
    text = "version: 1\nprotocol: {name: linear}\nrobots:\n"
    text += "".join(f"  r{k}: {{start: [{k}, 0], actual: {{lag: 0.1}}}}\n" for k in range(size))
    text += "graph:\n  edges:\n" + "".join(f"  - [r{k - 1}, r{k}]\n" for k in range(1, size))
    assert loaded(tmp_path, text).size == size


@pytest.mark.parametrize("source", ["every form", "example4", "hexagon_deadline"])
def test_mangled_text_gives_a_scenario_or_a_clear_refusal(tmp_path, source):
    path = ROOT / "config" / f"{source}.yaml"
    data, outcomes = path.read_bytes() if path.exists() else FULL.encode(), set()
    for seed in range(200):
        try:
            assert loaded(tmp_path, mangled(data, Random(seed))).size >= 2
            outcomes.add("loaded")
        except ScenarioError as error:
            assert error.file.endswith("fleet.yaml") and 0 < len(error.cause) < 1000, seed
            assert str(error).encode().count(b"\n") == 0, seed
            outcomes.add("refused")
    assert outcomes == {"loaded", "refused"}
