"""The yardstick for a robot's CPU: its controller's traffic, the default executor, no work."""

import sys

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import String

TYPES = {"pose": PoseStamped, "consensus_state": JointState, "presence": String, "order": String}
TYPES["fleet_goal"] = PoseStamped

rclpy.init(args=[])
node = rclpy.create_node("idle")
for topic in sys.argv[1:]:
    node.create_subscription(
        TYPES[topic.rpartition("/")[2]], topic, lambda _: None, qos_profile_sensor_data
    )
command = node.create_publisher(TwistStamped, "/idle/cmd_vel", 1)
state = node.create_publisher(JointState, "/idle/consensus_state", 1)
twist = TwistStamped()
joints = JointState(name=["r1", "r2"], position=[0.0] * 12, velocity=[0.0] * 8, effort=[0.0] * 6)
node.create_timer(0.05, lambda: (command.publish(twist), state.publish(joints)))
rclpy.spin(node)
