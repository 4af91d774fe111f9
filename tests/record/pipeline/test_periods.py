import numpy as np
import pytest

from monitor.changes.corrections import withdraw
from monitor.changes.entering import Signed
from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.results import draft_gauge, draft_solids
from monitor.importing.replay import take_in
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.times import ALL_TIME, Period
from monitor.record.pipeline import periods
from monitor.rules.periods import Downtime, Exceedance
from tests.support.amending import amend
from tests.support.clock import at
from tests.support.plants import CONFIG, STEADY
from tests.support.record import DROP, SampleRecord, during, record_in, timeline
from tests.support.stack_tests import PARAMETERS, runs

NOTHING = dict.fromkeys(STEADY)
FLAGS = CONFIG + "signals.wash = {}\nsignals.calibrating = {}\n"


def permit(signal, block, bound):
    keys = (f'signal = "{signal}"', f'block = "{block}"', bound, 'citation = "permit 7"')
    return "\n".join((CONFIG, "[lines.L1.limits.one]", *keys))


@pytest.fixture
def record(store, tmp_path):
    made = SampleRecord(store, tmp_path)
    made.file_test()
    return made


@pytest.mark.parametrize(
    ("drop", "exceeds"),
    [
        (5.2499, True),
        (5.25, False),
        (5.2501, False),
        (11.0499, False),
        (11.05, False),
        (float(np.float32(11.05)), False),
        (11.0501, True),
    ],
)
def test_the_band_includes_its_bounds(record, drop, exceeds):
    record.run(0, 30, during(10, 20, drop=drop))
    assert timeline(record.exceedances()) == [(DROP, "06:10", "06:20")] * exceeds


def test_a_period_has_its_size_and_no_cause_yet(record):
    record.run(0, 30, during(10, 20, drop=5), during(12, 13, drop=4))
    [one] = record.exceedances()
    assert (one.fact.rule, one.fact.worst.value, one.fact.beyond.value) == ("nsps-ppp", 4, 1.25)
    assert (one.cause, one.by, one.ongoing) == ("unknown", None, False)


def test_esp_temperature_has_no_band(record):
    record.run(0, 30, during(10, 20, esp__inlet_temperature=400))
    assert record.exceedances() == []


def test_a_stopped_line_exceeds_nothing_and_has_no_downtime(record):
    record.run(0, 40, during(5, 30, drop=0), during(10, 20, line_speed=0, esp__water_flow=None))
    assert timeline(record.exceedances()) == [(DROP, "06:05", "06:10"), (DROP, "06:20", "06:30")]
    assert record.downtime() == []


def test_the_band_applies_from_the_end_of_the_test(record):
    record.run(0, 60, during(0, 50, drop=4), start="2026-04-14 15:30")
    assert timeline(record.exceedances()) == [(DROP, "16:00", "16:20")]


def test_a_newer_test_moves_the_band_and_withdrawing_it_moves_it_back(record):
    record.run(0, 60, during(10, 50, drop=4), start="2026-05-12 15:30")
    _, newer = record.file_test(runs("2026-05-12", parameters=PARAMETERS | {DROP: [4] * 5}))
    assert timeline(record.exceedances()) == [(DROP, "15:40", "16:00"), (DROP, "16:20", "16:30")]
    record.change(withdraw, Signed("engineer", "wrong line"), number=str(newer.seq))
    assert timeline(record.exceedances()) == [(DROP, "15:40", "16:20")]


def test_an_ongoing_period_grows_without_revisions(record):
    changes = during(2, 8, drop=5), during(4, 5, drop=3)
    for minute in range(7):
        record.run(minute, minute + 1, *changes)
    [one] = record.exceedances()
    assert (one.ongoing, one.period.seconds, one.fact.worst.value) == (True, 300, 3)
    for minute in range(7, 10):
        record.run(minute, minute + 1, *changes)
    opened, closed = record.store.ledger.all_revisions(Exceedance)
    assert (opened.fact.end, closed.fact.end, closed.fact.lowest) == (None, at("2026-05-12 06:08"), 3)


