"""Each way in which a finding can go, and what the documents then say."""

import csv
import threading

import pytest

from monitor.changes import door
from monitor.changes.kinds.results import draft_solids
from monitor.compliance.consequences import Consequence
from monitor.plant.errors import InputError
from monitor.record.pipeline import revision
from monitor.store.trial import trial
from tests.support.amending import amend
from tests.support.changing import CAP, DROP, DUTY, Permitted
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.record import during, timeline

SIX_HOURS = range(10, 16)
RESCALE = ("record", "rescale", "--signal", DROP, "--at", "2026-05-12 10:00", "--until", "2026-05-12 16:00")
SOLIDS = ("record", "solids", "--at", "2026-05-12 00:00", "--value")


@pytest.fixture
def plant(tmp_path):
    return Permitted(tmp_path)


@pytest.fixture
def unmeasured(monkeypatch):
    """As in a record of an earlier release, whose door noted no consequence."""
    monkeypatch.setattr(door, "note_consequence", lambda *_, **__: None)


def only(rows, words):
    (row,) = [row for row in rows if words in row[3]]
    return row


@pytest.mark.parametrize("release", ["this", "earlier"])
def test_a_withdrawn_test_that_failed_is_in_every_document(plant, request, release):
    if release == "earlier":
        request.getfixturevalue("unmeasured")
    plant.replay()
    plant.run("record", "withdraw", plant.file_test(voc=6), "--reason", "Unrepresentative", by="manager")
    by, what, reason, _, without, with_it = only(plant.corrections(), "VOC")
    assert (by, reason, with_it) == ("manager", "Unrepresentative", "None")
    assert what.startswith("Withdrawn. Stack test of L1 on 2026-04-14: VOC 6 lb/ton")
    assert without == "Over the limit. Tested at 6.00 lb/ton"
    assert all("Unrepresentative" in plant.draft(report)[0] for report in ("report", "inventory"))
    woolwatch("export", "--out", plant.folder / "out", "--to", "2026-06-30", "-c", plant.config)
    with (plant.folder / "out/former-tests.csv").open() as file:
        assert [float(row["voc [lb/ton]"]) for row in csv.DictReader(file)] == [pytest.approx(6)]


def test_a_test_that_is_filed_again_without_a_reason_warns_and_the_documents_say_so(plant):
    plant.replay()
    plant.file_test(voc=6)
    said = plant.run("stack-test", "add", plant.test_file(voc=4)).err
    assert "VOC 6 lb/ton, PM 7 lb/ton. No --reason was given" in said
    _, what, reason, *_ = only(plant.corrections(), "VOC")
    assert ("VOC 4 lb/ton" in what, "Before: Stack test" in what, reason) == (
        True,
        True,
        "No reason was given.",
    )


@pytest.mark.parametrize("release", ["this", "earlier"])
def test_a_tidied_file_in_place_of_the_first_is_told(plant, request, release):
    if release == "earlier":
        request.getfixturevalue("unmeasured")
    plant.file_test()
    first = plant.replay(low=SIX_HOURS)
    plant.run("replay", "--withdraw", first, "--reason", "Superseded", by="manager")
    plant.replay(by="manager")
    assert not plant.found("exceedance")
    by, *_, without, with_it = only(plant.corrections(), "exceedance")
    assert (by, without, with_it) == ("manager", "360 min, worst 3.00 inH₂O", "None")


@pytest.mark.parametrize("release", ["this", "earlier"])
def test_a_file_that_fills_an_outage_is_told(plant, request, release):
    if release == "earlier":
        request.getfixturevalue("unmeasured")
    plant.replay(blank=SIX_HOURS)
    plant.replay(by="manager")
    by, *_, without, with_it = only(plant.corrections(), "downtime")
    assert (by, without, with_it) == ("manager", "360 min", "None")


@pytest.mark.parametrize("order", ["test, data, change", "data, change, test", "change, test, data"])
def test_a_rescale_is_told_with_its_figures_whichever_came_first(plant, order):
    steps = {
        "test": plant.file_test,
        "data": lambda: plant.replay(low=SIX_HOURS),
        "change": lambda: plant.run(*RESCALE, "--factor", "2.5", "--reason", "Read low"),
    }
    for step in order.split(", "):
        steps[step]()
    assert only(plant.corrections(), "exceedance")[-2:] == ("360 min, worst 3.00 inH₂O", "None")


def test_a_lessened_worst_value_counts_though_the_time_stays(plant):
    plant.file_test()
    plant.replay(low=SIX_HOURS)
    plant.run(*RESCALE, "--factor", "1.5", "--reason", "Read low")
    assert only(plant.corrections(), "exceedance")[-2:] == (
        "360 min, worst 3.00 inH₂O",
        "360 min, worst 4.50 inH₂O",
    )


def test_a_result_that_was_corrected_twice_before_the_test_came_is_told(plant):
    plant.replay()
    entry = plant.enter(*SOLIDS, "1 %")
    for value in ("3 %", "1.1 %"):
        plant.run("record", "correct", entry, "--value", value, "--reason", f"Read as {value}")
    plant.file_test()
    _, _, reason, _, without, _ = only(plant.corrections(), "exceedance")
    assert (reason, without) == ("Read as 1.1 %", "1,440 min, worst 3.00 %")


