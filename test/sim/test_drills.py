"""Drills come out clean, and fail when a safeguard is taken away."""

import math
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import pytest

from ftc_consensus import UserError, drill, load, save, simulate, to_dict
from ftc_consensus.sim.drills import order_mix
from ftc_consensus.sim.drills.fault_mix import WEIGHTS, random_faults, with_miscounts, with_orders
from ftc_consensus.sim.drills.runs import untried
from rigs import trio
from rigs.sabotage import disabled
from rigs.simulated import changed
from rigs.varied import varied_fleet
from rigs.virtual import fault, with_faults

TRIO = with_faults(duration=20)
SENSORS = {"pose_source": "amcl", "topics": {"scan": "scan"}}
HOLONOMIC = {"drive": "holonomic"}


@pytest.mark.parametrize("source", ["pose", "odometry", "amcl"])
def test_a_sound_fleet_comes_out_clean(source):
    keys = changed(TRIO, defaults={"pose_source": source})
    found = drill(keys, runs=3, seed=10 * len(source), workers=1)
    assert found.to_dict() == {"runs": 3, "failures": [], "untried": found.untried}
    kinds = {kind for entry in found.untried for kind in entry["kinds"]}
    assert ("pose_frozen" in kinds) == (source != "pose")
    assert ("localiser_steps" in kinds) == (source != "amcl")


def test_what_is_untried_is_exactly_what_is_never_drawn():
    scenario = load(with_faults(keys=trio.scenario(a={"pose_source": "odometry"}, b=HOLONOMIC)))
    mixes = [random_faults(scenario, seed, driving=10) for seed in range(1500)]
    drawn = {(fault.kind, fault.robot) for mix in mixes for fault in mix}
    never = {(kind, robot) for kind in WEIGHTS for robot in range(3) if (kind, None) not in drawn}
    said = {
        (kind, "abc".index(name))
        for entry in untried(scenario)
        for kind in entry["kinds"]
        for name in entry["robots"]
        if "only in mid-run" not in entry["why"] and kind in WEIGHTS
    }
    assert said == never - drawn and ("left_wheel_reversed", 1) in said


def test_the_mix_draws_the_combinations_that_the_kernel_covers():
    row = {name: {"start": [0.3 * i, 1], "offset": [0.5 * i, 0]} for i, name in enumerate("abcd")}
    scenario = load(TRIO | {"robots": row, "graph": {"shape": "complete"}})
    drawn = set()
    for seed in range(2500):
        faults = with_orders(scenario, random_faults(scenario, seed, 10), seed, 10)
        drawn |= {(f.kind, "from the launch") for f in faults if f.at == -3}
        for a, b in permutations(faults, 2):
            if a.at <= b.at < a.end:
                drawn.add((a.kind, b.kind, a.robot == b.robot))
    assert drawn >= {
        ("pose_turned", "from the launch"),
        ("wheels_reversed", "from the launch"),
        ("controller_killed", "controller_killed", False),
        ("pose_frozen", "controller_killed", True),
        ("pose_frozen", "stop", False),
        ("pose_frozen", "pose_silent", True),
        ("pose_turned", "partition", False),
        ("pose_frozen", "clock_jump", False),
        ("left_out", "pose_silent", True),
        ("left_out", "left_out", False),
    }


@pytest.mark.parametrize(
    ("safeguard", "kind", "cause"),
    [
        ("jump check", "pose_jump", "was not stopped in time after `pose_(jump|origin)`"),
        ("watchdog", "controller_killed", "not stopped in time after `controller_(killed|frozen)`"),
        ("link totals", "one_way_outage", "from its promised point"),
    ],
)
def test_without_a_safeguard_a_drill_fails_and_its_file_replays_it(
    safeguard, kind, cause, tmp_path
):
    scenario = load(changed(TRIO, simulation={"loss": 0.3}))

    def is_likely(seed):
        """To save time. `python -m benchmarks drills` takes the seeds as they come."""
        faults = random_faults(scenario, seed, driving=10)
        quick = with_orders(scenario, faults, seed, driving=10) == faults
        return quick and any(f.kind == kind and 1 < f.at < 6 and f.span > 1 for f in faults)

    with disabled(safeguard):
        drills = (drill(scenario, runs=1, seed=seed) for seed in range(400) if is_likely(seed))
        failure = next(found.failures[0] for found in drills if found.failures)
        save(failure.scenario, tmp_path / "failed.yaml")
        assert simulate(tmp_path / "failed.yaml").result.failure == failure.cause
    assert re.search(cause, failure.cause)
    assert not drill(scenario, runs=1, seed=failure.seed).failures


def test_a_seed_gives_the_same_drill_alone_among_others_and_on_any_executor():
    keys = with_faults(fault("carried", "a", 0, by=[2.2, 0.2]))  # onto b, which fails at once
    with ThreadPoolExecutor(2) as executor:
        many = drill(keys, runs=3, seed=5, executor=executor).failures
    (alone,) = drill(keys, runs=1, seed=7).failures
    assert [failure.seed for failure in many] == [5, 6, 7]
    assert (many[2].cause, to_dict(many[2].scenario)) == (alone.cause, to_dict(alone.scenario))
    assert load(keys).simulation.faults[0] in alone.scenario.simulation.faults


