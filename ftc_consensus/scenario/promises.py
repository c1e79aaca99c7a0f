"""What a law promises on a scenario's graph, in a sentence."""

from .model import Scenario
from .wording import listed, point


def promise(scenario: Scenario) -> str:
    name, robots, expected = scenario.protocol.name, scenario.robots, scenario.law_point
    leaders = listed(robots.leaders)
    if scenario.is_containment:
        return f"The leaders {leaders} are to contain the others, so there is no meeting point."
    if leaders and expected is not None:
        return f"The others are to meet {leaders}, at {point(expected)} unless something moves it."
    if leaders:
        return f"The others are to follow {leaders}, and will trail it for as long as it moves."
    if expected is None:
        return f"`{name}` promises no meeting point here."
    if scenario.keeps_mean:
        return f"`{name}` keeps the mean, so a fleet that agrees is at {point(expected)}."
    return f"On this directed graph, a fleet that agrees is at {point(expected)}."
