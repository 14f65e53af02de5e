"""The API reference is what the code would write, and nothing public lacks a docstring."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import modelcore as mc


@pytest.fixture(scope="module")
def reference():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs/reference.py")))


def test_the_page_is_up_to_date(reference):
    written = reference.PAGE.read_text(encoding="utf-8")
    assert written.splitlines() == reference.page().splitlines(), "Run: python docs/reference.py"


def test_every_public_function_class_and_method_has_a_docstring(reference):
    assert reference.undocumented() == []


def test_a_missing_docstring_is_noticed(reference, monkeypatch):
    for obj in (mc.describe, mc.Gamma, mc.Bezier.pin):
        monkeypatch.setattr(obj, "__doc__", None)
    names = [name.partition("(")[0] for name in reference.undocumented()]
    assert {"mc.describe", "mc.Gamma", "Bezier: pin"} <= set(names)
