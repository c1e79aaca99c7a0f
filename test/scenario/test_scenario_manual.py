"""docs/scenario.md agrees with the code."""

import re
from pathlib import Path

from ftc_consensus.loading.cautions import cautions
from ftc_consensus.loading.files import load
from ftc_consensus.loading.reference import refreshed
from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.scenario.read.schema import rules, schema

PAGES = {
    name: (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")
    for name in ("scenario.md", "drills.md")
}
PAGE = PAGES["scenario.md"]


def test_the_tables_are_current():
    for name, page in PAGES.items():
        assert "<!-- generated" in page
        assert refreshed(page) == page, f"run python -m ftc_consensus.loading.reference docs/{name}"


def test_every_key_is_on_the_page_and_in_the_frozen_files():
    frozen = "".join(p.read_text() for p in Path(__file__).parents[1].glob("data/version1*.yaml"))
    for rule in rules(schema()):
        for key in rule.get("properties", ()):
            assert re.search(rf"[`.]{key}[`.]", "".join(PAGES.values()))
            assert re.search(rf"\b{key}:", frozen)


def test_the_schema_offers_every_profile():
    assert schema()["definitions"]["robot"]["properties"]["profile"]["enum"] == list(PROFILES)


def test_the_examples_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
    Path("example.yaml").write_text(blocks["yaml"])
    assert not cautions(load("example.yaml"))
    exec(blocks["python"], {})
    assert load("fleet.yaml").robots.start[0].tolist() == [-3, 2]
