"""A travelling formation's way, as a timetable that every one of its robots can keep."""

import math

import numpy as np

from ..control.courses import USUAL_SPEED, Course
from ..geometry.near_pairs import closest_distance, near_pairs
from ..geometry.vectors import rotated
from ..safety.robots import MARGIN, following_speed
from ..scenario.model import Scenario
from ..scenario.room.meeting_area import parked_clearance
from ..scenario.room.room import PLACE_MARGIN

_SHARE = 0.98  # of each top speed; the rest is for catching up
_ACCELERATION_SHARE, _TURN_SHARE = 0.5, 0.8
_CUT = 0.25  # m by which a rounded corner misses its waypoint, at most
_ROUNDING = 0.5  # m before a waypoint at which a slow fleet begins to turn
_USUAL_LAG = 0.3  # s, unless the file gives more
_SETTLING = 0.1  # s that a turn on the spot takes beyond its angle and rate
_NEAR, _MOST_PAIRS = 1.5, 200  # times the closest two places: the pairs that may limit the speed
_CLEAR, _WORTH_FORMING = 4.0, 4.0  # radii beyond a gap, and times that of a stretch in shape
_CRAWL = 0.05  # of the top speed
_SAMPLE, _FEWEST, _MOST = 0.02, 20, 20_000  # m between samples, and their number
_UNLIMITED = 1e29  # rad/s²; JSON has no infinity
_SKIP = 10  # samples
_MOST_POINTS = 4_000_000  # samples times robots
_NUDGE = 0.01  # of a sample: the way that is driven while the robots turn to face their paths


def course_of(staged: Scenario) -> Course:
    """The timetable of a staged scenario's step. That of a `form` takes no time.

    A stretch on which the formation does not fit is left out. Its robots then find their own ways
    to the far end, as in a `form` step.
    """
    stage = staged.stage
    assert stage
    if stage.step.kind != "travel":
        return Course.standing(stage.step.seconds, staged.dimensions)
    legs, centre, angle = _sampled(staged)
    if not len(legs):
        return Course.standing(0.0, staged.dimensions)
    fits = _fits_in_room(staged, centre, angle) & _clears_parked(staged, centre, angle)
    kept = _in_shape(staged, fits, centre, legs)
    point = centre[-1] = staged.fitted(stage.path[-1])
    legs, centre, angle = legs[kept], centre[kept], angle[kept]
    leaps = np.diff(kept) > 1
    if len(kept) == 1:
        return Course.standing(0.0, staged.dimensions)
    leaps[-1] |= not np.allclose(point, stage.path[-1], rtol=0, atol=1e-6)
    seconds = _seconds(staged, centre, angle, leaps)
    return Course(np.r_[0, np.cumsum(seconds)], (centre - point).T, angle, leaps, legs)


def dynamics_of(scenario: Scenario) -> np.ndarray:
    """A row for each robot: its `lag`, `track` and `max_turn_acceleration`, all finite.

    A timetable depends on these, but robots whose files differ in them may run together. So a
    stage carries the table that it was planned with.
    """
    if scenario.stage and scenario.stage.dynamics is not None:
        return scenario.stage.dynamics
    robots = scenario.robots
    turning = np.minimum(robots.max_turn_acceleration, _UNLIMITED)
    return np.column_stack([np.nan_to_num(robots.lag), np.nan_to_num(robots.track), turning])


def misfit_waypoints(staged: Scenario) -> np.ndarray:
    """The corners of the path at which the formation does not fit in the room."""
    assert staged.stage
    corners, bends = staged.stage.path[1:-1], turns_of(staged.stage.path) * staged.stage.step.turn
    angle = bends.cumsum() - bends / 2 - bends.sum()
    fits = [_fits_in_room(staged, corners[i, None], angle[i, None])[0] for i in range(len(bends))]
    return corners[~np.array(fits, dtype=bool)]


