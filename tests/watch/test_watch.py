"""The life cycle of alarms in the daemon, on a fake clock."""

from dataclasses import replace

import pytest

from monitor.alarms.alarm import Alarm, AlarmKind, AlarmState
from monitor.config.loader import load_plant
from monitor.daemon.processor import Processor
from monitor.daemon.writer import Writer
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.measurements.scans import FORCED, Mark, Quality
from monitor.plant.times import HOUR
from monitor.record.record import Record
from monitor.watch.board import acknowledge, list_alarms, shelve
from tests.support.command import woolwatch
from tests.support.record import record_in
from tests.support.scans import scan

CONFIG = """
site = { name = "Simulated Insulation", timezone = "America/Chicago", data_dir = "data" }
devices.plc = { protocol = "modbus-tcp", host = "127.0.0.1" }
products.R-19 = { ap42_class = "R-19", loi = "5 %" }
alarms = { learn_for = "30 min", settle_for = "2 min" }

[lines.L1]
extra.suction = { device = "plc", holding = 2, type = "int16", unit = "inH2O", low = 5, deadband = 1 }

[lines.L1.signals]
line_speed = { device = "plc", holding = 0, type = "float32", unit = "ft/min" }
mat_width = { value = 8, unit = "ft" }
mat_weight = { value = 0.3, unit = "lb/ft2" }
"""


