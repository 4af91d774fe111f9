import numpy as np

from monitor.alarms.steps import Stepper
from monitor.plant.times import HOUR, Period
from monitor.record.figures import read_figures
from tests.support.clock import at
from tests.support.plants import CONFIG
from tests.support.record import DAY_START, DROP, SampleRecord, during


def test_a_wash_pauses_its_own_device_until_five_minutes_after_it(store, tmp_path):
    record = SampleRecord(
        store, tmp_path, CONFIG.replace("signals.water_flow", "signals.wash = {}\nsignals.water_flow")
    )
    record.run(0, 60, during(0, 60, esp__wash=0), during(20, 22, esp__wash=1))
    signals = [record.plant.signals[f"L1.{name}"] for name in ("esp.secondary_voltage_1", DROP)]
    [figures] = read_figures(store, "L1", Period(at(DAY_START), at(DAY_START) + HOUR))
    [steps] = Stepper(signals, settle_for=0).steps(figures, {})
    assert [np.flatnonzero(np.isnan(column)).tolist() for column in steps.values.T] == [[*range(20, 27)], []]
