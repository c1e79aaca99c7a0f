"""The planner, judged by simulating what it promises on seeds that it did not use."""

import json
import re

import numpy as np
import pytest

import ftc_consensus
from ftc_consensus import ScenarioError, load, sweep, to_dict
from ftc_consensus.cli.main import main
from ftc_consensus.loading.cautions import cautions
from ftc_consensus.planning.judge import Judge
from ftc_consensus.planning.planner import plan
from ftc_consensus.planning.search import Search
from ftc_consensus.planning.trials import Simulator
from ftc_consensus.planning.wording import describe
from rigs.rooms import ELL, depth, dumbbell, in_room
from rigs.simulated import ROOT, changed


def document(deadline, starts=([0, 0], [4, 0], [2, 3]), **sections):
    base = {
        "version": 1,
        "protocol": {"name": "average"},
        "graph": {"shape": "path"},
        "robots": {f"r{i}": {"start": list(start)} for i, start in enumerate(starts)},
        "simulation": {"duration": 1},
    }
    goal = sections.pop("goal", {}) | ({"deadline": deadline} if deadline else {})
    return base | sections | {"goal": goal}


def planned(*arguments, **sections):
    return plan(load(document(*arguments, **sections)), workers=1)


def ftc(capsys, *arguments):
    status = main([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def saved(folder, content):
    (path := folder / "fleet.yaml").write_text(json.dumps(content))
    return path


@pytest.mark.parametrize(
    ("name", "dimensions"),
    [
        ("consensus", 1),
        ("average", 2),
        ("weighted", 3),
        ("sliding", 2),
        ("linear", 1),
        ("finite_time", 2),
        ("power_fixed_time", 3),
    ],
)
def test_every_law_gets_gentle_gains_that_meet_the_deadline(name, dimensions):
    starts = np.random.default_rng(1).uniform(-3, 3, (4, dimensions)).tolist()
    found = planned(20, starts, protocol={"name": name})
    (result,) = sweep(found.scenario, workers=1)
    assert found.feasible and result.succeeded and result.duration > 20
    assert 20 / 3 < result.settling_time <= found.predicted_time < 1.02 * result.settling_time
    assert found.limited_by == "gains"
    assert found.warnings == []


def test_given_gains_are_judged_and_not_changed():
    """Two robots under these gains meet at 0.4708 s."""
    pair = {"protocol": {"name": "average", "lambda": 2, "rho": 2}, "control": {"rate": 10_000}}
    found = planned(0.4, [[0], [10]], **pair)
    assert not found.feasible and found.gains == {"lambda": 2, "rho": 2}
    assert found.predicted_time == pytest.approx(0.4708, abs=1e-3)
    assert found.limited_by == found.advice.kind == "gains"
    pair["protocol"] |= found.advice.gains
    assert planned(0.4, [[0], [10]], **pair).feasible


def test_one_given_gain_is_kept():
    found = planned(20, protocol={"name": "average", "lambda": 0.7})
    assert found.feasible and found.gains["lambda"] == 0.7


def test_the_earliest_deadline_is_accepted_and_kept_on_new_seeds():
    fleet = {"defaults": {"max_speed": 0.5}, "simulation": {"loss": 0.3, "duration": 1}}
    refused = planned(3.9, **fleet)  # r0 is √5 m from the mean
    assert not refused.feasible and refused.limited_by == "travel"
    assert refused.travel_limit == pytest.approx(5**0.5 / 0.5, rel=0.01)
    assert refused.advice.kind == "speed"
    assert refused.advice.predicted_time < refused.predicted_time
    accepted = planned(refused.earliest_deadline, **fleet)
    assert accepted.feasible
    # At that reliability, one late run or none in 736 has a chance of 2.5% for each of two tries.
    share = accepted.reliability
    assert share**736 + 736 * (1 - share) * share**735 == pytest.approx(0.025)
    results = sweep(accepted.scenario, seeds=range(1, 201), workers=1)
    assert all(result.succeeded for result in results)
    assert refused.earliest_deadline < 1.15 * max(result.settling_time for result in results)


def test_a_wide_tolerance_does_not_get_a_deadline_under_the_travel_limit():
    found = planned(9.9, [[0], [10]], defaults={"max_speed": 0.5}, goal={"tolerance": 3})
    assert found.predicted_time < 9 and not found.feasible


def test_an_arena_covers_the_straggler_in_the_far_corner():
    fleet = {"defaults": {"max_speed": 2}, "goal": {"arena": [[0, 0], [4, 3]]}}
    found = planned(8, **fleet)
    assert found.feasible
    assert found.travel_limit == pytest.approx(5 * 2 / 3 / 2, rel=0.02)
    corners = np.array([[0, 0], [4, 0], [0, 3], [4, 3]], dtype=float)
    cases = [found.scenario.placed(corners[list(pick)]) for pick in np.ndindex(4, 4, 4)]
    assert all(result.succeeded for result in sweep(cases, workers=1))


def test_the_files_own_start_is_covered_outside_the_arena():
    found = planned(9, [[0], [10]], defaults={"max_speed": 1}, goal={"arena": [[0], [0.1]]})
    assert found.feasible and found.predicted_time > 4.9


def test_a_long_path_is_limited_by_its_links_and_the_advised_link_helps():
    starts = [[i] for i in range(8)]
    links = {"control": {"max_delay": 0.1}, "defaults": {"anchor": "start"}}
    links["protocol"] = {"name": "sliding"}  # for which `exact` cannot stand in
    found = planned(1, starts, **links)
    assert found.limited_by == "link_rate"
    assert found.advice.change == "add the link [r0, r7]"
    ring = planned(1, starts, **links, graph={"shape": "ring"})
    assert ring.predicted_time == pytest.approx(found.advice.predicted_time, rel=0.15)


def test_a_short_swap_of_wide_robots_is_limited_by_traffic():
    robots = {
        "a": {"start": [-0.6, 0], "offset": [0.6, 0]},
        "b": {"start": [0.6, 0], "offset": [-0.6, 0]},
    }
    found = planned(1, robots=robots, defaults={"radius": 0.5, "max_speed": 0.5})
    assert not found.feasible and found.limited_by == "traffic"


def test_a_fleet_that_is_pushed_apart_later_is_not_called_settled():
    content = document(10, simulation={"duration": 30})
    content["robots"]["r0"]["disturbance"] = {"amplitude": [1, 0], "time": 25}
    found = plan(load(content), workers=1)
    assert not found.feasible
    assert found.predicted_time is None or found.predicted_time > 25


@pytest.mark.parametrize("gains", [{}, {"lambda": 0.2, "rho": 0.1, "omega": 1, "mu": 1}])
def test_a_fleet_in_shape_far_from_its_point_is_limited_by_travel(gains):
    fleet = {"protocol": {"name": "sliding", **gains}, "defaults": {"max_speed": 0.5}}
    found = planned(3, [[4.99], [5.01]], **fleet)  # 5 m from the origin
    assert not found.feasible and found.limited_by == "travel"
    assert found.predicted_time == pytest.approx((5 - 0.05) / 0.5, rel=0.05)


def test_simulate_and_plan_both_fail_a_fleet_that_is_still_on_its_way(tmp_path, capsys):
    protocol = {"name": "sliding", "lambda": 0.2, "rho": 0.1, "omega": 1, "mu": 1}
    content = document(1, [[4.99], [5.01]], protocol=protocol, defaults={"max_speed": 1})
    status, result = ftc(capsys, "simulate", path := saved(tmp_path, content))
    assert status == 1 and result["settled"] and result["arrived"] is False
    status, found = ftc(capsys, "plan", path)
    assert status == 1 and found["limited_by"] == "travel"


def test_simulate_and_plan_both_fail_a_chance_dip(tmp_path, capsys):
    # The gap swings by two tolerances, and the run ends as it passes through zero.
    protocol = {"name": "linear", "gain": 5, "feedback": "pose"}
    content = document(None, [[0], [1]], protocol=protocol, simulation={"duration": 3.3})
    content["robots"]["r0"]["disturbance"] = {"amplitude": [0.5], "angular_frequency": 2}
    status, result = ftc(capsys, "simulate", path := saved(tmp_path, content))
    assert status == 1 and result["settled"]
    status, found = ftc(capsys, "plan", path)
    assert status == 1 and found["earliest_deadline"] is None


def test_the_prediction_and_the_verdict_follow_a_dead_time():
    protocol = {"name": "average", "lambda": 0.2, "rho": 5}
    fleet = {"protocol": protocol, "defaults": {"max_speed": 1}, "simulation": {"duration": 12}}
    prompt = planned(2.7, [[0], [4]], **fleet)
    late = planned(2.7, [[0], [4]], **changed(fleet, defaults={"actual": {"lag": 0.3}}))
    assert prompt.feasible and not late.feasible and late.limited_by == "travel"
    assert late.predicted_time == sweep(late.scenario)[0].arrival_time > 2.7
    assert late.predicted_time >= prompt.predicted_time + 0.3


@pytest.mark.parametrize("declared", [{}, {"max_speed": 5}])
def test_robots_that_are_slower_than_they_say_are_limited_by_travel(declared):
    found = planned(5, [[0], [4]], defaults=declared | {"actual": {"max_speed": 0.05}})
    assert not found.feasible and found.limited_by == "travel"
    assert found.predicted_time == pytest.approx(2 / 0.05, rel=0.05)


BASES = {
    "protocol": {"name": "average", "lambda": 0.2, "rho": 5},
    "defaults": {"drive": "holonomic", "max_speed": 1},
    "simulation": {"duration": 12},
}


def arrival(**defaults):
    return sweep(document(None, [[0], [4]], **changed(BASES, defaults=defaults)))[0].arrival_time


@pytest.mark.parametrize(
    ("given", "simulated", "seconds", "source"),
    [
        ({}, {"actual": {"lag": 0.2}}, 0.2, "default"),
        ({"lag": 0.5}, {"actual": {"lag": 0.5}}, 0.5, "lag"),
        ({"lag": 0}, {}, 0, "lag"),
        ({"lag": 0.1, "actual": {"lag": 0.3, "pose_age": 0.1}}, {}, 0.4, "actual"),
        ({"actual": {"slip": 0.1}}, {}, 0, "actual"),
        ({"drive": "point"}, {}, 0, "ideal"),
    ],
)
def test_a_plan_simulates_the_lag_that_it_states(given, simulated, seconds, source):
    found = planned(10, [[0], [4]], **changed(BASES, defaults=given))
    assert found.to_dict()["assumed_lag"] == [
        {"seconds": seconds, "source": source, "robots": ["r0", "r1"]}
    ]
    assert 0 <= found.predicted_time - arrival(**given | simulated) < 0.06  # a tick, for 1 cm
    assert not seconds or found.predicted_time > arrival()
    assert re.search(rf"assumed lag +{seconds} s for every robot", describe(found))


def test_a_deadline_that_only_a_base_with_no_lag_meets_is_refused():
    earliest = planned(None, [[0], [4]], **changed(BASES, defaults={"lag": 0})).earliest_deadline
    assert arrival() < earliest and not planned(earliest, [[0], [4]], **BASES).feasible


def test_each_robot_gets_its_own_lag_and_the_written_file_gains_none(tmp_path, capsys):
    content = document(10, [[0], [1], [2], [4]], **BASES)
    for name, keys in {"r0": {"lag": 0.1}, "r1": {"lag": 0.3}, "r3": {"drive": "point"}}.items():
        content["robots"][name] |= keys
    assert main(["plan", str(saved(tmp_path, content)), "--write", str(tmp_path / "new.yaml")]) == 0
    text = capsys.readouterr().out
    assert "0.1 to 0.3 s for r0 and r1, from `lag`" in text and "0.2 s for r2, as a guess" in text
    assert "0 s for r3" in text and "actual" not in (tmp_path / "new.yaml").read_text()
    assert sweep(tmp_path / "new.yaml")[0].succeeded


def test_the_run_that_simulate_will_make_is_confirmed_too():
    simulator = Simulator(load(document(None, [[0], [4]], **BASES)), 1, False)
    trial = Judge(simulator, Search(simulator)).verdict(None).trial
    assert trial.times[-2:].tolist() == [arrival(actual={"lag": 0.2}), arrival()]


def test_heading_noise_is_confirmed_on_many_seeds():
    found = planned(15, defaults={"actual": {"heading_noise": 0.3}})
    assert found.feasible and found.confirmation_runs > 736 and 0.99 < found.reliability < 1


def test_a_fleet_tracked_off_its_axles_is_watched_for_its_whole_duration():
    def duration(mount):
        fleet = {"protocol": {"name": "linear", "gain": 5}, "simulation": {"duration": 8}}
        scenario = load(document(None, defaults={"actual": {"mount": mount}}, **fleet))
        simulator = Simulator(scenario, 1, False)
        (result,) = simulator.run([[scenario]], simulator.horizon(7))[0].results
        assert result.held
        return result.duration

    assert duration([0.001, 0, 0.1]) < 7 and duration([-0.01, 0, 0]) == 8


def test_a_fleet_that_is_held_off_its_point_gets_no_deadline():
    # Anchored points stand off by five steps of the push, or 0.1 m.
    protocol = {"name": "average", "lambda": 2, "rho": 8}
    found = planned(5, [[0], [1]], protocol=protocol, defaults={"disturbance": {"amplitude": 0.4}})
    assert not found.feasible and found.earliest_deadline is None
    assert "had not arrived" in found.warnings[-1] and "was 0.1 m from" in found.warnings[-1]
    assert found.advice.kind in ("rate", "tolerance")


def test_a_planned_run_is_long_enough_to_outlast_its_disturbance():
    content = document(2, [[0], [1]], protocol={"name": "linear", "gain": 5, "feedback": "pose"})
    content["robots"]["r0"]["disturbance"] = {"amplitude": [0.1], "angular_frequency": 1}
    found = plan(load(content), workers=1)
    assert found.feasible and found.scenario.simulation.duration > 2 + 2 * np.pi
    assert sweep(found.scenario)[0].succeeded


def test_a_run_that_ends_early_does_not_depend_on_its_batch():
    protocol = {"name": "linear", "gain": 1}
    near, far = (load(document(None, [[0], [gap]], protocol=protocol)) for gap in (1, 1000))
    simulator = Simulator(near, 1, False)
    (alone,), (beside, slower) = (simulator.run([g], 60)[0].results for g in ([near], [near, far]))
    assert alone == beside and alone.held and alone.duration < slower.duration < 60


def test_the_public_plan_takes_any_source_and_has_the_manuals_keys():
    found = ftc_consensus.plan(document(15), workers=1)
    manual = (ROOT / "docs/reference/results.md").read_text(encoding="utf-8")
    manual = manual.partition("## Plan keys")[2].partition("\n## ")[0]
    keys = set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.+?) \|", manual, re.MULTILINE))))
    assert keys - {"written"} == set(found.to_dict()) <= set(vars(found))
    assert isinstance(found, ftc_consensus.Plan) and sweep(found.scenario)[0].on_time


def test_a_fleet_that_hears_nothing_has_no_earliest_deadline():
    found = planned(10, [[0], [1]], simulation={"loss": 1})
    assert not found.feasible and found.predicted_time is found.earliest_deadline is None
    assert found.limited_by == "link_rate" and found.advice is None
    assert "did not settle" in found.warnings[-1]


def test_a_fleet_too_slow_to_simulate_is_refused_without_a_run():
    found = planned(10, [[i] for i in range(2000)])
    assert (found.feasible, found.runs, found.limited_by) == (False, 0, "link_rate")
    assert "estimate" in found.warnings[-1]


def test_robots_that_start_settled_meet_any_deadline():
    found = planned(0.1, [[1], [1]])
    assert found.feasible and found.predicted_time == 0


@pytest.mark.parametrize("arena", [[[-3, -3], [3, 3]], [[0, 0], [0.5, 0.3]], [[0, 1], [2, 1]]])
def test_starts_are_inside_the_arena_and_apart(arena):
    scenario = load("hexagon_deadline").revised(goal={"arena": arena})
    for case in Simulator(scenario, 1, False).draw(0, 10, 12):
        start = case.robots.start
        assert (start >= np.array(arena[0]) - 1e-9).all() and (
            start <= np.array(arena[1]) + 1e-9
        ).all()
        apart = np.linalg.norm(start[:, None] - start, axis=2)[np.triu_indices(6, 1)]
        assert apart.min() > 2 * 0.105


@pytest.mark.parametrize(
    ("bounds", "arena"),
    [
        (ELL, [[0, 0], [6, 6]]),
        (ELL, [[-50, -50], [50, 50]]),
        (ELL, [[1, -1], [1, 9]]),
        (ELL, [[-1, -1], [0.6, 0.6]]),
        ([[0, 0], [6, 1], [1, 6]], [[0, 0], [6, 6]]),
        (dumbbell(0.15), [[0, 0], [7, 3]]),
    ],
)
def test_starts_in_a_room_are_ones_that_a_file_could_have(bounds, arena):
    keys = in_room(bounds, [[1, 1], [1, 1.5], [1.5, 1], [1.5, 1.5]], goal={"arena": arena})
    for case in Simulator(load(keys), 1, False).draw(0, 10, 20):
        start = case.robots.start
        assert depth(bounds, start).min() > 0.1 + 0.039
        np.testing.assert_allclose(np.clip(start, *arena), start, atol=1e-5)
        assert cautions(load(to_dict(case))) == []


def test_random_starts_cover_a_room_evenly():
    keys = in_room(ELL, [[1, 1], [1, 2]], goal={"arena": [[0, 0], [6, 6]]})
    cases = Simulator(load(keys), 1, False).draw(0, 300)
    starts = np.concatenate([case.robots.start for case in cases])
    arm = 3.86 * 1.72  # of the floor, beyond x = 2 or y = 2
    np.testing.assert_allclose((starts > 2).mean(axis=0), arm / (2 * arm + 1.86**2), atol=0.06)


def test_an_arena_with_too_little_floor_is_an_error():
    keys = in_room(ELL, [[1, 1], [1, 2], [1, 3]], goal={"arena": [[-9, -9], [0.3, 0.3]]})
    with pytest.raises(ScenarioError, match=r"room inside room\.bounds for 1 of the 3"):
        plan(load(keys), workers=1)


def test_confirmation_shares_no_seed_with_the_search():
    simulator = Simulator(load("hexagon_turtlebots"), 1, False)
    seeds = [case.simulation.seed for stream in range(4) for case in simulator.draw(stream, 50)]
    assert len(set(seeds)) == 200


def test_write_saves_a_scenario_that_runs_as_it_is(tmp_path, capsys):
    out = tmp_path / "planned.yaml"
    status, found = ftc(capsys, "plan", saved(tmp_path, document(15)), "--write", out)
    assert status == 0 and found["written"] == str(out)
    status, result = ftc(capsys, "simulate", out)
    assert status == 0 and result["on_time"] and result["duration"] >= 15
    # The slowest of its runs began up to a centimetre off.
    assert 0 <= found["predicted_time"] - result["settling_time"] < 0.2


def test_write_overwrites_nothing(tmp_path, capsys):
    path = saved(tmp_path, document(15))
    before = path.read_bytes()
    for out in path, tmp_path, tmp_path / "absent" / "planned.yaml":
        assert ftc(capsys, "plan", path, "--write", out)[0] == 2
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "name",
    ["absent/planned.yaml", "fleet.yaml/planned.yaml", "n" * 300],
    ids=["no folder", "in a file", "too long"],
)
def test_a_file_that_cannot_be_written_is_refused_before_any_run(
    name, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(Simulator, "run", lambda *_: pytest.fail("a run was made"))
    path = saved(tmp_path, document(15))
    status, found = ftc(capsys, "plan", path, "--write", tmp_path / name)
    assert status == 2 and f"{tmp_path / name} cannot be written" in found["error"]
    assert list(tmp_path.iterdir()) == [path]


def test_faults_are_not_played_but_are_kept_in_the_written_file(tmp_path, capsys):
    faults = [{"kind": "motors_stopped", "robot": "r0"}]
    path = saved(tmp_path, document(15, simulation={"duration": 1, "faults": faults}))
    (out := tmp_path / "planned.yaml").touch()
    assert main(["plan", str(path), "--write", str(out), "--json"]) == 0
    said = capsys.readouterr()
    assert "warning: simulation.faults" in said.err
    assert json.loads(said.out)["predicted_time"] == planned(15).predicted_time
    assert load(out).simulation.faults == load(path).simulation.faults != ()


def test_an_infeasible_plan_exits_1_and_writes_nothing(tmp_path, capsys):
    out = tmp_path / "planned.yaml"
    assert main(["plan", str(saved(tmp_path, document(0.1))), "--write", str(out)]) == 1
    text = capsys.readouterr().out
    assert "The earliest that can be met" in text and "was not written" in text
    assert not out.exists()


def test_without_a_deadline_it_gives_the_earliest(tmp_path, capsys):
    protocol = {"name": "average", "lambda": 1, "rho": 2}
    status, found = ftc(capsys, "plan", saved(tmp_path, document(None, protocol=protocol)))
    assert status == 0 and found["deadline"] is None
    assert found["earliest_deadline"] == pytest.approx(1.05 * found["predicted_time"], rel=0.01)


def test_an_arena_with_no_room_is_an_error(tmp_path, capsys):
    content = document(9, goal={"arena": [[0, 0], [0.5, 0.1]]}, defaults={"radius": 0.2})
    content["formation"] = {"shape": "line", "spacing": 1}
    status, found = ftc(capsys, "plan", saved(tmp_path, content))
    assert status == 2 and "goal.arena" in found["error"]


def test_a_file_with_nothing_random_in_it_is_still_tried_from_many_starts():
    keys = document(15, defaults={"radius": 0.1}, formation={"shape": "line", "spacing": 0.5})
    keys["robots"]["r1"]["start"] = [0.2, 0]  # touching r0
    starts = np.array([case.robots.start for case in Simulator(load(keys), 1, False).draw(1, 200)])
    assert np.linalg.norm(starts[:, 0] - starts[:, 1], axis=1).min() >= 0.2
    assert np.ptp(starts[:, 2], axis=0) == pytest.approx(0.02, rel=0.1)
    found = planned(15)
    assert found.confirmation_runs > 736 and 0.99 < found.reliability < 1


def test_a_long_graph_is_told_to_use_exact_whose_plan_has_a_bound_and_no_gains():
    starts, limited = [[0.1 * k, 0] for k in range(12)], {"max_speed": 1}
    slow = planned(3, starts, defaults=limited, control={"max_delay": 0.1})
    assert not slow.feasible and slow.limited_by == "link_rate" and slow.advice.kind == "exact"
    exact = {"name": "exact"}
    found = planned(3, starts, defaults=limited, control={"max_delay": 0.1}, protocol=exact)
    assert found.feasible and found.gains == {} and not found.gains_chosen
    assert found.exact_bound == pytest.approx(11 * (0.1 + 0.05) + 0.05)
    assert "exact by 1.7 s" in describe(found) and "gains" not in describe(found)
