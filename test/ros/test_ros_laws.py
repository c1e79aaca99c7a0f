"""A user's law and a leader on the nodes."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import ftc_consensus
from rigs import own_laws, trio
from rigs.simulated import FTC, fleet

pytestmark = pytest.mark.ros
LAW = "--law", own_laws.FILE


def under(name, **parameters):
    return trio.scenario() | {"protocol": {"name": name, "parameters": parameters}}


@pytest.mark.lockstep
def test_a_simulated_run_of_a_law_with_a_state_behind_a_leader_on_a_schedule(lab, tmp_path):
    schedule = [{"for": 0.3, "shape": "path"}, {"for": 0.2, "shape": "star"}]
    keys = fleet(
        [[0, 0], [3, 1], [-1, 2]],
        {"leader": [True, None, None], "velocity": [[0.1, 0], None, None]},
        graph={"directed": True, "schedule": schedule},
        simulation={"duration": 4, "loss": 0.2, "real_time_factor": 100},
    ) | {"protocol": {"name": "pi"}}
    lab.ftc("run", lab.write(keys), *LAW, "--out", str(tmp_path / "run"))
    run, alone = ftc_consensus.read_run(tmp_path / "run"), ftc_consensus.simulate(keys)
    for name in ("position", "theta", "cap_ratio"):
        np.testing.assert_allclose(getattr(run.trace, name), getattr(alone.trace, name), atol=1e-6)
    assert run.result.capped == alone.result.capped is not None


@pytest.mark.lockstep
def test_a_law_that_fails_ends_a_simulated_run_by_name(lab):
    keys = fleet([0, 2]) | {"protocol": {"name": "fails_when_near"}}
    status, _, said = lab.ftc("run", lab.write(keys), *LAW)
    assert status == 2 and "the law `fails_when_near` raised ValueError: too near" in said
    assert "Traceback" not in said


def test_real_robots_stop_for_a_law_that_fails_and_the_record_has_its_workings(lab, tmp_path):
    robots, file = trio.populate(lab), lab.write(under("fails_when_near", how="return"))
    run = trio.run(lab, file, *LAW, "--json", "--out", str(tmp_path / "run"))
    assert lab.ftc("start", file, *LAW)[0] == 0
    lab.until(lambda: all("`fails_when_near` returned [NaN" in robot.status for robot in robots))
    lab.until(lambda: not any(any(robot.command) for robot in robots))
    assert all(robot.ever_moved for robot in robots)
    assert lab.ftc("stop", file)[0] == 0  # which needs no law
    assert json.loads(lab.finish(run, interrupt=True)[1])["capped"] == 0
    assert ftc_consensus.read_run(tmp_path / "run").trace.cap_ratio.max() > 0


def test_robots_whose_laws_differ_refuse_to_start(lab, tmp_path):
    robots, file = trio.populate(lab), lab.write(under("tanh"))
    (edited := tmp_path / "edited.py").write_text(
        Path(own_laws.FILE).read_text().replace("np.tanh(gap)", "np.tanh(2 * gap)")
    )
    for name, law in zip("abc", (own_laws.FILE, own_laws.FILE, edited), strict=True):
        trio.controller(lab, file, name, "-p", f"law:={law}", "-p", "start:=true")
    lab.until(lambda: all("the law `tanh` of c differs" in r.status for r in robots[:2]))
    lab.throughout(1, lambda: not any(robot.ever_moved for robot in robots))


def test_a_leader_that_something_else_moves_is_followed(lab):
    a, b, _ = trio.populate(lab)
    keys = trio.scenario(a={"leader": True}) | {"protocol": {"name": "linear", "gain": 2}}
    lab.start(*FTC, "run", lab.write(keys), "--no-sim", "--start")
    lab.until(lambda: b.driving and "it leads" in a.status)
    a.drift, sent = (0.0, -0.1), len(a.commands)
    lab.until(lambda: a.y < 0.5)
    a.drift = (0.0, 0.0)
    lab.until(lambda: math.dist((b.x, b.y), (a.x + 0.6, a.y)) < 0.05)
    assert len(a.commands) == sent and lab.closest > 0.21
