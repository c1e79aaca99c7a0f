"""The laws side by side on one fleet, each tuned to spend the same effort.

docs/guides/your-own-law.md states the tuning and gives its reasons.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..consensus.law_interface import BASELINES, EXACT
from ..errors import LawError, ScenarioError
from ..records.metrics.meter import Result
from ..scenario.bounds import proved_stiffness, published_stiffness, theorem_warnings
from ..scenario.build.scenario import with_own_law
from ..scenario.checks.dynamics import check_exact
from ..scenario.model import Scenario
from ..scenario.wording import significant
from ..sim.batched.batches import run_all
from .causes import LIMITS

WIDTHS = tuple(10**power for power in range(7))
MOST_WORK = 5_000_000  # robots × steps of the file; a comparison makes about 1,000 runs
_HORIZON = 4  # times the file's duration, for the wide starts
_COARSE = 13  # paces are tried first, over 12 decades and twice those of the width
_FINE = 17, 5  # in each of two rounds between the best two: at the file's width, and at the others
_NEAR_MOST = 0.99  # of the most that a law can spend once its gain is capped
_NEAR_ENOUGH = 0.01  # of the budget
_PAPERS_GAINS = {"lam": 2.0, "rho": 8.0}  # Example 2's, for a file that runs another law


@dataclass(frozen=True)
class Entry:
    """One law's figures. docs/reference/results.md defines each."""

    protocol: str
    gains: dict[str, Any]
    budget_used: float
    succeeded: bool
    settling_time: float | None
    effort: float
    peak_speed: float
    chatter: float
    meeting_error: float | None
    contacts: int | None
    capped: float | None
    settling_by_width: list[float | None]
    effort_by_width: list[float | None]
    retuned_gains_by_width: list[dict[str, Any]]
    retuned_settling_by_width: list[float | None]
    retuned_effort_by_width: list[float | None]


@dataclass(frozen=True)
class Comparison:
    """The first of `protocols` is the file's own law, with the file's gains."""

    scenario: str
    duration: float
    widths: list[int]
    horizon: float
    protocols: list[Entry]
    warnings: list[str]
    results: list[Result]  # of each law, on the file's robots

    @property
    def succeeded(self) -> bool:
        """Whether the file's own law did. The rivals play no part."""
        return self.protocols[0].succeeded

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON, without the runs' full `results`."""
        return {key: value for key, value in asdict(self).items() if key != "results"}


@dataclass(frozen=True)
class Runner:
    """Simulates rows of scenarios all at once. A law that fails ends only its own run."""

    workers: int | None = None
    executor: Executor | None = None

    def __call__(
        self, rows: Sequence[Sequence[Scenario]], hold: float | None = None
    ) -> list[list[Result]]:
        """The results, in the same rows."""
        fleets = [fleet for row in rows for fleet in row]
        results = iter(run_all(fleets, self.workers, True, hold, self.executor, borne=LawError))
        return [[next(results) for _ in row] for row in rows]


