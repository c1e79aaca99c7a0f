"""`python -m benchmarks [NAME ...]` runs the benchmarks. It exits with 1 if a target is missed."""

import os
import sys
from importlib import import_module

from ftc_consensus.ros.environment import isolated

from . import missed

USUAL = (
    "motion",
    "crowds",
    "real_bases",
    "maps",
    "missions",
    "long_graphs",
    "mapf",
    "passage",
    "simulation",
    "commands",
    "robot",
    "traffic",
    "second_order",
)
LONG = ("memory", "holds", "drills", "physics", "sensors", "gazebo", "console")

names = sys.argv[1:] or USUAL
if unknown := set(names) - {*USUAL, *LONG}:
    sys.exit(f"no benchmark is named {unknown.pop()}; there are {', '.join(USUAL + LONG)}")
inside = isolated(os.environ)
os.environ.clear()
os.environ.update(inside, OPENBLAS_NUM_THREADS="1")
for name in names:
    print(f"== {name}", flush=True)
    import_module(f".{name}", __package__).main()
sys.exit(bool(missed))
