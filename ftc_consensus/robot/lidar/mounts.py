"""Where a robot's lidar sits: by the file, or else by tf, or else by its profile."""

from collections.abc import Iterable

from ...geometry.frames import turned
from ...geometry.transforms import Stamped
from ...scenario.build.names import STATIC, tf_layouts
from ...scenario.build.robots import origin
from ...scenario.model import Scenario
from ..localisation.tf_tree import TfTree, composed
from .scan import ScanMount

_FARTHEST = 2.0  # radii from the axle, beyond which a frame is not this robot's


class Mounts:
    """Give it the static links of its `topics`. Only tf can say that a lidar is upside down."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots, name = scenario.robots, scenario.robots.names[robot]
        x, y, yaw = robots.scan_mount[robot].tolist()
        self._declared, self._radius = ScanMount(complex(x, y), yaw), float(robots.radius[robot])
        written = name in scenario.document.get("robots", ())
        self._is_given = bool(written and origin(scenario.document, name, "scan_mount"))
        # `mount` places the base's frame, unless it is that of a tracker's markers.
        self._base = (
            [0.0] * 3 if robots.pose_source[robot] == "pose" else robots.mount[robot].tolist()
        )
        self._bodies = {each.topic + STATIC: each.bodies for each in tf_layouts(scenario, robot)}
        self._trees = {topic: TfTree() for topic in self._bodies}
        self.topics = list(self._bodies)

    def on_links(self, topic: str, links: Iterable[Stamped]) -> None:
        """Take a message on one of `topics`."""
        for link in links:
            self._trees[topic].add(0.0, link, static=True)

    def of(self, frame: str) -> ScanMount:
        """The mount of the lidar whose scans are in this frame."""
        if not (found := self._from_tf(frame.lstrip("/"))):
            return self._declared
        return self._declared._replace(upside_down=found.upside_down) if self._is_given else found

    def _from_tf(self, frame: str) -> ScanMount | None:
        for topic, tree in self._trees.items():
            for body in self._bodies[topic]:
                # Scans in the base's own frame say nothing of where the lidar is.
                if frame == body or not (chain := tree.chain(body, frame)):
                    continue
                lidar = composed(*chain)
                if (pose := lidar.pose()) and abs(complex(*pose[:2])) < _FARTHEST * self._radius:
                    x, y, yaw = self._base
                    place = complex(x, y) + complex(*turned(pose.x, pose.y, yaw))
                    return ScanMount(place, pose.yaw + yaw, lidar.rotate(0.0, 0.0, 1.0)[2] < 0)
        return None
