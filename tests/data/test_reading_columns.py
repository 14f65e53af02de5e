"""Naming and choosing columns, and what a table makes of each kind."""

import io

import numpy as np
import pytest

from modelcore.base.errors import DataError, DataWarning
from modelcore.data.readers import read_sample, read_table

LOG = b"day,clerk,time (min),items\n2024-03-01,Ada,1.5,3\n2024-03-02,NA,2.5,\n"


def dates(text, **options):
    return read_table(io.StringIO("at\n" + text), **options)["at"]


def test_a_table_keeps_each_kind_of_column():
    table = read_table(LOG)
    assert dict(table.sizes) == {"row": 2}
    assert list(table) == ["day", "clerk", "time (min)", "items"]
    assert table["day"].values[1] == np.datetime64("2024-03-02")
    assert table["clerk"].values.tolist() == ["Ada", "NA"]
    assert table["time (min)"].attrs == {"long_name": "time", "units": "min"}
    np.testing.assert_array_equal(table["items"], [3.0, np.nan])


@pytest.mark.parametrize("column", ["time (min)", "time", " TIME", 2, -2, np.int64(2)])
def test_a_column_by_header_name_or_position(column):
    sample = read_sample(LOG, column)
    assert (sample.name, sample.attrs) == ("time", {"units": "min"})
    assert sample.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("column", ["wait", 4, True, 1.5, ["time"]])
def test_an_unknown_column_lists_the_columns(column):
    with pytest.raises(DataError, match=r"no column .*'day', 'clerk', 'time \(min\)', 'items'"):
        read_sample(LOG, column)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG, r"several columns of numbers.*: 'time \(min\)', 'items'"),
        (b"id,price\n1,$3.50\n2,$4.10\n", "several columns of numbers"),
        (b"day,clerk\n2024-03-01,Ada\n", "no column of numbers"),
        (b"id,x\n1,\n2,\n", "several columns of numbers"),
        (b"x\nNA\nNA\n", "every cell is missing"),
    ],
)
def test_no_column_is_chosen_by_guessing(text, message):
    with pytest.raises(DataError, match=message):
        read_sample(text)


@pytest.mark.parametrize(
    ("header", "name", "units"),
    [
        ("wait [sec]", "wait", "s"),
        ("wait (in minutes)", "wait", "min"),
        ("speed (km/h)", "speed", "km/h"),
        ("seconds", "seconds", "s"),
        ("weight (before)", "weight (before)", None),
        ("wait\n(min)", "wait", "min"),
        ("service time\ns", "service time", "s"),
    ],
)
def test_units_come_from_the_header(header, name, units):
    sample = read_sample(f"{header}\n1.5\n2.5\n".encode())
    assert (sample.name, sample.attrs.get("units")) == (name, units)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,x,,x_2,row\n5,2,3,4,1\n", ["x", "x_3", "column_2", "x_2", "row_2"]),
        (",x\n5,2\n3,4\n", ["column_0", "x"]),
        ("x,\n5.5,2\n3,4\n", ["x", "column_1"]),
        ("5.5,2\n3,4\n", ["column_0", "column_1"]),
        ("5.5\n3\n", ["value"]),
        ("day,2023,2024\n1,5.5,2\n2,3,4\n", ["day", "2023", "2024"]),
        (",0,1\n0,5.5,2\n1,3,4\n", ["0", "1"]),
        ("#,x\n1,5.5\n2,3\n", ["#", "x"]),
        ("# a b\n1.5 5.5\n2 3\n", ["a", "b"]),
        ("wait (min)  at\n1.5  2024-03-01 10:00\n", ["wait (min)", "at"]),
        ("name,town\nAda,Oslo\n", ["name", "town"]),
    ],
)
def test_every_column_gets_its_own_name(text, names):
    assert list(read_table(text.encode())) == names


def test_a_header_used_twice_is_chosen_by_position():
    with pytest.raises(DataError, match=r"position: \[0, 1\]"):
        read_sample(b"x,x\n1.5,2\n", "x")
    assert read_sample(b"x,x\n1.5,2\n", "x_2").values.tolist() == [2]


def test_the_header_option_overrules_detection():
    assert list(read_table(b"2023,2024\n1.5,2\n", header=True)) == ["2023", "2024"]
    assert read_table(b"Ada,Oslo\nBo,Rome\n", header=False).sizes["row"] == 2


def test_a_fault_in_another_column_does_no_harm_to_a_sample():
    text = b"code,x\n007,1.5\n008,2.5\n9b,3.5\n"
    assert read_sample(text, "x").size == 3
    with pytest.raises(DataError, match=r"row 4 .*'9b'.*as_text='code'"):
        read_table(text)
    assert read_table(text, as_text="code")["code"].values.tolist() == ["007", "008", "9b"]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14T13:05",
        "2024/03/14 13:05:00",
        "14.03.2024 13:05",
        "3/14/2024 1:05 PM",
        "14 Mar 2024 13:05",
        "March 14, 2024 1:05 pm",
    ],
)
def test_spellings_of_a_date(text):
    assert dates(text).values[0] == np.datetime64("2024-03-14T13:05")


def test_the_order_of_day_and_month_is_never_guessed():
    with pytest.raises(DataError, match=r"row 2 .*'03/04/2024'.*day_first="):
        dates("03/04/2024\n")
    assert dates("03/04/2024\n", day_first=True).values[0] == np.datetime64("2024-04-03")
    assert dates("03/04/2024\n", day_first=False).values[0] == np.datetime64("2024-03-04")
    assert dates("03/04/2024\n13/04/2024\n").values[0] == np.datetime64("2024-04-03")


@pytest.mark.parametrize(
    "text",
    [
        "13/04/2024\n04/13/2024",
        "2024-02-28\n2024-02-30",
        "2024-02-28\n9999-12-31",
        "2024-02-28\nsoon",
        "2024-02-28 10:00Z\n2024-02-28 10:00",
    ],
)
def test_a_bad_date_is_reported_with_its_row(text):
    with pytest.raises(DataError, match="row 3"):
        dates(text)


def test_offsets_carry_times_across_a_clock_change():
    times = dates("2013-03-10T01:55-05:00\n2013-03-10T03:05-04:00\n")
    assert np.diff(times.values)[0] == np.timedelta64(10, "m")
    assert times.attrs == {"timezone": "UTC"}


def test_two_pasted_columns_are_not_pooled_in_silence():
    text = b"12.1\t44.2\n13.5\t25.1\n11.9\t33.3\n"
    with pytest.warns(DataWarning, match="column=0"):
        assert read_sample(text).size == 6
    assert read_sample(text, 0).values.tolist() == [12.1, 13.5, 11.9]
