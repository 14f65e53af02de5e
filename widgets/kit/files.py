"""Keeping hand edits in a file, without ever overwriting something else."""

import os
import warnings
from itertools import count
from pathlib import Path

import numpy as np

import modelcore as mc


def unused(path: Path) -> Path:
    """Give this path if nothing is there, and otherwise one such as ``model-2.nc``."""
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not name.exists())


class Autosave:
    """A file that follows one editor's model. What it held before is read at once."""

    def __init__(self, path: str | os.PathLike[str], model: mc.Model, kind: type[mc.Model]) -> None:
        self._name, self._path = os.fspath(path), Path(path).expanduser().resolve()
        #: The model to carry on with, if the file has one for the same data.
        self.found: mc.Model | None = None
        #: What to tell the user, if there was a file.
        self.report = ""
        if not self._path.parent.is_dir():
            raise FileNotFoundError(f"The folder of autosave={self._name!r} does not exist.")
        if not self._path.exists():
            return
        saved = mc.load(self._path)
        if not isinstance(saved, kind):
            raise mc.DataError(
                f"{self._name} holds something other than one {kind.__name__} model, and autosave "
                "would overwrite it. Give autosave another file."
            )
        if _same_data(saved, model):
            self.found, self.report = saved, f"Restored your edits from {self._name}."
            return
        kept = unused(self._path.with_stem(f"{self._path.stem}-earlier"))
        self._path.rename(kept)
        self.report = (
            f"The data has changed since {self._name} was saved, so those edits were not restored. "
            f"They are kept, with their data, in {kept.name}."
        )
        warnings.warn(self.report, mc.DataWarning, stacklevel=3)
        self.write(model)

    def write(self, model: mc.Model) -> None:
        try:
            mc.save(model, self._path)
        except OSError as error:
            raise OSError(f"The change was made, but not saved to {self._name}: {error}") from error


def _same_data(first: mc.Model, second: mc.Model) -> bool:
    if first.data is None or second.data is None:
        return first.data is second.data
    return np.array_equal(first.data.values, second.data.values)
