import pytest

from monitor.plant.errors import InputError
from monitor.plant.units import US
from monitor.record.pipeline.period_finder import valid_test
from monitor.rules.stack_test import FiledTest
from tests.support.plants import CONFIG
from tests.support.record import DROP, during, timeline
from tests.support.stack_tests import runs

LEFT_OUT = {"pulls": None, "parameters": None, "binder_rate": None}
TESTED = during(0, 600, product=40, line_speed=62.5, mat_weight=0.4)


def run_the_tested_hours(record, *changes):
    record.run(0, 600, TESTED, *changes, start="2026-04-14 07:00")


def test_filing_twice_adds_nothing(record):
    record.run(0, 30, during(10, 20, drop=4))
    _, first = record.file_test()
    head = record.store.ledger.head()
    assert record.file_test()[1] == first
    assert record.store.ledger.head() == head


def test_a_corrected_report_replaces_the_test_of_those_hours(record):
    record.file_test()
    record.file_test(runs(minutes=125, voc=4))
    [entry] = record.store.ledger.current(FiledTest)
    assert (entry.revision, US.level.from_base(entry.fact.levels["voc"])) == (2, pytest.approx(4))


def test_an_invalid_test_is_not_filed_and_replaces_nothing(record):
    assert record.file_test(runs(minutes=110))[1] is None
    good, _ = record.file_test()
    assert record.file_test(runs(**LEFT_OUT))[1] is None
    assert valid_test(record.store, "L1") == good


def test_a_test_in_the_future_is_refused(record):
    with pytest.raises(InputError, match="future"):
        record.file_test(runs("2027-04-14"))


def test_what_the_file_leaves_out_comes_from_the_record(record):
    run_the_tested_hours(record, during(90, 91, drop=7), during(95, 96, drop=1))
    test, _ = record.file_test(runs(**LEFT_OUT))
    assert US.level.from_base(test.levels["voc"]) == pytest.approx(3)
    assert (test.parameters[DROP].min, test.parameters["binder_rate"].mean) == (7, 720)
    assert (test.parameters["oven_temperature"].mean, test.binder_type) == (450, "phenolic")


def test_a_test_that_awaits_the_record_sets_nothing_until_it_comes(record):
    record.run(0, 30, during(10, 20, drop=4))
    test, entry = record.file_test(runs(**LEFT_OUT))
    assert (test.valid, entry.revision, record.exceedances()) == (False, 1, [])
    run_the_tested_hours(record)
    assert timeline(record.exceedances()) == [(DROP, "06:10", "06:20")]


def test_a_run_whose_record_is_mostly_missing_is_invalid(record):
    run_the_tested_hours(record, during(90, 180, mat_weight=None))
    test, _ = record.file_test(runs(**LEFT_OUT))
    assert [problem.text for problem in test.problems] == [
        "run 1: the file gives no pull rates and the record of those hours has 1 of the three"
        " pull rates needed"
    ]


def test_a_nominal_loi_and_another_product_in_the_record_are_warned_of(record):
    run_the_tested_hours(record, during(0, 600, product=19))
    test, _ = record.file_test(runs(loi=None))
    assert {"run 1: the record shows the line making R-19, not Duct board"} < {w.text for w in test.warnings}
    assert any("nominal" in warning.text for warning in test.warnings)


@pytest.mark.parametrize("flag", ["wash", "off"])
def test_a_flagged_minute_gives_no_reading(record, flag):
    record.configure(f"{CONFIG}signals.{flag} = {{}}")
    flagged = {f"scrubber.{flag}": 1, "scrubber.liquid_flow": 0}
    run_the_tested_hours(record, during(0, 600, **{f"scrubber.{flag}": 0}), during(120, 122, **flagged))
    test, _ = record.file_test(runs(**LEFT_OUT))
    assert test.parameters["scrubber.liquid_flow"].min == 500
