"""The `controller` node: one process for one robot."""

from ..runtime import Session
from .lockstep import LockstepController
from .node_scenario import scenario_from
from .real_time import RealTimeController


def run(session: Session) -> None:
    node, parameters = session.node, session.parameters()
    scenario = scenario_from(parameters)
    scenario.require_gains()
    robot = scenario.index(parameters["robot"] or node.get_namespace().rpartition("/")[2])
    controller = (
        LockstepController(node, scenario, robot)
        if parameters["lockstep"]
        else RealTimeController(node, scenario, robot, parameters)
    )
    try:
        session.spin(controller.check)
    finally:
        controller.stop()
