"""A device's block is judged when it ends, which may be after a shift within it was logged."""

from pytest import approx

from monitor.config.loader import load_plant
from monitor.record.pipeline.live import ScanLog, close_minutes
from monitor.record.pipeline.shifts import log_due_shifts
from monitor.rules.shift_record import ShiftRecord
from tests.support.clock import at
from tests.support.plants import LIVE_CONFIG, STEADY
from tests.support.scans import scan

LIMIT = """
[lines.L1.limits]
drop = { signal = "scrubber.pressure_drop", minimum = "7 inH2O", block = "3 h", citation = "Permit" }
"""


def test_the_daemon_revises_a_shift_once_its_last_block_has_failed(store, clock, tmp_path):
    (config := tmp_path / "plant.toml").write_text(LIVE_CONFIG + LIMIT)
    plant = load_plant(config)
    clock.advance(at("2026-05-13 13:50") - clock.now())
    log = ScanLog(store, plant, clock.now())

    def voc_after(minutes):
        low = STEADY | {"scrubber.pressure_drop": 6}
        log.append([scan(plant, clock.now() + 60 * n, low, hold=60) for n in range(minutes)], "")
        clock.advance(60 * minutes)
        close_minutes(store, plant, clock.now())
        log_due_shifts(store, plant, "L1")
        return store.ledger.current(ShiftRecord, "L1")[0].fact.voc.value

    ten_minutes = 8.52 * 7.2 / 6
    assert voc_after(15) == approx(ten_minutes * 0.5 * 0.8)
    assert voc_after(55) == approx(ten_minutes * 0.5)
