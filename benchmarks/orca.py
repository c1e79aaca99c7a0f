"""ORCA, by the RVO2 library, on one of our fleets. It needs `pyrvo`.

It has every advantage: it knows its places from the start, sees the others exactly and at once, and
its robots are discs that move in any direction with no limit on acceleration.
"""

import math
from typing import NamedTuple

import numpy as np

from ftc_consensus import Scenario
from ftc_consensus.geometry.near_pairs import closest_distance

_MOST = 5.0  # times the travel limit, after which a fleet counts as stuck


class Setting(NamedTuple):
    horizon: float  # s
    margin: float  # times each radius
    keep_right: float  # rad by which the preferred velocity is turned while others are near


def run(fleet: Scenario, setting: Setting) -> tuple[float, bool]:
    """The time until the fleet is within its tolerance, and whether any two robots touched."""
    import pyrvo

    robots, step = fleet.robots, 1 / fleet.control.rate
    radius, speed = float(robots.radius.max()), float(robots.max_speed.min())
    reach = 2 * (radius * setting.margin + speed * setting.horizon)
    world = pyrvo.RVOSimulator()
    world.set_time_step(step)
    world.set_agent_defaults(reach, 15, setting.horizon, 0.5, radius * setting.margin, speed)
    agents = [world.add_agent(tuple(start)) for start in robots.start.tolist()]
    for loop in fleet.room.loops if fleet.room else ():
        world.add_obstacle([tuple(corner) for corner in loop[::-1].tolist()])
    world.process_obstacles()
    places, touched = (fleet.expected + robots.offset) @ [1, 1j], False
    for tick in range(round(_MOST * fleet.travel_limit(fleet.expected) / step)):
        position = np.array([complex(p.x, p.y) for p in map(world.get_agent_position, agents)])
        gap = places - position
        touched |= closest_distance(np.array([position.real, position.imag])) < 2 * radius
        if math.hypot(np.ptp(gap.real), np.ptp(gap.imag)) <= fleet.goal.tolerance:
            return tick * step, touched
        among = np.array([world.get_agent_num_agent_neighbors(agent) > 0 for agent in agents])
        turn = np.exp(-1j * setting.keep_right * (among & (abs(gap) > 4 * radius)))
        wanted = gap * turn * np.minimum(speed / (abs(gap) + 1e-12), 0.5 / step)
        for agent, velocity in zip(agents, wanted.tolist(), strict=True):
            world.set_agent_pref_velocity(agent, (velocity.real, velocity.imag))
        world.do_step()
    return math.inf, touched
