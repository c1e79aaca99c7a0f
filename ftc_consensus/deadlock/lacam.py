"""Multi-agent path finding on a graph, by Okumura's LaCAM.

It searches depth first among *configurations*, which give each robot's node. From each it tries
first the step that priority inheritance (PIBT) suggests, and in the end every possible step, so it
is complete. Here a ring of robots may not all move at once, as real ones could not.
"""

import random
from collections import defaultdict, deque
from dataclasses import dataclass, field

Configuration = tuple[int, ...]
Move = tuple[int, int]  # a robot, and the node that it drives to
Neighbours = list[list[int]]


@dataclass
class _Reached:
    """A configuration, how the search came to it, and what is left to try from it."""

    nodes: Configuration
    parent: "_Reached | None"
    moves: list[Move]
    waited: list[float]  # steps since each robot was on its goal, which is its priority
    # Each fixes the moves of the robots with the highest priorities.
    untried: deque[tuple[Move, ...]] = field(default_factory=lambda: deque([()]))


def solve(
    neighbours: Neighbours, starts: Configuration, goals: Configuration, seed: int, most_steps: int
) -> list[Move] | None:
    """Moves that bring the robots to their goals if made one by one, each onto a free node.

    None if there are none, or if none were found in `most_steps`.
    """
    rng, robots = random.Random(seed), range(len(starts))
    distances = [_distances(neighbours, goal) for goal in goals]
    first = _Reached(starts, None, [], [rng.random() for _ in robots])
    known, stack = {starts: first}, [first]
    while stack and (most_steps := most_steps - 1) >= 0:
        here = stack[-1]
        if here.nodes == goals:
            return _without_loops([*enumerate(starts), *_moves_to(here)])[len(starts) :]
        if not here.untried:
            stack.pop()
            continue
        order = sorted(robots, key=here.waited.__getitem__, reverse=True)
        fixed = here.untried.popleft()
        if len(fixed) < len(order):
            robot = order[len(fixed)]
            options = [here.nodes[robot], *neighbours[here.nodes[robot]]]
            here.untried += ((*fixed, (robot, node)) for node in rng.sample(options, len(options)))
        nodes = _Step(neighbours, distances, here.nodes, rng).complete(fixed, order)
        if nodes is None or (moves := _one_by_one(here.nodes, nodes)) is None:
            continue
        if nodes not in known:
            waited = [w % 1 if nodes[r] == goals[r] else w + 1 for r, w in enumerate(here.waited)]
            known[nodes] = _Reached(nodes, here, moves, waited)
        stack.append(known[nodes])
    return None


