"""When a run counts as a success: in shape, at the point that is kept, and for long enough."""

import json
import math
import shutil

import numpy as np
import pytest

from ftc_consensus import Result, load, read_run, simulate, sweep
from ftc_consensus.records.folder.run_folder import seal
from ftc_consensus.records.metrics.meter import Meter, Sample
from ftc_consensus.records.recorder import Recorder
from ftc_consensus.records.summary import verdict
from ftc_consensus.report import plots
from ftc_consensus.robot.monitor.deadline import least_time_to_arrive
from ftc_consensus.sim.batched.loop import samples
from rigs.fleets import random_fleet
from rigs.simulated import ROOT, changed, fleet

NEW_KEYS = ("arrived", "arrival_time", "hold_time")
# In shape, and 2 m from the origin at 0.5 m/s: its centre is within 0.05 m of it at 3.9 s.
FAR = fleet(
    [1.99, 2.01],
    protocol={"name": "sliding"},
    defaults={"max_speed": 0.5},
    goal={"deadline": 3},
    simulation={"duration": 2},
)
PAIR = fleet([0, 2], simulation={"duration": 60})


def shaken(disturbance, rate=100, gain=5, **sections):
    """The gap obeys ġ = −2 gain g + the disturbance."""
    keys = fleet(
        [0, 1],
        {"disturbance": [None, disturbance]},
        protocol={"name": "linear", "gain": gain, "feedback": "pose"},
        control={"rate": rate},
        simulation={"duration": 6},
    )
    return changed(keys, **sections)


def watch(sources):
    """For each sample and fleet: whether it is in place, and whether it is done."""
    fleets = [load(source) for source in sources]
    meter, placed, done = Meter(fleets), [], []
    for sample in samples(fleets):
        meter.add(sample)
        placed.append(np.isfinite(meter.arrivals.arrived_at))
        done.append(meter.arrivals.held())
    assert [result.held for result in meter.results()] == done[-1].tolist()
    return np.array(placed), np.array(done)


def scripted(keys, *spells):
    """The result of a pair that keeps each (seconds, gap, speed) in turn, around its point."""
    meter, tick, nothing = Meter([load(keys)]), 0, np.zeros(2)
    for seconds, gap, speed in spells:
        position = 1 + np.array([[-gap, gap]]) / 2
        for _ in range(round(20 * seconds)):
            meter.add(Sample(tick / 20, position, nothing, 0 * position + speed, nothing, position))
            tick += 1
    return meter.results()[0]


@pytest.mark.parametrize("rate", [50, 200])
def test_no_dip_under_a_sine_is_a_success_wherever_the_run_ends(rate):
    # The gap swings by amplitude / √(10² + ω²), which is set to `excess` tolerances.
    sines = [
        {"amplitude": [excess * 0.05 * math.hypot(10, omega)], "angular_frequency": omega}
        for omega in (-3, 1, 2, 10, 30)
        for excess in (1.2, 2, 10)
    ]
    placed, done = watch(shaken(sine, rate) for sine in sines)
    assert placed.any(axis=0).all() and not done.any()


def test_a_sine_that_the_law_contains_counts_after_one_period():
    sine = {"amplitude": [0.2], "angular_frequency": 2}
    early, late = sweep([shaken(sine, simulation={"duration": end}) for end in (3, 4)], workers=1)
    assert early.hold_time == late.hold_time == pytest.approx(math.pi)
    assert early.settled and not early.succeeded and late.succeeded


def test_a_disturbance_too_weak_to_matter_need_not_be_waited_for():
    sine = {"amplitude": [0.05], "angular_frequency": 0.01}
    result = simulate(shaken(sine, protocol={"feedback": "anchored"})).result
    assert result.succeeded and result.hold_time < 0.1


def test_dips_under_random_pushes_are_no_success():
    gusts = {"amplitude": [1.5], "period": 0.2}
    placed, done = watch(shaken(gusts, simulation={"seed": seed}) for seed in range(50))
    assert placed.mean() > 0.3 and not done.any()


def test_dips_under_heavy_noise_are_no_success():
    noisy = (changed(PAIR, simulation={"noise": 0.1, "duration": 10, "seed": s}) for s in range(50))
    placed, done = watch(noisy)
    assert placed.mean() > 0.3 and not done.any()


def test_a_fleet_is_not_done_before_a_step_that_may_push_it_out():
    placed, done = watch(shaken({"amplitude": [push], "time": 5}) for push in (0.6, 0.1))
    assert placed[490].all() and not done[:500].any()
    assert done[-1].tolist() == [False, True]  # the gap tends to a tenth of the push


