"""`ftc run`: real controller processes in lockstep with the simulator node.

A step costs about 20 ms of CPU. test/sim/test_lockstep.py runs the `slow` cases with no ROS.
"""

import json
import re
import signal

import numpy as np
import psutil
import pytest

import ftc_consensus
from rigs import six_agents, trio
from rigs.simulated import FTC, changed

pytestmark = [pytest.mark.ros, pytest.mark.lockstep]


def rows(folder):
    trace = folder / "trace.csv"
    return len(trace.read_text().splitlines()) if trace.exists() else 0


def run_to_end(lab, file, *arguments):
    run = lab.start(*FTC, "run", file, "--json", *arguments)
    lab.until(lambda: run.poll() is not None, 300)
    status, out, said = lab.finish(run)
    return status, json.loads(out), said


def brisk(**own):
    return trio.scenario(**own) | {
        "simulation": {
            "duration": 15,
            "delay": 0.1,
            "loss": 0.3,
            "noise": 0.002,
            "real_time_factor": 100,
        }
    }


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("protocol", ["sliding", *map(slow, ["consensus", "average", "weighted"])])
def test_six_agents_meet(lab, tmp_path, protocol):
    # test_launch.py runs these files at their own 1 kHz.
    keys = changed(f"six_agents_{protocol}", control={"rate": 200}, simulation={"duration": 1.8})
    status, result, said = run_to_end(lab, lab.write(keys), "--out", str(tmp_path / "run"))
    assert status == 0 and result["settled"]
    assert "Traceback" not in said and "ros2 topic echo /r1/pose" in said
    six_agents.assert_met(protocol, tmp_path / "run", keys)


def test_double_integrators_meet_despite_both_disturbances(lab, tmp_path):
    keys = changed("six_agents_second_order", control={"rate": 200}, goal={"tolerance": 0.02})
    status, result, _ = run_to_end(lab, lab.write(keys), "--out", str(tmp_path / "run"))
    assert status == 0 and result["peak_acceleration"] > 100
    run, alone = ftc_consensus.read_run(tmp_path / "run"), ftc_consensus.simulate(keys)
    for name in ("position", "command", "velocity", "estimate"):
        np.testing.assert_allclose(getattr(run.trace, name), getattr(alone.trace, name), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rate", "duration"),
    [
        ("example1_case2", 200, 1.35),
        ("example2_case2", 1000, 0.44),
        ("example3", 1000, 0.3),
        ("example4_shifted", 500, 1.1),
    ],
)
def test_the_papers_examples(lab, name, rate, duration):
    scenario = changed(name, control={"rate": rate}, simulation={"duration": duration})
    status, result, _ = run_to_end(lab, lab.write(scenario))
    alone = ftc_consensus.simulate(scenario).result
    promised = {"example2_case2": -5, "example3": 4, "example4_shifted": -1}.get(
        name, alone.final[0]
    )
    assert status == 0
    assert result["settling_time"] == pytest.approx(alone.settling_time, abs=0.1)
    assert result["final"] == pytest.approx([promised], abs=0.01)


@pytest.mark.parametrize(("protocol", "held"), [("average", False), ("sliding", True)])
def test_the_disturbance_node_pushes_average_off_and_not_sliding(lab, protocol, held):
    scenario = {
        "version": 1,
        "protocol": {"name": protocol, "lambda": 2, "rho": 8, "feedback": "pose"},
        "control": {"rate": 100},
        "graph": {"shape": "path"},
        "defaults": {"disturbance": {"amplitude": [0.5]}, "anchor": "start"},
        "robots": {"on": {"start": 1}, "y": {"start": 3}},  # names that YAML reads as booleans
        "simulation": {"duration": 2},
    }
    scenario["protocol"] |= {"omega": 4, "mu": 10, "d": 1} if held else {}
    _, result, _ = run_to_end(lab, lab.write(scenario, "odd: name #1.yaml"))
    assert result["final"] == pytest.approx([2 if held else 2 + 0.5 * 2], abs=0.01)


@pytest.mark.parametrize("protocol", ["linear", slow("finite_time"), slow("power_fixed_time")])
def test_the_baselines_run_on_the_nodes_until_settled(lab, protocol):
    scenario = brisk() | {"protocol": {"name": protocol, "gain": 1}}
    status, result, _ = run_to_end(lab, lab.write(scenario), "--until-settled")
    assert status == 0 and result["final"] == pytest.approx(trio.CENTRE, abs=0.01)
    assert result["duration"] == pytest.approx(result["arrival_time"] + 2, abs=0.05)
    assert result["duration"] < 15


