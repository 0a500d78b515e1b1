from datetime import UTC, datetime

import pytest

from stream_ir.errors import InputError

DAY = int(datetime(2024, 1, 31, tzinfo=UTC).timestamp()) * 10**6
HOUR = 3600 * 10**6


def values(*cells):
    return "rater;object;value\n" + "".join(f"ana;kettle;{cell}\n" for cell in cells)


def times(*cells):
    return "rater;object;value;date\n" + "".join(f"ana;kettle;1;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["4,5", "1.234", "1.234,5", "1 234,5"], [4.5, 1234, 1234.5, 1234.5]),
        (["4.5", "1,234", "1.234", "1'234.5"], [4.5, 1234, 1.234, 1234.5]),
        (["0,125", "1,125"], [0.125, 1.125]),
        (["−2", "(2)", "2-", "+2", "２", "2e0", ".5"], [-2, -2, -2, 2, 2, 2, 0.5]),
        (["3", "null"], [3, None]),
    ],
)
def test_numbers_are_read_as_people_write_them(read, cells, expected):
    assert [value for *_, value in read(values(*cells)).rows] == expected


@pytest.mark.parametrize(("mark", "expected"), [("point", 1234), ("comma", 1.234)])
def test_number_with_two_readings_needs_the_decimal_mark(read, mark, expected):
    with pytest.raises(InputError, match=r"line 3: '1,234' could be 1234 or 1\.234.*decimal-mark"):
        read(values("3", "1,234"))
    assert read(values("3", "1,234"), decimal_mark=mark).rows[1][2] == expected


def test_later_decimal_comma_exposes_an_earlier_guess(read, small_blocks):
    with pytest.raises(InputError, match=r"line 2: '1\.234' could be"):
        read(values("1.234", *["3"] * 20, "4,5"))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((str(DAY * 1000 // unit), DAY) for unit in (1, 10**3, 10**6, 10**9)),
        (f"{DAY // 10**6},25", DAY + 250_000),
        *((cell, DAY) for cell in ("2024-01-31", "2024/1/31", "20240131", "31.01.2024")),
        *((cell, DAY) for cell in ("31/01/2024", "1/31/24", "31 Jan 2024", "January 31, 2024")),
        ("2024-01-31T05:30:00+05:30", DAY),
        ("2024-01-31 00:00:00.000001 UTC", DAY + 1),
        ("1/31/2024 1:00 PM", DAY + 13 * HOUR),
        ("Wed Jan 31 2024 02:00:00 GMT+0200 (Eastern European Standard Time)", DAY),
        ("", None),
    ],
)
def test_times_are_read_as_people_write_them(read, cell, expected):
    assert read(times(cell)).times == [expected]


def test_one_plain_date_settles_the_order_of_the_others(read):
    assert read(times("01/02/2024", "31/01/2024")).times == [DAY + 24 * HOUR, DAY]


@pytest.mark.parametrize(
    ("cells", "flag"),
    [
        (["01/02/2024"], "--date-order"),
        (["31/01/2024", "01/31/2024"], "--date-order"),
        (["45322"], "--date-format=serial"),
    ],
)
def test_open_dates_are_refused_with_the_flag(read, cells, flag):
    with pytest.raises(InputError, match=flag):
        read(times(*cells))


@pytest.mark.parametrize(
    ("cell", "settings", "expected"),
    [
        ("02/01/2024", {"date_order": "mdy"}, DAY + 24 * HOUR),
        ("24/01/31", {"date_order": "ymd"}, DAY),
        ("45322.5", {"date_format": "serial"}, DAY + 12 * HOUR),
        ("45322", {"date_format": "epoch"}, 45322 * 10**6),
        ("31012024", {"date_format": "%d%m%Y"}, DAY),
        ("2024-01-31 01:00", {"time_zone": "Europe/Paris"}, DAY),
    ],
)
def test_settings_say_what_a_date_means(read, cell, settings, expected):
    assert read(times(cell), **settings).times == [expected]


@pytest.mark.parametrize(
    "cell", ["9999-01-01", "1e300", "soon", "Jan 31", "30/02/2024", "31 Jan 2024 10:00 CST", "nan"]
)
def test_vote_with_a_bad_time_is_skipped(read, cell):
    result = read(times("2024-01-31", cell))
    assert result.times == [DAY]
    assert f"line 3: timestamp '{cell}'" in result.notes