def test_a_fault_that_never_ends_does_not_make_the_run_endless():
    keys = with_faults(fault("carried", "a", 0, by=[2.2, 0.2]), fault("outage", "c", 1, 1e9))
    assert "contact" in drill(keys, runs=1).failures[0].cause


def test_the_mix_draws_every_kind_on_every_robot_as_a_file_could_give_it():
    scenario, on_amcl = load(TRIO), load(changed(TRIO, defaults=SENSORS))
    mixes = [random_faults(scenario, seed, driving=10) for seed in range(900)]
    mixes += [random_faults(on_amcl, seed, driving=10) for seed in range(400)]
    drawn = Counter((fault.kind, fault.robot) for mix in mixes for fault in mix)
    fleet_wide = {"stop", "clock_jump", "clock_stopped", "partition", "obstacle"}
    robots = {kind: [None] if kind in fleet_wide else range(3) for kind in WEIGHTS}
    assert drawn.keys() == {(kind, robot) for kind in WEIGHTS for robot in robots[kind]}
    assert set(map(len, mixes)) == {1, 2, 3, 4, 5}
    for fleet, some in ((scenario, mixes[:40]), (on_amcl, mixes[-40:])):
        for mix in some:
            assert load(to_dict(fleet.revised(simulation={"faults": mix}))).simulation.faults == mix


def test_obstacles_appear_in_mid_run_too_but_never_where_a_robot_could_be_by_then():
    scenario = load(changed(TRIO, defaults=SENSORS))
    mixes = [random_faults(scenario, seed, driving=10) for seed in range(400)]
    late = [f for mix in mixes for f in mix if f.kind == "obstacle" and f.at > 0]
    gaps = [math.dist(f.centre, at) - 0.22 * f.at for f in late for at in scenario.robots.start]
    assert len(late) > 3 and min(gaps) > 0.6


def test_odometry_under_amcl_is_drawn_to_miscount_as_a_file_could_give_it():
    given = {"pose_source": "amcl", "actual": {"odometry_scale": [1.1, 1]}}
    scenario = load(with_faults(keys=trio.scenario(a={"pose_source": "amcl"}, b=given)))
    cases = [with_miscounts(scenario, (), seed) for seed in range(20)]
    actuals = [load(to_dict(case)).robots.actual for case in cases]
    assert actuals == [case.robots.actual for case in cases]
    scales = [each[0].odometry_scale for each in actuals if each[0].odometry_scale]
    assert 2 < len(set(scales)) < 12 and abs(np.subtract(scales, 1)).max() < 0.031
    assert {each[1].odometry_scale for each in actuals} == {(1.1, 1)}
    assert any("odometry_scale" in e["kinds"] and e["robots"] == ["c"] for e in untried(scenario))


def test_the_mix_draws_every_order_as_a_file_could_give_it():
    scenario = load(TRIO | {"graph": {"edges": [["a", "b"], ["b", "c"]]}})
    mixes = [with_orders(scenario, (), seed, driving=10) for seed in range(150)]
    kinds = {f.step.kind if f.step else f.kind for mix in mixes for f in mix}
    steps = {"form", "go", "travel", "wait", "follow"}
    assert kinds == steps | {"fresh", "left_out", "controller_killed"}
    assert {f.robot for mix in mixes for f in mix if f.kind == "left_out"} == {0, 2}  # b joins them
    for mix in mixes[:40]:
        assert load(to_dict(scenario.revised(simulation={"faults": mix}))).simulation.faults == mix


def test_no_order_is_given_only_to_a_robot_that_is_dead_for_good():
    scenario = load(with_faults(fault("controller_killed", "a", 1), keys=TRIO))
    mixes = [with_orders(scenario, scenario.simulation.faults, seed, 10) for seed in range(150)]
    assert {f.robot for mix in mixes for f in mix if f.kind == "order"} == {None, 1, 2}


@pytest.mark.parametrize("runs", [0, -1, 2.5, "3", 10**7])
def test_a_wrong_count_is_refused(runs):
    with pytest.raises(UserError, match="runs must be a whole number"):
        drill(trio.scenario(), runs)


@pytest.mark.filterwarnings("ignore::ftc_consensus.ScenarioWarning")
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(20329, id="two that swap round a corner give up their berth"),
        pytest.param(20533, id="a wheel that is reversed for a moment teaches no mount"),
        pytest.param(30388, id="a step that a first start outranks is refused"),
        pytest.param(30919, id="a lag that a joystick has taught teaches no mount"),
        pytest.param(30724, id="a turn that late poses have yet to show is no turned lidar"),
        pytest.param(40010, id="a stop that arrives after a partition is a cause to stand"),
    ],
)
def test_a_varied_fleet_comes_out_clean(seed, monkeypatch):
    monkeypatch.delitem(order_mix._WEIGHTS, "go")  # as when these seeds were found
    assert drill(varied_fleet(seed), runs=1, seed=seed, workers=1).failures == []
