"""For each kind of law: the gains that take about a given time, and the time that gains take.

These are for the ideal law, with no limits or delay. Gains are keyed by the fields of `Protocol`.
"""

import math

import numpy as np

from ..consensus.spectrum import slowest_mode
from ..scenario.bounds import proved_stiffness, published_stiffness
from ..scenario.model import Scenario
from ..scenario.read.limits import LARGEST, SMALLEST
from ..scenario.wording import significant

Gains = dict[str, float]


class NoGains:
    """`exact`, whose time is set by its links alone."""

    def gains(self, time: float, given: Gains) -> Gains:
        """There are none to choose."""
        return {}

    def time(self, gains: Gains) -> float:
        """The law adds nothing to the time of the links."""
        return 0.0


class OneGain:
    """A baseline or a user's law, whose time is inversely proportional to its `gain`.

    `width` is the widest disagreement at the start, in m.
    """

    def __init__(self, fleet: Scenario, width: float) -> None:
        stiffness = slowest_mode(fleet.graph, fleet.shares).rate
        self._time_at_gain_one = _time_to_close(fleet, width) / stiffness

    def gains(self, time: float, given: Gains) -> Gains:
        """The gain that takes about `time`, unless one is `given`."""
        return {"gain": _tidy(self._time_at_gain_one / time)} | given

    def time(self, gains: Gains) -> float:
        """Roughly how long the law takes with this gain."""
        return self._time_at_gain_one / gains["gain"]


class PapersGains:
    """One of the paper's laws, whose gains are pairs of a decay and a growth: λ and ρ, ω and μ.

    `gathering` is the time that the fleet needs whatever its gains.
    """

    def __init__(self, fleet: Scenario, gathering: float) -> None:
        self._fleet, self._gathering = fleet, gathering
        self._stiffness = proved_stiffness(fleet)

    def gains(self, time: float, given: Gains) -> Gains:
        """Gains that take about `time`. Those that are `given` are kept.

        Each decay is at most half of what the theorems allow. It is also slow enough for θ to
        last while the fleet is still on its way.
        """
        growth, most_decay = (2 / time) ** 2, 2 / max(time, self._gathering)
        weakest = min(self._stiffness, published_stiffness(self._fleet))
        least_rho = given.get("lam", 0) ** 2 / weakest / 2
        rho = given.get("rho", max(growth / self._stiffness, least_rho))
        gains = {"lam": min(math.sqrt(weakest * rho), most_decay), "rho": rho}
        if self._fleet.protocol.name == "sliding":
            mu = given.get("mu", max(growth, given.get("omega", 0) ** 2 / 2))
            gains |= {"omega": min(math.sqrt(mu), most_decay), "mu": mu}
        return {name: _tidy(value) for name, value in gains.items()} | given

    def time(self, gains: Gains) -> float:
        """Roughly how long the law takes with these gains: as long as its slower pair does."""
        pairs = [(gains["lam"], gains["rho"] * self._stiffness)]
        if "mu" in gains:
            pairs.append((gains["omega"], gains["mu"]))
        return max(max(2 / growth**0.5, decay / growth) for decay, growth in pairs)


def guesses_for(fleet: Scenario, width: float, gathering: float) -> NoGains | OneGain | PapersGains:
    if fleet.protocol.is_papers:
        return PapersGains(fleet, gathering)
    return OneGain(fleet, width) if fleet.protocol.gain_fields else NoGains()


def time_constants(fleet: Scenario, width: float) -> float:
    """How many time constants a linear law needs to bring `width` well inside the tolerance."""
    return 1 + math.log(width / fleet.goal.tolerance)


def _time_to_close(fleet: Scenario, width: float) -> float:
    """The time that a law with one gain needs to close `width`, if the gain and stiffness are 1."""
    protocol, linear = fleet.protocol, time_constants(fleet, width)
    if protocol.own:
        # As if it were linear between each two sizes of gap, with the gain that it shows there.
        sizes = np.geomspace(fleet.goal.tolerance, width, 8)
        return linear * float(np.mean(1 / protocol.own.gain_at(sizes)))
    if protocol.name == "linear":
        return linear
    power = 1 - protocol.exponent
    scale = width**power if protocol.name == "finite_time" else min(width**power, 1)
    return min(1 / power, linear) * scale


def _tidy(gain: float) -> float:
    """As a file could give it."""
    return significant(min(max(gain, SMALLEST), LARGEST))
