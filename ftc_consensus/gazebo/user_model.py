"""The user's own SDF model, with topics of its own for each robot that is made from it."""

import copy
import math
import os
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import UserError
from ..scenario.model import Scenario
from .frames import placement, transform_of
from .plain_model import wheel_topics
from .sdf import put
from .topics import Topics

_LIDARS = ("gpu_lidar", "gpu_ray")
_LEVEL = 0.999  # the cosine of the most that a lidar may tilt
_SEARCH_PATH = "GZ_SIM_RESOURCE_PATH"


class UserModel:
    """A model that drives by Gazebo's `DiffDrive`. Anything else is refused with a `UserError`.

    `axle` is the middle of its wheels, and `height` is how far above the floor it is set down.
    """

    def __init__(self, path: Path) -> None:
        self._path = path / "model.sdf" if path.is_dir() else path
        try:
            self._model, self.version = _read(self._path)
            self._find_files()
            wheels = self._wheels()
            self.height = float(transform_of(self._model.find("pose"))[2, 3])
            self._lidar = self._lidar_placement()
        except UserError as error:
            raise UserError(f"{self._path}: {error}") from None
        self.axle = wheels.mean(axis=0)[:2]
        self._half_track = float(np.linalg.norm(wheels[:, :2] - self.axle, axis=1).max())

    @property
    def lidar_height(self) -> float:
        """Above the floor, in m."""
        return 0.0 if self._lidar is None else self.height + float(self._lidar[2, 3])

    def scan_mount(self) -> list[float]:
        """Where its lidar sits, as a scenario file gives that."""
        if self._lidar is None:
            cause = "it has no `gpu_lidar` sensor, but the file's robots have a `scan` topic"
            raise UserError(f"{self._path}: {cause}")
        if self._lidar[2, 2] < _LEVEL:
            raise UserError(f"{self._path}: its lidar is tilted or upside down")
        mount = *(self._lidar[:2, 3] - self.axle), math.atan2(self._lidar[1, 0], self._lidar[0, 0])
        return [round(float(value), 4) + 0.0 for value in mount]

    def for_robot(self, scenario: Scenario, robot: int) -> Element:
        """A copy in which no topic is shared with another robot."""
        self._require_fit(scenario, robot)
        model, name = copy.deepcopy(self._model), scenario.robots.names[robot]
        for plugin in _systems(model, "OdometryPublisher"):  # the world gives it one of ours
            model.remove(plugin)
        for element in model.iter():
            if element.tag.endswith("topic") and element.text:
                element.text = f"/{name}/model/{element.text.strip().lstrip('/')}"
        for key, value in wheel_topics(scenario, robot).items():
            put(_systems(model, "DiffDrive")[0], key, value)
        for _, sensor in _lidars(model)[:1]:
            put(sensor, "topic", Topics.of(name).scan)
        return model

    def _require_fit(self, scenario: Scenario, robot: int) -> None:
        name, radius = scenario.robots.names[robot], scenario.robots.radius[robot]
        if (drive := scenario.robots.drive[robot]) != "differential":
            raise UserError(f"{self._path} has a differential drive, but {name}'s is `{drive}`")
        if self._half_track > radius:
            raise UserError(
                f"{self._path} is larger than {name}: its wheels are {self._half_track:.3g} m from "
                f"its centre, and {name}'s radius is {radius:g} m. Give the file its profile"
            )

    def _wheels(self) -> np.ndarray:
        """(wheels, 3), in the model's frame."""
        model = self._model
        if any("gazebo_ros" in plugin.get("filename", "") for plugin in model.iter("plugin")):
            raise UserError("its plugins are for Gazebo Classic; use a model for Gazebo Harmonic")
        if len(drives := _systems(model, "DiffDrive")) != 1:
            raise UserError(f"it needs one DiffDrive plugin of its own, and has {len(drives)}")
        joints = {joint.get("name"): joint for joint in model.findall("joint")}
        sides = [drives[0].findall(side) for side in ("left_joint", "right_joint")]
        names = [(each.text or "").strip() for side in sides for each in side]
        if not (all(sides) and joints.keys() >= {*names}):
            raise UserError(
                "its DiffDrive's left_joint and right_joint must be joints of the model"
            )
        return np.array([placement(model, joints[name])[:3, 3] for name in names])

    def _lidar_placement(self) -> np.ndarray | None:
        for link, sensor in _lidars(self._model):
            return placement(self._model, sensor, link.get("name", ""))
        return None

    def _find_files(self) -> None:
        """Give each mesh its whole path, since the world is written elsewhere."""
        folder = self._path.resolve().parent
        searched = filter(None, os.environ.get(_SEARCH_PATH, "").split(os.pathsep))
        roots = [*folder.parents, *(Path(root).resolve() for root in searched)]
        for element in self._model.iter("uri"):
            uri = (element.text or "").strip()
            scheme, _, name = uri.rpartition("://")
            if scheme.startswith("http"):
                continue
            places = roots if scheme in ("model", "package") else [folder]
            if not (found := [place / name for place in places if (place / name).exists()]):
                raise UserError(f"{uri} is not beside it, nor in {_SEARCH_PATH}")
            element.text = str(found[0])


def _read(path: Path) -> tuple[Element, str]:
    """Its one model, and its version of SDF."""
    try:
        root = ElementTree.parse(path).getroot()
    except OSError as error:
        raise UserError(f"cannot be read: {error.strerror}") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise UserError(f"this is not XML: {error}") from None
    if root.tag == "robot":
        raise UserError("this is URDF; convert it with `gz sdf -p`")
    if any("xacro" in element.tag for element in root.iter()):
        raise UserError("this is a template; expand it with `xacro`")
    if len(models := root.findall("model")) != 1:
        raise UserError(f"an SDF file of one model is needed, and this has {len(models)}")
    if models[0].find(".//include") is not None:
        raise UserError(
            "the topics of what it includes cannot be renamed; expand it with `gz sdf -p`"
        )
    if not re.fullmatch(r"1\.\d+", version := root.get("version", "")):
        raise UserError("its <sdf> gives no version, such as 1.8")
    return models[0], version


def _systems(model: Element, system: str) -> list[Element]:
    plugins = model.findall("plugin")
    return [plugin for plugin in plugins if plugin.get("name", "").endswith(f"::{system}")]


def _lidars(model: Element) -> list[tuple[Element, Element]]:
    """Each with its link. The first is the one that the robot drives by."""
    sensors = ((link, each) for link in model.findall("link") for each in link.findall("sensor"))
    return [(link, sensor) for link, sensor in sensors if sensor.get("type") in _LIDARS]
