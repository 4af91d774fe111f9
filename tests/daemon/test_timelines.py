"""The daemon's two workers, driven second by second on a fake clock."""

import pytest

from monitor.changes.corrections import withdraw
from monitor.changes.entering import Signed, file_draft
from monitor.changes.kinds.amendments import draft_invalid, draft_rescale
from monitor.compliance.shift_log import shift_log
from monitor.daemon import writer
from monitor.plant.ledger.facts import ConfigVersion
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, HOUR, Period
from monitor.record.figures import read_series
from monitor.record.record import Record
from monitor.record.status import status, status_document
from monitor.store.store import Store
from tests.support.clock import at
from tests.support.record import record_in
from tests.support.timeline import CONFIG, covered, gaps


def test_a_shift_is_logged_once_when_it_ends(daemon, store):
    daemon.start("2026-06-01 13:50")
    daemon.run(590)
    assert shift_log(record_in(store), None, ALL_TIME) == []
    daemon.run(130)
    (entry,) = shift_log(record_in(store), None, ALL_TIME)
    assert (entry.revision, entry.fact.glass_pulled.value) == (1, pytest.approx(6.84 / 6))


@pytest.mark.parametrize("ending", ["was stopped", "ended without warning"])
def test_shifts_that_ended_while_the_daemon_was_down_are_written_with_their_true_coverage(
    daemon, store, ending
):
    daemon.start("2026-06-01 13:50")
    daemon.run(330)
    if ending == "was stopped":
        daemon.stop()
    daemon.start("2026-06-01 22:30")
    daemon.run(130)
    day, evening = shift_log(record_in(store), None, ALL_TIME)
    assert (day.revision, evening.revision) == (1, 1)
    assert day.fact.coverage == pytest.approx(340 / (8 * HOUR))  # the last scan holds 10 s past the stop
    assert (evening.fact.coverage, evening.fact.glass_pulled.value) == (0, None)
    ((start, end, reason),) = gaps(store)
    assert (start, end) == (pytest.approx(at("2026-06-01 13:55:30"), abs=10), at("2026-06-01 22:30"))
    assert ending in reason


def test_a_restart_within_a_minute_counts_no_second_twice(daemon, store):
    daemon.start("2026-06-01 12:00")
    daemon.run(80)
    daemon.stop()
    daemon.start()
    daemon.run(110)
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:03") == 180


