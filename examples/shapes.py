"""Change shape, with one robot left out at the end. Usage: shapes.py [--simulated]"""

import sys
from pathlib import Path

from ftc_consensus import connect

with connect(Path(__file__).with_name("four_burgers.yaml"), "--simulated" in sys.argv) as fleet:
    fleet.start()
    fleet.form("circle", spacing=0.6, deadline=30)
    fleet.start(without=["r4"])
    fleet.form("line", spacing=0.4)
    print(fleet.poses)