def test_reconciling_again_writes_nothing(record):
    record.run(0, 60, during(10, 20, drop=4), during(30, 60, esp__water_flow=None), during(50, 60, drop=12))
    head = record.store.ledger.head()
    for period in (ALL_TIME, Period(at("2026-05-12 06:15"), at("2026-05-12 06:55"))):
        periods.reconcile_periods(record.store, "L1", period)
    assert record.store.ledger.head() == head


def test_a_period_is_whole_across_midnights_and_batches(record):
    changes = during(60, 9 * 1440, drop=5), during(70, 71, drop=2)
    take_in(record, [record.made_scans(m, m + 720, *changes) for m in range(0, 14400, 720)])
    [one] = record.exceedances()
    assert (one.period, one.fact.lowest) == (Period(at("2026-05-12 07:00"), at("2026-05-21 06:00")), 2)


def test_a_cause_stays_when_its_period_starts_earlier(record):
    record.run(15, 30, during(10, 20, drop=4))
    record.enter(draft_cause, at="2026-05-12 06:15", cause="Control equipment", action="reset the pump")
    record.run(0, 15, during(10, 20, drop=4))
    [one] = record.exceedances()
    assert timeline([one]) == [(DROP, "06:10", "06:20")]
    assert (one.cause, one.action, one.by) == ("control-equipment", "reset the pump", "lab")


def test_a_cause_stays_when_its_period_starts_later(record):
    record.run(0, 30, during(10, 15, drop=5), during(15, 20, drop=2))
    record.enter(draft_cause, at="2026-05-12 06:10", cause="process")
    record.file_test(runs(parameters=PARAMETERS | {DROP: [7, 8]}))
    assert timeline(record.exceedances()) == [(DROP, "06:15", "06:20")]
    assert record.exceedances()[0].cause == "process"


def test_an_action_may_follow_its_cause(record):
    record.run(0, 30, during(10, 20, drop=4, scrubber__liquid_flow=0))
    number = str(next(one for one in record.exceedances() if DROP in one.fact.signal).entry.seq)
    record.enter(draft_cause, entry=number, cause="process", text="fan trip")
    record.enter(draft_cause, entry=number, action="new belt")
    assert [(one.cause, one.text, one.action) for one in record.exceedances()] == [
        ("unknown", "", ""),
        ("process", "fan trip", "new belt"),
    ]


@pytest.mark.parametrize(("wash", "cause"), [(5, "control-equipment"), (4, "unknown")])
def test_a_wash_explains_a_period_that_it_half_fills(record, wash, cause):
    record.configure(FLAGS)
    record.run(0, 30, during(10, 20, drop=4), during(10, 10 + wash, scrubber__wash=1))
    assert [(one.cause, one.period.seconds) for one in record.exceedances()] == [(cause, 600)]


def test_a_persons_cause_goes_before_a_status_signals(record):
    record.configure(FLAGS)
    record.run(0, 30, during(10, 20, drop=None, scrubber__calibrating=1))
    assert [(one.cause, one.by) for one in record.downtime()] == [("calibration", SYSTEM)] * 2
    record.enter(draft_cause, at="2026-05-12", cause="monitor malfunction")
    assert [(one.cause, one.by) for one in record.downtime()] == [("monitor-malfunction", "lab")] * 2


def test_downtime_is_an_unread_monitor_or_no_record_and_never_an_unread_speed(record):
    record.run(
        0, 30, during(5, 10, drop=None), during(15, 20, line_speed=None), during(22, 25, mat_weight=None)
    )
    record.run(40, 60, during(40, 45, **NOTHING))
    assert timeline(record.downtime()) == [
        (DROP, "06:05", "06:10"),
        ("", "06:30", "06:45"),
    ]
    assert record.exceedances() == []


