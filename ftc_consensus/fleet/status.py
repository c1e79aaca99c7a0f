"""What a robot says of itself: its state, the reason in words, and a code for programs."""

from enum import Enum
from typing import NamedTuple


class Code(str, Enum):
    """Why a robot is in its state. The values are public; the sentences beside them may change."""

    OK = "ok"

    # The fleet and its operator.
    AWAITING_START = "awaiting_start"
    FLEET_NOT_READY = "fleet_not_ready"
    PLANNING = "planning"
    STOPPED = "stopped"
    STOPPED_BY_ROBOT = "stopped_by_robot"
    LEFT_OUT = "left_out"
    TWIN = "twin"
    FILES_DIFFER = "files_differ"
    MISPLACED = "misplaced"
    FOLLOWED_TOPIC_SILENT = "followed_topic_silent"

    # The robot's own inputs.
    POSE_SILENT = "pose_silent"
    POSE_REJECTED = "pose_rejected"
    ODOMETRY_RESET = "odometry_reset"
    NO_BASE = "no_base"
    LIDAR_FAILED = "lidar_failed"
    SCAN_MISFIT = "scan_misfit"
    CLOCK_FAILED = "clock_failed"
    NO_CONTROLLER = "no_controller"

    # Poses that do not confirm the commands.
    POSE_STALLED = "pose_stalled"
    NOT_AS_TOLD = "not_as_told"
    HELD_UP = "held_up"
    DRIVEN = "driven"
    UNCONFIRMED = "unconfirmed"

    # Warnings of a robot that is free to drive.
    PEER_UNLOCALISED = "peer_unlocalised"
    OBSTRUCTED = "obstructed"
    NO_WAY = "no_way"
    LIDAR_UNPROVEN = "lidar_unproven"
    LOCALISER_SILENT = "localiser_silent"
    POSE_COARSE = "pose_coarse"
    PEER_SILENT = "peer_silent"
    LINK_PAUSED = "link_paused"
    DEADLINE = "deadline"
    NO_PROGRESS = "no_progress"
    DEADLOCK = "deadlock"
    LONG_LAG = "long_lag"
    ORDER_REFUSED = "order_refused"
    NO_WATCHDOG = "no_watchdog"


class Cause(NamedTuple):
    """A fault or a warning, before it is known which state it puts the robot in."""

    code: Code
    text: str


class Status(NamedTuple):
    """`level` is ok, warning or error."""

    level: str
    state: str
    code: Code
    reason: str

    def __str__(self) -> str:
        return f"{self.state}: {self.reason}"


def waiting(reason: str) -> Status:
    """The status of a robot that cannot join its fleet until some other robot is ready."""
    return Status("warning", "waiting", Code.FLEET_NOT_READY, reason)
