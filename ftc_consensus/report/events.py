"""A run's events as a table that events.js filters."""

from collections.abc import Sequence
from html import escape

from ..records.folder.run_folder import Event

_MOST_ROUTINE, _LONGEST_ROUTINE = 500, 300
_RANKS = {"error": 0, "ok": 2}  # any other level is a warning


def events_table(events: Sequence[Event]) -> str:
    """Errors come first, and then warnings. Only routine events are ever cut."""
    if not events:
        return ""
    ranked = sorted(events, key=lambda event: (_RANKS.get(event.level, 1), event.t))
    faults = sum(event.level != "ok" for event in events)
    shown, cut = ranked[: faults + _MOST_ROUTINE], ""
    if len(shown) < len(events):
        cut = (
            f'<p class="quiet">Every warning and error is here, with the first {_MOST_ROUTINE} of '
            f"{len(events) - faults:,} routine events.</p>"
        )
    names = dict.fromkeys(event.robot or "fleet" for event in sorted(shown, key=lambda e: e.robot))
    robots = "".join(f"<option>{escape(name)}</option>" for name in names)
    return f"""<div id="filters">
<select id="level" aria-label="Level"><option value="2">All events</option>
<option value="1">Warnings and errors</option><option value="0">Errors</option></select>
<select id="robot" aria-label="Robot"><option value="">All robots</option>{robots}</select>
<input id="words" type="search" placeholder="Containing…" aria-label="Containing">
<select id="order" aria-label="Order"><option value="rank">Worst first</option>
<option value="time">By time</option></select><output id="matches"></output></div>
{cut}<div id="events"><table>
<thead><tr><th>time</th><th>robot</th><th>level</th><th>event</th></tr></thead>
<tbody>{"".join(map(_row, shown))}</tbody></table></div>"""


def jump(time: float) -> str:
    """A cell whose button takes the replay to that time."""
    return f'<td><button data-time="{time}" title="Replay from here">{time:.2f} s</button></td>'


def _row(event: Event) -> str:
    message = event.message[:_LONGEST_ROUTINE] if event.level == "ok" else event.message
    cells = event.robot or "fleet", event.level, message
    return (
        f'<tr class="{escape(event.level)}">{jump(event.t)}'
        f"{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
    )
