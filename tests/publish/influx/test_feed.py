"""The present as it is sent: verdicts, margins, and lists whose rows come and go."""

from dataclasses import replace

import pytest

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.plant.settings import Priority
from monitor.publish.influx.progress import load_progress, save_progress
from monitor.record.record import Record
from monitor.watch.board import Board, acknowledge
from tests.support.forwarding import Site
from tests.support.record import record_in

pytestmark = pytest.mark.system

LIMIT = """
[lines.L1.limits.drop]
signal = "scrubber.pressure_drop"
minimum = "5.54 inH2O"
citation = "permit"
"""


@pytest.fixture
def site(tmp_path, store, clock, influxdb):
    site = Site(tmp_path, store, clock)
    site.configure(LIMIT + influxdb.table(), live=True)
    return site


def newest(influxdb, measurement, where=""):
    return influxdb.query(f"SELECT * FROM {measurement} {where} ORDER BY time DESC LIMIT 1")[0]


@pytest.mark.parametrize(
    ("drop", "reading", "verdict"),
    [
        (6.094, "6.09 inH₂O", "10 % inside"),
        (5.539, "5.539 inH₂O", "OUTSIDE by 0.02 %"),
        (2.77, "2.77 inH₂O", "OUTSIDE by 50 %"),
        (None, "–", "NO VALUE"),
    ],
)
def test_a_limit_has_its_margin_and_the_digits_that_show_the_side(site, influxdb, drop, reading, verdict):
    site.take_scans(2, **{"scrubber.pressure_drop": drop})
    site.forward()
    row = newest(influxdb, "limit_now", "WHERE signal = 'scrubber.pressure_drop'")
    said = [row[key].replace("\u00a0", " ") for key in ("reading", "limits", "verdict")]
    assert said == [reading, "at least 5.54 inH₂O", verdict]
    assert newest(influxdb, "line_now")["verdict"] == row["verdict"]


def test_a_stopped_line_is_outside_nothing_and_an_unread_one_is_not_running(site, influxdb):
    site.take_scans(2, line_speed=0, **{"scrubber.pressure_drop": 0})
    site.forward()
    assert [newest(influxdb, "line_now")[key] for key in ("state", "verdict")] == ["Stopped", "Line stopped"]
    site.clock.advance(60)
    site.forward()
    assert [newest(influxdb, "line_now")[key] for key in ("state", "verdict")] == ["UNKNOWN", "NO VALUE"]
    assert newest(influxdb, "site_now")["recording"] == 0


def test_an_alarm_that_is_dealt_with_leaves_the_list(site, store, clock, influxdb):
    def listed():
        clock.advance(15)
        mirror.round()
        rows = influxdb.query("SELECT last(current), text FROM alarm_now GROUP BY place")
        return [row["text"] for row in rows if row["last"]]

    board = Board(record_in(store))
    for name, priority in (("Minor.", Priority.LOW), ("Major.", Priority.HIGH)):
        board.set(Condition(kind=AlarmKind.LOW, signal=name, priority=priority, message=name), clock.now())
    with site.mirror() as mirror:
        assert listed() == ["Major.", "Minor."]
        for name, rest in (("Major.", ["Minor."]), ("Minor.", ["No alarm is open."])):
            acknowledge(record_in(store), board.standing[AlarmKind.LOW, name].id, "operator")
            board.clear(AlarmKind.LOW, name, clock.now())
            assert listed() == rest


def test_the_running_shift_has_its_totals_so_far(site, influxdb):
    site.take_scans(185)
    site.forward()
    row = newest(influxdb, "shift_now")
    assert (row["shift"], row["products"]) == ("day", "R-19")
    # As in the record, the six hours before the first scan count as operating, and as not covered.
    assert (row["operating_hours"], row["glass_pulled"]) == pytest.approx((6 + 3 / 60, 6.84 * 3 / 60))


def test_a_copy_of_an_older_schema_gets_its_minutes_again_and_no_scans(site, store, influxdb):
    site.take_scans(125)
    site.forward()
    destination = site.plant.influxdb[0]
    save_progress(
        record_in(store),
        destination,
        replace(load_progress(Record(store, site.plant), destination), schema=0),
    )
    influxdb.query("DROP MEASUREMENT minute; DROP MEASUREMENT scan")
    site.forward()
    assert [row["title"] for row in influxdb.query("SELECT title FROM minute WHERE signal = 'loi'")] == [
        "LOI"
    ] * 2
    assert influxdb.query("SELECT * FROM scan") == []


def test_a_part_that_cannot_be_worked_out_stops_no_other(site, influxdb, monkeypatch, caplog):
    monkeypatch.setattr("monitor.publish.influx.feed.summary_points", lambda *_: 1 / 0)
    with site.mirror() as mirror:
        for _ in range(2):
            site.take_scans(60)
            mirror.round()
    assert influxdb.query("SELECT * FROM line_now") == []
    assert (
        len(influxdb.query("SELECT * FROM shift_now")),
        len(influxdb.query("SELECT * FROM operation")),
    ) == (2, 2)
    assert caplog.text.count("could not be worked out") == 1
