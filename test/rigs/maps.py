"""Maps that are drawn here, and written as Nav2's map saver would."""

import numpy as np
import yaml

FREE, WALL, UNKNOWN = 254, 0, 205
KEYS = {"resolution": 0.05, "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


def write_map(folder, pixels, name="lab", **keys):
    """`pixels` are greys with row 0 at the top, or the bytes of an image. None drops a key."""
    if not isinstance(pixels, bytes):
        height, width = pixels.shape
        pixels = f"P5\n{width} {height}\n255\n".encode() + pixels.astype(np.uint8).tobytes()
    keys = {"image": f"{name}.pgm", "origin": [0, 0, 0], **KEYS} | keys
    (folder / (keys["image"] or "unnamed")).write_bytes(pixels)
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
    return path


def two_rooms(door=0.6):
    """6 by 4 m inside a wall of 0.1 m, and unknown ground outside, for an origin of (-3.5, -2.5).

    A wall from x = -0.05 to 0.05 has a door round y = 0. A pillar of 0.4 m stands on (1.5, 1).
    A shut cupboard fills x from -3 to -2 above y = 1.
    """
    cells = np.full((100, 140), UNKNOWN)
    cells[8:92, 8:132] = WALL
    cells[10:90, 10:130] = FREE
    half = round(door / 0.1)
    cells[10 : 50 - half, 69:71] = cells[50 + half : 90, 69:71] = WALL
    cells[26:34, 96:104] = WALL
    cells[10:30, 29] = cells[29, 10:30] = WALL
    return cells


def two_rooms_map(folder, door=0.6, name="lab", origin=(-3.5, -2.5, 0)):
    return write_map(folder, two_rooms(door), name, origin=list(origin))


def offices(side=2000, specks=0.0002, seed=0):
    """Rooms of 5 m with a door of 0.9 m in every wall, as ragged as a lidar leaves them."""
    rng, cells = np.random.default_rng(seed), np.full((side, side), FREE, np.uint8)
    along = np.arange(side)
    for turned in (cells, cells.T):
        for line in range(0, side, 100):
            doors = np.repeat(rng.integers(10, 70, side // 100 + 1), 100)[:side]
            solid = (along % 100 < doors) | (along % 100 >= doors + 18) | (line == 0)
            turned[line : line + 2, solid] = WALL
            turned[line + 2, solid & (rng.random(side) < 0.05)] = WALL
    cells[rng.random(cells.shape) < specks] = WALL
    return cells


def clearance_on(cells, origin, points, resolution=0.05):
    """From each of (n, 2) points to the nearest cell that is not free, by brute force."""
    rows, columns = np.nonzero(cells != FREE)
    centres = (np.column_stack([columns, len(cells) - 1 - rows]) + 0.5) * resolution + origin[:2]
    gaps = (np.maximum(abs(centres - point) - resolution / 2, 0) for point in points)
    return np.array([np.hypot(*gap.T).min() for gap in gaps])
