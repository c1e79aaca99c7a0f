"""Run the `operator` node, which takes orders for a running fleet from any ROS node."""

import argparse

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--use-sim-time", action="store_true", help="follow another simulator's /clock"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..ros.environment import require_ros

    scenario = common.load(arguments)
    require_ros("std_srvs")
    from ..ros.nodes.operator import OperatorNode
    from ..ros.runtime import session

    parameters = ["--ros-args", "-p", "use_sim_time:=true"] if arguments.use_sim_time else []
    with session("operator", parameters) as running:
        node = OperatorNode(running, scenario)
        text = f"Taking orders on {', '.join(node.inputs)}.\n"
        text += "Ctrl-C ends this node, and does not stop the fleet."
        common.show(arguments, {"inputs": node.inputs}, text)
        node.spin()
    return 0
