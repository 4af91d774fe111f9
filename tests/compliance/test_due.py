import pytest

from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.results import draft_calibration, draft_loi, draft_solids
from monitor.compliance.conditions import findings
from monitor.compliance.due import due
from monitor.compliance.reports import statement
from monitor.compliance.scope import Scope
from monitor.plant.times import iso
from monitor.rules.reporting.reported import Half, Reported
from tests.support.clock import ZONE, at
from tests.support.permits import FURNACE
from tests.support.plants import CONFIG
from tests.support.record import DROP, during


def owed(record, kind, now, subject=None):
    duties = [d for d in due(record, at(now)) if d.kind == kind and subject in (None, d.subject)]
    return [(duty.due and iso(duty.due, ZONE)[:16], duty.overdue) for duty in duties]


@pytest.mark.parametrize(("now", "late"), [("06:09:59", False), ("06:10:00", False), ("06:10:01", True)])
def test_an_loi_and_the_solids_last_a_day(record, now, late):
    record.run(0, 30)
    record.enter(draft_loi, at="2026-05-12 06:10", value="5 %")
    record.enter(draft_solids, at="2026-05-12 06:10", value="1 %")
    for kind in ("loi", "solids"):
        assert owed(record, kind, f"2026-05-13 {now}") == [("2026-05-13T06:10", late)]


def test_a_new_product_needs_its_own_loi_but_a_stopped_line_can_wait(record):
    record.enter(draft_loi, at="2026-05-12 06:10", value="5 %")
    record.run(0, 30, during(20, 30, product=40))
    assert owed(record, "loi", "2026-05-12 06:30") == [(None, True)]
    record.run(30, 40, during(30, 40, product=40, line_speed=0))
    assert owed(record, "loi", "2026-05-12 06:40") == [(None, False)]


@pytest.mark.parametrize(("now", "late"), [("2026-06-30 23:59", False), ("2026-07-01 00:00", True)])
def test_each_calendar_quarter_needs_a_calibration(record, now, late):
    record.enter(draft_calibration, at="2026-01-05", signal=DROP)
    record.enter(draft_calibration, at="2026-04-01", signal="esp")
    assert owed(record, "calibration", now, f"L1.{DROP}") == [("2026-06-30T23:59", late)]
    assert owed(record, "calibration", now, "L1.esp.water_flow") == [("2026-09-30T23:59", False)]


@pytest.mark.parametrize(("now", "late"), [("2026-06-30 23:59", False), ("2026-07-01 00:00", True)])
def test_the_first_test_is_due_in_180_days(record, now, late):
    record.configure(CONFIG.replace("[lines.L1]", "[lines.L1]\nsubject_since = 2026-01-01"))
    assert owed(record, "stack-test", now, "kansas") == [("2026-06-30T23:59", late)]
    record.file_test()
    assert owed(record, "stack-test", now) == []


def test_a_report_is_owed_until_written_and_again_if_its_half_changes(record):
    record.file_test()
    record.run(0, 30, during(10, 20, drop=4))

    def write(when):
        scope = Scope(record, Half(2026, 1).period(ZONE), ["L1"])
        digest = statement(scope, "semiannual", findings(scope))
        record.store.ledger.append(
            Reported(at=at(when), half="2026H1", head=record.head, digest=digest, version="0")
        )

    write("2026-06-30")
    assert owed(record, "report", "2026-07-30 23:59", "2026H1") == [("2026-07-30T23:59", False)]
    assert owed(record, "report", "2026-07-31 00:00", "2026H1") == [("2026-07-30T23:59", True)]
    write("2026-07-10")
    assert owed(record, "report", "2026-08-01") == [("2027-01-30T23:59", False)]
    assert owed(record, "cause", "2026-08-01") == [("2026-07-30T23:59", True)]
    record.enter(draft_cause, at="2026-05-12", cause="unknown", text="looked into it")
    assert owed(record, "cause", "2026-08-01") == []
    assert owed(record, "report", "2026-08-01", "2026H1") == [(None, False)]


def test_a_line_under_no_rule_owes_only_its_loi(record):
    record.configure(CONFIG.replace('"kansas", "nsps-ppp"', ""))
    assert [duty.kind for duty in due(record, at("2026-06-01"))] == ["loi"]


def test_a_failed_calibration_stays_due_in_its_own_quarter(record):
    record.run(0, 60)
    for result, by in (("Failed.", "2026-06-30T23:59"), ("Passed.", "2026-09-30T23:59")):
        record.enter(draft_calibration, signal=DROP, at="2026-05-12 07:00", result=result)
        assert owed(record, "calibration", "2026-05-13 06:00", f"L1.{DROP}") == [(by, False)]


def test_a_lost_plc_does_not_make_a_valid_loi_overdue(record):
    record.run(0, 60, during(50, 60, product=None, line_speed=None))
    record.enter(draft_loi, at="2026-05-12 06:10", value="5 %")
    assert owed(record, "loi", "2026-05-12 07:00") == [("2026-05-13T06:10", False)]


def test_a_limit_that_the_config_lacks_is_no_failed_test(works):
    plant = works(FURNACE.replace('standards = { pm = "0.26 lb/ton" }', ""))
    tests = [duty.what for duty in due(plant, plant.store.now()) if duty.kind == "stack-test"]
    assert tests == ["the first stack test for PM, chromium; set the line's subject_since to get its date"]
