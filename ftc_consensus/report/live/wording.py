"""What the live page calls each state, and what it advises, in an operator's language."""

from typing import NamedTuple

from ...fleet.status import Code

_LONGEST = 600  # letters of what a robot says
# A robot's sentences name commands, for which the page has buttons.
_BUTTONS = {
    "`ftc start --fresh`": "Start afresh",
    "`ftc start`": "Start",
    "`ftc stop`": "Stop",
    "no controller is heard": "nothing is heard",
    "it did not obey": "it has not confirmed",
    "it did not take up the roster": "it has not confirmed",
    "it has not taken the step up": "it has not confirmed",
    "`": "",
}


class Words(NamedTuple):
    """A robot's state in a word or two, and what to do about it."""

    state: str
    advice: str = ""


_LEAVE_OUT = "If it cannot be put right, make sure that it stands still, and leave it out."
WORDS: dict[str, Words] = {
    Code.OK: Words("Driving"),
    Code.AWAITING_START: Words("Ready"),
    Code.FLEET_NOT_READY: Words("Waiting", "Nothing is wrong with this robot."),
    Code.PLANNING: Words("Finding its way"),
    Code.STOPPED: Words("Stopped"),
    Code.STOPPED_BY_ROBOT: Words("Stopped", "Put the cause right, and press Start."),
    Code.LEFT_OUT: Words("Left out", "It stands still. Take it back once no one is holding it."),
    Code.TWIN: Words("Launched twice", "End one of its two controllers."),
    Code.FILES_DIFFER: Words(
        "Files differ",
        "Give every robot the same scenario file and release, and launch them again.",
    ),
    Code.MISPLACED: Words("Out of place", "Press Stop, put it on free floor, and press Start."),
    Code.FOLLOWED_TOPIC_SILENT: Words(
        "Lost its leader", "Check whatever publishes the followed pose, or give another order."
    ),
    Code.POSE_SILENT: Words(
        "No position", "Check its markers, its tracker or its localiser. It drives on by itself."
    ),
    Code.POSE_REJECTED: Words(
        "Bad position",
        "Check its tracker. If the new position is right, press Stop and then Start.",
    ),
    Code.ODOMETRY_RESET: Words(
        "Odometry reset",
        "Leave it out, or put all the robots on their starts and launch them again.",
    ),
    Code.NO_BASE: Words("No motors", "Check its battery, and that its base's driver is running."),
    Code.LIDAR_FAILED: Words(
        "Lidar failed", "Check that its lidar turns and is uncovered. It drives on by itself."
    ),
    Code.SCAN_MISFIT: Words(
        "Lidar disagrees", "Check its position on the map and its lidar's mount, and press Start."
    ),
    Code.CLOCK_FAILED: Words("Paused", "Let the simulator run. It drives on by itself."),
    Code.NO_CONTROLLER: Words(
        "Not heard", f"It may be driving. Check its power, Wi-Fi and controller. {_LEAVE_OUT}"
    ),
    Code.POSE_STALLED: Words(
        "Position frozen", "Check its tracker, and that nothing holds it. Then press Start."
    ),
    Code.NOT_AS_TOLD: Words(
        "Moves wrongly", f"Check what it names above, and press Start. {_LEAVE_OUT}"
    ),
    Code.HELD_UP: Words("Held up", "Free its wheels, or release its motor stop."),
    Code.DRIVEN: Words("Driven by hand", "Let go of its joystick. It drives on by itself."),
    Code.UNCONFIRMED: Words(
        "Checking its position", "If it stays so, press Stop and move it a few centimetres by hand."
    ),
    Code.PEER_UNLOCALISED: Words("Keeping clear", "Nothing is wrong with this robot."),
    Code.OBSTRUCTED: Words("Something in its way", "Clear its way, or let it go round."),
    Code.NO_WAY: Words("No way round", "Clear its way, or send the fleet elsewhere."),
    Code.LIDAR_UNPROVEN: Words("Lidar untested", "Hold something in front of its lidar."),
    Code.LOCALISER_SILENT: Words("Localiser silent", "Check that AMCL is running on it."),
    Code.POSE_COARSE: Words("Position coarse", "Give the scenario file a wider goal.tolerance."),
    Code.PEER_SILENT: Words("Waiting", "Nothing is wrong with this robot."),
    Code.LINK_PAUSED: Words("Poor link", "Check the Wi-Fi. The link mends by itself."),
    Code.DEADLINE: Words("Late", "It carries on. Press Stop if the run is of no more use."),
    Code.DEADLOCK: Words("Deadlocked", "Give the robots other goals, or carry one out of the way."),
    Code.NO_PROGRESS: Words("Stuck", "Look for what blocks it, or give the fleet another order."),
    Code.LONG_LAG: Words("Slow to respond", "Check the Wi-Fi, and the load on its computer."),
    Code.ORDER_REFUSED: Words("Refused an order", "Give the fleet another order."),
    Code.NO_WATCHDOG: Words("No watchdog", "Launch it again, with ftc run or a launch file."),
}


def sentence(text: str) -> str:
    """What a robot or the desk has said, as the page shows it. It may begin with a robot's name."""
    for theirs, ours in _BUTTONS.items():
        text = text.replace(theirs, ours)
    return text[:_LONGEST].rstrip(".") + "."


def capitalised(text: str) -> str:
    """`str.capitalize` would lower the rest."""
    return text[:1].upper() + text[1:]
