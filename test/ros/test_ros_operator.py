"""The `operator` node on real processes. test_desk.py has its rules, in virtual time."""

import math
from importlib.util import find_spec

import pytest

from rigs import operated, trio
from rigs.simulated import FTC

pytestmark = pytest.mark.ros
needs_nav2 = pytest.mark.skipif(not find_spec("nav2_msgs"), reason="needs nav2_msgs")


class Client:
    """Another node, which knows only the operator's names and types."""

    def __init__(self, lab):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseStamped

        from rigs.lab import Robot

        self.lab, self.values, self.centre = lab, {}, None
        self.robots = [lab.add(Robot(n, *at, frame="world")) for n, at in operated.STARTS.items()]
        file = lab.write(operated.scenario(room={"bounds": [[0, 0], [4, 3]]}))
        trio.run(lab, file)
        self.operator = lab.start(*FTC, "operator", file)
        lab.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, 100)
        lab.node.create_subscription(
            PoseStamped, "/ftc/centre", lambda message: setattr(self, "centre", message), 1
        )
        self.until("ready")

    def until(self, state):
        self.lab.until(lambda: self.values.get("state") == state)

    def is_at(self, x, y):
        return math.dist(operated.centre([(r.x, r.y) for r in self.robots]), (x, y)) < 0.05

    def result(self, future):
        self.lab.until(future.done)
        return future.result()

    def call(self, name):
        from std_srvs.srv import Trigger

        client = self.lab.node.create_client(Trigger, name)
        self.lab.until(client.service_is_ready)
        return client.call_async(Trigger.Request())

    def publish(self, name, message):
        publisher = self.lab.node.create_publisher(type(message), name, 1)
        self.lab.until(publisher.get_subscription_count)
        # A best-effort reader may match later than its writer.
        before = self.values["step"], self.values["refusals"]
        self.lab.on_tick = lambda: publisher.publish(message)
        self.lab.until(lambda: (self.values["step"], self.values["refusals"]) != before)
        self.lab.on_tick = lambda: None

    def navigate(self, action, name, goal, feedback=None):
        from rclpy.action import ActionClient

        client = ActionClient(self.lab.node, action, name)
        self.lab.until(client.server_is_ready)
        return self.result(client.send_goal_async(goal, feedback))

    def _on_status(self, message):
        for status in message.status:
            if status.name == "ftc/fleet":
                self.values = {each.key: each.value for each in status.values}


def at(x, y, yaw=0.0, frame="world"):
    from geometry_msgs.msg import PoseStamped

    message = PoseStamped()
    message.header.frame_id, pose = frame, message.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def test_any_node_can_start_send_and_stop_the_fleet(lab):
    from geometry_msgs.msg import PoseArray
    from nav_msgs.msg import Path

    client = Client(lab)
    client.robots[2].fault = "silent"
    client.until("waiting")
    start = client.call("/ftc/start")
    lab.throughout(1, lambda: not start.done())
    assert client.result(client.call("/ftc/stop")).success  # while the start waits
    assert not client.result(start).success and "a stop came" in start.result().message
    client.robots[2].fault = None
    assert client.result(client.call("/ftc/start")).success
    # `publish` waits for the status to change, so all that has happened must be in it by now.
    lab.until(lambda: client.values["state"] in ("running", "finished"))
    assert client.values["refusal"].startswith("start: a stop came")

    client.publish("/ftc/goal", at(2, 1.5, 1))
    client.publish("/ftc/goal", at(2, 1.5, frame="odom"))
    assert client.values["refusal"].startswith("goal: it is in the frame 'odom'")
    lab.until(lambda: client.is_at(2, 1.5) and client.values["state"] == "finished")
    centre = client.centre
    assert centre.header.frame_id == "world" and abs(centre.pose.position.x - 2) < 0.05
    assert centre.pose.orientation.z == pytest.approx(math.sin(0.5))

    client.publish("/ftc/path", Path(poses=[at(2 + k / 500, 1.5) for k in range(501)]))
    lab.until(lambda: client.is_at(3, 1.5))
    places = [(3, 1), (3, 1.5), (3, 2.3)]
    client.publish("/ftc/places", PoseArray(poses=[at(*place).pose for place in places]))
    lab.until(
        lambda: all(min(math.dist(p, (r.x, r.y)) for r in client.robots) < 0.05 for p in places)
    )
    assert lab.finish(client.operator, interrupt=True)[0] == 0 and lab.closest > 0.2


@needs_nav2
def test_nav2s_clients_drive_the_formation_as_one_robot(lab):
    from action_msgs.msg import GoalStatus
    from nav2_msgs.action import NavigateThroughPoses, NavigateToPose

    def go(x, y, yaw=0.0, feedback=None):
        goal = NavigateToPose.Goal(pose=at(x, y, yaw))
        return client.navigate(NavigateToPose, "/ftc/navigate_to_pose", goal, feedback)

    def status(handle):
        return client.result(handle.get_result_async()).status

    client, heard = Client(lab), []
    assert client.result(client.call("/ftc/start")).success
    assert status(go(2.5, 1.2, 1, heard.append)) == GoalStatus.STATUS_SUCCEEDED
    assert client.is_at(2.5, 1.2) and status(go(9, 9)) == GoalStatus.STATUS_ABORTED
    distances = [each.feedback.distance_remaining for each in heard]
    assert distances[0] > 0.9 and distances[-1] < 0.1

    cancelled = go(0.6, 2.4)
    lab.until(lambda: client.centre.pose.position.x < 2.2)
    cancelled.cancel_goal_async()
    assert status(cancelled) == GoalStatus.STATUS_CANCELED
    client.until("finished")
    assert client.centre.pose.position.x > 1.8

    replaced, goal = go(0.6, 2.4), NavigateThroughPoses.Goal()
    lab.until(lambda: client.centre.pose.position.x < 1.7)
    getattr(goal.poses, "goals", goal.poses).extend([at(2, 1), at(3, 2)])
    through = client.navigate(NavigateThroughPoses, "/ftc/navigate_through_poses", goal)
    assert status(replaced) == GoalStatus.STATUS_ABORTED
    assert status(through) == GoalStatus.STATUS_SUCCEEDED and client.is_at(3, 2)
