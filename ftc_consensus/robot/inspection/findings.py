"""All that would keep a lab's robots from forming up, each with its fix."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...geometry.frames import Pose
from ...scenario.wording import point
from ..joining import outside_room
from .poses import PoseChecks
from .survey import NETWORK, Fault, Survey
from .wiring import WiringChecks

_OWN_FAULT = (
    "mend what it names; end any second controller; "
    "if a pose that jumped is right, `ftc stop` accepts it"
)


class Finding(NamedTuple):
    """One problem with one robot, and how to mend it."""

    robot: str
    kind: str
    problem: str
    fix: str


def findings(survey: Survey, now: float) -> list[Finding]:
    names, present = survey.scenario.robots.names, survey.roster.present(now)
    poses, wiring = PoseChecks(survey, now), WiringChecks(survey, now)
    found, places, excused = [], {}, survey.left_out(now)
    for robot, name in enumerate(names):
        if name in excused:
            continue
        faults = [*wiring.clock(robot), *wiring.inputs(robot)]
        faults += [*poses.delivery(robot, wiring.pace(robot)), *poses.frame(robot)]
        if untrue := poses.content(robot):
            if untrue[0] not in {kind for kind, _, _ in faults}:
                faults.append(untrue)
        elif survey.streams[robot].pose and (pose := survey.place(now, robot)):
            places[robot] = pose
            faults += _outside(survey, robot, pose)
        faults += [*wiring.base(robot), *wiring.lidar(robot), *_controller(survey, now, robot)]
        found += [Finding(name, *fault) for fault in faults]
    found += _same_spot(survey, now, places)
    for robot, said in present.items():  # what only its controller can know
        if said.level == "error" and not found:
            found.append(Finding(names[robot], "not_ready", said.reason, _OWN_FAULT))
    return found


def _outside(survey: Survey, robot: int, pose: Pose) -> Iterator[Fault]:
    place = pose[: survey.scenario.dimensions]
    if cause := outside_room(survey.scenario, robot, np.array(place)[:, None]):
        yield (
            "outside_room",
            f"at {point(round(value, 2) for value in place)} {cause.partition(';')[0]}",
            "move it onto the floor, or give the room in the frame of the poses",
        )


def _controller(survey: Survey, now: float, robot: int) -> Iterator[Fault]:
    present = survey.roster.present(now)
    if not present:  # the bases may be checked before any controller is launched
        return
    if not (said := present.get(robot)):
        yield "no_controller", "its controller is not heard", f"launch it; check for {NETWORK}"
        return
    if said.fingerprint != survey.roster.fingerprint:
        fix = "copy this file to it, and launch it again"
        yield "different_file", "its scenario file differs from this one", fix
    if said.unheard:
        fix = f"launch them; check for {NETWORK}; on a slow link, raise control.max_delay"
        yield "unheard_neighbour", f"it does not hear its neighbour {', '.join(said.unheard)}", fix


def _same_spot(survey: Survey, now: float, places: dict[int, Pose]) -> Iterator[Finding]:
    names, radius = survey.scenario.robots.names, survey.scenario.robots.radius
    least = 0.0 if survey.roster.elapsed(now) is not None else 0.01
    for a, b in combinations(places, 2):
        if places[a].distance(places[b]) < max(radius[a] + radius[b], least):
            yield Finding(
                names[a],
                "same_spot",
                f"it seems to be on the same spot as {names[b]}",
                "move them apart; on odometry, give each its own start; "
                "with a tracker, check which body is which",
            )
