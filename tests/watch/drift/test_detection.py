"""Drift under a changing load, in history that goes through the pipeline."""

import numpy as np
import pytest

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.baseline import Baseline, Normal
from monitor.plant.names import SignalId
from monitor.plant.settings import Route
from monitor.plant.times import HOUR, MINUTE, Period
from monitor.publish.notify.courier import Outbox, pending
from monitor.record.expected import Outlook, expected, outlook
from monitor.record.figures import read_figures
from monitor.record.pipeline.baselines import StepReader, learned_again
from monitor.store.store import Store
from monitor.watch.board import Board, acknowledge, list_alarms, open_alarms
from monitor.watch.drift.detection import DriftWatch
from monitor.watch.limits import LimitWatch
from tests.support.clock import ZONE, at
from tests.support.command import woolwatch
from tests.support.plants import CONFIG
from tests.support.record import DAY_START, DROP, SampleRecord, during

pytestmark = pytest.mark.slow

QUICK = CONFIG + '[alarms]\nlearn_for = "1 h"\nmature_for = "9 h"\n'
SIGNAL, FLOW = SignalId.of("L1", DROP), SignalId("L1.scrubber.liquid_flow")
START = at(DAY_START)


def loaded(first=0, stop=10**6, fault=1.0, speeds=(90, 100, 110)):
    """The speed changes each ten minutes, and the pressure drop is 8 at 100 ft/min."""

    def row(minute):
        speed = speeds[minute // 10 % len(speeds)]
        values = {
            "line_speed": speed,
            "binder_rate": 7.2 * speed,
            DROP: 0.08 * speed * fault + minute % 2 / 1e4,
        }
        return values if first <= minute < stop else {}

    return row


def following(*names):
    return QUICK.replace('unit = "inH2O",', f'unit = "inH2O", follows = {list(names)},')


@pytest.fixture
def record(store, tmp_path):
    return SampleRecord(store, tmp_path, QUICK)


def drifts(record):
    return [entry.fact for entry in list_alarms(record) if entry.fact.kind is AlarmKind.DRIFT]


def revisions(record, signal=SIGNAL):
    return [entry.fact for entry in record.store.ledger.revisions(Baseline, f"{signal}/")]


def shown(record, name=SIGNAL):
    return woolwatch("baseline", "show", name, "--json", "-c", record.folder / "plant.toml").json()[0]


def test_a_control_signal_follows_the_throughput_where_that_explains_it(record):
    record.run(0, 700, loaded(), loaded(600, fault=0.9))
    follows = [
        [(c["signal"], c["explains"]) for c in shown(record, name)["follows"]] for name in (SIGNAL, FLOW)
    ]
    assert follows == [[("L1.mat_rate", True)], [("L1.mat_rate", False)]]
    (alarm,) = drifts(record)
    assert alarm.message == (
        "L1 scrubber pressure drop is 6.48 inH2O, 10 % under the 7.2 expected at L1 mat rate 6.48 ton/h,"
        " drifting since May 12 16:00."
    )


def test_a_pressure_drop_does_not_follow_its_own_water_flow(record):
    def pump(minute):
        share = (0.99, 1, 1.01)[minute // 10 % 3] * (0.85 if minute >= 600 else 1)
        return {"scrubber.liquid_flow": 500 * share, DROP: 8 * share}

    record.run(0, 700, pump)
    assert {alarm.signal for alarm in drifts(record)} == {SIGNAL, FLOW}


def test_a_baseline_starts_early_matures_and_then_stays(record):
    record.run(0, 1200)
    found = revisions(record)
    assert [(b.normal.steps, b.maturing) for b in found] == [(60, True), (180, True), (540, False)]
    assert [b.normal.limit for b in found] == pytest.approx([0.48, 0.16 * 3**0.5, 0.16])


def test_it_matures_on_no_time_in_alarm(record):
    record.run(0, 900, during(100, 400, drop=6))
    last = revisions(record)[-1]
    assert (last.normal.mean, last.maturing, last.normal.warnings) == (pytest.approx(8, abs=0.01), False, ())


def test_history_in_pieces_gives_the_same_baselines_and_alarms(record, tmp_path):
    rows = loaded(), loaded(600, speeds=(120,)), loaded(800, speeds=(120,), fault=0.8)
    record.run(0, 900, *rows)
    with Store(tmp_path / "other") as store:
        other = SampleRecord(store, tmp_path, QUICK)
        for first in range(0, 900, 100):
            other.run(first, first + 100, *rows)
        assert revisions(other) == revisions(record)
        assert [(a.at, a.since) for a in drifts(other)] == [(a.at, a.since) for a in drifts(record)] != []


def test_new_conditions_are_named_and_learned_once_they_have_gone(record):
    rows = loaded(), loaded(600, 700, speeds=(120,))
    record.run(0, 630, *rows)
    assert (
        "L1.mat_rate is now 8.64, outside"
        in woolwatch("baseline", "show", "-c", record.folder / "plant.toml").out
    )
    record.run(630, 850, *rows)
    (curve,) = shown(record)["follows"]
    assert (curve["outside"], curve["high"], drifts(record)) == (False, pytest.approx(8.64), [])
    newest = revisions(record)[-1]
    assert learned_again(StepReader(record.store, record.plant, "L1"), newest) == newest


def test_a_bad_throughput_pauses_only_the_signals_that_it_explains(record):
    record.run(0, 700, loaded(), during(600, 700, mat_weight=None, drop=4, scrubber__liquid_flow=400))
    assert [alarm.signal for alarm in drifts(record)] == [FLOW]


def test_a_signal_of_another_line_can_be_followed(store, tmp_path):
    config = following("Yard.air") + '[lines.Yard]\nextra.air = { unit = "degF", drift = false }\n'
    record, air = SampleRecord(store, tmp_path, config), 60 + 20 * np.sin(np.arange(700) / 9)
    rows = "".join(f"{START + 60 * minute:.0f},{value}\n" for minute, value in enumerate(air))
    (tmp_path / "air.csv").write_text(f"time,Yard.air\n{rows}")
    woolwatch("replay", tmp_path / "air.csv", "-c", tmp_path / "plant.toml")
    record.run(0, 690, lambda minute: {DROP: 5 + air[minute] / 20 - (minute >= 600)})
    assert ["expected at Yard air" in alarm.message for alarm in drifts(record)] == [True]


def test_a_new_follows_is_learned_from_the_record_and_an_empty_one_follows_nothing(store, tmp_path):
    record = SampleRecord(store, tmp_path, following())
    record.run(0, 600, loaded())
    assert shown(record)["follows"] == []
    record.configure(following("L1.line_speed"))
    record.run(600, 630, loaded(fault=0.9))
    assert (shown(record)["start"], len(drifts(record))) == ("2026-05-12T06:00:00-05:00", 1)


def test_a_baseline_of_a_few_hours_that_does_not_mature_still_judges_and_is_left_as_it_is(record):
    normal = Normal(mean=8, limit=0.16, noise=0, frozen_after=0, steps=480)
    unit = record.plant.signals[SIGNAL].unit
    old = Baseline(at=START, start=START - 8 * HOUR, line="L1", signal=SIGNAL, unit=unit, normal=normal)
    record.store.ledger.append(old)
    record.run(0, 700, during(600, 700, drop=7.7))
    assert (revisions(record), len(drifts(record))) == ([old], 1)


def test_the_expected_value_and_the_outlook_are_there_for_trends(record):
    record.file_test()
    falling = loaded(), lambda minute: loaded(600, fault=1 - (minute - 600) / 2400)(minute)
    record.run(0, 720, *falling, during(300, 310, line_speed=0))
    found = expected(record, SIGNAL, Period(START, START + 12 * HOUR))
    assert found.value[[30, 305, 580, 590]] == pytest.approx([np.nan, np.nan, 8, 8.8], rel=0.002, nan_ok=True)
    assert found.low[590] < 8.6 < 9 < found.high[590]
    ahead = outlook(record, SIGNAL, START + 12 * HOUR, since=START + 10 * HOUR)
    at_the_lowest_load = (7.2 - 0.4 - ahead.bound) / 0.2 * HOUR
    assert ahead.seconds == pytest.approx(at_the_lowest_load + 6 * HOUR, rel=0.1)
    assert expected(record, SignalId("L1.pull_rate"), Period(START, START + HOUR)) is None


class Live:
    """The line watched as the daemon would, and what a route hears of it."""

    def __init__(self, record, *rows):
        self.record, self.store, self.outbox, self.done = record, record.store, Outbox(cursor=0), 0
        self.store.state.put("alarms/watched/L1", START + 10**6)
        record.run(0, 900, *rows)
        self.watch = DriftWatch(record, record.plant.lines["L1"], Board(record))

    def until(self, minute):
        heard = []
        for piece in Period(START + self.done * MINUTE, START + minute * MINUTE).pieces(20 * MINUTE):
            self.watch.watch(*read_figures(self.store, "L1", piece))
            news, self.outbox = pending(self.record, self.outbox, Route(name="shift", url=None), ZONE)
            heard += [notice.text for notice in news]
        self.done = minute
        return heard


def test_signals_of_a_device_that_drift_together_are_one_message(record):
    live = Live(record, during(100, 300, drop=7), during(130, 300, scrubber__liquid_flow=440))
    (heard,) = live.until(200)
    (alarm,) = open_alarms(record, START + 4 * HOUR)
    assert "pressure drop is 7 inH2O" in heard
    assert alarm.message.endswith("; in alarm with it: L1 scrubber liquid flow.")
    acknowledge(record, alarm.id, "operator")
    assert [one.acknowledged.by for one in drifts(record)] == ["operator"] * 2
    assert [text[:7] for text in live.until(400)] == ["Cleared"]


def test_a_later_fault_of_the_device_and_one_of_another_device_are_news(record):
    rows = during(100, 900, drop=7, esp__water_flow=100), during(400, 900, scrubber__liquid_flow=440)
    assert len(Live(record, *rows).until(500)) == 3


def test_one_that_outlasts_the_alarm_that_spoke_for_it_is_announced(record):
    live = Live(record, during(100, 200, drop=7), during(110, 900, scrubber__liquid_flow=440))
    assert ["liquid flow is 440" in text for text in live.until(300)] == [False, False, True]


def test_an_acknowledged_alarm_calls_again_only_when_it_is_clearly_worse(record):
    live = Live(record, during(100, 900, drop=7.4), during(200, 900, drop=7.1), during(300, 900, drop=6.5))
    assert len(live.until(140)) == 1
    acknowledge(record, drifts(record)[0].id, "operator")
    assert live.until(300) == []
    (again,) = live.until(400)
    assert ("is 6.5 inH2O" in again, [one.acknowledged for one in drifts(record)]) == (True, [None])


def test_alarms_from_history_are_announced_once_they_are_seen_to_hold(record):
    record.file_test()
    record.run(0, 200, during(100, 200, drop=5))
    live = Live(record, during(100, 900, drop=5))
    live.done = 200
    assert ["under its baseline" in text for text in live.until(202)] == [True]
    watch = LimitWatch(record, record.plant.lines["L1"], Board(record))
    watch.watch(*read_figures(record.store, "L1", Period(START + 200 * MINUTE, START + 201 * MINUTE)))
    assert ["outside its limit" in text for text in live.until(203)] == [True]


def test_setting_a_baseline_ends_the_alarm_that_rested_on_the_old_one(record):
    record.run(0, 300, during(100, 300, drop=9))
    period = ("--from", "2026-05-12 09:00", "--to", "2026-05-12 11:00", "--by", "engineer")
    woolwatch("baseline", "set", SIGNAL, *period, "-c", record.folder / "plant.toml")
    record.run(300, 302, during(300, 302, drop=9))
    assert [alarm.end for alarm in drifts(record)] == [START + 300 * MINUTE]
    assert "at worst 9 inH2O" in drifts(record)[0].message


def off_tests(record):
    return [entry.fact for entry in list_alarms(record) if entry.fact.kind is AlarmKind.OFF_TEST]


def test_a_signal_that_swings_across_the_edge_of_its_test_is_one_alarm(store, tmp_path):
    record = SampleRecord(store, tmp_path, CONFIG)
    record.file_test()
    for day in range(6):
        record.run(1440 * day, 1440 * (day + 1), lambda m: {DROP: 6.7 + 0.5 * np.sin(m * np.pi / 720)})
    assert [alarm.end for alarm in off_tests(record)] == [None]


def test_a_steady_signal_that_is_brought_back_to_its_test_clears_at_once(record):
    record.file_test()
    record.run(0, 2100, during(0, 2000, drop=6.2))
    assert [alarm.end for alarm in off_tests(record)] == [START + 2010 * MINUTE]


def test_a_fall_to_zero_is_news_under_an_alarm_that_has_a_forecast(record):
    record.file_test()
    record.run(0, 1000, lambda m: {DROP: 8 - max(0, m - 600) / 600})
    (before,) = drifts(record)
    record.run(1000, 1030, during(1000, 1030, drop=0))
    (after,) = drifts(record)
    assert (before.has_forecast, after.has_forecast, after.worsened) == (True, False, START + 1010 * MINUTE)


def test_an_outlook_that_is_asked_again_gives_what_a_new_one_would(record):
    record.file_test()
    record.run(0, 900, lambda m: {DROP: 8 - max(0, m - 600) / 600}, during(790, 795, line_speed=0))
    kept, since = Outlook(record, record.plant.signals[SIGNAL]), START + 10 * HOUR
    for minute in (740, 800, 900, 760):
        now = START + minute * MINUTE
        assert kept.at(now, since).seconds == pytest.approx(outlook(record, SIGNAL, now, since).seconds)
