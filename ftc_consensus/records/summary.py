"""A result in plain words."""

import math

from ..consensus.law_interface import EXACT
from ..deadlock.resolver import NO_WAY_OUT
from ..scenario.wording import listed, metres, plural, point, shifted
from .metrics import step_words as words
from .metrics.meter import Result


def headline(result: Result) -> str:
    """The verdict in a few words."""
    if result.collided:
        return "Ended with a contact"
    if result.interrupted:
        return "Cut short"
    if result.failure:
        return "Failed"
    if not (result.held and result.arrival_time is not None):
        return "Did not finish"
    punctuality = {True: ", on time", False: ", late", None: ""}[result.on_time]
    return f"Finished in {result.arrival_time - words.run_began(result.steps):.3g} s{punctuality}"


def verdict(result: Result) -> str:
    text, deadline = _progress(result), result.deadline
    if deadline is not None:
        text += _punctuality(result, deadline)
    if late := [step for step, until in _begun(result) if words.is_late(step, until)]:
        whose = "their deadlines" if late[1:] else f"its deadline of {late[0]['deadline']:g} s"
        text += f", and {listed([*map(words.mention, late)], most=4)} missed {whose}"
    if pairs := (result.contacts or 0) - (result.obstacle_contacts or 0):
        text += f", and {pairs} pair(s) of robots touched"
    if result.obstacle_contacts:
        text += ", and a robot touched an obstacle"
    if result.overstep:
        text += f", and a robot crossed a wall by {metres(result.overstep)}"
    if result.deadlocked and not result.held:
        text += f": {NO_WAY_OUT}"
    if result.interrupted:
        text += f" (cut short at {result.duration:.4g} s: {result.interrupted})"
    if result.on_odometry:
        who = listed(result.on_odometry, most=4)
        text += f". This rests on the odometry of {who}, which drifts, and not on measured places"
    return f"{text}. It failed: {result.failure}." if result.failure else f"{text}."


def _begun(result: Result) -> list[tuple[words.Row, float]]:
    return words.begun(result.steps, result.duration)


def _punctuality(result: Result, deadline: float) -> str:
    began, arrived = words.run_began(result.steps), result.arrival_time
    fresh = f" from the fresh start at {began:.4g} s" if began else ""
    if words.ends_on_an_order(result.steps):
        if (kept := words.file_on_time(result.steps, result.duration, deadline)) is None:
            return ""
        verb = "kept" if kept else "missed"
        return f"; the file's own steps {verb} their deadline of {deadline:g} s{fresh}"
    late = result.duration - began >= deadline if arrived is None else arrived - began > deadline
    if result.held and not result.steps:
        late = not result.on_time
    if not (late or result.held):
        return ""
    return f", {'missing' if late else 'within'} the deadline of {deadline:g} s{fresh}"


def _progress(result: Result) -> str:
    """How far the fleet got: through its steps, into shape, to its point, and staying there."""
    steps = [step for step, _ in _begun(result)]
    if steps and steps[-1]["ended"] is None and result.arrival_time is None:
        return f"Did not finish {words.mention(steps[-1])} in a run of {result.duration:.4g} s"
    text = _arrival(result, bool(steps))
    if not (ended := sum(step["ended"] is not None for step in steps)):
        return text
    if result.arrival_time is not None:
        joint = "and"
    else:
        joint = "but then was" if result.settled else "but then"
    return f"Finished {ended} {plural('step', ended)}, {joint} {text[0].lower()}{text[1:]}"


def _arrival(result: Result, by_steps: bool) -> str:
    if result.containment is not None:
        if result.arrival_time is None:
            return f"The leaders did not contain the others in {result.duration:.4g} s"
        return f"Contained by the leaders in {result.arrival_time:.4g} s{_too_briefly(result)}"
    if not result.settled:
        return f"Did not settle in {result.duration:.4g} s"
    if result.arrival_time is None:
        return (
            f"In shape from {result.settling_time:.4g} s, but did not arrive: "
            f"still {metres(result.miss)} from the promised point after {result.duration:.4g} s"
        )
    text = f"Settled in {result.settling_time:.4g} s"
    if by_steps:  # a fleet is in shape on much of its way
        text = f"Arrived in {result.arrival_time:.4g} s"
    elif result.arrival_time != result.settling_time:
        text += f" and arrived in {result.arrival_time:.4g} s"
    return text + _too_briefly(result)


def _too_briefly(result: Result) -> str:
    if result.held or result.arrival_time is None:
        return ""
    return (
        f", but too briefly to count: it had stayed for "
        f"{result.duration - result.arrival_time:.3g} s of the {result.hold_time:.3g} s needed"
    )


def capping(result: Result) -> str:
    """How much the gain cap held the law back, for a result whose `capped` is not None."""
    if not result.capped:
        return "never binding"
    cure = "no control.rate would free the law, with these delays"
    if result.uncapped_rate:
        cure = f"the law would be free of it at about {result.uncapped_rate:,g} Hz"
    return f"binding for {max(result.capped, 0.01):.0%} of the time out of shape; {cure}"


def _has_a_gain_cap(result: Result) -> bool:
    """`exact` has no gain, and records a `capped` of 0. A user's law of that name may be capped."""
    if result.protocol == EXACT:
        return bool(result.capped)
    return result.capped is not None


def details(result: Result) -> list[tuple[str, str]]:
    """Labelled figures, without those that do not apply."""
    centre = point(result.final)
    if result.expected is not None:
        miss = math.dist(result.final, result.expected)
        centre += f", {metres(miss)} from the promised {point(result.expected)}"
    has_goals = any(step["kind"] == "go" for step, _ in _begun(result)[-1:])
    has_met = result.held and result.settled and not has_goals
    rows = [("meeting point" if has_met else "centre", centre)]
    if result.shift and result.expected:
        rows += [("shifted by the room", shifted(result.shift, result.expected))]
    rows += [("final spread", metres(result.spread))]
    if result.containment is not None:
        rows += [("outside the leaders' hull", metres(result.containment))]
    if result.peak_acceleration is None:
        rows += [("largest command", f"{result.peak_speed:.4g} m/s")]
    else:
        rows += [("largest command", f"{result.peak_acceleration:.4g} m/s²")]
        rows += [("top speed", f"{result.peak_speed:.4g} m/s")]
    if _has_a_gain_cap(result):
        rows += [("gain cap", capping(result))]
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
            took = result.arrival_time - words.run_began(result.steps)
            text += f"; this run took {took / result.travel_limit:.2f} times that"
        rows += [("steps' travel limits" if result.steps else "longest drive at top speed", text)]
    return rows


def step_details(result: Result) -> list[tuple[str, str]]:
    """A labelled line for each step."""
    rows = []
    for step, until in _begun(result):
        parts = [f"{step['began']:.4g} to {until:.4g} s", words.outcome(step, until)]
        parts += [words.pace(step), words.punctuality(step, until), words.circumstances(step)]
        rows.append((words.name_of(step), ", ".join(filter(None, parts))))
    ahead = (step for step in result.steps or () if step["began"] is None)
    return rows + [(words.name_of(step), "never began") for step in ahead]


def summary(result: Result) -> str:
    rows = step_details(result) + details(result)
    width = max(len(label) for label, _ in rows)
    lines = [f"{result.scenario} ({result.protocol}): {verdict(result)}"]
    return "\n".join(lines + [f"  {label:{width}}  {text}" for label, text in rows])