def test_a_dip_is_not_on_time_and_its_plot_says_why():
    sine = {"amplitude": [2], "angular_frequency": math.pi}
    run = simulate(shaken(sine, goal={"deadline": 5}, simulation={"duration": 3.1}))
    result = run.result
    assert (result.settled, result.arrived, result.on_time) == (True, None, False)
    assert "too briefly to count" in verdict(result) and "of the 2 s needed" in verdict(result)
    assert any(label.startswith("settled too briefly") for label in spread_lines(run))


def spread_lines(run):
    return {line.get_label(): line for line in plots.single(run, plots.spread).axes[0].lines}


def test_the_plot_shows_the_whole_drive_of_a_fleet_that_is_in_shape_all_along():
    run = simulate(changed(FAR, simulation={"duration": 20}))
    lines = spread_lines(run)
    t, miss = lines["centre to promised point"].get_data()
    assert miss[t < 3] == pytest.approx(2 - 0.5 * t[t < 3], abs=0.1)
    assert {"in shape, 0 s", f"arrived, {run.result.arrival_time:g} s"} <= set(lines)
    assert plots.eventful_time(run) == pytest.approx(1.5 * 3.9, abs=0.3)


@pytest.mark.parametrize(
    ("spells", "hold", "succeeded"),
    [
        ([(1, 1, 1), (0.2, 0, 1)], 0.2, False),  # four steps
        ([(3, 1, 1), (0.35, 0, 1)], 0.3, True),  # a tenth of the time taken
        ([(50, 1, 1), (0.45, 0, 1)], 0.4, True),
        ([(1, 1, 1), (3, 0, 1), (1, 1, 1), (5, 0, 1)], 6, False),  # twice the stay that ended
        ([(1, 1, 1), (3, 0, 1), (1, 1, 1), (7, 0, 1)], 6, True),
        ([(1, 1, 1), (30, 0, 0), (1, 1, 1), (1, 0, 1), (0.5, 0, 0)], 1.4, True),  # at rest again
        ([(1, 1, 1), (30, 0, 0), (1, 1, 1), (0.5, 0, 0), (1, 0, 1)], 0.4, True),  # then woken
        ([(1, 1, 1), (30, 0, 0), (1, 1, 0), (0.1, 0, 0)], 60, False),
    ],
)
def test_how_long_an_undisturbed_fleet_must_stay(spells, hold, succeeded):
    result = scripted(PAIR, *spells)
    assert result.arrived and result.hold_time == pytest.approx(hold)
    assert result.succeeded == succeeded


def test_robots_are_done_by_the_time_they_come_to_rest():
    fleets = [load(changed(random_fleet(seed), simulation={"duration": 35})) for seed in range(12)]
    meter, first, rested = Meter(fleets), np.cumsum([0] + [f.size for f in fleets[:-1]]), set()
    for sample in samples(fleets):
        meter.add(sample)
        commands = abs(sample.velocity).sum(axis=0) + abs(sample.turn_rate)
        moving = np.add.reduceat(commands, first) > 0
        at_rest = ~moving & (meter.spread < 0.05)
        assert meter.arrivals.held()[at_rest].all()
        rested.update(np.flatnonzero(at_rest))
    assert len(rested) == 12


@pytest.mark.parametrize("duration", [0.05, 1])
def test_a_fleet_that_starts_in_place_succeeds(duration):
    result = simulate(fleet([1, 1], simulation={"duration": duration})).result
    assert (result.succeeded, result.arrived, result.arrival_time) == (True, True, 0)


def test_the_papers_slowest_examples_succeed_within_1_s_at_1_khz():
    brief = {"control": {"rate": 1000}, "simulation": {"duration": 1}}
    names = ("example1_case2", "example4", "example4_shifted")
    for result in sweep([changed(name, **brief) for name in names], workers=1):
        assert result.succeeded and result.arrival_time > 0.75


