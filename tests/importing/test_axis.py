"""Dates are judged by the time axis that they make, and a choice by the reading that it gives."""

from datetime import timedelta

import pytest

from monitor.importing import trials
from monitor.importing.options import Question
from tests.support.history_files import SIX, minutely, read, rows

MAY_1 = SIX.replace(day=1, hour=0)
HOUR, DAY = 3600, 86400


def hourly(pattern, hours, start=MAY_1):
    return rows(pattern + ",{v}", range(hours), step=HOUR, start=start)


def from_may_1(hours):
    return {"L1.flow": minutely(*range(hours), start=(MAY_1 - SIX).total_seconds(), step=HOUR)}


def asked(text, *answers):
    with pytest.raises(Question) as raised:
        read(text, *answers)
    return raised.value


@pytest.mark.parametrize("pattern", ["%-m/%-d/%Y %-H:%M", "%d/%m/%Y %R", "%y/%m/%d %R", "%d-%m-%y %R"])
def test_whole_days_from_midnight_show_their_order(pattern):
    assert read("Time,FT101\n" + hourly(f"{{t:{pattern}}}", 72)) == from_may_1(72)


@pytest.mark.parametrize(
    ("top", "pattern"),
    [
        ("Date (MM/DD/YYYY),Time,FT101", "%m/%d/%Y,%R"),
        ("Date,Time,FT101\ndd/mm/yy,hh:mm,gpm", "%d/%m/%y,%R"),
        ("Date format: YY-MM-DD\nDate,Time,FT101", "%y-%m-%d,%R"),
    ],
)
def test_a_heading_may_give_the_order(top, pattern):
    assert read(f"{top}\n" + hourly(f"{{t:{pattern}}}", 3)) == from_may_1(3)


def test_the_dates_overrule_the_heading():
    assert read("Time (MM/DD/YYYY),FT101\n" + rows("{t:%d/%m/%Y %R},{v}", [5])) == {"L1.flow": {0: 5}}


@pytest.mark.parametrize(
    "labels",
    [
        "20d,14n,14n\n",
        "1,2,3\n",
        ",101,102\n,Scrubber flow,Oven exit\n",
        "#Name,flow,oven\n",
        ",2 inch line,3 of 4\n",
        "".join(f"Key {letter},some words,more words\n" for letter in "abcdefghij"),
    ],
)
def test_rows_of_names_below_the_header_are_no_data(labels):
    top, lines = f"Time,FT101,Oven\n{labels}", rows("{t},{v},1", (5, 6)).splitlines(keepends=True)
    assert read(top + lines[0] + top + lines[1])["L1.flow"] == minutely(5, 6)


@pytest.mark.parametrize("way", [1, -1])
def test_dates_that_a_spreadsheet_swapped_are_a_question(way):
    lines = hourly("{t:%Y-%d-%m %R}", 72).splitlines(keepends=True)[::way]
    question = asked("Time,FT101\n" + "".join(lines))
    assert "parts of a date are mixed up" in question.problem
    assert question.choices == ()
    assert len(read("Time,FT101\n" + "".join(lines), "--far-dates keep")["L1.flow"]) == 72


def test_daily_rows_are_not_offered_as_a_row_a_year():
    question = asked("Time,FT101\n" + rows("{t:%y-%m-%d},{v}", step=DAY, start=SIX.replace(2025, 5, 14)))
    assert [choice.value for choice in question.choices] == ["year-first"]


def test_only_the_order_that_makes_an_axis_is_offered():
    text = "Time,FT101\n" + hourly(
        "{t:%y-%b-%d %R}", 30 * 24
    )  # as day first, the last days are in the future
    (choice,) = asked(text).choices
    assert read(text, choice) == from_may_1(30 * 24)


@pytest.mark.parametrize(("year", "choices"), [(2000, ["skip"]), (2023, ["skip"]), (2026, ["skip", "keep"])])
@pytest.mark.parametrize("place", [0, 20, 40])
def test_a_few_rows_of_a_clock_that_was_reset(year, choices, place):
    lines = hourly("{t}", 40).splitlines(keepends=True)
    lines.insert(place, hourly("{t}", 3, MAY_1.replace(year=year, month=1)))
    text = "Time,FT101\n" + "".join(lines)
    assert [choice.value for choice in asked(text).choices] == choices
    assert read(text, "--far-dates skip") == from_may_1(40)


@pytest.mark.parametrize(
    "starts", [[0, 95, 200, 290], [0, 30, 61], [3, 2, 1, 0]], ids=["quarterly", "monthly", "days backwards"]
)
def test_days_that_are_far_apart_by_design_are_no_question(starts):
    days = (rows("{t},{v}", range(8), step=HOUR, start=SIX - timedelta(days)) for days in starts[::-1])
    assert len(read("Time,FT101\n" + "".join(days))["L1.flow"]) == 8 * len(starts)


def test_rows_that_go_back_by_a_month_are_a_question():
    text = "Time,FT101\n" + hourly("{t}", 40) + hourly("{t}", 3, MAY_1 - timedelta(40))
    assert asked(text).option == "--far-dates"


def test_an_old_first_value_is_no_question_if_it_is_to_hold():
    text = "Time,FT101\n2026-01-05 00:00,7\n" + hourly("{t}", 40)
    assert len(read(text, "--hold 200d")["L1.flow"]) == 41


def test_each_choice_says_what_it_gives():
    told = str(asked("Time,FT101\n04/05/2026 06:00,5\n"))
    assert "--date-order day-first gives 2026-05-04T06:00" in told
    assert "--date-order month-first gives 2026-04-05T06:00" in told


def test_a_choice_that_leaves_nothing_is_not_offered():
    assert asked("Time,FT101\n" + hourly("{t}", 3, MAY_1.replace(year=2036))).choices == ()


def test_a_large_file_is_asked_without_trials(monkeypatch):
    monkeypatch.setattr(trials, "_LARGEST", 10)
    question = asked("Time,FT101\n04/05/2026 06:00,5\n")
    assert (len(question.choices), question.outcomes) == (2, {})


@pytest.mark.parametrize("title", ["Status", "Whatever"])
def test_a_word_for_bad_is_never_offered_as_good(title):
    question = asked(f"Time,FT101,{title}\n" + rows("{t},5,{v}", ["Valid", "Void", "Valid"]))
    assert "Void" not in " ".join(choice.value for choice in question.choices)
