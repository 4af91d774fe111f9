import pytest

from monitor.alarms.alarm import Alarm
from monitor.config.loader import load_plant
from monitor.plant.system.health import Health
from monitor.record.record import Record
from monitor.watch.board import Board
from monitor.watch.upkeep import UpkeepWatch
from tests.support.plants import write_config
from tests.support.record import record_in


@pytest.fixture
def tick(tmp_path, store, clock):
    plant = load_plant(write_config(tmp_path, '[influxdb]\nurl = "http://127.0.0.1:8086"\n'))
    watch = UpkeepWatch(Record(store, plant), Board(record_in(store)))

    def tick(**health):
        """The kind of each alarm so far, and whether it still stands."""
        clock.advance(1)
        watch.watch(clock.now(), Health(time=clock.now(), started=0, **health))
        return [(entry.fact.kind, entry.fact.end is None) for entry in store.ledger.current(Alarm)]

    return tick


def test_a_backlog_alarms_after_a_quarter_hour_and_stands_until_it_has_drained(tick):
    assert tick(backlog={"default": 900}) == []
    assert tick(backlog={"default": 901}) == tick(backlog={"default": 500}) == tick() == [("backlog", True)]
    assert tick(backlog={"default": 5}) == [("backlog", False)]


def test_an_interruption_of_the_store_is_written_down_once_it_is_over(tick):
    assert tick(store_fault="disk full") == tick(store_fault="disk full") == []
    assert tick() == [("store", False)]


def test_a_config_that_was_refused_at_the_start_is_a_high_alarm(tick, store):
    assert tick(config_fault="line 3", started_on_old_config=True) == [("config", True)]
    assert store.ledger.newest(Alarm).fact.priority == "high"
