"""A plant that forwards to InfluxDB, on a fake clock."""

from contextlib import closing

from monitor.config.loader import load_plant
from monitor.publish.influx.mirror import Mirror
from monitor.record.pipeline.live import ScanLog, close_minutes
from monitor.record.record import Record
from tests.support.command import woolwatch
from tests.support.plants import LIVE_CONFIG, STEADY, write_config, write_day_shift
from tests.support.scans import scan


class Site(Record):
    """A plant's folder, with the commands and the forwarding that work on it."""

    def __init__(self, folder, store, clock):
        self.folder, self.store, self.clock = folder, store, clock
        self.config = folder / "plant.toml"

    def configure(self, table, *, live=False):
        self.config.write_text(LIVE_CONFIG + table) if live else write_config(self.folder, table)
        self.plant = load_plant(self.config)
        if live:
            self.log = ScanLog(self.store, self.plant, self.clock.now())

    def run(self, *arguments, code=0):
        return woolwatch(*arguments, "-c", self.config, code=code)

    def replay_day_shift(self):
        self.run("replay", write_day_shift(self.folder / "day.csv"))

    def take_scans(self, seconds, **changes):
        start = self.clock.now()
        self.log.append([scan(self.plant, start + n, STEADY | changes) for n in range(seconds)], "")
        self.clock.advance(seconds)
        close_minutes(self.store, self.plant, self.clock.now())

    def mirror(self, number=0):
        return closing(Mirror(self, self.plant.influxdb[number], self.clock))

    def forward(self, number=0):
        with self.mirror(number) as mirror:
            mirror.round()
