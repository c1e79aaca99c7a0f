"""A run's steps: in its result, its summary, its events and its folder."""

import json
import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import UserError, load, read_run, simulate
from ftc_consensus.cli.main import main
from ftc_consensus.mission.origins import from_origins
from ftc_consensus.mission.stages import PoseSnapshot, first_stage
from ftc_consensus.records import outline
from ftc_consensus.records.folder import run_folder as folder
from ftc_consensus.records.metrics.history import Change
from ftc_consensus.records.recorder import Recorder
from ftc_consensus.records.summary import summary, verdict
from ftc_consensus.robot.monitor.deadline import least_time_to_arrive
from ftc_consensus.sim.batched.loop import samples
from ftc_consensus.sim.drills.rehearsal import play
from rigs.short_missions import ORDERS, PATROL, POINTS, with_deadline
from rigs.simulated import ROOT, changed, fleet

FROZEN = ROOT / "test" / "data" / "mission_format1"
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::ftc_consensus.ScenarioWarning"
)


def record(keys, out):
    scenario = load(keys)
    recorder = Recorder(scenario, out, scenario.steps + 1)
    play(scenario, recorder.add)
    recorder.finish(lambda run, path: None)
    return read_run(out)


@pytest.fixture(scope="module")
def patrol(tmp_path_factory):
    out = tmp_path_factory.mktemp("patrol")
    return record(PATROL, out), out


@pytest.fixture(scope="module")
def orders(tmp_path_factory):
    return record(ORDERS, tmp_path_factory.mktemp("orders"))


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "copy")


def kill(out):
    (out / "result.json").unlink()
    (out / ".ftc_run.json").write_text(json.dumps({"files": dict.fromkeys(folder.FILES)}))


def test_a_mission_reads_back_as_it_was(patrol):
    read, direct = patrol[0], simulate(PATROL)
    assert read.result == direct.result and read.result.succeeded
    np.testing.assert_allclose([step["expected"] for step in read.result.steps], POINTS, atol=1e-9)
    assert [(t, stage.key) for t, stage in read.changes] == [(t, s.key) for t, s in direct.changes]
    np.testing.assert_allclose(read.spread, direct.spread, atol=1e-9)


def test_the_spread_is_that_of_the_shape_in_force(patrol):
    run, _ = patrol
    travel, last = run.result.steps[1], run.result.steps[3]
    on_way = (run.trace.t >= travel["began"]) & (run.trace.t <= travel["ended"])
    assert run.spread[on_way].max() < 0.05  # through a quarter turn
    # The ends of the line are each 0.3 m short of their new places.
    assert run.spread[run.trace.t == last["began"]] == pytest.approx(0.6, abs=0.03)
    assert run.spread[-1] == pytest.approx(run.result.spread, abs=1e-9)


def test_a_thinned_outline_keeps_the_spread_of_each_step(patrol, monkeypatch):
    run, out = patrol
    monkeypatch.setattr(outline, "MOST_ROWS", 0)
    monkeypatch.setattr(outline, "_FEWEST_SPANS", 20)
    thin = outline.read_outline(out / "trace.csv", run.scenario, len(run.trace.t), run.changes)
    late = run.result.steps[3]["began"]
    assert len(thin.t) < len(run.trace.t) / 3
    assert replace(run, trace=thin).spread[thin.t >= late].max() == pytest.approx(0.6, abs=0.03)


def test_each_step_has_its_line_and_its_events(patrol):
    run, _ = patrol
    steps, lines = run.result.steps, summary(run.result).splitlines()
    assert lines[0].endswith(f"Finished 4 steps, and arrived in {steps[3]['ended']:.4g} s.")
    took = steps[1]["ended"] - steps[1]["began"]
    assert steps[1]["travel_limit"] == pytest.approx(2 / 0.5, rel=0.15)  # the corner is rounded
    assert f"{took / steps[1]['travel_limit']:.2f} times" in lines[2]
    assert "step 2 (travel)" in lines[2] and "within its deadline of 8 s" in lines[2]
    said = [(event.t, re.split(", ", event.message)[0]) for event in run.events]
    assert said == [
        (step[key], f"step {k + 1} ({step['kind']}) {verb}")
        for k, step in enumerate(steps)
        for key, verb in (("began", "begins"), ("ended", "ends"))
    ]


