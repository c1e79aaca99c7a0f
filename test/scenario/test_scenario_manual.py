"""docs/reference/scenario.md agrees with the code."""

import re
from pathlib import Path

from ftc_consensus.loading.cautions import cautions
from ftc_consensus.loading.files import load
from ftc_consensus.loading.reference import refreshed
from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.scenario.read.schema import rules, schema

ROOT = Path(__file__).parents[2]
NAME = "docs/reference/scenario.md"
PAGE = (ROOT / NAME).read_text(encoding="utf-8")


def blocks(page):
    """The last block of code in each language."""
    return dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))


def test_the_tables_are_current():
    assert "<!-- generated" in PAGE
    assert refreshed(PAGE) == PAGE, f"run python -m ftc_consensus.loading.reference {NAME}"


def test_every_key_is_on_the_page_and_in_the_frozen_files():
    frozen = "".join(p.read_text() for p in Path(__file__).parents[1].glob("data/version1*.yaml"))
    for rule in rules(schema()):
        for key in rule.get("properties", ()):
            assert re.search(rf"[`.]{key}[`.]", PAGE)
            assert re.search(rf"\b{key}:", frozen)


def test_the_schema_offers_every_profile():
    assert schema()["definitions"]["robot"]["properties"]["profile"]["enum"] == list(PROFILES)


def test_the_first_runs_file_loads_with_no_warning(tmp_path):
    guide = (ROOT / "docs/guides/first-run.md").read_text(encoding="utf-8")
    (tmp_path / "fleet.yaml").write_text(blocks(guide)["yaml"])
    assert not cautions(load(tmp_path / "fleet.yaml"))


def test_the_python_example_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks(PAGE)["python"], {})
    assert load("fleet.yaml").robots.start[0].tolist() == [-3, 2]
