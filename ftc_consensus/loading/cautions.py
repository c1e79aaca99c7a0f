"""What is legal in a scenario but probably not what its author meant."""

import math

import numpy as np

from ..errors import ScenarioError
from ..geometry.overlap import overlapping_pair
from ..mission.least_times import least_times
from ..scenario.checks.dynamics import push_bounds, require_first_order
from ..scenario.checks.workload import excess_work, require_bounded_work
from ..scenario.model import Scenario
from ..scenario.read.limits import MAX_WHOLE_ROBOTS
from ..scenario.read.schema import defaults
from ..scenario.room.room import Room
from ..scenario.wording import listed, point, roughly
from .pose_cautions import pose_cautions

_WIDE_ROOM = 150.0  # m: a small lab, if its corners were meant as centimetres
_SLACK = 3  # tolerances: a drive may begin ahead of its place, and end short of the next


def cautions(scenario: Scenario) -> list[str]:
    """A sentence for each doubtful setting, starting with its key."""
    protocol, simulation, robots = scenario.protocol, scenario.simulation, scenario.robots
    found = []
    if simulation.delay > scenario.control.max_delay:
        found.append(
            f"simulation.delay: {simulation.delay:g} s is above control.max_delay "
            f"({scenario.control.max_delay:g} s), so the fleet may stall or oscillate; "
            "raise max_delay"
        )
    if protocol.name == "sliding":
        found += _sliding(scenario)
    elif (robots.anchor[~robots.leader] != 0).any():
        found.append(f"anchor: only `sliding` uses anchors, so `{protocol.name}` ignores them")
    if not protocol.is_weighted and np.ptp(robots.weight) > 0:
        found.append(
            f"weight: only `weighted` and `exact` use weights, so `{protocol.name}` ignores them"
        )
    found += _law(scenario) + _graph(scenario) + _second_order(scenario) + _feedback(scenario)
    if (deadline := scenario.goal.deadline) is not None and deadline > simulation.duration:
        found.append(
            f"goal.deadline: {deadline:g} s is past simulation.duration "
            f"({simulation.duration:g} s), so a simulated run ends before it"
        )
    if scenario.mission:
        found += _mission(scenario)
    found += pose_cautions(scenario) + _late_points(scenario)
    if scenario.room:
        found += _room(scenario, scenario.room)
    if overlap := _overlapping_starts(scenario):
        found.append(f"start: {overlap[1]}; this cannot be simulated until they are moved apart")
    if simulation.faults is not None and (refusal := excess_work(scenario)):
        found.append(f"{'.'.join(map(str, refusal.key))}: {refusal.cause}")
    return found


def require_simulable(scenario: Scenario) -> None:
    """Refuse a scenario that has no gains yet, is too much work, or whose starts overlap."""
    scenario.require_gains()
    if scenario.simulation.faults is not None:
        require_first_order(scenario)
        if scenario.size > MAX_WHOLE_ROBOTS:
            cause = f"faults and drills are for fleets of up to {MAX_WHOLE_ROBOTS} robots"
            raise ScenarioError(f"{cause}, and this has {scenario.size:,}", (), scenario.name)
        require_bounded_work(scenario)
    if overlap := _overlapping_starts(scenario):
        name, cause = overlap
        raise ScenarioError(f"{cause}; move them apart", ("robots", name, "start"), scenario.name)


def _law(scenario: Scenario) -> list[str]:
    protocol, own = scenario.protocol, scenario.protocol.own
    if protocol.parameters and not protocol.is_users:
        return [f"protocol.parameters: only your own law takes these, and not `{protocol.name}`"]
    found = []
    if own and not own.odd:
        why = "acts on the summed error" if own.summed else "pulls a link's two ends unequally"
        found.append(
            f"protocol.name: `{own.name}` {why}, so it does not keep the mean, and the fleet may "
            "meet anywhere or drift"
        )
    if protocol.is_exact and (ignored := _chosen(scenario, "lambda", "rho", "omega", "mu", "gain")):
        found.append(
            f"protocol.{ignored[0]}: `exact` has no gains, so it ignores {listed(ignored)}; the "
            "graph and control.rate set its time"
        )
    if own and (unseen := _chosen(scenario, "lambda", "rho", "omega", "mu", "gamma", "exponent")):
        found.append(
            f"protocol.{unseen[0]}: `{own.name}` is not given this; its own arguments go under "
            "protocol.parameters"
        )
    return found


