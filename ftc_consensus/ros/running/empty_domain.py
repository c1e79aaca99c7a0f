"""Making sure that no real robot is in a simulated run's domain, before any controller starts.

`python -m ftc_consensus.ros.running.empty_domain FILE` does so for a launch, whose own process is
not in that domain.
"""

import os
import sys
import time

from ...errors import UserError
from ...loading.files import load_without_map
from ...scenario.model import Scenario
from ...shutdown import Shutdown
from ..environment import is_unused
from ..runtime import session
from ..topics import DISCOVERY, refuse_real_robots

_SLOW_DISCOVERY = 7.0  # s: Fast DDS can miss a process at first, and tries again every 3 s


def require_empty_domain(scenario: Scenario, shutdown: Shutdown) -> None:
    """A controller would drive a real robot that it found."""
    patience = DISCOVERY if is_unused(int(os.environ["ROS_DOMAIN_ID"])) else _SLOW_DISCOVERY
    with session("ftc_monitor", [], shutdown) as running:
        until = time.monotonic() + patience

        def has_listened() -> bool:
            refuse_real_robots(running.node, scenario)
            return time.monotonic() > until

        running.spin(has_listened)


if __name__ == "__main__":
    try:
        require_empty_domain(load_without_map(sys.argv[1]), Shutdown())
    except UserError as error:
        sys.exit(str(error))
