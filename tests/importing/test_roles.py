"""Tags, qualities and sources, under the titles that exports give them."""

import pytest

from monitor.importing.formats import cells
from monitor.importing.options import Question
from monitor.plant.errors import InputError
from tests.support.history_files import minutely, read, rows

VALUES = (500, 510, 520, 530)
FLOW = {"L1.flow": minutely(*VALUES)}
BOTH = FLOW | {"L1.dp": minutely(0, 1, 2, 3)}
ONE_BAD = {"L1.flow": minutely(500, 510, None, 530)}
INFLUX = "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
INFLUX += "#default,_result,,,,,,,\n,result,table,_start,_time,_value,_field,_measurement,rack\n"


@pytest.fixture(autouse=True, params=[1, cells.CHUNK_CELLS])
def _in_chunks_of(request, monkeypatch):
    monkeypatch.setattr(cells, "CHUNK_CELLS", request.param)


def long(header, pattern):
    flow, dp = (pattern.replace("TAG", tag) for tag in ("FT101", "PDT102"))
    return f"{header}\n{rows(flow)}{rows(dp, range(4))}"


SHAPES = {
    "Grafana": long("Series;Time;Value", "TAG;{t};{v}"),
    "Grafana, series to rows": long('"Time","Metric","Value"', "{t},TAG,{v}"),
    "PI": long("Name,Timestamp,Value,Good,Questionable,Substituted", "TAG,{t},{v},True,False,False"),
    "IP.21": long("NAME,TS,AVG,MAX", "TAG,{t},{v},999"),
    "PI, with its server": long("Data Source,Time,Value", r"\\PI1\TAG,{t},{v}"),
    "PI's archive": long("tag,time,value,status,questionable,substituted", "TAG,{t},{v},0,0,0"),
    "statistics under tags": "Tag,FT101,,,PDT102,,\nTime,MIN,MAX,AVG,MIN,MAX,AVG\n"
    + rows("{t},1,900,{v},-1,9,{n}"),
    "signs apart, and guarded times": "Time,FT101,PDT102\n" + rows('"=""{t}""",+ {v},+  {n}'),
    "any titles": long("Zeit;Messstelle;Messwert", "{t};TAG;{v}"),
    "with a row's id": long("id,source_tag,logged_time,val,site", "9{n}{v},TAG,{t},{v},Works"),
    "InfluxDB 1": long("name,time,signal,value", "scrubber,{t},TAG,{v}"),
    "InfluxDB 2, by measurement": INFLUX
    + rows(",,0,2026-05-01T00:00:00Z,{t:%FT%T}-05:00,{v},value,FT101,a")
    + f"\n{INFLUX}"
    + rows(",,1,2026-05-01T00:00:00Z,{t:%FT%T}-05:00,{n},value,PDT102,a"),
    "tags above": "Tag,,FT101,PDT102\nUnit,,gpm,inH2O\nDate,Time,CH1,CH2\n" + rows("{t:%F,%T},{v},{n}"),
    "tags below": "Time,Scrubber flow,Scrubber dP\n,FT101,PDT102\n" + rows("{t},{v},{n}"),
    "tags over pairs": ",FT101,,PDT102,\nTime,Value,Quality,Value,Quality\n" + rows("{t},{v},192,{n},192"),
    "a list of tags above": "Tags,PDT102,FT101,\nDate,Time,FT101,PDT102\n" + rows("{t:%F,%T},{v},{n}"),
    "many descriptions": "Time,FT101,PDT102\nDescription,Flow,Drop\nType,Float,Float\nHigh,900,20\nLow,0,0\n"
    + rows("{t},{v},{n}"),
    "units for a header": ",,FT101,PDT102\nDate,Time,gpm,inH2O\n" + rows("{t:%F,%T},{v},{n}"),
    "guarded": "Time,FT101,PDT102\n" + rows('{t},"=""{v}""",\'+{n}'),
    "padded with NULs": "Time,FT101,PDT102\n" + rows("{t},{v}\0\0\0\0,{n}") + "\0" * 2_000_000,
    "NULs between rows": "Time,FT101,PDT102\n" + rows("\0" * 512 + "{t},{v},{n}"),
    "a device for each tag": long("Device,Tag,Time,Value", "TAG-plc,TAG,{t},{v}"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_gives_both_signals(name):
    assert read(SHAPES[name]) == BOTH


@pytest.mark.parametrize("cut", ["2026-05-14 06:02:00,5", '"2026-05-14 06:0'])
def test_a_row_that_a_power_cut_broke_off_gives_no_value(cut):
    text = "Time,FT101\n" + rows("{t},{v}").replace("2026-05-14 06:02:00,520\n", cut + "\0" * 999)
    assert {at: value for at, value in read(text)["L1.flow"].items() if value} == {0: 500, 60: 510, 180: 530}


def judged(header, good, bad, pattern="{t},{v},Q"):
    lines = rows(pattern).splitlines()
    return "\n".join([header, *(line.replace("Q", bad if n == 2 else good) for n, line in enumerate(lines))])


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("FT101 Status", "OK", "Purge"), ("FT101 Flag", "", "I"),
        ("Status", "OK", "Fault"), ("Status", "", "CAL"), ("FT101 Status", "Good", "Bad"),
        ("FT101.Quality", "192", "24"), ("Quality FT101", "Good", "Uncertain"),
        ("FT101_Flag", "Valid", "Invalid"), ("FT101_Q", "192", "0"), ("Sts_00", "", "U"),
        ("StatusCode", "0", "2147483648"), ("Status Code", "0x00000000", "0x80310000"),
        ("Valid", "TRUE", "FALSE"), ("FT101 Valid", "1", "0"), ("Questionable", "False", "True"),
        ("IsBad", "0", "1"), ("Confidence", "100", "0"), ("% Good", "100", "0"),
        ("Data Quality", "Good", "Comm Fail"), ("Status", "High", "Error"),
        ("Comm Status", "Connected", "Disconnected"),
        ("State", "OK", "Fault"), ("FT101 Health", "OK", "Burnout"),
    ],
)  # fmt: skip
def test_each_spelling_of_quality_in_a_wide_and_a_long_file(title, good, bad):
    assert read(judged(f"Time,FT101,{title}", good, bad)) == ONE_BAD
    if "FT101" not in title and good != "High":
        assert read(judged(f"Time,Tag,Value,{title}", good, bad, "{t},FT101,{v},Q")) == ONE_BAD


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("Time,FT101,Status,PDT102,Status", "{t},{v},Q,{n},OK"),
        ("Time,PDT102,Quality,FT101,Quality.1", "{t},{n},OK,{v},Q"),
        ("Time,FT101,PDT102,Status 1,Status 2", "{t},{v},{n},Q,OK"),
        ("Time,Flag,FT101,Flag,PDT102", "{t},Q,{v},OK,{n}"),
    ],
)
def test_a_status_judges_only_its_own_value(header, pattern):
    assert read(judged(header, "OK", "Bad", pattern)) == BOTH | ONE_BAD


