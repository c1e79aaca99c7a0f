"""Reading, refusing and saving a robot's `actual`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ftc_consensus import load, to_dict
from ftc_consensus.errors import ScenarioError
from ftc_consensus.scenario.robots import Actual
from rigs.simulated import fleet

FILE = Path(__file__).parents[1] / "data" / "version1_actual.yaml"


def test_keys_are_merged_one_by_one_and_turning_is_for_those_who_turn():
    a, b, c = load(FILE).robots.actual.values()
    assert a == Actual(
        0.07, 0.05, 0.03, 0.01, 0.04, 0.005, 0.02, (0.02, -0.01, 0.1), 15, 0.2, 0.8, 2.5, 9, 0.16
    )
    assert b == Actual(0.12, 0, 0.03, 0, 0, 0, 0, track=0.16)
    assert c == replace(b, track=None)


def test_robots_need_not_agree_on_it():
    scenario = load(FILE)
    assert scenario.fingerprint() == scenario.revised(robots={"actual": {}}).fingerprint()


@pytest.mark.parametrize(
    "change",
    [
        lambda actual: actual,
        lambda actual: {},
        lambda actual: {1: actual[0]},
        lambda actual: actual | {1: replace(actual[1], lag=0, mount=(1, 2, 3))},
        lambda actual: actual | {1: replace(actual[1], track=None)},
        lambda actual: actual | {2: Actual(0, 0, 0, 0, 0, 0, 0)},
        lambda actual: {2: Actual(0, 0, 0, 0, 0, 0, 0)},
    ],
)
def test_a_revised_one_is_exported_as_it_is_now(change):
    scenario = load(FILE)
    actual = change(scenario.robots.actual)
    assert load(to_dict(scenario.revised(robots={"actual": actual}))).robots.actual == actual


@pytest.mark.parametrize(
    ("dimensions", "shared", "own", "words"),
    [
        (2, {}, {"lag": -1}, "robots.r1.actual.lag: must be at least 0"),
        (2, {}, {"slip": 10}, "slip: must be at most 1"),
        (2, {}, {"pose_rate": 0}, "pose_rate: must be above 0"),
        (2, {}, {"mount": [0.1, 0]}, "mount: must be a list of 3 numbers"),
        (2, {}, {"deadband": 1}, "did you mean `dead_band`"),
        (2, {"slip": 0.1}, None, "defaults.slip: .* belongs under a robot's `actual`"),
        (2, {}, {"max_turn_rate": 1}, "r1.actual.max_turn_rate: is only for a `differential`"),
        (3, {"actual": {"track": 1}}, None, "defaults.actual.track: .* no robot has one"),
        (2, {"drive": "differential"}, {"track": 1}, "r1.actual.track: .* r1 has none"),
        (1, {}, {"mount": [1, 0, 0]}, "r1.actual.mount: needs 2-D or 3-D"),
        (1, {"actual": {"heading_noise": 1}}, None, "defaults.actual.heading_noise: needs 2-D"),
    ],
)
def test_what_makes_no_sense_is_refused(dimensions, shared, own, words):
    with pytest.raises(ScenarioError, match=words):
        load(fleet(np.zeros((2, dimensions)), {"actual": [None, own]}, defaults=shared))


def test_a_slip_just_above_one_is_refused_after_others_that_pass():
    slips = [{"slip": slip} for slip in (0.5, 1, 1.000001)]
    with pytest.raises(ScenarioError, match=r"r2\.actual\.slip: must be at most 1"):
        load(fleet([0, 1, 2], {"actual": slips}))
