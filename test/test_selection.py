"""The lists that divide `make test` from `make test-long` name tests that exist."""

from pathlib import Path
from types import SimpleNamespace

import selection


def exists(entry):
    module, _, test = entry.partition("::")
    path = Path(__file__).parent / module
    return path.is_file() and (not test or f"\ndef {test}(" in path.read_text(encoding="utf-8"))


def test_every_entry_names_a_test():
    entries = selection.LONG.split() + selection.QUICK.split()
    assert [entry for entry in entries if not exists(entry)] == []


def test_of_the_long_tests_only_the_first_case_of_a_quick_one_is_kept(monkeypatch):
    monkeypatch.setattr(selection, "LONG", "a.py b.py::heavy")
    monkeypatch.setattr(selection, "QUICK", "a.py::kept")
    names = ["a.py::kept[1]", "a.py::kept[2]", "a.py::other", "b.py::heavy[1]", "b.py::light"]
    items = [SimpleNamespace(nodeid=f"test/{name}", fixturenames=[]) for name in names]
    items.append(SimpleNamespace(nodeid="test/b.py::on_ros", fixturenames=["lab"]))
    assert list(selection.long_tests(items)) == [items[1], items[2], items[3], items[5]]
