"""A run as one HTML page that needs nothing else."""

import base64
import json
import math
from collections.abc import Sequence
from html import escape
from string import Template

from matplotlib.figure import Figure

from .. import __version__
from ..records.folder.run_folder import Event, Run
from ..records.metrics import step_words as words
from ..records.metrics.meter import Result
from ..records.summary import details, headline, verdict
from ..scenario.wording import point
from . import faults, plots
from .assets import asset, report_script, report_style, source_of
from .contacts import contacts
from .events import events_table, jump
from .incidents import judge
from .output import BLANK_MARK
from .replay import replay_data
from .settings import settings

_CAPTIONS = {
    "states": "Where the robots went",
    "spread": "How far the fleet was from its goal",
    "commands": "What the robots were told to do",
    "manifold": "Distance from the sliding manifold",
    "theta": "The law's state",
    "eta": "The reaching law's gain",
    "velocity": "The agents' velocities",
    "estimate": "The observer's estimate of the disturbances",
}


def page(run: Run, notes: Sequence[str] = ()) -> bytes:
    """`notes` tell the reader what the source lacked, or what was changed in it."""
    result, scenario = run.result, run.scenario
    spells = faults.coarse(faults.spells(run), result.duration)
    script, style, touches = report_script(), report_style(), contacts(run)
    level, causes = judge(run, touches)
    events = [event for event in run.events if not words.is_step_news(event)]
    told = {event.message for event in events}
    events += [Event(c.time, c.robot, "error", c.text) for c in touches if c.text not in told]
    data = json.dumps(replay_data(run, spells, touches), separators=(",", ":"))
    rows = [row for row in details(result) if not _unknown(run, row[0])]
    figures = [
        _figure(plots.single(run, draw), draw.__name__, _CAPTIONS[draw.__name__])
        for draw in plots.every_panel(run)
    ]
    timeline = "" if touches else "<p>No faults were recorded.</p>"
    if spells:
        timeline = _figure(faults.timeline(run, spells), "faults", "When each robot was in trouble")
    text = Template(asset("page.html")).substitute(
        mark=BLANK_MARK,
        version=__version__,
        name=escape(result.scenario),
        fleet=f"{scenario.size:,} robots, the {escape(result.protocol)} law at "
        f"{scenario.control.rate:g} Hz, a tolerance of {scenario.goal.tolerance:g} m",
        outcome=level,
        headline=headline(result) + (", but not without trouble" if level == "mixed" else ""),
        causes="".join(f"<li>{escape(cause)}</li>" for cause in causes),
        verdict=escape(verdict(result)),
        details=_definitions(rows),
        settings=_definitions(settings(scenario)),
        notes="".join(f"<li>{escape(note)}</li>" for note in notes),
        figures="\n".join(figures),
        timeline=timeline,
        steps=_steps(result),
        events=events_table(events),
        data=data.replace("<", r"\u003c"),
        style=style,
        script=script,
        sources=f"style-src {source_of(style)}; script-src {source_of(script)}",
    )
    return text.encode("utf-8", "replace")


def _definitions(rows: list[tuple[str, str]]) -> str:
    return "".join(f"<dt>{escape(key)}</dt><dd>{escape(text)}</dd>" for key, text in rows)


def _unknown(run: Run, label: str) -> bool:
    return label in ("largest command", "top speed") and math.isnan(run.result.peak_speed)


def _figure(figure: Figure, name: str, caption: str) -> str:
    """As an image, so that the identifiers in one SVG cannot clash with those in another."""
    svg, pdf = (_base64(plots.rendered(figure, kind)) for kind in ("svg", "pdf"))
    return (
        f'<figure id="{name}"><figcaption>{caption} <span>Save as '
        f'<a class="svg" download="{name}.svg">SVG</a> or '
        f'<a download="{name}.pdf" href="data:application/pdf;base64,{pdf}">PDF</a></span>'
        f'</figcaption><img alt="{caption}" src="data:image/svg+xml;base64,{svg}"></figure>'
    )


def _steps(result: Result) -> str:
    if not result.steps:
        return ""
    rows = [_step(step, until) for step, until in words.begun(result.steps, result.duration)]
    rows += [
        f'<tr class="quiet"><td>{escape(words.name_of(step))}</td><td></td><td>never began</td>'
        f"<td>{_seconds(step['deadline'])}</td><td></td><td></td></tr>"
        for step in result.steps
        if step["began"] is None
    ]
    names = ("step", "began", "outcome", "deadline", "travel limit", "promised point")
    head = "".join(f"<th>{name}</th>" for name in names)
    return (
        f'<h2>Steps</h2><div id="steps"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def _step(step: words.Row, until: float) -> str:
    late, ratio = words.is_late(step, until), words.ratio(step)
    failed = late or (step["ended"] is None and not words.gave_way(step))
    punctuality = ""
    if late:
        punctuality = ", missed"
    elif step["on_time"]:
        punctuality = ", met"
    cells = [
        ", ".join(filter(None, [words.outcome(step, until), words.circumstances(step)])),
        _seconds(step["deadline"]) + punctuality,
        _seconds(step["travel_limit"]) + (f"; it took {ratio:.2f} times that" if ratio else ""),
        point(step["expected"]) if step["expected"] else "",
    ]
    return (
        f'<tr class="{"error" if failed else "ok"}"><td>{escape(words.name_of(step))}</td>'
        f"{jump(step['began'])}{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
    )


def _seconds(value: float | None) -> str:
    return "" if value is None else f"{round(value, 2):.4g} s"


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
