import gc
import weakref
from itertools import cycle, islice

from ipywidgets.widgets.widget import _instances

import widgets
from tests.widgets import family


def observers(model):
    held = [value for value in model.parameters.values() if hasattr(value, "parameters")]
    own = sum(len(found) for kinds in model._trait_notifiers.values() for found in kinds.values())
    return own + sum(map(observers, held))


def test_200_editors_leave_no_widgets_and_no_observers():
    models = [family.fitted(name) for name in family.NAMES]
    makers = [(widgets.edit, model) for model in models] + [(widgets.Workbench, models[3])]
    before, closed = (set(_instances), [observers(model) for model in models]), []
    for make, model in islice(cycle(makers), 200):
        editor = make(model)
        assert observers(model) > before[1][models.index(model)]
        editor.close()
        closed.append(weakref.ref(editor))
    del editor
    gc.collect()
    assert set(_instances) <= before[0]
    assert [observers(model) for model in models] == before[1]
    assert [editor for editor in closed if editor()] == []
