"""Expiry: for how long a base may go on with a command after its controller has failed."""

TIMEOUT = 0.3  # s for which a heartbeat keeps the watchdog quiet
CHECK_EVERY = 0.1  # s between the watchdog's checks; the controller wakes at least as often
EXPIRY = TIMEOUT + CHECK_EVERY  # s from the last heartbeat to the watchdog's zero, at most
BASE_LAG = 0.1  # s that a base may take to act on a command, beyond the lag that is learnt


def command_lifetime(step: float) -> float:
    """The expiry, and more at a control rate so slow that one command lasts several heartbeats."""
    return EXPIRY + max(step - CHECK_EVERY, 0.0)
