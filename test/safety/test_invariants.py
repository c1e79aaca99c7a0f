"""The referee notices each broken invariant, also where nothing comes to harm."""

import numpy as np
import pytest

from ftc_consensus import load, simulate
from ftc_consensus.records.metrics.meter import Sample
from ftc_consensus.robot.watchdog import Watchdog
from ftc_consensus.safety.kernel import Kernel
from ftc_consensus.sim.drills.invariants import Invariants
from ftc_consensus.sim.drills.referee import Referee
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import trio
from rigs.virtual import fault, with_faults


def failure(*faults, keys=None, duration=5):
    return simulate(with_faults(*faults, keys=keys, duration=duration)).result.failure


def test_containment(monkeypatch):
    frozen = fault("pose_frozen", "a", 2)
    assert failure(frozen) is None
    monkeypatch.setattr(Kernel, "position_bound", lambda kernel: 0 * kernel.occupancy.radius())
    assert "a was 0.05 m outside its occupancy set" in failure(frozen)


def test_expiry(monkeypatch):
    """It thaws before the half second in which it must be stopped, which would say more."""
    frozen = fault("controller_frozen", "a", 2.005, 0.48)
    keys = trio.scenario() | {"control": {"rate": 50, "max_delay": 0.1}}
    assert failure(frozen, keys=keys, duration=3) is None
    monkeypatch.setattr(Watchdog, "check", lambda *_: None)
    assert "a kept a command beyond its expiry" in failure(frozen, keys=keys, duration=3)


@pytest.mark.parametrize(
    ("speed", "breach"), [(0.4, None), (0.5, "could no longer stop short of b")]
)
def test_separation(speed, breach):
    """Two Burgers close head-on, with 0.2 m between them. Each needs v² / 2 to brake."""
    scenario = load(with_faults())
    invariants = Invariants(scenario, VirtualFleet(scenario, Referee(scenario)))
    still = np.zeros((2, 3))
    for time in (0.0, 0.1):
        x = 0.205 + speed * (0.1 - time)
        position = np.array([[-x, x, 5], [0, 0, 5]])
        found = invariants.breach(Sample(time, position, still[0], still, still[0], still))
    assert found == (breach and (0, breach))
