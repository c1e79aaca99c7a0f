"""A result in plain words."""

import math

from .metrics import Result


def verdict(result: Result) -> str:
    text, deadline = _progress(result), result.deadline
    if deadline is not None:
        if result.held:
            text += f", {'within' if result.on_time else 'missing'} the deadline of {deadline:g} s"
        elif (result.arrival_time is None and result.duration >= deadline) or (
            (result.arrival_time or 0) > deadline
        ):
            text += f", missing the deadline of {deadline:g} s"
    if result.contacts:
        text += f", and {result.contacts} pair(s) of robots touched"
    if result.interrupted:
        text += f" (cut short at {result.duration:.4g} s: {result.interrupted})"
    return f"{text}. It failed: {result.failure}." if result.failure else f"{text}."


def _progress(result: Result) -> str:
    """How far the fleet got: into shape, to its point, and staying there."""
    if not result.settled:
        return f"Did not settle in {result.duration:.4g} s"
    if result.arrival_time is None:
        return (
            f"In shape from {result.settling_time:.4g} s, but did not arrive: "
            f"still {_metres(result.miss)} from the promised point after {result.duration:.4g} s"
        )
    text = f"Settled in {result.settling_time:.4g} s"
    if result.arrival_time != result.settling_time:
        text += f" and arrived in {result.arrival_time:.4g} s"
    if not result.held:
        text += (
            f", but too briefly to count: it had stayed for "
            f"{result.duration - result.arrival_time:.3g} s of the {result.hold_time:.3g} s needed"
        )
    return text


def details(result: Result) -> list[tuple[str, str]]:
    """Labelled figures, without those that do not apply."""
    point = _point(result.final)
    if result.expected is not None:
        miss = math.dist(result.final, result.expected)
        point += f", {_metres(miss)} from the promised {_point(result.expected)}"
    rows = [("meeting point" if result.held else "centre", point)]
    rows += [("final spread", _metres(result.spread))]
    rows += [("largest command", f"{result.peak_speed:.4g} m/s")]
    if result.reaching_time is not None:
        rows += [("on the manifold from", f"{result.reaching_time:.4g} s")]
    if result.min_distance is not None:
        rows += [("closest two centres", _metres(result.min_distance))]
    if result.travel_limit:
        text = f"{result.travel_limit:.4g} s"
        if result.arrival_time:
            text += f"; this run took {result.arrival_time / result.travel_limit:.2f} times that"
        rows += [("longest drive at top speed", text)]
    return rows


def summary(result: Result) -> str:
    rows = details(result)
    width = max(len(label) for label, _ in rows)
    lines = [f"{result.scenario} ({result.protocol}): {verdict(result)}"]
    return "\n".join(lines + [f"  {label:{width}}  {text}" for label, text in rows])


def _point(point: list[float]) -> str:
    return "(" + ", ".join(f"{round(value, 4) + 0.0:.10g}" for value in point) + ")"


def _metres(value: float) -> str:
    if value < 1e-6:
        return "under 1 µm"
    return f"{value * 1000:.3g} mm" if value < 0.1 else f"{value:.3g} m"
