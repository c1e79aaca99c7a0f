"""Beginning a step: its places, who takes which, and where the law starts from.

Nothing here refuses, so that a mission under way always has a next stage. step_checks.py judges a
stage before it is accepted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry.near_pairs import closest_distance
from ..geometry.vectors import rotated
from ..scenario.formation import places
from ..scenario.model import Scenario
from ..scenario.steps import Formation, Orders, Stage, Step
from .course import course_of, turns_of

_SAME_POINT = 0.5  # tolerances, within which a waypoint adds no leg


class PoseSnapshot(NamedTuple):
    """Where every robot stands, and who is left out. The fields are those of a Stage."""

    start: np.ndarray
    yaw: np.ndarray
    without: tuple[int, ...] = ()
    parked: tuple[tuple[int, float], ...] = ()
    dynamics: np.ndarray | None = None


def first_stage(scenario: Scenario, snapshot: PoseSnapshot | None = None, order: int = 0) -> Stage:
    """The first step of the file's mission, or its one gathering. With `order`, of a fresh run."""
    robots, mission = scenario.robots, scenario.mission
    snapshot = snapshot or PoseSnapshot(robots.start, robots.heading)
    shape = scenario.placed(snapshot.start).robots.offset
    if mission and scenario.is_shapeless:
        shape = snapshot.start
    written = Stage(
        step=Step("form"),
        start=snapshot.start,
        yaw=snapshot.yaw,
        offset=shape,
        anchors=snapshot.start - shape,
        shape=shape,
        heading=0.0,
        formation=scenario.formation,
        path=np.zeros((0, scenario.dimensions)),
        order=order,
        run=order,
        roster=order,
        scripted=bool(mission),
        plain=not mission,
    )
    step = mission[0] if mission else written.step
    return _begun(scenario, written, step, snapshot, None, first=True)


def next_stage(scenario: Scenario, before: Stage, start: np.ndarray, yaw: np.ndarray) -> Stage:
    """What follows once the fleet has finished `before`: the next step, or `before` as done."""
    if not (before.scripted and before.index + 1 < len(scenario.mission)):
        return replace(before, done=True)
    snapshot = PoseSnapshot(start, yaw, before.without, before.parked, before.dynamics)
    step, centre = scenario.mission[before.index + 1], scenario.staged(before).expected
    return _begun(scenario, replace(before, index=before.index + 1), step, snapshot, centre)


def stages_after(scenario: Scenario, stage: Stage) -> list[Stage]:
    """The rest of the file's mission, if each step ends exactly where it should."""
    stages = []
    while stage.scripted and stage.index + 1 < len(scenario.mission):
        stage = next_stage(scenario, stage, final_centre(scenario, stage) + stage.offset, stage.yaw)
        stages.append(stage)
    return stages


def final_centre(scenario: Scenario, stage: Stage) -> np.ndarray:
    """Where the stage should end. If its law promises no point, the mean stands in."""
    staged = scenario.staged(stage)
    return staged.fitted(stage.anchors.mean(axis=0)) if staged.expected is None else staged.expected


def ordered_stage(
    scenario: Scenario,
    before: Stage,
    progress: float,
    step: Step,
    snapshot: PoseSnapshot,
    orders: Orders,
) -> Stage:
    """A live order's step, in place of `before` and the rest of any mission."""
    centre = scenario.staged(before).expected if before.done and not before.plain else None
    kept = _made_for(_as_far_as(scenario, before, progress), orders)
    kept = replace(kept, index=0, scripted=False, plain=False)
    return _begun(scenario, kept, step, snapshot, centre)


def stage_for_roster(
    scenario: Scenario, before: Stage, progress: float, snapshot: PoseSnapshot, orders: Orders
) -> Stage:
    """What is left of `before`, for other robots."""
    step = before.step
    if step.kind == "form":
        step = Step("form", step.deadline, at=step.at)
    elif step.kind == "wait":
        step = replace(step, seconds=max(step.seconds - progress, 0.0))
    elif step.kind == "travel":
        ahead = course_of(scenario.staged(before)).legs_left(progress)
        step = replace(step, through=[*before.path[-ahead:-1].tolist(), step.through[-1]])
    kept = _made_for(_as_far_as(scenario, before, progress), orders)
    return _begun(scenario, kept, step, snapshot, None, first=before.plain)


def _made_for(stage: Stage, orders: Orders) -> Stage:
    """With the numbers of these orders. Who is left out comes later, with the snapshot."""
    return replace(stage, order=orders.step, run=orders.run, roster=orders.roster)


def _as_far_as(scenario: Scenario, stage: Stage, progress: float) -> Stage:
    """With the shape as it is turned at this point of its way."""
    if not stage.step.turn or stage.done:
        return stage
    angle = course_of(scenario.staged(stage)).angle_at(progress)
    return replace(stage, shape=_turned(stage.shape, angle), heading=stage.heading + angle)


