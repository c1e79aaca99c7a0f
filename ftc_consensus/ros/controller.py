"""The `controller` node: one process for one robot."""

from ..scenario.files import load
from .lockstep import LockstepController
from .real_time import RealTimeController
from .runtime import Session


def run(session: Session) -> None:
    node, parameters = session.node, session.parameters()
    scenario = load(parameters["scenario"])
    scenario.require_gains()
    robot = scenario.index(parameters["robot"] or node.get_namespace().rpartition("/")[2])
    controller = (
        LockstepController(node, scenario, robot)
        if parameters["lockstep"]
        else RealTimeController(node, scenario, robot, parameters)
    )
    try:
        session.spin()
    finally:
        controller.stop()
