"""Poses in metres from the `humble` branch of ros2-vicon-receiver, which publishes millimetres.

    python vicon_poses.py r1 r2

Name each subject and segment as its robot. This has been run once, on the driver's message type,
and never with the driver.
"""

import sys
from functools import partial

import rclpy
from geometry_msgs.msg import PoseStamped
from vicon_receiver.msg import Position


def convert(publisher, seen):
    out = PoseStamped()
    out.header.frame_id, out.header.stamp = "map", node.get_clock().now().to_msg()
    p, q = out.pose.position, out.pose.orientation
    p.x, p.y, p.z = seen.x_trans / 1000, seen.y_trans / 1000, seen.z_trans / 1000
    q.x, q.y, q.z, q.w = seen.x_rot, seen.y_rot, seen.z_rot, seen.w
    publisher.publish(out)


rclpy.init()
node = rclpy.create_node("vicon_poses")
for name in sys.argv[1:]:
    publisher = node.create_publisher(PoseStamped, f"/{name}/pose", 1)
    node.create_subscription(Position, f"/vicon/{name}/{name}", partial(convert, publisher), 1)
rclpy.spin(node)