def test_a_stalled_controller_slows_a_lossy_mixed_fleet_but_does_not_change_it(lab, tmp_path):
    scenario = brisk(
        a={"drive": "holonomic", "command": "twist"},
        c={"profile": "create3", "pose_source": "amcl"},
    )
    scenario["simulation"]["real_time_factor"] = 5
    out = tmp_path / "run"
    run = lab.start(*FTC, "run", lab.write(scenario), "--out", str(out))
    lab.until(lambda: rows(out) > 30)
    stalled = next(c for c in psutil.Process(run.pid).children() if "__ns:=/b" in c.cmdline())
    stalled.suspend()
    try:
        lab.until(lambda: "waiting for" in lab.said(run))
    finally:
        stalled.resume()
    assert lab.finish(run)[0] == 0
    on_ros, alone = ftc_consensus.read_run(out).trace, ftc_consensus.simulate(scenario).trace
    np.testing.assert_allclose(on_ros.position, alone.position, atol=1e-6)
    np.testing.assert_allclose(on_ros.target, alone.target, atol=1e-6)


@pytest.mark.parametrize(
    ("ending", "cause"), [("interrupt", "Ctrl-C"), ("crash", "b's controller was killed")]
)
def test_an_early_end_keeps_the_trace_and_leaves_no_process(lab, tmp_path, ending, cause):
    out = tmp_path / "run"
    run = lab.start(*FTC, "run", lab.write(trio.scenario()), "--out", str(out), "--json")
    lab.until(lambda: rows(out) > 30)
    children = psutil.Process(run.pid).children()
    if ending == "crash":
        next(child for child in children if "__ns:=/b" in child.cmdline()).kill()
    else:
        run.send_signal(signal.SIGINT)
    status, printed, _ = lab.finish(run)
    record = ftc_consensus.read_run(out)
    assert status == 1 and cause in json.loads(printed)["interrupted"]
    assert cause in record.result.interrupted and 10 <= len(record.trace.t) < 1200
    assert len(children) == 4 and not any(child.is_running() for child in children)


def test_the_simulator_waits_for_a_late_controller_names_it_and_gives_up_on_a_dead_one(
    lab, tmp_path
):
    file, out = lab.write(trio.scenario()), tmp_path / "run"
    simulator = lab.start_node(
        "simulator", "", "-p", f"scenario:={file}", "-p", f"out:={out}", "-p", "timeout:=8"
    )
    for name in "ab":
        trio.controller(lab, file, name, "-p", "lockstep:=true")
    lab.until(lambda: "waiting for c\n" in lab.said(simulator))
    assert rows(out) <= 1
    late = trio.controller(lab, file, "c", "-p", "lockstep:=true")
    lab.until(lambda: rows(out) > 10)
    late.kill()
    status, _, said = lab.finish(simulator)
    assert status == 1 and re.search(r"no answer from (b, )?c in 8 s", said)


def test_a_controller_hears_only_its_own_robot_and_its_neighbours(lab):
    lab.start(*FTC, "run", "example2_case1")

    def topics():
        infos = {
            t: lab.node.get_subscriptions_info_by_topic(t)
            for t, _ in lab.node.get_topic_names_and_types()
        }
        return {
            topic for topic, found in infos.items() if any(i.node_namespace == "/r4" for i in found)
        }

    lab.until(lambda: lab.node.count_publishers("/r6/pose") and len(topics()) >= 3)
    lab.throughout(1.0, lambda: topics() == {"/r4/pose", "/r3/pose", "/r3/consensus_state"})


def test_a_simulation_refuses_a_domain_with_real_robots_in_it(lab):
    robots = trio.populate(lab)
    status, _, said = lab.ftc("run", lab.write(trio.scenario()))
    assert status == 2 and "perhaps a real robot" in said and "Traceback" not in said
    assert not any(robot.ever_moved for robot in robots)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "name a scenario"),
        (("-p", "scenario:=example3"), "no robot is named 'nobody'"),
        (("-p", "scenario:=nowhere.yaml"), "nowhere.yaml"),
        (
            ("-p", "scenario:=example3", "-p", "pose_timeout:=soon"),
            "pose_timeout must be a positive number",
        ),
        (("-p", "scenario:=example3", "-p", "start:=3"), "start"),
    ],
)
def test_a_wrong_parameter_gets_its_cause(lab, arguments, cause):
    status, _, said = lab.finish(lab.start_node("controller", "nobody", *arguments))
    assert status == 2 and cause in said and "Traceback" not in said


def test_a_controller_imports_neither_scipy_nor_matplotlib(lab):
    robots = trio.populate(lab)
    scenario = trio.scenario() | {"formation": {"shape": "grid", "spacing": 0.6}}
    scenario["robots"] = {name: {"start": [i, 0]} for i, name in enumerate("abc")}
    controllers = trio.launch(lab, lab.write(scenario))
    lab.until(lambda: robots[0].driving)
    loaded = " ".join(area.path for area in psutil.Process(controllers["a"].pid).memory_maps())
    assert "/numpy/" in loaded and "/scipy/" not in loaded and "/matplotlib/" not in loaded