def compare(scenario: Scenario, laws: Sequence[str] = (), run: Runner | None = None) -> Comparison:
    """`laws` are more rivals, by name."""
    require_comparable(scenario)
    run, own, duration = run or Runner(), scenario.protocol.name, scenario.simulation.duration
    exact = [EXACT] if scenario.is_two_way else []
    names = dict.fromkeys([own, "average", "consensus", *BASELINES, *exact, *laws])
    rivals = [under(scenario, name) for name in list(names)[1:]]
    budgets = _budgets(scenario, run)
    tunable = [rival for rival in rivals if rival.protocol.gain_fields]
    tuned = dict(zip(tunable, _tuned(tunable, budgets, run), strict=True))
    # For each law, its scenario at each width. The file's own keeps its gains.
    retuned = [tuned.get(each, [each] * len(WIDTHS)) for each in [scenario, *rivals]]
    fleets = [row[0] for row in retuned]
    pairs = run([[fleet, ideal_twin(fleet)] for fleet in fleets])
    rows = [_at_each_width([row[0]] * len(WIDTHS)) + _at_each_width(row) for row in retuned]
    longer = [[f.revised(simulation={"duration": _HORIZON * duration}) for f in r] for r in rows]
    wides = run(longer, duration / 10)
    entries = [
        _entry(row, result, spent.effort / budgets[0].effort, wide)
        for row, (result, spent), wide in zip(retuned, pairs, wides, strict=True)
    ]
    warnings = [f"`{f.protocol.name}`: {text}" for f in fleets for text in theorem_warnings(f)]
    for (result, _), wide in zip(pairs, wides, strict=True):
        failures = [each.interrupted for each in (result, *wide) if each.interrupted]
        warnings += [f"{failures[0]}; such runs count as not settled"] if failures else []
    results = [result for result, _ in pairs]
    return Comparison(
        scenario.name, duration, list(WIDTHS), _HORIZON * duration, entries, warnings, results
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
            "pose_error": np.zeros(scenario.size),
            "velocity": robots.velocity * robots.leader[:, None],
            "disturbances": {},
            "acceleration_disturbances": {},
            "actual": {},
            **dict.fromkeys(LIMITS, unlimited),
        },
    )


def widened(twin: Scenario, width: float) -> Scenario:
    robots = twin.robots
    return twin.revised(robots={"start": width * robots.start, "anchor": width * robots.anchor})


def under(scenario: Scenario, name: str) -> Scenario:
    """The scenario under another law, at a pace of 1.

    λ is lowered where the gains would break a condition of that law's theorem on this graph.
    """
    changes: dict[str, Any] = {
        "name": name,
        "feedback": scenario.feedback,
        "gain": 1.0,
        "parameters": {},
    }
    changes |= {} if scenario.protocol.is_papers else _PAPERS_GAINS
    protocol = with_own_law(replace(scenario.protocol, **changes), scenario.dimensions)
    rival = replace(scenario, protocol=protocol)
    if protocol.is_exact:
        check_exact(rival)
    if protocol.missing_gains():
        raise ScenarioError(f"`{name}` has gains of its own, so it can only be the file's law")
    if not (protocol.rho and theorem_warnings(rival)):
        return rival
    weakest = min(published_stiffness(rival), proved_stiffness(rival))
    return rival.revised(protocol={"lam": math.sqrt(weakest * protocol.rho)})


def paced(rival: Scenario, pace: float) -> Scenario:
    """In continuous time, a `pace` of 2 runs the law twice as fast."""
    gains, base = {"gain": pace}, vars(rival.protocol)
    if rival.protocol.is_papers:
        gains = {"lam": base["lam"] * pace, "rho": base["rho"] * pace**2}
    # Rounded as they are printed, so that a file with those gains repeats the row.
    return rival.revised(protocol={key: significant(value) for key, value in gains.items()})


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


def _at_each_width(fleets: Sequence[Scenario]) -> list[Scenario]:
    return [widened(ideal_twin(fleet), w) for fleet, w in zip(fleets, WIDTHS, strict=True)]


def _budgets(scenario: Scenario, run: Runner) -> list[Result]:
    """Its law's run at each width. A wide one that needs longer than the file gets the horizon."""
    twins = _at_each_width([scenario] * len(WIDTHS))
    horizon = _HORIZON * scenario.simulation.duration
    [results] = run([twins])
    if failure := results[0].interrupted:
        raise LawError(failure)
    if results[0].effort == 0:
        raise ScenarioError(
            "no robot moves, so there is nothing to compare; check the starts and simulation.loss",
            file=scenario.name,
        )
    slow = [k for k in range(1, len(WIDTHS)) if _time_of(results[k]) is None]
    [longer] = run([[twins[k].revised(simulation={"duration": horizon}) for k in slow]])
    for k, result in zip(slow, longer, strict=True):
        results[k] = results[0] if result.interrupted else result
    return results


