"""Taking a safeguard out of the robots, to see whether a drill notices."""

from unittest.mock import patch

from ftc_consensus.consensus.law_agreement import LawAgreement
from ftc_consensus.fleet.pose_filter import PoseFilter
from ftc_consensus.robot.watchdog import Watchdog


def _own_flow_only(agreement):
    """The law as the paper writes it: each end integrates its own view of the link."""
    return agreement._by_robot(agreement.totals) / agreement._shares


SAFEGUARDS = {
    "jump check": (PoseFilter, "possible", lambda *_: True),
    "watchdog": (Watchdog, "check", lambda *_: None),
    "link totals": (LawAgreement, "_net_flow", _own_flow_only),
}


def disabled(safeguard):
    return patch.object(*SAFEGUARDS[safeguard])
