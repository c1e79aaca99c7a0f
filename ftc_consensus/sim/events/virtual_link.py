"""An operator's link to whole robots in virtual time, which passes only while it waits."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ...errors import FleetError
from ...fleet.orders.stop import ANY_TERMINAL
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...geometry.vectors import padded
from ...loading.cautions import require_simulable
from ...robot.messages import POLL_EVERY, Twist
from ...scenario.model import Scenario
from .loop import VirtualFleet

_ENDLESS = 1e9  # s
_SESSION = 60.0  # s by which its work is judged, since it lasts as long as its caller likes


class VirtualLink:
    """An `operator.Link`, which makes the fleet that it leads to."""

    terminal = ANY_TERMINAL

    def __init__(self, scenario: Scenario) -> None:
        faults = scenario.simulation.faults or ()
        require_simulable(scenario.revised(simulation={"duration": _SESSION, "faults": faults}))
        scenario = scenario.revised(simulation={"duration": _ENDLESS, "faults": faults})
        self.roster, self._names = Roster(scenario), scenario.robots.names
        self._crash: tuple[int, Exception] | None = None
        self._fleet = VirtualFleet(scenario, self, scripted=False)
        self._fleet.on_presence = lambda text: self.roster.on_presence(self.now(), text)
        self._samples = self._fleet.samples()
        self._sample = next(self._samples)
        # Ctrl-C reaches only the main thread, so it cannot leave a robot half way through a tick.
        self._worker = ThreadPoolExecutor(1, "ftc_simulation")

    def now(self) -> float:
        """The simulation's time."""
        return self._fleet.timeline.now

    def wall_time(self) -> float:
        """What the operator's clock reads in the simulation."""
        return self._fleet.timeline.wall_time

    def send(self, robot: int, text: str) -> None:
        """Put a text on the simulated network, for a robot's `order` topic."""
        self._fleet.send_order(robot, text)

    def until(self, condition: Callable[[], object]) -> None:
        """Run the simulation until it holds."""
        while not self._worker.submit(self._poll, condition).result():
            pass

    def poses(self) -> dict[int, Pose]:
        """Each robot's true pose."""
        sample = self._sample
        pairs = zip(sample.position.T, sample.heading.tolist(), strict=True)
        return {robot: Pose._make([*padded(at), yaw]) for robot, (at, yaw) in enumerate(pairs)}

    def close(self) -> None:
        """End the simulation's thread."""
        self._worker.shutdown()

    def _poll(self, condition: Callable[[], object]) -> bool:
        if crash := self._crash:
            self._crash, (robot, error) = None, crash
            raise FleetError(f"{self._names[robot]}'s controller crashed: {error!r}") from error
        if condition():
            return True
        due = self.now() + POLL_EVERY - 1e-9
        while self._sample.time < due:
            self._sample = next(self._samples)
        return False

    # As the fleet's observer.

    def on_command(self, now: float, robot: int, twist: Twist) -> None:
        """Of no interest to an operator."""

    def on_order(self, now: float, robot: int, word: str) -> None:
        """Of no interest to an operator."""

    def on_crash(self, now: float, robot: int, error: Exception) -> None:
        """Keep the first, for the next poll to raise."""
        self._crash = self._crash or (robot, error)