class Daemon(Record):
    def __init__(self, folder, clock, store):
        self.config, self.clock, self.store = folder / "plant.toml", clock, store
        self.start()

    def start(self, text=CONFIG):
        self.config.write_text(text)
        self.plant = load_plant(self.config)
        self.writer, self.processor = Writer(self.plant, self.clock), Processor(self.plant, self.clock)
        self.writer.write([], self.clock.now(), {})

    def stop(self):
        self.writer.stop()
        self.processor.stop(self.writer.stored_through)

    def restart(self, text=CONFIG):
        self.stop()
        self.start(text)

    def run(self, seconds, speed=100, suction=8, fault=None, notice=None, **health):
        values = {"line_speed": None if fault else speed, "suction": None if fault else suction}
        for _ in range(seconds // 10):
            scans = [replace(scan(self.plant, self.clock.now(), values, hold=20, fault=fault), notice=notice)]
            self.clock.advance(10)
            self.writer.write(scans, self.clock.now(), {})
            self.processor.tick(replace(self.writer.health, **health), self.writer.stored_through, scans)
        assert self.processor.faults == {}

    @property
    def alarms(self):
        return [entry.fact for entry in list_alarms(self) if entry.fact.kind is not AlarmKind.OVERDUE]

    @property
    def board(self):
        return [(alarm.kind, alarm.state(self.clock.now())) for alarm in self.alarms]


@pytest.fixture
def daemon(tmp_path, clock, store):
    return Daemon(tmp_path, clock, store)


def test_a_fixed_limit_has_an_on_delay_a_deadband_and_an_off_delay(daemon, store):
    daemon.run(10, suction=4)
    daemon.run(10)
    assert daemon.board == []
    daemon.run(20, suction=4)
    daemon.run(60, suction=5.5)
    daemon.run(20)
    assert daemon.board == [(AlarmKind.LOW, AlarmState.ACTIVE)]
    daemon.run(20)
    assert daemon.board == [(AlarmKind.LOW, AlarmState.RETURNED)]
    acknowledge(record_in(store), daemon.alarms[0].id, "operator")
    assert daemon.board == [(AlarmKind.LOW, AlarmState.CLEARED)]


def test_a_low_limit_is_quiet_while_the_line_is_stopped(daemon):
    daemon.run(70)
    daemon.run(180, speed=0, suction=0)
    assert daemon.board == []
    daemon.run(90, suction=0)
    assert daemon.board == [(AlarmKind.LOW, AlarmState.ACTIVE)]


def test_an_acknowledgement_survives_a_restart(daemon):
    daemon.run(30, suction=4)
    woolwatch("alarms", "ack", daemon.alarms[0].id, "--by", "operator", "--note", "Fan", "-c", daemon.config)
    daemon.restart()
    daemon.run(90, suction=4)
    listed = woolwatch("alarms", "list", "--json", "-c", daemon.config).json()[0]
    assert (listed["signal"], listed["state"], listed["cleared"]) == ("L1.suction", "acknowledged", None)
    assert (listed["acknowledged"]["by"], listed["acknowledged"]["note"]) == ("operator", "Fan")


def test_shelving_survives_a_restart_and_chatter_and_then_runs_out(daemon, store, clock):
    daemon.run(30, suction=4)
    shelve(Record(store, daemon.plant), daemon.alarms[0].id, "1 h", "operator")
    daemon.restart()
    daemon.run(60)
    daemon.run(30, suction=4)
    assert daemon.board == [(AlarmKind.LOW, AlarmState.CLEARED), (AlarmKind.LOW, AlarmState.SHELVED)]
    assert daemon.alarms[1].state(clock.now() + HOUR) is AlarmState.ACTIVE


@pytest.mark.parametrize("length", ["30 d", "-1 h", "soon", "2 kg"])
def test_shelving_needs_a_reasonable_length(daemon, store, length):
    daemon.run(30, suction=4)
    with pytest.raises(InputError):
        shelve(Record(store, daemon.plant), daemon.alarms[0].id, length, "operator")
    assert daemon.board == [(AlarmKind.LOW, AlarmState.ACTIVE)]


def test_an_unknown_alarm_is_refused(daemon):
    assert "no alarm 999" in woolwatch("alarms", "ack", 999, "--by", "lab", "-c", daemon.config, code=2).err


def test_a_lost_plc_is_one_alarm_and_its_silence_clears_no_other(daemon):
    daemon.run(30, suction=4)
    daemon.run(120, fault="no answer")
    daemon.restart()
    daemon.run(120, fault="no answer")
    assert daemon.board == [(AlarmKind.LOW, AlarmState.ACTIVE), (AlarmKind.DEVICE_LOST, AlarmState.ACTIVE)]
    daemon.run(60, suction=4)
    assert daemon.board == [(AlarmKind.LOW, AlarmState.ACTIVE), (AlarmKind.DEVICE_LOST, AlarmState.RETURNED)]


def test_a_bad_value_is_its_own_alarm_and_trips_no_limit(daemon):
    daemon.run(60, suction=None)
    daemon.restart()
    daemon.run(60)
    assert daemon.board == [(AlarmKind.BAD_SIGNAL, AlarmState.RETURNED)]


def test_a_forced_value_is_on_record_however_brief(daemon):
    daemon.run(30)
    forced = Mark(Quality.BAD, f"{FORCED} to 8 inH2O")
    lost = scan(daemon.plant, daemon.clock.now(), {"line_speed": 100, "suction": None})
    daemon.processor.tick(
        daemon.writer.health, daemon.writer.stored_through, [replace(lost, marks={1: forced})]
    )
    daemon.run(120)
    [alarm] = (e.fact for e in daemon.store.ledger.current(Alarm) if e.fact.kind is AlarmKind.BAD_SIGNAL)
    assert (alarm.signal, alarm.end is None) == ("L1.suction", False)
    assert forced.text in alarm.message


def test_a_limit_that_leaves_the_config_takes_its_alarm_along(daemon):
    daemon.run(30, suction=4)
    daemon.restart(CONFIG.replace(", low = 5, deadband = 1", ""))
    daemon.run(10, suction=4)
    assert daemon.board == [(AlarmKind.LOW, AlarmState.RETURNED)]


def test_an_alarm_from_history_becomes_a_live_one_if_it_still_holds(daemon, tmp_path):
    daemon.stop()
    rows = [f"2026-06-01 10:0{minute},100,4" for minute in range(9)]
    (tmp_path / "old.csv").write_text("\n".join(["time,L1.line_speed,L1.suction", *rows]))
    woolwatch("replay", tmp_path / "old.csv", "-c", daemon.config)
    assert [alarm.replayed for alarm in daemon.alarms] == [True]
    daemon.start()
    daemon.run(30, suction=4)
    assert [alarm.replayed for alarm in daemon.alarms if alarm.kind is AlarmKind.LOW] == [False]


@pytest.mark.slow
def test_a_drift_alarm_outlasts_a_restart_and_ends_with_its_baseline(daemon):
    daemon.run(20 * 60)
    daemon.restart()
    daemon.run(12 * 60)
    daemon.run(12 * 60, suction=7)
    daemon.restart()
    daemon.run(15 * 60, suction=7)
    assert daemon.board == [(AlarmKind.DRIFT, AlarmState.ACTIVE)]
    woolwatch("baseline", "reset", "L1.suction", "--by", "engineer", "-c", daemon.config)
    daemon.run(120, suction=7)
    assert daemon.board == [(AlarmKind.DRIFT, AlarmState.RETURNED)]


@pytest.mark.parametrize(
    ("health", "kind"),
    [
        ({"disk_free": 10**6, "disk_total": 10**11}, AlarmKind.DISK),
        ({"config_fault": "line 3"}, AlarmKind.CONFIG),
    ],
)
def test_the_daemons_own_troubles_are_alarms(daemon, health, kind):
    daemon.run(30, **health)
    assert daemon.board == [(kind, AlarmState.ACTIVE)]
    daemon.run(30, disk_free=10**10, disk_total=10**11)
    assert daemon.board == [(kind, AlarmState.RETURNED)]


def test_an_overdue_duty_is_an_alarm(daemon, store):
    daemon.run(130)
    (entry,) = list_alarms(record_in(store))
    assert (entry.fact.kind, "LOI" in entry.fact.message) == (AlarmKind.OVERDUE, True)
    store.ledger.append(LoiResult(line="L1", at=store.now(), value=0.05), "lab")
    daemon.run(10)
    assert list_alarms(record_in(store))[0].fact.end == store.now()


def test_a_clock_step_is_an_alarm(daemon, clock):
    daemon.run(30)
    clock.time += HOUR
    daemon.run(30)
    assert [alarm.message for alarm in daemon.alarms] == ["The clock stepped by +3600 s."]


def test_near_a_limit_gives_way_to_over_it(daemon):
    # Half of R-19's 8.52 lb a ton of product is 4.4842 lb a ton of glass at 5 % LOI: 89.7 % of the limit.
    line = '[lines.L1]\nrules = ["kansas"]\ncontrols.esp = { kind = "dry-esp", efficiency.voc = "50 %" }'

    def at_loi(loi):
        daemon.restart(CONFIG.replace("[lines.L1]", line).replace("5 %", loi))
        daemon.run(17 * 60)
        return [one for one in daemon.board if one[0] in (AlarmKind.NEAR_LIMIT, AlarmKind.OVER_LIMIT)]

    assert at_loi("5 %") == []
    assert at_loi("10 %") == [(AlarmKind.NEAR_LIMIT, AlarmState.ACTIVE)]
    assert at_loi("16 %") == [
        (AlarmKind.NEAR_LIMIT, AlarmState.RETURNED),
        (AlarmKind.OVER_LIMIT, AlarmState.ACTIVE),
    ]


def test_a_devices_notice_is_an_alarm_for_as_long_as_it_stands(daemon):
    daemon.run(30, notice="the server's clock is not set")
    assert [(a.kind, a.message) for a in daemon.alarms] == [
        (AlarmKind.DEVICE_NOTICE, "plc: the server's clock is not set")
    ]
    daemon.run(60)
    assert daemon.board == [(AlarmKind.DEVICE_NOTICE, AlarmState.RETURNED)]
