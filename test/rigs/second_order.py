"""The bundled double integrators from wider starts, and their continuous laws."""

import numpy as np
from scipy.integrate import solve_ivp

from rigs.simulated import changed


def widened(width, **sections):
    """Starts and starting velocities, both `width` times the file's."""
    keys = changed("double_integrators", **sections)
    robots = {
        name: own | {key: [width * own[key][0]] for key in ("start", "velocity")}
        for name, own in keys["robots"].items()
    }
    return keys | {"robots": robots}


def continuous(scenario, times, bounds, layer=1e-4):
    """The positions at `times`, from a stiff solver and docs/explanations/double-integrators.md.

    Each sign and low power is smoothed within about `layer`.
    """
    robots, protocol, pace = scenario.robots, scenario.protocol, scenario.second_order.pace
    a = np.zeros((scenario.size,) * 2)
    a[tuple(scenario.graph.edges.T)] = scenario.graph.weights
    a += a.T
    gains = [max(2 * bound**0.5, pace) for bound in bounds]

    def pushes(given):
        rows = [(d.amplitude[0], d.angular_frequency, d.phase) for d in given.values()]
        amplitude, frequency, phase = np.array(rows).T
        return lambda t: amplitude * np.sin(frequency * t + phase)

    def sig(value, power, within=layer):
        return value * np.hypot(value, within) ** (power - 1)

    def corrections(error, gain):
        first = sig(error, 0.5, layer / 10) + sig(error, 1.5)
        return 2 * gain * first, gain**2 * (
            sig(error, 0, layer / 10) + 4 * error + 3 * sig(error, 2)
        )

    d1, d2 = pushes(robots.disturbances), pushes(robots.acceleration_disturbances)

    def slope(t, state):
        x, v, z, theta, x_seen, w, w_seen, delta = state.reshape(8, -1)
        gap = z[None] - z[:, None]
        flow = (a * (theta + theta[:, None]) * gap / (gap**2 + protocol.gamma)).sum(axis=1)
        growth = protocol.rho * (a * gap**2).sum(axis=1) - protocol.lam * theta
        e, rate = x - z, w / pace
        u = -(pace**2) * (sig(e, 1 / 3) + e**3 + 2 * sig(rate, 0.5) + 2 * sig(rate, 1.5)) - delta
        on_x, on_w = corrections(x - x_seen, gains[0])
        on_seen, on_delta = corrections(w - w_seen, gains[1])
        seen = [w + on_x, u + on_w, u + delta + on_seen, on_delta]
        return np.ravel([v + d1(t), u + d2(t), flow, growth, *seen])

    x, v, zero = robots.start[:, 0], robots.velocity[:, 0], np.zeros(scenario.size)
    first = np.ravel([x, v, x, zero, x, v, v, zero])
    found = solve_ivp(slope, (0, times[-1]), first, "Radau", times, rtol=1e-5, atol=1e-7)
    assert found.success
    return found.y[: scenario.size].T
