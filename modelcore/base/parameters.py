"""Parameter declarations.

A model declares each parameter once, as a class attribute. Validation, comparison, ``repr``,
storage and the inputs of the conformance tests all follow from that declaration.
"""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from traitlets import TraitType

from modelcore.base.errors import ModelError

if TYPE_CHECKING:
    from modelcore.base.model import Model

Floats = NDArray[np.float64]
T = TypeVar("T")
M = TypeVar("M", bound="Model")


@dataclass(frozen=True)
class Domain:
    """The finite numbers between two bounds, which belong to it unless it is `open`."""

    low: float = -math.inf
    high: float = math.inf
    open: bool = False

    def contains(self, values: Any) -> Any:
        below = np.less if self.open else np.less_equal
        return np.isfinite(values) & below(self.low, values) & below(values, self.high)

    def __str__(self) -> str:
        above, below = ("above", "below") if self.open else ("at least", "at most")
        limits = [(above, self.low), (below, self.high)]
        rules = [f"{word} {bound:g}" for word, bound in limits if math.isfinite(bound)]
        return " and ".join(rules if len(rules) == 2 else ["finite", *rules])


REAL = Domain()
POSITIVE = Domain(0, open=True)
PROBABILITY = Domain(0, 1)


def shown(value: Any) -> str:
    """Give a value as an error message shows it: short, and without numpy's type names."""
    text = repr(value.tolist() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def frozen(values: Any) -> Floats:
    """Copy values to an array that cannot be made writable again."""
    array = np.asarray(values, dtype=np.float64)
    return np.frombuffer(array.tobytes(), dtype=np.float64).reshape(array.shape)


def number(value: Any, name: str, domain: Domain = REAL) -> float:
    """Check a parameter or an argument that is one number."""
    try:
        if np.ndim(value) or np.asarray(value).dtype.kind not in "iufO":
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be a number, not {shown(value)}.") from None
    if not domain.contains(result):
        raise ModelError(f"{name} must be {domain}, not {result:g}.")
    return result


def whole_number(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """Check a count. A float such as 1e6 is accepted when it is whole."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = operator.index(
            int(value) if isinstance(value, float) and value % 1 == 0 else value
        )
    except TypeError:
        raise ModelError(f"{name} must be a whole number, not {shown(value)}.") from None
    if result < low or (high is not None and result > high):
        rule = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ModelError(f"{name} must be {rule}, not {result}.")
    return result


def flag(value: Any, name: str) -> bool:
    """Check a parameter or an argument that is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{name} must be True or False, not {shown(value)}.")
    return bool(value)


def one_of(value: Any, name: str, choices: tuple[str, ...]) -> str:
    """Check an argument that names one of a few choices."""
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}.")
    return str(value)


def numbers(value: Any, name: str, domain: Domain = REAL, ndim: int = 1) -> Floats:
    """Check a parameter or an argument that is an array, and return a read-only copy."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "iufO" or given.ndim != ndim:
            raise TypeError
        array = frozen(given)
    except (TypeError, ValueError, OverflowError):
        kind = "list" if ndim == 1 else "table"
        raise ModelError(f"{name} must be a {kind} of numbers, not {shown(value)}.") from None
    if not (inside := domain.contains(array)).all():
        place = np.argwhere(~inside)[0]
        raise ModelError(f"{name}{place.tolist()} must be {domain}, not {array[tuple(place)]:g}.")
    return array


class Parameter(TraitType[T, Any], Generic[T]):
    """A trait whose assignment is an update of its model."""

    name: str
    #: The dimensions of the parameter in a Dataset.
    dims: tuple[str, ...] = ()

    def set(self, obj: Any, value: Any) -> None:
        obj.update(**{self.name: value})

    def convert(self, value: Any, label: str) -> T:
        """Return the value in its one stored form, or raise a ModelError that names `label`."""
        raise NotImplementedError

    def same(self, first: T, second: T) -> bool:
        return first == second

    def source(self, value: T) -> str:
        """Give the Python for a value."""
        return repr(value)

    def models(self, value: T) -> tuple[Model, ...]:
        """Give the models that are nested in a value."""
        return ()

    def copied(self, value: T, copies: dict[Model, Model]) -> T:
        """Give a value with each nested model replaced by its entry in `copies`."""
        return value


class Flag(Parameter[bool]):
    """True or False."""

    def convert(self, value: Any, label: str) -> bool:
        return flag(value, label)


class Array(Parameter[Floats]):
    """A read-only array of numbers in a domain, with a name for each dimension."""

    def __init__(self, *dims: str, domain: Domain = REAL, help: str) -> None:
        super().__init__(help=help)
        self.dims, self.domain = dims, domain

    def convert(self, value: Any, label: str) -> Floats:
        return numbers(value, label, self.domain, len(self.dims))

    def same(self, first: Floats, second: Floats) -> bool:
        return first is second or np.array_equal(first, second)

    def source(self, value: Floats) -> str:
        return repr(value.tolist())


class Models(Parameter[tuple[M, ...]]):
    """A sequence of nested models. They are held, not copied: editing one edits its holder."""

    def __init__(self, kind: type[M], *, help: str) -> None:
        super().__init__(help=help)
        self.kind = kind

    def convert(self, value: Any, label: str) -> tuple[M, ...]:
        if not isinstance(value, list | tuple) or not all(isinstance(m, self.kind) for m in value):
            raise ModelError(
                f"{label} must be a list of {self.kind.__name__} models, not {shown(value)}."
            )
        return tuple(value)

    def source(self, value: tuple[M, ...]) -> str:
        return f"[{', '.join(map(repr, value))}]"

    def models(self, value: tuple[M, ...]) -> tuple[Model, ...]:
        return value

    def copied(self, value: tuple[M, ...], copies: dict[Model, Any]) -> tuple[M, ...]:
        return tuple(copies[model] for model in value)