def test_a_late_step_is_warned_of_as_it_begins_and_named_in_the_verdict(tmp_path):
    run = record(with_deadline(1, 3, goal={"deadline": 15}), tmp_path)  # 2 m at 0.5 m/s
    (warning,) = [event for event in run.events if event.level == "warning"]
    assert warning.message.startswith("step 2 (travel): the deadline of 3 s can no longer be met")
    assert 0 <= warning.t - run.result.steps[1]["began"] < 0.25
    assert not run.result.succeeded
    assert verdict(run.result).endswith(
        "within the deadline of 15 s, and step 2 (travel) missed its deadline of 3 s."
    )


def test_a_mission_that_runs_out_of_time_says_in_which_step(capsys):
    scenario = load(changed(PATROL, simulation={"duration": 5.5}))
    recorder = Recorder(scenario, None, None, live=True)
    play(scenario, recorder.add)
    result = recorder.finish(None)
    assert verdict(result) == "Did not finish step 2 (travel) in a run of 5.5 s."
    assert summary(result).count("never began") == 2
    left = result.steps[1]["began"] + 8 - 5
    line = rf"t = 5.0 s, step 2 \(travel\), spread .* {left:.1f} s to its deadline"
    assert re.search(line, capsys.readouterr().err)


def test_orders_a_roster_and_a_fresh_start_are_steps(orders):
    result, steps = orders.result, orders.result.steps
    assert [(step["without"], step["fresh"], step["ended"] is None) for step in steps] == [
        ([], False, False),
        ([], False, True),
        (["r2"], False, False),
        ([], True, False),
    ]
    assert [step["began"] for step in steps] == pytest.approx([0, 3, 4.5, 11.5], abs=0.7)
    assert sum("gives way" in event.message for event in orders.events) == 1
    # r2 stands where it was left, and the other two make the formation.
    k = np.searchsorted(orders.trace.t, steps[2]["ended"])
    assert orders.trace.position[k, :2].mean(axis=0) == pytest.approx(
        steps[2]["expected"], abs=0.05
    )
    assert math.dist(orders.trace.position[k, 2], steps[2]["expected"]) > 0.8
    assert orders.spread[k] < 0.05
    assert result.arrival_time > result.deadline and result.on_time
    assert "within the deadline of 5 s from the fresh start" in verdict(result)
    assert not any(e.level == "warning" and e.t >= steps[3]["began"] for e in orders.events)


@pytest.mark.parametrize(
    ("deadline", "order_at", "on_time", "words"),
    [(5, 3, True, "steps kept their"), (0.5, 3, False, "steps missed their"), (5, 0.5, None, None)],
)
def test_the_files_deadline_is_not_held_against_a_later_order(
    tmp_path, deadline, order_at, on_time, words
):
    order = {"kind": "order", "at": order_at, "step": {"travel": {"through": [[5, 0]]}}}
    keys = changed(ORDERS, goal={"deadline": deadline}, simulation={"faults": [order]})
    run = record(keys, tmp_path)
    result = run.result
    assert [step["ordered"] for step in result.steps] == [False, True]
    assert result.arrival_time > 5 and result.on_time is on_time
    assert result.succeeded == (on_time is not False)
    assert words in verdict(result) if words else "deadline" not in verdict(result)
    assert any("deadline" in event.message for event in run.events) == (on_time is False)


@pytest.mark.parametrize("name", ["patrol", "orders"])
def test_the_time_that_a_step_still_needs_is_never_overstated(request, name):
    run = request.getfixturevalue(name)
    run = run[0] if name == "patrol" else run
    stages = [stage for _, stage in run.changes if not stage.done]
    for step, stage in zip(run.result.steps, stages, strict=True):
        staged, t = run.scenario.staged(stage), run.trace.t
        for k in np.flatnonzero((t >= step["began"]) & (t < (step["ended"] or 0))):
            assert t[k] + least_time_to_arrive(staged, run.trace.position[k].T) <= step["ended"]


@pytest.mark.parametrize(("parked", "contacts"), [((), 0), (((2, 0.0),), 1)])
def test_a_robot_that_was_never_on_the_floor_touches_no_one(patrol, parked, contacts):
    run, _ = patrol
    position = run.trace.position[:1].copy()
    position[0, 2] = position[0, 0]
    trace = run.trace.at(slice(1))
    stage = first_stage(run.scenario, PoseSnapshot(position[0], np.zeros(3), (2,), parked), order=1)
    result = folder.measure(
        run.scenario, replace(trace, position=position), None, [Change(0, stage)]
    )
    assert result.contacts == contacts


