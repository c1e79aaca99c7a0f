"""Prints Gazebo's own record of a run as lines of JSON: every model's pose, and every contact.

It runs on the Python that has Gazebo's bindings. Its arguments are the robots' names.
"""

import json
import math
import signal
import sys

from gz.msgs.contacts_pb2 import Contacts
from gz.msgs.pose_v_pb2 import Pose_V
from gz.transport import Node, SubscribeOptions

NAMES = sys.argv[1:]


def say(**fields):
    sys.stdout.write(json.dumps(fields) + "\n")
    sys.stdout.flush()


def planar(pose):
    return pose.position.x, pose.position.y, 2 * math.atan2(pose.orientation.z, pose.orientation.w)


def on_poses(message):
    time = message.header.stamp.sec + message.header.stamp.nsec / 1e9
    say(time=time, poses={pose.name: planar(pose) for pose in message.pose if pose.name in NAMES})


def on_contacts(message):
    for contact in message.contact:
        say(contact=sorted([contact.collision1.name, contact.collision2.name]))


if __name__ == "__main__":
    node, throttled = Node(), SubscribeOptions()
    throttled.msgs_per_sec = 20
    assert node.subscribe(Pose_V, "/world/ftc/dynamic_pose/info", on_poses, throttled)
    for name in NAMES:
        assert node.subscribe(Contacts, f"/{name}/contacts", on_contacts)
    signal.pause()
