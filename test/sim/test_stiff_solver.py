"""The sampled controller against the continuous laws, written out here from their equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rigs.simulated import BASELINES, PAPERS_LAWS, fleet, random_adjacency, simulate_all, spread

LAM, GAMMA, OMEGA, MU, D, GAIN, ALPHA = 2.0, 0.05, 4.0, 30.0, 0.5, 1.5, 0.6
RHO = dict.fromkeys(PAPERS_LAWS + BASELINES, 6.0) | {"weighted": 1.5}  # 1/p speeds that one up
DURATION, RATE = 0.5, 2500
SPACES = [(1, "euclidean"), (2, "euclidean"), (2, "per_axis"), (3, "euclidean"), (3, "per_axis")]


def continuous(name, coupling, a, p, start, anchor, push, times):
    """The positions at `times`. The state is x, θ, η and the integral of the average law."""

    def norm(vectors):
        whole = np.linalg.norm(vectors, axis=-1, keepdims=True)
        return abs(vectors) if coupling == "per_axis" else np.broadcast_to(whole, vectors.shape)

    def sig(vectors, power, layer=1e-4):
        return vectors * np.hypot(norm(vectors), layer) ** (power - 1)

    def over_neighbours(terms):
        return np.einsum("ij,ijk->ik", a, terms)

    def slope(t, state):
        x, theta, eta, integral = state.reshape(4, *start.shape)
        delta = x[None] - x[:, None]
        e, s = over_neighbours(delta), x - anchor - integral
        average = over_neighbours((theta + theta[:, None]) * delta / (norm(delta) ** 2 + GAMMA))
        u = {
            "consensus": lambda: theta * e / (norm(e) ** 2 + GAMMA),
            "average": lambda: average,
            "weighted": lambda: average / p[:, None],
            "sliding": lambda: average - (eta + D) * sig(s, 0) + push * np.sin(10 * t),
            "linear": lambda: GAIN * e,
            "finite_time": lambda: GAIN * over_neighbours(sig(delta, ALPHA)),
            "power_fixed_time": lambda: (
                GAIN * over_neighbours(sig(delta, ALPHA) + sig(delta, 2 - ALPHA))
            ),
        }[name]()
        growth = -LAM * theta + RHO[name] * over_neighbours(norm(delta) ** 2)
        reaching = (-OMEGA * eta + MU * norm(s)) * (name == "sliding")
        return np.ravel([u, growth, reaching, average * (name == "sliding")])

    state = np.ravel([start, *np.zeros((3, *start.shape))])
    solution = solve_ivp(slope, (0, times[-1]), state, "LSODA", times, rtol=1e-5, atol=1e-7)
    assert solution.success
    return solution.y[: start.size].T.reshape(-1, *start.shape)


@pytest.mark.parametrize(
    ("name", "dimensions", "coupling"),
    [(name, *space) for name in PAPERS_LAWS for space in SPACES]
    + [(name, *space) for name in BASELINES for space in SPACES[2:4]],
)
def test_the_controller_converges_to_the_continuous_law(name, dimensions, coupling):
    rng = np.random.default_rng([dimensions, *map(ord, name + coupling)])
    size = int(rng.integers(3, 7))
    a, weight = random_adjacency(rng, size), rng.uniform(1, 3, size)
    start, anchor = rng.uniform(-1, 1, (2, size, dimensions))
    push = rng.uniform(-0.25, 0.25, (size, dimensions)) * (name == "sliding")
    protocol = {"name": name, "lambda": LAM, "rho": RHO[name], "gamma": GAMMA, "coupling": coupling}
    protocol |= {"omega": OMEGA, "mu": MU, "d": D, "gain": GAIN, "exponent": ALPHA}
    each = {"weight": weight, "anchor": anchor}
    if name == "sliding":
        each["disturbance"] = [{"amplitude": row, "angular_frequency": 10} for row in push]
    # Off its manifold, `sliding` is the paper's law only on poses.
    protocol["feedback"] = "pose" if name == "sliding" or dimensions == 3 else "anchored"
    coarse, fine = simulate_all(
        fleet(
            start,
            each,
            graph={"adjacency": a},
            protocol=protocol,
            control={"rate": rate},
            simulation={"duration": DURATION},
        )
        for rate in (RATE / 5, RATE)
    )
    exact = continuous(
        name, coupling, a, weight / weight.sum(), start, anchor, push, coarse.trace.t
    )
    coarse_error = abs(coarse.trace.position - exact).max()
    fine_error = abs(fine.trace.position[::5] - exact).max()
    assert abs(exact - start).max() > 0.15 * spread(start)
    assert fine_error < 0.01 * spread(start)
    assert fine_error < coarse_error / 3  # first order would be a fifth
