"""The first fork of the taxonomy: what kind of thing the data is."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from modelcore.analysis.advice import signs
from modelcore.analysis.advice.processes import for_arrivals, for_states
from modelcore.analysis.advice.result import Advice, p_value
from modelcore.analysis.advice.samples import for_censored, for_sample
from modelcore.base.errors import DataError
from modelcore.data.arrivals import Arrivals
from modelcore.data.censored import Censored
from modelcore.data.logs.reader import read_arrivals
from modelcore.data.observations import as_sample
from modelcore.data.paths import Paths
from modelcore.data.tables import column, columns_of, is_table
from modelcore.vectors.matrices import correlation_of
from modelcore.vectors.norta import NORTA


def advise(data: Any) -> Advice:
    """Say which kind of model the data calls for, with the evidence and the call that fits it.

    Parameters
    ----------
    data : array_like, table, Censored or Arrivals
        In the order of collection. In a table, dates and columns that only count the rows are set
        aside. Timestamps alone are read as arrivals.

    Returns
    -------
    Advice
        With ``kind``, ``recommendation``, ``evidence``, ``notes``, ``call`` and ``fit()``.

    Examples
    --------
    >>> import modelcore as mc
    >>> advice = mc.advise(mc.datasets.load("nile"))
    >>> advice.kind, advice.call
    ('series', "mc.ARTA.fit(data['flow'])")
    """
    if isinstance(data, xr.Dataset) and "n_events" in data:
        return for_arrivals(Arrivals.from_dataset(data), "data")
    if isinstance(data, xr.Dataset) and set(data) == {"value"} and set(data.dims) == {"draw"}:
        return _for_column(data["value"], "data['value']")
    if isinstance(data, Arrivals):
        return for_arrivals(data, "data")
    if isinstance(data, Censored):
        return for_censored(data)
    return _for_table(data) if is_table(data) else _for_column(data, "data")


def _kind_of(values: Any) -> str:
    if isinstance(values, str | bytes) or np.ndim(values) != 1:
        return "other"
    series = pd.Series(values.values if isinstance(values, xr.DataArray) else values)
    found = pd.api.types.infer_dtype(
        series.astype(object) if series.dtype == "category" else series
    )
    return "dates" if found.startswith("date") else "text" if found == "string" else "numbers"


def _for_column(values: Any, name: str) -> Advice:
    if (kind := _kind_of(values)) == "dates":
        whole = read_arrivals(values)
        if whole.end < 48 or whole.step >= 24:
            return for_arrivals(whole, f"mc.read_arrivals({name})")
        return for_arrivals(
            read_arrivals(values, period="day"), f"mc.read_arrivals({name}, period='day')"
        )
    return (
        for_states(Paths.of(values), name)
        if kind == "text"
        else for_sample(as_sample(values), name)
    )


def is_index(name: Any, values: Any) -> bool:
    gaps = np.diff(np.asarray(values, dtype=float))
    named = re.fullmatch(r"(.*[ _])?(id|year|day|week|month|index|row|no\.?)", str(name), re.I)
    return bool(
        gaps.size > 2
        and gaps[0] > 0
        and (np.allclose(gaps, gaps[0]) or (named and (gaps >= 0).all()))
    )


def _for_table(data: Any) -> Advice:
    columns = columns_of(data)
    kinds = {name: _kind_of(values) for name, values in columns.items()}
    numbers = [
        name
        for name, kind in kinds.items()
        if kind == "numbers" and not is_index(name, columns[name])
    ]
    used = (
        numbers
        or [
            name
            for wanted in ("dates", "text", "numbers")
            for name in kinds
            if kinds[name] == wanted
        ][:1]
    )
    if not used:
        raise DataError("The table has no column to advise on.")
    named = isinstance(data, xr.Dataset | pd.DataFrame | dict) and "component" not in getattr(
        data, "dims", ()
    )

    def source(chosen: Any) -> str:
        if isinstance(data, dict) and isinstance(chosen, list):
            return f"{{name: data[name] for name in {chosen!r}}}"
        if named:
            return f"data[{chosen!r}]"
        if isinstance(data, xr.DataArray | xr.Dataset) and "component" in data.dims:
            return f"data{'.value' * isinstance(data, xr.Dataset)}.sel(component={chosen!r})"
        return f"data[:, {chosen!r}]"

    if len(used) == 1:
        advice = _for_column(columns[used[0]], source(used[0]))
    else:
        whole = "data" if len(used) == len(columns) else source(used)
        advice = _for_vector({name: columns[name] for name in used}, whole, source)
    aside = ", ".join(repr(name) for name in columns if name not in used)
    return replace(
        advice, notes=[*advice.notes, *[f"These columns were set aside: {aside}."] * bool(aside)]
    )


def _for_vector(columns: dict[Any, Any], name: str, source: Any) -> Advice:
    table, _ = NORTA._to_fit(columns)
    (rows, size), names = table.shape, list(columns)
    ranks = np.triu(correlation_of(table.values, ranks=True), 1)
    i, j = np.unravel_index(np.abs(ranks).argmax(), ranks.shape)
    # Columns that are each persistent drift together by chance, as fewer rows would (Bartlett).
    order = pd.DataFrame(table.values[:, [i, j]]).rank()
    both = np.clip(order[0].autocorr() * order[1].autocorr(), 0, 0.99) if rows > 20 else 0
    worth = rows * (1 - both) / (1 + both)
    p = min(1.0, size * (size - 1) * special.ndtr(-abs(ranks[i, j]) * np.sqrt(max(worth - 1, 0))))
    linked = p < 0.01 and abs(ranks[i, j]) > 0.1
    evidence = {
        "Are the columns correlated?": (
            f"{'Yes' if linked else 'Hardly'}: the strongest rank correlation is "
            f"{ranks[i, j]:.2f}, "
            f"between {names[i]!r} and {names[j]!r} ({p_value(p)})."
        )
    }
    serial = [
        names[at]
        for at in range(size)
        if signs.order(column(table, at)).found in ("trending", "autocorrelated")
    ]
    evidence["Are the rows independent?"] = (
        f"No, not in {', '.join(map(repr, serial))}." if serial else "They could be."
    )
    evidence["Is there enough data for the tail?"] = signs.tail(rows).answer
    notes = [
        "The rows depend on those before them, which independent vectors miss. A Trace replays "
        "them as they were."
    ] * bool(serial and linked)
    if linked:
        words = (
            "Use a random vector. NORTA keeps each column's distribution, and their rank "
            "correlations."
        )
        call, fit = (
            f"mc.NORTA.fit({name}, kind='spearman')",
            partial(NORTA.fit, table, kind="spearman"),
        )
        return Advice("vector", words, call, fit, evidence, notes)
    each = {key: for_sample(column(table, at), source(key)) for at, key in enumerate(names)}
    call = "{" + ", ".join(f"{key!r}: {advice.call}" for key, advice in each.items()) + "}"
    notes += [f"For {key!r}: {advice.recommendation}" for key, advice in each.items()]
    return Advice(
        "separate",
        "Model each column by itself.",
        call,
        lambda: {key: advice.fit() for key, advice in each.items()},
        evidence,
        notes,
    )
