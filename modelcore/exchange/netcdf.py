"""Any Dataset as a netCDF group, and back, without losing names, attributes or types."""

import re
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from modelcore.base.errors import DataError

_SAFE_NAME = re.compile(r"[^\W_][\w. ()+-]{0,60}(?<! )")
# Readers act on these, and would change the values.
_ACTED_ON = {"scale_factor", "add_offset", "missing_value", "coordinates", "bounds", "calendar"}
_RESERVED = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "dtype", *_ACTED_ON}


def names(wanted: Iterable[Hashable], stem: str) -> list[str]:
    """Keep the names that netCDF allows, and give the others a free one such as ``item_1``."""
    wanted = list(wanted)
    stand_ins = (f"{stem}_{i}" if i else stem for i in range(2 * len(wanted)))
    free = (name for name in stand_ins if name not in wanted)
    return [n if isinstance(n, str) and _SAFE_NAME.fullmatch(n) else next(free) for n in wanted]


def encode(dataset: xr.Dataset) -> tuple[xr.Dataset, dict[str, Any]]:
    """Give a Dataset that netCDF can hold, and the notes from which `read` restores the rest."""
    stacked = [name for name, index in dataset.indexes.items() if isinstance(index, pd.MultiIndex)]
    if stacked:
        raise DataError(f"A stacked dimension cannot be saved. Call unstack({stacked[0]!r}) first.")
    originals = list(dict.fromkeys([*dataset.variables, *dataset.dims]))
    stored = dict(zip(originals, names(originals, "variable"), strict=True))
    variables, notes = {}, []
    for name, variable in dataset.variables.items():
        values, note = _storable(variable, name)
        dims = [stored[dim] for dim in variable.dims]
        variables[stored[name]] = xr.Variable(dims, values, _native(variable.attrs))
        note |= {"name": name, "stored": stored[name], "dims": list(variable.dims)}
        notes.append({**note, "coordinate": name in dataset.coords, "attrs": variable.attrs})
    plain = xr.Dataset(variables, attrs=_native(dataset.attrs))
    plain = plain.set_coords([stored[name] for name in dataset.coords])
    return plain, {"variables": notes, "attrs": dataset.attrs}


def _storable(variable: xr.Variable, name: Hashable) -> tuple[Any, dict[str, Any]]:
    values = variable.values
    if not isinstance(variable.dtype, np.dtype) and not pd.api.types.is_string_dtype(
        variable.dtype
    ):
        raise DataError(
            f"The variable {name!r} has the type {variable.dtype}, which netCDF cannot hold. "
            "Convert it to numbers, text, or dates without a time zone."
        )
    note: dict[str, Any] = {"dtype": values.dtype.str}
    if values.dtype.kind == "O":
        missing = pd.isna(values)
        if not all(isinstance(item, str) for item in values[~missing]):
            raise DataError(
                f"The variable {name!r} holds Python objects, which are never saved. Convert it to "
                "numbers or to text."
            )
        note["missing"] = np.flatnonzero(missing).tolist()
        values = np.where(missing, "", values).astype(str)
    return values, note


def _native(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Give the attributes that other programs can be shown as they are."""
    return {
        key: value
        for key, value in attrs.items()
        if isinstance(key, str) and _SAFE_NAME.fullmatch(key) and key not in _RESERVED
        if (
            isinstance(value, str)
            and "\0" not in value
            and (key != "units" or " since " not in value)
        )
        or isinstance(value, float)
        or (type(value) is int and abs(value) < 2**63)
    }


def write(dataset: xr.Dataset, path: Path, group: str) -> None:
    """Add a group to a file. Numbers get a checksum, so that damage shows on reading."""
    encoding: dict[Hashable, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "mM":
            variable.attrs.pop("units", None)
        elif variable.dtype.kind in "fiu" and variable.ndim and variable.size:
            encoding[name] = {"fletcher32": True}
    mode: Any = "a" if path.exists() else "w"
    dataset.to_netcdf(path, mode=mode, group=group, engine="h5netcdf", encoding=encoding)


def header(path: Path) -> dict[str, Any]:
    """Give the attributes of the file itself."""
    import h5py  # On use, to keep the import of modelcore quick.

    with h5py.File(path, "r") as file:
        return {key: file.attrs[key] for key in file.attrs if key.startswith("inputlab_")} | {
            key: np.ravel(file.attrs[key])[0] for key in ["inputlab_format"] if key in file.attrs
        }


def read(path: Path, group: str, notes: Mapping[str, Any]) -> xr.Dataset:
    with xr.open_dataset(path, group=group, engine="h5netcdf", decode_timedelta=False) as plain:
        data_vars: dict[Hashable, xr.Variable] = {}
        coords: dict[Hashable, xr.Variable] = {}
        for note in notes["variables"]:
            variable = plain.variables[note["stored"]]
            if np.dtype(note["dtype"]).kind == "m":
                variable = xr.coders.CFTimedeltaCoder().decode(variable)
            values = variable.values.astype(note["dtype"], copy=False)
            if note.get("missing"):
                values.flat[note["missing"]] = np.nan
            restored = xr.Variable(note["dims"], values, note["attrs"])
            (coords if note["coordinate"] else data_vars)[note["name"]] = restored
    return xr.Dataset(data_vars, coords, notes["attrs"])
