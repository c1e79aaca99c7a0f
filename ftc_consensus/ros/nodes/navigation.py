"""Nav2's two navigation actions, each goal of which is a `Journey`. It needs nav2_msgs."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

from nav2_msgs.action import NavigateThroughPoses, NavigateToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.duration import Duration

from ...fleet.desk.goals import Located
from ...fleet.desk.journey import Journey
from ..messages import located

if TYPE_CHECKING:
    from .operator import OperatorNode

_FEEDBACK_EVERY = 0.2  # s


def serve_actions(operator: OperatorNode, to_pose: str, through_poses: str) -> list[ActionServer]:
    """Every goal is accepted, since only an aborted one can give a cause."""
    return [
        ActionServer(
            operator.node,
            action,
            name,
            _Action(operator, action).execute,
            callback_group=operator.callbacks,
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
        )
        for action, name in ((NavigateToPose, to_pose), (NavigateThroughPoses, through_poses))
    ]


class _Action:
    """Nav2's messages have gained fields from release to release, so each is set if it is there."""

    def __init__(self, operator: OperatorNode, action: Any) -> None:
        self._operator, self._action = operator, action

    async def execute(self, handle: Any) -> Any:
        """Carry one goal out, and return its result."""
        journey = self._operator.journey(_poses(handle.request))
        clock = self._operator.node.get_clock()
        began, due = clock.now(), 0.0

        def poll() -> bool:
            nonlocal due
            journey.is_cancelled, now = handle.is_cancel_requested, time.monotonic()
            if now > due:
                due = now + _FEEDBACK_EVERY
                self._send_feedback(handle, journey, clock.now() - began)
            return journey.poll(now)

        await self._operator.until(poll)
        if journey.ticket.succeeded:
            handle.succeed()
            return self._action.Result()
        if journey.has_halted and handle.is_cancel_requested:
            handle.canceled()
            return self._action.Result()
        handle.abort()
        code = getattr(self._action.Result, "UNKNOWN", 1)
        return _filled(self._action.Result(), error_code=code, error_msg=journey.ticket.message)

    def _send_feedback(self, handle: Any, journey: Journey, taken: Duration) -> None:
        if (centre := self._operator.centre()) and (left := journey.remaining()):
            feedback = _filled(
                self._action.Feedback(),
                current_pose=centre,
                navigation_time=taken.to_msg(),
                estimated_time_remaining=Duration(seconds=left.seconds).to_msg(),
                distance_remaining=left.distance,
                number_of_poses_remaining=left.poses,
            )
            handle.publish_feedback(feedback)


def _poses(goal: Any) -> Located:
    if hasattr(goal, "pose"):
        return located([goal.pose])
    if hasattr(goal.poses, "goals"):  # since Kilted
        return located(goal.poses.goals, goal.poses.header.frame_id)
    return located(goal.poses)


def _filled(message: Any, **fields: Any) -> Any:
    for name in fields.keys() & message.get_fields_and_field_types():
        setattr(message, name, fields[name])
    return message
