"""What counts as a monitor's value, and as a reading."""

from datetime import datetime, timedelta

import pytest

from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.record.figures import read_series
from monitor.rules.shift_record import Reading
from monitor.store.store import Store
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.plants import CONFIG, write_config
from tests.support.record import DROP, during, timeline


def spot_times(folder, first, hours, rows):
    start = datetime.fromisoformat(first)
    lines = [f"{start + timedelta(hours=hours * row)},100,8" for row in range(rows)]
    (folder / "h.csv").write_text("\n".join([f"time,L1.line_speed,L1.{DROP}", *lines]))
    woolwatch("replay", folder / "h.csv", "-c", write_config(folder))
    with Store(folder / "data") as store:
        return [spot.time for entry in store.ledger.current(Reading) if (spot := entry.fact.spots[DROP])]


@pytest.mark.parametrize(
    ("first", "hours"),
    [("2026-05-12 09:00", 24), ("2026-05-12 07:00", 24), ("2026-05-12 11:00", 4), ("2026-05-12 19:00", 24)],
)
def test_a_sparse_file_gives_one_reading_for_each_row(tmp_path, first, hours):
    assert spot_times(tmp_path, first, hours, 6) == [at(first) + 3600 * hours * row for row in range(6)]


def test_a_reading_waits_for_the_slots_first_sample(tmp_path):
    assert spot_times(tmp_path, "2026-05-12 05:30", 1, 5)[1:] == [at(f"2026-05-12 0{h}:30") for h in (6, 8)]


def test_values_read_during_a_calibration_are_downtime_and_in_no_mean(record):
    record.configure(f"{CONFIG}signals.calibrating = {{}}")
    record.file_test()
    record.run(0, 60, during(0, 60, scrubber__calibrating=0), during(10, 30, scrubber__calibrating=1, drop=0))
    assert record.exceedances() == []
    assert sorted(timeline(record.downtime())) == [
        ("scrubber.liquid_flow", "06:10", "06:30"),
        (DROP, "06:10", "06:30"),
    ]
    assert {one.cause for one in record.downtime()} == {"calibration"}
    hour = Period(at("2026-05-12 06:00"), at("2026-05-12 07:00"))
    summary = read_series(record.store, SignalId(f"L1.{DROP}"), hour).summary()
    assert (summary.mean, summary.min, summary.coverage) == pytest.approx((8, 8, 2 / 3))
