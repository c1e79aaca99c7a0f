"""Form a square, and carry it round a corner. Usage: patrol.py [--simulated]"""

import sys
from pathlib import Path

from ftc_consensus import connect

with connect(Path(__file__).with_name("four_burgers.yaml"), "--simulated" in sys.argv) as fleet:
    fleet.start()
    fleet.form("grid", spacing=0.5, at=(0, 0))
    fleet.travel([(0.3, 0), (0.3, 0.3)])
    print(fleet.poses)