def _chosen(scenario: Scenario, *keys: str) -> list[str]:
    """Those of these keys of `protocol` that the file gives, and not just at their defaults."""
    written, default = scenario.document.get("protocol", {}), defaults("protocol")
    return [key for key in keys if key in written and written[key] != default.get(key)]


def _feedback(scenario: Scenario) -> list[str]:
    """Why `Scenario.feedback` is not the file's, if it is not."""
    asked, used = scenario.protocol.feedback, scenario.feedback
    if used == asked:
        return []
    if scenario.protocol.is_exact:
        why = "`exact` cannot run"
    elif scenario.room:
        why = "a formation cannot be fitted into a room"
    elif scenario.mission:
        why = "a formation cannot be sent anywhere"
    elif scenario.has_leaders or scenario.order == 2:
        why = "these robots would have no place to make for"
    else:
        why = "`sliding` winds up behind robots that have limits or radii"
    return [f"protocol.feedback: `{used}` is used in place of `{asked}`, on which {why}"]


def _graph(scenario: Scenario) -> list[str]:
    graph, protocol, found = scenario.graph, scenario.protocol, []
    if protocol.is_papers and graph.heard is not None:
        loses_mean = protocol.is_odd and graph.is_directed and not scenario.has_leaders
        lost = ", and it does not keep the mean" if loses_mean else ""
        found.append(
            "graph: the paper's theorems are for one undirected graph with no leader, so "
            f"`{protocol.name}` has no bound on its time here{lost}"
        )
    if graph.spans and min(graph.spans) * scenario.control.rate < 1 - 1e-9:
        found.append(
            f"graph.schedule: a graph that lasts {min(graph.spans):g} s may fall between two "
            "control steps; raise control.rate"
        )
    return found


def _second_order(scenario: Scenario) -> list[str]:
    if scenario.order == 1:
        if "second_order" not in scenario.document:
            return []
        return ["second_order: only a `double_integrator` uses this, and no robot is one"]
    settings = scenario.second_order
    given = {"bound": settings.bound, "rate_bound": settings.rate_bound}
    return [
        f"second_order.{key}: the disturbances reach {needed:g}, above {bound:g}, so the observer "
        "may not keep up with them; raise it, or leave it out"
        for (key, bound), needed in zip(given.items(), push_bounds(scenario), strict=True)
        if bound is not None and bound < needed * (1 - 1e-9)
    ]


def _sliding(scenario: Scenario) -> list[str]:
    robots, d = scenario.robots, scenario.protocol.d
    found = []
    order = np.inf if scenario.protocol.coupling == "per_axis" else 2
    amplitudes = np.zeros_like(robots.start)
    for robot, disturbance in robots.disturbances.items():
        amplitudes[robot] = disturbance.amplitude
    peaks = np.linalg.norm(amplitudes, order, axis=1)
    if peaks.max() > d * (1 + 1e-9):
        found.append(
            f"protocol.d: {robots.names[peaks.argmax()]}'s disturbance reaches {peaks.max():g} "
            f"m/s, above d = {d:g}, so `sliding` may not reject it; raise d"
        )
    if d >= robots.max_speed.min():
        found.append(
            f"protocol.d: {d:g} m/s is not below {robots.names[robots.max_speed.argmin()]}'s "
            f"max_speed ({robots.max_speed.min():g} m/s), so it cannot outrun such a disturbance"
        )
    return found


