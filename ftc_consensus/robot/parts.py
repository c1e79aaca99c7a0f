"""The parts of one robot that its core, its control loop and its announcer all work with."""

from dataclasses import dataclass

import numpy as np

from ..fleet.peers import Peers
from ..scenario.model import Scenario
from .containment import Containment
from .controller_factory import ControllerFactory
from .lidar.lidar import Lidar
from .localisation.own_pose import Localisation
from .membership import Membership
from .turns import Turns


@dataclass(frozen=True)
class Parts:
    """`robot` is its index in the `scenario`."""

    scenario: Scenario
    robot: int
    own: Localisation
    peers: Peers
    lidar: Lidar | None
    member: Membership
    factory: ControllerFactory
    containment: Containment
    turns: Turns

    def position(self) -> np.ndarray:
        """Its own, as (dimensions, 1). It must have had a pose."""
        assert self.own.pose
        return np.array(self.own.pose[: self.scenario.dimensions])[:, None]