def least_travel_time(staged: Scenario) -> float:
    """The longest that a robot's way takes at its top speed, or the centre's at the step's.

    Where the formation breaks up, each robot's way is its shortest.
    """
    assert staged.stage
    legs, centre, angle = _sampled(staged)
    if not len(legs):
        return 0.0
    kept = _in_shape(staged, _fits_in_room(staged, centre, angle), centre, legs)
    leaps, places = np.diff(kept) > 1, _places(staged, centre[kept], angle[kept])
    ways = np.linalg.norm(np.diff(places, axis=1), axis=0)
    for leap in np.flatnonzero(leaps).tolist():
        assert staged.room
        ways[leap] = staged.room.drives(
            places[:, leap].T, places[:, leap + 1].T, staged.shape.radius
        )
    way = np.linalg.norm(np.diff(centre[kept], axis=0), axis=1)[~leaps].sum()
    speed = staged.robots.max_speed[staged.active]
    return float(max((ways.sum(axis=0) / speed).max(), way / (staged.stage.step.speed or math.inf)))


def cruising_speed(staged: Scenario) -> float:
    """The speed that every robot can keep up on a straight way."""
    return _SHARE * float(_top_speeds(staged).min())


def turns_of(path: np.ndarray) -> np.ndarray:
    """The change of direction, seen from above, at each corner of a path."""
    if path.shape[1] == 1:
        return np.zeros(len(path) - 2)
    (x, y), (u, v) = np.diff(path, axis=0)[:-1, :2].T, np.diff(path, axis=0)[1:, :2].T
    return np.arctan2(x * v - y * u + 0.0, x * u + y * v + 0.0)


def _in_shape(
    staged: Scenario, fits: np.ndarray, centre: np.ndarray, legs: np.ndarray
) -> np.ndarray:
    """The samples that are driven in shape, and the last.

    Beyond a gap, the formation leaves room for the robots that are still coming through. It does
    not form again for a short stretch before the next gap, unless a waypoint lies on that.
    """
    along = np.r_[0, np.linalg.norm(np.diff(centre, axis=0), axis=1).cumsum()]
    clear = _CLEAR * float(staged.robots.inflated_radius.max())
    kept = fits.copy()
    for first, end in _stretches(fits):
        if first:
            way, turned = along[first:end] - along[first], legs[first:end] < legs[first]
            worth_it = end == len(fits) or way[-1] >= _WORTH_FORMING * clear
            kept[first:end] = turned | ((way >= clear) & worth_it)
    return np.flatnonzero(np.r_[kept[:-1], True])


