"""The leader of a scripted `follow`: a point that moves at a steady velocity, and then is gone."""

from collections.abc import Callable

import numpy as np

from ...geometry.vectors import padded
from ...scenario.model import Fault
from .timeline import Timeline

TOPIC = "/leader/pose"
_PERIOD = 0.05  # s


def lead(
    timeline: Timeline,
    fault: Fault,
    start: np.ndarray,
    publish: Callable[[str, tuple[float, ...]], None],
) -> None:
    """Publish its position from now on, until the fault is over or a later leader has set off."""
    later = (f.at for f in timeline.faults if f.kind == "follow" and f.at > fault.at)
    end = min([fault.end, *later])

    def step() -> None:
        if timeline.now < end:
            publish(TOPIC, tuple(padded(start + np.multiply(fault.by, timeline.now - fault.at))))
            timeline.at(timeline.now + _PERIOD, step)

    step()