@pytest.mark.slow
def test_a_hole_of_years_is_one_period_which_history_can_split(record):
    record.run(0, 10, start="2016-05-12 06:00")
    record.run(0, 10)
    assert len(record.store.ledger.all_revisions(Downtime)) == 1
    record.run(0, 10, start="2020-01-01 12:00")
    assert [one.period for one in record.downtime()] == [
        Period(at("2016-05-12 06:10"), at("2020-01-01 12:00")),
        Period(at("2020-01-01 12:10"), at("2026-05-12 06:00")),
    ]


def test_a_gauge_reading_stands_until_the_monitor_is_back(record):
    record.run(0, 120, during(10, 40, drop=None), during(60, 70, drop=None))
    receipt = record.enter(draft_gauge, at="2026-05-12 06:20", signal=DROP, value="4")
    assert "outside the limit" in receipt.remarks[0]
    assert timeline(record.exceedances()) == [(DROP, "06:20", "06:40")]
    record.enter(draft_gauge, at="2026-05-12 06:30", signal=DROP, value="2 kPa")
    assert timeline(record.exceedances()) == [(DROP, "06:20", "06:30")]
    assert timeline(record.downtime()) == [(DROP, "06:10", "06:40"), (DROP, "07:00", "07:10")]


def test_a_gauge_reading_stands_for_four_hours_at_most(record):
    record.run(0, 10)
    record.run(400, 410)
    record.enter(draft_gauge, at="2026-05-12 07:00", signal=DROP, value="4")
    assert timeline(record.exceedances()) == [(DROP, "07:00", "11:00")]


@pytest.mark.parametrize(
    ("value", "exceeds"),
    [
        ("0.699 %", True),
        ("0.7 %", False),
        ("0.701 %", False),
        ("1.299", False),
        ("13000 mg/L", False),
        ("1.301 %", True),
    ],
)
def test_water_solids_are_held_to_their_band_until_the_next_sample(record, value, exceeds):
    record.enter(draft_solids, at="2026-05-12 06:10", value=value)
    record.enter(draft_solids, at="2026-05-12 06:40", value="1 %")
    record.run(0, 60)
    assert timeline(record.exceedances()) == [("esp.solids", "06:10", "06:40")] * exceeds


@pytest.mark.parametrize(("low", "exceeds"), [(4.999, True), (5, False), (5.001, False)])
def test_a_permit_block_is_judged_on_its_mean(record, low, exceeds):
    record.configure(permit(DROP, "3 h", 'minimum = "7 inH2O"').replace('"kansas", "nsps-ppp"', '"kansas"'))
    record.run(0, 400, during(200, 260, drop=low))
    assert timeline(record.exceedances()) == [(DROP, "09:00", "12:00")] * exceeds


def test_a_block_is_not_judged_before_it_ends(record):
    record.configure(permit("esp.inlet_temperature", "3 h", 'maximum = "120 degF"'))
    record.run(0, 179, during(0, 180, esp__inlet_temperature=130))
    assert record.exceedances() == []
    record.run(179, 360, during(0, 180, esp__inlet_temperature=130))
    [one] = record.exceedances()
    assert (timeline([one]), one.fact.rule) == ([("esp.inlet_temperature", "06:00", "09:00")], "permit")


@pytest.mark.parametrize(("speed", "exceeds"), [(74.99, False), (75, False), (75.01, True)])
def test_a_pull_rate_may_reach_120_percent_of_the_tested_mean(record, speed, exceeds):
    record.configure(permit("pull_rate", "4 h", 'maximum = "120 % of tested mean"'))
    record.run(120, 360, during(0, 360, product=40, line_speed=speed, mat_weight=0.4))
    assert timeline(record.exceedances()) == [("pull_rate", "08:00", "12:00")] * exceeds


