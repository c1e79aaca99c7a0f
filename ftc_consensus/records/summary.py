"""A result in plain words."""

import math

from ..scenario.wording import metres, point, shifted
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
    if result.overstep:
        text += f", and a robot crossed a wall by {metres(result.overstep)}"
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
            f"still {metres(result.miss)} from the promised point after {result.duration:.4g} s"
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
    centre = point(result.final)
    if result.expected is not None:
        miss = math.dist(result.final, result.expected)
        centre += f", {metres(miss)} from the promised {point(result.expected)}"
    rows = [("meeting point" if result.held else "centre", centre)]
    if result.shift and result.expected:
        rows += [("shifted by the room", shifted(result.shift, result.expected))]
    rows += [("final spread", metres(result.spread))]
    rows += [("largest command", f"{result.peak_speed:.4g} m/s")]
    if result.reaching_time is not None:
        rows += [("on the manifold from", f"{result.reaching_time:.4g} s")]
    if result.min_distance is not None:
        rows += [("closest two centres", metres(result.min_distance))]
    if result.min_clearance is not None:
        side = " outside" if result.overstep else ""
        rows += [("closest to a wall", metres(abs(result.min_clearance)) + side)]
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
