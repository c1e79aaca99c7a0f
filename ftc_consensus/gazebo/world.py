"""The whole world: its physics, its floor, its room and its robots on their starts."""

from collections.abc import Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import UserError
from ..geometry.frames import DEFAULT_FRAME, turned
from ..scenario.model import Fault, Scenario
from .plain_model import LIDAR_HEIGHT, plain_model
from .sdf import Colour, add, add_solid, add_system, pose, put
from .topics import Topics, pose_rate
from .user_model import UserModel
from .walls import Solid, pillar, solids_of

WORLD = "ftc"
_STEP = 0.01  # s. Each step is a message on /clock, which every node must read.
_ABOVE_LIDARS = 0.34  # m that walls reach
_MOST_SOLIDS = 10_000
_FLOOR_MARGIN, _FLOOR_GRIP = 20.0, 100.0  # m that are drawn round the starts and the room
_FLOOR, _WALL, _UNMAPPED = (0.85, 0.85, 0.82), (0.45, 0.5, 0.55), (0.8, 0.5, 0.2)


def world_text(scenario: Scenario, unmapped: Sequence[Fault], model: UserModel | None) -> str:
    """As SDF. The robots are plain ones unless there is a `model`."""
    root = Element("sdf", version=model.version if model else "1.8")
    world = add(root, "world", name=WORLD)
    add(world, "physics", {"max_step_size": _STEP, "real_time_factor": 1}, type="ignored")
    for system in ("Physics", "UserCommands", "SceneBroadcaster", "Contact"):
        add_system(world, system)
    if any(map(scenario.has_lidar, range(scenario.size))):  # only they need a renderer
        add_system(world, "Sensors", {"render_engine": "ogre2"})
    sun = {"diffuse": [0.8, 0.8, 0.8, 1], "direction": [-0.4, 0.2, -0.9], "cast_shadows": False}
    # No robot's name has a hyphen, so these cannot clash with one.
    add(world, "light", sun, name="ftc-sun", type="directional")
    _add_floor(world, scenario)
    height = _ABOVE_LIDARS + (model.lidar_height if model and model.lidar_height else LIDAR_HEIGHT)
    if scenario.room:
        _add_static(world, "ftc-room", solids_of(scenario.room, height), _WALL)
    if unmapped:
        solids = [pillar(each.centre, each.radius, height) for each in unmapped]
        _add_static(world, "ftc-unmapped", solids, _UNMAPPED)
    world.extend([_robot(scenario, robot, model) for robot in range(scenario.size)])
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _add_floor(world: Element, scenario: Scenario) -> None:
    seen = np.vstack([scenario.robots.start, *([scenario.room.extent] if scenario.room else [])])
    x, y = (seen.min(axis=0) + seen.max(axis=0)) / 2
    plane = {"plane": {"normal": [0, 0, 1], "size": np.ptp(seen, axis=0) + 2 * _FLOOR_MARGIN}}
    add_solid(_static_link(world, "ftc-floor"), "floor", pose(x, y), plane, _FLOOR, _FLOOR_GRIP)


def _add_static(world: Element, name: str, solids: Iterable[Solid], colour: Colour) -> None:
    link = _static_link(world, name)
    for number, (at, geometry) in enumerate(solids):
        if number == _MOST_SOLIDS:
            raise UserError(
                f"the room needs over {_MOST_SOLIDS:,} boxes, which is too many for Gazebo; "
                "crop the map, or save it with larger cells"
            )
        add_solid(link, f"solid_{number}", at, geometry, colour)


def _static_link(world: Element, name: str) -> Element:
    return add(add(world, "model", {"static": True}, name=name), "link", name="link")


def _robot(scenario: Scenario, robot: int, user: UserModel | None) -> Element:
    """With its axle on its start, and a publisher of that axle's true pose."""
    robots, name = scenario.robots, scenario.robots.names[robot]
    model = user.for_robot(scenario, robot) if user else plain_model(scenario, robot)
    (ahead, left), height = (user.axle, user.height) if user else ((0.0, 0.0), 0.0)
    x, y = robots.start[robot] - turned(ahead, left, robots.heading[robot])
    model.set("name", name)
    put(model, "pose", pose(x, y, height, robots.heading[robot]))
    true_pose = {
        "odom_topic": Topics.of(name).true_pose,
        "odom_frame": DEFAULT_FRAME,
        "robot_base_frame": f"{name}/base_link",
        "odom_publish_frequency": pose_rate(scenario),
        "xyz_offset": [ahead, left, 0],
    }
    add_system(model, "OdometryPublisher", true_pose)
    return model
