"""Opening a folder whose files were saved again, changed or damaged after the run."""

import csv
import io
import json
import shutil
from random import Random

import numpy as np
import pytest

from ftc_consensus import UserError, load, read_run
from ftc_consensus.records.folder.reading import open_run
from ftc_consensus.records.recorder import Recorder
from ftc_consensus.records.summary import summary
from ftc_consensus.report import faults
from ftc_consensus.report.replay import replay_data
from ftc_consensus.sim.batched.loop import samples
from rigs.mangling import mangled
from rigs.simulated import ROOT, fleet

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
IN_SPACE = fleet(
    [[0, 1, 2], [5, 4, 3]],
    defaults={"max_speed": 2},
    control={"rate": 5},
    goal={"deadline": 1},
    simulation={"duration": 4},
)


@pytest.fixture(scope="module", params=["first release", "in space"])
def original(request, tmp_path_factory):
    """Both have 21 samples of two robots over 4 s, and one event."""
    if request.param == "first release":
        return ROOT / "test" / "data" / "run_format1"
    out, scenario = tmp_path_factory.mktemp("original"), load(IN_SPACE)
    recorder = Recorder(scenario, out, scenario.steps + 1)
    for sample in samples([scenario]):
        recorder.add(sample)
    recorder.finish(lambda run, path: path.write_bytes(b"plot"))
    return out


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **({"lineterminator": "\n"} | dialect)).writerows(rows)
    return text.getvalue().encode(encoding)


def commas(rows):
    return [[cell if " " in cell else cell.replace(".", ",") for cell in row] for row in rows]


def assert_same(run, clean):
    assert (run.result, run.events) == (clean.result, clean.events)
    for name, column in vars(clean.trace).items():
        np.testing.assert_array_equal(getattr(run.trace, name), column)


FORMS = {
    "semicolons and decimal commas": lambda rows: saved(commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: saved(commas(rows)),
    "no last newline": lambda rows: saved(rows)[:-1],
    "Excel": lambda rows: saved(commas(rows), "utf-8-sig", delimiter=";", lineterminator="\r\n"),
    "CR": lambda rows: saved(rows, lineterminator="\r"),
    "UTF-16 with tabs": lambda rows: saved(rows, "utf-16", delimiter="\t"),
    "UTF-16 with no mark": lambda rows: saved(rows, "utf-16-be"),
    "quotes": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "title and empty rows": lambda rows: saved([["Run 7"], [], *rows, [""] * 13, []]),
    "index column": lambda rows: saved([[k or "", *row] for k, row in enumerate(rows)]),
    "columns reversed": lambda rows: saved([row[::-1] for row in rows]),
    "header in words": lambda rows: saved(
        [[name.replace("_", " ").title() for name in rows[0]], *rows[1:]]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_saved_in_another_form_give_the_clean_run(original, copy, form):
    for name in ("trace.csv", "events.csv"):
        (copy / name).write_bytes(FORMS[form](rows_of(original / name)))
    assert_same(read_run(copy), read_run(original))


def test_the_other_files_may_be_saved_in_another_form_too(original, copy):
    result = json.loads((copy / "result.json").read_text())
    (copy / "result.json").write_text(json.dumps(result, sort_keys=True), encoding="utf-16")
    text = (copy / "scenario.yaml").read_text()
    (copy / "scenario.yaml").write_bytes(f"\ufeff# mine\n{text}".replace("\n", "\r\n").encode())
    assert_same(read_run(copy), read_run(original))


@pytest.fixture(params=["with digests", "without"])
def bare_or_not(request, copy):
    """A copy made with `cp run/* there` lacks the hidden file."""
    if request.param == "without":
        (copy / ".ftc_run.json").unlink()
    return copy


@pytest.mark.parametrize(("lines", "rest", "end"), [(41, 0, 3.8), (22, 0, 1.8), (21, 17, 1.8)])
def test_a_trace_that_was_cut_short_is_told_of(original, bare_or_not, lines, rest, end):
    whole = (original / "trace.csv").read_bytes().splitlines(keepends=True)
    (bare_or_not / "trace.csv").write_bytes(b"".join(whole[:lines]) + whole[lines][:rest])
    with pytest.warns(UserWarning, match=f"trace.csv was changed.*ends at {end} s.* run at 4 s"):
        run = read_run(bare_or_not)
    assert (run.trace.t[-1], run.result.duration) == (end, 4)


@pytest.mark.parametrize("cell", ["NaN", "inf", "", "#DIV/0!"])
def test_a_value_that_is_not_known_is_told_of(bare_or_not, cell):
    rows = rows_of(bare_or_not / "trace.csv")
    rows[3][2] = cell
    (bare_or_not / "trace.csv").write_bytes(saved(rows))
    with pytest.warns(UserWarning, match="trace.csv was changed.*1 of its values is NaN"):
        run = read_run(bare_or_not)
    assert np.argwhere(np.isnan(run.trace.position)).tolist() == [[1, 0, 0]]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("trace.csv", "\n0.2,", "\n0.21,"),
        ("events.csv", "warning", "ok"),
        ("result.json", '"seed": 0', '"seed": 1'),
        ("scenario.yaml", "duration: 4", "duration: 5"),
    ],
)
def test_one_edited_value_is_told_of_in_its_file_alone(copy, name, old, new):
    (copy / name).write_text((copy / name).read_text().replace(old, new, 1))
    with pytest.warns(UserWarning, match=f"{name} was changed after the run") as told:
        read_run(copy)
    assert len(told) == 1


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda rows: [], "trace.csv is empty"),
        (lambda rows: rows[:2], "no whole sample"),
        (lambda rows: [row[:12] + row[13:] for row in rows], "no column `target_z`"),
        (lambda rows: rows[:1] + rows[3:5] + rows[1:3], "trace.csv:5: .*time runs backwards"),
    ],
    ids=["empty", "half a sample", "column lost", "sorted"],
)
def test_a_trace_that_cannot_be_read_is_refused_as_changed(copy, edit, cause):
    (copy / "trace.csv").write_bytes(saved(edit(rows_of(copy / "trace.csv"))))
    with pytest.raises(UserError, match=f"{cause}.*trace.csv was changed after the run"):
        read_run(copy)


@pytest.mark.parametrize("name", ["trace.csv", "events.csv", "result.json", ".ftc_run.json"])
def test_a_mangled_file_gives_a_run_or_a_clear_refusal(copy, name):
    clean, data, opened = read_run(copy), (copy / name).read_bytes(), 0
    for seed in range(60):
        (copy / name).write_bytes(mangled(data, Random(seed)))
        try:
            run, changes = open_run(copy)
        except UserError as error:
            assert str(copy) in str(error) and len(str(error)) < 500, seed
            continue
        opened += 1
        if not changes:
            assert_same(run, clean)
        assert summary(run.result) and json.dumps(run.result.to_dict(), allow_nan=False)
        assert replay_data(run, faults.spells(run))["size"] == 2
    assert opened