def _tuned(rivals: list[Scenario], budgets: list[Result], run: Runner) -> list[list[Scenario]]:
    """For each law and width, the gentlest pace that spends the budget, or what the cap allows."""
    twins = [
        twin.revised(simulation={"duration": budget.duration})
        for rival in rivals
        for twin, budget in zip(_at_each_width([rival] * len(WIDTHS)), budgets, strict=True)
    ]
    widths = WIDTHS * len(rivals)

    def efforts(grids: list[np.ndarray]) -> list[np.ndarray]:
        rows = [[paced(twin, p) for p in grid] for twin, grid in zip(twins, grids, strict=True)]
        return [np.array([_effort_of(result) for result in row], dtype=float) for row in run(rows)]

    grids = [np.geomspace(1e-6 / width, 1e6 * width, _COARSE) for width in widths]
    spent = efforts(grids)
    aims = np.minimum(
        [budget.effort for budget in budgets] * len(rivals),
        [_NEAR_MOST * np.nan_to_num(row).max() for row in spent],
    )
    for _ in range(2):
        grids = list(map(_refined, grids, spent, aims, (_FINE[width > 1] for width in widths)))
        spent = efforts(grids)
    paces = iter(map(_best_pace, grids, spent, aims))
    return [[paced(rival, next(paces)) for _ in WIDTHS] for rival in rivals]


def _bracket(efforts: np.ndarray, aim: float) -> list[int]:
    """The two paces between which the efforts first reach `aim`, or a user's law fails."""
    first = int(np.argmax(~(efforts < min(aim, np.nan_to_num(efforts).max()))))
    return [max(first - 1, 0), first]


def _refined(grid: np.ndarray, efforts: np.ndarray, aim: float, count: int) -> np.ndarray:
    low, high = grid[_bracket(efforts, aim)]
    return np.geomspace(low, high, count)


def _best_pace(grid: np.ndarray, efforts: np.ndarray, aim: float) -> float:
    """One that was tried, if it is near enough, since effort need not be smooth in the pace."""
    if (miss := np.nan_to_num(abs(efforts - aim), nan=np.inf)).min() <= _NEAR_ENOUGH * aim:
        return float(grid[miss.argmin()])
    ends = _bracket(efforts, aim)
    failed = np.isnan(efforts[ends]).any()
    if failed or not efforts[ends].all():
        return float(grid[ends[0]])
    return float(np.exp(np.interp(np.log(aim), np.log(efforts[ends]), np.log(grid[ends]))))


def _entry(retuned: list[Scenario], result: Result, used: float, wide: list[Result]) -> Entry:
    """`wide` has a run at each width with the first gains, and then one at each with its own."""
    gains = [{k: v for k, v in f.protocol.settings().items() if k != "gamma"} for f in retuned]
    times, efforts = [_time_of(run) for run in wide], [_effort_of(run) for run in wide]
    expected, half = result.expected, len(WIDTHS)
    return Entry(
        protocol=result.protocol,
        gains=gains[0],
        budget_used=used,
        succeeded=result.succeeded,
        settling_time=_time_of(result),
        effort=result.effort,
        peak_speed=result.peak_speed,
        chatter=result.chatter,
        meeting_error=None if expected is None else math.dist(result.final, expected),
        contacts=result.contacts,
        capped=result.capped,
        settling_by_width=times[:half],
        effort_by_width=efforts[:half],
        retuned_gains_by_width=gains,
        retuned_settling_by_width=times[half:],
        retuned_effort_by_width=efforts[half:],
    )


def _effort_of(result: Result) -> float | None:
    return None if result.interrupted else result.effort


def _time_of(result: Result) -> float | None:
    """A fleet with several leaders never settles, and is timed until they contain it."""
    return result.settling_time if result.containment is None else result.arrival_time
