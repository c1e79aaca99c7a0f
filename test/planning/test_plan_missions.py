"""Plans for missions, against closed forms and against new runs of what they promise."""

import json

import pytest
from scipy.stats import binom

from ftc_consensus import ScenarioError, load, plan, sweep, to_dict
from ftc_consensus.cli.main import main
from ftc_consensus.loading.cautions import cautions
from ftc_consensus.planning import judge, planner
from ftc_consensus.planning.wording import describe

# Two robots 2 m apart. Each drives 0.5 m into line, and their centre is then 2 m from the end.
FORM = {"form": {"shape": "line", "spacing": 1}}
TRAVEL = {"travel": {"through": [[1, 2]], "speed": 0.5}}
GAINS = {"name": "average", "lambda": 1, "rho": 16}


def document(*mission, **sections):
    return {
        "version": 1,
        "protocol": {"name": "average"},
        "control": {"rate": 10},
        "graph": {"shape": "path"},
        "defaults": {"max_speed": 1},
        "robots": {"a": {"start": [0, 0]}, "b": {"start": [2, 0]}},
        "mission": list(mission),
    } | sections


def planned(*mission, **sections):
    return plan(document(*mission, **sections), workers=1)


def within(seconds, step):
    return step | {"deadline": seconds}


def saved(folder, content):
    (path := folder / "fleet.yaml").write_text(json.dumps(content))
    return str(path)


def test_each_step_takes_a_little_longer_than_its_closed_form():
    found = planned(FORM, within(9, TRAVEL), {"wait": 3})
    assert found.feasible and found.gains_chosen
    assert [(s["kind"], s["deadline"]) for s in found.steps] == [
        ("form", None),
        ("travel", 9),
        ("wait", None),
    ]
    for step, least in zip(found.steps, (0.5, 2 / 0.5, 3), strict=True):
        assert step["travel_limit"] == pytest.approx(least, abs=0.04)  # starts are 1 cm off
        assert least < step["predicted_time"] < least + 2
        assert step["predicted_time"] + 0.5 < step["earliest_deadline"] and step["feasible"]
    assert found.travel_limit == pytest.approx(7.5, abs=0.08)
    assert found.proved_bound is found.published_bound is None
    assert "bound" not in describe(found)


@pytest.mark.parametrize(
    ("step", "sections", "cause", "kind"),
    [
        (within(4, {"wait": 5}), {}, "wait", "wait"),
        (within(3.9, TRAVEL), {}, "speed", "step_speed"),
        (within(4, {"travel": {"through": [[1, 5]]}}), {}, "travel", "speed"),
        (within(3, FORM), {"protocol": GAINS | {"lambda": 0.1, "rho": 0.01}}, "gains", "gains"),
    ],
)
def test_the_step_that_is_late_is_named_explained_and_helped(step, sections, cause, kind):
    found = planned(within(9, {"wait": 1}), step, goal={"deadline": 100}, **sections)
    first, late = found.steps
    assert not found.feasible and first["feasible"] and not late["feasible"]
    assert (first["limited_by"], late["limited_by"], found.limited_by) == (None, cause, cause)
    assert found.advice.kind == kind
    assert found.advice.predicted_time < 0.8 * late["predicted_time"]
    headline = describe(found).splitlines()[0]
    assert f"for step 2 ({late['kind']}) cannot" in headline and "step 1" not in headline


def test_the_whole_can_be_late_although_no_step_is():
    found = planned(within(9, TRAVEL), within(9, {"wait": 1}), goal={"deadline": 4.9})
    assert not found.feasible and all(step["feasible"] for step in found.steps)
    assert found.earliest_deadline > 4 + 1 and found.advice.kind == "step_speed"
    assert "4.9 s for the whole mission cannot" in describe(found)


def test_the_earliest_deadlines_are_accepted_written_and_kept_by_new_runs(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(judge, "_RUNS", 100)
    monkeypatch.setattr(planner, "advise", lambda *_: None)  # it is slow, and is tested above
    mission = [FORM, {"travel": {"through": [[1, 1]]}}, {"wait": 0.5}]
    links = {"simulation": {"loss": 0.4, "duration": 1}}
    arena = {"arena": [[0, -1], [2, 1]], "tolerance": 0.15}
    refused = planned(*(within(0.4, step) for step in mission), goal=arena, **links)
    assert not any(step["feasible"] for step in refused.steps)
    # Each of three deadlines may be missed by one run in 100, and was chosen from those runs.
    assert binom.cdf(3 * 2 - 1, 100, 1 - refused.reliability) == pytest.approx(0.025)

    earliest = [step["earliest_deadline"] for step in refused.steps]
    goal = arena | {"deadline": refused.earliest_deadline}
    path = saved(tmp_path, document(*map(within, earliest, mission), goal=goal, **links))
    assert main(["plan", path, "--json", "--write", str(tmp_path / "planned.yaml")]) == 0
    steps = json.loads(capsys.readouterr().out)["steps"]
    assert [step["earliest_deadline"] for step in steps] == earliest

    written = to_dict(load(tmp_path / "planned.yaml"))
    assert [step["deadline"] for step in written["mission"]] == earliest
    assert all(result.succeeded for result in sweep(written, seeds=range(1, 20), workers=1))
    written["robots"] = {"a": {"start": [0, -1]}, "b": {"start": [0.1, -1]}}
    written["simulation"]["faults"] = []
    assert all(result.succeeded for result in sweep(written, seeds=range(1, 3), workers=1))


def test_a_step_that_never_ends_is_named():
    stuck = {"max_speed": 1, "actual": {"dead_band": 2}}
    fleet = {"protocol": GAINS, "defaults": stuck, "goal": {"tolerance": 0.4}}
    found = planned({"wait": 0}, within(9, FORM), **fleet)
    assert not found.feasible and found.steps[1]["limited_by"] == "travel"
    assert all(s["earliest_deadline"] is None and not s["feasible"] for s in found.steps)
    assert "had not ended step 2 (form)" in found.warnings[0]


def test_a_mission_that_is_too_long_is_not_run():
    found = planned(within(2e6, {"wait": 1e6}))
    assert not found.feasible and found.runs == 0 and found.limited_by == "wait"
    assert found.steps[0]["travel_limit"] == 1e6


def test_gains_may_be_left_out_only_with_some_deadline():
    with pytest.raises(ScenarioError, match="or a step's `deadline`"):
        load(document(FORM, TRAVEL))


def test_times_that_are_plainly_too_short_get_a_caution():
    def keys(travel, wait, whole):
        mission = FORM, within(travel, TRAVEL), within(wait, {"wait": 3})
        fleet = document(*mission, goal={"deadline": whole}, simulation={"duration": whole})
        return [caution.partition(":")[0] for caution in cautions(load(fleet))]

    assert keys(4, 3, 7.5) == []
    assert keys(3.5, 2.9, 7.5) == ["mission[1].deadline", "mission[2].deadline"]
    assert keys(4, 3, 6.5) == ["goal.deadline", "simulation.duration"]


def test_a_mission_is_not_compared(tmp_path, capsys):
    assert main(["compare", saved(tmp_path, document(FORM, protocol=GAINS))]) == 2
    assert "compared on one gathering" in capsys.readouterr().err