def _begun(
    scenario: Scenario,
    before: Stage,
    step: Step,
    snapshot: PoseSnapshot,
    centre: np.ndarray | None,
    first: bool = False,
) -> Stage:
    """The stage for `step`, which keeps whatever of `before` the step does not change.

    `centre` is where the fleet has formed up, if it has. `first` is for the first step of a run.
    """
    stage = replace(before, step=step, path=before.path[:0], done=False, **snapshot._asdict())
    if step.kind == "go":
        kept = snapshot.start if first else _kept_places(scenario, before, snapshot, centre)
        return _with_goals(scenario, stage, kept)
    roster_changed, active = snapshot.without != before.without, stage.active
    shape, formation, heading = _shape(stage, roster_changed)
    # The file's own offsets keep their origin, which is what its anchors are given for.
    middle = np.zeros(scenario.dimensions) if stage.plain else shape[active].mean(axis=0)
    stage = replace(stage, shape=shape - middle, formation=formation, heading=heading)
    mean = snapshot.start[active].mean(axis=0)
    here = mean if centre is None else centre

    def anchored(shape: np.ndarray) -> Stage:
        anchors = snapshot.start - shape
        if stage.is_pinned:
            anchors = np.tile(step.at or here, (len(shape), 1))
        elif first and scenario.protocol.name == "sliding":
            given = scenario.robots.anchor
            anchors = np.where(np.isnan(given), anchors, given + middle)
        return replace(stage, shape=shape, offset=shape, anchors=anchors)

    begun = anchored(stage.shape)
    if _needs_assigning(stage, roster_changed, first):
        # Who stands where may move the point, so a rough first choice is made in straight lines.
        for judge in (replace(scenario, room=None), scenario):
            staged = scenario.staged(begun)
            point = staged.fitted(mean) if staged.expected is None else staged.expected
            begun = anchored(_assigned(judge, stage, point))
    if step.kind == "wait" and centre is None and not roster_changed:
        return replace(begun, offset=snapshot.start - mean)
    return _with_path(scenario, begun) if step.kind == "travel" else begun


def _kept_places(
    scenario: Scenario, before: Stage, snapshot: PoseSnapshot, centre: np.ndarray | None
) -> np.ndarray:
    """The places that the robots are on or make for. One with no fixed place stays where it is."""
    if centre is None and before.step.kind != "travel":
        centre = scenario.staged(before).expected
    if centre is None:
        return snapshot.start
    return np.where(before.active[:, None], centre + before.offset, snapshot.start)


def _with_goals(scenario: Scenario, stage: Stage, kept: np.ndarray) -> Stage:
    """A `go` step's goals and the other robots' `kept` places become the fleet's shape."""
    places = kept.copy()
    for name, goal in stage.step.goals.items():
        places[scenario.index(name)] = goal
    centre = places[stage.active].mean(axis=0)
    shape, anchors = places - centre, np.tile(centre, (len(places), 1))
    return replace(stage, shape=shape, offset=shape, anchors=anchors, formation=None)


def _needs_assigning(stage: Stage, roster_changed: bool, first: bool) -> bool:
    """Whether the robots choose their places anew. If not, each keeps the one that it has."""
    step = stage.step
    if step.shape or step.places:
        return True
    if not stage.formation:
        return False
    is_redrawn = roster_changed or step.spacing is not None or step.heading is not None
    return is_redrawn or (first and bool(step.at))


def _shape(stage: Stage, roster_changed: bool) -> tuple[np.ndarray, Formation | None, float]:
    """The offsets at the step's heading, their name if they have one, and that heading."""
    step, active, shape, formation = stage.step, stage.active, stage.shape, stage.formation
    heading = 0.0 if step.shape or step.places else stage.heading
    heading = heading if step.heading is None else step.heading
    if step.places:
        return _turned(np.array(step.places), heading), None, heading
    if step.shape or step.spacing:
        closest = formation.spacing if formation else closest_distance(shape[active].T)
        spacing = step.spacing or closest
        name = step.shape or (formation and formation.shape)
        formation = Formation(name, spacing) if name else None
        shape = shape * (spacing / closest if closest else 1.0)
    if formation and (step.shape or roster_changed):
        shape = np.zeros_like(shape)
        shape[active] = places(formation.shape, formation.spacing, *shape[active].shape)
        return _turned(shape, heading), formation, heading
    return _turned(shape, heading - stage.heading), formation, heading


def _assigned(scenario: Scenario, stage: Stage, point: np.ndarray) -> np.ndarray:
    """The shape, with its places round `point` shared out among the robots.

    A named shape has no place for a robot that is left out. A list of places has.
    """
    takers = stage.active | (stage.formation is None)
    shape = stage.shape.copy()
    shape[takers] = scenario.assigned(stage.start, shape[takers], point, takers)
    return shape - shape[stage.active].mean(axis=0)


def _with_path(scenario: Scenario, stage: Stage) -> Stage:
    """A `travel` step's path begins where the formation fits, clear of parked robots too."""
    staged, step = scenario.staged(stage), stage.step
    assert staged.expected is not None
    path, least = [staged.expected], _SAME_POINT * scenario.goal.tolerance
    for point in np.array(step.through[:-1]):
        if np.linalg.norm(point - path[-1]) > least:
            path.append(point)
    end = np.array(step.through[-1])
    if len(path) > 1 and np.linalg.norm(end - path[-1]) <= least:
        path.pop()
    angle = float(turns_of(np.array([*path, end])).sum()) if step.turn else 0.0
    shape, anchors = _turned(stage.shape, angle), np.tile(end, (len(stage.start), 1))
    stage = replace(stage, shape=shape, offset=shape, anchors=anchors)
    return replace(stage, heading=stage.heading + angle, path=np.array([*path, end]))


def _turned(offsets: np.ndarray, angle: float) -> np.ndarray:
    return rotated(offsets.T, np.array(angle)).T if angle else offsets
