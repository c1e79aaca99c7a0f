"""The part of a long trace that is read back for plot.png."""

import numpy as np
import pytest

from ftc_consensus import simulate
from ftc_consensus.records import outline
from ftc_consensus.records.folder.trace import TraceWriter
from rigs.simulated import fleet


@pytest.mark.parametrize("duration", [10, 100])
def test_an_outline_has_a_bounded_size_and_keeps_the_ends_and_peaks(
    tmp_path, monkeypatch, duration
):
    monkeypatch.setattr(outline, "MOST_ROWS", 120)
    run = simulate(fleet([0, 2], simulation={"duration": duration, "noise": 0.01}))
    whole, path = run.trace, tmp_path / "trace.csv"
    whole.command[-37, 1] = 99
    whole.position[-50, 0] = -9
    writer = TraceWriter(path, run.scenario, len(whole.t))
    for sample in whole.samples():
        writer.add(sample)
    writer.close()

    kept = outline.read_outline(path, run.scenario, writer.written)
    assert 60 < len(kept.t) <= 122 and (np.diff(kept.t) > 0).all()
    np.testing.assert_allclose(kept.t[:5], whole.t[:5])
    np.testing.assert_allclose(kept.position[[0, -1]], whole.position[[0, -1]])
    assert (kept.command.max(), kept.position.min()) == (99, -9)