def _sampled(staged: Scenario) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At even steps: the legs still to drive, the centre, and the shape's angle from its last."""
    assert staged.stage
    path, turn = staged.stage.path, staged.stage.step.turn
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    if lengths.min() < 1e-9:  # only a lone leg can be so short
        return np.zeros(0), path, np.zeros(0)
    marks, ways = np.r_[0, np.cumsum(lengths)], np.diff(path, axis=0) / lengths[:, None]
    most = max(min(_MOST, _MOST_POINTS // staged.size), _FEWEST)
    along = np.linspace(0, marks[-1], int(np.clip(marks[-1] / _SAMPLE, _FEWEST, most)))
    along = np.insert(along, 1, _NUDGE * along[1])
    straight = np.column_stack([np.interp(along, marks, axis) for axis in path.T])
    angle, rounding = np.zeros(len(along)), np.zeros_like(straight)
    reach = float(np.linalg.norm(staged.robots.offset[staged.active], axis=1).max())
    longest = max(_ROUNDING, _braking_way(staged))
    for corner, bend in enumerate(turns_of(path)):
        past, room = along - marks[corner + 1], lengths[corner : corner + 2].min() / 2
        change = ways[corner + 1] - ways[corner]
        cut = min(4 * _CUT / (np.linalg.norm(change) + 1e-12), longest, room)
        rounding += np.maximum(cut - np.abs(past), 0.0)[:, None] ** 2 / (4 * cut) * change
        # Over this way, the robots on the inside of the turn need not go backward.
        share = np.clip(0.5 + past / (2 * min(max(cut, 1.25 * reach * abs(bend)), room)), 0, 1)
        angle += turn * bend * (share * share * (3 - 2 * share) - 1)
    legs = len(lengths) + 1 - np.searchsorted(marks[:-1], along, "right")
    rounded = straight + rounding
    cuts = np.flatnonzero(rounding.any(axis=1))
    if len(cuts) and staged.room:
        fits = [_fits_in_room(staged, way[cuts], angle[cuts]) for way in (straight, rounded)]
        if (fits[0] & ~fits[1]).any():
            return legs, straight, angle
    return legs, rounded, angle


def _braking_way(staged: Scenario) -> float:
    braking = staged.robots.max_acceleration[staged.active].min()
    return float(_top_speeds(staged).min() ** 2 / (_ACCELERATION_SHARE * braking))


def _top_speeds(staged: Scenario) -> np.ndarray:
    assert staged.stage
    top = staged.top_speeds[staged.active]
    return np.where(np.isfinite(top), top, 1e6 if staged.stage.step.speed else USUAL_SPEED)


def _places(staged: Scenario, centre: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """(dimensions, samples, robots)."""
    offset = staged.robots.offset[staged.active].T[:, None] + np.zeros((len(angle), 1))
    return centre.T[:, :, None] + rotated(offset, angle[:, None])


def _fits_in_room(staged: Scenario, centre: np.ndarray, angle: np.ndarray) -> np.ndarray:
    if not staged.room:
        return np.ones(len(centre), dtype=bool)
    room, radius = staged.room, staged.shape.radius
    places, needed = _places(staged, centre, angle).transpose(1, 2, 0), radius + 0.75 * PLACE_MARGIN
    # A wall comes no nearer than a robot moves, so a few samples settle most of the others.
    first = np.arange(len(centre)) // _SKIP
    spare = room.clearance(places[::_SKIP].reshape(-1, 2)).reshape(-1, len(radius))[first] - needed
    unsure = np.abs(spare) < np.linalg.norm(places - places[::_SKIP][first], axis=2)
    unsure &= ((spare >= 0) | unsure).all(axis=1)[:, None]
    if unsure.any():
        spare[unsure] = room.clearance(places[unsure]) - (needed + 0 * spare)[unsure]
    fits = (spare >= 0).all(axis=1)
    if not room.is_convex:  # it may fit inside what it must go round
        home = room.chambers(staged.robots.start[staged.active], radius)
        for begin, end in _stretches(fits):
            fits[begin:end] = ((room.chambers(places[begin], radius) == home) | (home < 0)).all()
    return fits


def _stretches(marked: np.ndarray) -> list[list[int]]:
    """Where each run of True begins, and ends."""
    return np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2).tolist()


def _clears_parked(staged: Scenario, centre: np.ndarray, angle: np.ndarray) -> np.ndarray:
    assert staged.stage
    robots, clear = staged.robots, np.ones(len(centre), dtype=bool)
    for other, bound in staged.stage.parked:
        apart = _places(staged, centre, angle) - robots.start[other][:, None, None]
        needed = parked_clearance(
            robots.inflated_radius[staged.active], robots.inflated_radius[other], bound
        )
        clear &= (np.linalg.norm(apart, axis=0) >= 0.95 * needed).all(axis=1)
    return clear


def _seconds(
    staged: Scenario, centre: np.ndarray, angle: np.ndarray, leaps: np.ndarray
) -> np.ndarray:
    """The time from each sample to the next, for the robot that needs longest."""
    assert staged.stage
    robots, active = staged.robots, staged.active
    lag, track, turn_acceleration = dynamics_of(staged).T
    moves = np.diff(_places(staged, centre, angle), axis=1)
    way = np.linalg.norm(moves, axis=0) + 1e-12
    steered = robots.drive[active] == "differential"
    bend = _bends(moves / way, robots.heading[active], steered, leaps)
    turn = bend * steered
    acceleration = _ACCELERATION_SHARE * np.minimum(robots.max_acceleration[active], 1e9)
    wheel = way + track[active] / 2 * turn
    needs = [
        wheel / (_SHARE * _top_speeds(staged)),
        turn / (_TURN_SHARE * robots.max_turn_rate[active]),
        np.sqrt(way * bend / acceleration),
    ]
    seconds = np.max(needs, axis=(0, 2))
    spaced = _spaced_speeds(staged, centre, angle, max(_USUAL_LAG, *lag))
    seconds = np.maximum(seconds, way.max(axis=1) / spaced)
    if speed := staged.stage.step.speed:
        seconds = np.maximum(seconds, np.linalg.norm(np.diff(centre, axis=0), axis=1) / speed)
    from_rest = np.r_[True, leaps[:-1]]
    spin = 2 * np.sqrt(turn / turn_acceleration[active]).max(axis=1)
    aiming = np.maximum(seconds, spin) + _SETTLING * (not staged.ideal[active].all())
    seconds = np.where(from_rest, aiming, seconds)
    return np.where(leaps, 1e-6, _ramped(seconds, way.max(axis=1), leaps, acceleration.min()))


def _spaced_speeds(
    staged: Scenario, centre: np.ndarray, angle: np.ndarray, lag: float
) -> np.ndarray | float:
    """For each move, the speed at which no robot has to hang back from the one ahead of it."""
    if not staged.has_radii:
        return math.inf
    robots, active, control = staged.robots, staged.active, staged.control
    offset, radius = robots.offset[active].T, robots.inflated_radius[active]
    a, b = near_pairs(offset, _NEAR * closest_distance(offset))[:, :_MOST_PAIRS]
    apart = np.linalg.norm(offset[:, a] - offset[:, b], axis=0) + 1e-12
    way = rotated(np.diff(centre, axis=0).T, -angle[1:])
    way = way / (np.linalg.norm(way, axis=0) + 1e-300)
    cosine = np.abs(way.T @ (offset[:, a] - offset[:, b])) / apart
    room = np.maximum(apart - MARGIN * (radius[a] + radius[b]), 0.0)
    top, braking = float(_top_speeds(staged).min()), float(robots.max_acceleration[active].min())
    speeds = following_speed(room, cosine, 1 / control.rate, control.max_delay, lag, top, braking)
    return np.maximum(speeds.min(axis=1), _CRAWL * top)


def _bends(
    direction: np.ndarray, heading: np.ndarray, steered: np.ndarray, leaps: np.ndarray
) -> np.ndarray:
    """The angle by which each robot's way turns as each move begins."""
    cosine = np.ones(direction.shape[1:])
    cosine[1:] = (direction[:, 1:] * direction[:, :-1]).sum(axis=0)
    if steered.any():
        facing = np.cos(heading) * direction[0, 0] + np.sin(heading) * direction[1, 0]
        cosine[0] = np.where(steered, facing, 1.0)
    cosine[1:][leaps[:-1]] = -1.0  # it may arrive facing anywhere
    return np.arccos(np.clip(cosine, -1, 1))


def _ramped(
    seconds: np.ndarray, way: np.ndarray, leaps: np.ndarray, acceleration: float
) -> np.ndarray:
    """Slower where the fastest robot must speed up or brake: v² changes by at most 2 a s."""
    way = np.where(leaps, 1e-9, way)
    squares = np.r_[0, np.where(leaps, 0, (way / seconds) ** 2), 0]
    gain = 2 * acceleration * np.r_[0, np.cumsum(way) - way / 2, way.sum()]
    after = np.minimum.accumulate(squares - gain) + gain
    before = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    reachable = np.sqrt(np.maximum(np.minimum(after, before)[1:-1], acceleration * way / 4))
    return np.maximum(seconds, way / reachable)
