"""The Python API, as docs/reference/python.md describes it."""

import dataclasses
import re

import numpy as np
import pytest

import ftc_consensus
from ftc_consensus import Result, ScenarioError, load, simulate, sweep
from ftc_consensus.loading.files import save
from rigs.fleets import random_fleet
from rigs.simulated import ROOT, changed, fleet, spread

MANUAL = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
TRIO = fleet([[0, 0], [3, 0], [0, 3]], simulation={"duration": 2, "loss": 0.3, "noise": 0.01})


def example(index):
    code = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[index]
    names = {"__name__": "__main__"}
    exec(code, names)
    return code, names


def test_the_five_line_example_runs(capsys):
    code, names = example(0)
    assert len([line for line in code.splitlines() if line]) == 5
    assert names["position"].shape == (901, 6, 2)
    assert str(names["run"].result.settling_time) in capsys.readouterr().out


def test_the_example_that_builds_a_scenario_runs():
    results = example(1)[1]["results"]
    assert [result.seed for result in results] == list(range(20))
    assert all(result.final == pytest.approx([3]) and result.settled for result in results)


def test_the_manual_names_the_public_api_and_all_that_it_names_exists():
    first_cells = " ".join(re.findall(r"^\| (.+?) \|", MANUAL, re.MULTILINE))
    assert set(re.findall(r"`(\w+)[(`]", first_cells)) == set(dir(ftc_consensus))
    assert all(callable(getattr(ftc_consensus, name)) for name in ftc_consensus.__all__)
    assert not hasattr(ftc_consensus, "nothing")
    run = simulate(TRIO)
    objects = {"run": run, "trace": run.trace, "result": run.result, "scenario": run.scenario}
    named = re.findall(r"`(run|trace|result|scenario)\.(?!json)([a-z_.]+)", MANUAL)
    assert len(named) > 20
    for root, path in named:
        value = objects[root]
        for attribute in path.split("."):
            value = getattr(value, attribute)


def test_a_scenario_is_a_dictionary_a_path_or_a_loaded_one(tmp_path):
    path = tmp_path / "scenario.yaml"
    save(load(TRIO), path)
    results = [simulate(source).result for source in (TRIO, load(TRIO), path, str(path))]
    assert results == [results[0]] * 4
    assert sweep(path) == sweep(TRIO) == results[:1]


def test_the_trace_has_every_step_from_the_true_starts():
    trace = simulate(TRIO).trace
    assert trace.t == pytest.approx(np.arange(41) / 20)
    assert trace.position.shape == trace.command.shape == trace.target.shape == (41, 3, 2)
    assert trace.heading.shape == trace.turn_rate.shape == (41, 3)
    assert trace.position[0].tolist() == [[0, 0], [3, 0], [0, 3]]
    np.testing.assert_allclose(np.diff(trace.position, axis=0), trace.command[:-1] / 20, atol=1e-12)
    np.testing.assert_allclose(trace.spread(np.zeros((3, 2))), spread(trace.position))


def test_a_seed_repeats_its_run_and_another_does_not():
    first, again, other = (simulate(TRIO, seed).trace.position for seed in (5, 5, 2**63 - 1))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
    assert np.array_equal(simulate(changed(TRIO, simulation={"seed": 5})).trace.position, first)


@pytest.mark.parametrize("seed", [-1, 0.5, 2**63, float("nan")])
def test_a_wrong_seed_is_refused(seed):
    with pytest.raises(ScenarioError, match="seed"):
        simulate(TRIO, seed)
    with pytest.raises(ScenarioError, match="seed"):
        sweep(TRIO, [seed])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (TRIO | {"protocol": {"name": "average"}, "goal": {"deadline": 1}}, "ftc plan"),
        (fleet([0, 0.1], {"offset": [0, 1]}, defaults={"radius": 0.1}), "move them apart"),
        (changed(TRIO, simulation={"duration": 1e6}), "too much to hold"),
    ],
    ids=["no gains", "overlapping starts", "too long"],
)
def test_what_cannot_be_simulated_is_refused(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        simulate(keys)


def test_delay_holds_back_the_first_move_and_total_loss_all_of_them():
    def first_move(**links):
        keys = fleet([0, 1], control={"max_delay": 0.5}, simulation={"duration": 2, **links})
        return np.flatnonzero(simulate(keys).trace.command[:, 0, 0])[:1].tolist()

    assert [first_move(), first_move(delay=0.5), first_move(loss=1)] == [[1], [11], []]


def test_loss_and_noise_are_as_large_as_asked():
    # A slow linear law moves r0 on each tick at which it hears r1.
    keys = fleet([0, 1], protocol={"name": "linear", "gain": 1e-4}, control={"max_delay": 1})
    trace = simulate(changed(keys, simulation={"loss": 0.3, "noise": 0.01})).trace
    assert np.mean(np.diff(trace.target[:, 0, 0]) == 0) == pytest.approx(0.3, abs=0.04)
    # A point closes its measured gap in five steps, which gives the measurement away.
    flow = np.diff(trace.target, axis=0) * 20
    noise = -(trace.command[:-1] - flow) * 0.25 - trace.s[:-1]
    assert noise.std() == pytest.approx(0.01, rel=0.05)
    assert abs(noise.mean()) < 1e-3


def test_a_sweep_lists_each_scenario_on_each_seed_in_order():
    other = changed(TRIO, protocol={"name": "consensus"})
    results = sweep([TRIO, other], iter([4, 2]))
    order = [(result.protocol, result.seed) for result in results]
    assert order == [("average", 4), ("average", 2), ("consensus", 4), ("consensus", 2)]
    assert sweep([]) == []


def test_a_fleet_gives_the_same_result_alone_and_in_a_sweep():
    kinds = [("turtlebot3_burger",), ("jackal", "create3"), ("dingo",)]
    fleets = [random_fleet(seed, kind) for seed, kind in enumerate(kinds * 2)]
    gusts = {"amplitude": [0.02, 0.02], "period": 0.5}
    fleets[1] = changed(fleets[1], defaults={"disturbance": gusts})
    fleets[2] = changed(fleets[2], protocol={"rho": 3}, defaults={"drive": "holonomic"})
    fleets += [changed("rendezvous_lossy"), changed("rendezvous_lossy") | {"defaults": {}}, TRIO]
    fleets = [load(changed(keys, simulation={"duration": 8})) for keys in fleets]
    alone = [simulate(scenario).result for scenario in fleets]
    for workers in (1, 2):
        for single, swept in zip(alone, sweep(fleets, workers=workers), strict=True):
            for field in dataclasses.fields(Result):
                expected = getattr(single, field.name)
                if isinstance(expected, float | list):  # sums may be taken in another order
                    expected = pytest.approx(expected, rel=1e-9, abs=1e-9)
                assert getattr(swept, field.name) == expected, field.name