def test_a_gathering_has_no_steps_file_and_leaves_the_users_alone(copy):
    keys = fleet([0, 1], simulation={"duration": 1, "faults": []})
    run = record(keys, copy)
    assert run.result.steps is None and run.changes == () == simulate(keys).changes
    assert not (copy / "steps.jsonl").exists()
    (copy / "steps.jsonl").write_text("mine\n")
    assert read_run(copy).result == run.result


def test_a_real_runs_scenario_reopens_though_its_mission_would_now_be_refused(tmp_path):
    room = {"bounds": [[-2, -2], [3, 3]]}
    measured = [[x, y, 0.0, 0.3] for x, y in ((-1.95, 0.0), (-1.8, 0.1), (-1.5, -1.95))]
    scenario = from_origins(load(PATROL | {"room": room}), measured)
    recorder = Recorder(scenario, tmp_path, None)
    recorder.add(next(samples([scenario])))
    recorder.finish(lambda run, path: None)
    run = read_run(tmp_path)
    assert run.scenario.mission == scenario.mission and len(run.changes) == 1
    assert run.scenario.robots.start.tolist() == [origin[:2] for origin in measured]


def test_a_missions_folder_of_format_1_always_opens():
    run, stored = read_run(FROZEN), json.loads((FROZEN / "result.json").read_text())
    assert {key: run.result.to_dict()[key] for key in stored} == stored
    assert [step["kind"] for step in run.result.steps] == ["form", "travel", "wait"]
    assert run.changes[-1].stage.offset.ravel() == pytest.approx([-0.25, 0, 0.25, 0])
    folder.check_free(FROZEN)


def test_a_killed_run_has_its_steps(copy):
    stored = read_run(copy).result.steps
    kill(copy)
    for step, measured in zip(stored, read_run(copy).result.steps, strict=True):
        assert measured == {key: pytest.approx(value, abs=1e-9) for key, value in step.items()}
    (copy / "steps.jsonl").write_bytes((copy / "steps.jsonl").read_bytes()[:-9])
    assert verdict(read_run(copy).result).startswith("Did not finish step 3 (wait)")
    (copy / "steps.jsonl").unlink()
    with pytest.warns(UserWarning, match="steps.jsonl was removed.*verdict may not"):
        read_run(copy)


def test_a_changed_steps_file_is_warned_of_but_not_one_saved_otherwise(copy):
    path = copy / "steps.jsonl"
    text = path.read_text()
    path.write_text(text.replace(",", ", "), encoding="utf-16", newline="\r\n")
    assert len(read_run(copy).changes) == 4
    path.write_text(text.split("\n")[0])
    with pytest.warns(UserWarning, match="steps.jsonl was changed after the run"):
        assert len(read_run(copy).changes) == 1
    path.unlink()
    with pytest.warns(UserWarning, match="steps.jsonl was removed after the run"):
        assert read_run(copy).result.succeeded


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("steps.jsonl", '{"t"', "{t", "steps.jsonl:1: .* not JSON"),
        ("steps.jsonl", '"index":2', '"index":7', "steps.jsonl:3: .* not a step of this"),
        ("steps.jsonl", '"t":0.0', '"t":"noon"', "steps.jsonl:1: .* no time"),
        ("steps.jsonl", '"t":0.0', '"t":99', "steps.jsonl:2: .* backwards"),
        (
            "result.json",
            '"kind": "wait"',
            '"kind": 3',
            "entry 3 of `steps` cannot have 3 as `kind`",
        ),
        ("result.json", '"began": 0.0,', "", "entry 1 of `steps` lacks `began`"),
        ("result.json", '"began": 0.0', '"began": null', "entry 1 of `steps` ends before"),
        ("result.json", '"steps": [', '"steps": [1, ', "`steps` cannot be a list"),
    ],
)
def test_damaged_steps_are_refused_with_the_cause(copy, name, old, new, cause):
    (copy / name).write_text((copy / name).read_text().replace(old, new))
    with pytest.raises(UserError, match=cause):
        read_run(copy)


def test_the_manual_names_every_key_of_a_step(patrol):
    manual = (ROOT / "docs/reference/results.md").read_text(encoding="utf-8")
    assert patrol[0].result.steps[0].keys() <= set(re.findall(r"\| `(\w+)` \|", manual))


def test_check_lists_the_mission(capsys):
    assert main(["check", str(FROZEN / "scenario.yaml")]) == 0
    assert "Its mission has 3 steps: form, travel and wait." in capsys.readouterr().out
