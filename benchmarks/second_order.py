"""Double integrators under disturbances, from ever wider starts and at lower rates."""

import numpy as np

from ftc_consensus import simulate
from rigs.second_order import continuous, widened
from rigs.simulated import simulate_all

from . import report

BOUNDS = {"bound": 20, "rate_bound": 200}


def main() -> None:
    runs = simulate_all(widened(10.0**power) for power in range(7))
    for power, run in enumerate(runs):
        late = run.trace.t >= 2
        change = abs(np.diff(run.trace.command[late], axis=0)).max()
        detail = (
            f"settled in {run.result.settling_time:.3f} s, with a peak of "
            f"{run.result.peak_acceleration:.2g} m/s²; u changes by {change:.3g} m/s² a step"
        )
        report(f"×10^{power}, spread after 2 s", run.spread[late].max(), "<=", 0.01, detail)
    times = [run.result.settling_time for run in runs]
    report("×10^4 over ×10^2, settling time", times[4] / times[2], "<=", 1.02, "it levels off")
    for rate, noise in ((1000, 0), (100, 0), (1000, 0.001)):
        run = simulate(widened(1, control={"rate": rate}, simulation={"noise": noise}))
        spread = run.spread[run.trace.t >= 2].max()
        print(f"       {rate} Hz, {noise} m of noise: {run.result.settling_time} s, {spread:.2g} m")
    run = simulate(widened(1, second_order=BOUNDS))
    exact = continuous(run.scenario, run.trace.t, BOUNDS.values())
    error = abs(run.trace.position[:, :, 0] - exact).max() / run.spread[0]
    settled = run.trace.t[np.flatnonzero(np.ptp(exact, axis=1) > 0.01)[-1] + 1]
    detail = f"it settles in {settled:.3f} s, and ours in {run.result.settling_time:.3f} s"
    report("distance from a stiff solver, over the first spread", error, "<=", 0.005, detail)
