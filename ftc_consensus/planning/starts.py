"""The starts that a plan tries: near the file's own, or anywhere in an arena."""

import itertools
from collections import deque
from collections.abc import Iterator

import numpy as np

from ..consensus.spectrum import slowest_mode
from ..errors import ScenarioError
from ..geometry.near_pairs import near_pairs
from ..geometry.outlines import brought_in, depth_of
from ..scenario.checks.room import arena_floor
from ..scenario.model import Scenario
from ..scenario.room.room import ROUNDING, Room

_CLEARANCE = 2.2  # radii between centres: what the controllers keep
_REDRAWS = 50
_FLOOR_REDRAWS = 1000  # a point that misses the floor this often is moved onto it
_LONGEST_DRIVES = 8
_MISPLACED, _MISTURNED = 0.01, 0.05  # m on each axis, and rad, by which a robot may be set down
_Site = tuple[int, ...]


class NearbyStarts:
    """No robot stands exactly where the file says, and in traffic a millimetre can cost seconds."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, robots = scenario, scenario.robots
        # Each keeps half of its gap to the nearest wall, and two robots half of theirs.
        free = np.full(scenario.size, np.inf)
        if scenario.room:
            free = (scenario.room.clearance(robots.start) - robots.radius) / 2
        if scenario.has_radii:
            reach = 2 * robots.radius.max() + 8 * _MISPLACED
            a, b = near_pairs(robots.start.T, reach)
            apart = np.linalg.norm(robots.start[a] - robots.start[b], axis=1)
            gaps = apart - robots.radius[a] - robots.radius[b]
            np.minimum.at(free, np.r_[a, b], np.tile(gaps / 4, 2))
        most = min(_MISPLACED, scenario.goal.tolerance / 4)
        self._most = np.clip(free / scenario.dimensions**0.5, 0.0, most)[:, None]

    def random(self, rng: np.random.Generator) -> Scenario:
        """The scenario with each start and heading a little off."""
        robots = self._scenario.robots
        start = robots.start + self._most * rng.uniform(-1, 1, robots.start.shape)
        turn = rng.uniform(-_MISTURNED, _MISTURNED, len(start)) * (robots.drive == "differential")
        return self._scenario.placed(start, robots.heading + turn)


class Arena:
    """Places the fleet of a scenario that has a `goal.arena`, with no two robots touching.

    It gives random starts, and the awkward ones that random draws would miss.
    In a room, it uses only the part of the arena on which the largest robot is clear of the walls.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._low, self._high = np.array(scenario.goal.arena, dtype=float)
        self._floor = _Floor(scenario, scenario.room) if scenario.room else None
        if self._floor:
            self._low, self._high = self._floor.box
        self._corners = np.array(list(itertools.product(*zip(self._low, self._high, strict=True))))
        self._mode = slowest_mode(scenario.graph, scenario.shares).shape
        self._apart = _CLEARANCE * float(scenario.robots.inflated_radius.max())
        if self._apart:
            self._last_site = np.floor((self._high - self._low) / self._apart + 1e-9)
            self._pitch = np.maximum(
                (self._high - self._low) / np.maximum(self._last_site, 1), self._apart
            )
            if (room := self._sites(scenario.size)) < scenario.size:
                inside = f" inside {scenario.room.name}" if scenario.room else ""
                raise ScenarioError(
                    f"this has room{inside} for {room:.0f} of the {scenario.size} robots, in rows "
                    f"{self._apart:.3g} m apart; make it larger",
                    ("goal", "arena"),
                    scenario.name,
                )

    def random(self, rng: np.random.Generator) -> Scenario:
        """The scenario with random starts. Those that are too close are drawn again."""
        start = self._drawn(rng, self._scenario.size)
        for _ in range(_REDRAWS if self._apart else 0):
            crowded = np.unique(near_pairs(start.T, self._apart)[1])
            if not len(crowded):
                break
            start[crowded] = self._drawn(rng, len(crowded))
        return self._placed(start, rng)

    def awkward(self, rng: np.random.Generator) -> Iterator[Scenario]:
        """Without end, the kinds in turn."""
        stragglers = itertools.cycle(self._stragglers())
        while True:
            robot, corner = next(stragglers)
            start = np.tile(self._corners[~corner], (self._scenario.size, 1))
            start[robot] = self._corners[corner]
            yield self._placed(start, rng, facing_away=True)
            corner = int(rng.integers(len(self._corners)))
            near, far = self._corners[corner], self._corners[~corner]
            along = (self._mode - self._mode.min()) / np.ptp(self._mode)
            yield self._placed(np.where(self._mode[:, None] > 0, near, far), rng, facing_away=True)
            yield self._placed(self._swap(rng), rng)
            yield self._placed(near + along[:, None] * (far - near), rng)
            yield self._placed(rng.choice(self._corners, self._scenario.size), rng)
            yield self._placed(np.tile(near, (self._scenario.size, 1)), rng)

    def _sites(self, enough: int) -> float:
        """How many sites the lattice has. Those on a floor are counted only up to `enough`."""
        if not self._floor:
            return float(np.prod(self._last_site + 1))
        home = self._nearest_sites(self._floor.nearest(self._low[None]))[0]
        return len(list(itertools.islice(self._around(home), enough)))

    def _drawn(self, rng: np.random.Generator, count: int) -> np.ndarray:
        points = rng.uniform(self._low, self._high, (count, len(self._low)))
        for _ in range(_FLOOR_REDRAWS):
            if not self._floor or not (off := ~self._floor.holds(points)).any():
                break
            points[off] = rng.uniform(self._low, self._high, points[off].shape)
        return points

    def _stragglers(self) -> list[tuple[int, int]]:
        """Who has the longest drive, and from which corner, when all the others start opposite."""
        fleet, robots = self._scenario, self._scenario.robots
        share = (fleet.shares / fleet.shares.sum())[:, None]
        offset = np.zeros_like(robots.offset) if fleet.formation else robots.offset
        speed = np.minimum(robots.max_speed, 1e12)
        times = []
        for corner, opposite in zip(self._corners, self._corners[::-1], strict=True):
            anchors = fleet.revised(
                robots={"start": np.tile(opposite, (fleet.size, 1)), "offset": offset}
            ).anchors
            follows = np.isnan(robots.anchor) | (fleet.protocol.name != "sliding")
            meeting = (share * anchors).sum(axis=0) + share * follows * (corner - opposite)
            times.append(np.linalg.norm(meeting + offset - corner, axis=1) / speed)
        longest = np.argsort(-np.ravel(times), kind="stable")[:_LONGEST_DRIVES]
        return [(int(index % fleet.size), int(index // fleet.size)) for index in longest]

    def _swap(self, rng: np.random.Generator) -> np.ndarray:
        """Each robot at the wall, across the centre from its place."""
        offset = self._scenario.robots.offset
        outward = offset - offset.mean(axis=0)
        outward = np.where(outward.any(axis=1)[:, None], outward, rng.normal(size=offset.shape))
        outward /= np.abs(outward).max(axis=1)[:, None]
        return (self._low + self._high - outward * (self._high - self._low)) / 2

    def _placed(
        self, start: np.ndarray, rng: np.random.Generator, facing_away: bool = False
    ) -> Scenario:
        if self._floor:
            start = self._floor.nearest(start)
        if self._apart:
            start = self._separated(start, rng)
        heading = rng.uniform(-np.pi, np.pi, len(start))
        if facing_away and start.shape[1] == 2:
            heading = np.arctan2(*(start - start.mean(axis=0)).T[::-1])
        return self._scenario.placed(start, heading)

    def _separated(self, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """These starts if they are clear, or else the nearest free sites of a lattice."""
        distinct = len(np.unique(start, axis=0)) == len(start)
        few = len(start) <= 1000  # the pairs of a large crowd would not fit in memory
        if distinct and few and not near_pairs(start.T, self._apart).size:
            return start
        wanted = self._nearest_sites(start)
        searches: dict[_Site, Iterator[_Site]] = {}
        taken: set[_Site] = set()
        sites = np.empty_like(start)
        for robot in rng.permutation(len(start)):
            home = wanted[robot]
            search = searches.setdefault(home, self._around(home))
            sites[robot] = site = next(site for site in search if site not in taken)
            taken.add(site)
        return self._low + sites * self._pitch

    def _nearest_sites(self, points: np.ndarray) -> list[_Site]:
        sites = np.minimum(np.rint((points - self._low) / self._pitch), self._last_site)
        return [tuple(map(int, site)) for site in sites]

    def _around(self, home: _Site) -> Iterator[_Site]:
        queue, seen = deque([home]), {home}
        while queue:
            site = queue.popleft()
            if not self._floor or self._floor.holds(self._low + self._pitch * [site])[0]:
                yield site
            for axis, step in itertools.product(range(len(site)), (-1, 1)):
                beside = (*site[:axis], site[axis] + step, *site[axis + 1 :])
                if 0 <= beside[axis] <= self._last_site[axis] and beside not in seen:
                    seen.add(beside)
                    queue.append(beside)


class _Floor:
    """The part of an arena on which any of the robots may stand. Points are (count, 2)."""

    def __init__(self, scenario: Scenario, room: Room) -> None:
        low, high = np.array(scenario.goal.arena, dtype=float)
        self._edges = arena_floor(scenario, room)
        self.box = np.clip([self._edges.min(axis=(0, 1)), self._edges.max(axis=(0, 1))], low, high)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is on this floor, to within rounding."""
        return depth_of(self._edges, points) >= -ROUNDING

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The points, with those that are off this floor moved onto it."""
        return brought_in(self._edges, points)
