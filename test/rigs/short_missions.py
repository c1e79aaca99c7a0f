"""A mission of a few seconds, whose points and distances are easy to work out."""

from dataclasses import replace
from functools import cache

import numpy as np

from ftc_consensus import simulate
from ftc_consensus.records.folder.run_folder import measure
from rigs.simulated import changed, fleet

# The starts' mean is the origin. The line turns to lie along y, and then spreads out.
PATROL = fleet(
    [[-0.9, 0.2], [0.1, -0.4], [0.8, 0.2]],
    graph={"shape": "ring"},
    control={"rate": 10},
    goal={"tolerance": 0.05},
    defaults={"drive": "holonomic", "max_speed": 1, "radius": 0.04},
    simulation={"duration": 16},
) | {
    "mission": [
        {"form": {"shape": "line", "spacing": 0.5}},
        {"travel": {"through": [[1, 0], [1, 1]], "speed": 0.5, "turn": True}, "deadline": 8},
        {"wait": 1},
        {"form": {"spacing": 0.8, "at": [2, 1]}},
    ]
}
POINTS = [[0, 0], [1, 1], [1, 1], [2, 1]]

# With no mission: a gathering, an order, the loss of r2 on the way, and a fresh start with all.
ORDERS = changed(
    {key: value for key, value in PATROL.items() if key != "mission"},
    formation={"shape": "circle", "spacing": 0.6},
    goal={"deadline": 5},
    simulation={
        "faults": [
            {"kind": "order", "at": 3, "step": {"form": {"at": [2.5, 0]}, "deadline": 9}},
            {"kind": "left_out", "robot": "r2", "at": 4.5, "for": 7},
            {"kind": "fresh", "at": 11.5},
        ]
    },
)


@cache
def ordered_run():
    return simulate(ORDERS)


def with_deadline(step, deadline, **sections):
    mission = [
        own | {"deadline": deadline} if k == step else own
        for k, own in enumerate(PATROL["mission"])
    ]
    return changed(PATROL, **sections) | {"mission": mission}


def head_on(**sections):
    """A doctored run, in which two robots of radius 0.21 drive through each other at (2, 2)."""
    keys = fleet([[1, 2], [3, 2]], control={"rate": 10}, simulation={"duration": 2})
    formation = {"formation": {"shape": "line", "spacing": 1}, "defaults": {"radius": 0.21}}
    run = simulate(keys | formation | sections)
    position = run.trace.position.copy()
    position[:, :, 0], position[:, :, 1] = 2 + np.outer(run.trace.t - 1, [1, -1]), 2
    trace = replace(run.trace, position=position)
    return replace(run, trace=trace, result=measure(run.scenario, trace))
