"""A pose for each robot from mocap4r2, which publishes all the bodies in one message.

    python mocap4r2_poses.py 1=r1 2=r2

Each argument is a `rigid_body_name` and its robot. The OptiTrack driver names a body by its number.
This has been run once, on the driver's message type, and never with the driver.
"""

import sys

import rclpy
from geometry_msgs.msg import PoseStamped
from mocap4r2_msgs.msg import RigidBodies
from rclpy.qos import qos_profile_sensor_data


def convert(seen):
    for body in seen.rigidbodies:
        if publisher := publishers.get(body.rigid_body_name):
            publisher.publish(PoseStamped(header=seen.header, pose=body.pose))


rclpy.init()
node = rclpy.create_node("mocap_poses")
pairs = (argument.split("=") for argument in sys.argv[1:])
publishers = {body: node.create_publisher(PoseStamped, f"/{name}/pose", 1) for body, name in pairs}
node.create_subscription(RigidBodies, "rigid_bodies", convert, qos_profile_sensor_data)
rclpy.spin(node)
