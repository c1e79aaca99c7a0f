"""The plot in a run's folder. Matplotlib is slow to load, so it waits until there is one."""

from pathlib import Path

from ..records.folder.disk import write_whole
from ..records.folder.run_folder import Run


def save_overview(run: Run, path: Path) -> None:
    from .plots import overview, rendered

    write_whole(path, rendered(overview(run), path.suffix[1:].lower()))