@pytest.mark.parametrize(
    ("name", "feedback", "robots", "arrived"),
    [
        ("consensus", "anchored", {}, None),
        ("average", "anchored", {"max_speed": 1}, True),
        ("linear", "anchored", {}, True),
        ("average", "pose", {}, True),
        ("weighted", "pose", {"disturbance": {"amplitude": [0]}}, True),
        ("average", "pose", {"max_speed": 1}, None),
        ("average", "pose", {"disturbance": {"amplitude": [0.5]}}, None),
        ("sliding", "pose", {"disturbance": {"amplitude": [0.5]}}, True),
        # An anchored point stands off by five steps of the push.
        ("average", "anchored", {"disturbance": {"amplitude": [0.18]}}, True),
        ("average", "anchored", {"disturbance": {"amplitude": [0.22]}}, False),
    ],
)
def test_a_fleet_must_arrive_only_where_its_point_is_kept(name, feedback, robots, arrived):
    protocol = {"name": name, "feedback": feedback, "d": 1}
    keys = changed(PAIR, protocol=protocol, defaults=robots, simulation={"duration": 5})
    result = simulate(keys).result
    assert result.settled and result.arrived is arrived
    assert result.succeeded == (arrived is not False)
    if arrived is None:
        assert result.arrival_time == result.settling_time


def test_a_centre_on_its_point_is_no_arrival_while_the_fleet_is_apart():
    assert scripted(PAIR, (1, 1, 1)).arrived is False


def test_the_deadline_applies_to_the_arrival():
    away, late, timely = sweep(
        [
            changed(FAR, simulation={"duration": end}, goal={"deadline": deadline})
            for end, deadline in ((2, 3), (6, 3), (6, 4.5))
        ],
        workers=1,
    )
    assert (away.settling_time, away.arrived, away.arrival_time) == (0, False, None)
    assert "did not arrive: still 1" in verdict(away)
    assert late.arrival_time == pytest.approx(3.9, abs=0.2)
    assert "and arrived in" in verdict(late) and "missing the deadline" in verdict(late)
    assert [(r.on_time, r.succeeded) for r in (away, late, timely)] == [(0, 0), (0, 0), (1, 1)]
    assert all(Result(**json.loads(json.dumps(r.to_dict()))) == r for r in (away, late, timely))


def written(keys, out):
    scenario = load(keys)
    recorder = Recorder(scenario, out, scenario.steps + 1)
    assert not recorder.held(0)
    for sample in samples([scenario]):
        recorder.add(sample)
    done = recorder.held(0)
    assert recorder.finish(lambda run, path: path.write_bytes(b"plot")).held is done
    return out


def test_a_fleet_in_shape_is_warned_at_once_that_its_point_is_too_far(tmp_path):
    scenario = load(FAR)
    assert least_time_to_arrive(scenario, scenario.robots.start.T) == pytest.approx(3.9)
    (event,) = read_run(written(FAR, tmp_path)).events
    assert event.t == 0 and "can no longer be met" in event.message
    assert "in shape but 2 m from the promised point" in event.message


def test_a_fleet_that_touched_is_no_success():
    gale = {"amplitude": [2, 0], "time": 0}
    keys = fleet(
        [[0, 0], [0.3, 0]],
        {"offset": [[0, 0], [0.3, 0]], "disturbance": [gale, None]},
        defaults={"radius": 0.1, "max_speed": 0.1},
        goal={"tolerance": 10},
        simulation={"duration": 1},
    )
    result = simulate(keys).result
    assert result.held and result.contacts and not result.succeeded


@pytest.mark.parametrize(
    "keys",
    [
        FAR,
        changed(FAR, simulation={"duration": 6}),
        changed(FAR, simulation={"duration": 6}, goal={"deadline": 5}),
        shaken({"amplitude": [2], "angular_frequency": math.pi}, simulation={"duration": 3.1}),
    ],
    ids=["away", "late", "on time", "dip"],
)
def test_a_folder_without_the_arrival_keys_gets_the_same_verdict(keys, tmp_path):
    result = read_run(written(keys, tmp_path)).result
    stored = {key: value for key, value in result.to_dict().items() if key not in NEW_KEYS}
    stored["on_time"] = result.deadline and result.settling_time <= result.deadline
    (tmp_path / "result.json").write_text(json.dumps(stored))
    seal(tmp_path)
    assert read_run(tmp_path).result == result


def test_the_frozen_folder_arrived_late_even_if_its_trace_is_cut_short(tmp_path):
    copy = shutil.copytree(ROOT / "test" / "data" / "run_format1", tmp_path / "copy")
    rows = (copy / "trace.csv").read_text().splitlines(keepends=True)
    whole = read_run(copy).result
    (copy / "trace.csv").write_text("".join(rows[:5]))
    with pytest.warns(UserWarning, match="trace.csv was changed"):
        cut = read_run(copy).result
    for result in (whole, cut):
        assert (result.arrived, result.arrival_time, result.held) == (True, 2.6, True)
        assert verdict(result) == "Settled in 2.6 s, missing the deadline of 1 s."
