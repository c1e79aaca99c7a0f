"""Figures as Python programs ask for them. docs/reference/commands.md is their manual."""

from numbers import Real

from matplotlib.figure import Figure

from ..errors import UserError
from ..records.folder.run_folder import Run
from ..scenario.wording import listed, shown
from . import plots

_NARROWEST, _NARROWEST_OVERVIEW, _WIDEST = 60, 120, 500  # mm
_COLUMN = 88.0  # mm


def figure(
    run: Run, panel: str | None = None, width: float | None = None, verdict: bool = True
) -> Figure:
    """A run's plot, or one `panel` of it, which has no verdict. `width` is in millimetres."""
    if not isinstance(run, Run):
        raise UserError(f"a figure needs a Run, from simulate or read_run, not {shown(run)}")
    least = _NARROWEST if panel else _NARROWEST_OVERVIEW
    if width is not None and not (isinstance(width, Real) and least <= float(width) <= _WIDEST):
        hint = "" if panel else "; for one column, ask for one panel"
        raise UserError(f"the width must be from {least} to {_WIDEST} mm, not {shown(width)}{hint}")
    if panel is None:
        return plots.overview(run, width and width / 25.4, verdict)
    known = {draw.__name__: draw for draw in plots.every_panel(run)}
    if panel not in known:
        names = listed([f"`{name}`" for name in known])
        raise UserError(f"this run has no panel {shown(panel)}; it has {names}")
    return plots.single(run, known[panel], inches=(width or _COLUMN) / 25.4)
