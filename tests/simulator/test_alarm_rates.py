"""Early on real drift and silent otherwise, on the simulated plant."""

import re

import pytest

from monitor.alarms.alarm import AlarmKind
from monitor.plant.times import DAY, HOUR
from monitor.simulator.files import Ports
from monitor.simulator.history import prepare, write_history
from monitor.simulator.model import LINES, Model
from monitor.store.store import Store
from monitor.watch.board import list_alarms
from tests.support.clock import at
from tests.support.record import record_in

pytestmark = pytest.mark.slow

START = at("2026-04-01 06:00")
CLOG = START + 21 * DAY
DRIFT_KINDS = (AlarmKind.DRIFT, AlarmKind.NOISE, AlarmKind.FROZEN, AlarmKind.OFF_TEST)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weeks")
    model = Model(origin=START, clogs=dict.fromkeys(LINES, (CLOG,)))
    write_history(prepare(folder, Ports()), model, CLOG + DAY)
    with Store(folder / "data") as store:
        yield store


def test_three_healthy_weeks_of_changing_orders_and_weather_have_at_most_one_drift_alarm_a_line(weeks):
    for line in LINES:
        alarms = [entry.fact for entry in list_alarms(record_in(weeks), lines=[line])]
        assert len([alarm for alarm in alarms if alarm.kind in DRIFT_KINDS and alarm.at < CLOG]) <= 1


def test_a_twelve_hour_clog_is_announced_six_hours_before_its_exceedance(weeks):
    for line in LINES:
        signal = f"{line}.scrubber.pressure_drop"
        found = [entry.fact for entry in list_alarms(record_in(weeks)) if entry.fact.signal == signal]
        drift, exceedance = found
        assert (drift.kind, exceedance.kind) == (AlarmKind.DRIFT, AlarmKind.EXCEEDANCE)
        assert CLOG < drift.at <= exceedance.at - 6 * HOUR
        said = [entry.fact.message for entry in weeks.ledger.revisions(type(drift), drift.key)]
        assert any(re.search("reaches the federal limit .* about [4-9] h", message) for message in said)
        assert (drift.priority, drift.end is not None) == ("high", True)
