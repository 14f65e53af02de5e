"""Errors and warnings. A message names the thing, the rule, the value and what to do."""

import inspect
import warnings
from typing import Any


class ModelError(ValueError):
    """A parameter or an argument breaks a rule of the model. The model is unchanged."""


class DataError(ValueError):
    """Observations or a file cannot be used as they are."""


class FitError(ValueError):
    """No model of the kind asked for could be fitted."""


class DataWarning(UserWarning):
    """The data was used, but something in it deserves a look."""


class FitWarning(UserWarning):
    """A fit gave a valid model that falls short of what was asked for."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line of the user's code that called into modelcore."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "modelcore":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def counted(number: Any, noun: str) -> str:
    """Give a count with its noun, as in "1 value" or "1,200 values"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
