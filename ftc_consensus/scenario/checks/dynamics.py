"""What leaders, double integrators and `exact` cannot be combined with."""

import numpy as np

from ...errors import ScenarioError
from ..build.robots import origin
from ..model import Scenario

LED = "a fleet with a `leader` goes where that leads, so it takes no steps"
_IDEAL = ("max_speed", "max_acceleration", "radius", "pose_error", "profile", "lag", "actual")


def check_leaders(scenario: Scenario) -> None:
    robots, document = scenario.robots, scenario.document
    if robots.leader.all():
        key = origin(document, robots.names[0], "leader") or ()
        raise ScenarioError("every robot is a leader, so the law has none to move", key)
    if scenario.has_leaders and scenario.mission:
        raise ScenarioError(LED, ("mission",))
    speed = np.linalg.norm(robots.velocity, axis=1)
    if scenario.order == 1 and (wrong := (speed > 0) & ~robots.leader).any():
        name = robots.names[wrong.argmax()]
        cause = f"is for a `leader` or a `double_integrator`, and {name} is neither"
        raise ScenarioError(cause, origin(document, name, "velocity") or ())
    if (wrong := speed > scenario.top_speeds).any():
        name, top = robots.names[wrong.argmax()], scenario.top_speeds[wrong.argmax()]
        cause = f"{speed[wrong.argmax()]:g} m/s is above {name}'s top speed of {top:g} m/s"
        raise ScenarioError(cause, origin(document, name, "velocity") or ())


def check_double_integrators(scenario: Scenario) -> None:
    robots, document = scenario.robots, scenario.document
    doubles = robots.drive == "double_integrator"
    if not doubles.any():
        for robot in robots.acceleration_disturbances:
            key = origin(document, robots.names[robot], "acceleration_disturbance") or ()
            raise ScenarioError("is only for a `double_integrator`; set `drive`", key)
        return
    if not doubles.all():
        one, other = robots.names[doubles.argmax()], robots.names[doubles.argmin()]
        cause = f"{one} is a `double_integrator` and {other} is not; a fleet cannot mix them"
        raise ScenarioError(cause, origin(document, one, "drive") or ())
    keys = [origin(document, name, key) for key in _IDEAL for name in robots.names]
    keys += [(section,) for section in ("room", "mission") if section in document]
    if scenario.simulation.faults is not None:
        keys.append(("simulation", "faults"))
    for key in filter(None, keys):
        cause = "does not go with a `double_integrator`, which is an ideal agent that only gathers"
        raise ScenarioError(cause, key)
    if scenario.protocol.name == "sliding":
        cause = "`sliding` commands a velocity; the observer rejects disturbances with another law"
        raise ScenarioError(f"{cause}, such as `average`", ("protocol", "name"))


def require_first_order(scenario: Scenario) -> None:
    """Refuse double integrators, as real robots and whole robots in virtual time must."""
    if scenario.order == 2:
        raise ScenarioError(
            "a `double_integrator` has no limits, and a zero command would not stop it, so it runs "
            "only in `ftc simulate` and in a simulated `ftc run`, with no faults",
            file=scenario.name,
        )


def push_bounds(scenario: Scenario) -> tuple[float, float]:
    """The greatest |δ| and |δ'| on any axis, where δ = d₁' + d₂. Jumps do not count."""
    robots, bounds = scenario.robots, np.zeros((scenario.size, 2))
    for power, pushes in enumerate([robots.acceleration_disturbances, robots.disturbances]):
        for robot, push in pushes.items():
            # Each derivative of a sine multiplies its amplitude by its frequency.
            frequency = abs(push.angular_frequency) if push.kind == "sine" else 0.0
            amplitude = max(map(abs, push.amplitude))
            bounds[robot] += amplitude * frequency ** np.array([power, power + 1])
    most, rate = bounds.max(axis=0).tolist()
    return most, rate


def check_exact(scenario: Scenario) -> None:
    """The sums of `exact` must pass both ways along a tree, and count every robot's start."""
    if scenario.has_leaders:
        cause = "`exact` meets at the mean of all the starts, so it cannot follow a leader"
        key = ("robots", scenario.robots.leaders[0], "leader")
        raise ScenarioError(f"{cause}; use another law, or remove this", key)
    if scenario.graph.is_directed:
        cause = "`exact` needs links that go both ways with one weight, and this graph is directed"
        raise ScenarioError(f"{cause}; use another law, or an undirected graph", ("graph",))