def test_blocks_keep_to_the_wall_clock_on_the_day_the_clocks_change(store, tmp_path):
    record = SampleRecord(store, tmp_path, permit(DROP, "3 h", 'minimum = "7 inH2O"'))
    record.run(0, 1500, during(660, 840, drop=6.9), start="2026-03-08 00:00")
    assert timeline(record.exceedances()) == [(DROP, "12:00", "15:00")]


def test_the_band_can_be_judged_by_blocks(record):
    record.configure(
        CONFIG.replace('process = "rotary-spin"', 'process = "rotary-spin"\nexceedance_block = "1 h"')
    )
    record.run(0, 180, during(10, 20, drop=4), during(60, 110, drop=4))
    assert timeline(record.exceedances()) == [(DROP, "07:00", "08:00")]


@pytest.mark.parametrize(("again", "text"), [("control-equipment", "Pump tripped"), ("process", "")])
def test_an_explanation_stays_for_as_long_as_its_cause_does(record, again, text):
    record.file_test()
    record.run(0, 60, during(10, 20, drop=4))
    number = str(record.exceedances()[0].entry.seq)
    record.enter(draft_cause, entry=number, cause="control-equipment", text="Pump tripped")
    record.enter(draft_cause, entry=number, cause=again, action="Reset it")
    assert [(one.cause, one.text, one.action) for one in record.exceedances()] == [(again, text, "Reset it")]


def test_the_open_and_the_newest_periods_and_their_count_need_no_whole_listing(record):
    record.file_test()
    record.run(0, 60, lambda minute: {DROP: 4} if minute % 10 > 6 else {})
    record.enter(draft_cause, at="2026-05-12 06:30", until="2026-05-12 06:50", cause="process")
    store, whole = record.store, record.exceedances()
    assert [one.cause for one in whole] == ["unknown"] * 3 + ["process"] * 2 + ["unknown"]
    assert record_in(store).exceedances(["L1"], newest=2) == whole[-2:]
    assert periods.open_periods(store, Exceedance, ["L1"]) == whole[-1:]
    for start, count in (("05:00", 6), ("06:45", 2), ("07:00", 0)):
        since = Period(at(f"2026-05-12 {start}"), at("2026-05-13 00:00"))
        assert periods.count_periods(store, Exceedance, ["L1"], since) == count


def test_listing_makes_no_query_for_each_period(record):
    record.file_test()
    record.run(0, 400, lambda minute: {DROP: 4} if minute % 2 else {})
    queries = []
    record.store.database.connection.set_trace_callback(queries.append)
    assert len(record.exceedances()) == 200
    assert len(queries) < 10


def lose_progress(store):
    for key in store.state.keys("periods/"):
        store.state.delete(f"periods/{key}")


def test_open_periods_keep_their_size_and_are_closed_when_the_searchs_notes_are_lost(record):
    record.configure(permit(DROP, "1 h", 'minimum = "6 inH2O"'))
    record.run(0, 180, during(60, 180, drop=4))
    before = record.exceedances()
    assert timeline(before) == [(DROP, "07:00", "09:00")] * 2
    lose_progress(record.store)
    assert record.exceedances() == before
    record.run(180, 300)
    assert timeline(record.exceedances()) == timeline(before)
    assert periods.open_periods(record.store, Exceedance, ["L1"]) == []


def test_an_amendment_withdraws_a_period_when_the_searchs_notes_are_lost(record):
    record.run(0, 180, during(60, 120, drop=4))
    lose_progress(record.store)
    amend(record, "rescale", "07:00", "08:00", signal=DROP, factor="2")
    assert record.exceedances() == []


def test_an_exceedance_at_the_end_of_a_restated_time_is_not_left_open(record):
    record.run(0, 240)
    record.configure(permit(DROP, "1 h", 'minimum = "9 inH2O"'))
    amend(record, "restate", "06:00", "08:00")
    [found] = record.exceedances()
    assert (timeline([found]), found.ongoing) == ([(DROP, "06:00", "08:00")], False)
