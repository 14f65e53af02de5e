"""Closing widgets for good. ipywidgets leaves a box's children, layouts and scales open."""

from typing import Any

from ipywidgets import Widget


def close_all(root: Any) -> None:
    """Close every widget that can be reached from a widget, or from a list of them."""
    found: dict[Widget, None] = {}
    pending = [root]
    while pending:
        match pending.pop():
            case Widget() as widget if widget not in found:
                found[widget] = None
                pending += [getattr(widget, name) for name in widget.keys]
            case list() | tuple() as items:
                pending += items
            case dict() as named:
                pending += named.values()
    for widget in found:
        Widget.close(widget)
