"""Read a table, or one sample, from a text file or a workbook."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from modelcore.base.errors import DataError, DataWarning, counted, warn
from modelcore.data.reading.cells import Kind
from modelcore.data.reading.columns import Column
from modelcore.data.reading.footers import check_last_value
from modelcore.data.reading.layout import find_layout
from modelcore.data.reading.options import Decimal, DurationFormat, Missing, Options, as_tuple
from modelcore.data.reading.pooling import is_one_sample, pool
from modelcore.data.reading.sources import Source, open_grid
from modelcore.data.reading.table import find_column, only_numeric, read_columns


def read_sample(
    source: Source,
    column: str | int | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Decimal | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    skip_footer: int | None = None,
    missing: Missing = (),
    duration_format: DurationFormat | None = None,
) -> xr.DataArray:
    """Read one sample of numbers from CSV, TSV, plain text or a workbook.

    The options are detected. Where a file can be read in two ways, the error names the one to pass.

    Parameters
    ----------
    source : path, bytes or open file
        For pasted text, pass ``io.StringIO(text)``.
    column : str or int, optional
        A header, with or without its units, or a position counted from 0. It is needed only if
        several columns hold numbers. ``"all"`` takes every cell, row by row, which is also what
        happens to numbers pasted in several columns with no header.
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 0, if several have data.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.
    delimiter : str, optional
        The character between cells. ``" "`` is any run of spaces, and ``""`` is one column.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands.
    header : bool, optional
        Whether a row names the columns.
    skip_rows : int, default 0
        How many rows at the top to ignore, blank ones included.
    skip_footer : int, optional
        How many rows at the end to ignore, not counting blank ones. By default, rows labelled as
        totals or summaries are left out with a warning, and 0 keeps them.
    missing : str, float or a list of them, optional
        What stands for a missing value, besides an empty cell, NA, NaN and the like.
    duration_format : {"m:s", "h:m"}, optional
        What the two parts of a duration such as 1:45 are.

    Returns
    -------
    xarray.DataArray
        Floats in file order on dimension ``observation``, named after the column, with
        ``attrs["units"]`` if they are known. Durations are in seconds. Missing values are left out
        with a ``DataWarning``, and an ``observation`` coordinate then skips their positions.

    Raises
    ------
    DataError
        If the file is ambiguous, has no data, or has a cell that is not a finite number.

    Examples
    --------
    >>> import io
    >>> times = read_sample(io.StringIO("clerk;time (min)\\nAda;1,5\\nBo;2,25\\n"))
    >>> times.name, times.attrs["units"], times.values.tolist()
    ('time', 'min', [1.5, 2.25])
    """
    options = Options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        missing=as_tuple(missing),
        duration_format=duration_format,
    )
    grid = open_grid(source, options)
    layout = find_layout(grid, options)
    names = layout.header.names if layout.header else []
    wants_all = isinstance(column, str) and column == "all" and "all" not in names
    if wants_all or (column is None and is_one_sample(grid, layout)):
        return _sample(pool(grid, layout, options))
    columns = read_columns(grid, layout, options)
    return _sample(only_numeric(columns) if column is None else find_column(columns, column))


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Decimal | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    skip_footer: int | None = None,
    missing: Missing = (),
    duration_format: DurationFormat | None = None,
    day_first: bool | None = None,
    as_text: str | int | Iterable[str | int] = (),
) -> xr.Dataset:
    """Read every column of CSV, TSV, plain text or a sheet of a workbook.

    Parameters
    ----------
    source : path, bytes or open file
        For pasted text, pass ``io.StringIO(text)``.
    sheet, encoding, delimiter, decimal, header, skip_rows, skip_footer, missing, duration_format
        As for `read_sample`.
    day_first : bool, optional
        Whether 03/04/2024 is in April. It is needed only if no day in the column is over 12.
    as_text : str, int or a list of them, optional
        Columns to keep as they are written, such as codes that look like numbers.

    Returns
    -------
    xarray.Dataset
        One variable for each column, on dimension ``row``. Numbers and durations are floats with
        NaN where missing, dates are ``datetime64``, and the rest is text. Times with an offset
        are converted to UTC, and have ``attrs["timezone"]``.

    Raises
    ------
    DataError
        If the file is ambiguous, has no data, or has a stray cell among numbers or dates.

    Examples
    --------
    >>> import io
    >>> table = read_table(io.StringIO("clerk,wait\\nAda,0:01:45\\nBo,\\n"))
    >>> table["clerk"].values.tolist(), table["wait"].values.tolist()
    (['Ada', 'Bo'], [105.0, nan])
    """
    options = Options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        missing=as_tuple(missing),
        duration_format=duration_format,
        day_first=day_first,
    )
    wanted = as_tuple(as_text)
    grid = open_grid(source, options)
    columns = read_columns(grid, find_layout(grid, options), options, keep_spelling=bool(wanted))
    texts = {find_column(columns, name).heading.name for name in wanted}
    return xr.Dataset({c.heading.name: _variable(c, c.heading.name in texts) for c in columns})


def _sample(column: Column) -> xr.DataArray:
    values = column.numbers()
    where = f"column {column.heading.name!r} of {column.label}"
    present = ~np.isnan(values)
    if not present.any():
        raise DataError(f"There are no values in {where}: every cell is missing.")
    coords = {}
    if not present.all():
        warn(
            f"Left out {counted(int((~present).sum()), 'missing value')} of {values.size:,} in "
            f"{where}, the first in row {column.rows[present.argmin()]}.",
            DataWarning,
        )
        values, coords = values[present], {"observation": np.flatnonzero(present)}
    if column.options.skip_footer is None:
        check_last_value(values, column.rows[present][-1], where)
    name = column.heading.stem
    return xr.DataArray(values, coords, dims="observation", name=name, attrs=_units(column))


def _units(column: Column) -> dict[str, str]:
    return {"units": column.units} if column.units else {}


def _variable(column: Column, as_text: bool) -> xr.Variable:
    name, _, stem, _ = column.heading
    attrs = {"long_name": stem} if stem != name else {}
    if as_text or column.kind in (Kind.WORDS, Kind.SPOILT):
        return xr.Variable("row", column.texts(), attrs)
    try:
        if column.kind is Kind.DATE:
            values, utc = column.dates()
            return xr.Variable("row", values, attrs | ({"timezone": "UTC"} if utc else {}))
        return xr.Variable("row", column.numbers(), attrs | _units(column))
    except DataError as error:
        raise DataError(f"{error} To keep the column as text, pass as_text={name!r}.") from None
