from tests.widgets.conftest import _no_callback_fails, open_editor

__all__ = ["_no_callback_fails", "open_editor"]
