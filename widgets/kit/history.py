"""Undo and redo."""

import modelcore as mc

_MOST_STEPS = 1000


class History:
    """The states that an editor has shown: each a live model, and a copy of it as it was then."""

    def __init__(self, model: mc.Model) -> None:
        self._states = [(model, model.copy())]
        self.place = 0

    def record(self, model: mc.Model) -> None:
        self._states[self.place + 1 :] = [(model, model.copy())]
        del self._states[: -_MOST_STEPS - 1]
        self.place = len(self._states) - 1

    def at(self, steps: int) -> tuple[mc.Model, mc.Model] | None:
        """Give the state some steps ahead, or behind if negative, if there is one."""
        place = self.place + steps
        return self._states[place] if 0 <= place < len(self._states) else None
