"""The daemon's two workers, driven second by second on a fake clock."""

from monitor.config.loader import load_plant
from monitor.daemon.processor import Processor
from monitor.daemon.writer import Writer
from monitor.plant.ledger.facts import Gap
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.record.figures import read_series
from tests.support.clock import at
from tests.support.scans import scan

CONFIG = """
site = { name = "Simulated Insulation", timezone = "America/Chicago", data_dir = "data" }
devices.plc = { protocol = "modbus-tcp", host = "127.0.0.1" }
products.R-19 = { ap42_class = "R-19", loi = "5 %" }

[lines.L1.signals]
line_speed = { device = "plc", holding = 0, type = "float32", unit = "ft/min" }
mat_width = { value = 8, unit = "ft" }
mat_weight = { value = 0.3, unit = "lb/ft2" }
"""
LIMITED = (
    CONFIG + '[lines.L1.limits.speed]\nsignal = "line_speed"\nmaximum = "120 ft/min"\ncitation = "Permit"\n'
)


class Running:
    def __init__(self, folder, clock):
        self.config, self.clock, self.text = folder / "plant.toml", clock, CONFIG

    def load(self, text=CONFIG):
        self.config.write_text(text)
        self.plant = load_plant(self.config)
        return self.plant

    def start(self, time=None):
        if time:
            self.clock.advance(at(time) - self.clock.now())
        self.writer = Writer(self.load(self.text), self.clock)
        self.processor, self.now = Processor(self.plant, self.writer.clock), self.writer.clock.now
        self.writer.write([], self.now(), {})

    def run(self, seconds, speed=100, every=10):
        for _ in range(seconds // every):
            fault = "no answer" if speed is None else None
            scans = [scan(self.plant, self.now(), {"line_speed": speed}, hold=2 * every, fault=fault)]
            self.clock.advance(every)
            self.writer.write(scans, self.now(), {})
            self.processor.tick(self.writer.health, self.writer.stored_through, scans)
            self.processor.log_shifts()
        assert self.processor.faults == {} or self.writer.health.store_fault

    def reload(self, text):
        self.writer.reload(self.load(text), self.now())
        self.processor.reload(self.plant, self.writer.stored_through)

    def stop(self):
        assert self.writer.stop()
        self.processor.stop(self.writer.stored_through)


def gaps(store):
    return [(e.fact.at, e.fact.end, e.fact.reason) for e in store.ledger.current(Gap)]


def covered(store, start, end):
    return read_series(store, SignalId("L1.pull_rate"), Period(at(start), at(end))).good.sum()