def test_a_corrected_loi_is_told_once_it_keeps_a_later_total_under_its_cap(plant):
    plant.configure(CAP.format(320))
    plant.replay("2026-05-11")
    entry = plant.enter("record", "loi", "--at", "2026-05-11 00:00", "--value", "5 %")
    plant.run("record", "correct", entry, "--value", "20 %", "--reason", "Retested")
    assert plant.corrections() == []
    plant.replay("2026-05-12")
    # Two days at 7.2 ton/h less 5 % are 328 ton. With one at 20 %, they are 302.
    assert only(plant.corrections(), "Glass pulled")[-2:] == ("Exceeded. 328 ton", "None")


def test_a_second_total_for_a_month_is_a_correction(plant):
    plant.configure(CAP.format(300))
    total = ("record", "total", "--month", "2026-04", "--value")
    plant.run(*total, "400 ton")
    assert "It replaces entry" in plant.run(*total, "40 ton", by="operator").err
    assert [one["value"] for one in plant.ask("record", "list")] == ["40 ton"]
    assert only(plant.corrections(), "Glass pulled")[::4] == ("operator", "Exceeded. 400 ton")


def test_late_entries_share_a_row_with_the_duties_that_they_met(plant):
    plant.configure(DUTY.format("day"))
    for day in ("2026-05-11", "2026-05-12"):
        plant.replay(day)
    for day in ("2026-05-11", "2026-05-12"):
        plant.run("record", "done", "--duty", "opacity", "--at", f"{day} 09:00")
    _, what, _, _, without, with_it = only(plant.corrections(), "opacity")
    assert what == "Entered late: Duty done, L1, for 2026-05-11 to 2026-05-12 (2 entries)."
    assert (without, with_it) == ("Missed 2 times", "None")


def test_routine_work_is_not_listed(plant):
    plant.file_test()
    for day in ("2026-05-11", "2026-05-12"):
        plant.replay(day, low=SIX_HOURS)
    plant.run("record", "cause", "--at", "2026-05-12 11:00", "--cause", "process")
    note = plant.enter("record", "note", "--at", "2026-05-12 11:00", "--text", "Windy")
    plant.run("record", "correct", note, "--text", "Calm", "--reason", "A slip")
    text, sheets = plant.draft()
    assert sheets["Corrections"][1:] == []
    assert "no later change removed or lessened a finding" in text


def test_a_restore_tells_of_the_findings_that_the_backup_lacks(plant):
    plant.replay()
    woolwatch("backup", plant.folder / "backup", "-c", plant.config)
    plant.file_test(voc=6)
    plant.run("restore", plant.folder / "backup", by="manager")
    by, what, *_, without, _ = only(plant.corrections(), "VOC")
    assert (by, without) == ("manager", "Over the limit. Tested at 6.00 lb/ton")
    assert what.startswith("The record was replaced by a backup")


def test_a_dry_run_of_an_import_tells_of_the_downtime_before_the_record(plant):
    plant.replay("2026-05-12")
    tried = plant.run("replay", plant.day_file("2026-05-09"), "--hold", "30 min", "--dry-run")
    assert "downtime: all monitors, 2026-05-10 to 2026-05-11 None 2,880 min" in " ".join(tried.out.split())
    assert plant.ask("downtime") == []
    assert len(plant.ask("replay", "--list")) == 1


def test_a_change_that_was_cut_off_gets_its_consequence_from_the_next(record, monkeypatch):
    record.file_test()
    record.run(0, 480, during(60, 120, drop=4))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(door, "_close", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        amend(record, "rescale", "07:00", "08:00", signal=DROP, factor="2")
    assert record.facts(Consequence) == []
    amend(record, "invalid", "12:00", "12:10", signal=DROP)
    first, second = record.facts(Consequence)
    assert [one.lessens for one in (*first.differences, *second.differences)] == [True, False]


def test_a_refused_change_leaves_nothing_under_way(record):
    record.file_test()
    record.run(0, 480, during(60, 120, drop=4))
    intent = door.Intent(kinds=["note"], reach={"L1": record.extent("L1")}, alters=True)
    with pytest.raises(InputError), door.passage(record, intent):
        raise InputError("no")
    assert (record.state.keys("changes/"), record.facts(Consequence)) == (set(), [])


def test_an_entry_does_not_wait_for_an_import(record):
    record.run(0, 60)
    intent = door.Intent(kinds=["import"], reach={"L1": record.extent("L1")})
    with door.passage(record, intent):
        typing = threading.Thread(target=lambda: record.enter(draft_solids, value="1 %"))
        typing.start()
        typing.join(30)
        assert not typing.is_alive()


def test_minutes_that_were_built_before_an_amendment_came_are_built_again(record, monkeypatch):
    record.file_test()
    record.run(0, 480)
    build = revision._in_blocks

    def interrupted(parts):
        built = list(build(parts))
        monkeypatch.undo()
        amend(record, "rescale", "07:00", "08:00", signal=DROP, factor="0.5")
        return built

    monkeypatch.setattr(revision, "_in_blocks", interrupted)
    revision.rebuild(record.store, record.plant, "L1", record.extent("L1"))
    assert timeline(record.exceedances()) == [("scrubber.pressure_drop", "07:00", "08:00")]


def test_a_trial_copies_no_values_of_minutes_and_only_its_own_periods_shifts(record):
    for hour in range(0, 72, 8):
        record.run(60 * hour, 60 * hour + 480)
    day = record.plant.site.shift_at(at("2026-05-13 12:00")).period
    with trial(record.store, day, door.BULKY) as copy:
        assert copy.database.value("SELECT sum(length(data)) FROM minutes") == 0
        assert copy.database.value("SELECT count(*) FROM ledger WHERE kind = 'shift'") == 3
        assert (
            copy.minutes.read("L1", day)[0].mean.tobytes()
            == record.store.minutes.read("L1", day)[0].mean.tobytes()
        )
