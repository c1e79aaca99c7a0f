"""The `disturbance` node: it publishes the scenario's disturbances, in the shared frame."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Vector3Stamped
from rosgraph_msgs.msg import Clock

from ...fleet.roster import Roster
from ...geometry.frames import DEFAULT_FRAME
from ...geometry.vectors import padded
from ...sim.plant.disturbances import Disturbances
from ..clock import NodeClock, uses_sim_time
from ..messages import tick_of
from ..runtime import EVERY, RELIABLE, Session
from ..topics import subscribe_to_presence
from .node_scenario import scenario_from


def run(session: Session) -> None:
    node, parameters = session.node, session.parameters()
    scenario = scenario_from(parameters)
    disturbances, rate = Disturbances([scenario]), scenario.control.rate
    robots = (
        [scenario.index(parameters["robot"])]
        if parameters["robot"]
        else scenario.robots.disturbances
    )
    qos = EVERY if parameters["lockstep"] else RELIABLE
    publishers = {
        i: node.create_publisher(Vector3Stamped, scenario.topic(i, "disturbance"), qos)
        for i in robots
    }
    message = Vector3Stamped()
    message.header.frame_id = DEFAULT_FRAME

    def publish(time: float, stamp: Time) -> None:
        values, message.header.stamp = disturbances.at(time), stamp
        for robot, publisher in publishers.items():
            message.vector.x, message.vector.y, message.vector.z = padded(values[:, robot])
            publisher.publish(message)

    def on_clock(tick: Clock) -> None:
        publish(tick_of(tick.clock, rate) / rate, tick.clock)

    def on_timer() -> None:
        if (elapsed := roster.elapsed(clock.now())) is not None:
            publish(elapsed, node.get_clock().now().to_msg())

    if parameters["lockstep"]:
        node.create_subscription(Clock, "/clock", on_clock, EVERY)
    else:
        clock = NodeClock(node, 1 / rate, uses_sim_time(node))
        roster = Roster(scenario)
        subscribe_to_presence(node, scenario, lambda text: roster.on_presence(clock.now(), text))
        clock.each_period(on_timer)
    session.spin()
