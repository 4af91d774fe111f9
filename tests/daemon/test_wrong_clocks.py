"""The plant pulls 6.84 ton/h at a speed of 100. Shifts change at 06:00, 14:00 and 22:00."""

import numpy as np
import pytest

from monitor.alarms.alarm import Alarm, AlarmKind
from monitor.changes.clock import confirm_clock, put_time_back, take_time_back
from monitor.changes.entering import Signed, file_draft
from monitor.changes.kinds.results import draft_loi
from monitor.compliance.caveats import record_faults
from monitor.compliance.shift_log import shift_log
from monitor.console.server import problems
from monitor.integrity.verify import verify_record
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.ledger.facts import ClockStep, Started
from monitor.plant.ledger.faults import ClockDoubt, TimeTakenBack
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, DAY, FOREVER, HOUR, Period
from monitor.record.figures import read_series
from monitor.record.pipeline.daily_totals import daily_totals, keep_totals
from monitor.record.record import Record
from monitor.record.status import status, status_document
from monitor.rules.shift_record import SignOff
from monitor.store import held
from tests.support.clock import ZONE, at
from tests.support.command import woolwatch
from tests.support.record import record_in
from tests.support.timeline import CONFIG, LIMITED, covered, gaps


def standing(store):
    alarms = (entry.fact for entry in store.ledger.current(Alarm))
    return sorted(alarm.kind for alarm in alarms if alarm.end is None and alarm.priority == "high")


def speeds(store, start, minutes):
    series = read_series(store, SignalId("L1.line_speed"), Period(at(start), at(start) + 60 * minutes))
    return series.averaged([at(start) + 60.0 * n for n in range(minutes + 1)]).low.tolist()


def nothing_lies_ahead(store):
    now = store.now()
    ends = [entry.fact.end for entry in shift_log(record_in(store), None, ALL_TIME)]
    ends += [one.period.end for one in record_in(store).downtime(["L1"])]
    ends += [end for _, end, _ in gaps(store)] + [run.times[-1] for run in store.scans.during(ALL_TIME)]
    return max([*ends, store.minutes.extent("L1").end]) <= now and not verify_record(store.folder).problems


def sentences(store):
    return " ".join(fault.sentence for fault in record_faults(record_in(store)))


def test_scans_taken_before_the_clock_is_ever_set_get_their_true_time(daemon, store, clock):
    clock.time = 5.0
    daemon.start()
    daemon.run(120)
    assert "not set" in daemon.writer.health.clock_fault
    clock.time = at("2026-06-01 12:02")
    daemon.run(70)
    assert store.ledger.newest(Started).fact.at == at("2026-06-01 12:00")
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:03") == 180
    assert len(store.ledger.current(ClockStep)) == 1


@pytest.mark.parametrize("wrong", [365 * DAY, -30 * DAY, 20 * DAY, 2 * DAY, HOUR, -HOUR, 30])
@pytest.mark.slow
def test_a_clock_that_is_wrong_for_a_while_costs_nothing(daemon, store, clock, wrong):
    daemon.start("2026-06-01 13:55")
    daemon.run(60)
    clock.time += wrong
    daemon.run(120)
    clock.time -= wrong
    daemon.run(250)
    assert covered(store, "2026-06-01 13:55", "2026-06-01 14:02") == 420
    (day,) = shift_log(record_in(store), None, ALL_TIME)
    assert day.fact.glass_pulled.value == pytest.approx(6.84 * 300 / HOUR)
    assert nothing_lies_ahead(store)
    assert (standing(store), record_in(store).downtime(["L1"])) == ([], [])
    assert "filed at their true times" in sentences(store)