def _late_points(scenario: Scenario) -> list[str]:
    if not scenario.robots.actual:
        return []
    ideal, response = scenario.ideal, scenario.response_times
    late = [
        i for i, real in scenario.robots.actual.items() if ideal[i] and real.whole_lag > response[i]
    ]
    return [
        f"lag: {scenario.robots.names[i]} is an ideal point, whose controller does not allow for "
        "lag, so it may diverge; give it a max_speed"
        for i in late[:1]
    ]


def _mission(scenario: Scenario) -> list[str]:
    """Only times that are too short even with no traffic, no turning and no lag."""
    found, whole, surely = [], 0.0, 0.0
    for index, time in enumerate(least_times(scenario)):
        step, least = scenario.mission[index], time or 0.0
        speed = min(float(scenario.robots.max_speed.min()), step.speed or math.inf)
        slack = _SLACK * scenario.goal.tolerance / speed * (step.kind != "wait")
        whole, surely = whole + least, surely + max(least - slack, 0.0)
        if step.deadline and step.deadline < least - slack:
            found.append(
                f"mission[{index}].deadline: {step.deadline:g} s is too short for step {index + 1} "
                f"({step.kind}), which needs {_needed(least)}"
            )
    limits = {
        "goal.deadline": scenario.goal.deadline,
        "simulation.duration": scenario.simulation.duration,
    }
    return found + [
        f"{key}: {limit:g} s is too short for the mission, which needs {_needed(whole)}"
        for key, limit in limits.items()
        if limit and limit < surely
    ]


def _needed(seconds: float) -> str:
    return f"about {roughly(seconds, 3)} s or more"


def _room(scenario: Scenario, room: Room) -> list[str]:
    robots, found = scenario.robots, []
    span = np.ptp(room.extent, axis=0).min()
    extent = max(np.ptp(robots.start, axis=0).max(), np.ptp(robots.offset, axis=0).max())
    if room.bounds and span > max(_WIDE_ROOM, 30 * extent):
        found.append(
            f"room.bounds: the room is {span:,.0f} m across, and the fleet only {extent:.3g} m; "
            "corners are in metres"
        )
    if scenario.has_leaders and scenario.shift:
        found.append(
            f"leader: the formation does not fit in the room round {robots.leaders[0]}'s start, so "
            f"the fleet cannot form up until that is moved by {point(scenario.shift)}"
        )
    if room.grid and room.grid.grey.any():
        found.append(
            "room.map: by its `free_thresh` and `negate`, the grey of unknown cells counts as "
            "free, so robots drive there if they have no other way; `free_thresh: 0.196` keeps "
            "them out"
        )
    found += [
        f"room.{key}: its origin has a yaw of {grid.origin[2]:g} rad, by which it is turned here; "
        "Nav2's AMCL and costmaps ignore that yaw, so if your poses come from Nav2, write 0"
        for key, grid in room.maps.items()
        if grid.origin[2]
    ]
    for robot, disturbance in robots.disturbances.items():
        if (push := math.hypot(*disturbance.amplitude)) >= robots.max_speed[robot]:
            found.append(
                f"disturbance: {robots.names[robot]}'s reaches {push:g} m/s, and its max_speed is "
                f"{robots.max_speed[robot]:g} m/s, so it may be pushed through a wall"
            )
            break
    return found


def _overlapping_starts(scenario: Scenario) -> tuple[str, str] | None:
    """The later robot of a pair that overlaps, and the fact in words."""
    robots = scenario.robots
    if (pair := overlapping_pair(robots.start, robots.radius)) is None:
        return None
    a, b = pair
    return robots.names[b], (
        f"{robots.names[a]} and {robots.names[b]} start "
        f"{np.linalg.norm(robots.start[a] - robots.start[b]):.3g} m apart, "
        f"but their radii add up to {robots.radius[a] + robots.radius[b]:.3g} m"
    )
