"""The manual's links lead somewhere, and so do the source's mentions of its pages."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").rglob("*.md"))
SOURCE_FOLDERS = ("benchmarks", "config", "examples", "ftc_consensus", "launch", "test")
SOURCE_SUFFIXES = (".py", ".yaml", ".xml", ".html", ".js")


def prose(page):
    """The page without its blocks of code."""
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """Each relative link of the page, as the file and the anchor that it leads to."""
    for target in re.findall(r"\]\(([^)]+)\)", prose(page)):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """The anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def source_files():
    yield from (ROOT / name for name in ("Makefile", "package.xml", "setup.py"))
    for folder in SOURCE_FOLDERS:
        yield from (path for path in (ROOT / folder).rglob("*") if path.suffix in SOURCE_SUFFIXES)


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES} <= {path for path, _ in links(README)}


def test_every_page_that_the_source_mentions_exists():
    missing = [
        f"{path.relative_to(ROOT)}: {page}"
        for path in source_files()
        for page in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))
        if not (ROOT / page).exists()
    ]
    assert not missing


def test_the_launch_files_are_those_that_the_manual_names():
    """The tests that run them skip without ROS's launch packages."""
    page = (ROOT / "docs" / "reference" / "nodes.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+\.launch\.py", page))
    assert named and named == {path.name for path in (ROOT / "launch").glob("*.launch.py")}
