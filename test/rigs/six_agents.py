"""What a run of the six agents must show, whether `ros2 launch` or `ftc run` started it."""

import math

import numpy as np

import ftc_consensus
from ftc_consensus.assembly.law_state import QUANTITIES

PROTOCOLS = ("consensus", "average", "weighted", "sliding")
STARTS = np.array([(-5, 3), (2, 4), (4, -1), (-2, -4), (-4, -2), (5, 3)])
PROMISED = {
    "average": STARTS.mean(axis=0),
    "weighted": np.average(STARTS, axis=0, weights=[1, 1, 2, 2, 3, 3]),
    "sliding": (0, 0),
    "second_order": STARTS.mean(axis=0),
}


def assert_met(protocol, folder, keys=None):
    run = ftc_consensus.read_run(folder)
    alone = ftc_consensus.simulate(keys or f"six_agents_{protocol}")
    assert run.result.protocol == protocol.replace("second_order", "average")
    assert run.result.interrupted is None
    assert np.linalg.norm(np.ptp(run.trace.position[-1], axis=0)) < 0.01
    assert abs(run.result.settling_time - alone.result.settling_time) < 0.1
    np.testing.assert_allclose(run.trace.position, alone.trace.position, atol=1e-6)
    for name in QUANTITIES:
        if (values := getattr(alone.trace, name)) is not None:
            np.testing.assert_allclose(getattr(run.trace, name), values, rtol=1e-4, atol=1e-4)
    if protocol in PROMISED:
        assert math.dist(run.result.final, PROMISED[protocol]) < 0.01
    else:
        assert (STARTS.min(axis=0) < run.result.final).all()
        assert (run.result.final < STARTS.max(axis=0)).all()
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")


def assert_formed_up(protocol, folder):
    """Of the six Burgers, whose starts are those of the points, at 0.4 of the scale."""
    run = ftc_consensus.read_run(folder)
    assert run.result.protocol == protocol and run.result.settled and not run.result.contacts
    ring = run.trace.position[-1]
    np.testing.assert_allclose(np.linalg.norm(ring - ring.mean(axis=0), axis=1), 0.6, atol=0.03)
    starts, offsets = 0.4 * STARTS, run.scenario.robots.offset
    promised = {
        "consensus": np.clip(ring.mean(axis=0), starts.min(axis=0), starts.max(axis=0)),
        "average": starts.mean(axis=0),
        "weighted": np.average(starts - offsets, axis=0, weights=[1, 1, 2, 2, 3, 3]),
        "sliding": (0, 0),
    }
    assert math.dist(ring.mean(axis=0), promised[protocol]) < 0.02
