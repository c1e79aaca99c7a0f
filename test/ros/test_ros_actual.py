"""The simulator node gives its robots the same `actual` as `ftc simulate` does."""

import numpy as np
import pytest

import ftc_consensus
from rigs import trio
from rigs.simulated import FTC

pytestmark = [pytest.mark.ros, pytest.mark.lockstep]


def test_a_lockstep_run_matches_the_simulation(lab, tmp_path):
    tracker = {"pose_age": 0.07, "pose_rate": 13, "heading_noise": 0.02, "mount": [0.02, 0, 0.2]}
    scenario = trio.scenario(
        c={"mount": [0.05, -0.03, 2.0], "up": "y"},
        a={"drive": "holonomic", "actual": tracker | {"slip": 0.1}},
        b={"actual": tracker | {"lag": 0.12, "motor_lag": 0.1, "track": 0.16}},
    )
    scenario["simulation"] = {"duration": 4, "loss": 0.3, "noise": 0.002, "real_time_factor": 100}
    run = lab.start(*FTC, "run", lab.write(scenario), "--out", str(tmp_path / "run"))
    lab.until(lambda: run.poll() is not None, 120)
    on_ros = ftc_consensus.read_run(tmp_path / "run").trace
    alone = ftc_consensus.simulate(scenario).trace
    np.testing.assert_allclose(on_ros.position, alone.position, atol=1e-6)
    np.testing.assert_allclose(on_ros.command, alone.command, atol=1e-6)
