"""`sweep_rows` and `ftc sweep`."""

import csv
import io
import json
import math

import numpy as np
import pytest

from ftc_consensus import UserError, load, save, simulate, sweep_rows
from ftc_consensus.cli.main import main
from rigs.simulated import changed, fleet

PAIR = fleet(
    [[0], [2]],
    protocol={"name": "linear"},
    control={"rate": 200},
    goal={"tolerance": 0.01},
    simulation={"duration": 4},
)


@pytest.fixture
def file(tmp_path):
    save(load(PAIR), tmp_path / "=pair.yaml")
    return str(tmp_path / "=pair.yaml")


def test_rows_carry_their_settings_and_their_own_results():
    before = json.dumps(PAIR)
    rows = sweep_rows(PAIR, {"protocol.gain": np.array([1, 2]), "robots.r1.start.0": [2, 8]})
    settings = [(row["protocol.gain"], row["robots.r1.start.0"]) for row in rows]
    assert settings == [(1, 2), (1, 8), (2, 2), (2, 8)] and json.dumps(PAIR) == before
    for (gain, gap), row in zip(settings, rows, strict=True):
        assert row["settling_time"] == pytest.approx(math.log(gap / 0.01) / 2 / gain, rel=0.02)
        assert row["final_x"] == pytest.approx(gap / 2) and row["succeeded"]
    assert {type(v) for row in rows for v in row.values()} <= {float, int, bool, str, type(None)}


def test_any_key_may_vary_over_seeds():
    keys = fleet(
        [0, 1, 5], graph={"edges": [["r0", "r1"], ["r1", "r2"]]}, simulation={"duration": 3}
    )
    vary = {"graph.shape": ["ring"], "simulation.loss": [0.3], "defaults.max_speed": [1]}
    rows = sweep_rows(keys, vary, seeds=[4, 5])
    same = changed(keys, simulation={"loss": 0.3}, defaults={"max_speed": 1})
    for seed, row in zip([4, 5], rows, strict=True):
        alone = simulate(same | {"graph": {"shape": "ring"}}, seed).result
        assert (row["seed"], row["effort"]) == (seed, alone.effort)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"protocol.gian": [1]}, "did you mean `gain`"),
        ({"protocol.gain": [1, -1]}, r"above 0, not -1 \(with protocol.gain = -1\)"),
        ({"protocol.gain": 1}, "needs a list"),
        ({"protocol.name": "linear"}, "needs a list"),
        ({"protocol.name.x": [1]}, "past a single value"),
        ({"robots.r1.start.1": [1]}, "0 to 0"),
        ({"robots.r9.start": [1]}, "no robot is named 'r9'"),
        ({"protocol..gain": [1]}, "is not a key"),
        ({"a": range(2000), "b": range(2000)}, "limit of 1,000,000"),
    ],
)
def test_a_wrong_sweep_is_refused(vary, cause):
    with pytest.raises(UserError, match=cause):
        sweep_rows(PAIR, vary)


def test_the_command_prints_csv_in_which_text_stays_text(file, capsys):
    vary = ["--vary", "protocol.name=linear,finite_time", "--vary", "robots.r0.start=[-1]"]
    assert main(["sweep", file, *vary, "--seeds", "2"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [(row["protocol.name"], row["seed"]) for row in rows] == [
        (name, seed) for name in ("linear", "finite_time") for seed in "01"
    ]
    assert (rows[0]["scenario"], rows[0]["robots.r0.start"]) == ("'=pair", "[-1.0]")
    assert float(rows[0]["final_x"]) == pytest.approx(0.5) and rows[0]["deadline"] == ""


def test_the_command_saves_to_a_new_file_only_and_warns_once(file, tmp_path, capsys):
    out = tmp_path / "rows.csv"
    arguments = ["sweep", file, "--vary", "simulation.delay=0.005", "--vary", "protocol.gain=1,2"]
    assert main([*arguments, "--out", str(out), "--json"]) == 0
    said, kept = capsys.readouterr(), out.read_text()
    assert [row["protocol.gain"] for row in json.loads(said.out)["rows"]] == [1, 2]
    assert said.err.count("warning: simulation.delay") == 1 and kept.count("\n") == 3
    assert main([*arguments, "--out", str(out)]) == 2 and out.read_text() == kept


@pytest.mark.parametrize("words", ["--vary protocol.gain", "--vary a=[1", "--vary a=", "--seeds 0"])
def test_the_command_refuses_wrong_flags(file, words, capsys):
    assert main(["sweep", file, *words.split()]) == 2
    assert not capsys.readouterr().out
