"""Durations and dates as they are spelled."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from modelcore.data.reading.options import DurationFormat

# The days are how Python and pandas write long durations: "1 day, 2:00:00", "0 days 00:01:45".
DURATION = re.compile(
    r"(?:(?P<days>-?\d+) days?,? \+?|(?P<minus>[-\N{MINUS SIGN}]))?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?P<zone> ?(?:z|utc|[+-]\d\d(?::?\d\d)?))?"
DATE = re.compile(
    r"(?:\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?"
    r"|(?P<first>\d\d?)(?P<b>[-/.])(?P<second>\d\d?)(?P=b)(?P<year>\d{4})"
    rf"|\d\d?[ -]{_MONTH}[ -]\d{{4}}|{_MONTH} \d\d?,? \d{{4}})"
    rf"(?:(?:T|,? +)(?P<clock>{_CLOCK}))?",
    re.I,
)


class CellError(Exception):
    """A fault in the text at a position. The column adds where that is in the file."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


class Dates(NamedTuple):
    """Points in time: in UTC if the file gave offsets, and otherwise as its clock read."""

    values: NDArray[np.datetime64]
    utc: bool


def parse_durations(texts: list[str], short: DurationFormat | None) -> NDArray[np.float64]:
    """Return seconds. ``short`` says what the two parts of 1:45 are."""
    seconds = np.empty(len(texts))
    for position, text in enumerate(texts):
        if not (match := DURATION.fullmatch(text)):
            raise CellError(
                position,
                "is not a duration like the rest. Correct it, or pass it as missing=.",
            )
        days, minus, first, second, third, fraction = match.groups()
        whole = 60 * float(first) + int(second)
        part = float("0." + fraction[1:]) if fraction else 0.0
        if third:
            total = 60 * whole + int(third) + part
        elif short == "h:m":
            total = 60 * (whole + part)
        elif short == "m:s" or fraction:
            total = whole + part
        else:
            raise CellError(
                position,
                "could be minutes and seconds, or hours and minutes. Pass "
                'duration_format="m:s" or duration_format="h:m".',
            )
        seconds[position] = 86400 * float(days or 0) + (-total if minus else total)
    return seconds


def parse_dates(texts: list[str], day_first: bool | None) -> Dates:
    """Return the dates. Without ``day_first``, a day over 12 must show the order of 03/04/2024."""
    spelled, utc = list(texts), False
    year_last: list[tuple[int, int, int, str, str]] = []
    for position, text in enumerate(texts):
        if not (match := DATE.fullmatch(text)):
            raise CellError(
                position, "is not a date like the rest. Correct it, or pass it as missing=."
            )
        if position == 0:
            utc = bool(match["zone"])
        elif bool(match["zone"]) != utc:
            raise CellError(position, "differs from the rest: give all or none a UTC offset.")
        if match["year"]:
            first, second = int(match["first"]), int(match["second"])
            year_last.append((position, first, second, match["year"], match["clock"]))

    if day_first is None:
        day_first = _order([date[:3] for date in year_last])
    for position, first, second, year, clock in year_last:
        day, month = (first, second) if day_first else (second, first)
        spelled[position] = f"{year}-{month:0>2}-{day:0>2} {clock or '00:00'}"
    return Dates(_timestamps(spelled), utc)


def _order(dates: list[tuple[int, int, int]]) -> bool:
    """Tell whether the day comes first, from each date's position and first two parts."""
    for _, first, second in dates:
        if max(first, second) > 12:
            return first > 12
    for position, first, second in dates:
        if first != second:
            raise CellError(
                position,
                "could have the day or the month first. Pass day_first=True or day_first=False.",
            )
    return True


def _timestamps(texts: list[str]) -> NDArray[np.datetime64]:
    stamps = np.full(len(texts), np.datetime64("NaT", "ns"))
    # The second pass is far slower, and is left little but month names and AM or PM.
    for spelling in ("ISO8601", "mixed"):
        unread = [
            position
            for position in np.flatnonzero(np.isnat(stamps))
            if spelling == "ISO8601" or _has_valid_month(texts[position])
        ]
        parsed = pd.to_datetime(
            [texts[position] for position in unread], format=spelling, utc=True, errors="coerce"
        ).tz_localize(None)
        in_range = (parsed.year >= 1678) & (parsed.year <= 2261)
        stamps[unread] = parsed.where(in_range).to_numpy(dtype="datetime64[ns]")
    if np.isnat(stamps).any():
        raise CellError(
            int(np.isnat(stamps).argmax()),
            "is not a date of the years 1678 to 2261. Correct it, check day_first=, or pass it "
            "as missing=.",
        )
    return stamps


def _has_valid_month(text: str) -> bool:
    """Keep 2024-13-01 from the lenient parser, which would swap its month and day."""
    numeric = re.match(r"\d{4}\D(\d+)", text)
    return not numeric or int(numeric[1]) <= 12