@pytest.mark.parametrize(
    ("title", "one", "other"),
    [
        ("Name", "day crew", "night crew"),
        ("Status", "Running", "Stopped"), ("Pump Status", "1", "0"), ("Status", "1", "1"),
        ("State", "KS", "KS"), ("Shift", "A", "B"), ("Comment", "", "checked"), ("Alarm", "0", "1"),
        ("Line", "L1", "L1"), ("Unit", "Unit 2", "Unit 2"), ("Q", "1.5", "2.5"), ("Batch", "17", "18"),
        ("Last Cal Date", "2026-01-05", "2026-01-05"), ("Sensor", "20.5", "21"), ("Units", "40", "41"),
        ("Status", "Active", "Inactive"),
    ],
)  # fmt: skip
def test_a_harmless_column_raises_no_question(title, one, other):
    assert read(judged(f"Time,FT101,{title}", one, other)) == FLOW


def two_sources(title, one, other, time="{t}"):
    return f"Time,{title},FT101\n" + rows(f"{{t}},{one},{{v}}") + rows(f"{time},{other},{{n}}")


DOUBTS = {
    "codes": (judged("Time,FT101,Status", "0", "4"), "--good-quality 0", ONE_BAD),
    "error codes": (judged("Time,FT101,Error Code", "0", "4"), "--good-quality 0", ONE_BAD),
    "OK, under any title": (judged("Time,FT101,Input", "OK", "Burnout"), "--good-quality Input=OK", ONE_BAD),
    "-1E+09": (
        "Time,FT101\n" + rows("{t},{v}", (500, 510, "-1E+09", 530)),
        "--no-value -1000000000",
        ONE_BAD,
    ),
    "any title, in turn": (
        "Time,Whose,FT101\n" + rows("{t},east,{v}\n{t:%F %R}:05,west,{n}"),
        "--where Whose=east",
        FLOW,
    ),
    "an open input": (judged("Time,FT101,Status", "OK", "Open"), "--good-quality ok", ONE_BAD),
    "data that is down": (
        judged("Time,FT101,Data Status", "Online", "Down"),
        "--good-quality online",
        ONE_BAD,
    ),
    "any title, in blocks": (
        two_sources("Whose", "east", "west", "{t:%F %R}:05"),
        "--where Whose=east",
        FLOW,
    ),
    "letters": (judged("Time,FT101,Flag", "", "M"), "--good-quality blank", ONE_BAD),
    "an untitled status": (
        judged("Time,FT101,Remark", "Good", "Dubious"),
        "--good-quality Remark=Good",
        ONE_BAD,
    ),
    "a fault bit": (judged("Time,FT101,FT101 Fault", "0", "1"), "--ignore-column 'FT101 Fault'", FLOW),
    "-9999": ("Time,FT101\n" + rows("{t},{v}", (500, 510, "-9999.0", 530)), "--no-value -9999", ONE_BAD),
    "32767": ("Time,FT101\n" + rows("{t},{v}", (500, 510, 32767, 530)), "--no-value 32767", ONE_BAD),
    "lines": (two_sources("Line", "L1", "L2"), "--where Line=L1", FLOW),
    "stations in turn": (two_sources("Station ID", "7", "8", "{t:%F %R}:30"), "--where 'Station ID=7'", FLOW),
    "any title": (two_sources("Whose", "east", "west"), "--where Whose=east", FLOW),
    "statistics": (
        "Time,Tag,Kind,Value\n" + rows("{t},FT101,avg,{v}\n{t},FT101,max,999"),
        "--where Kind=avg",
        FLOW,
    ),
    "InfluxDB's tags": (
        INFLUX + rows(",,0,,{t},{v},FT101,m,a") + rows(",,1,,{t:%F} 09:0{n},{n},FT101,m,b"),
        "--where rack=a",
        FLOW,
    ),
    "two columns of values": (long("Tag,Time,Low,High", "TAG,{t},{v},999"), "--value-column Low", BOTH),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_offers_the_answer_that_settles_it(name):
    text, answer, expected = DOUBTS[name]
    with pytest.raises(Question) as raised:
        read(text)
    (choice,) = (choice for choice in raised.value.choices if str(choice) == answer)
    assert read(text, choice) == expected


def test_a_status_that_changes_only_far_down_is_still_a_question():
    text = "Time,FT101,Status\n" + rows("{t},{v},0", [5] * 1200) + "2026-05-16 00:00,0,8\n"
    with pytest.raises(Question, match="--good-quality 0"):
        read(text)


@pytest.mark.parametrize("code", ["9.9E+37", "-9.9e37", "3.4028235E38", "+9.91E+37"])
def test_an_overload_is_no_value(code):
    assert read("Time,FT101\n" + rows("{t},{v}", (500, 510, code, 530))) == ONE_BAD


@pytest.mark.parametrize("values", [(990, 999, 1010), (-900, -999, -950), (999, 999)])
def test_nines_among_their_like_are_values(values):
    assert read("Time,FT101\n" + rows("{t},{v}", values)) == {"L1.flow": minutely(*values)}


@pytest.mark.parametrize(("one", "other"), [("L1", "L2"), ("Line 1", "Line 2"), ("1", "2")])
def test_rows_go_to_the_line_that_they_name(one, other):
    signals = {"L1.flow": ("FT101", "gpm"), "L2.flow": ("FT101", "gpm")}
    assert read(two_sources("Line", one, other), signals=signals) == FLOW | {"L2.flow": minutely(0, 1, 2, 3)}


def test_crews_that_take_turns_are_no_sources():
    text = "Time,FT101,Crew\n" + rows("{t},{v},A\n{t:%F} 18:00,{v},B", step=86400)
    assert len(read(text)["L1.flow"]) == 8


def test_an_error_code_beside_several_values_is_the_machines():
    assert read(judged("Time,FT101,PDT102,Error Code", "0", "37", "{t},{v},{n},Q")) == BOTH


def test_a_lost_connection_among_a_machines_states_is_no_value():
    assert read(judged("Time,FT101,Status", "Running", "Comm Fail")) == ONE_BAD


def test_the_least_value_under_a_tag_is_not_its_value():
    assert read("Tag,FT101,\nTime,MIN,MAX\n" + rows("{t},1,{v}")) == {}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Tag: FT101\nTime,Value\n", "Tag: PDT102\nTime,Value\n"),
        ("Line: 1\nTime,FT101\n", "Line: 2\nTime,FT101\n"),
        ("Time,FT101\n,gpm\n", "Time,FT101\n,L/min\n"),
    ],
)
def test_a_repeated_header_must_have_the_same_names_and_units(first, second):
    lines = rows("{t},{v}").splitlines(keepends=True)
    top = first + "".join(lines[:2]) + "\nPage 2\n"
    assert read(top + first + "".join(lines[2:])) == FLOW
    with pytest.raises(InputError, match="a second table starts"):
        read(top + second + "".join(lines[2:]))


def test_a_key_completes_a_name():
    signals = {"L1.flow": ("east FT101", "gpm"), "L1.dp": ("west FT101", "inH2O")}
    assert read(two_sources("Device", "east", "west"), signals=signals) == BOTH
