"""Hiding and locking an editor's parts."""

import re
from pathlib import Path

import bqplot as bq
import ipywidgets
import pytest

import modelcore as mc
from tests.widgets import family
from tests.widgets.hands import Hands
from widgets import DistributionFitter, NHPPExplorer, TESDesigner
from widgets.kit.parts import HIDDEN, walk
from widgets.publish.previews import plots_on_show

MANUAL = (Path(__file__).parents[2] / "docs/editors.md").read_text(encoding="utf-8")


def usable(editor):
    """Give what the user can still act on."""
    hidden = set(editor.controls.hidden)
    return [
        widget
        for widget, within in walk(editor)
        if not within & hidden
        and (
            getattr(widget, "enable_move", False)
            or getattr(widget, "interaction", None)
            or getattr(widget, "disabled", True) is False
        )
    ]


@pytest.mark.parametrize("name", family.NAMES)
def test_locking_everything_lasts_through_redraws_and_unlocking_restores(open_editor, name):
    editor = family.editor_of(open_editor, name).editor
    before = usable(editor)
    editor.controls.lock()
    assert usable(editor) == []
    editor.controls.unlock()
    assert usable(editor) == before

    editor.controls.lock()
    editor.model = family.fitted(name)
    for tabs in Hands(editor).all(ipywidgets.Tab):
        tabs.selected_index = 1
    assert usable(editor) == []
    assert editor.controls.locked == editor.controls.names


@pytest.mark.parametrize("name", family.NAMES)
def test_every_control_and_plot_is_in_a_part_that_the_manual_names(open_editor, name):
    editor = family.editor_of(open_editor, name).editor
    row = {"arta": "DependenceExplorer, on an ARTA", "vector": "DependenceExplorer, on a vector"}
    rows = [
        re.search(rf"\| {k} \|(.*)", MANUAL)[1]
        for k in ("All", row.get(name, type(editor).__name__))
    ]
    assert set(editor.controls.names) == set(re.findall(r"`(\w+)`", "".join(rows)))
    editor.controls.only("status")
    assert (usable(editor), plots_on_show(editor)) == ([], [])


def test_new_fields_are_locked_too_and_code_still_edits(hands, model):
    hands.editor.controls.lock("fields")
    model.add_point()
    assert hands["x[6]"].disabled
    assert hands.points.enable_move
    assert hands.points.x.size == 7


def test_the_later_call_wins(hands, model):
    model.add_point()
    hands.editor.controls.lock()
    hands.editor.controls.unlock("undo", "cdf")
    assert usable(hands.editor) == [hands["Undo"], hands.points, hands.pins]
    hands.editor.controls.lock("handles")
    assert usable(hands.editor) == [hands["Undo"]]


def test_only_keeps_what_holds_a_part_and_turns_to_its_tab(open_editor):
    hands = open_editor(family.fitted("fitter"), kind=DistributionFitter)
    hands.editor.controls.only("qq", "undo")
    (plot,) = plots_on_show(hands.editor)
    assert (plot.title, plot.figure.marks[-1].x.size > 0) == ("Q-Q plot", True)
    assert [name for name, *_ in plot.entries] == ["Gamma"]
    assert {"toolbar", "status", "undo"}.isdisjoint(hands.editor.controls.hidden)
    assert HIDDEN in hands["Redo"]._dom_classes
    hands.editor.controls.show()
    assert not [w for w in hands.all(ipywidgets.DOMWidget) if HIDDEN in w._dom_classes]


def test_an_editor_inside_is_no_way_round_a_lock(open_editor):
    hands = open_editor(kind=TESDesigner)
    hands.editor.controls.hide("save")
    hands.editor.controls.lock("handles")
    hands["Edit the marginal"].click()
    inner = hands.editor.marginal_editor
    assert inner.controls.hidden == ("save",)
    assert not [mark for mark in usable(inner) if isinstance(mark, bq.Scatter)]


def test_a_locked_brush_is_closed_with_its_editor(open_editor):
    hands = open_editor(kind=NHPPExplorer)
    hands.editor.controls.lock("interval")
    assert not any(figure.interaction for figure in hands.all(bq.Figure))


def test_a_wrong_name_changes_nothing_and_lists_the_right_ones(hands):
    with pytest.raises(mc.ModelError, match=r"no part 'plot'.*cdf, handles, density"):
        hands.editor.controls.hide("cdf", "plot")
    with pytest.raises(mc.ModelError, match="Name the parts"):
        hands.editor.controls.hide()
    assert hands.editor.controls.hidden == ()