def test_a_boot_into_last_month_alarms_writes_nothing_and_takes_up_the_new_config(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    daemon.run(120)
    daemon.stop()
    clock.reboot("2026-05-01 12:00")
    daemon.text, before = LIMITED, (store.minutes.head(), store.scans.head())
    daemon.start()
    daemon.run(180, speed=130)
    assert (store.minutes.head(), store.scans.head()) == before
    assert standing(store) == [AlarmKind.CLOCK, AlarmKind.EXCEEDANCE]
    assert problems(daemon.writer.health, clock.now()) == [
        "the clock is in doubt: the clock is 31 days behind the record"
    ]
    present = status_document(status(Record(store, daemon.plant), clock.now()))
    assert (present["running"], present["signals"]["L1.line_speed"]["value"]) == (True, 130)
    assert "clock is in doubt" in woolwatch("shifts", "-c", daemon.config).err
    clock.time = at("2026-06-01 12:13")
    daemon.run(70, speed=130)
    assert [(one.period.start, one.ongoing) for one in record_in(store).exceedances(["L1"])] == [
        (at("2026-06-01 12:10"), True)
    ]
    assert gaps(store)[0][:2] == (at("2026-06-01 12:02"), at("2026-06-01 12:10"))
    assert standing(store) == [AlarmKind.EXCEEDANCE]


def test_a_clock_that_was_fast_overwrites_nothing_and_recording_resumes_at_the_records_end(
    daemon, store, clock
):
    daemon.start("2026-06-01 13:56")
    daemon.stop()
    daemon.start("2026-06-01 13:57")
    daemon.run(240)
    clock.time -= 180
    daemon.run(310, speed=50)
    assert speeds(store, "2026-06-01 13:57", 6) == [100, 100, 100, 100, 50, 50]
    assert [entry.revision for entry in shift_log(record_in(store), None, ALL_TIME)] == [1]
    assert [entry.fact.seconds for entry in store.ledger.current(ClockStep)] == [-180]
    assert sum(len(run.times) for run in store.scans.during(ALL_TIME)) == 55 - 18
    assert "18 have no true time" in sentences(store)
    assert not verify_record(store.folder).problems


@pytest.mark.parametrize("back", [20, 30])
def test_a_held_scan_never_takes_the_instant_of_the_last_one_recorded(daemon, store, clock, back):
    daemon.start("2026-06-01 13:57")
    daemon.stop()
    daemon.start()
    daemon.run(90)
    clock.time -= back
    daemon.run(90)
    times = [time for run in store.scans.during(ALL_TIME) for time in run.times]
    assert len(set(times)) == len(times)
    assert len(times) + store.ledger.newest(ClockDoubt).fact.set_aside == 18


@pytest.mark.parametrize("proof", ["time", "the kernel", "an engineer"])
def test_a_leap_of_weeks_is_believed_once_the_clock_is_steady(daemon, store, clock, proof):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    clock.time += 21 * DAY
    daemon.run(540, every=60)
    assert "jumped 21 days ahead" in daemon.writer.health.clock_fault
    clock.kept_by_ntp = proof == "the kernel"
    if proof == "an engineer":
        confirm_clock(Record(store, daemon.plant), "engineer")
    daemon.run(130 if proof == "time" else 20)
    assert daemon.writer.health.clock_fault is None
    assert covered(store, "2026-06-22 12:01", "2026-06-22 12:10") == 540
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:01") == 60


@pytest.mark.parametrize(("back", "waits"), [("2026-06-21", False), ("2029-07-01", True)])
@pytest.mark.slow
def test_a_long_shutdown_ends_by_itself_and_explains_its_gap(daemon, store, clock, back, waits):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    daemon.stop()
    clock.reboot(f"{back} 12:00")
    daemon.start()
    daemon.run(60, every=60)
    assert bool(daemon.writer.health.clock_fault) == waits
    daemon.run(600, every=60)
    assert covered(store, f"{back} 12:00", f"{back} 12:10") == 600
    assert gaps(store) == [(at("2026-06-01 12:01"), at(f"{back} 12:00"), "woolwatch was stopped")]


@pytest.mark.parametrize("boots_at", ["2026-06-01 12:01:30", "2026-06-02 17:00", "2026-05-01 12:00"])
def test_a_boot_with_a_wrong_clock_ends_with_scans_entries_and_reloads_at_their_true_times(
    daemon, store, clock, boots_at
):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    daemon.stop()
    clock.reboot(boots_at)  # it is noon of the next day
    daemon.start()
    daemon.run(60, speed=130)
    record = Record(store, daemon.plant)
    file_draft(record, Signed("lab"), draft_loi(record, line="L1", value="5.5 %"))
    file_draft(record, Signed("lab"), draft_loi(record, line="L1", value="5 %", at="2026-04-30 08:00"))
    daemon.reload(LIMITED)
    daemon.run(60, speed=130)
    clock.time = at("2026-06-02 12:02")
    daemon.run(720, speed=130, every=60)
    assert covered(store, "2026-06-02 12:00", "2026-06-02 12:12") == 720
    assert gaps(store) == [(at("2026-06-01 12:01"), at("2026-06-02 12:00"), "woolwatch was stopped")]
    assert [(entry.fact.at, entry.author) for entry in store.ledger.current(LoiResult)] == [
        (at("2026-04-30 08:00"), "lab"),
        (at("2026-06-02 12:01"), "lab"),
    ]
    assert [one.period.start for one in record_in(store).exceedances(["L1"])] == [at("2026-06-02 12:01")]
    assert nothing_lies_ahead(store)


def test_scans_that_were_held_under_a_right_clock_outlast_a_reboot_and_an_import(
    daemon, store, clock, tmp_path
):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    clock.time = at("2026-06-10 13:55")
    daemon.run(240)
    daemon.stop()
    (tmp_path / "late.csv").write_text("time,L1.line_speed\n2026-06-10 14:01,100\n2026-06-10 14:02,100\n")
    woolwatch("replay", tmp_path / "late.csv", "-c", daemon.config)
    clock.reboot("2026-06-10 14:05")
    daemon.start()
    daemon.run(70)
    assert covered(store, "2026-06-10 13:55", "2026-06-10 13:59") == 240
    day = shift_log(record_in(store), None, Period.at(at("2026-06-10 13:55")))[0].fact
    assert day.glass_pulled.value == pytest.approx(6.84 * 250 / HOUR)
    assert "not running" in gaps(store)[-1][2]


def test_a_brief_leap_before_a_reboot_gives_way_to_the_scans_of_a_steady_clock(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    clock.time += 5 * HOUR
    daemon.run(20, speed=50)
    clock.reboot("2026-06-01 12:03")
    daemon.start()
    daemon.run(780, every=60)
    assert covered(store, "2026-06-01 12:03", "2026-06-01 12:15") == 720
    assert nothing_lies_ahead(store)


def test_steps_of_a_few_seconds_revise_nothing_and_wake_nobody(daemon, store, clock):
    daemon.start("2026-06-01 13:58")
    for step in (3, -3, -8, 8, -5):
        daemon.run(70)
        clock.time += step
    daemon.stop()
    daemon.start()
    daemon.run(600, every=60)
    assert [entry.revision for entry in shift_log(record_in(store), None, ALL_TIME)] == [1]
    assert [e.fact for e in store.ledger.current(Alarm) if e.fact.kind is AlarmKind.CLOCK] == []
    assert store.ledger.newest(ClockDoubt) is store.ledger.newest(TimeTakenBack) is None
    assert all(np.diff(np.concatenate([run.times for run in store.scans.during(ALL_TIME)])) > 0)
    assert daemon.now() == clock.now()


@pytest.mark.parametrize("reboot", [False, True])
def test_held_scans_outlast_a_kill_and_are_dated_only_within_one_boot(
    daemon, store, clock, reboot, monkeypatch
):
    monkeypatch.setattr(held, "_BATCH_ROWS", 5)
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    clock.time += 100 * DAY
    daemon.run(120)
    if reboot:
        clock.reboot("2026-06-01 12:03")
        daemon.start()
    else:
        daemon.start()
        assert "jumped 100 days ahead" in daemon.writer.health.clock_fault
        clock.time -= 100 * DAY
    daemon.run(130)
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:05") == (190 if reboot else 300)
    assert [entry.fact.set_aside for entry in store.ledger.current(ClockDoubt)] == [12 * reboot]
    assert ["100 days ahead" in reason for *_, reason in gaps(store)][:1] == [True] * reboot
    assert nothing_lies_ahead(store)


@pytest.mark.parametrize("ahead_by", [None, 10 * DAY])
@pytest.mark.slow
def test_an_engineer_takes_back_a_boot_into_next_week(daemon, store, clock, ahead_by):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    daemon.stop()
    clock.reboot("2026-06-11 12:05")
    daemon.start()
    daemon.run(180, speed=50)
    assert len(shift_log(record_in(store), None, ALL_TIME)) == 30
    daemon.stop()
    clock.reboot("2026-06-01 12:08")
    daemon.start()
    daemon.run(60)
    with pytest.raises(InputError, match="take back what was recorded"):
        confirm_clock(Record(store, daemon.plant), "engineer")

    wrong, before = Period(at("2026-06-11"), FOREVER), store.ledger.head()
    for dry_run in (True, False):
        assert store.ledger.head() == before
        done = take_time_back(
            Record(store, daemon.plant), wrong, ahead_by, "engineer", "bad NTP", dry_run=dry_run
        )
        assert done.minutes == 5
    daemon.run(70)
    assert nothing_lies_ahead(store)
    assert covered(store, "2026-06-01 12:05", "2026-06-01 12:10") == (300 if ahead_by else 120)
    assert "taken back by engineer" in sentences(store)

    daemon.stop()
    daemon.start("2026-06-11 12:05")
    daemon.run(130, speed=70)
    assert speeds(store, "2026-06-11 12:05", 2) == [70, 70]
    assert len(shift_log(record_in(store), None, ALL_TIME)) == 30


def test_time_in_the_middle_of_the_record_is_taken_back_exactly_and_can_be_put_back(daemon, store):
    daemon.text = LIMITED
    daemon.start("2026-06-01 13:50")
    for speed in (100, 130, 100):
        daemon.run(250, speed=speed)

    def figures():
        found = [one.period for one in record_in(store).exceedances(["L1"])]
        return found, [entry.fact for entry in shift_log(record_in(store), None, ALL_TIME)], gaps(store)

    before = figures()
    with pytest.raises(InputError, match="recording that time now"):
        take_time_back(Record(store, daemon.plant), Period(0, FOREVER), None, "engineer", "x", dry_run=False)
    daemon.stop()
    signed = ("--by", "engineer", "--reason", "flat battery", "-c", daemon.config)
    taking = ("clock", "take-back", "--from", "2026-06-01 13:54", "--to", "2026-06-01 13:59", *signed)
    tried = woolwatch(*taking, "--dry-run").out
    assert figures() == before
    said = woolwatch(*taking).out
    assert "took back 5 recorded minutes" in said
    assert "removes or lessens a finding" in said
    assert tried.splitlines()[1:] == said.splitlines()[1:]
    assert figures()[0] == []
    assert covered(store, "2026-06-01 13:50", "2026-06-01 14:02") == 720 - 290  # a scan holds 10 s into it
    (listed,) = woolwatch("clock", "list", "--json", "-c", daemon.config).json()["faults"]
    woolwatch("verify", "-c", daemon.config)
    assert "exceedance" in woolwatch("clock", "put-back", listed["entry"], *signed, "--dry-run").out
    assert figures()[0] == []
    put_time_back(Record(store, daemon.plant), listed["entry"], "engineer", "the wrong day")
    assert figures() == before
    woolwatch("verify", "-c", daemon.config)
    assert "takes no time back" in woolwatch("clock", "put-back", listed["entry"], *signed, code=2).err
    assert (
        "nothing is recorded" in woolwatch("clock", "take-back", "--from", "2027-01-01", *signed, code=2).err
    )


def test_a_start_that_an_older_release_wrote_under_a_stale_clock_revives_no_config(store, daemon):
    old, new = (store.configs.record(daemon.load(text), 0) for text in (CONFIG, LIMITED))
    store.ledger.append(Started(at=at("2026-06-01"), config=old, version="0"))
    store.ledger.append(Started(at=at("2026-05-01"), config=new, version="0"))
    assert [config for _, config in store.configs.in_force(Period(at("2026-05-31"), FOREVER), 0)] == [new]


def test_a_boot_into_next_week_is_taken_back_by_itself_when_the_clock_returns(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    daemon.run(120)
    daemon.stop()
    clock.reboot("2026-06-09 12:05")
    daemon.start()
    daemon.run(120, speed=50)
    woolwatch("sign-off", "--at", "2026-06-08 12:00", "--by", "operator", "-c", daemon.config)
    clock.time = at("2026-06-01 12:07")
    daemon.run(70)
    assert store.ledger.current(SignOff) == []
    assert nothing_lies_ahead(store)
    assert speeds(store, "2026-06-01 12:05", 3) == [50, 50, 100]
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:02") == 120


def test_an_old_step_forward_is_not_undone_by_a_later_step_back(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    clock.time += HOUR
    daemon.run(60)
    clock.advance(DAY)
    daemon.run(60)
    clock.time -= HOUR
    daemon.run(60)
    assert "went back" in daemon.writer.health.clock_fault
    assert covered(store, "2026-06-01 13:00:10", "2026-06-01 13:01") > 0


def test_a_first_start_long_after_imported_history_is_no_leap(daemon, store, tmp_path):
    daemon.load()
    (tmp_path / "old.csv").write_text("time,L1.line_speed\n2025-05-12 06:00,100\n2025-05-12 06:01,100\n")
    woolwatch("replay", tmp_path / "old.csv", "-c", daemon.config)
    daemon.start()
    assert daemon.writer.health.clock_fault is None


def test_the_kept_totals_of_a_day_that_was_taken_back_do_not_return_with_it(daemon, store, clock):
    daemon.start("2026-06-01 23:55")
    daemon.run(60)
    clock.time += DAY + 120
    daemon.run(240, speed=0)
    keep_totals(store, "L1", ZONE, 5)
    clock.time -= DAY + 120
    daemon.run(20)
    daemon.stop()
    daemon.start("2026-06-03 00:00")
    daemon.run(70)
    (day,) = daily_totals(store, "L1", Period(at("2026-06-02"), at("2026-06-03")), ZONE)
    assert day.operating[-1].end == at("2026-06-03")  # the wrong clock had put a stop there
