"""Regenerate the paper's ten figures from the bundled scenarios."""

import argparse
from pathlib import Path

from . import common

_KINDS = ("pdf", "svg", "png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("figures"),
        help="keep them here, as PDF, SVG and PNG (default figures)",
    )


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from ..report import output, paper
    from ..report.plots import rendered

    files = [
        [arguments.out / f"figure{number:02}.{kind}" for kind in _KINDS]
        for number in range(1, len(paper.FIGURES) + 1)
    ]
    every = [path for paths in files for path in paths]
    for path in every:
        output.check_free(path)
    lines = []
    progress = tqdm(paper.drawn(), total=len(files), unit="figure", leave=False, disable=None)
    for (shown, figure), paths, entry in zip(progress, files, paper.FIGURES, strict=True):
        for path, kind in zip(paths, _KINDS, strict=True):
            output.write(path, rendered(figure, kind, output.BLANK_MARK))
        lines.append(f"{paths[0].stem}  {shown.result.scenario:17}  {entry.title}")
    lines.append(f"They are in {arguments.out}, each as PDF, SVG and PNG.")
    common.show(arguments, {"files": [str(path) for path in every]}, "\n".join(lines))
    return 0