class _Step:
    """One step of PIBT: each robot takes its best free node, and pushes whoever stands there."""

    def __init__(
        self,
        neighbours: Neighbours,
        distances: list[list[int]],
        nodes: Configuration,
        rng: random.Random,
    ) -> None:
        self._neighbours, self._distances = neighbours, distances
        self._nodes, self._rng = nodes, rng
        self._standing = {node: robot for robot, node in enumerate(nodes)}
        self._next: dict[int, int] = {}  # by robot
        self._taken: set[int] = set()

    def complete(self, fixed: tuple[Move, ...], order: list[int]) -> Configuration | None:
        """The next configuration in which the `fixed` moves are made, if it finds one."""
        for robot, node in fixed:
            self._take(robot, node)
        for robot in order:
            if robot not in self._next:
                self._choose(robot, pushers=())
        nodes = tuple(self._next[robot] for robot in range(len(order)))
        return nodes if len(set(nodes)) == len(nodes) else None

    def _take(self, robot: int, node: int) -> None:
        self._next[robot] = node
        self._taken.add(node)

    def _choose(self, robot: int, pushers: tuple[int, ...]) -> bool:
        """Whether it has found a node. If not, it stays, and its pusher must try another."""
        here, distance = self._nodes[robot], self._distances[robot]
        options = [here, *self._neighbours[here]]
        options.sort(key=lambda node: distance[node] + self._rng.random())
        partner = self._to_swap_with(robot, options[0])
        if partner is not None:  # it backs away to a junction, and draws the other after it
            options.reverse()
        for node in options:
            other = self._standing.get(node, robot)
            if node in self._taken or other in pushers:
                continue
            self._take(robot, node)
            if other not in self._next and not self._choose(other, (*pushers, robot)):
                continue
            if partner is not None and partner not in self._next and here not in self._taken:
                self._take(partner, here)
            return True
        self._take(robot, here)
        return False

    def _to_swap_with(self, robot: int, best: int) -> int | None:
        """A neighbour with whom it must change order, before it may go on along a corridor."""
        here = self._nodes[robot]
        if best == here or not self._has_junction_behind(here, best):
            return None
        ahead = self._standing.get(best)
        if ahead is not None and ahead not in self._next and self._traps(robot, ahead, here, best):
            return ahead
        for node in self._neighbours[here]:
            behind = self._standing.get(node)
            if behind is not None and node != best and self._traps(behind, robot, here, best):
                return behind
        return None

    def _traps(self, pusher: int, pushed: int, rear: int, front: int) -> bool:
        """Whether pushing on would leave the one in front shut in, on the wrong side."""
        wanted, theirs = self._distances[pusher], self._distances[pushed]
        while wanted[front] < wanted[rear] and (exits := self._exits(front, rear)):
            if len(exits) > 1:
                return False
            rear, front = front, exits[0]
        return theirs[rear] < theirs[front] and (wanted[rear] == 0 or wanted[front] < wanted[rear])

    def _has_junction_behind(self, here: int, ahead: int) -> bool:
        node, last = here, ahead
        while len(exits := self._exits(node, last)) == 1 and exits[0] != ahead:
            node, last = exits[0], node
        return len(exits) > 1

    def _exits(self, node: int, entry: int) -> list[int]:
        """Not back to `entry`, nor into a dead end of one node that is filled for good."""
        return [n for n in self._neighbours[node] if n != entry and not self._is_filled(n)]

    def _is_filled(self, node: int) -> bool:
        robot = self._standing.get(node)
        is_home = robot is not None and self._distances[robot][node] == 0
        return is_home and len(self._neighbours[node]) == 1


def _one_by_one(before: Configuration, after: Configuration) -> list[Move] | None:
    """A step's moves, each onto a node that has been left. None if they go round in a ring."""
    wanting = {node: robot for robot, node in enumerate(after) if node != before[robot]}
    moves = []
    for node in wanting.keys() - set(before):
        while node in wanting:
            moves.append((wanting[node], node))
            node = before[wanting[node]]
    return moves if len(moves) == len(wanting) else None


def _moves_to(end: _Reached) -> list[Move]:
    steps = [end]
    while parent := steps[-1].parent:
        steps.append(parent)
    return [move for step in reversed(steps) for move in step.moves]


def _without_loops(visits: list[Move]) -> list[Move]:
    """Drop each trip that brings a robot back to a node which no other has used meanwhile."""
    while True:
        by_robot: dict[int, list[int]] = defaultdict(list)
        by_node: dict[int, list[int]] = defaultdict(list)
        for index, (robot, node) in enumerate(visits):
            if by_node[node] and visits[last := by_node[node][-1]][0] == robot:
                while by_robot[robot][-1] != last:
                    dropped = by_robot[robot].pop()
                    by_node[visits[dropped][1]].remove(dropped)
            else:
                by_robot[robot].append(index)
                by_node[node].append(index)
        kept = sorted(index for indices in by_robot.values() for index in indices)
        if len(kept) == len(visits):
            return visits
        visits = [visits[index] for index in kept]


def _distances(neighbours: Neighbours, goal: int) -> list[int]:
    """In links, from each node. Those that are cut off get the number of nodes."""
    distances, queue = [len(neighbours)] * len(neighbours), [goal]
    distances[goal] = 0
    for node in queue:
        for other in neighbours[node]:
            if distances[other] > distances[node] + 1:
                distances[other] = distances[node] + 1
                queue.append(other)
    return distances
