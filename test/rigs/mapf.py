"""Fleets from multi-agent path finding: Moving AI's files, and small puzzles in corridors."""

import itertools
from pathlib import Path

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from shapely.affinity import rotate
from shapely.geometry import box
from shapely.ops import unary_union

from .maps import FREE, WALL, write_map

SINGLE_FILE, NEARLY_TWO_ABREAST = (0.33, 0.42), (0.42, 0.6)  # widths of corridors, in m
_PASSABLE = ".GS"
_SIDES = (1, 0), (0, 1), (-1, 0), (0, -1)


def sent(starts, goals, headings, room, seed=0, duration=300):
    """Burgers that are a little late, on bad Wi-Fi, with one `go` step."""
    names = [f"r{k + 1}" for k in range(len(starts))]
    return {
        "version": 1,
        "protocol": {"name": "exact"},
        "control": {"rate": 20, "max_delay": 0.1},
        "graph": {"shape": "ring" if len(names) > 2 else "path"},
        "room": room,
        "mission": [{"go": dict(zip(names, np.round(goals, 4).tolist(), strict=True))}],
        "defaults": {
            "profile": "turtlebot3_burger",
            "actual": {"lag": 0.1, "motor_lag": 0.05, "pose_age": 0.05},
        },
        "robots": {
            name: {"start": np.round(start, 4).tolist(), "heading": round(float(heading), 3)}
            for name, start, heading in zip(names, starts, headings, strict=True)
        },
        "simulation": {
            "duration": duration,
            "delay": 0.1,
            "loss": 0.3,
            "noise": 0.002,
            "seed": seed,
        },
    }


def read_grid(path):
    """Which cells of a `.map` file are passable, with row 0 at the top."""
    _, found, rows = Path(path).read_text(encoding="utf-8-sig").partition("\nmap")
    rows = rows.split()
    if not (found and rows and len({*map(len, rows)}) == 1):
        raise ValueError(f"{path} needs a line `map`, and then rows of one length")
    return np.array([[cell in _PASSABLE for cell in row] for row in rows])


def read_tasks(path):
    """(tasks, start and goal, column and row) of a `.scen` file."""
    lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    rows = [line.split()[-5:-1] for line in lines[1:] if line.strip()]
    if not (rows and all(len(row) == 4 and "".join(row).isdigit() for row in rows)):
        raise ValueError(
            f"{path} needs a line for each task, which ends in x, y, x, y and a length"
        )
    return np.array(rows, dtype=int).reshape(-1, 2, 2)


def moving_ai(grid, tasks, cell, folder, seed=0, duration=300):
    """A robot for each task, on a Nav2 map that is written into `folder`."""
    path = write_map(folder, np.where(grid, FREE, WALL), f"grid_{cell}", resolution=cell)
    points = np.stack([tasks[..., 0] + 0.5, len(grid) - tasks[..., 1] - 0.5], axis=-1) * cell
    headings = np.random.default_rng(seed).uniform(-np.pi, np.pi, len(tasks))
    return sent(points[:, 0], points[:, 1], headings, {"map": str(path)}, seed, duration)


def puzzle(seed, widths=SINGLE_FILE):
    """2 to 5 Burgers in a tree of corridors of one width, at any angle.

    It is drawn again until a search of every position on its cells says that it can finish.
    """
    rng = np.random.default_rng(seed)
    robots = int(rng.integers(2, 6))
    while True:
        cells = corridors(rng, int(rng.integers(robots + 3, 13 if robots > 4 else 19)))
        starts, goals = (rng.choice(len(cells), robots, replace=False).tolist() for _ in range(2))
        if can_finish(cells, starts, goals):
            break
    size, angle = rng.uniform(*widths), rng.uniform(-np.pi, np.pi)
    floor = unary_union([box(x - 0.5, y - 0.5, x + 0.5, y + 0.5) for x, y in cells]).simplify(0)
    floor = rotate(floor, angle, (0, 0), use_radians=True)
    room = {"bounds": (size * np.array(floor.exterior.coords)[:-1]).tolist()}
    if holes := [size * np.array(ring.coords)[:-1] for ring in floor.interiors]:
        room["obstacles"] = [{"polygon": hole.tolist()} for hole in holes]
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def points(chosen):
        return (size * np.array(cells)[chosen] + rng.uniform(-0.015, 0.015, (robots, 2))) @ turn

    return sent(points(starts), points(goals), rng.uniform(-np.pi, np.pi, robots), room, seed)


def corridors(rng, count):
    """Cells that grow in straight runs, and touch only along them."""
    cells = [(0, 0)]
    while len(cells) < count:
        (x, y), (dx, dy) = cells[rng.integers(len(cells))], _SIDES[rng.integers(4)]
        for _ in range(min(rng.integers(1, 6), count - len(cells))):
            x, y = x + dx, y + dy
            around = itertools.product((0, 1), (-1, 0, 1))
            if any((x + a * dx - b * dy, y + a * dy + b * dx) in cells for a, b in around):
                break
            cells.append((x, y))
    return cells


def beside(cells):
    """The indices of each cell's neighbours."""
    return [
        [cells.index((x + dx, y + dy)) for dx, dy in _SIDES if (x + dx, y + dy) in cells]
        for x, y in cells
    ]


def can_finish(cells, starts, goals):
    """By SciPy's components of the graph of all positions, in which one robot moves at a time."""
    count, robots = len(cells), len(starts)
    states = np.array(list(itertools.permutations(range(count), robots)))
    digits = count ** np.arange(robots)
    first, second = [], []
    for cell, neighbours in enumerate(beside(cells)):
        for free in neighbours:
            state, robot = np.nonzero((states == cell) & (states != free).all(axis=1)[:, None])
            first.append(states[state] @ digits)
            second.append(first[-1] + (free - cell) * digits[robot])
    moves = np.concatenate(first), np.concatenate(second)
    graph = coo_matrix((np.ones(len(moves[0])), moves), shape=(count**robots,) * 2)
    component = connected_components(graph, directed=False)[1]
    return bool(component[digits @ starts] == component[digits @ goals])
