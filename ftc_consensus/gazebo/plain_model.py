"""A plain round robot, sized and limited as the scenario says. Its origin is its axle's middle."""

import colorsys
import math
from typing import Any
from xml.etree.ElementTree import Element

from ..scenario.model import Scenario
from .sdf import add, add_solid, add_system, add_visual, pose
from .topics import Topics, pose_rate

LIDAR_HEIGHT = 0.16  # m. All plain robots scan in this plane, and so see each other.
_GROUND_CLEARANCE, _SHOULDERS, _TOP = 0.01, 0.12, 0.2  # m
_HEAD, _HALF_TRACK, _CASTER_REACH, _WHEEL = 1 / 3, 0.75, 0.8, 0.24  # in radii
_LARGEST_WHEEL = 0.05  # m, which keeps it below the lidars
_CASTER_LIFT = 0.0002  # m, so that the wheels carry the weight
_MASS, _WHEEL_MASS = 2.0, 0.2  # kg
_GRIP = 100.0  # with a friction of 1, light robots skid in turns
_DARK = (0.15, 0.15, 0.15)
_BEAMS, _SCAN_RATE, _RANGE, _RANGE_NOISE = 360, 5, (0.12, 8.0), 0.005  # Hz, m and m


def plain_model(scenario: Scenario, robot: int) -> Element:
    """With a lidar if the file gives it one. It reports whatever its body touches."""
    robots, model = scenario.robots, Element("model")
    radius, topics = float(robots.radius[robot]), Topics.of(robots.names[robot])
    body = add(model, "link", name="body")
    # As a flat disc, low down, so that it cannot tip over.
    add(body, "inertial", _inertial(_MASS, _MASS * radius**2 / 2) | {"pose": pose(z=0.02)})
    colour = colorsys.hsv_to_rgb(robot / scenario.size, 0.8, 0.9)
    top = _SHOULDERS if scenario.has_lidar(robot) else _TOP
    add_solid(body, "body", *_cylinder(0.0, 0.0, radius, _GROUND_CLEARANCE, top), colour)
    add_visual(body, "nose", *_cylinder(0.7 * radius, 0.0, radius / 5, top, top + 0.005), _DARK)
    contact = {"contact": {"collision": "body", "topic": topics.contacts}}
    add(body, "sensor", contact, name="contact", type="contact")
    if scenario.has_lidar(robot):
        _add_lidar(body, radius, robots.scan_mount[robot].tolist(), topics.scan)
    if robots.drive[robot] == "differential":
        _add_casters(body, radius, [0, math.pi], _CASTER_LIFT)
        add_system(model, "DiffDrive", _add_wheels(model, radius) | _drive(scenario, robot))
    else:
        _add_casters(body, radius, [0, math.tau / 3, -math.tau / 3], 0.0)
        add_system(model, "VelocityControl", {"topic": topics.cmd_vel})
    return model


def wheel_topics(scenario: Scenario, robot: int) -> dict[str, Any]:
    """The settings that give a `DiffDrive` topics and frames of its own."""
    name = scenario.robots.names[robot]
    return {
        "topic": Topics.of(name).cmd_vel,
        "odom_topic": Topics.of(name).odom,
        "tf_topic": f"/{name}/tf",
        "frame_id": f"{name}/odom",
        "child_frame_id": f"{name}/base_link",
        "odom_publish_frequency": pose_rate(scenario),
    }


def _drive(scenario: Scenario, robot: int) -> dict[str, Any]:
    robots, settings = scenario.robots, wheel_topics(scenario, robot)
    limits = {
        "linear_velocity": robots.max_speed[robot],
        "angular_velocity": robots.max_turn_rate[robot],
        "linear_acceleration": robots.max_acceleration[robot],
        "angular_acceleration": robots.max_turn_acceleration[robot],
    }
    for name, limit in limits.items():
        if math.isfinite(limit):
            settings |= {f"min_{name}": -limit, f"max_{name}": limit}
    return settings


def _add_wheels(model: Element, radius: float) -> dict[str, Any]:
    """They are balls, which turn on the spot without skidding. Returns what `DiffDrive` needs."""
    size, half_track = min(_WHEEL * radius, _LARGEST_WHEEL), _HALF_TRACK * radius
    for side, y in (("left", half_track), ("right", -half_track)):
        inertial = _inertial(_WHEEL_MASS, 0.4 * _WHEEL_MASS * size**2)
        wheel = add(model, "link", {"pose": pose(0.0, y, size), "inertial": inertial}, name=side)
        add_solid(wheel, side, pose(), {"sphere": {"radius": size}}, _DARK, _GRIP)
        joint = {"parent": "body", "child": side, "axis": {"xyz": [0, 1, 0]}}
        add(model, "joint", joint, name=f"{side}_joint", type="revolute")
    return {
        "left_joint": "left_joint",
        "right_joint": "right_joint",
        "wheel_separation": 2 * half_track,
        "wheel_radius": size,
    }


def _add_casters(body: Element, radius: float, bearings: list[float], lift: float) -> None:
    size, reach = _GROUND_CLEARANCE, _CASTER_REACH * radius
    for number, bearing in enumerate(bearings):
        at = pose(reach * math.cos(bearing), reach * math.sin(bearing), size + lift)
        add_solid(body, f"caster_{number}", at, {"sphere": {"radius": size}}, _DARK, friction=0.0)


def _add_lidar(body: Element, radius: float, mount: list[float], topic: str) -> None:
    """Its head is all that another lidar sees of this robot, as with real TurtleBots."""
    x, y, yaw = mount
    add_visual(body, "head", *_cylinder(x, y, _HEAD * radius, _SHOULDERS, _TOP), _DARK)
    # Gazebo renders a cube round the lidar, and a beam along one of its edges gives a ghost.
    first = math.pi / _BEAMS
    angles = {"samples": _BEAMS, "min_angle": first, "max_angle": math.tau - first}
    lidar = {
        "scan": {"horizontal": angles},
        "range": {"min": _RANGE[0], "max": _RANGE[1]},
        "noise": {"type": "gaussian", "mean": 0, "stddev": _RANGE_NOISE},
    }
    sensor = {"pose": pose(x, y, LIDAR_HEIGHT, yaw), "update_rate": _SCAN_RATE, "topic": topic}
    add(body, "sensor", sensor | {"lidar": lidar}, name="lidar", type="gpu_lidar")


def _cylinder(
    x: float, y: float, radius: float, bottom: float, top: float
) -> tuple[list[float], dict[str, Any]]:
    return pose(x, y, (bottom + top) / 2), {"cylinder": {"radius": radius, "length": top - bottom}}


def _inertial(mass: float, moment: float) -> dict[str, Any]:
    return {"mass": mass, "inertia": dict.fromkeys(("ixx", "iyy", "izz"), moment)}
