"""The laws side by side on one fleet, each tuned to spend the same effort.

docs/comparison.md states the tuning and gives its reasons.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..errors import ScenarioError
from ..records.metrics import Result
from ..scenario.model import BASELINES, Scenario
from ..sim.batches import run_all
from .causes import LIMITS

WIDTHS = tuple(10**power for power in range(7))
MOST_WORK = 5_000_000  # robots × steps of the file; a comparison makes about 240 runs
_HORIZON = 4  # times the file's duration, for the wide starts
_COARSE = np.logspace(-6, 6, 13)  # the paces tried first
_REFINEMENTS, _FINE = 2, 17  # rounds of that many between the best two, down to steps of 1%
_NEAR_MOST = 0.99  # of the most that a law can spend once its gain is capped
_PAPERS_GAINS = {"lam": 2.0, "rho": 8.0}  # Example 2's, for a file that runs a baseline


@dataclass(frozen=True)
class Entry:
    """One law's figures. docs/comparison.md defines each."""

    protocol: str
    gains: dict[str, float]
    budget_used: float
    succeeded: bool
    settling_time: float | None
    effort: float
    peak_speed: float
    chatter: float
    meeting_error: float | None
    contacts: int | None
    settling_by_width: list[float | None]


@dataclass(frozen=True)
class Comparison:
    """The first of `protocols` is the file's own law, with the file's gains."""

    scenario: str
    duration: float
    widths: list[int]
    horizon: float
    protocols: list[Entry]
    results: list[Result]  # of each law, on the file's robots

    @property
    def succeeded(self) -> bool:
        return self.protocols[0].succeeded

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "results"}


def compare(scenario: Scenario) -> Comparison:
    require_comparable(scenario)
    own = scenario.protocol.name
    rivals = [name for name in ("average", "consensus", *BASELINES) if name != own]
    twin = ideal_twin(scenario)
    budget = _run([twin])[0].effort
    if budget == 0:
        raise ScenarioError(
            "no robot moves, so there is nothing to compare; check the starts and simulation.loss",
            file=scenario.name,
        )
    paces = _paces(twin, rivals, budget)
    fleets = [scenario, *(paced(scenario, name, paces[name]) for name in rivals)]
    twins = [ideal_twin(fleet) for fleet in fleets]
    results, spent = _by_law([[*pair] for pair in zip(fleets, twins, strict=True)]).T
    duration = scenario.simulation.duration
    longer = [twin.revised(simulation={"duration": _HORIZON * duration}) for twin in twins]
    wide = _by_law([[widened(twin, width) for width in WIDTHS] for twin in longer], duration / 10)
    entries = [
        _entry(fleet, result, used.effort / budget, [run.settling_time for run in runs])
        for fleet, result, used, runs in zip(fleets, results, spent, wide, strict=True)
    ]
    return Comparison(
        scenario.name, duration, list(WIDTHS), _HORIZON * duration, entries, list(results)
    )


def ideal_twin(scenario: Scenario) -> Scenario:
    """The same graph, rate, delay and loss, on exact and undisturbed points with no limits.

    It has no room. Offsets are taken out of the starts, which are then centred on the origin to
    keep their digits.
    """
    robots = scenario.robots
    own = robots.start - robots.offset
    centre, unlimited = own.mean(axis=0), np.full(scenario.size, np.inf)
    return replace(scenario, formation=None, room=None).revised(
        protocol={"feedback": scenario.feedback},
        simulation={"noise": 0.0},
        robots={
            "start": own - centre,
            "anchor": robots.anchor - centre,
            "offset": np.zeros_like(own),
            "drive": np.full(scenario.size, "point"),
            "radius": np.zeros(scenario.size),
            "disturbances": {},
            "actual": {},
            **dict.fromkeys(LIMITS, unlimited),
        },
    )


def widened(twin: Scenario, width: float) -> Scenario:
    robots = twin.robots
    return twin.revised(robots={"start": width * robots.start, "anchor": width * robots.anchor})


def paced(scenario: Scenario, name: str, pace: float) -> Scenario:
    """The scenario under another law. In continuous time, a `pace` of 2 runs it twice as fast."""
    protocol = scenario.protocol
    if name in BASELINES:
        gains = {"gain": pace}
    else:
        base = _PAPERS_GAINS if protocol.name in BASELINES else vars(protocol)
        gains = {"lam": base["lam"] * pace, "rho": base["rho"] * pace**2}
    # Rounded as they are printed, so that a file with those gains repeats the row.
    rounded = {key: float(f"{value:.3g}") for key, value in gains.items()}
    return scenario.revised(protocol={"name": name, "feedback": scenario.feedback, **rounded})


def require_comparable(scenario: Scenario) -> None:
    if scenario.mission:
        raise ScenarioError(
            "the laws are compared on one gathering, and not on a mission; compare a copy of the "
            "file that has a `formation` in place of its `mission`",
            ("mission",),
            scenario.name,
        )
    if scenario.size * scenario.steps > MOST_WORK:
        raise ScenarioError(
            f"robots × steps is over {MOST_WORK:,}, the limit for a comparison; "
            "shorten simulation.duration, or lower control.rate",
            file=scenario.name,
        )


def _paces(twin: Scenario, names: list[str], budget: float) -> dict[str, float]:
    """For each law the gentlest pace that spends the budget, or as much of it as the cap allows."""

    def efforts(grids: list[np.ndarray]) -> np.ndarray:
        trials = zip(names, grids, strict=True)
        results = _by_law([[paced(twin, name, pace) for pace in grid] for name, grid in trials])
        return np.array([[result.effort for result in row] for row in results])

    grids = [_COARSE] * len(names)
    spent = efforts(grids)
    aims = np.minimum(budget, _NEAR_MOST * spent.max(axis=1))
    for _ in range(_REFINEMENTS):
        grids = list(map(_refined, grids, spent, aims))
        spent = efforts(grids)
    nearest = abs(spent - aims[:, None]).argmin(axis=1)
    return {name: grid[best] for name, grid, best in zip(names, grids, nearest, strict=True)}


def _refined(grid: np.ndarray, efforts: np.ndarray, aim: float) -> np.ndarray:
    """A finer grid around where the efforts first reach `aim`."""
    first = int(np.argmax(efforts >= aim))
    return np.geomspace(grid[max(first - 1, 0)], grid[first], _FINE)


def _run(fleets: list[Scenario], hold: float | None = None) -> list[Result]:
    return run_all(fleets, progress=True, hold=hold)


def _by_law(rows: list[list[Scenario]], hold: float | None = None) -> np.ndarray:
    """The results, in the same rows."""
    results = _run([fleet for row in rows for fleet in row], hold)
    return np.array(results, dtype=object).reshape(len(rows), -1)


def _entry(fleet: Scenario, result: Result, used: float, times: list[float | None]) -> Entry:
    protocol, expected = fleet.protocol, result.expected
    keys = {"lambda": "lam", "rho": "rho"}
    if protocol.name in BASELINES:
        keys = {"gain": "gain"} | ({} if protocol.name == "linear" else {"exponent": "exponent"})
    elif protocol.name == "sliding":
        keys |= {"omega": "omega", "mu": "mu", "d": "d"}
    return Entry(
        protocol=protocol.name,
        gains={key: getattr(protocol, field) for key, field in keys.items()},
        budget_used=used,
        succeeded=result.succeeded,
        settling_time=result.settling_time,
        effort=result.effort,
        peak_speed=result.peak_speed,
        chatter=result.chatter,
        meeting_error=None if expected is None else math.dist(result.final, expected),
        contacts=result.contacts,
        settling_by_width=times,
    )
