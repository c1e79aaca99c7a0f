"""`ftc figures`, against the starts and results that the paper prints."""

import json
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from PIL import Image

from ftc_consensus import load, simulate
from ftc_consensus.cli.main import main
from ftc_consensus.report import paper

CASE_1, CASE_2 = [-5, 2, 4, -2, -4, 5], [10, -20, -3, 9, 4, -30]
DISTURBED = [1, -2, 3, -4, 5, -6]
# Figure: the first values, and where they end. Example 3's weights give 4, not the paper's 2.
CURVES = {
    1: (CASE_1, None),
    2: (CASE_2, None),
    3: (CASE_1, 0),
    4: (CASE_2, -5),
    5: (CASE_1, 0),
    6: ([12, -12, 6, 6, 4, 4], 4),
    7: (DISTURBED, 0),
    8: (DISTURBED, 0),
    10: (DISTURBED, -1),
}


def coarsely(path):
    """At a tenth of the rate. test_paper.py runs the same files at their own."""
    return simulate(load(path).revised(control={"rate": 1000}))


def test_one_command_draws_all_ten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example3").write_text("a user's file, with a bundled scenario's name")
    monkeypatch.setattr(paper, "simulate", coarsely)
    shown, drawn = [], paper.drawn
    monkeypatch.setattr(paper, "drawn", lambda: (shown.append(pair) or pair for pair in drawn()))
    assert main(["figures", "--json"]) == 0

    files = json.loads(capsys.readouterr().out)["files"]
    assert sorted(files) == sorted(str(p.relative_to(tmp_path)) for p in tmp_path.glob("*/*"))
    assert len(files) == 30
    for number in range(1, 11):
        stem = tmp_path / "figures" / f"figure{number:02}"
        assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF-")
        assert ElementTree.parse(stem.with_suffix(".svg")).getroot().tag.endswith("svg")
        with Image.open(stem.with_suffix(".png")) as image:
            image.verify()

    axes = {number: figure.axes[0] for number, (_, figure) in enumerate(shown, 1)}
    for number, (first, last) in CURVES.items():
        ends = np.array([line.get_ydata()[[0, -1]] for line in axes[number].lines[:6]])
        assert ends[:, 0].tolist() == first
        assert ends[:, 1] == pytest.approx(ends[0, 1] if last is None else last, abs=0.01)
    assert [n for n in axes if "x_i" not in axes[n].get_ylabel()] == [8, 9]
    assert "s_i" in axes[8].get_ylabel() and "u_i" in axes[9].get_ylabel()
    assert [shown[n - 1][0].scenario.protocol.rho for n in (3, 4, 5)] == [8, 8, 2]


def test_nothing_is_written_if_one_name_is_taken(tmp_path, capsys):
    mine = tmp_path / "figure10.svg"
    mine.write_text("<svg/>")
    assert main(["figures", "--out", str(tmp_path)]) == 2
    assert str(mine) in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "<svg/>"
