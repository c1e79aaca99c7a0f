"""The closed loop, in one process."""

from collections.abc import Iterator, Sequence

from ...assembly.controllers import controller_for, link_ends
from ...records.metrics.meter import Sample
from ...scenario.model import Scenario
from ..plant.disturbances import Disturbances
from ..plant.double_integrators import bases_for
from .deadlocks import Deadlocks, announced
from .links import SimulatedLinks
from .sequencer import Sequencer


def samples(fleets: Sequence[Scenario]) -> Iterator[Sample]:
    """Step fleets that share a `batch_key` side by side, from t = 0 to the end, both included."""
    controller, bases, links = controller_for(fleets), bases_for(fleets), SimulatedLinks(fleets)
    disturbances = Disturbances(fleets)
    back = link_ends(fleets)[2]
    rate, has_radii = fleets[0].control.rate, fleets[0].has_radii
    sequencer = Sequencer(fleets) if fleets[0].mission else None
    changes = sequencer.begin(controller, sequencer.current) if sequencer else ()
    deadlocks = Deadlocks(fleets)
    for tick in range(fleets[0].steps + 1):
        time, target = tick / rate, controller.target
        if sequencer and tick and (dwell := controller.dwell):
            changes = sequencer.step(dwell.position, dwell.yaw, dwell.there_for)
            sequencer.begin(controller, changes)
        readings, law = bases.read(), {**controller.law_state, **bases.state}
        deadlocks.begin(changes)
        deadlocks.step(tick, controller, readings.position)
        command = links.step(controller, readings.position, readings.heading)
        links.send(controller.agreement.packets().take(back, axis=1))
        if has_radii:
            links.post(controller.traffic.intents)
            if fleets[0].room:
                deadlocks.post(announced(controller), links.speakers())
        poses = bases.position, bases.heading
        yield Sample(time, *poses, *command, target, changes, law, deadlocks.unsolved)
        bases.step(command, disturbances.at(time) if disturbances else None)