def test_a_lost_device_is_one_gap_and_gives_no_figures(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    daemon.run(120, speed=None)
    lost = status_document(status(Record(store, daemon.plant), clock.now() - 9))["signals"]["L1.pull_rate"]
    assert (lost["value"], lost["quality"], lost["reason"]) == (None, "missing", "L1.line_speed: no answer")
    daemon.run(60)
    assert gaps(store) == [(at("2026-06-01 12:01"), at("2026-06-01 12:03"), "no answer")]
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:04") == 120


def test_status_shows_the_present_and_its_windows_and_never_an_old_value(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    daemon.run(60, speed=50, every=1)
    daemon.run(31, every=1)
    signals = status_document(status(Record(store, daemon.plant), clock.now()))["signals"]
    assert (signals["L1.pull_rate"]["value"], signals["L1.pull_rate"]["reason"]) == (6.84, "LOI assumed")
    assert signals["L1.pull_rate_15min"]["value"] == pytest.approx((2 * 3.42 + 6.84) / 3)
    later = status_document(status(Record(store, daemon.plant), clock.now() + 60))
    assert later["running"] is False
    assert (later["signals"]["L1.line_speed"]["value"], later["signals"]["L1.line_speed"]["quality"]) == (
        None,
        "stale",
    )


def test_a_reload_applies_from_its_own_second(daemon, store, clock):
    daemon.start("2026-06-01 12:00")
    daemon.run(30)
    daemon.writer.reload(daemon.load(CONFIG.replace("value = 8", "value = 4")), clock.now())
    daemon.processor.reload(daemon.plant, daemon.writer.stored_through)
    daemon.run(40)
    minute = read_series(
        store, SignalId("L1.pull_rate"), Period(at("2026-06-01 12:00"), at("2026-06-01 12:01"))
    )
    assert minute.summary().mean == pytest.approx((6.84 + 3.42) / 2)
    assert len(store.ledger.current(ConfigVersion)) == 2


def test_a_line_that_leaves_the_config_has_its_last_shift_logged_as_far_as_it_ran(daemon, store, clock):
    daemon.start("2026-06-01 14:00")
    daemon.run(630)
    daemon.writer.reload(daemon.load(CONFIG.replace("L1", "L2")), clock.now())
    daemon.writer.write([], clock.now(), {})
    daemon.processor.reload(daemon.plant, daemon.writer.stored_through)
    for _ in range(3):
        clock.advance(60)
        daemon.processor.log_shifts()
    [entry] = shift_log(record_in(store), ["L1"], ALL_TIME)
    assert (entry.revision, entry.fact.end, entry.fact.coverage) == (1, at("2026-06-01 14:10:30"), 1)
    assert entry.fact.glass_pulled.value == pytest.approx(6.84 * 630 / HOUR)


def test_a_full_disk_loses_only_what_memory_cannot_hold_and_says_so(daemon, store, monkeypatch, caplog):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    monkeypatch.setattr(writer, "MOST_WAITING_BYTES", 20_000)
    database = daemon.writer._folder.open().database
    database.run(
        "CREATE TEMP TRIGGER full BEFORE INSERT ON fresh_scans"
        " BEGIN INSERT INTO state VALUES ('x', zeroblob(1e7)); END"
    )
    database.run("PRAGMA max_page_count = 1000")
    daemon.run(600)
    assert "full" in daemon.writer.health.store_fault
    assert caplog.text.count("NOT RECORDING") == 1
    database.run("DROP TRIGGER full")
    daemon.run(70)
    ((start, end, reason),) = gaps(store)
    assert (start, "disk is full" in reason) == (at("2026-06-01 12:01:10"), True)
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:12") == 720 - (end - start)
    assert end < at("2026-06-01 12:06")


def test_a_damaged_file_is_kept_and_recording_starts_once_it_is_moved_away(daemon, tmp_path):
    damaged = tmp_path / "data" / "woolwatch.db"
    damaged.parent.mkdir()
    damaged.write_bytes(b"garbage" * 1000)
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    assert "not a database" in daemon.writer.health.store_fault
    assert damaged.rename(tmp_path / "kept").read_bytes() == b"garbage" * 1000
    daemon.run(70)
    with Store(damaged.parent) as store:
        assert covered(store, "2026-06-01 12:00", "2026-06-01 12:02") == 120


def test_an_invalid_signal_has_no_live_value_until_that_is_ended(daemon, store, clock):
    def declare(**period):
        draft = draft_invalid(
            Record(store, daemon.plant), signal="line_speed", at="12:00:30", cause="unknown", **period
        )
        file_draft(Record(store, daemon.plant), Signed("engineer", "Belt slips"), draft)

    daemon.start("2026-06-01 12:00")
    daemon.run(100)
    declare()
    daemon.run(100)
    speed = status_document(status(Record(store, daemon.plant), clock.now() - 9))["signals"]["L1.line_speed"]
    assert (speed["value"], speed["reason"].startswith("declared invalid by engineer")) == (None, True)
    declare(until="12:02:10")
    daemon.run(50)
    assert covered(store, "2026-06-01 12:00", "2026-06-01 12:04") == 140


def test_a_line_that_is_renamed_at_a_reload_keeps_its_minute_and_its_shift(daemon, store, clock):
    daemon.start("2026-06-01 13:57")
    daemon.run(90)
    renamed = daemon.load(CONFIG.replace("[lines.L1", '[lines.North]\nformerly = "L1"\n[lines.North'))
    daemon.writer.reload(renamed, clock.now())
    daemon.processor.reload(renamed, daemon.writer.stored_through)
    daemon.run(100)
    [entry] = shift_log(record_in(store.named_as(renamed)), ["North"], ALL_TIME)
    assert entry.fact.glass_pulled.value == pytest.approx(6.84 / 20)


@pytest.mark.parametrize("killed", [False, True])
def test_an_amendment_leaves_the_daemons_last_minute_to_its_next_start(daemon, store, clock, killed):
    def figures():
        return store.minutes.extent("L1"), [one.fact for one in record_in(store).downtime(["L1"])]

    daemon.start("2026-06-01 12:00")
    daemon.run(150)
    if not killed:
        daemon.stop()
    clock.advance(HOUR)
    before, signed = figures(), Signed("engineer", "Wrong unit")
    draft = draft_rescale(
        Record(store, daemon.plant), signal="line_speed", at="12:00", until="12:30", factor="0.5"
    )
    [entry] = file_draft(Record(store, daemon.plant), signed, draft).entries
    assert read_series(store, SignalId("L1.line_speed"), before[0]).summary().max == 50
    withdraw(Record(store, daemon.plant), signed, str(entry.seq))
    assert figures() == before
