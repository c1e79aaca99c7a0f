"""Trying every sequence of single moves, which beats LaCAM for a few tightly packed robots."""

from .lacam import Configuration, Move, Neighbours


def solve(neighbours: Neighbours, starts: Configuration, goals: Configuration) -> list[Move] | None:
    """The fewest moves, by a breadth-first search of the configurations. None if there are none."""
    before, queue = {starts: starts}, [starts]
    for nodes in queue:
        if nodes == goals:
            return _moves_to(goals, before)
        for robot, node in enumerate(nodes):
            for free in neighbours[node]:
                after = (*nodes[:robot], free, *nodes[robot + 1 :])
                if free not in nodes and after not in before:
                    before[after] = nodes
                    queue.append(after)
    return None


def _moves_to(nodes: Configuration, before: dict[Configuration, Configuration]) -> list[Move]:
    moves = []
    while (last := before[nodes]) != nodes:
        moves += [(robot, node) for robot, node in enumerate(nodes) if node != last[robot]]
        nodes = last
    return moves[::-1]
