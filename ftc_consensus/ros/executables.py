"""The entry points of the nodes; also `python -m ftc_consensus.ros.executables NAME`."""

import gc
import os
import signal
import sys
from functools import partial
from importlib import import_module

from ..errors import UserError
from ..shutdown import Shutdown
from .environment import require_ros


def _main(name: str) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # see cli/main.py
    shutdown = Shutdown()  # before the slow imports, so that Ctrl-C during them is no crash
    try:
        require_ros()
    except UserError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    # The modules live for good. Collecting among them would slow the start, and stall a later tick.
    gc.disable()
    from .runtime import run_node

    body = import_module(f"ftc_consensus.ros.nodes.{name}").run
    gc.freeze()
    gc.enable()
    status = run_node(name, body, shutdown)
    # Python restores the default handler as it exits, and launch may be sending SIGINT just then.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return status


controller = partial(_main, "controller")
simulator = partial(_main, "simulator")
disturbance = partial(_main, "disturbance")
watchdog = partial(_main, "watchdog")
operator = partial(_main, "operator")

if __name__ == "__main__":
    sys.exit(_main(sys.argv.pop(1)))
