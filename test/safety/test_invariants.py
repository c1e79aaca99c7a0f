"""The referee notices each broken invariant, also where nothing comes to harm."""

from ftc_consensus import simulate
from ftc_consensus.robot.watchdog import Watchdog
from ftc_consensus.safety import separation
from ftc_consensus.safety.kernel import Kernel
from rigs.virtual import fault, with_faults


def failure(*faults, keys=None, duration=5):
    return simulate(with_faults(*faults, keys=keys, duration=duration)).result.failure


def test_containment(monkeypatch):
    frozen = fault("pose_frozen", "a", 2)
    assert failure(frozen) is None
    monkeypatch.setattr(Kernel, "position_bound", lambda kernel: 0 * kernel.occupancy.radius())
    assert "a was 0.05 m outside its occupancy set" in failure(frozen)


def test_expiry(monkeypatch):
    """A killed controller would also break the rule of half a second, which says more."""
    frozen = fault("controller_frozen", "a", 2, 0.48)
    lasting = fault("outage", "c", 0)  # so that no finish is asked for
    assert failure(frozen, lasting) is None
    monkeypatch.setattr(Watchdog, "check", lambda *_: None)
    assert "a kept a command beyond its expiry" in failure(frozen, lasting)


def test_separation(monkeypatch):
    """a swerves past b, which it could not have stopped short of."""
    keys = with_faults()
    keys["defaults"] = {"drive": "holonomic", "radius": 0.2, "max_speed": 2, "max_acceleration": 1}
    keys["robots"] = {
        "a": {"start": [-6, 0], "offset": [6, 0]},
        "b": {"start": [0, 0.1], "offset": [0, 0.1]},
        "c": {"start": [6, 9], "offset": [-6, 9]},
    }
    lasting = fault("motors_stopped", "b", 0)
    assert failure(lasting, keys=keys, duration=7) is None
    monkeypatch.setattr(separation, "stopping_speed", lambda room, *_: 100 * room)
    assert "a could no longer stop short of b" in failure(lasting, keys=keys, duration=7)
