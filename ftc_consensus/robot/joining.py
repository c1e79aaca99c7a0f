"""Setting up a real robot's controller at the start, or after a restart."""

import numpy as np

from ..assembly.controllers import begin_stage, controller_for
from ..consensus.agreement import ECHO, PROGRESS
from ..control.controller import Controller
from ..scenario.checks.room import blocker
from ..scenario.model import Scenario
from .links.wire import State
from .target_follower import TargetFollower

# A new controller numbers its ticks this far on, so that the old one's stragglers are dropped.
TICK_GAP = 100
_POSE_ERROR = 0.01  # m, so that noise does not keep a robot beside a wall from starting


def outside_room(scenario: Scenario, robot: int, position: np.ndarray) -> str | None:
    """Why a robot may not start from this measured (dimensions, 1) position."""
    room, robots = scenario.room, scenario.robots
    reach = robots.radius[robot] - max(robots.pose_error[robot], _POSE_ERROR)
    if not room or room.clearance(position.T)[0] > reach:
        return None
    if (key := blocker(room, position[:, 0], reach)) == "room.bounds":
        return "it is not wholly inside room.bounds; move it in, or check its pose"
    return f"it is not wholly clear of {key}; move it onto free floor, or check its pose"


def on_stage(staged: Scenario, robot: int, follower: TargetFollower | None) -> Controller:
    """A controller at the beginning of a stage."""
    controller = controller_for([staged], robot)
    begin_stage(controller, staged, robot, guide=follower)
    return controller


def join(
    controller: Controller,
    placed: Scenario,
    robot: int,
    states: list[State | None],
    position: np.ndarray,
    restarted: bool,
    follower: TargetFollower | None,
) -> None:
    """Let a new controller carry on from what its neighbours' latest `states` remember of it.

    If a neighbour was restarted too, both ends of their link begin again from totals of zero. That
    takes the link's flow back from both, so the mean of the references is kept.
    """
    agreement = controller.agreement
    packets, totals = agreement.heard.copy(), agreement.totals.copy()
    for link, state in enumerate(states):
        if state:
            packets[:, link], totals[:, link] = state
    remembered = packets[ECHO] >= 0
    if not (restarted or remembered.any()):
        return
    reference = None
    pinned = bool(placed.stage and placed.stage.is_pinned)
    heeded = placed.graph.end_weights.sum(axis=0)[placed.graph.ends[0] == robot] > 0
    # A root's reference never moves, unless it is a leader's.
    integrated = not placed.keeps_mean and (heeded.any() or placed.robots.leader[robot])
    if integrated and not pinned:
        # No totals hold its past, so it takes up the neighbours' view rather than pull them away.
        heard = [link for link, state in enumerate(states) if state and heeded[link]]
        reference = position - placed.robots.offset[robot][:, None]
        if heard and placed.feedback == "anchored":
            reference = packets[agreement.reference_rows, heard].mean(axis=1, keepdims=True)
    agreement.resume(totals, packets, reference)
    agreement.tick = int(packets[ECHO].max()) + TICK_GAP
    if controller.formation_tracker:
        progress = min((state.packet[PROGRESS] for state in states if state), default=0.0)
        controller.formation_tracker.resume(progress)
        if follower and remembered.any():
            follower.resume(position[:, 0] - placed.robots.offset[robot], progress)
