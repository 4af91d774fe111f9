"""Each way of writing a time gives the same instants, or a question."""

from datetime import datetime, timedelta

import pytest

from monitor.importing.formats import cells
from monitor.importing.options import Question
from monitor.plant.errors import InputError
from tests.support.history_files import CHICAGO, SIX, minutely, read, rows

VALUES = (500, 510, 520, 530)
FLOW = {"L1.flow": minutely(*VALUES)}
HOURLY = {"L1.flow": minutely(*VALUES, step=3600)}
IN_UTC, IN_EAST, LATE = SIX + timedelta(hours=5), SIX + timedelta(hours=1), SIX.replace(hour=23, minute=58)


@pytest.fixture(autouse=True, params=[1, cells.CHUNK_CELLS])
def _in_chunks_of(request, monkeypatch):
    monkeypatch.setattr(cells, "CHUNK_CELLS", request.param)


SPELLINGS = {
    "parts": "Year,Month,Day,Hour,Minute,Second,FT101\n" + rows("{t:%Y,%-m,%-d,%-H,%-M},0,{v}"),
    "short parts": "#YY,MM,DD,hh,mm,FT101\n" + rows("{t:%y,%m,%d,%H,%M},{v}"),
    "parts and a clock": "Day,Month,Year,Time,FT101\n" + rows("{t:%d,%b,%Y,%H:%M},{v}"),
    "day of the year": "ID,Year,DOY,HHMM,FT101\n" + rows("101,{t:%Y,%j,%-H%M},{v}"),
    "date, hour, minute": "Date,Hr,Min,FT101\n" + rows("{t:%m/%d/%Y,%-H,%-M},{v}"),
    "digits": "Date,Time,FT101\n" + rows("{t:%Y%m%d,%H%M},{v}"),
    "six digits": "Date,Time,FT101\n" + rows("{t:%Y-%m-%d,%H%M%S},{v}"),
    "compact": "Timestamp,FT101\n" + rows("{t:%Y%m%d%H%M},{v}"),
    "dots": "Timestamp,FT101\n" + rows("{t:%Y-%m-%d-%H.%M.%S}.000000,{v}"),
    "a database's day zero": "Date,Time,FT101\n" + rows("{t:%Y-%m-%d} 00:00:00,1899-12-30 {t:%T},{v}"),
    "milliseconds apart": "No.,Date&Time,ms,FT101\n" + rows("{n},{t:%Y/%m/%d %T},0,{v}"),
    "after a semicolon": "Date,Time,FT101\n" + rows("{t:%m/%d/%Y,%T};000,{v}"),
    "the date once": "Date,Time,FT101\n05/14/2026" + rows(",{t:%H:%M},{v}"),
    "start and end": "End Time,Start Time,FT101\n" + rows("2026-05-14 07:0{n},{t},{v}"),
    "when it was stored": "inserted_time,event_time,FT101\n" + rows("2026-05-20 01:00,{t},{v}"),
    "day first": "Time,FT101\n" + rows("{t:%d/%m/%y %T},{v}"),
    "an hour meter": "Time,FT101,Run Time,Hour\n" + rows("{t},{v},4500{n},6"),
    "UTC above": "Time Zone:,UTC\nTime,FT101\n" + rows("{t},{v}", start=IN_UTC),
    "UTC in a remark": "# All times are in GMT\nTime,FT101\n" + rows("{t},{v}", start=IN_UTC),
    "UTC below": "Time,FT101\nUTC,gpm\n" + rows("{t},{v}", start=IN_UTC),
    "the export's own time": "Exported 2026-05-15 09:00 UTC\nTime,FT101\n" + rows("{t},{v}"),
    "a place": "Time (America/New_York),FT101\n" + rows("{t},{v}", start=IN_EAST),
    "a place above": "timezone=US/Eastern\nTime,FT101\n" + rows("{t},{v}", start=IN_EAST),
    "a region": "Time (Eastern),FT101\n" + rows("{t},{v}", start=IN_EAST),
    "as Windows names it": "Time zone,(UTC-06:00) Central Time (US & Canada)\nTime,FT101\n" + rows("{t},{v}"),
    "an offset": "Time (UTC-4),FT101\n" + rows("{t},{v}", start=IN_EAST),
    "a column of places": "Time,Time Zone,FT101\n" + rows("{t},America/New_York,{v}", start=IN_EAST),
    "an offset that agrees": "Time zone: UTC-05:00\nTime,FT101\n" + rows("{t},{v}"),
    "a setting named like the header": "Time,UTC\n\nTime,FT101\n" + rows("{t},{v}", start=IN_UTC),
    "the export's own date": "Made 2026-05-15 (UTC)\nTime,FT101\n" + rows("{t},{v}"),
    "offsets of their own": "Time zone: Z1\nTime,FT101\n" + rows("{t}-05:00,{v}"),
    "details with commas": "Setting,On\n" * 6 + "Time;FT101\n" + rows("{t};{v}"),
    "local": "Time zone,Local\nTime,FT101\n" + rows("{t},{v}"),
    "a report's last day": "Period ending 05/14/2026\nTime,FT101\n" + rows("{t},{v}"),
    "a column of zone codes": "datetime,tz_cd,FT101\n" + rows("{t},EDT,{v}", start=IN_EAST),
    "a central station": "Central Station trend, time step 1 min\nTime,FT101\n" + rows("{t},{v}"),
    "a person's initials": "Time,Operator,FT101\n" + rows("{t},GMT,{v}"),
    "a firm's region": "Time,Customer Region,FT101\n" + rows("{t},US/Eastern,{v}"),
    "the plant's zone by another name": "Time,Where,FT101\n" + rows("{t},US/Central,{v}"),
    "an offset under a long title": "Time,UTC offset (h),FT101\n" + rows("{t},-4,{v}", start=IN_EAST),
    "an oven's tags": "Time,TZ 3,Dwell Time Zone A,FT101\n" + rows("{t},12,9,{v}"),
    "a zone of the oven": "Time,Zone,FT101\n" + rows("{t},2,{v}"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_same_minutes(name):
    assert read(SPELLINGS[name]) == FLOW


HOURS = {
    "from 0": "Date,Hour,Operating Time,FT101\n" + rows("{t:%F,%-H},1.00,{v}", step=3600),
    "ending": "Date,Hour Ending,FT101\n" + rows("{t:%F,%-H},{v}", step=3600, start=IN_EAST),
    "HE": "Date,HE,FT101\n" + rows("{t:%F,HE%H},{v}", step=3600, start=IN_EAST),
    "period end": "PeriodEnd,FT101\n" + rows("{t},{v}", step=3600, start=IN_EAST),
    "ranges": "Date,Hour,FT101\n"
    + "".join(f"2026-05-14,0{6 + n}:00-{7 + n:02}:00,{v}\n" for n, v in enumerate(VALUES)),
    "spoken": "Date,Hour,FT101\n" + rows("{t:%F,%-I %p},{v}", step=3600),
    "both ends": "Date,End Time,Start Time,FT101\n" + rows("{t:%F},1{n}:00,{t:%R},{v}", step=3600),
}


@pytest.mark.parametrize("name", HOURS)
def test_an_hour_is_recorded_from_its_start(name):
    assert read(HOURS[name]) == HOURLY


def test_seconds_and_milliseconds_in_columns_of_their_own():
    assert read("Date,Time,Millitm,FT101\n" + rows("{t:%F,%T},250,{v}")) == {
        "L1.flow": minutely(*VALUES, start=0.25)
    }
    assert read("Date,Time,Sec,FT101\n" + rows("{t:%F,%R,%S},{v}", step=15)) == {
        "L1.flow": minutely(*VALUES, step=15)
    }


def test_running_through_midnight_shows_that_the_year_is_first():
    assert read("Time,FT101\n" + rows("{t:%y.%m.%d %T},{v}", start=LATE)) == {
        "L1.flow": minutely(*VALUES, start=64680)
    }


OWN_TIMES = {
    "pairs": "Time,FT101,Time,PDT102\n{a},500,{b},7\n{b},510,{c},8\n,,{d},9\n",
    "named": "FT101 Time,FT101 Value,PDT102 Time,PDT102 Value\n{a},500,{b},7\n{b},510,{c},8\n , ,{d},9\n",
    "untitled": ",FT101,,PDT102\n{a},500,{b},7\n{b},510,{c},8\n,,{d},9\n",
    "value first": "FT101,Time,PDT102,Time.1\n500,{a},7,{b}\n510,{b},8,{c}\n,,9,{d}\n",
    "tags above": "FT101,,PDT102,\nTime,Value,Time,Value\n{a},500,{b},7\n{b},510,{c},8\n#N/A,#N/A,{d},9\n",
    "with qualities": "Time,FT101,Quality,Time,PDT102,Quality\n{a},500,Good,{b},7,Good\n"
    "{b},510,Good,{c},8,Good\n,,,{d},9,Good\n",
}


@pytest.mark.parametrize("name", OWN_TIMES)
def test_each_tag_goes_by_its_own_times(name):
    text = OWN_TIMES[name].format(**{key: f"2026-05-14 06:0{n}" for n, key in enumerate("abcd")})
    assert read(text) == {"L1.flow": minutely(500, 510), "L1.dp": minutely(7, 8, 9, start=60)}


@pytest.mark.parametrize(("title", "date"), [("Date,", "{t:%F},"), ("", "")])
def test_each_tag_may_have_a_time_beside_a_date(title, date):
    text = f"Date,Time,FT101,{title}Time,PDT102\n" + rows("{t:%F,%R},{v}," + date + "07:0{n},7")
    assert read(text) == FLOW | {"L1.dp": minutely(7, 7, 7, 7, start=3600)}


DAY_TO_24 = "Date,Hour,FT101\n" + "".join(f"2026-05-14,{hour},{hour}\n" for hour in range(1, 25))
MIDNIGHTS = rows("2026-05-14 {t:%R},{v}", VALUES[:3], start=LATE)
DOUBTS = {
    "year first": ("Time,FT101\n" + rows("{t:%y/%m/%d %T},{v}"), "--date-order year-first", FLOW),
    "CST in May": (
        "Times are CST\nTime,FT101\n" + rows("{t},{v}", start=SIX - timedelta(hours=1)),
        "--timezone -06:00",
        FLOW,
    ),
    "standard time": ("Date,Time (LST),FT101\n" + rows("{t:%F},05:0{n},{v}"), "--timezone -06:00", FLOW),
    "no daylight saving": ("DST,Off\nTime,FT101\n" + rows("{t:%F} 05:0{n},{v}"), "--timezone -06:00", FLOW),
    "a zone under a long title": (
        "Time,Clock of the logger,FT101\n" + rows("{t},UTC,{v}", start=IN_UTC),
        "--timezone UTC",
        FLOW,
    ),
    "a zone that may be of anything": (
        "Time,Market,FT101\n" + rows("{t},US/Eastern,{v}"),
        "--ignore-column Market",
        FLOW,
    ),
    "an unknown zone": ("Timezone: Z1\nTime,FT101\n" + rows("{t},{v}", start=IN_UTC), "--timezone UTC", FLOW),
    "a zone in the footer": (
        "Time,FT101\n" + rows("{t},{v}", start=IN_UTC) + "Times are in UTC\n",
        "--timezone UTC",
        FLOW,
    ),
    "first times not shown": ("Time,FT101\n########,490\n" + rows("{t},{v}"), "--skip-bad-rows", FLOW),
    "hours to 24": (DAY_TO_24, "--stamps end", {"L1.flow": minutely(*range(1, 25), start=-21600, step=3600)}),
    "said to end": (
        "Averages, hour ending\nTime,FT101\n" + rows("{t},{v}", step=3600, start=IN_EAST),
        "--stamps end",
        HOURLY,
    ),
    "midnight": (
        f"Time,FT101\n{MIDNIGHTS}2026-05-15 00:01,530\n",
        "--midnight ends-day",
        {"L1.flow": minutely(*VALUES, start=64680)},
    ),
    "midnight last": (
        f"Time,FT101\n{MIDNIGHTS}",
        "--midnight ends-day",
        {"L1.flow": minutely(*VALUES[:3], start=64680)},
    ),
    "seconds lost": (
        "Time,FT101\n" + rows("{t:%F %R},{v}", range(9), step=20),
        "--same-time spread",
        {"L1.flow": minutely(*range(9), step=20)},
    ),
    "the future": ("Time,FT101\n" + rows("{t},{v}") + "2027-05-14 06:00,1\n", "--skip-bad-rows", FLOW),
    "times lost at the end": ("Time,FT101\n" + rows("{t},{v}") + ",540\n,550\n", "--skip-bad-rows", FLOW),
    "a broken last time": (
        "Time,FT101\n" + rows("{t},{v}") + "2026-05-14 06:6x,540\n",
        "--skip-bad-rows",
        FLOW,
    ),
    "only clocks at the end": ("Time,FT101\n" + rows("{t},{v}") + "06:04,540\n", "--skip-bad-rows", FLOW),
    "a new day without its date": (
        "Date,Time,FT101\n" + rows("{t:%F,%R},{v}") + ",00:00,1\n",
        "--skip-bad-rows",
        FLOW,
    ),
    "another column of times": (
        "Time,Alarm,Alarm Time,FT101\n" + rows("{t},1,2026-05-01 00:0{n},{v}"),
        "--time-column Time",
        FLOW,
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_offers_the_answer_that_settles_it(name):
    text, answer, expected = DOUBTS[name]
    with pytest.raises(Question) as raised:
        read(text)
    assert answer in map(str, raised.value.choices)
    assert read(text, answer) == expected


def test_a_stated_offset_is_checked_against_every_row():
    start = datetime(2026, 10, 30, tzinfo=CHICAGO)
    with pytest.raises(Question, match="--timezone -05:00"):
        read("Time (CDT),FT101\n" + rows("{t},{v}", step=86400, start=start))


@pytest.mark.parametrize(
    ("clock", "hour", "problem"),
    [("%R", 22, "row 4: .* production day"), ("%I:%M", 11, "row 4: .* AM or PM")],
)
def test_a_clock_that_starts_again_under_one_date_is_refused(clock, hour, problem):
    pattern = "2026-05-14,{t:" + clock + "},{v}"
    with pytest.raises(InputError, match=problem):
        read("Date,Time,FT101\n" + rows(pattern, range(6), step=3600, start=SIX.replace(hour=hour)))


def test_seconds_lost_from_rows_that_are_almost_a_minute_apart():
    with pytest.raises(Question, match="--same-time spread"):
        read("Time,FT101\n" + rows("{t:%F %R},{v}", range(20), step=45))


def test_a_day_that_stands_twice_is_read_once():
    day = rows("{t},{v}", range(24), step=3600, start=SIX.replace(hour=0))
    assert read(f"Time,FT101\n{day}{day}") == {"L1.flow": minutely(*range(24), start=-21600, step=3600)}


def test_a_row_that_is_a_day_out_is_refused():
    with pytest.raises(InputError, match=r"row 5: 2026-05-15 06:02:00 is followed by .* a day out"):
        read("Time,FT101\n" + rows("{t},{v}").replace("14 06:02", "15 06:02"))


@pytest.mark.parametrize(
    "end",
    [
        ",2060\n",
        "Std Dev,12.9\nRows,4\n",
        "2026-05-14 06:0",
        "2027-01-01 00:00,\n2027-01-01 01:00,\n",
        rows("{t},{v}"),
    ],
)
def test_what_may_follow_the_last_row(end):
    assert read("Time,FT101\n" + rows("{t},{v}") + end) == FLOW


def test_a_tag_that_starts_at_midnight_follows_one_that_ends_before_it():
    day = {"values": range(24), "step": 3600, "start": SIX.replace(hour=0)}
    found = read("Tag,Time,Value\n" + rows("FT101,{t},{v}", **day) + rows("PDT102,{t},{v}", **day))
    assert found["L1.flow"] == found["L1.dp"] == minutely(*range(24), start=-21600, step=3600)
